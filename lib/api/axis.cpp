// Between the indices of an axis and its positions.
#include <thb/grid.hpp>

#include <algorithm>
#include <numeric>

#include "api/field_parts.hpp"
#include "base/text.hpp"

namespace thb {
namespace {

using namespace fields;

constexpr double kCircle = 360;
constexpr double kDoublePrecision = 0x1p-50;

Axis::Kind kind_of(const Coordinate& coordinate) {
  if (coordinate.kind != Axis::Kind::plain) return coordinate.kind;
  const std::string name = lower_case(coordinate.name);
  const std::string unit = lower_case(coordinate.unit);
  const auto among = [](std::string_view text, std::initializer_list<std::string_view> words) {
    return std::ranges::count(words, text) > 0;
  };
  const bool degrees = unit.empty() || unit.starts_with("deg");
  if (among(unit,
            {"degrees_east", "degree_east", "degrees_e", "degree_e", "degreese", "degreee"}) ||
      (degrees && among(name, {"lon", "long", "lng", "longitude"}))) {
    return Axis::Kind::longitude;
  }
  if (among(unit,
            {"degrees_north", "degree_north", "degrees_n", "degree_n", "degreesn", "degreen"}) ||
      (degrees && among(name, {"lat", "latitude"}))) {
    return Axis::Kind::latitude;
  }
  return among(name, {"t", "time", "date"}) || unit.find(" since ") != unit.npos
             ? Axis::Kind::time
             : Axis::Kind::plain;
}

Axis named_axis(const Coordinate& coordinate, Interval domain) {
  Axis axis{domain, coordinate.name, coordinate.unit, kind_of(coordinate), coordinate.fault};
  const bool round = coordinate.period == 0 && axis.kind == Axis::Kind::longitude;
  axis.cycle = round ? kCircle : coordinate.period;
  if (!(axis.cycle >= 0 && axis.cycle < HUGE_VAL))
    axis.fault = "the period of the axis '" + axis.name + "' is not above 0";
  read_epoch(coordinate, axis);
  return axis;
}

// The samples close a cycle if the last repeats the first, or if one more step would.
std::size_t period_of(const Axis& axis, double span, double widest_step) {
  constexpr double kShareOfStep = 0.01;
  const auto count = static_cast<std::size_t>(axis.domain.hi) + 1;
  const double gap = (axis.cycle - std::abs(span)) / std::abs(widest_step);
  if (axis.cycle == 0 || count < 4) return 0;
  return std::abs(gap) <= kShareOfStep ? count - 1 : gap > 0 && gap <= 1 + kShareOfStep ? count : 0;
}

std::string fault_in(const Axis& axis, std::span<const double> positions) {
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const double step = i > 0 ? positions[i] - positions[i - 1] : NAN;
    const char* cause = !std::isfinite(positions[i]) ? "is missing"
                        : step == 0                  ? "repeats the one before"
                        : i > 1 && (step < 0) != (positions[1] < positions[0]) ? "is out of order"
                                                                               : nullptr;
    if (cause != nullptr)
      return "position " + std::to_string(i + 1) + " of the axis '" + axis.name + "' " + cause;
  }
  return "";
}

// Those of the cubic through the positions. Beside a gap it would stall or turn back, and has none.
std::vector<double> steady_slopes(const std::vector<double>& positions) {
  constexpr double kMostChange = 2;
  std::vector<double> indices(positions.size());
  std::vector<double> slopes(positions.size());
  // Far from zero, as dates are, the positions would lose their steps to rounding.
  for (std::size_t i = 0; i < slopes.size(); ++i) slopes[i] = positions[i] - positions[0];
  const Spline cubic = interpolate({slopes.data(), Dtype::f64, {slopes.size()}}, {.threads = 1});
  std::iota(indices.begin(), indices.end(), 0.0);
  cubic.evaluate(indices, {}, slopes);
  for (std::size_t i = 1; i < positions.size(); ++i) {
    for (const double slope : {slopes[i - 1], slopes[i]}) {
      const double change = slope / (positions[i] - positions[i - 1]);
      if (!(change > 1 / kMostChange && change < kMostChange)) return {};
    }
  }
  return slopes;
}

void place_evenly(Axis& axis, double origin, double step) {
  if (!std::isfinite(origin + step * axis.domain.hi) || step == 0) {
    axis.fault = "the axis '" + axis.name + "' needs a finite origin, and a step that is not 0";
    return;
  }
  axis.origin = origin;
  axis.step = step;
  axis.slack =
      std::max(axis.slack, kDoublePrecision * (std::abs(origin) + std::abs(step) * axis.domain.hi));
  axis.period = period_of(axis, step * axis.domain.hi, step);
  if (axis.period > 0)
    axis.step = std::copysign(axis.cycle / static_cast<double>(axis.period), step);
}

void place_at(Axis& axis, std::vector<double> positions, double precision) {
  // Longitudes may jump where they cross the date line or Greenwich.
  if (axis.cycle > 0 && !fault_in(axis, positions).empty()) {
    for (std::size_t i = 1; i < positions.size(); ++i)
      positions[i] -= axis.cycle * std::round((positions[i] - positions[i - 1]) / axis.cycle);
  }
  axis.fault = fault_in(axis, positions);
  if (!axis.fault.empty()) return;
  if (positions.size() == 1) return place_evenly(axis, positions[0], 1);
  const double span = positions.back() - positions[0];
  const double size = std::max(std::abs(positions[0]), std::abs(positions.back()));
  axis.origin = positions[0];
  axis.step = span / axis.domain.hi;
  axis.slack = size * std::max(precision, kDoublePrecision);
  double widest = 0;
  double unevenness = 0;
  for (std::size_t i = 1; i < positions.size(); ++i) {
    widest = std::max(widest, std::abs(positions[i] - positions[i - 1]));
    unevenness = std::max(
        unevenness, std::abs(axis.origin + axis.step * static_cast<double>(i) - positions[i]));
  }
  if (unevenness <= size * kDoublePrecision || !std::isfinite(span))
    return place_evenly(axis, axis.origin, axis.step);

  axis.period = period_of(axis, span, widest);
  if (axis.period > 0) {
    const auto period = static_cast<std::ptrdiff_t>(axis.period);
    std::vector<double> around;
    for (std::ptrdiff_t i = -kReach; i <= period + kReach; ++i) {
      const std::ptrdiff_t within = (i % period + period) % period;
      const std::ptrdiff_t turns = (i - within) / period;
      around.push_back(positions[within] +
                       std::copysign(axis.cycle, span) * static_cast<double>(turns));
    }
    positions = std::move(around);
    axis.lead = kReach;
  }
  if (axis.degree > 1) axis.slopes = steady_slopes(positions);
  if (axis.slopes.empty()) axis.degree = 1;
  axis.uneven = std::move(positions);
}

// At `t` from 0 to 1 between uneven positions `i` and `i + 1`. The value counts from the first.
Position hermite(const Axis& axis, std::size_t i, double t) {
  const double step = axis.uneven[i + 1] - axis.uneven[i];
  if (axis.slopes.empty()) return {step * t, step};
  const double first = axis.slopes[i];
  const double third = first + axis.slopes[i + 1] - 2 * step;
  const double second = step - first - third;
  return {t * (first + t * (second + t * third)), first + t * (2 * second + 3 * t * third),
          2 * second + 6 * t * third};
}

// Newton's method, which bisects wherever it would leave the element.
double solve_for(const Axis& axis, double position) {
  constexpr int kMostSteps = 60;
  constexpr double kClose = 1e-9;  // Its square is the error that is left.
  const auto after = std::partition_point(
      axis.uneven.begin() + 1, axis.uneven.end() - 1,
      [&](double known) { return axis.step > 0 ? known <= position : known >= position; });
  const std::size_t i = after - axis.uneven.begin() - 1;
  const double wanted = position - axis.uneven[i];
  Interval range = {0, 1};
  double t = wanted / (*after - axis.uneven[i]);
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const Position at = hermite(axis, i, t);
    const double change = (wanted - at.value) / at.slope;
    (change > 0 ? range.lo : range.hi) = t;
    t += change;
    if (std::abs(change) <= kClose) break;
    if (!(t > range.lo && t < range.hi)) t = (range.lo + range.hi) / 2;
  }
  return static_cast<double>(i) - axis.lead + t;
}

// With the gap that closes a cycle.
Interval reach_of(const Axis& axis) {
  if (axis.period == 0) return extent_of(axis);
  return axis.step > 0 ? Interval{axis.origin, axis.origin + axis.cycle}
                       : Interval{axis.origin - axis.cycle, axis.origin};
}

double nearest_turn(const Axis& axis, Interval reach, double position) {
  if (axis.cycle == 0 || (position >= reach.lo && position <= reach.hi)) return position;
  return position - axis.cycle * std::round((position - (reach.lo + reach.hi) / 2) / axis.cycle);
}

double end_index(const Axis& axis, double position, bool of_samples) {
  if (!std::isfinite(position)) refuse("an end of the region is not a number");
  const double index = index_of(axis, position);
  const Position nearest = position_at(axis, index);
  const double beyond = position - nearest.value;
  const double distance = std::abs(axis.cycle > 0 ? std::remainder(beyond, axis.cycle) : beyond);
  if (contains(axis, position) || (of_samples && distance <= std::abs(nearest.slope))) return index;
  refuse("the region has " +
         describe_outside(axis, axis.name.empty() ? "an index" : axis.name, position));
}

}  // namespace

std::string fields::lower_case(std::string_view text) {
  std::string lower(text);
  std::ranges::transform(text, lower.begin(),
                         [](char c) { return c >= 'A' && c <= 'Z' ? c | ' ' : c; });
  return lower;
}

std::string fields::label_of(const Axis& axis, std::size_t number) {
  return axis.name.empty() ? std::string(kAxisLetters.substr(number, 1)) : axis.name;
}

std::string fields::describe_outside(const Axis& axis, const std::string& label, double position) {
  const Interval extent = extent_of(axis);
  return label + " = " + to_text(position) + ", outside the domain " + to_text(extent.lo) + " to " +
         to_text(extent.hi);
}

Axis axis_of(const Coordinate& coordinate, std::size_t samples, int degree) {
  const Interval domain = {0, static_cast<double>(samples) - 1};
  if (coordinate.name.empty()) return {domain};
  Axis axis = named_axis(coordinate, domain);
  axis.degree = degree;
  const std::size_t count = coordinate.positions.size();
  if (count > 0 && count != samples) {
    axis.fault = "the axis '" + axis.name + "' has " + std::to_string(count) + " positions for " +
                 std::to_string(samples) + " samples";
  }
  if (!axis.fault.empty()) return axis;
  if (count > 0) {
    place_at(axis, coordinate.positions, coordinate.precision);
  } else {
    axis.slack =
        coordinate.precision * std::max(std::abs(coordinate.origin),
                                        std::abs(coordinate.origin + coordinate.step * domain.hi));
    place_evenly(axis, coordinate.origin, coordinate.step);
  }
  return axis;
}

Axis axis_of(const Coordinate& coordinate, Interval domain) {
  Axis axis = named_axis(coordinate, domain);
  if (coordinate.unit.empty()) axis.epoch = 0;
  return axis;
}

std::vector<Axis> axes_of(const Coordinates& coordinates, std::span<const std::size_t> shape) {
  const std::size_t count = coordinates.axes.size();
  if (count > 0 && count != shape.size()) {
    refuse("there are coordinates for " + std::to_string(count) + " axes, and the array has " +
           std::to_string(shape.size()));
  }
  const Coordinate none;
  std::vector<Axis> axes;
  for (std::size_t a = 0; a < shape.size(); ++a) {
    const std::size_t samples = shape[shape.size() - 1 - a];
    if (samples == 1) continue;
    axes.push_back(axis_of(count > 0 ? coordinates.axes[a] : none, samples,
                           axes.size() < kVolumeAxes ? 3 : 1));
  }
  return axes;
}

Position position_at(const Axis& axis, double index) {
  if (axis.uneven.empty()) return {axis.origin + axis.step * index, axis.step};
  const auto period = static_cast<double>(axis.period);
  const double turns = period > 0 ? std::floor(index / period) : 0;
  index += axis.lead - turns * period;
  const double i = std::clamp(std::floor(index), 0.0, static_cast<double>(axis.uneven.size() - 2));
  const auto first = static_cast<std::size_t>(i);
  Position at = hermite(axis, first, index - i);
  at.value = (index - i == 1 ? axis.uneven[first + 1] : axis.uneven[first] + at.value) +
             turns * std::copysign(axis.cycle, axis.step);
  return at;
}

Interval extent_of(const Axis& axis) {
  const double first = position_at(axis, axis.domain.lo).value;
  const double last = position_at(axis, axis.domain.hi).value;
  return {std::min(first, last), std::max(first, last)};
}

bool contains(const Axis& axis, double position) {
  constexpr double kRoundingOfIndex = 1e-12;
  const Interval reach = reach_of(axis);
  const double slack = axis.slack + kRoundingOfIndex * (reach.hi - reach.lo);
  position = nearest_turn(axis, reach, position);
  return position >= reach.lo - slack && position <= reach.hi + slack;
}

double index_of(const Axis& axis, double position) {
  const Interval reach = reach_of(axis);
  position = std::clamp(nearest_turn(axis, reach, position), reach.lo, reach.hi);
  if (std::isnan(position)) return NAN;
  const double index =
      axis.uneven.empty() ? (position - axis.origin) / axis.step : solve_for(axis, position);
  return std::clamp(index, axis.domain.lo,
                    axis.period > 0 ? static_cast<double>(axis.period) : axis.domain.hi);
}

Interval indices_of(const Axis& axis, Interval positions, bool of_samples) {
  const auto period = static_cast<double>(axis.period);
  if (positions.lo == -HUGE_VAL && positions.hi == HUGE_VAL)
    return period > 0 ? Interval{0, period} : axis.domain;
  const Interval extent = extent_of(axis);
  const double from = positions.lo == -HUGE_VAL ? extent.lo : positions.lo;
  const double to = positions.hi == HUGE_VAL ? extent.hi : positions.hi;
  double lo = end_index(axis, from, of_samples);
  double hi = end_index(axis, to, of_samples);
  if (axis.step < 0) std::swap(lo, hi);
  if (period > 0 && std::abs(to - from) >= axis.cycle) return {lo, lo + period};
  if (period > 0) return {lo, hi < lo ? hi + period : hi};
  if (axis.cycle > 0 && (hi < lo || to - from > axis.cycle || (to > from && hi == lo))) {
    refuse("the region passes the seam of " + (axis.name.empty() ? "an axis" : axis.name) +
           "; keep it within " + to_text(extent.lo) + " to " + to_text(extent.hi));
  }
  return {std::min(lo, hi), std::max(lo, hi)};
}

std::vector<std::string> names_of(const Axis& axis) {
  const std::string own = lower_case(axis.name);
  std::vector<std::string> names;
  if (own == "x" || own == "y") {
    names.emplace_back(own == "x" ? "easting" : "northing");
  } else if (!own.empty() && own != "z") {
    names.push_back(axis.name);
  }
  if (axis.kind == Axis::Kind::longitude)
    names.insert(names.end(), {"lon", "longitude", "long", "lng"});
  if (axis.kind == Axis::Kind::latitude) names.insert(names.end(), {"lat", "latitude"});
  if (axis.kind == Axis::Kind::time) names.insert(names.end(), {"time", "t", "date"});
  return names;
}

std::size_t find_axis(std::span<const Axis> axes, std::string_view name) {
  const std::string wanted = lower_case(name);
  std::string known;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    if (lower_case(label_of(axes[a], a)) == wanted) return a;
    known.append(a > 0 ? ", " : "").append(label_of(axes[a], a));
  }
  for (std::size_t a = 0; a < axes.size(); ++a) {
    if (std::ranges::count(names_of(axes[a]), wanted) > 0) return a;
  }
  refuse("there is no axis '" + std::string(name) + "'; the function has " + known);
}

}  // namespace thb
