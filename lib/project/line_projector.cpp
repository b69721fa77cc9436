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

/// The local L2 projection on one p-box, by B-spline of the box.
struct BoxProjection {
  std::vector<Row> coefficient;  ///< From the box's inputs.
  std::vector<double> integral;  ///< Over the box.
};

/// The pseudo-inverses, by pattern: the knots that act on a box, moved to 0 and scaled to its
/// level.
Memo<std::vector<double>, BoxProjection> patterns;

/// Projects onto `scale`, from the samples or else from the spline of the next finer scale.
class ScaleProjector {
 public:
  ScaleProjector(const LineSpace& space, int scale, bool from_samples)
      : space_(space),
        p_(space.degree),
        scale_(scale),
        from_samples_(from_samples),
        elements_(space.breaks(scale) + 1) {
    // A box clipped by the end may hold too few samples, so it joins the one before.
    boxes_ =
        from_samples ? std::max<std::size_t>((elements_ - 1) / p_, 1) : ceil_div(elements_, p_);
  }

  LineMatrix matrix() {
    const std::size_t inputs = from_samples_ ? space_.samples : space_.size(scale_ - 1);
    return {space_.size(scale_),
            inputs,
            {p_, p_ << (from_samples_ ? scale_ : 1)},
            [&](const LineMatrix&, std::size_t i) { return row(i); }};
  }

 private:
  /// The average of the local projections under B-spline i, weighted by its integrals.
  Row row(std::size_t i) {
    const auto box_of = [&](std::size_t element) { return std::min(element / p_, boxes_ - 1); };
    Row sum;
    double total = 0;
    for (std::size_t box = box_of(std::max(i, p_) - p_); box <= box_of(i); ++box) {
      auto& local = solved_[box];
      if (!local) local = patterns.get(pattern(box), [&] { return solve(box); });
      auto stretch = local->coefficient[i - box * p_].view();
      stretch.first += inputs(box).begin;
      sum.add(local->integral[i - box * p_], stretch);
      total += local->integral[i - box * p_];
    }
    for (double& weight : sum.weight) weight /= total;
    return sum;
  }

  Range elements(std::size_t box) const {
    return {box * p_, box + 1 < boxes_ ? box * p_ + p_ : elements_};
  }

  /// The samples in a box, or its finer elements.
  Range inputs(std::size_t box) const {
    const double left = space_.knot(scale_, elements(box).begin + p_);
    const double right = space_.knot(scale_, elements(box).end + p_);
    if (from_samples_)
      return {static_cast<std::size_t>(std::ceil(left)), static_cast<std::size_t>(right) + 1};
    return {space_.element_at(scale_ - 1, left), space_.element_at(scale_ - 1, right - 0.25) + 1};
  }

  std::vector<double> pattern(std::size_t box) const {
    const double origin = space_.knot(scale_, box * p_ + p_);
    std::vector<double> key = {static_cast<double>(p_),
                               from_samples_ ? scale_ + origin - std::floor(origin) : 0};
    const auto add = [&](int scale, Range some) {
      key.push_back(static_cast<double>(length(some)));
      for (std::size_t i = some.begin; i <= some.end + 2 * p_; ++i)
        key.push_back(std::ldexp(space_.knot(scale, i) - origin, -scale_));
    };
    add(scale_, elements(box));
    if (!from_samples_) add(scale_ - 1, inputs(box));
    return key;
  }

  BoxProjection solve(std::size_t box) const {
    const std::size_t unknowns = length(elements(box)) + p_;
    BoxProjection local{std::vector<Row>(unknowns), std::vector<double>(unknowns)};

    // Values at Gauss points, scaled by the roots of the weights, are coordinates in an orthonormal
    // basis of each element's polynomials.
    std::vector<double> system;
    std::vector<Row> observed;
    const auto observe = [&](double x, double weight, const Row& value) {
      const Row values = space_.values(scale_, space_.element_at(scale_, x), x);
      for (std::size_t j = 0; j < unknowns; ++j) {
        system.push_back(std::sqrt(weight) * values.view().at(box * p_ + j));
        local.integral[j] += weight * values.view().at(box * p_ + j);
      }
      observed.emplace_back().add(std::sqrt(weight), value.view());
      observed.back().first -= inputs(box).begin;
    };
    const auto& rule = gauss_rule(space_.degree + 1);
    for (std::size_t i = inputs(box).begin; i < inputs(box).end; ++i) {
      if (from_samples_) {
        observe(static_cast<double>(i), 1, {i, {1}});
        continue;
      }
      const double left = space_.knot(scale_ - 1, i + p_);
      const double width = space_.knot(scale_ - 1, i + p_ + 1) - left;
      for (std::size_t g = 0; g <= p_; ++g) {
        const double x = left + width * rule.points[g];
        observe(x, std::ldexp(width, -scale_) * rule.weights[g], space_.values(scale_ - 1, i, x));
      }
    }

    const auto inverse = pseudo_inverse(system, observed.size(), unknowns);
    for (std::size_t j = 0; j < unknowns; ++j) {
      for (std::size_t r = 0; r < observed.size(); ++r)
        local.coefficient[j].add(inverse[j * observed.size() + r], observed[r].view());
    }
    return local;
  }

  const LineSpace& space_;
  std::size_t p_;
  int scale_;
  bool from_samples_;
  std::size_t elements_;
  std::size_t boxes_;
  std::map<std::size_t, std::shared_ptr<const BoxProjection>> solved_;
};

}  // namespace

std::shared_ptr<const std::vector<LineMatrix>> line_projectors(const LineSpace& space) {
  static Memo<LineSpace, std::vector<LineMatrix>> memo;
  return memo.get(space, [&] {
    std::vector<LineMatrix> projectors(space.coarsest());
    for (int scale = 0; scale < space.coarsest(); ++scale)
      projectors[scale] = ScaleProjector(space, scale + 1, false).matrix();
    return projectors;
  });
}

std::shared_ptr<const LineMatrix> sample_projector(const LineSpace& space, int scale) {
  static Memo<std::pair<LineSpace, int>, LineMatrix> memo;
  return memo.get({space, scale}, [&] { return ScaleProjector(space, scale, true).matrix(); });
}

}  // namespace thb::project
