// thb integrate
#include <thb/integrate.hpp>

#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "field.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

constexpr double kRadiansInDegree = std::numbers::pi / 180;
constexpr double kMetresInDegree = 6371000 * kRadiansInDegree;

double end_position(const Axis& axis, const std::string& text) {
  const std::optional<double> date = io::parse_time(text);
  const double position = date ? position_of_date(axis, *date) : parse_real(text);
  if (!std::isfinite(position)) wrong_usage("--region needs finite ends");
  return position;
}

// The samples of a global grid stop short of the poles, so an end may lie up to a step beyond them.
double end_index(const Axis& axis, std::size_t number, double position, bool on_grid) {
  const double index = index_of(axis, position, true).value();
  const Position nearest = position_at(axis, index);
  const double beyond = axis.kind == Axis::Kind::longitude
                            ? std::remainder(position - nearest.value, 360)
                            : position - nearest.value;
  if (index_of(axis, position) || (on_grid && std::abs(beyond) <= std::abs(nearest.slope)))
    return index;
  const Interval extent = extent_of(axis);
  wrong_usage(fmt::format("--region has {} = {}, outside the domain {} to {}",
                          axis.name.empty() ? std::string(1, kAxisLetters[number]) : axis.name,
                          position, extent.lo, extent.hi));
}

// In indices. On a longitude that closes, it runs east from its start and may pass the seam.
Interval range_of(const Field& field, std::size_t number, const Stretch* given) {
  const Axis& axis = field.axes[number];
  const auto period = static_cast<double>(axis.period);
  if (given == nullptr || (given->from.empty() && given->to.empty())) {
    return period > 0 ? Interval{0, period} : axis.domain;
  }
  const Interval extent = extent_of(axis);
  const double from = given->from.empty() ? extent.lo : end_position(axis, given->from);
  const double to = given->to.empty() ? extent.hi : end_position(axis, given->to);
  double lo = end_index(axis, number, from, field.on_grid);
  double hi = end_index(axis, number, to, field.on_grid);
  if (axis.step < 0) std::swap(lo, hi);
  if (period > 0 && std::abs(to - from) >= 360) return {0, period};
  if (period > 0) return {lo, hi < lo ? hi + period : hi};
  if (axis.cycle > 0 && (hi < lo || to - from > axis.cycle || (to > from && hi == lo))) {
    wrong_usage(fmt::format("--region passes the seam of {}; keep it within {} to {}", axis.name,
                            extent.lo, extent.hi));
  }
  return {std::min(lo, hi), std::max(lo, hi)};
}

std::vector<Interval> box_of(const Field& field, std::span<const Stretch> region) {
  const std::size_t count = field.axes.size();
  if (region.size() > count) {
    wrong_usage(fmt::format("--region has {} axes, and the function has {}", region.size(), count));
  }
  std::vector<const Stretch*> given(count);
  for (std::size_t i = 0; i < region.size(); ++i) {
    const std::string name = io::lower_case(region[i].axis);
    std::size_t a = name.empty() ? count - 1 - i : count;
    std::string known;
    for (std::size_t other = 0; other < count && !name.empty(); ++other) {
      std::vector<std::string> names = names_of(field.axes[other]);
      names.push_back(field.axes[other].name.empty() ? std::string(1, kAxisLetters[other])
                                                     : field.axes[other].name);
      known.append(known.empty() ? "" : ", ").append(names.back());
      if (std::ranges::count(names, name, io::lower_case) > 0) a = other;
    }
    if (a == count)
      wrong_usage("--region: there is no axis " + io::quoted(name) + "; the function has " + known);
    if (std::exchange(given[a], &region[i]) != nullptr) wrong_usage("--region has an axis twice");
  }
  std::vector<Interval> box;
  for (std::size_t a = 0; a < count; ++a) box.push_back(range_of(field, a, given[a]));
  return box;
}

// The length of a step in the index. On the globe it is in metres, and the cosine of the latitude
// goes with the axis that has a weight: a parallel is shorter than the equator, but no meridian is.
std::function<double(double)> density_of(const Field& field, std::span<const Interval> box,
                                         std::size_t number) {
  const auto place_of = [&](Axis::Kind kind) -> std::size_t {
    return std::ranges::find(field.axes, kind, &Axis::kind) - field.axes.begin();
  };
  const std::size_t east = place_of(Axis::Kind::longitude);
  const std::size_t north = place_of(Axis::Kind::latitude);
  const bool globe = east < box.size() && north < box.size();
  double factor = globe && (number == east || number == north) ? kMetresInDegree : 1;
  if (globe && number == east && box[north].lo == box[north].hi) {
    factor *= std::cos(kRadiansInDegree * position_at(field.axes[north], box[north].lo).value);
  }
  const bool narrows = number == north && !(globe && box[east].lo == box[east].hi);
  return [&axis = field.axes[number], factor, narrows](double index) {
    const Position at = position_at(axis, index);
    return factor * std::abs(at.slope) * (narrows ? std::cos(kRadiansInDegree * at.value) : 1);
  };
}

// What a volume counts for along the fourth axis: the integral of its hat function.
double volume_weight(Interval range, const std::function<double(double)>& density, double volume) {
  const auto hat = [&](double index) { return 1 - std::abs(index - volume); };
  if (range.lo == range.hi) return hat(range.lo);
  double weight = 0;
  for (const double start : {volume - 1, volume}) {
    const double lo = std::max(start, range.lo);
    const double half = (std::min(start + 1, range.hi) - lo) / 2;
    for (const double side : {-1, 1}) {
      const double index = lo + half * (1 + side * std::numbers::inv_sqrt3);
      if (half > 0) weight += half * hat(index) * density(index);
    }
  }
  return weight;
}

std::vector<Integral> integrate_field(const Field& field, std::span<const Interval> box,
                                      const Options& options) {
  const std::span inner = box.first(std::min(box.size(), kVolumeAxes));
  const Interval stack = box.size() > kVolumeAxes ? box.back() : Interval{0, 0};
  const auto last = static_cast<std::size_t>(std::ceil(stack.hi));
  std::vector<Integral> totals(field.channels);
  ProgressBar bar(options, "integrating");
  for (auto volume = static_cast<std::size_t>(stack.lo); volume <= last; ++volume) {
    const Piece piece = piece_of(field, inner, volume, options.threads);
    IntegrateOptions settings{.threads = options.threads};
    for (std::size_t a = 0; a < inner.size(); ++a) {
      const double corner = piece.corner[a];
      settings.box.push_back({inner[a].lo - corner, inner[a].hi - corner});
      // An uneven axis has the knots of the piece, so its density needs no breaks.
      settings.weights.push_back({[corner, density = density_of(field, box, a)](double at) {
        return density(at + corner);
      }});
    }
    const double weight =
        volume_weight(stack, density_of(field, box, box.size() - 1), static_cast<double>(volume));
    const std::vector<Integral> parts = integrate(piece.spline, settings);
    for (std::size_t c = 0; c < parts.size(); ++c) {
      totals[c].integral +=
          weight * (field.offset * parts[c].measure + field.scale * parts[c].integral);
      totals[c].measure += weight * parts[c].measure;
    }
    bar.callback()(static_cast<double>(volume) / static_cast<double>(last + 1));
  }
  for (Integral& total : totals) total.mean = total.integral / total.measure;
  return totals;
}

}  // namespace

int run_integrate(const Options& options) {
  require_files(options, 1, "IN");
  const std::string& input = options.files[0];
  Field field = open_field(input, options);
  options.scopes->require_settled();
  const std::vector<Integral> totals = about(input_name(input), [&] {
    if (!field.curvilinear.empty() && !options.by_index) {
      io::refuse("its coordinates " + field.curvilinear +
                 " are curvilinear; --index gives every cell the same weight");
    }
    for (std::size_t a = 0; a < field.axes.size(); ++a) choose_units(field, a, !options.by_index);
    return integrate_field(field, box_of(field, options.box), options);
  });

  const std::vector<std::string> names = io::columns_of(field.table).values;
  Json json;
  Json channels = Json::array();
  std::string text;
  for (std::size_t c = 0; c < totals.size(); ++c) {
    const std::string name =
        names.size() == totals.size() && !names[c].empty() ? names[c] : std::to_string(c);
    Json own = totals.size() == 1 ? json : Json().set("name", name);
    own.set("integral", totals[c].integral)
        .set("mean", totals[c].mean)
        .set("measure", totals[c].measure);
    channels.push(own);
    if (totals.size() > 1)
      text += fmt::format("{}channel   {}\n", c > 0 ? "\n" : "", printable(name));
    text += fmt::format("integral  {:.12g}\nmean      {:.12g}\nmeasure   {:.12g}\n",
                        totals[c].integral, totals[c].mean, totals[c].measure);
  }
  if (totals.size() > 1) json.set("channels", channels);
  print(options.json ? json.text() + "\n" : text);
  return kDone;
}

}  // namespace thb::cli
