// Fitting an array of samples.
#pragma once

#include "fit/grid_source.hpp"
#include "fit/measure.hpp"
#include "spline/fitted.hpp"

namespace thb::fitting {

/// Measures at every sample, on the very values that the decoder computes, both before and after
/// they are rounded to the array's type. `grid` must outlive it.
class SampleErrors : public Measurable {
 public:
  SampleErrors(const spline::GridSamples& grid, double max_error)
      : grid_(grid), max_error_(max_error) {}

  Meter meter(const spline::Mesh& mesh) const override;

 private:
  const spline::GridSamples& grid_;
  double max_error_;
};

/// On evenly bisected axes, with any scheme and start mesh, and any bound that doubles can meet.
spline::Fitted fit_on_even_knots(const View& samples, const spline::Markers& markers,
                                 const FitOptions& options);

}  // namespace thb::fitting
