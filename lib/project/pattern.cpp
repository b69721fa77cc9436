#include "project/pattern.hpp"

#include <thb/thb.hpp>

#include <cmath>
#include <numeric>
#include <tuple>

#include "project/legendre.hpp"
#include "project/pseudo_inverse.hpp"
#include "spline/multiply.hpp"

namespace thb::project {
namespace {

using spline::Axis;
using spline::Index;
using spline::IndexBox;

struct Matrix {
  std::size_t rows;
  std::size_t columns;
  std::vector<double> entries = std::vector<double>(rows * columns);

  double& operator()(std::size_t i, std::size_t j) { return entries[i * columns + j]; }
  double operator()(std::size_t i, std::size_t j) const { return entries[i * columns + j]; }
};

Matrix operator*(const Matrix& a, const Matrix& b) {
  return {a.rows, b.columns, matrix_product(a.entries, b.entries, a.rows, a.columns, b.columns)};
}

Matrix kronecker(const Matrix& a, const Matrix& b) {
  Matrix c{a.rows * b.rows, a.columns * b.columns};
  double* entry = c.entries.data();
  for (std::size_t i = 0; i < c.rows; ++i) {
    for (std::size_t j = 0; j < a.columns; ++j) {
      for (std::size_t k = 0; k < b.columns; ++k) *entry++ = a(i / b.rows, j) * b(i % b.rows, k);
    }
  }
  return c;
}

// The left inverse of `a` that solves least squares, or nothing if its columns are dependent.
// B-splines that barely reach a box have tiny columns, so columns are scaled to length 1 first.
Matrix left_inverse(Matrix a) {
  std::vector<double> lengths(a.columns);
  for (std::size_t i = 0; i < a.rows; ++i) {
    for (std::size_t j = 0; j < a.columns; ++j) lengths[j] += a(i, j) * a(i, j);
  }
  for (double& length : lengths) length = std::sqrt(length);
  for (std::size_t i = 0; i < a.entries.size(); ++i) a.entries[i] /= lengths[i % a.columns];
  std::size_t rank = 0;
  Matrix inverse{a.columns, a.rows, pseudo_inverse(a.entries, a.rows, a.columns, &rank)};
  if (rank < a.columns) return {0, 0};
  for (std::size_t i = 0; i < inverse.entries.size(); ++i)
    inverse.entries[i] /= lengths[i / a.rows];
  return inverse;
}

// One Newton step on x a = 1, which takes the decomposition's error out of spline reproduction.
void sharpen(Matrix& x, const Matrix& a) {
  Matrix defect = x * a;
  for (std::size_t i = 0; i < defect.rows; ++i) defect(i, i) -= 1;
  const Matrix step = defect * x;
  for (std::size_t i = 0; i < x.entries.size(); ++i) x.entries[i] -= step.entries[i];
}

Matrix r_factor(Matrix a) {
  return {a.columns, a.columns, triangular_factor(std::move(a.entries), a.rows, a.columns)};
}

// Entry (i, j) of the result is entry(i, j).
template <class Entry>
Matrix matrix_of(std::size_t rows, std::size_t columns, const Entry& entry) {
  Matrix result{rows, columns};
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t j = 0; j < columns; ++j) result(i, j) = entry(i, j);
  }
  return result;
}

Axis axis_of(const Window& window) {
  if (window.degree == 0) return {};
  std::vector<double> breakpoints(window.widths.size() + 1);
  std::partial_sum(window.widths.begin(), window.widths.end(), breakpoints.begin() + 1);
  return {window.degree, std::move(breakpoints)};
}

// The B-splines of a window in Legendre polynomials that are orthonormal on a range of length 1.
struct Extraction {
  Matrix matrix;
  std::vector<double> root_widths = {};
  std::vector<double> integrals = std::vector<double>(matrix.columns);
};

Extraction legendre_extraction(const Window& window) {
  const int p = window.degree;
  const auto count = static_cast<std::size_t>(window.count);
  const Axis axis = axis_of(window);
  const Quadrature& rule = gauss_rule(p + 1);
  const double length = axis.share(window.level, window.lo, window.lo + window.count);
  Extraction result{{count * (p + 1), count + p}};
  for (std::int64_t e = 0; e < window.count; ++e) {
    const double width = axis.share(window.level, window.lo + e, window.lo + e + 1) / length;
    const spline::LocalKnots knots = axis.local_knots(window.level, window.lo + e);
    result.root_widths.push_back(std::sqrt(width));
    for (int q = 0; q <= p; ++q) {
      const spline::Values splines = spline::bspline_values(p, knots, rule.points[q]);
      const spline::Values legendre = legendre_values(rule.points[q]);
      for (int j = 0; j <= p; ++j) {
        const double term = rule.weights[q] * splines[j];
        result.integrals[e + j] += width * term;
        for (int k = 0; k <= p; ++k) {
          result.matrix(e * (p + 1) + k, e + j) += result.root_widths[e] * term * legendre[k];
        }
      }
    }
  }
  return result;
}

// The B-splines on a window's range, or on its parents.
std::int64_t function_count(const Window& window, bool parents) {
  const std::int64_t hi = window.lo + window.count;
  return (parents ? (hi + 1) / 2 - window.lo / 2 : window.count) + window.degree;
}

IndexBox functions_of(const std::array<Window, 3>& windows, bool parents) {
  IndexBox box;
  for (int a = 0; a < 3; ++a) box.hi[a] = function_count(windows[a], parents);
  return box;
}

Matrix subdivision_matrix(const Window& window) {
  const Axis axis = axis_of(window);
  Matrix matrix{static_cast<std::size_t>(function_count(window, false)),
                static_cast<std::size_t>(function_count(window, true))};
  for (std::size_t j = 0; j < matrix.rows; ++j) {
    const spline::Subdivision rule = axis.subdivision(1, window.lo + j);
    for (int k = 0; k < rule.count; ++k)
      matrix(j, rule.first - window.lo / 2 + k) = rule.weights[k];
  }
  return matrix;
}

// Column j is B-spline j of the parents after truncation.
Matrix truncated_parents(const BoxShape& shape) {
  Matrix matrix{1, 1, {1}};
  for (const Window& window : shape.windows) matrix = kronecker(subdivision_matrix(window), matrix);
  for (std::size_t i = 0; i < matrix.rows; ++i) {
    if (shape.passive[i] == 0) std::fill_n(&matrix(i, 0), matrix.columns, 0);
  }
  return matrix;
}

// New axis a is old axis order[a], reversed if bit a of `mirrored` is set.
struct Symmetry {
  std::array<int, 3> order = {0, 1, 2};
  int mirrored = 0;

  std::array<Window, 3> windows(const BoxShape& shape) const {
    std::array<Window, 3> result;
    for (int a = 0; a < 3; ++a) {
      Window& window = result[a] = shape.windows[order[a]];
      if ((mirrored >> a & 1) == 0) continue;
      std::reverse(window.widths.begin(), window.widths.end());
      window.lo = 2 * std::ssize(window.widths) - window.lo - window.count;
    }
    return result;
  }

  // The old number of each B-spline, in the new order.
  std::vector<std::uint32_t> numbers(const BoxShape& shape) const {
    std::vector<std::uint32_t> result;
    for (const bool parents : {false, true}) {
      const Index size = functions_of(shape.windows, parents).hi;
      const Index stride = {1, size[0], size[0] * size[1]};
      const std::size_t first = result.size();
      for_each(IndexBox{{}, {size[order[0]], size[order[1]], size[order[2]]}}, [&](const Index& i) {
        std::size_t number = first;
        for (int a = 0; a < 3; ++a) {
          number +=
              stride[order[a]] * ((mirrored >> a & 1) != 0 ? size[order[a]] - 1 - i[a] : i[a]);
        }
        result.push_back(static_cast<std::uint32_t>(number));
      });
    }
    return result;
  }
};

// The least of the images of `shape`. `numbers` leads from it back to `shape`.
BoxShape least_image(const BoxShape& shape, int dimensions, std::vector<std::uint32_t>& numbers) {
  BoxShape least = shape;
  Symmetry symmetry;
  numbers = symmetry.numbers(shape);
  do {
    for (symmetry.mirrored = 0; symmetry.mirrored < 1 << dimensions; ++symmetry.mirrored) {
      BoxShape image{symmetry.windows(shape)};
      if (std::lexicographical_compare(least.windows.begin(), least.windows.end(),
                                       image.windows.begin(), image.windows.end())) {
        continue;
      }
      std::vector<std::uint32_t> moved = symmetry.numbers(shape);
      for (std::size_t i = 0; i < shape.passive.size(); ++i) {
        image.passive.push_back(shape.passive[moved[i]]);
      }
      if (image < least) {
        least = std::move(image);
        numbers = std::move(moved);
      }
    }
  } while (std::next_permutation(symmetry.order.begin(), symmetry.order.begin() + dimensions));
  return least;
}

}  // namespace

bool Window::operator<(const Window& other) const {
  return std::tie(degree, level, lo, count, widths, splits) <
         std::tie(other.degree, other.level, other.lo, other.count, other.widths, other.splits);
}

bool BoxShape::operator<(const BoxShape& other) const {
  for (int a = 0; a < 3; ++a) {
    if (windows[a] != other.windows[a]) return windows[a] < other.windows[a];
  }
  return passive < other.passive;
}

Window make_window(const Axis& axis, int level, std::int64_t lo, std::int64_t hi,
                   bool with_parents) {
  const int p = axis.degree();
  if (p == 0) return {};
  const int up = with_parents ? 1 : 0;
  const std::int64_t first = std::max<std::int64_t>((lo >> up) - (p - 1), 0);
  const std::int64_t end = std::min(((hi + up) >> up) + (p - 1), axis.elements(level - up));
  Window window{p, {}, up, lo - (first << up), hi - lo};
  for (std::int64_t e = first; e < end; ++e) window.widths.push_back(axis.width(level - up, e));
  const double widest = *std::max_element(window.widths.begin(), window.widths.end());
  for (double& width : window.widths) width /= widest;
  return window;
}

Window wide_window(int degree, std::vector<double> widths) {
  const double widest = std::ranges::max(widths);
  for (double& width : widths) width /= widest;
  const std::int64_t count = std::ssize(widths);
  return {degree, std::move(widths), 0, 0, count, false};
}

AxisPattern::AxisPattern(const Window& window) {
  const std::size_t order = window.degree + 1;
  Extraction extraction = legendre_extraction(window);
  const Matrix& splines = extraction.matrix;
  integrals = std::move(extraction.integrals);

  const auto inverse_of = [](const Matrix& a) {
    Matrix inverse = left_inverse(a);
    if (inverse.entries.empty()) {
      throw Error(Status::invalid_argument, "neighbouring elements differ too much in width");
    }
    sharpen(inverse, a);
    return inverse;
  };
  Matrix together = inverse_of(splines);
  Matrix apart{window.splits ? splines.columns : 0, splines.rows};
  for (std::size_t e = 0; window.splits && e < extraction.root_widths.size(); ++e) {
    const Matrix element = matrix_of(
        order, order, [&](std::size_t k, std::size_t j) { return splines(e * order + k, e + j); });
    const Matrix inverse = inverse_of(element);
    for (std::size_t j = 0; j < order; ++j) {
      const double weight = element(0, j) * extraction.root_widths[e] / integrals[e + j];
      for (std::size_t k = 0; k < order; ++k) apart(e + j, e * order + k) = weight * inverse(j, k);
    }
  }
  whole = std::move(together.entries);
  split = std::move(apart.entries);
  for (std::size_t i = 0; i < whole.size(); ++i) {
    const double root_width = extraction.root_widths[i % splines.rows / order];
    whole[i] *= root_width;
    if (window.splits) split[i] *= root_width;
  }
}

BoxPattern::BoxPattern(BoxShape shape) : shape_(std::move(shape)) {
  Matrix own{1, 1, {1}};
  for (const Window& window : shape_.windows) {
    const std::vector<double> integrals = legendre_extraction(window).integrals;
    own = kronecker({1, integrals.size(), integrals}, own);
  }
  const Matrix inherited = own * truncated_parents(shape_);
  for (std::size_t j = 0; j < own.columns + inherited.columns; ++j) {
    const bool is_own = j < own.columns;
    const double integral = is_own ? own(0, j) : inherited(0, j - own.columns);
    if (is_own ? shape_.passive[j] != 0 : integral == 0) continue;
    functions_.push_back(static_cast<std::uint32_t>(j));
    integrals_.push_back(integral);
  }
}

// The active B-splines are THB-splines themselves, so they are eliminated first. What remains is
// to fit the passive ones' coefficients with the truncated parents.
std::vector<double> BoxPattern::solve() const {
  using Size = std::size_t;
  const Size size = shape_.passive.size();
  if (functions_.size() > size) return {};
  std::vector<Size> order(size);
  std::iota(order.begin(), order.end(), 0);
  const auto is_active = [&](Size i) { return shape_.passive[i] == 0; };
  const Size active = std::stable_partition(order.begin(), order.end(), is_active) - order.begin();
  const Size passive = size - active;
  const Size inherited = functions_.size() - active;

  // `metric` takes B-spline coefficients to an orthonormal basis of their span. The problem is as
  // well conditioned there as in Legendre polynomials, and has up to 27 times fewer rows.
  Matrix metric{1, 1, {1}};
  for (const Window& window : shape_.windows) {
    metric = kronecker(r_factor(legendre_extraction(window).matrix), metric);
  }
  metric = r_factor(matrix_of(size, size, [&](Size i, Size j) { return metric(i, order[j]); }));
  const auto block = [&](Size row, Size rows, Size column, Size columns) {
    return matrix_of(rows, columns, [&](Size i, Size j) { return metric(row + i, column + j); });
  };
  const Matrix all_parents = truncated_parents(shape_);
  const Matrix parents = matrix_of(passive, inherited, [&](Size i, Size j) {
    return all_parents(order[active + i], functions_[active + j] - size);
  });
  const Matrix remainder = block(active, passive, active, passive);
  const Matrix inverse = left_inverse(remainder * parents);
  if (inverse.entries.empty()) return {};
  Matrix fit = inverse * remainder;
  sharpen(fit, parents);

  // The active B-splines take up what they can of the part that the parents miss.
  Matrix coupling = block(0, active, active, passive);
  solve_triangular(block(0, active, 0, active).entries, active, coupling.entries, passive);
  const Matrix fitted = coupling * parents * fit;

  Matrix transposed{size, spline::padded(functions_.size())};
  for (Size j = 0; j < active; ++j) transposed(order[j], j) = 1;
  for (Size i = 0; i < passive; ++i) {
    double* row = &transposed(order[active + i], 0);
    for (Size j = 0; j < active; ++j) row[j] = coupling(j, i) - fitted(j, i);
    for (Size j = 0; j < inherited; ++j) row[active + j] = fit(j, i);
  }
  return std::move(transposed.entries);
}

const std::vector<double>& BoxPattern::matrix() const {
  std::call_once(solved_, [this] { matrix_ = solve(); });
  return matrix_;
}

std::size_t BoxPattern::bytes() const {
  return (shape_.passive.size() + 2) * functions_.size() * sizeof(double) + 1024;
}

PatternCache& PatternCache::shared() {
  static PatternCache cache(std::size_t{48} << 20);
  return cache;
}

std::size_t PatternCache::box_patterns() const {
  const std::lock_guard lock(mutex_);
  return boxes_.size();
}

void PatternCache::make_room(std::size_t bytes) {
  if (bytes_ + bytes > max_bytes_) {
    axes_.clear();
    kept_.clear();
    std::erase_if(boxes_, [](const auto& entry) { return entry.second.expired(); });
    bytes_ = 0;
  }
  bytes_ += bytes;
}

std::shared_ptr<const AxisPattern> PatternCache::find(const Window& window) {
  const std::lock_guard lock(mutex_);
  if (const auto known = axes_.find(window); known != axes_.end()) return known->second;
  auto pattern = std::make_shared<const AxisPattern>(window);
  if (keeps_patterns()) {
    make_room(2 * pattern->whole.size() * sizeof(double) + 512);
    axes_.emplace(window, pattern);
  }
  return pattern;
}

Placement PatternCache::find(const BoxShape& shape, int dimensions) {
  Placement placement;
  BoxShape least = least_image(shape, dimensions, placement.numbers);
  const std::lock_guard lock(mutex_);
  if (const auto known = boxes_.find(least); known != boxes_.end()) {
    placement.pattern = known->second.lock();
  }
  if (placement.pattern) return placement;
  placement.pattern = std::make_shared<const BoxPattern>(least);
  if (keeps_patterns()) {
    make_room(placement.pattern->bytes());
    kept_.push_back(placement.pattern);
    boxes_[std::move(least)] = placement.pattern;
  }
  return placement;
}

}  // namespace thb::project
