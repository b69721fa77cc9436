// A THB-spline, and its values at points.
#pragma once

#include "spline/basis.hpp"

namespace thb::spline {

/// A spline with one or more channels.
struct Function {
  Basis basis;
  std::size_t channels = 1;
  std::vector<double> levels = {};  ///< The level coefficients, [channels][slots].

  std::span<const double> channel(std::size_t c) const {
    return std::span(levels).subspan(c * basis.slots(), basis.slots());
  }
};

/// `coefficients` is [channels][dofs].
Function make_function(Basis basis, std::span<const double> coefficients);

/// The THB coefficients, [channels][dofs].
std::vector<double> coefficients_of(const Function& function);

/// The active element at a point of the domain, and the point's share of it along each axis.
struct Location {
  int level = 0;
  Index element = {};
  std::array<double, 3> t = {};
};

Location locate(const Mesh& mesh, std::span<const double> point);

/// The basis functions that do not vanish on the element at a point, and their values there.
struct BasisValues {
  std::vector<std::size_t> dofs;
  std::vector<double> values;
  std::vector<double> gradients = {};  ///< [dofs][d], if `derivatives` is 1 or 2.
  std::vector<double> hessians = {};   ///< [dofs][d][d], if it is 2.
};

BasisValues basis_values(const Basis& basis, std::span<const double> point,
                         BasisKind kind = BasisKind::truncated, int derivatives = 0);

/// Evaluates a function, which must outlive it, at many points. Any number of threads may use it.
class Evaluator {
 public:
  explicit Evaluator(const Function& function);

  /// The layouts are those of Spline::evaluate. Every point must lie in the domain.
  void evaluate(std::span<const double> points, std::span<double> values,
                std::span<double> gradients = {}, std::span<double> hessians = {}) const;

 private:
  using Rows = std::array<std::uint32_t, (kMaxDegree + 1) * (kMaxDegree + 1)>;

  template <int kDimensions>
  const std::uint32_t* find(const double* point, Location& where, Rows& scratch) const;
  template <int kDimensions, int kDegree, int kOrder>
  void evaluate_up_to(std::span<const double> points, std::span<double> values,
                      std::span<double> gradients, std::span<double> hessians) const;

  const Function& function_;
  // The elements as a tree in one array, level 0 first; empty if there is only that level. A
  // positive entry is the first of 2^n children, and any other is minus a position in rows_.
  std::vector<std::int64_t> nodes_;
  std::vector<std::uint32_t> rows_;  // SlotFinder::rows of each active element past level 0.
};

}  // namespace thb::spline
