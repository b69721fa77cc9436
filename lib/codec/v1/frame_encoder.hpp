// Codes a quantised spline and its corrections into the streams of a frame.
#pragma once

#include "base/progress.hpp"
#include "codec/format/sample_rows.hpp"
#include "codec/v1/frame_spline.hpp"

namespace thb::codec::v1 {

/// A volume to encode, and what does not depend on the plan.
struct Task {
  Volume samples;
  ValueMap map;
  bool specials = false;
  Promise promise;
  Effort effort = Effort::normal;
  int threads = 1;
  Stage stage = {};

  /// Whether to code everything adaptively. That is twenty times slower than tables: too slow for
  /// real volumes at any effort.
  bool adaptive() const {
    constexpr std::size_t kSmallVolume = 1 << 18;
    return effort == Effort::best && (samples.extent[2] == 1 || samples.samples() <= kSmallVolume);
  }
};

struct EncodedFrame {
  Bytes bytes;
  Outcome outcome;
  std::size_t correction_bytes = 0;
};

/// `spline` was quantised with the plan's step.
template <class Real>
EncodedFrame encode_frame(const Task& task, const Plan& plan, const LiftedSpline<Real>& spline);

/// Adds up what parts of a volume would cost, as if they shared their models and tables.
class Estimate {
 public:
  template <class Real>
  void add(const Task& part, const Plan& plan, const LiftedSpline<Real>& spline);

  /// Call it once, at the end.
  double bits();

  /// The squared errors, if the parts' promise counts them.
  double squares() const { return squares_; }

 private:
  DetailCoder details_;
  SymbolCoder detail_symbols_;
  SymbolCoder correction_symbols_;
  std::size_t bytes_ = 0;
  double squares_ = 0;
};

/// The errors that `spline` leaves without any correction.
template <class Real>
Outcome measure_spline(const Task& task, const Plan& plan, const LiftedSpline<Real>& spline);

}  // namespace thb::codec::v1
