// The map between a volume's samples and the working values that the codec fits and corrects.
#pragma once

#include <cmath>
#include <limits>

#include "base/bytes.hpp"
#include "codec/format/volume.hpp"

namespace thb::codec {

/// working = (sample - offset) / unit. Special samples (NaN, infinities and the listed values)
/// have no working value: they are NaN in working grids and are stored apart, bit for bit.
struct ValueMap {
  enum class Kind : std::uint8_t {
    whole,    ///< Working values are whole numbers: the rungs of an even ladder.
    scaled,   ///< The unit is just under twice the bound.
    precise,  ///< Floats whose own rounding matters. The unit is a power of two and the offset 0.
  };

  Kind kind = Kind::whole;
  Dtype dtype = Dtype::f32;
  double least = 0;  ///< Of the ordinary samples; decoded ones stay in this range.
  double greatest = 0;
  double offset = 0;
  double unit = 1;
  double step = 1;                 ///< Between corrections, in working units. May be 0 if precise.
  int zero_bits = 0;               ///< Precise: every sample ends in this many zero bits.
  std::vector<double> rungs = {};  ///< A ladder's exact samples, where the formula will not do.
  std::vector<double> special = {};  ///< Only the encoder knows these.

  /// The range of the working values.
  double low() const { return end(least); }
  double high() const { return end(greatest); }

  /// Whether working values need double precision.
  bool wide() const { return kind == Kind::precise || high() > 0x1p19; }

  /// Precise: from this working magnitude up, corrections count representable values.
  double counted_from() const;

  void write(ByteWriter& out) const;
  static ValueMap read(ByteReader& in, Dtype dtype);

 private:
  double end(double sample) const {
    const double working = (sample - offset) / unit;
    return kind == Kind::whole ? std::nearbyint(working) : working;
  }
};

/// Consecutive floats of a type have consecutive ranks, and -0 comes just before +0.
std::int64_t rank_of(double sample, Dtype dtype);
double sample_of_rank(std::int64_t rank, Dtype dtype);

/// The distance to the next float of `dtype` away from zero.
double spacing_at(double sample, Dtype dtype);

/// Doubles with short mantissas take few bytes.
void write_number(ByteWriter& out, double number);
double read_number(ByteReader& in);

/// The largest number not above `number` that has `bits` bits of mantissa.
double shortened(double number, int bits);

}  // namespace thb::codec
