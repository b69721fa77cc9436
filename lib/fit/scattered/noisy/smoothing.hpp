// The fit on one mesh, with its smoothing chosen by cross-validation.
#pragma once

#include "fit/scattered/noisy/point_term.hpp"
#include "fit/scattered/noisy/roughness.hpp"

namespace thb::fitting::noisy {

/// What cross-validation chooses. Lengths are in a unit that gives the domain a volume of 1.
struct Smoothing {
  double log_length = -3;  ///< Base 2. Waves longer than 2 pi times this length are mostly kept.
  int blend = 3;           ///< From 0, a membrane, by 3, a thin plate, to 6, third derivatives.
  Place log_widths = {};   ///< Base 2, of an element of level 0.

  Place widths() const;
  bool operator==(const Smoothing&) const = default;
};

/// Mean squares over the points, by their weights.
struct Errors {
  double unseen = 0;  ///< Of predictions.
  double noise = 0;   ///< The part of that which is in the points.

  /// The part that comes from the fit's being unsure.
  double fit() const { return std::max(unseen - noise, 0.0); }
};

Errors errors_of(const Residuals& residuals, std::span<const double> weights);

/// How much better one fit predicts than another, in mean square. Large errors count only by their
/// logarithm, or a few peaks that neither can predict would decide.
struct Gain {
  double mean = 0;
  double significance = 0;  ///< In standard errors.
};

Gain gain_of(const Residuals& before, const Residuals& after, std::span<const double> weights,
             int threads);

/// So few points cannot show that a fit has left structure.
inline constexpr std::size_t kFewPoints = 100;

struct MeshFit {
  Hierarchy hierarchy;
  Coefficients coefficients = {};
  Smoothing smoothing = {};
  std::vector<double> weights = {};
  Residuals residuals = {};
  /// For each order of derivative, the least variance that a prior with just that penalty needs to
  /// explain what each coarser mesh found.
  std::array<double, kMaxOrder> variances = {};
  std::vector<std::uint8_t> disturbance = {};  ///< From the last mesh with crowded elements,
  std::vector<std::size_t> peaks = {};         ///< and so are these.
  bool misses_peaks = false;

  Errors errors() const { return errors_of(residuals, weights); }
  bool leaves_structure() const;
};

/// The fit on a mesh of one level, where the search starts from `smoothing`.
MeshFit first_fit(const Observations& observations, spline::Mesh mesh, const Smoothing& smoothing,
                  int threads);

/// The fit on a mesh with one more level than that of `coarser`.
MeshFit finer_fit(const Observations& observations, spline::Mesh mesh, const MeshFit& coarser);

/// The fit on `mesh` with the smoothing and the weights of `like`, which had a finer one.
MeshFit pruned_fit(const Observations& observations, spline::Mesh mesh, const MeshFit& like);

/// For each set of points, their errors when `fit` is made again without them. `fit` stays as it
/// is.
std::vector<std::vector<double>> withheld_errors(const Observations& observations, MeshFit& fit,
                                                 std::span<const std::vector<std::size_t>> sets);

}  // namespace thb::fitting::noisy
