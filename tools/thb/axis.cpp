#include "axis.hpp"

#include <thb/grid.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/sheet.hpp"

namespace thb::cli {
namespace {

constexpr double kCircle = 360;
constexpr double kDoublePrecision = 0x1p-50;

Axis::Kind kind_of(const std::string& name, const std::string& unit) {
  const auto among = [](const std::string& text, std::initializer_list<std::string_view> words) {
    return std::ranges::count(words, io::lower_case(text)) > 0;
  };
  const bool degrees = unit.empty() || io::lower_case(unit).starts_with("deg");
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
  return io::names_a_time(name) || unit.find(" since ") != unit.npos ? Axis::Kind::time
                                                                     : Axis::Kind::plain;
}

// Longitudes close if the last repeats the first, or if one more step would.
std::size_t period_of(const Axis& axis, double span, double widest_step) {
  constexpr double kShareOfStep = 0.01;
  const auto count = static_cast<std::size_t>(axis.domain.hi) + 1;
  const double gap = (kCircle - std::abs(span)) / std::abs(widest_step);
  if (axis.kind != Axis::Kind::longitude || count < 4) return 0;
  return std::abs(gap) <= kShareOfStep ? count - 1 : gap > 0 && gap <= 1 + kShareOfStep ? count : 0;
}

std::string fault_in(const Axis& axis, std::span<const double> positions) {
  const double direction = positions[1] - positions[0];
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const char* cause = !std::isfinite(positions[i])       ? "is missing"
                        : i == 0                           ? nullptr
                        : positions[i] == positions[i - 1] ? "repeats the one before"
                        : (positions[i] - positions[i - 1]) * direction < 0 ? "is out of order"
                                                                            : nullptr;
    if (cause != nullptr)
      return fmt::format("position {} of the axis {} {}", i + 1, io::quoted(axis.name), cause);
  }
  return "";
}

Spline spline_through(const std::vector<double>& positions, int degree) {
  return interpolate({positions.data(), Dtype::f64, {positions.size()}},
                     {.degree = {degree}, .threads = 1});
}

// Beside a gap, a cubic through the positions would stall or turn back.
bool runs_steadily(const Spline& spline, std::span<const double> positions) {
  constexpr double kMostChange = 2;
  std::vector<double> indices(positions.size());
  std::vector<double> slopes(positions.size());
  for (std::size_t i = 0; i < indices.size(); ++i) indices[i] = static_cast<double>(i);
  spline.evaluate(indices, {}, slopes);
  for (std::size_t i = 1; i < positions.size(); ++i) {
    for (const double slope : {slopes[i - 1], slopes[i]}) {
      const double change = slope / (positions[i] - positions[i - 1]);
      if (!(change > 1 / kMostChange && change < kMostChange)) return false;
    }
  }
  return true;
}

// Newton's method, which bisects wherever it would leave `range`.
double solve_for(const Axis& axis, double position, Interval range) {
  constexpr int kMostSteps = 100;
  constexpr double kClose = 1e-12;
  double index = std::clamp((position - axis.origin) / axis.step, range.lo, range.hi);
  for (int i = 0; i < kMostSteps; ++i) {
    const Position at = position_at(axis, index);
    const double change = (position - at.value) / at.slope;
    if (std::abs(change) <= kClose * (1 + std::abs(index)))
      return std::clamp(index + change, range.lo, range.hi);
    (change > 0 ? range.lo : range.hi) = index;
    index += change;
    if (!(index > range.lo && index < range.hi)) index = (range.lo + range.hi) / 2;
  }
  return index;
}

}  // namespace

Axis named_axis(Interval domain, const std::string& name, const std::string& unit) {
  Axis axis{domain, name, unit, kind_of(name, unit)};
  if (axis.kind == Axis::Kind::longitude) axis.cycle = kCircle;
  return axis;
}

void place_evenly(Axis& axis, double origin, double step) {
  axis.origin = origin;
  axis.step = step;
  axis.slack =
      std::max(axis.slack, kDoublePrecision * (std::abs(origin) + std::abs(step) * axis.domain.hi));
  axis.period = period_of(axis, step * axis.domain.hi, step);
  if (axis.period > 0) axis.step = std::copysign(kCircle / static_cast<double>(axis.period), step);
}

void place_at(Axis& axis, std::vector<double> positions, double precision) {
  // Longitudes may jump where they cross the date line or Greenwich.
  for (std::size_t i = 1; axis.kind == Axis::Kind::longitude && i < positions.size(); ++i) {
    positions[i] -= kCircle * std::round((positions[i] - positions[i - 1]) / kCircle);
  }
  axis.fault = fault_in(axis, positions);
  if (!axis.fault.empty()) return;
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
  if (unevenness <= size * kDoublePrecision) return place_evenly(axis, axis.origin, axis.step);

  axis.period = period_of(axis, span, widest);
  if (axis.period > 0) {
    // A range may start anywhere on the circle, and go all the way round.
    const auto period = static_cast<std::ptrdiff_t>(axis.period);
    std::vector<double> around;
    for (std::ptrdiff_t i = -kReach; i <= 2 * period + kReach; ++i) {
      const std::ptrdiff_t within = (i % period + period) % period;
      const std::ptrdiff_t turns = (i - within) / period;
      around.push_back(positions[within] +
                       std::copysign(kCircle, span) * static_cast<double>(turns));
    }
    positions = std::move(around);
    axis.lead = kReach;
  }
  axis.uneven = spline_through(positions, axis.degree);
  if (runs_steadily(*axis.uneven, positions)) return;
  axis.degree = 1;
  axis.uneven = spline_through(positions, axis.degree);
}

Position position_at(const Axis& axis, double index) {
  Position at{axis.origin + axis.step * index, axis.step};
  index += axis.lead;
  if (axis.uneven)
    axis.uneven->evaluate({&index, 1}, {&at.value, 1}, {&at.slope, 1}, {&at.curvature, 1});
  return at;
}

Interval extent_of(const Axis& axis) {
  const double first = position_at(axis, axis.domain.lo).value;
  const double last = position_at(axis, axis.domain.hi).value;
  return {std::min(first, last), std::max(first, last)};
}

std::optional<double> index_of(const Axis& axis, double position, bool clamp) {
  constexpr double kRoundingOfIndex = 1e-12;
  Interval range = axis.domain;
  Interval extent = extent_of(axis);
  if (axis.period > 0) {
    range.hi = static_cast<double>(axis.period);
    extent = axis.step > 0 ? Interval{axis.origin, axis.origin + kCircle}
                           : Interval{axis.origin - kCircle, axis.origin};
  }
  if (axis.cycle > 0 && (position < extent.lo || position > extent.hi)) {
    position -= axis.cycle * std::round((position - (extent.lo + extent.hi) / 2) / axis.cycle);
  }
  const double slack = axis.slack + kRoundingOfIndex * (extent.hi - extent.lo);
  if (!clamp && !(position >= extent.lo - slack && position <= extent.hi + slack)) return {};
  position = std::clamp(position, extent.lo, extent.hi);
  if (axis.uneven) return solve_for(axis, position, range);
  return std::clamp((position - axis.origin) / axis.step, range.lo, range.hi);
}

double position_of_date(const Axis& axis, double seconds_since_1970) {
  if (axis.epoch) return (seconds_since_1970 - *axis.epoch) / axis.seconds;
  io::refuse(axis.name.empty()
                 ? "a date is no index"
                 : fmt::format("the axis {} takes numbers{}, and no dates of our calendar",
                               io::quoted(axis.name), axis.unit.empty() ? "" : " in " + axis.unit));
}

std::vector<std::string> names_of(const Axis& axis) {
  const std::string own = io::lower_case(axis.name);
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

}  // namespace thb::cli
