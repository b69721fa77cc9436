#include "fit/grid_source.hpp"

#include "project/legendre.hpp"
#include "spline/multiply.hpp"

namespace thb::fitting {
namespace {

constexpr int kMaxNodes = spline::kMaxDegree + 3;
using NodeValues = std::array<double, kMaxNodes>;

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
  void moments(double lo, double hi, int p, std::vector<spline::Values>& weights) const {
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
    for (std::int64_t interval = begin; interval < end; ++interval) {
      const std::int64_t node = first_node(interval);
      if (node >= inner_begin && node + degree_ < inner_end) continue;
      const double from = std::max(lo, static_cast<double>(interval));
      const double length = std::min(hi, static_cast<double>(interval + 1)) - from;
      for (std::size_t q = 0; q < rule.points.size(); ++q) {
        const double along = length * rule.points[q];
        const NodeValues cardinal = cardinals(from - static_cast<double>(node) + along);
        const spline::Values legendre = project::legendre_values((from - lo + along) * density);
        for (int m = 0; m <= degree_; ++m) {
          const double weight = rule.weights[q] * length * density * cardinal[m];
          spline::Values& sums = weights[node + m - first];
          for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += weight * legendre[k];
        }
      }
    }
    for (std::int64_t i = inner_begin; i < inner_end; ++i) {
      weights[i - first] = project::legendre_values((static_cast<double>(i) - lo) * density);
      for (double& weight : weights[i - first]) weight *= density;
    }
  }

 private:
  NodeValues cardinals(double x) const {
    NodeValues values = scales_;
    double before = 1;
    double after = 1;
    for (int m = 0; m <= degree_; ++m) {
      values[m] *= before;
      values[degree_ - m] *= after;
      before *= x - m;
      after *= x - (degree_ - m);
    }
    return values;
  }

  int degree_;
  std::int64_t last_;
  NodeValues scales_ = {};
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
  std::vector<spline::Values> moments;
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
