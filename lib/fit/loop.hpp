// The adaptive loop: project, measure, mark, refine (the paper's Algorithm 1).
#pragma once

#include <climits>
#include <cmath>

#include "fit/measure.hpp"
#include "project/projector.hpp"

namespace thb::fitting {

/// A refinement rule, and the projection elements of the meshes that it makes.
struct Strategy {
  /// Empty for wide projection elements, which belong to B-splines and not to the mesh.
  std::function<std::vector<project::ProjectionElement>(const spline::Basis&)> elements;
  /// It must refine every marked element, and add no level that the marks do not ask for.
  std::function<spline::Mesh(const spline::Mesh&, const spline::LevelSets& marked)> refine;
  double theta = 1;  ///< For mark().
};

Strategy pbox_strategy(bool split);
Strategy paper_strategy();
Strategy wide_strategy();

struct Settings {
  double max_error = 0;
  /// Elements are refined down to this share of max_error, where the limits allow it.
  double aim = 1;
  int max_levels = spline::kMaxLevels;
  int enough_levels = INT_MAX;  ///< A mesh with this many is left as it is.
  std::size_t max_elements = std::size_t{1} << 22;
  /// A mesh with more elements gives up if its last four levels have not halved the error.
  std::size_t patient_elements = SIZE_MAX;
  /// Where the last allowed level is not close enough, refine ever further around that place.
  bool far_reaching = false;
  /// Give up when refining multiplies the error by more than this.
  double max_rise = HUGE_VAL;
  /// Round the coefficients as far as the error does not notice, so that they are stored compactly.
  bool round = true;
  /// For adapt: round to this share of max_error instead. That takes a few more degrees of freedom,
  /// and far fewer bytes.
  double coarse_share = 0;
  /// For adapt: in the end, round further if the error that was reached leaves room.
  bool coarsen = false;
  /// For adapt: a larger spline is never left with exact coefficients in place of rounded ones,
  /// and its coarse step grows to max_error.
  std::size_t max_exact_dofs = SIZE_MAX;
  /// For adapt: end with the global L2 projection, if its largest error is smaller.
  bool polish = false;
  int threads = 1;
  Progress progress = {};
  std::function<void(const Measured&)> on_step = {};  ///< Sees the spline on each mesh.
};

enum class Stop { met, levels, elements, rounding, stalled, raised };

struct Outcome {
  Measured last;
  Stop stop = Stop::met;
};

/// A power of two, or 0 for no rounding. The basis sums to 1, so rounding coefficients to it moves
/// no value by more than half of it.
double rounding_step(double max_error);
/// Throws Status::target_not_met for a coefficient that no spline may have.
std::vector<double> rounded(std::vector<double> coefficients, double step);
/// A spline far within the tolerance, as of a polynomial, keeps its accuracy and its derivatives:
/// this takes the one with exact coefficients if the rounding is most of the error.
void prefer_exact(Measured& rounded, Measured exact);

/// The measured spline on a mesh. `last` is that of the mesh before, or null.
using Approximation = std::function<Measured(spline::Basis basis, const Measured* last)>;

Outcome refine_until_met(const Approximation& approximate, spline::Mesh start,
                         const Strategy& strategy, const Settings& settings);

/// The global L2 projection onto the basis of `guess`, with coefficients rounded to `step`.
Measured polished(const project::Source& source, const Measurable& measurable,
                  const spline::Function& guess, double step, const Settings& settings);

/// The loop with the strategy's projector.
Outcome adapt(Objective& objective, spline::Mesh start, const Strategy& strategy,
              const Settings& settings);

/// Unless the tolerance was met, throws Status::target_not_met with what was reached, where, and
/// why the loop stopped.
void require_met(const Outcome& outcome, const Settings& settings);

}  // namespace thb::fitting
