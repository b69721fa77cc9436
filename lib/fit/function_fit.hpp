// Fitting a callable.
#pragma once

#include "fit/measure.hpp"
#include "spline/fitted.hpp"

namespace thb::fitting {

/// Projects from Gauss points, and measures on a denser, even grid that includes the elements'
/// edges. Where the error comes near `max_error`, it also searches between those points for its
/// peak.
class FunctionObjective : public Objective {
 public:
  /// `function` must outlive this. `gauss_points` is as for FunctionSource.
  FunctionObjective(const Function& function, std::span<const spline::Axis> axes, double max_error,
                    int gauss_points = 0)
      : source_(function, axes, gauss_points), max_error_(max_error) {}

  const project::Source& source() const override { return source_; }
  Meter meter(const spline::Mesh& mesh) const override;

 private:
  project::FunctionSource source_;
  double max_error_;
};

spline::Fitted fit_function(const Function& function, std::span<const Interval> domain,
                            const FitOptions& options);

}  // namespace thb::fitting
