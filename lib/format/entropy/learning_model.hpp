// The slowest and strongest model of whole numbers: contexts and a network share each decision.
#pragma once

#include "format/entropy/integer_model.hpp"
#include "format/entropy/network.hpp"

namespace thb::codec {

class LearningModel {
 public:
  static constexpr unsigned kContexts = 64;
  static constexpr unsigned kKinds = 8;
  /// The last inputs are the model's own.
  static constexpr std::size_t kFreeInputs = Network::kInputs - 4;

  struct Context {
    float expected = 1;              ///< The magnitude.
    unsigned first = 0, second = 0;  ///< Contexts.
    unsigned kind = 0;               ///< Signs are learnt apart for each kind of value.
    Network::Inputs inputs = {};
  };

  /// Overwrites the inputs.
  std::int64_t code(BitCoder& coder, std::int64_t value, Context& known);

 private:
  static constexpr std::size_t kUnary = 16;
  static constexpr std::size_t kBins = 5;
  static constexpr int kSizes = 40;
  using Bins = std::array<Odds, kBins>;

  /// Takes their recent means from the free inputs, so that the network learns sooner.
  void centre(Network::Inputs& inputs);

  template <class... Contexts>
  bool decide(BitCoder& coder, bool bit, std::size_t output, float prior, Contexts&... contexts);

  Network network_;
  std::array<float, kFreeInputs> means_ = {};
  bool consulted_ = false;
  std::array<std::array<Odds, kUnary>, 3> by_regime_ = {};
  std::array<Bins, kSizes> by_size_ = {};
  std::array<Bins, kContexts> by_first_ = {};
  std::array<Bins, kContexts> by_second_ = {};
  std::array<Odds, kKinds> sign_ = {};
  Bins top_bit_ = {};
  NumberModel escape_;
};

/// Maps any number into (-1, 1), and small ones in proportion to 1 / `soft`.
inline float squashed(float value, float soft) {
  return value / (std::abs(value) + soft);
}

}  // namespace thb::codec
