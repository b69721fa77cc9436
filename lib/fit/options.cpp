#include "fit/options.hpp"

#include <cmath>

#include "fit/conform.hpp"

namespace thb::fitting {
namespace {

constexpr int kDefaultLevels = 32;
constexpr double kMaxStartElements = 1 << 24;

void require(bool condition, const std::string& cause) {
  if (!condition) throw Error(Status::invalid_argument, cause);
}

template <class T>
std::vector<T> for_each_axis(std::vector<T> given, int dimensions, const std::string& what) {
  if (given.size() == 1) given.resize(dimensions, T{given[0]});
  require(given.empty() || std::ssize(given) == dimensions,
          std::to_string(given.size()) + " " + what + " were given for " +
              std::to_string(dimensions) + (dimensions > 1 ? " dimensions" : " dimension"));
  return given;
}

}  // namespace

std::vector<int> degrees_of(const FitOptions& options, int dimensions) {
  std::vector<int> degrees = for_each_axis(options.degree, dimensions, "degrees");
  degrees.resize(dimensions, 3);
  for (const int degree : degrees) {
    require(degree >= 1 && degree <= spline::kMaxDegree,
            "the degree must be 1 to 5, not " + std::to_string(degree));
  }
  return degrees;
}

std::vector<std::int64_t> start_elements_of(const FitOptions& options, int dimensions) {
  const std::vector<std::size_t> counts =
      for_each_axis(options.elements, dimensions, "element counts");
  double total = 1;
  for (const std::size_t count : counts) total *= static_cast<double>(count);
  require(total >= 1 && total <= kMaxStartElements, "the start mesh must have 1 to 2^24 elements");
  return {counts.begin(), counts.end()};
}

void require_valid(const FitOptions& options) {
  require(options.max_error >= 0 && std::isfinite(options.max_error),
          "the error bound must be finite and not negative");
  require(options.max_levels >= 0 && options.max_levels <= spline::kMaxLevels,
          "the limit on levels must be 1 to " + std::to_string(spline::kMaxLevels));
  require(options.threads >= 0, "the number of threads must not be negative");
  require(options.theta >= 0 && options.theta <= 1, "theta must be above 0 and at most 1");
  require(options.scheme >= Scheme::pbox && options.scheme <= Scheme::automatic,
          "there is no such scheme");
}

Settings settings_of(const FitOptions& options) {
  require_valid(options);
  return {.max_error = options.max_error,
          .max_levels = options.max_levels > 0 ? options.max_levels : kDefaultLevels,
          .polish = options.polish,
          .threads = options.threads,
          .progress = options.progress};
}

Strategy strategy_of(Scheme scheme, double theta, std::span<const spline::Axis> axes, bool split) {
  if (scheme == Scheme::paper) require_paper_scheme_applies(axes);
  Strategy strategy = scheme == Scheme::paper  ? paper_strategy()
                      : scheme == Scheme::wide ? wide_strategy()
                                               : pbox_strategy(split);
  if (theta > 0) strategy.theta = theta;
  return strategy;
}

}  // namespace thb::fitting
