// The weighted squared errors at the points, as a part of a least-squares problem on one mesh.
#pragma once

#include "fit/scattered/noisy/multigrid.hpp"

namespace thb::fitting::noisy {

/// Each observation less a fit, times its scale.
struct Residuals {
  std::vector<double> seen;    ///< For the fit of all points.
  std::vector<double> unseen;  ///< For the fit that left the point's fold out.
};

class PointTerm {
 public:
  /// Both must outlive this. Every weight starts as 0.
  PointTerm(const Hierarchy& hierarchy, const Observations& observations);

  /// They multiply the squares of the precisions. Takes time only for the weights that change.
  void weigh(std::span<const double> weights);
  /// The normal equations of all points.
  const Matrices& matrices() const { return matrices_; }
  const std::vector<double>& loads() const { return loads_; }

  /// Turns the product of matrices() and `x` into that of each lane's own matrix, by taking out the
  /// points of its fold. Returns for each fold the weighted sum of the squares of x at its points.
  /// `with_loads` adds their part of loads() to the product, and subtracts their values from x.
  Lanes leave_out(const Coefficients& x, Coefficients& product, bool with_loads) const;

  Residuals residuals(const Coefficients& x) const;
  /// At each point, the jackknife's variance of the fits that saw it.
  std::vector<double> variances(const Coefficients& x) const;

 private:
  // In the order of the active elements.
  struct Point {
    double value = 0;
    double weight = 0;
    std::size_t lines = 0;  // Into lines_.
    std::uint32_t observation = 0;
    std::uint32_t fold = 0;
  };

  // The points of one active element.
  struct Group {
    int level = 0;
    spline::Index element = {};
    Range points = {};  // In points_.
  };

  template <class Visitor>
  void for_each_point(const Visitor& visit) const;
  void write_splines(std::span<const Group> groups, Range points);
  void add_products(int number, Range elements, std::span<const double> weights);

  const Hierarchy& hierarchy_;
  const Observations& observations_;
  std::vector<double> weights_;
  std::vector<Point, LargeAllocator<Point>> points_;
  Strips strips_;
  std::vector<std::uint32_t> lines_;  // The start in Coefficients of each line on an element.
  Numbers splines_;                   // For each point, the B-splines along x, then each line's.
  Matrices matrices_;
  std::vector<double> loads_;
};

}  // namespace thb::fitting::noisy
