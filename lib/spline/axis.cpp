#include "spline/axis.hpp"

#include <thb/thb.hpp>

#include <cmath>

namespace thb::spline {
namespace {

// Narrower elements would have a width of zero after kMaxLevels bisections.
constexpr double kMinWidth = 1e-280;

double parts_of(int level) {
  return static_cast<double>(std::int64_t{1} << level);
}

}  // namespace

Axis::Axis(int degree, double lo, double hi, std::int64_t elements)
    : degree_(degree), elements_(elements), lo_(lo), hi_(hi), origin_(lo) {
  if (degree < 1 || degree > kMaxDegree) {
    throw Error(Status::invalid_argument,
                "the degree must be 1 to 5, not " + std::to_string(degree));
  }
  if (elements < 1 || elements > kMaxAxisElements) {
    throw Error(Status::invalid_argument, "an axis needs 1 to 2^48 elements");
  }
  if (!std::isfinite(hi - lo) || !((hi - lo) / static_cast<double>(elements) >= kMinWidth)) {
    throw Error(Status::invalid_argument,
                "each axis of the domain must be finite and end after it begins");
  }
  density_ = static_cast<double>(elements) / (hi - lo);
}

Axis::Axis(int degree, std::vector<double> breakpoints)
    : Axis(degree, breakpoints.empty() ? 0 : breakpoints.front(),
           breakpoints.empty() ? 0 : breakpoints.back(), std::ssize(breakpoints) - 1) {
  bool even = true;
  for (std::int64_t i = 1; i <= elements_; ++i) {
    if (!(breakpoints[i] - breakpoints[i - 1] >= std::max(kMinWidth, (hi_ - lo_) * 1e-30))) {
      throw Error(Status::invalid_argument,
                  "breakpoints must increase, but number " + std::to_string(i) + " does not");
    }
    even = even && breakpoints[i] == breakpoint(0, i);
  }
  if (!even) breakpoints_ = std::move(breakpoints);
}

Axis Axis::clipped(int degree, std::int64_t samples, int depth) {
  if (samples < 2 || depth < 0 || depth >= kMaxLevels) {
    throw Error(Status::invalid_argument, "a clipped axis needs two samples and 1 to 40 levels");
  }
  const bool between_samples = degree % 2 == 0;
  Axis axis(degree, 0, static_cast<double>(samples - 1), between_samples ? samples : samples - 1);
  axis.origin_ = between_samples ? -0.5 : 0;
  axis.depth_ = depth;
  axis.last_finest_ = axis.elements_ - 1;
  axis.elements_ = axis.elements(0);
  axis.density_ = 1 / parts_of(depth);
  return axis;
}

int Axis::max_levels() const {
  if (clipped()) return depth_ + 1;
  int levels = kMaxLevels;
  while (elements_ > kMaxAxisElements >> (levels - 1)) --levels;
  return levels;
}

double Axis::breakpoint(int level, std::int64_t index) const {
  if (clipped()) {
    return std::clamp(origin_ + static_cast<double>(index) * parts_of(depth_ - level), lo_, hi_);
  }
  return index >= elements(level) ? hi_ : point(level, index, 0);
}

double Axis::width(int level, std::int64_t element) const {
  if (degree_ == 0) return 1;
  if (clipped()) return breakpoint(level, element + 1) - breakpoint(level, element);
  if (uniform()) return (hi_ - lo_) / static_cast<double>(elements(level));
  const std::int64_t root = element >> level;
  return (breakpoints_[root + 1] - breakpoints_[root]) / parts_of(level);
}

double Axis::share(int level, std::int64_t lo, std::int64_t hi) const {
  if (uniform()) return static_cast<double>(hi - lo) / static_cast<double>(elements(level));
  double length = 0;
  for (std::int64_t element = lo; element < hi; ++element) length += width(level, element);
  return length / (hi_ - lo_);
}

double Axis::point(int level, std::int64_t element, double t) const {
  if (clipped()) return std::min(breakpoint(level, element) + t * width(level, element), hi_);
  if (uniform()) {
    const double part = (static_cast<double>(element) + t) / static_cast<double>(elements(level));
    return part >= 1 ? hi_ : std::min(lo_ + (hi_ - lo_) * part, hi_);
  }
  const std::int64_t root = element >> level;
  const double offset = static_cast<double>(element - (root << level)) + t;
  return std::min(breakpoints_[root] + offset * width(level, element), hi_);
}

Position Axis::search(double x) const {
  // Knots of an interpolating spline are nearly even, so a guess usually saves the search.
  std::int64_t element = std::min(static_cast<std::int64_t>((x - lo_) * density_), elements_ - 1);
  if (x < breakpoints_[element]) {
    --element;
  } else if (x >= breakpoints_[element + 1] && element + 1 < elements_) {
    ++element;
  }
  if (x < breakpoints_[element] || x >= breakpoints_[element + 1]) {
    element = std::upper_bound(breakpoints_.begin(), breakpoints_.end() - 1, x) -
              breakpoints_.begin() - 1;
  }
  const double start = breakpoints_[element];
  return {element, (x - start) / (breakpoints_[element + 1] - start)};
}

Position Axis::clip(const Position& at, int level) const {
  const double x = origin_ + (static_cast<double>(at.element) + at.t) * parts_of(depth_ - level);
  const std::int64_t element = std::min(at.element, elements(level) - 1);
  return {element, std::clamp((x - breakpoint(level, element)) / width(level, element), 0.0, 1.0)};
}

LocalKnots Axis::local_knots(int level, std::int64_t element) const {
  LocalKnots knots = {};
  const int p = degree_;
  if (clipped()) {
    const double start = breakpoint(level, element);
    const double length = width(level, element);
    for (int i = 0; i < 2 * p; ++i) {
      knots[i] = (breakpoint(level, element + i + 1 - p) - start) / length;
    }
    return knots;
  }
  const std::int64_t count = elements(level);
  const auto relative_width = [&](std::int64_t other) {
    if (other < 0 || other >= count) return 0.0;
    return uniform() ? 1.0 : width(0, other >> level) / width(0, element >> level);
  };
  knots[p] = 1;
  for (int i = 1; i < p; ++i) {
    knots[p + i] = knots[p + i - 1] + relative_width(element + i);
    knots[p - 1 - i] = knots[p - i] - relative_width(element - i);
  }
  return knots;
}

Subdivision Axis::subdivision(int level, std::int64_t function) const {
  const int p = degree_;
  if (p == 0) return {0, 1, {1}};
  const std::int64_t parent = std::max<std::int64_t>(function - p, 0) / 2;
  const LocalKnots knots = local_knots(level - 1, parent);
  const Values weights = blossom(p, knots.data(), p, [&](int d) {
    const std::int64_t fine = std::clamp<std::int64_t>(function - p + d, 0, elements(level));
    if (clipped()) {
      return (breakpoint(level, fine) - breakpoint(level - 1, parent)) / width(level - 1, parent);
    }
    const std::int64_t i = p - 1 + fine / 2 - parent;
    return fine % 2 == 0 ? knots[i] : (knots[i] + knots[i + 1]) / 2;
  });
  return trimmed(p, parent, weights);
}

Subdivision trimmed(int degree, std::int64_t element, const Values& weights) {
  int begin = 0;
  int end = degree + 1;
  while (begin < degree && weights[begin] == 0) ++begin;
  while (end > begin + 1 && weights[end - 1] == 0) --end;
  Subdivision result{element + begin, end - begin};
  std::copy(weights.begin() + begin, weights.begin() + end, result.weights.begin());
  return result;
}

Values bspline_values(int degree, const LocalKnots& knots, double t) {
  return with_degree(degree,
                     [&](auto p) { return blossom(p, knots.data(), p, [t](int) { return t; }); });
}

Values bspline_derivatives(int degree, const LocalKnots& knots, double t, int order) {
  if (order > degree) return {};
  return with_degree(degree, [&](auto p) {
    Values values = {1};
    for (int d = 1; d <= p; ++d) {
      const bool differentiate = d > p - order;
      double carry = 0;
      for (int i = 0; i < d; ++i) {
        const double left = knots[p - d + i];
        const double right = knots[p + i];
        const double share = values[i] / (right - left);
        values[i] = carry + (differentiate ? -d : right - t) * share;
        carry = (differentiate ? d : t - left) * share;
      }
      values[d] = carry;
    }
    return values;
  });
}

}  // namespace thb::spline
