#include "fit/interpolate.hpp"

#include <cassert>

#include "base/parallel.hpp"

namespace thb::fitting {
namespace {

using spline::Axis;
using spline::Index;
using spline::IndexBox;

// The operators below work on several lines at once, interleaved as [position][line].
constexpr std::size_t kLines = 32;

void add_multiple(double factor, const double* from, double* to, std::size_t lines) {
  for (std::size_t i = 0; i < lines; ++i) to[i] += factor * from[i];
}

// A matrix with `width` adjacent entries in each row.
struct Rows {
  std::size_t width;
  std::vector<std::size_t> first = {};
  std::vector<double> weights = {};

  void push_back(std::int64_t column, const spline::Values& values) {
    first.push_back(column);
    weights.insert(weights.end(), values.begin(), values.begin() + width);
  }

  void add_product(double sign, const double* in, double* out, std::size_t lines) const {
    for (std::size_t i = 0; i < first.size(); ++i) {
      for (std::size_t k = 0; k < width; ++k) {
        add_multiple(sign * weights[i * width + k], in + (first[i] + k) * lines, out + i * lines,
                     lines);
      }
    }
  }

  void add_transposed_product(const double* in, double* out, std::size_t lines) const {
    for (std::size_t i = 0; i < first.size(); ++i) {
      for (std::size_t k = 0; k < width; ++k) {
        add_multiple(weights[i * width + k], in + i * lines, out + (first[i] + k) * lines, lines);
      }
    }
  }
};

// Totally positive and positive definite matrices, which are all that occur, need no pivoting.
class BandedSystem {
 public:
  BandedSystem(std::size_t size, std::size_t reach)
      : size_(size), reach_(reach), entries_(size * (2 * reach + 1)) {}

  double& operator()(std::size_t i, std::size_t j) { return entries_[2 * reach_ * i + reach_ + j]; }
  double operator()(std::size_t i, std::size_t j) const {
    return entries_[2 * reach_ * i + reach_ + j];
  }
  std::size_t end(std::size_t i) const { return std::min(i + reach_ + 1, size_); }

  void factor() {
    BandedSystem& a = *this;
    for (std::size_t k = 0; k < size_; ++k) {
      a(k, k) = 1 / a(k, k);
      for (std::size_t i = k + 1; i < end(k); ++i) {
        a(i, k) *= a(k, k);
        for (std::size_t j = k + 1; j < end(k); ++j) a(i, j) -= a(i, k) * a(k, j);
      }
    }
  }

  void solve(double* x, std::size_t lines) const {
    const BandedSystem& a = *this;
    for (std::size_t k = 0; k < size_; ++k) {
      for (std::size_t i = k + 1; i < end(k); ++i) {
        add_multiple(-a(i, k), x + k * lines, x + i * lines, lines);
      }
    }
    for (std::size_t k = size_; k-- > 0;) {
      for (std::size_t j = k + 1; j < end(k); ++j) {
        add_multiple(-a(k, j), x + j * lines, x + k * lines, lines);
      }
      for (std::size_t line = 0; line < lines; ++line) x[k * lines + line] *= a(k, k);
    }
  }

 private:
  std::size_t size_;
  std::size_t reach_;
  std::vector<double> entries_;
};

// Replaces every line of `values` along `axis`. change(block, lines) turns the interleaved lines
// into ones of the new `length`. Lines that keep their length are changed in place.
void change_lines(std::vector<double>& values, Index& size, int axis, std::size_t length,
                  int threads,
                  const std::function<void(std::vector<double>&, std::size_t)>& change) {
  const auto before = static_cast<std::size_t>(size[axis]);
  const std::size_t step = axis == 0 ? 1 : size[0] * (axis == 1 ? 1 : size[1]);
  const std::size_t count = values.size() / before;
  std::vector<double> resized(length == before ? 0 : count * length);
  std::vector<double>& result = length == before ? values : resized;
  parallel_for((count + kLines - 1) / kLines, threads, [&](std::size_t group) {
    const std::size_t lines = std::min(kLines, count - group * kLines);
    std::array<std::size_t, kLines> from, to;
    for (std::size_t k = 0; k < lines; ++k) {
      const std::size_t line = group * kLines + k;
      from[k] = line / step * step * before + line % step;
      to[k] = line / step * step * length + line % step;
    }
    std::vector<double> block(before * lines);
    for (std::size_t i = 0; i < before; ++i) {
      for (std::size_t k = 0; k < lines; ++k) block[i * lines + k] = values[from[k] + i * step];
    }
    change(block, lines);
    for (std::size_t i = 0; i < length; ++i) {
      for (std::size_t k = 0; k < lines; ++k) result[to[k] + i * step] = block[i * lines + k];
    }
  });
  if (length != before) values = std::move(resized);
  size[axis] = static_cast<std::int64_t>(length);
}

Rows collocation(const Axis& axis, int level, std::int64_t samples) {
  Rows rows{static_cast<std::size_t>(axis.degree() + 1)};
  for (std::int64_t i = 0; i < samples; ++i) {
    const spline::Position at = axis.locate(static_cast<double>(i), level);
    rows.push_back(at.element, spline::bspline_values(axis.degree(),
                                                      axis.local_knots(level, at.element), at.t));
  }
  return rows;
}

// Each coefficient is the blossom, at its knots, of the polynomial through the nearest samples.
Rows quasi_interpolation(const Axis& axis, int level, std::int64_t samples) {
  const int p = axis.degree();
  Rows rows{static_cast<std::size_t>(p + 1)};
  for (std::int64_t j = 0; j < axis.functions(level); ++j) {
    spline::Values knots = {};
    double centre = 0;
    for (int d = 1; d <= p; ++d) {
      knots[d] = axis.breakpoint(level, std::max<std::int64_t>(j - p + d, 0));
      centre += knots[d] / p;
    }
    const std::int64_t first =
        std::clamp<std::int64_t>(std::llround(centre - p / 2.0), 0, samples - 1 - p);
    // powers[k] is the blossom of (x - first)^k: a symmetric sum of knots over a binomial.
    spline::Values powers = {1};
    for (int d = 1; d <= p; ++d) {
      const double knot = knots[d] - static_cast<double>(first);
      for (int k = d; k > 0; --k) powers[k] = ((d - k) * powers[k] + k * knot * powers[k - 1]) / d;
    }
    spline::Values weights = {};
    for (int m = 0; m <= p; ++m) {
      spline::Values product = powers;
      double denominator = 1;
      for (int node = 0, left = p; node <= p; ++node) {
        if (node == m) continue;
        for (int k = 0; k < left; ++k) product[k] = product[k + 1] - node * product[k];
        denominator *= m - node;
        --left;
      }
      weights[m] = product[0] / denominator;
    }
    rows.push_back(first, weights);
  }
  return rows;
}

// The factors of b b'.
BandedSystem gram_system(const Rows& b) {
  BandedSystem gram(b.first.size(), b.width);
  for (std::size_t i = 0; i < b.first.size(); ++i) {
    for (std::size_t j = i; j < gram.end(i); ++j) {
      const std::size_t shift = b.first[j] - b.first[i];
      for (std::size_t k = shift; k < b.width; ++k) {
        gram(i, j) += b.weights[i * b.width + k] * b.weights[j * b.width + k - shift];
      }
      gram(j, i) = gram(i, j);
    }
  }
  gram.factor();
  return gram;
}

Axis not_a_knot_axis(std::int64_t samples, int degree) {
  std::vector<double> breakpoints = {0};
  for (std::int64_t i = 0; i < samples - degree - 1; ++i) {
    breakpoints.push_back(static_cast<double>(i) + (degree + 1) / 2.0);
  }
  breakpoints.push_back(static_cast<double>(samples - 1));
  return {degree, std::move(breakpoints)};
}

}  // namespace

Fitted interpolate(const View& samples, std::span<const int> degrees, std::optional<double> nodata,
                   int threads) {
  const GridSamples grid(samples, nodata, threads);
  assert(std::ssize(degrees) == grid.layout().dimensions());
  Index size = grid.size();
  std::vector<Axis> axes;
  for (std::size_t a = 0; a < degrees.size(); ++a) {
    axes.push_back(not_a_knot_axis(size[a], std::min<std::int64_t>(degrees[a], size[a] - 1)));
  }
  // With a single level, level coefficients and THB coefficients are the same.
  spline::Function function{spline::Basis(spline::Mesh(axes)), grid.layout().channel_count()};
  const IndexBox all{{}, size};
  function.levels.resize(function.channels * all.count());
  for (std::size_t c = 0; c < function.channels; ++c) {
    grid.read_filled(all, c, 0, &function.levels[c * all.count()], size[0]);
  }
  for (int a = 0; a < std::ssize(axes); ++a) {
    const Rows rows = collocation(axes[a], 0, size[a]);
    BandedSystem system(size[a], axes[a].degree());
    for (std::size_t i = 0; i < rows.weights.size(); ++i) {
      system(i / rows.width, rows.first[i / rows.width] + i % rows.width) = rows.weights[i];
    }
    system.factor();
    change_lines(function.levels, size, a, size[a], threads,
                 [&](std::vector<double>& block, std::size_t n) { system.solve(block.data(), n); });
  }
  for (const double coefficient : function.levels) {
    if (!(std::abs(coefficient) <= kMaxCoefficient)) {
      throw Error(Status::limit_exceeded,
                  "the values are too near the limit of a double for a spline");
    }
  }
  return {std::move(function), grid.layout()};
}

std::int64_t elements_to_interpolate(std::int64_t samples, int degree) {
  if (samples <= degree + 1) return 1;
  // Where samples fall midway between Greville points, a spline is blind to their fastest
  // oscillation. With 2% more elements than intervals they drift past such places quickly.
  return samples + (samples - 2) / 50;
}

std::vector<double> interpolate_on_level(const GridSamples& grid, std::size_t channel,
                                         const spline::Mesh& mesh, int level, int threads) {
  Index size = grid.size();
  std::vector<double> values(IndexBox{{}, size}.count());
  grid.read_filled({{}, size}, channel, 0, values.data(), size[0]);
  for (int a = 0; a < mesh.dimensions(); ++a) {
    const Rows guess = quasi_interpolation(mesh.axis(a), level, size[a]);
    const Rows splines = collocation(mesh.axis(a), level, size[a]);
    const BandedSystem gram = gram_system(splines);
    const std::size_t length = guess.first.size();
    change_lines(values, size, a, length, threads, [&](std::vector<double>& block, std::size_t n) {
      std::vector<double> coefficients(length * n);
      guess.add_product(1, block.data(), coefficients.data(), n);
      splines.add_product(-1, coefficients.data(), block.data(), n);
      gram.solve(block.data(), n);
      splines.add_transposed_product(block.data(), coefficients.data(), n);
      block = std::move(coefficients);
    });
  }
  return values;
}

}  // namespace thb::fitting
