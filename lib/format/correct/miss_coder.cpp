#include "format/correct/miss_coder.hpp"

namespace thb::codec {
namespace {

// clang-format off
constexpr SizeEstimator::Clues kFirstWeights = {
    0.15F, 0.15F, 0.05F, 0.2F, 0.1F, 0.02F, 0.05F, 0.02F,
    0.01F, 0.01F, 0.01F, 0.01F, 0.02F, 0.05F, 0.01F, 0.01F};
// clang-format on

// Places among the clues.
constexpr std::size_t kWestMiss = 0, kNorthMiss = 1, kWestGap = 9, kNorthGap = 10, kSlopes = 11;

}  // namespace

MissCoder::MissCoder(BlockCoder& coder, const Steps& steps, std::ptrdiff_t row)
    : coder_(coder),
      steps_(steps),
      floats_(steps, 1),
      row_(row),
      way_(row),
      unit_(steps.kind == Steps::Kind::floats ? 1 : steps.size),
      copies_(unit_, row),
      size_(kFirstWeights) {}

std::pair<double, double> MissCoder::code(const Outlook& outlook, double wanted) {
  const SizeEstimator::Clues clues = clues_of(outlook);
  const float expected = size_.expected(clues);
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
    LearningModel::Evidence evidence = evidence_of(outlook, clues, expected);
    const double steps =
        coder_.decoding() ? 0 : std::clamp((wanted - outlook.centre) / unit_, -0x1p60, 0x1p60);
    const auto number =
        static_cast<double>(model_.code(coder_.decisions, std::llround(steps), evidence));
    value = std::clamp(outlook.centre + unit_ * number, steps_.low, steps_.high);
    size = static_cast<float>(std::abs(number));
    copies_.learn(value);
  }
  size_.train(clues, expected, size);
  follow(static_cast<float>(std::abs(value - outlook.prediction)));
  return {value, doubt};
}

void MissCoder::follow(float miss) {
  trail_ = 0.8F * trail_ + 0.2F * (miss + 0x1p-60F);
  long_trail_ = 0.97F * long_trail_ + 0.03F * (miss + 0x1p-60F);
  if (steps_.kind == Steps::Kind::floats) unit_ = 0x1p-10 * trail_;
}

SizeEstimator::Clues MissCoder::clues_of(const Outlook& outlook) const {
  using std::abs;
  const auto gap = [](double a, double b) { return static_cast<float>(abs(a - b)); };
  const double* value = outlook.value;
  const auto [miss, behind, further] = outlook.miss;
  SizeEstimator::Clues clues = {
      abs(miss[-1]),
      abs(miss[way_.n]),
      abs(miss[way_.nw]) + abs(miss[way_.ne]),
      trail_,
      row_ != 0 ? (outlook.column[-1] + outlook.column[0] + outlook.column[1]) / 3 : long_trail_,
      (abs(miss[way_.nww]) + abs(miss[way_.nee])) + (abs(miss[way_.nn]) + abs(miss[way_.ww])),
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
  for (float& clue : clues) clue = std::min(clue * per_unit, 0x1p50F);
  clues.back() = 1;
  return clues;
}

LearningModel::Evidence MissCoder::evidence_of(const Outlook& outlook,
                                               const SizeEstimator::Clues& clues,
                                               float expected) const {
  const double* value = outlook.value;
  const auto [miss, behind, further] = outlook.miss;
  const auto lean = static_cast<float>((outlook.prediction - outlook.centre) / unit_);
  const unsigned flat =
      (value[-1] == value[way_.nw] ? 1 : 0) + (value[way_.n] == value[way_.ne] ? 1 : 0);
  LearningModel::Evidence evidence{
      .expected = expected,
      .first = 8 * relative_class(clues[kSlopes] / 3, expected) +
               relative_class(clues[kWestGap] + clues[kNorthGap], 2 * expected),
      .second =
          std::min(static_cast<unsigned>(8 * std::abs(lean)), 3U) + 4 * flat +
          12 * std::min(relative_class(clues[kWestMiss] + clues[kNorthMiss], 2 * expected), 4U)};

  const auto toward = [&](double other) { return static_cast<float>(other - outlook.centre); };
  const double plane = value[-1] + value[way_.n] - value[way_.nw];
  const float layered = outlook.layered ? 1 : 0;
  const std::array hints = {
      miss[-1],
      miss[way_.n],
      miss[way_.nw],
      miss[way_.ne],
      miss[way_.ww],
      miss[way_.nn],
      miss[way_.nee],
      miss[way_.nne],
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
      miss[way_.ne],        value[way_.n] - value[way_.nw], value[-1] - value[way_.nw]};
  static_assert(hints.size() + (kFirstWeights.size() - 1) + sizes.size() + 5 ==
                LearningModel::kFreeInputs);
  const float soft = static_cast<float>(unit_) * (1.5F * expected + 0.5F) + 0x1p-100F;
  float* input = evidence.inputs.data();
  for (const float hint : hints) *input++ = 2 * squashed(hint, soft);
  const auto relative = [&](float size) { return 2 * squashed(size, 2 * expected + 0.1F) - 0.75F; };
  for (std::size_t i = 0; i + 1 < clues.size(); ++i) *input++ = relative(clues[i]);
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
  return evidence;
}

}  // namespace thb::codec
