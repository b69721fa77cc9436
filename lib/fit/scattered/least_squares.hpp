// Smoothed least squares for scattered points on one mesh.
//
// The sum that is minimised has two terms for each element: the mean squared error of its points,
// by their weights, and a penalty on its bending, with the element taken as a unit cube. So a
// cluster weighs no more than a lone point, and the balance is the same on every level and in any
// units.
#pragma once

#include "fit/measure.hpp"
#include "fit/scattered/point_cloud.hpp"
#include "project/global/sparse.hpp"

namespace thb::fitting {

/// The weights of an element's squared derivatives.
struct Penalty {
  double smoothing = 1;  ///< Of the second ones. It is above 0.
  double tension = 0;    ///< Of the first ones, as a multiple of that.
};

class LeastSquares {
 public:
  /// `cloud`, sorted into the mesh, and `basis` must outlive this.
  LeastSquares(const PointCloud& cloud, const spline::Basis& basis, const Penalty& penalty,
               int threads);

  /// Turns the guess `coefficients`, [channels][dofs], into the fit of `data`, [points][channels].
  /// `data` has NaN just where the cloud has. Returns whether it reached the accuracy.
  bool solve(std::span<const double> data, std::span<double> coefficients,
             const project::Accuracy& accuracy) const;

  /// The errors at every point of the spline with these coefficients. `residuals` receives the
  /// cloud's targets less the spline.
  Measured measure(std::span<const double> coefficients, std::vector<double>& residuals) const;

 private:
  void add_points(const spline::Cell& cell, std::size_t channel, std::span<double> matrix) const;
  void add_loads(const spline::Cell& cell, std::span<const double> data,
                 std::span<const std::size_t> channels, std::span<double> loads) const;

  const PointCloud& cloud_;
  const spline::Basis& basis_;
  int threads_;
  std::vector<std::vector<std::size_t>> groups_;  // Of channels that share a matrix.
  std::vector<project::SparseSolver> solvers_;
};

/// The root of the mean bending energy of an element, in the units of the values.
double typical_bending(const spline::Function& function);

}  // namespace thb::fitting
