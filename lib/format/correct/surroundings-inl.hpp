// The indicators that the decoded neighbours of a sheared plane give about a sample's residual.
#if defined(THB_CODEC_SURROUNDINGS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_CODEC_SURROUNDINGS_INL
#undef THB_CODEC_SURROUNDINGS_INL
#else
#define THB_CODEC_SURROUNDINGS_INL
#endif

#include "base/vectors-inl.hpp"
#include "format/correct/predictor.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
using namespace thb::HWY_NAMESPACE;

/// What is kept of a coded plane. Each points at sample (0, 0) of a sheared plane.
template <class Real>
struct CodedPlane {
  Real* value = nullptr;
  Real* residual = nullptr;  ///< Its size.
  Real* trend = nullptr;     ///< A running mean of the sizes before it.
};

/// What the samples at one offset and the next few can know. D is a Highway tag.
template <class D>
struct Surroundings {
  using Real = hn::TFromD<D>;
  std::array<hn::Vec<D>, kIndicators> indicator;
  hn::Vec<D> along_x, along_y;

  /// Without kSloped, the values' differences count as 0. The trend moves at the given `rate`.
  template <bool kLayered, bool kSloped>
  HWY_INLINE static Surroundings at(const CodedPlane<Real>& own, const CodedPlane<Real>& behind,
                                    std::ptrdiff_t i, std::ptrdiff_t pitch, Real rate) {
    const D d;
    const std::ptrdiff_t w = -pitch, n = -2 * pitch - 1;
    const auto value = [&](std::ptrdiff_t away)
                           HWY_ATTR { return hn::LoadU(d, own.value + i + away); };
    const auto residual = [&](std::ptrdiff_t away)
                              HWY_ATTR { return hn::LoadU(d, own.residual + i + away); };
    const auto trend = [&](std::ptrdiff_t away)
                           HWY_ATTR { return hn::LoadU(d, own.trend + i + away); };
    Surroundings s;
    s.along_x = s.along_y = hn::Zero(d);
    if constexpr (kSloped) {
      s.along_x = (hn::Abs(value(w) - value(2 * w)) + hn::Abs(value(n) - value(n + w))) +
                  hn::Abs(value(n - w) - value(n));
      s.along_y = (hn::Abs(value(w) - value(n + w)) + hn::Abs(value(n) - value(2 * n))) +
                  hn::Abs(value(n - w) - value(2 * n - w));
    }
    s.indicator[kNearResiduals] = residual(w) + residual(n);
    s.indicator[kFarResiduals] =
        (residual(n + w) + residual(n - w)) + (residual(2 * w) + residual(2 * n));
    // The last term keeps the mean of a long calm from becoming a slow denormal.
    constexpr Real kLeast = sizeof(Real) == 4 ? 0x1p-30 : 0x1p-900;
    s.indicator[kTrend] = hn::Set(d, (1 - rate) / 3) * (trend(w) + (trend(n) + trend(n - w))) +
                          (hn::Set(d, rate / 3) * (s.indicator[kNearResiduals] + residual(n - w)) +
                           hn::Set(d, kLeast));
    s.indicator[kSlopes] = s.along_x + s.along_y;
    s.indicator[kResidualBehind] = kLayered ? hn::LoadU(d, behind.residual + i) : hn::Zero(d);
    s.indicator[kResidualsAhead] =
        kLayered ? hn::LoadU(d, behind.residual + i - w) + hn::LoadU(d, behind.residual + i - n)
                 : hn::Zero(d);
    s.indicator[kTrendBehind] = kLayered ? hn::LoadU(d, behind.trend + i - n - w) : hn::Zero(d);
    s.indicator[kConstant] = hn::Set(d, 1);
    return s;
  }

  /// 1 where values change much more along x than along y, 2 the other way round, and else 0.
  HWY_INLINE hn::Vec<D> direction() const {
    const D d;
    const auto ratio = hn::Set(d, 1.5);
    return hn::IfThenElseZero(along_x > ratio * along_y, hn::Set(d, 1)) +
           hn::IfThenElseZero(along_y > ratio * along_x, hn::Set(d, 2));
  }
};

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
