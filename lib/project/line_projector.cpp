#include "project/line_projector.hpp"

#include <cmath>

#include "base/memo.hpp"
#include "project/legendre.hpp"
#include "project/pseudo_inverse.hpp"

namespace thb::project {
namespace {

using spline::LineMatrix;
using spline::LineSpace;
using spline::Row;

/// The local L2 projection on one p-box. Row j gives the coefficient of the box's coarse B-spline
/// j from its fine coefficients, already multiplied by that B-spline's share of the averaging.
using BoxProjection = std::vector<Row>;

/// The pseudo-inverses, by pattern: the knots that act on a box, moved to 0 and scaled to its
/// level.
Memo<std::vector<double>, BoxProjection> patterns;

class ScaleProjector {
 public:
  ScaleProjector(const LineSpace& space, int scale) : space_(space), scale_(scale) {}

  /// The weighted average of the local projections on the boxes under coarse B-spline i.
  Row row(std::size_t i) {
    const std::size_t p = space_.degree;
    const std::size_t last = std::min(i, space_.breaks(scale_ + 1));
    Row sum;
    for (std::size_t box = (std::max(i, p) - p) / p; box <= last / p; ++box) {
      auto& local = boxes_[box];
      if (!local) local = patterns.get(pattern(box), [&] { return solve(box); });
      auto stretch = (*local)[i - box * p].view();
      stretch.first += fine_elements(box).begin;
      sum.add(1, stretch);
    }
    return sum;
  }

 private:
  Range coarse_elements(std::size_t box) const {
    const std::size_t p = space_.degree;
    return {box * p, std::min(box * p + p, space_.breaks(scale_ + 1) + 1)};
  }

  Range fine_elements(std::size_t box) const {
    const Range coarse = coarse_elements(box);
    const auto edge = [&](std::size_t e) { return space_.knot(scale_ + 1, e + space_.degree); };
    return {space_.element_at(scale_, edge(coarse.begin)),
            space_.element_at(scale_, edge(coarse.end) - 0.25) + 1};
  }

  std::vector<double> pattern(std::size_t box) const {
    const std::size_t p = space_.degree;
    const double origin = space_.knot(scale_ + 1, box * p + p);
    std::vector<double> key = {static_cast<double>(p)};
    for (const int scale : {scale_ + 1, scale_}) {
      const Range elements = scale == scale_ ? fine_elements(box) : coarse_elements(box);
      key.push_back(static_cast<double>(length(elements)));
      for (std::size_t i = elements.begin; i <= elements.end + 2 * p; ++i) {
        key.push_back(std::ldexp(space_.knot(scale, i) - origin, -scale_));
      }
    }
    return key;
  }

  BoxProjection solve(std::size_t box) const {
    const std::size_t p = space_.degree;
    const Range coarse = coarse_elements(box);
    const Range fine = fine_elements(box);
    const std::size_t unknowns = length(coarse) + p;

    // Values at Gauss points, scaled by the roots of the weights, are coordinates in an orthonormal
    // basis of each element's polynomials.
    const auto& rule = gauss_rule(space_.degree + 1);
    std::vector<double> system;
    std::vector<double> roots;
    std::vector<Row> fine_values;
    std::vector<double> integral(unknowns);
    for (std::size_t e = fine.begin; e < fine.end; ++e) {
      const double left = space_.knot(scale_, e + p);
      const double width = space_.knot(scale_, e + p + 1) - left;
      const std::size_t parent = space_.element_at(scale_ + 1, left);
      for (std::size_t g = 0; g <= p; ++g) {
        const double x = left + width * rule.points[g];
        const double weight = width * rule.weights[g];
        const Row values = space_.values(scale_ + 1, parent, x);
        roots.push_back(std::sqrt(weight));
        for (std::size_t j = 0; j < unknowns; ++j) {
          const double value = values.view().at(coarse.begin + j);
          system.push_back(roots.back() * value);
          integral[j] += weight * value;
        }
        fine_values.push_back(space_.values(scale_, e, x));
        fine_values.back().first -= fine.begin;
      }
    }
    const auto inverse = pseudo_inverse(system, roots.size(), unknowns);

    BoxProjection local(unknowns);
    for (std::size_t j = 0; j < unknowns; ++j) {
      const std::size_t i = coarse.begin + j;
      const double support = space_.knot(scale_ + 1, i + p + 1) - space_.knot(scale_ + 1, i);
      const double share = integral[j] * static_cast<double>(p + 1) / support;
      for (std::size_t r = 0; r < roots.size(); ++r) {
        local[j].add(share * inverse[j * roots.size() + r] * roots[r], fine_values[r].view());
      }
    }
    return local;
  }

  const LineSpace& space_;
  int scale_;
  std::map<std::size_t, std::shared_ptr<const BoxProjection>> boxes_;
};

}  // namespace

std::shared_ptr<const std::vector<LineMatrix>> line_projectors(const LineSpace& space) {
  static Memo<LineSpace, std::vector<LineMatrix>> memo;
  return memo.get(space, [&] {
    const std::size_t p = space.degree;
    std::vector<LineMatrix> projectors;
    for (int scale = 0; scale <= space.coarsest(); ++scale) {
      ScaleProjector projector(space, scale);
      projectors.emplace_back(space.size(scale + 1), space.size(scale), spline::Repeat{p, 2 * p},
                              [&](const LineMatrix&, std::size_t i) { return projector.row(i); });
    }
    return projectors;
  });
}

}  // namespace thb::project
