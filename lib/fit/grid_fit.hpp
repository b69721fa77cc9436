// Fitting an array of samples.
#pragma once

#include "base/grid.hpp"
#include "fit/grid_source.hpp"
#include "fit/measure.hpp"
#include "spline/fitted.hpp"

namespace thb::fitting {

/// Measures at every sample, on the very values that the decoder computes, both before and after
/// they are rounded to the array's type.
///
/// The finest level is the first with enough elements to pass through the samples, and its
/// functions take the coefficients of such a spline. So the error vanishes wherever only that level
/// acts, and the loop always ends.
class GridObjective : public Objective {
 public:
  /// `grid` must outlive this. Each axis is uniform, from its first sample to its last.
  GridObjective(const spline::GridSamples& grid, std::span<const spline::Axis> axes,
                double max_error, int threads);

  int finest_level() const { return finest_level_; }

  const project::Source& source() const override { return source_; }
  Meter meter(const spline::Mesh& mesh) const override;
  void improve(const spline::Basis& basis, std::span<double> coefficients) override;

 private:
  const spline::GridSamples& grid_;
  GridSource source_;
  double max_error_;
  int threads_;
  int finest_level_ = 0;
  std::vector<Buffer<double>> interpolants_;  // By channel, once the finest level is reached.
};

/// The same measure alone, for any axes on the grid's domain.
class SampleErrors : public Measurable {
 public:
  SampleErrors(const spline::GridSamples& grid, double max_error)
      : grid_(grid), max_error_(max_error) {}

  Meter meter(const spline::Mesh& mesh) const override;

 private:
  const spline::GridSamples& grid_;
  double max_error_;
};

/// On evenly bisected axes, with any scheme and start mesh.
spline::Fitted fit_grid(const View& samples, const FitOptions& options);

}  // namespace thb::fitting
