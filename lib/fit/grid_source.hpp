// A grid as a function for the projector.
#pragma once

#include "project/source.hpp"
#include "spline/grid/samples.hpp"

namespace thb::fitting {

/// Between two samples the function is the polynomial through the nearest ones, of at least the
/// spline's degree. Its Legendre coefficients are exact sums, for elements of any size and place.
class GridSource : public project::Source {
 public:
  /// `grid` must outlive this. Each axis runs from its first sample to its last.
  GridSource(const spline::GridSamples& grid, std::span<const spline::Axis> axes)
      : grid_(grid), axes_(axes.begin(), axes.end()) {}

  std::size_t channels() const override { return grid_.layout().channel_count(); }
  project::Stencil stencil(int axis, int level, std::int64_t lo, std::int64_t hi,
                           std::span<const double> combinations) const override;
  void read(int /*level*/, const spline::IndexBox& box, std::size_t channel, double offset,
            double* out, std::size_t stride) const override {
    grid_.read_filled(box, channel, offset, out, stride);
  }

  bool shares_samples() const override { return true; }

 private:
  const spline::GridSamples& grid_;
  std::vector<spline::Axis> axes_;
};

}  // namespace thb::fitting
