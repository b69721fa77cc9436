// Floats as ranks, samples as bits, and short ways to store a double.
#pragma once

#include <thb/bytes.hpp>

namespace thb::codec {

/// A sample's bits, zero-extended.
using SampleBits = std::uint64_t;

double value_of(SampleBits bits, Dtype dtype);

/// `sample` is in the type's range.
SampleBits bits_of(double sample, Dtype dtype);

/// Consecutive floats of a type, f32 or f64, have consecutive ranks, and -0 comes just before +0.
std::int64_t rank_of(double sample, Dtype dtype);
double sample_of_rank(std::int64_t rank, Dtype dtype);

/// The distance to the next float of `dtype` away from zero.
double spacing_at(double sample, Dtype dtype);

/// Doubles with short mantissas take few bytes.
void write_number(ByteWriter& out, double number);
double read_number(ByteReader& in);

/// Doubles with few decimal digits, as people type them, take few bytes. So do floats.
void write_decimal(ByteWriter& out, double number);
double read_decimal(ByteReader& in);

/// The largest number not above `number` that has `bits` bits of mantissa.
double shortened(double number, int bits);

/// Maps 0, -1, 1, -2 and so on to 0, 1, 2, 3.
inline std::uint64_t zigzag(std::int64_t value) {
  return static_cast<std::uint64_t>(value) << 1 ^ static_cast<std::uint64_t>(value >> 63);
}

inline std::int64_t unzigzag(std::uint64_t folded) {
  return static_cast<std::int64_t>(folded >> 1 ^ -(folded & 1));
}

/// a - b, for bits of `size` bytes that wrap around.
inline std::int64_t bit_distance(SampleBits a, SampleBits b, std::size_t size) {
  const std::size_t spare = 64 - 8 * size;
  return static_cast<std::int64_t>((a - b) << spare) >> spare;
}

}  // namespace thb::codec
