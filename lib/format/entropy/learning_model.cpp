#include "format/entropy/learning_model.hpp"

namespace thb::codec {
namespace {

// The network's outputs: the signs by kind, zero, the top bit of a split value, then the steps of
// the magnitude by regime, sign and bin.
constexpr std::size_t kZeroOutput = LearningModel::kKinds;
constexpr std::size_t kTopBitOutput = kZeroOutput + 1;
constexpr std::size_t kStepOutputs = kTopBitOutput + 2;

}  // namespace

void LearningModel::centre(Network::Inputs& inputs) {
  constexpr float kRate = 0x1p-10F;
  constexpr float kHardly = 0x1p-20F;  // Keeps denormals away.
  for (std::size_t i = 0; i < kFreeInputs; ++i) {
    means_[i] += kRate * ((inputs[i] + kHardly) - means_[i]);
    inputs[i] -= means_[i];
  }
}

template <class... Contexts>
bool LearningModel::decide(BitCoder& coder, bool bit, std::size_t output, float prior,
                           Contexts&... contexts) {
  if (!consulted_) return code_decision(coder, bit, prior, contexts...);
  prior += network_.opinion(output);
  const float chance = static_cast<float>(chance_of((prior + ... + contexts.weight))) * 0x1p-16F;
  bit = code_decision(coder, bit, prior, contexts...);
  network_.judge(output, static_cast<float>(bit) - chance);
  return bit;
}

std::int64_t LearningModel::code(BitCoder& coder, std::int64_t value, Context& known) {
  // Large values are split, so that the unary part stays short.
  const float size = rough_log2(known.expected);
  const int shift = std::clamp(static_cast<int>(size - 0.5F), 0, 56);
  const float prior = size - static_cast<float>(shift);
  const int size_class = std::clamp(static_cast<int>(2 * size + 20), 0, kSizes - 1);
  const int regime = std::min(shift, 2);

  // Where nearly all values are 0, the network has little to add.
  consulted_ = size > -7;
  Network::Inputs& inputs = known.inputs;
  inputs[kFreeInputs] = 1;
  inputs[kFreeInputs + 1] = 0.25F * std::clamp(size, -8.0F, 8.0F);
  inputs[kFreeInputs + 2] = std::max(prior, -1.0F);
  inputs[kFreeInputs + 3] = 0.5F * static_cast<float>(regime);
  if (consulted_) {
    centre(inputs);
    network_.see(inputs);
  }

  const auto exceeds = [&](bool bit, std::size_t count, std::size_t output, float odds) {
    const std::size_t bin = std::min(count, kBins - 1);
    return decide(coder, bit, output, odds, by_regime_[regime][count], by_size_[size_class][bin],
                  by_first_[known.first][bin], by_second_[known.second][bin]);
  };
  std::uint64_t magnitude = 0;
  bool negative = false;
  if (shift > 0 || exceeds(value != 0, 0, kZeroOutput, prior + 0.5F)) {
    negative = decide(coder, value < 0, known.kind, 0, sign_[known.kind]);
    // A split value has no decision for 0, which counts as the first positive one.
    const std::uint64_t least = shift > 0 && !negative ? 0 : 1;
    const std::uint64_t wanted = magnitude_of(value) - least;
    const std::size_t outputs = kStepOutputs + kBins * ((shift > 0 ? 2 : 0) + (negative ? 1 : 0));
    const std::size_t first = shift > 0 ? 0 : 1;
    std::uint64_t high = 0;
    while (first + high < kUnary &&
           exceeds(wanted >> shift > high, first + high,
                   outputs + std::min<std::size_t>(high, kBins - 1), prior)) {
      ++high;
    }
    if (first + high == kUnary) high += escape_.code(coder, (wanted >> shift) - high);
    if (shift > 0) {
      const bool top =
          decide(coder, (wanted >> (shift - 1) & 1) != 0, kTopBitOutput + (high > 0 ? 1 : 0), 0,
                 top_bit_[std::min<std::size_t>(high, kBins - 1)]);
      high = (high << 1 | (top ? 1 : 0)) << (shift - 1) | coder.code_raw(wanted, shift - 1);
    }
    magnitude = high + least;
  }
  if (consulted_) network_.learn(inputs);
  return with_sign(magnitude, negative);
}

}  // namespace thb::codec
