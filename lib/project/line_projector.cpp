#include "project/line_projector.hpp"

#include <cmath>

#include "base/memo.hpp"
#include "project/legendre.hpp"
#include "project/wide.hpp"

namespace thb::project {
namespace {

using spline::LineMatrix;
using spline::LineSpace;
using spline::Row;

// The elements of one octave.
struct Octave {
  const LineSpace& space;
  int octave;

  double breakpoint(std::int64_t i) const { return space.knot(octave, i + space.degree); }

  WideElement element_of(std::size_t function) const {
    return wide_element(space.degree, static_cast<std::int64_t>(space.breaks(octave)) + 1,
                        static_cast<std::int64_t>(function));
  }

  std::vector<double> widths(const WideElement& element) const {
    std::vector<double> result;
    for (auto e = element.lo; e < element.hi; ++e) {
      result.push_back(breakpoint(e + 1) - breakpoint(e));
    }
    return result;
  }

  // Further from the ends, a wide element meets only evenly spaced knots, also of the finer octave.
  std::size_t uneven_rows() const { return space.degree + space.degree / 2 + kWideMargin + 2; }
};

// The Legendre coefficients on an element, each as a combination of the finer octave's B-splines.
std::vector<Row> moments_of(const Octave& coarse, std::int64_t element) {
  const LineSpace& space = coarse.space;
  const Octave fine{space, coarse.octave - 1};
  const Quadrature& rule = gauss_rule(space.degree + 1);
  const double start = coarse.breakpoint(element);
  const double end = coarse.breakpoint(element + 1);
  std::vector<Row> moments(space.degree + 1);
  for (auto child = static_cast<std::int64_t>(space.element_at(fine.octave, start));
       fine.breakpoint(child) < end; ++child) {
    const double left = fine.breakpoint(child);
    const double width = fine.breakpoint(child + 1) - left;
    spline::LocalKnots knots = {};
    for (int i = 0; i < 2 * space.degree; ++i) {
      knots[i] = (space.knot(fine.octave, child + 1 + i) - left) / width;
    }
    for (std::size_t q = 0; q < rule.points.size(); ++q) {
      const spline::Values splines = spline::bspline_values(space.degree, knots, rule.points[q]);
      const spline::Values legendre =
          legendre_values((left - start + width * rule.points[q]) / (end - start));
      for (std::size_t k = 0; k < moments.size(); ++k) {
        moments[k].add(rule.weights[q] * width / (end - start) * legendre[k],
                       {static_cast<std::size_t>(child), moments.size(), splines.data()});
      }
    }
  }
  return moments;
}

LineMatrix from_finer_octave(const Octave& to) {
  std::map<std::int64_t, std::vector<Row>> moments;
  const auto row = [&](const LineMatrix&, std::size_t j) {
    const WideElement element = to.element_of(j);
    const auto pattern =
        PatternCache::shared().find(wide_window(to.space.degree, to.widths(element)));
    const double* weight = pattern->row(j - element.lo).data();
    Row sum;
    for (auto e = element.lo; e < element.hi; ++e) {
      std::vector<Row>& own = moments[e];
      if (own.empty()) own = moments_of(to, e);
      for (const Row& moment : own) sum.add(*weight++, moment.view());
    }
    return sum;
  };
  return {to.space.size(to.octave), to.space.size(to.octave - 1), {1, 2, to.uneven_rows()}, row};
}

}  // namespace

std::shared_ptr<const std::vector<LineMatrix>> line_projectors(const LineSpace& space) {
  static Memo<LineSpace, std::vector<LineMatrix>> memo;
  return memo.get(space, [&] {
    std::vector<LineMatrix> projectors(space.coarsest());
    for (int octave = 0; octave < space.coarsest(); ++octave) {
      projectors[octave] = from_finer_octave({space, octave + 1});
    }
    return projectors;
  });
}

}  // namespace thb::project
