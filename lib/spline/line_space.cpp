// Knot insertion follows Cohen, Lyche and Riesenfeld's Oslo algorithm (1980).
#include "spline/line_space.hpp"

#include <algorithm>

#include "base/memo.hpp"

namespace thb::spline {
namespace {

double knot_offset(int degree) {
  return degree % 2 == 0 ? 0.5 : 0.0;
}

/// The blossoms of an element's B-splines, with argument(r) for r = 1 to the degree.
template <class Argument>
Row blossom(const LineSpace& space, int octave, std::size_t element, Argument&& argument) {
  const std::size_t p = space.degree;
  Row row{element, std::vector<double>(p + 1)};
  row.weight[0] = 1;
  for (std::size_t r = 1; r <= p; ++r) {
    const double x = argument(r);
    double carried = 0;
    for (std::size_t j = 0; j < r; ++j) {
      const double left = space.knot(octave, element + p + 1 + j - r);
      const double right = space.knot(octave, element + p + 1 + j);
      const double share = row.weight[j] / (right - left);
      row.weight[j] = carried + (right - x) * share;
      carried = (x - left) * share;
    }
    row.weight[r] = carried;
  }
  return row;
}

}  // namespace

std::size_t LineSpace::first_break(int octave) const {
  return (skipped() >> octave) + 1;
}

double LineSpace::knot(int octave, std::size_t i) const {
  if (i <= static_cast<std::size_t>(degree)) return 0;
  if (i >= size(octave)) return static_cast<double>(samples - 1);
  return static_cast<double>((first_break(octave) + i - degree - 1) << octave) -
         knot_offset(degree);
}

Row LineSpace::values(int octave, std::size_t element, double x) const {
  return blossom(*this, octave, element, [x](std::size_t) { return x; });
}

std::size_t LineSpace::element_at(int octave, double x) const {
  const auto passed = (static_cast<std::size_t>(x + knot_offset(degree)) >> octave) + 1;
  const std::size_t first = first_break(octave);
  return std::min(std::max(passed, first) - first, breaks(octave));
}

std::shared_ptr<const LineOperators> line_operators(const LineSpace& space) {
  static Memo<LineSpace, LineOperators> memo;
  return memo.get(space, [&] {
    LineOperators operators;
    for (int octave = 0; octave <= LineOperators::kCoarsestSampled; ++octave) {
      const auto row = [&](const LineMatrix&, std::size_t i) {
        const auto x = static_cast<double>(i);
        return space.values(octave, space.element_at(octave, x), x);
      };
      const std::size_t spacing = std::size_t{1} << octave;
      operators.sampling[octave] = {
          space.samples,
          space.size(octave),
          {spacing, 1, std::max(Repeat{}.edge, (space.degree + 3) * spacing)},
          row};
    }
    operators.interpolation = factorised(operators.sampling[0]);
    for (int octave = 0; octave <= space.coarsest(); ++octave) {
      const auto row = [&](const LineMatrix&, std::size_t i) {
        return blossom(space, octave + 1, space.element_at(octave + 1, space.knot(octave, i)),
                       [&](std::size_t r) { return space.knot(octave, i + r); });
      };
      operators.subdivisions.emplace_back(space.size(octave), space.size(octave + 1), Repeat{2, 1},
                                          row);
    }
    return operators;
  });
}

GridSpace GridSpace::of(const Extent& samples, const std::array<int, 3>& degree) {
  GridSpace space;
  for (int a = 0; a < 3; ++a) {
    space.line[a] = {samples[a],
                     static_cast<int>(std::min<std::size_t>(degree[a], samples[a] - 1))};
  }
  return space;
}

int GridSpace::dimensions() const {
  return static_cast<int>(std::ranges::count_if(line, [](auto axis) { return axis.samples > 1; }));
}

}  // namespace thb::spline
