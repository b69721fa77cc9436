// What a file stores about how the samples of a plane are predicted.
#pragma once

#include <vector>

#include "format/entropy/bit_coder.hpp"

namespace thb::codec {

/// A value that a predictor reads: `back` planes earlier, and (x, y) away.
struct Tap {
  int back = 0;
  int x = 0;
  int y = 0;
  bool spline = false;  ///< Of the spline, and not of the decoded samples.

  bool same_plane(const Tap& other) const { return back == other.back && spline == other.spline; }
};

/// What hints at the size of a sample's residual.
enum Indicator : std::uint8_t {
  kNearResiduals,   ///< West and north.
  kFarResiduals,    ///< The four next nearest.
  kTrend,           ///< A running mean over a wide neighbourhood.
  kSlopes,          ///< The differences between neighbouring values.
  kResidualBehind,  ///< In the plane before.
  kResidualsAhead,  ///< Those east and south of that one.
  kTrendBehind,
  kConstant,
  kIndicators
};

struct Predictor {
  static constexpr int kReaches = 3;
  /// Two for calm surroundings, and three directions of slope for each of two rougher kinds.
  static constexpr std::size_t kClasses = 8;
  static constexpr int kMostPrecision = 40;

  /// With weights of 0, and the usual weights for the indicators.
  Predictor(int reach, std::size_t earlier_planes, bool spline);

  /// Nearest first, plane by plane. A plane's first tap is its *reference*.
  std::vector<Tap> taps;

  /// By class, if there are classes, then by tap, in units of 2^-precision. They weigh *features*:
  /// each tap but the first, less its reference, or less the first if it is one. The prediction
  /// is the first tap plus their sum.
  std::vector<std::int64_t> weights;
  int precision = 0;

  // As codes for size_for.
  std::array<std::uint8_t, 3> class_limits = {};  ///< Of the trend, ascending.
  std::array<std::uint8_t, kIndicators> indicator_weights = {};

  std::size_t classes() const { return weights.size() / features(); }
  std::size_t features() const { return taps.size() - 1; }
  bool layered() const {
    return std::ranges::any_of(taps, [](const Tap& tap) { return tap.back > 0; });
  }

  /// Writes the features that the taps' `values` give, and then `wanted` less the first tap, all
  /// times `scale`.
  void to_features(const double* values, double wanted, double scale, double* row) const;

  /// One class's weights for the taps themselves.
  std::vector<double> tap_weights(std::size_t number) const;

  void code(BitCoder& coder);

 private:
  std::vector<std::uint8_t> references_;  // By feature: the tap that it is measured from.
};

/// Four codes for each doubling, around 1. Code 0 is 0.
float size_for(std::uint8_t code);
std::uint8_t code_for(double size);

}  // namespace thb::codec
