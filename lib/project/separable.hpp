// The separable step of the projector: a stencil along each axis, applied to a source's samples.
#pragma once

#include "project/source.hpp"

namespace thb::project {

/// Calls visit(count) with a constant for the B-splines along a whole cubic p-box. Loops over so
/// few otherwise spend most of their time on setting up.
template <class Visitor>
void with_row_length(std::size_t count, const Visitor& visit) {
  if (count == 6) return visit(std::integral_constant<std::size_t, 6>{});
  visit(count);
}

/// Boxes of one level that follow each other along x, and share their stencils along y and z.
struct Strip {
  struct Part {
    const Stencil* x;
    std::size_t sums;  ///< Along x.
    double* results;   ///< [channel][z][y][x]
  };

  int level = 0;
  const Stencil* y = nullptr;
  const Stencil* z = nullptr;
  std::size_t sums_y = 1;
  std::size_t sums_z = 1;
  std::vector<Part> parts = {};
};

/// For one thread. A box's results do not depend on the strip that it is part of.
class SeparableKernel {
 public:
  /// A strip has one part, unless the source shares samples.
  void apply(const Source& source, const Strip& strip, std::size_t channel);

 private:
  void sum_rows(const Source& source, const Strip& strip, std::size_t channel, double offset,
                spline::IndexBox plane);

  std::vector<double> samples_;
  std::vector<double> lines_;
  std::vector<double> planes_;
};

}  // namespace thb::project
