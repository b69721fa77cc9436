// The error of a spline on each element, and the marking of elements by it.
#pragma once

#include "project/source.hpp"
#include "spline/function.hpp"

namespace thb::fitting {

/// Raises each of `errors`, one for each element of `cell` as [z][y][x], to the largest error that
/// one channel has there. `local` holds its level coefficients. A meter serves a single thread.
using Meter = std::function<void(const spline::Cell& cell, std::size_t channel,
                                 std::span<const double> local, std::span<double> errors)>;

/// What a spline is measured against.
class Measurable {
 public:
  virtual ~Measurable() = default;

  /// `mesh` and this must outlive the result.
  virtual Meter meter(const spline::Mesh& mesh) const = 0;
};

/// What a projector approximates.
class Objective : public Measurable {
 public:
  virtual const project::Source& source() const = 0;
  /// May replace projected coefficients, which are [channels][dofs], by better ones.
  virtual void improve(const spline::Basis& /*basis*/, std::span<double> /*coefficients*/) {}
};

/// A spline and its largest error on each element.
struct Measured {
  spline::Function function;
  std::vector<spline::Cell> cells = {};   ///< They tile the mesh, in order.
  std::vector<std::size_t> starts = {0};  ///< Of each cell in `errors`, then the end.
  std::vector<double> errors = {};
  double max_error = 0;

  /// The element with the largest error.
  spline::Cell worst_element() const;
};

/// The function with its cells, and an error of 0 on each element.
Measured unmeasured(spline::Function function);

/// Where `earlier`, a spline on the same axes, is the same polynomial, its errors are taken over.
Measured measure(const Measurable& objective, spline::Function function, int threads,
                 const Measured* earlier = nullptr);

/// The largest error of a spline of one level, without the memory for each element's.
double largest_error(const Measurable& objective, const spline::Function& function, int threads);

/// Dörfler marking among the elements whose error is above `tolerance`: the worst of them, until
/// they hold a share `theta` of their squared errors. With 1 it marks them all.
spline::LevelSets mark(const Measured& measured, double tolerance, double theta);

}  // namespace thb::fitting
