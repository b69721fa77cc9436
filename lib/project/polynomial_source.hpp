// The paper's Choice 1 of the local space. Choices 2 and 3 are both what Projector computes.
#pragma once

#include "project/source.hpp"

namespace thb::project {

/// On each projection element, another source's L2 projection onto the polynomials there.
/// No projection element may be split. With it the projector keeps polynomials, but not splines.
class PolynomialSource : public Source {
 public:
  /// `source` and `axes` must outlive this.
  PolynomialSource(const Source& source, std::span<const spline::Axis> axes)
      : source_(source), axes_(axes) {}

  std::size_t channels() const override { return source_.channels(); }
  Stencil stencil(int axis, int level, std::int64_t lo, std::int64_t hi,
                  std::span<const double> combinations) const override;
  void read(int level, const spline::IndexBox& box, std::size_t channel, double offset, double* out,
            std::size_t stride) const override {
    source_.read(level, box, channel, offset, out, stride);
  }

 private:
  const Source& source_;
  std::span<const spline::Axis> axes_;
};

}  // namespace thb::project
