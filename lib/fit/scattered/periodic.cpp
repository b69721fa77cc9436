#include "fit/scattered/periodic.hpp"

#include <numbers>

#include "fit/scattered/point_cloud.hpp"
#include "fit/scattered/scattered_fit.hpp"
#include "fit/scattered/seam.hpp"

namespace thb::fitting {
namespace {

// In the widest gaps between the points: how far short of a customary period they may end.
constexpr double kShortOfPeriod = 1.5;
constexpr std::array<double, 4> kCustomaryPeriods = {1, 2 * std::numbers::pi, 24, 360};
constexpr double kTypedAlike = 1e-6;  // Numbers that differ by this share are meant to be the same.
// So few points of a curve feel the ends of the domain from further than half a period.
constexpr std::size_t kSparsePoints = 25;
constexpr int kMostSeamLevels = 20;

bool is_periodic(const PointOptions& options) {
  return std::ranges::any_of(options.periods, [](double period) { return period != 0; });
}

// Whether the points at the end of an axis repeat those at its start, as in a closed polygon.
bool ends_repeat(std::span<const double> points, const PointCloud& cloud, std::size_t axis) {
  const std::size_t dimensions = cloud.domain().size();
  std::array<std::vector<double>, 2> sums;
  sums.fill(std::vector<double>(cloud.channels()));
  std::vector<double> sizes(cloud.channels());
  std::array<std::size_t, 2> counts = {};
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const double x = points[i * dimensions + axis];
    const bool at_end = x == cloud.domain()[axis].lo || x == cloud.domain()[axis].hi;
    const std::size_t end = x == cloud.domain()[axis].lo ? 0 : 1;
    counts[end] += at_end ? 1 : 0;
    for (std::size_t c = 0; c < cloud.channels(); ++c) {
      const double value = cloud.values()[i * cloud.channels() + c] - cloud.middle(c);
      if (std::isnan(value)) continue;
      sizes[c] = std::max(sizes[c], std::abs(value));
      // By their rank, since the plain sum around another closed axis may be the same everywhere.
      if (at_end) sums[end][c] += value * static_cast<double>(counts[end]);
    }
  }
  for (std::size_t c = 0; c < cloud.channels(); ++c) {
    if (std::abs(sums[0][c] - sums[1][c]) > kTypedAlike * sizes[c] * std::pow(counts[0], 2))
      return false;
  }
  return counts[0] == counts[1];
}

double period_shown(std::span<const double> points, const PointCloud& cloud, std::size_t axis) {
  std::vector<double> places;
  for (std::size_t i = axis; i < points.size(); i += cloud.domain().size())
    places.push_back(points[i]);
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
  if (places.size() < 2) {
    throw Error(Status::bad_data,
                std::string("the points show no period, as they all have the same ") + "xyz"[axis]);
  }
  const double extent = places.back() - places.front();
  if (ends_repeat(points, cloud, axis)) return extent;
  double widest = 0;
  for (std::size_t i = 1; i < places.size(); ++i)
    widest = std::max(widest, places[i] - places[i - 1]);
  for (const double period : kCustomaryPeriods) {
    if (period * (1 + kTypedAlike) >= extent && period <= extent + kShortOfPeriod * widest)
      return std::max(period, extent);
  }
  return extent + extent / static_cast<double>(places.size() - 1);
}

// The points brought into one period, followed by their copies.
struct Unrolled {
  Unrolled(std::span<const double> given, const PointCloud& cloud, const PointOptions& options)
      : dimensions(cloud.domain().size()),
        channels(cloud.channels()),
        turns(dimensions == 1 && cloud.size() <= kSparsePoints ? 4 : 2),
        points(given.begin(), given.end()),
        values(cloud.values().begin(), cloud.values().end()),
        weights(options.weights.begin(), options.weights.end()) {
    if (options.periods.size() != dimensions) {
      throw Error(Status::invalid_argument, std::to_string(options.periods.size()) +
                                                " periods were given for " +
                                                std::to_string(dimensions) + " axes");
    }
    for (std::size_t a = 0; a < dimensions; ++a) {
      const double period = options.periods[a] == kPeriodOfPoints ? period_shown(given, cloud, a)
                                                                  : options.periods[a];
      if (!(period >= 0) || std::isinf(period))
        throw Error(Status::invalid_argument, "a period must be finite and not negative");
      if (period > 0) unroll(a, period, cloud.domain()[a]);
    }
    // Two points without values span the domain.
    for (const double side : {0.5 - turns / 2.0, 0.5 + turns / 2.0}) {
      for (std::size_t a = 0; a < dimensions; ++a) {
        points.push_back(periods[a] ? periods[a]->lo + side * (periods[a]->hi - periods[a]->lo)
                                    : given[a]);
      }
      values.insert(values.end(), channels, NAN);
      if (!weights.empty()) weights.push_back(0);
    }
  }

  void unroll(std::size_t axis, double period, Interval extent) {
    double start = extent.lo;
    for (const double round : {-period / 2, 0.0}) {
      if (extent.lo >= round && extent.hi <= round + period) start = round;
    }
    // The sum may round to just short of the last point.
    const double end =
        extent.hi - start <= period ? std::max(start + period, extent.hi) : start + period;
    periods[axis] = {start, end};
    const std::size_t size = points.size();
    for (std::vector<double>* numbers : {&points, &values, &weights}) {
      const std::size_t own = numbers->size();
      numbers->resize(turns * own);
      for (std::size_t i = own; i < numbers->size(); ++i) (*numbers)[i] = (*numbers)[i - own];
    }
    const double length = end - start;
    for (std::size_t i = axis; i < size; i += dimensions) {
      if (points[i] > end) points[i] = std::min(start + std::fmod(points[i] - start, period), end);
      // The half turn at each end of the domain takes the points of the other half of the period.
      const int lowest = (points[i] - start < length / 2 ? 1 : 0) - turns / 2;
      std::size_t at = i;
      for (int turn = lowest; turn < lowest + turns; ++turn) {
        if (turn == 0) continue;
        at += size;
        points[at] = std::clamp(points[i] + turn * length, start + (0.5 - turns / 2.0) * length,
                                start + (0.5 + turns / 2.0) * length);
      }
    }
  }

  // Those of the first `count` points at which `function` is further off than `bound`.
  std::vector<double> missed(const spline::Function& function, std::size_t count,
                             double bound) const {
    std::vector<double> fitted(count * channels), places;
    spline::Evaluator(function).evaluate(std::span(points).first(count * dimensions), fitted);
    for (std::size_t i = 0; i < fitted.size(); ++i) {
      if (!(std::abs(fitted[i] - values[i]) > bound)) continue;
      std::copy_n(&points[i / channels * dimensions], dimensions, std::back_inserter(places));
    }
    return places;
  }

  // With its error at the first `count` points.
  spline::Fitted measured(spline::Function function, std::size_t count, int threads) const {
    const double error = largest_error(function, std::span(points).first(count * dimensions),
                                       std::span(values).first(count * channels), threads);
    return {std::move(function), {}, error, error};
  }

  std::size_t dimensions, channels;
  int turns;  // The periods that the points span with their copies.
  std::vector<double> points, values, weights;
  Periods periods = {};
};

}  // namespace

spline::Fitted fit_closed(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options) {
  if (!is_periodic(point_options))
    return fit_points(points, dimensions, values, options, point_options);
  const PointCloud cloud(points, dimensions, values, point_options.weights);
  const Unrolled unrolled(points, cloud, point_options);
  spline::Function open = middle_of(
      fit_points(unrolled.points, dimensions, unrolled.values, options, {unrolled.weights})
          .function,
      unrolled.periods, unrolled.turns);
  // Where closing takes the spline out of the bound, finer elements keep the change off the points.
  for (int level = 0; level < kMostSeamLevels; ++level) {
    spline::Function function = closed(open, unrolled.periods);
    const std::vector<double> missed = unrolled.missed(function, cloud.size(), options.max_error);
    if (missed.empty()) {
      spline::Fitted fitted = unrolled.measured(std::move(function), cloud.size(), options.threads);
      fitted.max_error = options.max_error;
      return fitted;
    }
    open = refined_around(open, missed);
  }
  throw Error(Status::target_not_met,
              "the spline leaves the bound where it closes; check the period");
}

Estimated estimate_closed(std::span<const double> points, int dimensions,
                          std::span<const double> values, const FitOptions& options,
                          const PointOptions& point_options) {
  if (!is_periodic(point_options))
    return estimate_points(points, dimensions, values, options, point_options);
  const PointCloud cloud(points, dimensions, values, point_options.weights);
  const Unrolled unrolled(points, cloud, point_options);
  Estimated result =
      estimate_points(unrolled.points, dimensions, unrolled.values, options, {unrolled.weights});
  result.fitted = unrolled.measured(
      closed(middle_of(result.fitted.function, unrolled.periods, unrolled.turns), unrolled.periods),
      cloud.size(), options.threads);
  for (Estimate::Channel& channel : result.channels) {
    std::erase_if(channel.outliers, [&](std::size_t point) { return point >= cloud.size(); });
  }
  return result;
}

}  // namespace thb::fitting
