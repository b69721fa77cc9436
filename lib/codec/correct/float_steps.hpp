// Steps from float to float, for lossless floats and bounds near their last place.
#pragma once

#include <cmath>

#include "codec/correct/prediction.hpp"

namespace thb::codec {

/// The floats that Steps allows are numbered outwards from zero: evenly up to a threshold, as
/// denormals are, and then 2^mantissa_bits for each doubling. That number is a float's *rank*.
class FloatSteps {
 public:
  explicit FloatSteps(const Steps& steps)
      : bits_(steps.mantissa_bits),
        least_(steps.size),
        threshold_(std::ldexp(steps.size, steps.mantissa_bits)) {}

  /// The allowed float nearest to `value`.
  double rounded(double value) const {
    return std::copysign(magnitude_at(rank_of(std::abs(value))), value);
  }

  /// Codes `value`, given a prediction that is expected to miss it by `expected`.
  ///
  /// Floats crowd around zero, but misses do not. So ranks are first counted as if the threshold
  /// lay above the expected miss, and the bits that this hides follow raw.
  double code(SymbolCoder& coder, double value, double prediction, double expected) const {
    const std::int64_t raised =
        std::max<std::int64_t>(exponent_of(expected) + 1 - exponent_of(threshold_), 0);
    const std::uint64_t predicted = coarse(rank_of(std::abs(prediction)), raised);
    const std::int64_t spacing = exponent_of(threshold_) + raised - bits_ +
                                 std::max<std::int64_t>(predicted >> bits_, 1) - 1;
    const std::uint64_t centre = signed_rank(predicted, prediction);
    const std::uint64_t rank = coder.decoding() ? 0 : rank_of(std::abs(value));
    const auto miss = static_cast<std::int64_t>(signed_rank(coarse(rank, raised), value) - centre);

    const std::uint64_t coded = centre + coder.code_wide(miss, over_power(expected, spacing));
    const bool negative = static_cast<std::int64_t>(coded) < 0;
    const double magnitude = magnitude_at(refine(coder, negative ? ~coded : coded, raised, rank));
    return negative ? -magnitude : magnitude;
  }

 private:
  /// With the bias of a double.
  static std::int64_t exponent_of(double number) {
    return static_cast<std::int64_t>(std::bit_cast<std::uint64_t>(number) >> 52 & 0x7ff);
  }

  /// number / 2^exponent, roughly, where the exponent has that bias.
  static double over_power(double number, std::int64_t exponent) {
    const std::int64_t result = std::clamp<std::int64_t>(exponent_of(number) - exponent, -60, 60);
    return std::bit_cast<double>(static_cast<std::uint64_t>(result + 1023) << 52 |
                                 (std::bit_cast<std::uint64_t>(number) << 12 >> 12));
  }

  /// -0 comes just before +0.
  static std::uint64_t signed_rank(std::uint64_t rank, double sign) {
    return std::signbit(sign) ? ~rank : rank;
  }

  std::uint64_t doubling() const { return std::uint64_t{1} << bits_; }

  std::uint64_t rank_of(double magnitude) const {
    if (magnitude < threshold_)
      return static_cast<std::int64_t>(std::nearbyint(magnitude / least_));
    return doubling() +
           ((std::bit_cast<std::uint64_t>(magnitude) - std::bit_cast<std::uint64_t>(threshold_)) >>
            (52 - bits_));
  }

  /// Any rank gives a finite number.
  double magnitude_at(std::uint64_t rank) const {
    if (rank < doubling()) return static_cast<double>(static_cast<std::int64_t>(rank)) * least_;
    const std::uint64_t bits =
        std::bit_cast<std::uint64_t>(threshold_) + ((rank - doubling()) << (52 - bits_));
    return std::bit_cast<double>(std::min(bits, std::bit_cast<std::uint64_t>(0x1p40)));
  }

  /// The rank under a threshold that is `raised` doublings higher.
  std::uint64_t coarse(std::uint64_t rank, std::int64_t raised) const {
    const std::int64_t own = std::max<std::int64_t>(rank >> bits_, 1) - 1;
    if (own >= raised) return rank - raised * doubling();
    return (rank - own * doubling()) >> std::min<std::int64_t>(raised - own, 63);
  }

  /// Takes a coarse rank back to the rank.
  std::uint64_t refine(SymbolCoder& coder, std::uint64_t coarse, std::int64_t raised,
                       std::uint64_t rank) const {
    if (coarse >= doubling() || raised == 0) return coarse + raised * doubling();
    if (coarse == 0) return coder.code_wide(static_cast<std::int64_t>(rank), 0);
    const std::int64_t hidden =
        std::min<std::int64_t>(bits_ + 1 - static_cast<int>(std::bit_width(coarse)), raised);
    return (coarse << hidden | coder.code_raw(rank, static_cast<int>(hidden))) +
           (raised - hidden) * doubling();
  }

  int bits_;
  double least_;
  double threshold_;
};

}  // namespace thb::codec
