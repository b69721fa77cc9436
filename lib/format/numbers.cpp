#include "format/numbers.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <thb/samples.hpp>

namespace thb::codec {
namespace {

// A decimal's code is one of the first three, or holds its digits and their number of places.
enum DecimalCode : std::uint8_t { kDouble, kSingle, kShortSingle, kFirstDecimal };

// All are exact, so dividing by one rounds as reading the decimal would.
constexpr std::array kPowersOfTen = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                     1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

}  // namespace

double value_of(SampleBits bits, Dtype dtype) {
  return with_type(dtype, [&](auto sample) {
    std::memcpy(static_cast<void*>(&sample), &bits, sizeof sample);
    return static_cast<double>(sample);
  });
}

SampleBits bits_of(double sample, Dtype dtype) {
  return with_type(dtype, [&]<class T>(T) {
    const auto typed = static_cast<T>(sample);
    SampleBits bits = 0;
    std::memcpy(&bits, &typed, sizeof typed);
    return bits;
  });
}

std::int64_t rank_of(double sample, Dtype dtype) {
  if (dtype == Dtype::f32) {
    const auto bits = std::bit_cast<std::int32_t>(static_cast<float>(sample));
    return bits < 0 ? bits ^ INT32_MAX : bits;
  }
  const auto bits = std::bit_cast<std::int64_t>(sample);
  return bits < 0 ? bits ^ INT64_MAX : bits;
}

double sample_of_rank(std::int64_t rank, Dtype dtype) {
  if (dtype == Dtype::f32) {
    constexpr std::int64_t kLargest = 0x7f7fffff;
    const auto bits = static_cast<std::int32_t>(std::clamp(rank, -kLargest - 1, kLargest));
    return std::bit_cast<float>(bits < 0 ? bits ^ INT32_MAX : bits);
  }
  constexpr std::int64_t kLargest = 0x7fefffffffffffff;
  rank = std::clamp(rank, -kLargest - 1, kLargest);
  return std::bit_cast<double>(rank < 0 ? rank ^ INT64_MAX : rank);
}

double spacing_at(double sample, Dtype dtype) {
  const double power =
      std::bit_cast<double>(std::bit_cast<std::uint64_t>(sample) & 0x7ff0000000000000);
  if (dtype == Dtype::f16) return std::max(power * 0x1p-10, 0x1p-24);
  return dtype == Dtype::f32 ? std::max(power * 0x1p-23, 0x1p-149)
                             : std::max(power * 0x1p-52, 0x1p-1074);
}

void write_number(ByteWriter& out, double number) {
  out.varint(__builtin_bswap64(std::bit_cast<std::uint64_t>(number)));
}

double read_number(ByteReader& in) {
  return std::bit_cast<double>(__builtin_bswap64(in.varint()));
}

double shortened(double number, int bits) {
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(number) >> (52 - bits) << (52 - bits));
}

void write_decimal(ByteWriter& out, double number) {
  const bool single = std::abs(number) <= 0x1p127 && static_cast<float>(number) == number;
  const auto bits = single ? std::bit_cast<std::uint32_t>(static_cast<float>(number)) : 0;
  const double most_digits = single ? 0x1p22 : 0x1p44;
  for (std::size_t places = 0; places < kPowersOfTen.size() && bits != 1U << 31; ++places) {
    const double digits = std::nearbyint(number * kPowersOfTen[places]);
    if (!(std::abs(digits) < most_digits)) break;
    if (digits / kPowersOfTen[places] != number) continue;
    return out.varint(kFirstDecimal + places +
                      kPowersOfTen.size() * zigzag(static_cast<std::int64_t>(digits)));
  }
  out.varint(!single ? kDouble : bits % 0x10000 == 0 ? kShortSingle : kSingle);
  if (!single) return out.fixed(number);
  bits % 0x10000 == 0 ? out.fixed(static_cast<std::uint16_t>(bits >> 16)) : out.fixed(bits);
}

double read_decimal(ByteReader& in) {
  const std::uint64_t code = in.varint();
  if (code == kDouble) return in.fixed<double>();
  if (code == kSingle) return in.fixed<float>();
  if (code == kShortSingle)
    return std::bit_cast<float>(std::uint32_t{in.fixed<std::uint16_t>()} << 16);
  return static_cast<double>(unzigzag((code - kFirstDecimal) / kPowersOfTen.size())) /
         kPowersOfTen[(code - kFirstDecimal) % kPowersOfTen.size()];
}

}  // namespace thb::codec
