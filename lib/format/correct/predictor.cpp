#include "format/correct/predictor.hpp"

#include <cmath>

#include <thb/bytes.hpp>

namespace thb::codec {
namespace {

constexpr int kCodeOfOne = 128;

// clang-format off
constexpr std::array<Tap, 16> kOwnTaps = {{
    {0, -1, 0}, {0, 0, -1}, {0, -1, -1}, {0, 1, -1}, {0, -2, 0}, {0, 0, -2},
    {0, -2, -1}, {0, -1, -2}, {0, 1, -2}, {0, -2, -2}, {0, 2, -2}, {0, -3, 0},
    {0, -3, -1}, {0, 3, -2}, {0, -3, -2}, {0, -4, 0}}};
constexpr std::array<Tap, 12> kEarlierTaps = {{
    {0, 0, 0}, {0, -1, 0}, {0, 0, -1}, {0, -1, -1}, {0, 1, 0}, {0, 0, 1},
    {0, 1, -1}, {0, -1, 1}, {0, -2, 0}, {0, 0, -2}, {0, 1, 1}, {0, 2, 0}}};

/// By reach, then by the number of earlier planes: the taps in each plane. Their sums are even.
constexpr std::array<std::array<std::array<int, 3>, 3>, Predictor::kReaches> kTapCounts = {{
    {{{6}, {6, 4}, {6, 4, 2}}},
    {{{12}, {10, 8}, {10, 10, 4}}},
    {{{16}, {14, 12}, {14, 12, 8}}}}};

constexpr std::array<double, kIndicators> kPlainIndicatorWeights = {0.09, 0.03, 0.68, 0, 0, 0, 0, 0.01};
constexpr std::array<double, kIndicators> kLayeredIndicatorWeights = {
    0.08, 0.02, 0.47, 0, 0.08, 0.04, 0.1, 0.005};
// clang-format on

/// A code that is probably near `usual`.
std::uint8_t code_near(BitCoder& coder, NumberModel& model, std::uint8_t code, std::uint8_t usual) {
  return static_cast<std::uint8_t>(
      usual + model.code_signed(coder, static_cast<std::int8_t>(code - usual)));
}

}  // namespace

float size_for(std::uint8_t code) {
  constexpr std::uint32_t kOne = std::bit_cast<std::uint32_t>(1.0F);
  return code == 0 ? 0 : std::bit_cast<float>(kOne + (code - kCodeOfOne) * (1U << 21));
}

std::uint8_t code_for(double size) {
  if (!(size > 0x1p-30)) return 0;
  return static_cast<std::uint8_t>(
      std::lround(4 * rough_log2(static_cast<float>(std::min(size, 0x1p30)))) + kCodeOfOne);
}

Predictor::Predictor(int reach, std::size_t earlier_planes, bool spline) {
  for (int back = 0; back < 3; ++back) {
    for (int i = 0; i < kTapCounts[reach][earlier_planes][back]; ++i) {
      taps.push_back(back == 0 ? kOwnTaps[i] : kEarlierTaps[i]);
      taps.back().back = back;
    }
  }
  if (spline) {
    taps.insert(taps.end(), {{0, 0, 0, true}, {0, -1, 0, true}, {0, 0, -1, true}});
    taps.push_back(earlier_planes > 0 ? Tap{1, 0, 0, true} : Tap{0, -1, -1, true});
  }
  for (std::size_t i = 1, first = 0; i < taps.size(); ++i) {
    const bool follows = taps[i].same_plane(taps[i - 1]);
    references_.push_back(follows ? first : 0);
    if (!follows) first = i;
  }
  weights.resize(features());
  std::ranges::transform(layered() ? kLayeredIndicatorWeights : kPlainIndicatorWeights,
                         indicator_weights.begin(), code_for);
}

void Predictor::to_features(const double* values, double wanted, double scale, double* row) const {
  const std::size_t count = features();
  const std::uint8_t* reference = references_.data();
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) row[i] = scale * (values[i + 1] - values[reference[i]]);
  row[count] = scale * (wanted - values[0]);
}

std::vector<double> Predictor::tap_weights(std::size_t number) const {
  const double unit = std::ldexp(1.0, -precision);
  std::vector<double> direct(taps.size());
  direct[0] = 1;
  for (std::size_t i = 0; i < features(); ++i) {
    direct[i + 1] = unit * static_cast<double>(weights[number * features() + i]);
    direct[references_[i]] -= direct[i + 1];
  }
  return direct;
}

void Predictor::code(BitCoder& coder) {
  const auto flag = [&](bool set) { return coder.code(set, BitCoder::kHalf); };
  NumberModel codes;
  if (flag(classes() > 1)) {
    weights.resize(kClasses * features());
    std::uint8_t previous = kCodeOfOne;
    for (std::uint8_t& limit : class_limits)
      previous = limit = code_near(coder, codes, limit, previous);
  }
  const auto& usual = layered() ? kLayeredIndicatorWeights : kPlainIndicatorWeights;
  if (flag(!std::ranges::equal(indicator_weights, usual, {}, {}, code_for))) {
    for (std::size_t i = 0; i < kIndicators; ++i)
      indicator_weights[i] = code_near(coder, codes, indicator_weights[i], code_for(usual[i]));
  }

  precision = static_cast<int>(coder.code_raw(precision, 6));
  require_intact(precision <= kMostPrecision, "a predictor is too precise");
  // Weights are mostly below 1, so their low bits are raw and the model sees the rest.
  const int raw = std::max(precision - 4, 0);
  const std::int64_t half = std::int64_t{1} << raw >> 1;
  NumberModel first, later;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const std::int64_t before = i < features() ? 0 : weights[i - features()];
    const std::int64_t change = weights[i] - before + half;
    const std::int64_t high = (i < features() ? first : later).code_signed(coder, change >> raw);
    require_intact(high >= -4096 && high <= 4096, "a predictor's weight is out of range");
    weights[i] = before - half + high * (std::int64_t{1} << raw) +
                 static_cast<std::int64_t>(coder.code_raw(change, raw));
  }
}

}  // namespace thb::codec
