#include "project/source.hpp"

#include <boost/container/small_vector.hpp>

#include <cmath>

#include "base/text.hpp"
#include "project/legendre.hpp"
#include "spline/multiply.hpp"

namespace thb::project {

FunctionSource::FunctionSource(const Function& function, std::span<const spline::Axis> axes,
                               int points)
    : function_(function), axes_(axes.begin(), axes.end()) {
  if (!function) throw Error(Status::invalid_argument, "the function is empty");
  for (const spline::Axis& axis : axes) {
    if (points != 0 && (points <= axis.degree() || points > kMaxGaussPoints)) {
      throw Error(Status::invalid_argument,
                  "the number of Gauss points must be above the degree and at most 32");
    }
    points_.push_back(points != 0 ? points : axis.degree() + 2);
  }
}

Stencil FunctionSource::stencil(int axis, int /*level*/, std::int64_t lo, std::int64_t hi,
                                std::span<const double> combinations) const {
  const Quadrature& rule = gauss_rule(points_[axis]);
  const std::size_t points = rule.points.size();
  const std::size_t order = axes_[axis].degree() + 1;
  const auto elements = static_cast<std::size_t>(hi - lo);
  const std::size_t sums = combinations.size() / (elements * order);
  Stencil result{lo * points_[axis], elements * points, spline::padded(sums)};
  result.weights.assign(result.count * result.stride, 0);
  for (std::size_t i = 0; i < result.count; ++i) {
    const spline::Values legendre = legendre_values(rule.points[i % points]);
    for (std::size_t sum = 0; sum < sums; ++sum) {
      const double* factors = &combinations[(sum * elements + i / points) * order];
      double weight = 0;
      for (std::size_t k = 0; k < order; ++k) weight += factors[k] * legendre[k];
      result.weights[i * result.stride + sum] = weight * rule.weights[i % points];
    }
  }
  return result;
}

void FunctionSource::read(int level, const spline::IndexBox& box, std::size_t /*channel*/,
                          double offset, double* out, std::size_t stride) const {
  const auto coordinate = [&](std::size_t a, std::int64_t i) {
    if (a >= axes_.size()) return 0.0;
    return axes_[a].point(level, i / points_[a], gauss_rule(points_[a]).points[i % points_[a]]);
  };
  boost::container::small_vector<double, 64> xs;
  for (std::int64_t x = box.lo[0]; x < box.hi[0]; ++x) xs.push_back(coordinate(0, x));
  const double z = coordinate(2, box.lo[2]);
  for (std::int64_t row = box.lo[1]; row < box.hi[1]; ++row, out += stride) {
    const double y = coordinate(1, row);
    for (std::size_t i = 0; i < xs.size(); ++i) out[i] = value_at({xs[i], y, z}) - offset;
  }
}

double FunctionSource::value_at(const std::array<double, 3>& point) const {
  const std::span<const double> coordinates(point.data(), axes_.size());
  const double value = function_(coordinates);
  if (!std::isfinite(value)) [[unlikely]] {
    throw Error(Status::bad_data, std::string("the function is ") +
                                      (std::isnan(value) ? "NaN" : "infinite") + " at " +
                                      describe_point(coordinates));
  }
  return value;
}

}  // namespace thb::project
