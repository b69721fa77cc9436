// Linear algebra on all folds of a cross-validation at once: one matrix, and a SIMD lane for each.
// No operation is fused or reordered, so every CPU gives the same bits.
#pragma once

#include "fit/scattered/noisy/observations.hpp"
#include "fit/scattered/noisy/strips.hpp"

namespace thb::fitting::noisy {

/// Lane k < kFolds belongs to the fit that leaves fold k out, and this one to the fit of all
/// points.
inline constexpr std::size_t kWhole = kFolds;

struct alignas(64) Lanes : std::array<double, kFolds + 1> {};

/// The lower half of a symmetric matrix on the B-splines of one level. A row has 2 * reach + 1
/// entries for each of `lines` earlier lines along x, then `reach` for its own line, then the
/// diagonal. Entries past the end of a line are zero, but vectors need `reach` spare items there.
struct Stencils {
  const Strips* rows;
  int reach;
  std::size_t lines;
  const std::uint32_t* centres;  ///< [rows][lines]: the column of each line's middle entry.
  const double* entries;
  const std::uint8_t* free;  ///< For each row, whether relaxation may change its unknown.
};

/// y = A x.
void multiply(const Stencils& a, const Lanes* x, Lanes* y);
/// A Gauss-Seidel sweep for A x = b that starts from x = 0, and takes the even strips first. `left`
/// receives b - A x.
void relax_forward(const Stencils& a, const Lanes* b, Lanes* x, Lanes* left);
/// A sweep in the opposite order that improves x. It overwrites b.
void relax_backward(const Stencils& a, Lanes* b, Lanes* x);

/// Each B-spline coefficient of a level as a sum of those of the level before, in compressed rows.
struct Transfer {
  std::vector<std::uint32_t> starts = {0};
  std::vector<std::uint32_t> parents;
  std::vector<double> weights;
  Strips rows;
};

void add_subdivided(const Transfer& transfer, const Lanes* coarse, Lanes* fine);
/// The transpose of that.
void add_gathered(const Transfer& transfer, const Lanes* fine, Lanes* coarse);

/// What each strip or piece adds to a sum.
using Shares = std::array<Lanes, Strips::kMost>;
Lanes total(const Shares& shares);

void add_dot(Range items, const Lanes* a, const Lanes* b, Lanes& sum);
/// result = a + factor * b, where `result` may be either of them.
void add_scaled(Range items, const Lanes* a, const Lanes& factor, const Lanes* b, Lanes* result);

}  // namespace thb::fitting::noisy
