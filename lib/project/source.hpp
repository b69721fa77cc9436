// What the projector reads: anything whose Legendre coefficients on an element are a tensor product
// of weighted sums of samples.
#pragma once

#include <thb/thb.hpp>

#include "spline/mesh.hpp"

namespace thb::project {

/// Weighted sums of the samples first <= i < first + count along one axis.
struct Stencil {
  std::int64_t first = 0;
  std::size_t count = 1;
  std::size_t stride = 1;             ///< The number of sums, padded.
  std::vector<double> weights = {1};  ///< [count][stride]
};

/// Any number of threads may call one.
class Source {
 public:
  virtual ~Source() = default;

  virtual std::size_t channels() const = 0;

  /// The stencil of `sums` combinations of the Legendre coefficients on the elements lo <= e < hi
  /// of an axis. `combinations` is [sums][elements][degree + 1].
  virtual Stencil stencil(int axis, int level, std::int64_t lo, std::int64_t hi,
                          std::span<const double> combinations) const = 0;

  /// Writes the samples in `box`, which is one plane thick, less `offset`, to rows `stride` apart.
  virtual void read(int level, const spline::IndexBox& box, std::size_t channel, double offset,
                    double* out, std::size_t stride) const = 0;

  /// Whether neighbouring elements share samples, so that a row of them is best read at once.
  virtual bool shares_samples() const { return false; }
};

/// A callable, sampled at the Gauss points of each element.
class FunctionSource : public Source {
 public:
  /// `function` must outlive this. `points` counts along one axis; 0 takes the degree plus 2.
  FunctionSource(const Function& function, std::span<const spline::Axis> axes, int points = 0);

  std::size_t channels() const override { return 1; }
  Stencil stencil(int axis, int level, std::int64_t lo, std::int64_t hi,
                  std::span<const double> combinations) const override;
  void read(int level, const spline::IndexBox& box, std::size_t channel, double offset, double* out,
            std::size_t stride) const override;

  /// Throws Status::bad_data, naming the point, if the value is not finite.
  double value_at(const std::array<double, 3>& point) const;

 private:
  const Function& function_;
  std::vector<spline::Axis> axes_;
  std::vector<int> points_;
};

}  // namespace thb::project
