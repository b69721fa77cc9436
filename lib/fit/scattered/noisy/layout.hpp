// The start mesh of an estimate, and how its axes compare in scale.
#pragma once

#include <thb/thb.hpp>

#include "fit/scattered/noisy/refinement.hpp"

namespace thb::fitting::noisy {

struct Layout {
  spline::Mesh mesh;
  Smoothing smoothing;  ///< To start from.
  Limits limits;
};

/// For `points` points in all. Where the axes may have different units, as metres and dates do,
/// trial fits of some of the `readings` tell how to scale them.
Layout choose_layout(std::span<const Reading> readings, std::size_t points,
                     std::span<const Interval> domain, std::span<const int> degrees, int threads);

}  // namespace thb::fitting::noisy
