// The map between one channel's samples and the working values that the codec fits and corrects.
#pragma once

#include <cmath>
#include <limits>

#include "format/decode/allowance.hpp"
#include "format/field.hpp"
#include "format/volume.hpp"

namespace thb::codec {

/// sample = offset + unit * working, unless there are rungs or the map is logarithmic.
struct ValueMap {
  enum class Kind : std::uint8_t {
    whole,        ///< Working values are whole numbers: the rungs of a ladder.
    scaled,       ///< The unit is just under twice the bound.
    precise,      ///< Floats whose own rounding matters. The unit is a power of two, the offset 0.
    logarithmic,  ///< Scaled, but the formula gives log2 of the sample's size.
  };

  /// How far beyond the range a pinned end is aimed: half a step, and room for rounding.
  static constexpr double kPinMargin = 9.0 / 16;
  static constexpr double kMostWorking = 0x1p33;
  /// 64-bit integers have a map only up to this size, where doubles hold their differences.
  static constexpr double kLargestInteger = 0x1p52;

  Kind kind = Kind::whole;
  Dtype dtype = Dtype::f32;
  double least = 0;  ///< Of the ordinary samples; decoded ones stay in this range.
  double greatest = 0;
  double offset = 0;
  double unit = 1;
  double step = 1;    ///< Between corrections, in working units. May be 0 if precise.
  int zero_bits = 0;  ///< Precise: every sample ends in this many zero bits.
  std::vector<double> codebook = {};  ///< Whole: the exact samples, where the formula will not do.
  bool table = false;                 ///< The rungs are spaced in any way, and there is no formula.
  /// Scaled: working values reach past this end, so that clamping gives its samples back exactly.
  bool pinned_low = false;
  bool pinned_high = false;
  double top = 0;  ///< Logarithmic: the largest working value.

  /// The range of the working values.
  double low() const { return kind == Kind::precise ? least / unit : 0; }
  double high() const;

  /// Whether working values need double precision.
  bool wide() const { return lattice().wide(); }

  Lattice lattice() const;

  /// The working value of a sample by the formula.
  double working(double sample) const {
    const double exact = (sample - offset) / unit;
    return kind == Kind::whole ? std::nearbyint(exact) : exact;
  }

  /// Precise: from this working magnitude up, corrections count representable values.
  double counted_from() const;

  /// Makes the map scaled. Of `largest_unit` it keeps the bits that a file holds.
  void scale(double largest_unit, bool pin_low = false, bool pin_high = false);

  void write(ByteWriter& out) const;

  /// The map is for `samples` samples.
  static ValueMap read(ByteReader& in, Dtype dtype, std::size_t samples, Allowance& allowance);

  /// Reads a ladder's rungs, once the rest of the map is known.
  void read_codebook(ByteSpan stream, Allowance& allowance);
};

/// More rungs than this would cost a decoder more than the samples do.
inline std::size_t most_entries(std::size_t samples) {
  return std::min<std::size_t>(4 * samples + 256, 1 << 20);
}

/// Whether the working values of two maps can be channels of one field.
bool share_a_lattice(const ValueMap& a, const ValueMap& b);

/// Throws unless the two are samples that a map may have as its ends.
void require_range(double least, double greatest, Dtype dtype);

}  // namespace thb::codec
