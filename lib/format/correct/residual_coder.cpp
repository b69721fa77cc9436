#include "format/correct/residual_coder.hpp"

namespace thb::codec {
namespace {

// clang-format off
constexpr SizeEstimator::Indicators kFirstWeights = {
    0.15F, 0.15F, 0.05F, 0.2F, 0.1F, 0.02F, 0.05F, 0.02F,
    0.01F, 0.01F, 0.01F, 0.01F, 0.02F, 0.05F, 0.01F, 0.01F};
// clang-format on

// Places among the indicators.
constexpr std::size_t kWestResidual = 0, kNorthResidual = 1, kWestGap = 9, kNorthGap = 10,
                      kSlopes = 11;

}  // namespace

ResidualCoder::ResidualCoder(BlockCoder& coder, const Steps& steps, std::ptrdiff_t row)
    : coder_(coder),
      steps_(steps),
      floats_(steps, 1),
      row_(row),
      way_(row),
      unit_(steps.kind == Steps::Kind::floats ? 1 : steps.size),
      copies_(unit_, row),
      size_(kFirstWeights) {}

std::pair<double, double> ResidualCoder::code(const Outlook& outlook, double wanted) {
  const SizeEstimator::Indicators indicators = indicators_of(outlook);
  const float expected = size_.expected(indicators);
  const double doubt = unit_ * (expected + 0.375);
  double value = 0;
  float size = 0;
  if (steps_.kind == Steps::Kind::floats) {
    value = floats_.code_one(coder_.symbols, wanted, outlook.prediction, expected * unit_);
    size = static_cast<float>(std::abs(value - outlook.prediction) / unit_);
  } else if (const auto copy = copies_.code(
                 coder_.decisions, {outlook.value, outlook.prediction, expected}, wanted)) {
    value = *copy;
    follow(static_cast<float>(std::abs(value - outlook.prediction)));
    return {value, doubt};
  } else {
    LearningModel::Context known = context_of(outlook, indicators, expected);
    const double steps =
        coder_.decoding() ? 0 : std::clamp((wanted - outlook.centre) / unit_, -0x1p60, 0x1p60);
    const auto number =
        static_cast<double>(model_.code(coder_.decisions, std::llround(steps), known));
    value = std::clamp(outlook.centre + unit_ * number, steps_.low, steps_.high);
    size = static_cast<float>(std::abs(number));
    copies_.learn(value);
  }
  size_.train(indicators, expected, size);
  follow(static_cast<float>(std::abs(value - outlook.prediction)));
  return {value, doubt};
}

void ResidualCoder::follow(float residual) {
  trail_ = 0.8F * trail_ + 0.2F * (residual + 0x1p-60F);
  long_trail_ = 0.97F * long_trail_ + 0.03F * (residual + 0x1p-60F);
  if (steps_.kind == Steps::Kind::floats) unit_ = 0x1p-10 * trail_;
}

SizeEstimator::Indicators ResidualCoder::indicators_of(const Outlook& outlook) const {
  using std::abs;
  const auto gap = [](double a, double b) { return static_cast<float>(abs(a - b)); };
  const double* value = outlook.value;
  const auto [residual, behind, further] = outlook.residual;
  SizeEstimator::Indicators indicators = {
      abs(residual[-1]),
      abs(residual[way_.n]),
      abs(residual[way_.nw]) + abs(residual[way_.ne]),
      trail_,
      row_ != 0 ? (outlook.column[-1] + outlook.column[0] + outlook.column[1]) / 3 : long_trail_,
      (abs(residual[way_.nww]) + abs(residual[way_.nee])) +
          (abs(residual[way_.nn]) + abs(residual[way_.ww])),
      abs(behind[0]),
      (abs(behind[-1]) + abs(behind[1])) + (abs(behind[-row_]) + abs(behind[row_])),
      abs(further[0]),
      gap(outlook.prediction, value[-1]),
      gap(outlook.prediction, value[way_.n]),
      gap(value[way_.n], value[way_.nw]) + gap(value[way_.n], value[way_.ne]) +
          gap(value[-1], value[way_.nw]),
      gap(value[-1] + value[way_.n] - value[way_.nw], outlook.prediction),
      long_trail_,
      gap(outlook.prediction, outlook.second_opinion)};
  const auto per_unit = static_cast<float>(std::min(1 / unit_, 0x1p70));
  for (float& indicator : indicators) indicator = std::min(indicator * per_unit, 0x1p50F);
  indicators.back() = 1;
  return indicators;
}

LearningModel::Context ResidualCoder::context_of(const Outlook& outlook,
                                                 const SizeEstimator::Indicators& indicators,
                                                 float expected) const {
  const double* value = outlook.value;
  const auto [residual, behind, further] = outlook.residual;
  const auto lean = static_cast<float>((outlook.prediction - outlook.centre) / unit_);
  const unsigned flat =
      (value[-1] == value[way_.nw] ? 1 : 0) + (value[way_.n] == value[way_.ne] ? 1 : 0);
  LearningModel::Context known{
      .expected = expected,
      .first = 8 * relative_class(indicators[kSlopes] / 3, expected) +
               relative_class(indicators[kWestGap] + indicators[kNorthGap], 2 * expected),
      .second = std::min(static_cast<unsigned>(8 * std::abs(lean)), 3U) + 4 * flat +
                12 * std::min(relative_class(indicators[kWestResidual] + indicators[kNorthResidual],
                                             2 * expected),
                              4U)};

  const auto toward = [&](double other) { return static_cast<float>(other - outlook.centre); };
  const double plane = value[-1] + value[way_.n] - value[way_.nw];
  const float layered = outlook.layered ? 1 : 0;
  const std::array hints = {
      residual[-1],
      residual[way_.n],
      residual[way_.nw],
      residual[way_.ne],
      residual[way_.ww],
      residual[way_.nn],
      residual[way_.nee],
      residual[way_.nne],
      behind[0],
      behind[-1],
      behind[1],
      behind[-row_],
      behind[row_],
      further[0],
      toward(value[-1]),
      toward(value[way_.n]),
      toward(value[way_.nw]),
      toward(value[way_.ne]),
      toward(value[way_.ww]),
      toward(value[way_.nn]),
      toward(value[way_.nee]),
      toward(value[way_.nne]),
      toward(value[way_.nww]),
      toward(value[way_.nnw]),
      toward(plane),
      toward(2 * value[-1] - value[way_.ww]),
      toward(2 * value[way_.n] - value[way_.nn]),
      layered * toward(value[-1] + outlook.behind[0] - outlook.behind[-1]),
      layered * toward(value[way_.n] + outlook.behind[0] - outlook.behind[way_.n]),
      layered * toward(outlook.behind[0]),
      4 * toward(outlook.second_opinion),
      4 * toward(outlook.prediction),
      2 * toward(outlook.fitted + outlook.advice.nearby),
      2 * toward(outlook.fitted + outlook.advice.in_column)};
  const std::array<double, 6> sizes = {
      outlook.advice.error, outlook.advice.spread,          outlook.column[0],
      residual[way_.ne],    value[way_.n] - value[way_.nw], value[-1] - value[way_.nw]};
  static_assert(hints.size() + (kFirstWeights.size() - 1) + sizes.size() + 5 ==
                LearningModel::kFreeInputs);
  const float soft = static_cast<float>(unit_) * (1.5F * expected + 0.5F) + 0x1p-100F;
  float* input = known.inputs.data();
  for (const float hint : hints) *input++ = 2 * squashed(hint, soft);
  const auto relative = [&](float size) { return 2 * squashed(size, 2 * expected + 0.1F) - 0.75F; };
  for (std::size_t i = 0; i + 1 < indicators.size(); ++i) *input++ = relative(indicators[i]);
  for (const double size : sizes)
    *input++ = relative(static_cast<float>(std::min(std::abs(size) / unit_, 0x1p50)));
  // Few steps may be left to either end of the range.
  const auto near = [&](double end) { return 1 - std::abs(squashed(toward(end), soft)); };
  *input++ = near(steps_.low);
  *input++ = near(steps_.high);
  *input++ = static_cast<float>(
      2 * (outlook.centre - steps_.low) / (steps_.high - steps_.low + 0x1p-100) - 1);
  *input++ = value[-1] == value[way_.nw] ? 1 : 0;
  *input++ = value[way_.n] == value[way_.nw] ? 1 : 0;
  return known;
}

}  // namespace thb::codec
