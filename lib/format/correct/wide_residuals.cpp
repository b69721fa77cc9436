#include "format/correct/wide_residuals.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/correct/wide_residuals.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "base/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
using namespace thb::HWY_NAMESPACE;
namespace {

using Wide = Vector<double>;
using Ranks = Vector<std::uint64_t>;
constexpr std::size_t kWideLanes = kLanes<double>;
constexpr int kFractionBits = 52;

HWY_INLINE Ranks bits_in(Wide number) {
  return hn::BitCast(Reals<std::uint64_t>(), number);
}

HWY_INLINE Wide with_bits_of(Ranks bits) {
  return hn::BitCast(Reals<double>(), bits);
}

HWY_INLINE Wide within(Wide value, double low, double high) {
  // Min and Max choose between +0 and -0 differently on Arm.
  const Wide above = hn::IfThenElse(value > splat(low), value, splat(low));
  return hn::IfThenElse(above < splat(high), above, splat(high));
}

HWY_INLINE void store_narrowed(Wide number, float* at) {
  const hn::Rebind<float, Reals<double>> narrow;
  hn::StoreU(hn::DemoteTo(narrow, number), narrow, at);
}

/// Signed numbers, in two's complement.
HWY_INLINE std::uint64_t* residuals_in(WideResiduals::Scratch& scratch) {
  return reinterpret_cast<std::uint64_t*>(scratch.residuals.data());
}

void code_even_steps(SymbolCoder* coder, const Steps steps, const ResidualBatch batch,
                     WideResiduals::Scratch& scratch) {
  // Added to a number below 2^51, this leaves its nearest whole number in the low bits.
  const Wide rounder = splat(0x1.8p52);
  constexpr double kMostSteps = 0x1p51 - 1;
  std::uint64_t* residuals = residuals_in(scratch);
  float* expected = scratch.expected.data();
  const bool encoding = coder == nullptr || !coder->decoding();
  const Wide inverse = splat(1 / steps.size);
  for (std::size_t i = 0; i < batch.coded.extent; i += kWideLanes) {
    Wide centre = within(load(batch.predictions + i), steps.low, steps.high);
    if (steps.kind == Steps::Kind::whole) centre = hn::Round(centre);
    store(centre, batch.values + i);
    store_narrowed(load(batch.expected + i), expected + i);
    if (!encoding) continue;
    const Wide number =
        within((load(batch.wanted + i) - centre) * inverse, -kMostSteps, kMostSteps);
    store(bits_in(number + rounder) - bits_in(rounder), residuals + i);
  }
  if (coder != nullptr) coder->code_wide(batch.coded, scratch.residuals.data(), expected);
  for (std::size_t i = 0; i < batch.coded.extent; i += kWideLanes) {
    const Wide number = with_bits_of(load(residuals + i) + bits_in(rounder)) - rounder;
    store(within(load(batch.values + i) + splat(steps.size) * number, steps.low, steps.high),
          batch.values + i);
    store(hn::Abs(number), batch.sizes + i);
  }
}

/// Steps from float to float. The floats that Steps allows are numbered outwards from zero: evenly
/// up to a threshold, as denormals are, and then 2^mantissa_bits for each doubling. That number is
/// a float's *rank*.
///
/// Floats crowd around zero, but residuals do not. So ranks are first counted under a threshold
/// that is raised above the expected residual, and the bits that this hides follow raw.
class FloatSteps {
 public:
  FloatSteps(const Steps& steps, const ResidualBatch& batch, WideResiduals::Scratch& scratch)
      : steps_(steps),
        batch_(batch),
        scratch_(scratch),
        dropped_(kFractionBits - steps.mantissa_bits),
        doubling_(std::uint64_t{1} << steps.mantissa_bits),
        threshold_(steps.size * static_cast<double>(doubling_)) {}

  void rehearse() const {
    for (std::size_t i = 0; i < batch_.coded.extent; i += kWideLanes)
      deliver(i, hn::CopySign(wanted_magnitude(i), load(batch_.wanted + i)));
  }

  void code(SymbolCoder& coder) const {
    std::uint64_t* residuals = residuals_in(scratch_);
    std::uint64_t* ranks = scratch_.ranks.data();
    float* expected = scratch_.expected.data();
    const bool encoding = !coder.decoding();
    for (std::size_t i = 0; i < batch_.coded.extent; i += kWideLanes) {
      const Wide raised = raised_threshold(i);
      const Wide centre = centre_at(i);
      const Ranks predicted = with_sign_of(centre, rank_of(hn::Abs(centre), raised));
      const Wide per_unit = inverse_of(power_below(hn::Max(hn::Abs(centre), raised)));
      store_narrowed(load(batch_.expected + i) * per_unit * splat(static_cast<double>(doubling_)),
                     expected + i);
      store(predicted, ranks + i);
      if (!encoding) continue;
      const Ranks wanted = rank_of(wanted_magnitude(i), raised);
      store(with_sign_of(load(batch_.wanted + i), wanted) - predicted, residuals + i);
    }
    coder.code_wide(batch_.coded, scratch_.residuals.data(), expected);

    bool hidden = false;
    for (std::size_t i = 0; i < batch_.coded.extent; i += kWideLanes) {
      const Ranks signed_rank = load(ranks + i) + load(residuals + i);
      const Wide sign = with_bits_of(signed_rank);
      const Wide raised = raised_threshold(i);
      const Wide least = magnitude_at(with_sign_of(sign, signed_rank), raised);
      deliver(i, hn::CopySign(least, sign));
      hidden |= !hn::AllFalse(Reals<double>(), hn::Max(least, splat(threshold_)) < raised);
    }
    if (hidden) code_hidden_bits(coder);
  }

 private:
  static constexpr std::uint64_t kExponentBits = 0x7ffULL << kFractionBits;
  static constexpr double kLargest = 0x1p40;

  HWY_INLINE static Wide power_below(Wide number) {
    return with_bits_of(bits_in(number) & splat(kExponentBits));
  }

  /// 1 / `power`.
  HWY_INLINE static Wide inverse_of(Wide power) {
    return with_bits_of(splat(std::uint64_t{2046} << kFractionBits) - bits_in(power));
  }

  /// To and from signed ranks, in which -0 comes just before +0.
  HWY_INLINE static Ranks with_sign_of(Wide sign, Ranks rank) {
    return rank ^ (splat<std::uint64_t>(0) - hn::ShiftRight<63>(bits_in(sign)));
  }

  HWY_INLINE Wide centre_at(std::size_t i) const {
    return within(load(batch_.predictions + i), steps_.low, steps_.high);
  }

  HWY_INLINE Wide raised_threshold(std::size_t i) const {
    const Wide power = hn::Min(power_below(load(batch_.expected + i)), splat(kLargest));
    return hn::Max(power + power, splat(threshold_));
  }

  /// That of the nearest allowed float.
  HWY_INLINE Wide wanted_magnitude(std::size_t i) const {
    const Wide magnitude = hn::Abs(load(batch_.wanted + i));
    const Wide rounder = splat(threshold_ * static_cast<double>(std::uint64_t{1} << dropped_));
    return hn::IfThenElse(magnitude < splat(threshold_), (magnitude + rounder) - rounder,
                          magnitude);
  }

  /// Rounds down.
  HWY_INLINE Ranks rank_of(Wide magnitude, Wide threshold) const {
    const Wide even = hn::Floor(hn::Min(magnitude, threshold) * inverse_of(threshold) *
                                splat(static_cast<double>(doubling_)));
    const Ranks beyond = bits_in(hn::Max(magnitude, threshold)) - bits_in(threshold);
    return bits_in(even + splat(0x1p52)) - bits_in(splat(0x1p52)) +
           hn::ShiftRightSame(beyond, dropped_);
  }

  /// Any rank gives a finite number.
  HWY_INLINE Wide magnitude_at(Ranks rank, Wide threshold) const {
    const Ranks spread = hn::ShiftLeftSame(rank, dropped_);
    const Wide even = with_bits_of(bits_in(threshold) + spread) - threshold;
    const Wide beyond =
        with_bits_of(bits_in(threshold) + spread - splat(std::uint64_t{1} << kFractionBits));
    const auto is_even = hn::ShiftRight<kFractionBits>(spread) == splat<std::uint64_t>(0);
    const Wide magnitude =
        hn::Abs(hn::IfThenElse(hn::RebindMask(Reals<double>(), is_even), even, beyond));
    return hn::IfThenElse(magnitude < splat(kLargest), magnitude, splat(kLargest));
  }

  HWY_INLINE void deliver(std::size_t i, Wide value) const {
    store(value, batch_.values + i);
    store(hn::Abs(value - centre_at(i)), batch_.sizes + i);
  }

  /// Takes the values from the least float of their raised rank to the right one.
  void code_hidden_bits(SymbolCoder& coder) const {
    std::uint64_t* ranks = scratch_.ranks.data();
    std::uint64_t* hidden = scratch_.hidden_values.data();
    std::uint64_t* counts = scratch_.hidden_counts.data();
    const Wide threshold = splat(threshold_);
    const Wide zero = splat(0.0);
    bool zeros = false;
    for (std::size_t i = 0; i < batch_.coded.extent; i += kWideLanes) {
      const Wide least = hn::Abs(load(batch_.values + i));
      const Wide raised = raised_threshold(i);
      // Only a damaged rank lies more doublings below than a double has bits.
      const Wide lowest = hn::Max(threshold, raised * splat(0x1p-52));
      const Wide own = hn::IfThenElse(least == zero, raised, power_below(hn::Max(least, lowest)));
      store(hn::ShiftRight<kFractionBits>(bits_in(raised) - bits_in(hn::Min(own, raised))),
            counts + i);
      store(rank_of(least, threshold), ranks + i);
      if (!coder.decoding())
        store(rank_of(wanted_magnitude(i), threshold) - load(ranks + i), hidden + i);
      zeros |= !hn::AllFalse(Reals<double>(), least == zero);
    }
    coder.code_raw(batch_.coded, hidden, counts);
    // Raised rank 0 spans many doublings, and most often stands for zero itself.
    for (std::size_t i = 0; i < batch_.coded.count && zeros; ++i) {
      const std::size_t place = batch_.coded[i];
      if (batch_.values[place] == 0 && !(batch_.expected[place] < threshold_))
        hidden[place] = coder.code_wide(static_cast<std::int64_t>(hidden[place]), 0);
    }
    for (std::size_t i = 0; i < batch_.coded.extent; i += kWideLanes) {
      const Wide magnitude = magnitude_at(load(ranks + i) + load(hidden + i), threshold);
      deliver(i, hn::CopySign(magnitude, load(batch_.values + i)));
    }
  }

  const Steps steps_;
  const ResidualBatch batch_;
  WideResiduals::Scratch& scratch_;
  const int dropped_;             // The low bits of a double that the floats lack.
  const std::uint64_t doubling_;  // The ranks in one.
  const double threshold_;
};

}  // namespace

void code_wide_residuals(SymbolCoder* coder, const Steps& steps, const ResidualBatch& batch,
                         WideResiduals::Scratch& scratch) {
  if (steps.kind != Steps::Kind::floats) return code_even_steps(coder, steps, batch, scratch);
  const FloatSteps floats(steps, batch, scratch);
  coder != nullptr ? floats.code(*coder) : floats.rehearse();
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

WideResiduals::WideResiduals(const Steps& steps, std::size_t longest) : steps_(steps) {
  const std::size_t room = longest == 0 ? 0 : longest + SymbolCoder::kOverrun;
  scratch_.residuals.resize(room);
  scratch_.expected.resize(room);
  for (auto* words : {&scratch_.ranks, &scratch_.hidden_values, &scratch_.hidden_counts})
    words->resize(room);
}

void WideResiduals::code(SymbolCoder* coder, const ResidualBatch& batch) {
  THB_KERNEL(code_wide_residuals)(coder, steps_, batch, scratch_);
}

double WideResiduals::code_one(SymbolCoder& coder, double wanted, double prediction,
                               double expected) {
  using Room = std::array<double, 4>;
  const Room goals = {wanted}, predictions = {prediction}, guesses = {expected};
  Room values, sizes;
  code(&coder,
       {{1}, goals.data(), predictions.data(), guesses.data(), values.data(), sizes.data()});
  return values[0];
}

}  // namespace thb::codec
#endif
