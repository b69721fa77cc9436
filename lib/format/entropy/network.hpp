// A small neural network that learns while it codes: it corrects the odds of a value's decisions
// from whatever is known around the value. It has one hidden layer and no stored weights.
#pragma once

#include <array>
#include <cstddef>

namespace thb::codec {

/// Every sum has a fixed order, so all machines learn the same.
class Network {
 public:
  static constexpr std::size_t kInputs = 64;
  static constexpr std::size_t kHidden = 32;
  static constexpr std::size_t kOutputs = 32;

  /// Each between about -2 and 2.
  using Inputs = std::array<float, kInputs>;
  using Layer = std::array<float, kHidden>;

  Network();

  /// Starts on a value.
  void see(const Inputs& inputs);

  /// What to add to the log2 odds of decision number `output`.
  float opinion(std::size_t output) const;

  /// `surprise` is that decision, 0 or 1, less the chance that it was given.
  void judge(std::size_t output, float surprise);

  /// Ends the value that `inputs` were for.
  void learn(const Inputs& inputs);

 private:
  alignas(32) std::array<Layer, kInputs> to_hidden_;
  alignas(32) std::array<Layer, kOutputs> to_output_ = {};
  alignas(32) Layer hidden_ = {};
  alignas(32) Layer blame_ = {};
  float rate_;
};

}  // namespace thb::codec
