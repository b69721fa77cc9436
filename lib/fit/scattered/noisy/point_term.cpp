#include "fit/scattered/noisy/point_term.hpp"

#include "spline/multiply.hpp"

namespace thb::fitting::noisy {
namespace {

using spline::Index;

constexpr std::size_t kChunk = 32;  // Points whose B-splines are held at a time.
constexpr std::size_t kLeastInStrip = 1024;
constexpr std::size_t kMostFactors = std::size_t{spline::kMaxDegree + 1} * (spline::kMaxDegree + 2);

class ElementSplines {
 public:
  ElementSplines(const spline::Mesh& mesh, int level, const Index& element)
      : mesh_(mesh), element_(element), parts_(static_cast<double>(std::int64_t{1} << level)) {
    for (int a = 0; a < mesh.dimensions(); ++a) {
      knots_[a] = mesh.axis(a).local_knots(level, element[a]);
    }
  }

  // Writes the B-splines along x, then the factor of each line.
  void write(const Place& place, double* out) const {
    std::array<spline::Values, 3> along = {{{1}, {1}, {1}}};
    const Index p = mesh_.degrees();
    for (int a = 0; a < mesh_.dimensions(); ++a) {
      const double t = place[a] * parts_ - static_cast<double>(element_[a]);
      along[a] = spline::bspline_values(static_cast<int>(p[a]), knots_[a], t);
    }
    for (int i = 0; i <= p[0]; ++i) *out++ = along[0][i];
    for (int k = 0; k <= p[2]; ++k) {
      for (int j = 0; j <= p[1]; ++j) *out++ = along[2][k] * along[1][j];
    }
  }

 private:
  const spline::Mesh& mesh_;
  Index element_;
  double parts_;
  std::array<spline::LocalKnots, 3> knots_ = {};
};

// The B-splines at one point.
template <int kLength>
struct Row {
  const double* splines;
  std::span<const std::uint32_t> lines;

  double value(const Coefficients& x, std::size_t lane) const {
    double total = 0;
    for (std::size_t line = 0; line < lines.size(); ++line) {
      const Lanes* from = &x[lines[line]];
      double sum = splines[0] * from[0][lane];
      for (int i = 1; i < kLength; ++i) sum += splines[i] * from[i][lane];
      total += splines[kLength + line] * sum;
    }
    return total;
  }

  // Calls add(slot, term) for the terms of `factor` times the row.
  template <class Add>
  void spread(double factor, const Add& add) const {
    std::array<double, kLength> along;
    for (int i = 0; i < kLength; ++i) along[i] = factor * splines[i];
    for (std::size_t line = 0; line < lines.size(); ++line) {
      const double across = splines[kLength + line];
      for (int i = 0; i < kLength; ++i) add(std::size_t{lines[line]} + i, across * along[i]);
    }
  }
};

}  // namespace

PointTerm::PointTerm(const Hierarchy& hierarchy, const Observations& observations)
    : hierarchy_(hierarchy),
      observations_(observations),
      weights_(observations.size()),
      splines_(observations.size() * (hierarchy.length() + hierarchy.lines())),
      matrices_(hierarchy),
      loads_(hierarchy.coefficient_count()) {
  points_.reserve(observations.size());
  std::vector<Group> groups;
  for (int number = 0; number < hierarchy.mesh().levels(); ++number) {
    const Level& level = hierarchy.levels()[number];
    for (std::size_t e = 0; e < level.elements.size(); ++e) {
      const Element& element = level.elements[e];
      if (!element.active || element.count() == 0) continue;
      groups.push_back({number, element.index, {points_.size(), points_.size() + element.count()}});
      for (std::uint32_t i = element.points[0]; i < element.points[1]; ++i) {
        points_.push_back({observations.values[i], 0, lines_.size(), i, observations.folds[i]});
      }
      for (std::size_t j = 0; j < hierarchy.lines(); ++j) {
        lines_.push_back(level.first + level.lines[e * hierarchy.lines() + j]);
      }
    }
  }
  for_each_piece(points_.size(), hierarchy.threads(),
                 [&](std::size_t, Range piece) { write_splines(groups, piece); });
  const auto slots_of = [&](std::size_t i) -> Range {
    const std::size_t first = points_[i].lines;
    return {lines_[first], lines_[first + hierarchy.lines() - 1] + hierarchy.length()};
  };
  strips_ = Strips(points_.size(), kLeastInStrip, slots_of, hierarchy.threads());
}

void PointTerm::write_splines(std::span<const Group> groups, Range points) {
  const std::size_t size = hierarchy_.length() + hierarchy_.lines();
  for (const Group& group : groups) {
    const Range own = intersect(group.points, points);
    if (length(own) == 0) continue;
    const ElementSplines splines(hierarchy_.mesh(), group.level, group.element);
    for (std::size_t i = own.begin; i < own.end; ++i) {
      splines.write(observations_.places[points_[i].observation], &splines_[i * size]);
    }
  }
}

// Calls visit(point, row, the number of its strip). Two calls at a time never share a slot.
template <class Visitor>
void PointTerm::for_each_point(const Visitor& visit) const {
  const std::size_t lines = hierarchy_.lines();
  strips_.each([&](const Strip& strip) {
    spline::with_degree(hierarchy_.mesh().axis(0).degree(), [&](auto p) {
      for (std::size_t i = strip.items.begin; i < strip.items.end; ++i) {
        const Point& point = points_[i];
        const Row<p + 1> row{&splines_[i * (p + 1 + lines)], {&lines_[point.lines], lines}};
        visit(point, row, strip.number);
      }
    });
  });
}

void PointTerm::weigh(std::span<const double> weights) {
  for (int number = matrices_.coarsest(); number < hierarchy_.mesh().levels(); ++number) {
    hierarchy_.levels()[number].element_strips.each(
        [&](const Strip& strip) { add_products(number, strip.items, weights); });
  }
  weights_.assign(weights.begin(), weights.end());
  for (Point& point : points_) {
    const double precision = observations_.precisions[point.observation];
    point.weight = weights[point.observation] * precision * precision;
  }
  std::ranges::fill(loads_, 0);
  for_each_point([&](const Point& point, const auto& row, std::size_t) {
    row.spread(point.weight * point.value,
               [&](std::size_t slot, double term) { loads_[slot] += term; });
  });
}

void PointTerm::add_products(int number, Range elements, std::span<const double> weights) {
  const std::size_t size = hierarchy_.splines();
  const std::size_t length = hierarchy_.length();
  const std::size_t stride = spline::padded(size);
  std::vector<double> plain(kChunk * stride), weighted(kChunk * stride), products(size * stride);
  std::array<double, kMostFactors> factors = {};
  for (std::size_t e = elements.begin; e < elements.end; ++e) {
    const Element& element = hierarchy_.levels()[number].elements[e];
    auto [i, end] = element.points;
    while (i < end && weights[i] == weights_[i]) ++i;
    if (i == end) continue;
    const ElementSplines splines(hierarchy_.mesh(), number, element.index);
    while (i < end) {
      std::size_t held = 0;
      for (; i < end && held < kChunk; ++i) {
        const double precision = observations_.precisions[i];
        const double change = (weights[i] - weights_[i]) * precision * precision;
        if (change == 0) continue;
        splines.write(observations_.places[i], factors.data());
        for (std::size_t line = 0, at = held++ * stride; line < hierarchy_.lines(); ++line) {
          for (std::size_t x = 0; x < length; ++x, ++at) {
            plain[at] = factors[length + line] * factors[x];
            weighted[at] = change * plain[at];
          }
        }
      }
      spline::multiply_in_order(
          {weighted.data(), 1, stride, plain.data(), products.data(), size, held, stride});
      matrices_.add(number, e, products.data(), stride, 1);
    }
  }
}

Lanes PointTerm::leave_out(const Coefficients& x, Coefficients& product, bool with_loads) const {
  Shares squares = {};
  for_each_point([&](const Point& point, const auto& row, std::size_t strip) {
    const std::size_t fold = point.fold;
    const double value = row.value(x, fold) - (with_loads ? point.value : 0);
    squares[strip][fold] += point.weight * value * value;
    row.spread(point.weight * value,
               [&](std::size_t slot, double term) { product[slot][fold] -= term; });
  });
  return total(squares);
}

Residuals PointTerm::residuals(const Coefficients& x) const {
  Residuals result{std::vector<double>(points_.size()), std::vector<double>(points_.size())};
  for_each_point([&](const Point& point, const auto& row, std::size_t) {
    const double scale = observations_.scales[point.observation];
    result.seen[point.observation] = scale * (point.value - row.value(x, kWhole));
    result.unseen[point.observation] = scale * (point.value - row.value(x, point.fold));
  });
  return result;
}

std::vector<double> PointTerm::variances(const Coefficients& x) const {
  std::vector<double> result(points_.size());
  for_each_point([&](const Point& point, const auto& row, std::size_t) {
    Lanes values = {};
    row.spread(observations_.scales[point.observation], [&](std::size_t slot, double spline) {
      for (std::size_t lane = 0; lane <= kWhole; ++lane) values[lane] += spline * x[slot][lane];
    });
    for (std::size_t fold = 0; fold < kFolds; ++fold) {
      const double change = fold == point.fold ? 0 : values[fold] - values[kWhole];
      result[point.observation] += change * change;
    }
  });
  return result;
}

}  // namespace thb::fitting::noisy
