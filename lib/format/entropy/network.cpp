#include "format/entropy/network.hpp"

#include <algorithm>
#include <cstdint>

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/entropy/network.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {

// Plain loops, which the compiler vectorises across the hidden units.

void weigh_inputs(const Network::Layer* HWY_RESTRICT weights, const float* HWY_RESTRICT inputs,
                  float* HWY_RESTRICT hidden) {
  Network::Layer even = {}, odd = {};
  for (std::size_t i = 0; i < Network::kInputs; i += 2) {
    for (std::size_t h = 0; h < Network::kHidden; ++h) {
      even[h] += inputs[i] * weights[i][h];
      odd[h] += inputs[i + 1] * weights[i + 1][h];
    }
  }
  for (std::size_t h = 0; h < Network::kHidden; ++h) {
    const float sum = even[h] + odd[h];
    hidden[h] = sum > 0 ? (sum < 8 ? sum : 8) : 0;
  }
}

void move_weights(Network::Layer* HWY_RESTRICT weights, const float* HWY_RESTRICT inputs,
                  const float* HWY_RESTRICT change) {
  for (std::size_t i = 0; i < Network::kInputs; ++i) {
    for (std::size_t h = 0; h < Network::kHidden; ++h) weights[i][h] += inputs[i] * change[h];
  }
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {
namespace {

// The rate of learning falls from the first to the last over some ten thousand values.
constexpr float kFirstRate = 0x1p-5F;
constexpr float kLastRate = 0x1p-8F;
constexpr float kSlowing = 0x1p-8F;
constexpr float kInner = 2;      // The hidden layer's rate over the outputs'.
constexpr float kSpread = 0.5F;  // Of its first weights.

}  // namespace

Network::Network() : rate_(kFirstRate) {
  std::uint32_t state = 1;
  for (Layer& weights : to_hidden_) {
    for (float& weight : weights) {
      state = state * 1664525 + 1013904223;
      weight = kSpread * (static_cast<float>(state >> 16) * 0x1p-16F - 0.5F);
    }
  }
}

void Network::see(const Inputs& inputs) {
  THB_KERNEL(weigh_inputs)(to_hidden_.data(), inputs.data(), hidden_.data());
  blame_ = {};
}

float Network::opinion(std::size_t output) const {
  std::array<float, 8> sums = {};
  for (std::size_t h = 0; h < kHidden; h += sums.size()) {
    for (std::size_t l = 0; l < sums.size(); ++l)
      sums[l] += to_output_[output][h + l] * hidden_[h + l];
  }
  return ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

void Network::judge(std::size_t output, float surprise) {
  const float step = rate_ * surprise;
  Layer weights = to_output_[output];
  for (std::size_t h = 0; h < kHidden; ++h) {
    blame_[h] += step * weights[h];
    weights[h] += step * hidden_[h];
  }
  to_output_[output] = weights;
}

void Network::learn(const Inputs& inputs) {
  for (std::size_t h = 0; h < kHidden; ++h) blame_[h] = hidden_[h] > 0 ? kInner * blame_[h] : 0;
  THB_KERNEL(move_weights)(to_hidden_.data(), inputs.data(), blame_.data());
  rate_ -= kSlowing * rate_ * (rate_ - kLastRate);
}

}  // namespace thb::codec
#endif
