#include "fit/grid_source.hpp"

#include "project/legendre.hpp"
#include "spline/multiply.hpp"

namespace thb::fitting {
namespace {

constexpr int kMaxNodes = spline::kMaxDegree + 3;
using Row = std::array<double, kMaxNodes>;
static_assert(kMaxNodes % spline::kLanes == 0);

// Piecewise Lagrange interpolation of an odd degree on the samples 0 to `last`.
class Interpolation {
 public:
  Interpolation(int degree, std::int64_t last)
      : degree_(static_cast<int>(std::min<std::int64_t>(degree, last))), last_(last) {
    for (int m = 0; m <= degree_; ++m) {
      double product = 1;
      for (int node = 0; node <= degree_; ++node) product *= node == m ? 1 : m - node;
      scales_[m] = 1 / product;
    }
  }

  std::int64_t first_node(std::int64_t interval) const {
    return std::clamp<std::int64_t>(interval - (degree_ - 1) / 2, 0, last_ - degree_);
  }
  std::int64_t first_sample(double lo) const { return first_node(static_cast<std::int64_t>(lo)); }
  std::int64_t end_sample(double hi) const {
    return first_node(static_cast<std::int64_t>(std::ceil(hi)) - 1) + degree_ + 1;
  }

  // Writes the weight of each sample from first_sample(lo) on in each Legendre coefficient of the
  // element from lo to hi.
  void moments(double lo, double hi, int p, std::vector<Row>& weights) const {
    const std::int64_t first = first_sample(lo);
    weights.assign(end_sample(hi) - first, {});
    const double density = 1 / (hi - lo);
    const auto begin = static_cast<std::int64_t>(lo);
    const auto end = static_cast<std::int64_t>(std::ceil(hi));

    // A sample whose cardinal function lies inside integrates polynomials by their value there.
    const int reach = (degree_ + 1) / 2;
    const std::int64_t inner_begin = std::max<std::int64_t>(begin + 1 + reach, degree_ + 1);
    const std::int64_t inner_end = std::min(end - reach, last_ - degree_);
    const project::Quadrature& rule = project::gauss_rule((degree_ + p) / 2 + 1);
    const std::size_t points = rule.points.size();
    for (std::int64_t interval = begin; interval < end; ++interval) {
      const std::int64_t node = first_node(interval);
      if (node >= inner_begin && node + degree_ < inner_end) continue;
      const double from = std::max(lo, static_cast<double>(interval));
      const double length = std::min(hi, static_cast<double>(interval + 1)) - from;
      std::array<Row, kMaxNodes> legendre;
      Row x = {};
      Row scale = {};
      for (std::size_t q = 0; q < points; ++q) {
        const double along = length * rule.points[q];
        legendre[q] = legendre_row((from - lo + along) * density, 1);
        x[q] = from - static_cast<double>(node) + along;
        scale[q] = rule.weights[q] * length * density;
      }
      const std::array<Row, kMaxNodes> cardinal = cardinals(x, scale);
      spline::multiply(
          {cardinal[0].data(), kMaxNodes, 1, legendre[0].data(), weights[node - first].data(),
           static_cast<std::size_t>(degree_ + 1), points, kMaxNodes},
          true);
    }
    for (std::int64_t i = inner_begin; i < inner_end; ++i) {
      weights[i - first] = legendre_row((static_cast<double>(i) - lo) * density, density);
    }
  }

 private:
  static Row legendre_row(double t, double scale) {
    const spline::Values values = project::legendre_values(t);
    Row row = {};
    for (std::size_t k = 0; k < values.size(); ++k) row[k] = values[k] * scale;
    return row;
  }

  // [node][point]: each node's Lagrange polynomial at the points `x`, times their `scale`.
  std::array<Row, kMaxNodes> cardinals(const Row& x, const Row& scale) const {
    std::array<Row, kMaxNodes> values;
    Row product = scale;
    for (int m = 0; m <= degree_; ++m) {
      for (int q = 0; q < kMaxNodes; ++q) {
        values[m][q] = product[q] * scales_[m];
        product[q] *= x[q] - m;
      }
    }
    product.fill(1);
    for (int m = degree_; m >= 0; --m) {
      for (int q = 0; q < kMaxNodes; ++q) {
        values[m][q] *= product[q];
        product[q] *= x[q] - m;
      }
    }
    return values;
  }

  int degree_;
  std::int64_t last_;
  Row scales_ = {};
};

}  // namespace

project::Stencil GridSource::stencil(int axis, int level, std::int64_t lo, std::int64_t hi,
                                     std::span<const double> combinations) const {
  const spline::Axis& along = axes_[axis];
  const int p = along.degree();
  // On small elements the interpolation error would rival the spline's, so its degree is raised.
  const Interpolation interpolation((p | 1) + (along.width(level, lo) < 3 ? 2 : 0),
                                    grid_.size()[axis] - 1);
  const std::size_t order = p + 1;
  const std::size_t length = (hi - lo) * order;
  const std::size_t sums = combinations.size() / length;
  project::Stencil result{interpolation.first_sample(along.breakpoint(level, lo))};
  result.count = interpolation.end_sample(along.breakpoint(level, hi)) - result.first;
  result.stride = spline::padded(sums);
  result.weights.assign(result.count * result.stride, 0);

  std::vector<double> transposed(length * result.stride);
  for (std::size_t sum = 0; sum < sums; ++sum) {
    for (std::size_t i = 0; i < length; ++i) {
      transposed[i * result.stride + sum] = combinations[sum * length + i];
    }
  }
  std::vector<Row> moments;
  for (std::int64_t element = lo; element < hi; ++element) {
    const double start = along.breakpoint(level, element);
    interpolation.moments(start, along.breakpoint(level, element + 1), p, moments);
    const std::size_t row = interpolation.first_sample(start) - result.first;
    spline::multiply({moments[0].data(), moments[0].size(), 1,
                      &transposed[(element - lo) * order * result.stride],
                      &result.weights[row * result.stride], moments.size(), order, result.stride},
                     true);
  }
  return result;
}

}  // namespace thb::fitting
