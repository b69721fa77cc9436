// Integrals of a field, in its own coordinates.
#include <algorithm>
#include <numbers>

#include "api/field_parts.hpp"
#include "base/arithmetic.hpp"

namespace thb {
namespace {

using namespace fields;

constexpr double kRadiansInDegree = std::numbers::pi / 180;
constexpr double kMetresInDegree = 6371000 * kRadiansInDegree;

// The places of longitude and latitude among the axes, or else their number. Those about a rotated
// pole have the same areas, though they are no place's longitude and latitude.
std::pair<std::size_t, std::size_t> globe_axes(const Field& field) {
  const auto place_of = [&](Axis::Kind kind, const char* rotated, const char* standard) {
    const auto fits = [&](const Axis& axis) {
      return axis.kind == kind || axis.name == rotated || axis.name == standard;
    };
    return static_cast<std::size_t>(std::ranges::find_if(field.axes, fits) - field.axes.begin());
  };
  return {place_of(Axis::Kind::longitude, "rlon", "grid_longitude"),
          place_of(Axis::Kind::latitude, "rlat", "grid_latitude")};
}

// The length of a step in the index. On the globe it is in metres, and the cosine of the latitude
// goes with the axis that has a weight: a parallel is shorter than the equator, but no meridian is.
std::function<double(double)> density_of(const Field& field, std::span<const Interval> box,
                                         std::size_t number) {
  const auto [east, north] = globe_axes(field);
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

// The parts of a box that lie in one tile each.
std::vector<IndexBox> cut_into_tiles(std::span<const Interval> box, std::span<const double> sides) {
  std::vector<IndexBox> parts(1);
  for (std::size_t a = 0; a < sides.size(); ++a) {
    std::vector<IndexBox> longer;
    double lo = box[a].lo;
    do {
      const double hi = std::min((std::floor(lo / sides[a]) + 1) * sides[a], box[a].hi);
      for (const IndexBox& part : parts) longer.emplace_back(part).push_back({lo, hi});
      lo = hi;
    } while (lo < box[a].hi);
    parts = std::move(longer);
  }
  return parts;
}

// Adds `factor` times the integrals over a box of indices.
void add_box(const Field& field, std::span<const Interval> box, double factor, int threads,
             const Progress& progress, std::span<Integral> totals) {
  const std::size_t d = field.axes.size();
  const std::vector<IndexBox> parts = cut_into_tiles(box, tile_sides(field));
  const Interval stack = d > kVolumeAxes ? box.back() : Interval{0, 0};
  const std::size_t period = d > kVolumeAxes ? field.axes.back().period : 0;
  const auto first = static_cast<std::size_t>(stack.lo);
  const auto last = static_cast<std::size_t>(std::ceil(stack.hi));
  double done = 0;
  for (std::size_t volume = first; volume <= last; ++volume) {
    const double weight =
        factor * volume_weight(stack, density_of(field, box, d - 1), static_cast<double>(volume));
    const auto add = [&](std::size_t i, const Tile& tile) {
      IntegrateOptions settings{.threads = threads};
      for (std::size_t a = 0; a < parts[i].size(); ++a) {
        const double corner = tile.corner[a];
        settings.box.push_back({parts[i][a].lo - corner, parts[i][a].hi - corner});
        // An uneven axis has the knots of the tile, so its density needs no breaks.
        settings.weights.push_back({[corner, density = density_of(field, box, a)](double at) {
          return density(at + corner);
        }});
      }
      const std::vector<Integral> own = integrate(tile.spline, settings);
      for (std::size_t c = 0; c < own.size(); ++c) {
        totals[c].integral +=
            weight * (field.offset * own[c].measure + field.scale * own[c].integral);
        totals[c].measure += weight * own[c].measure;
      }
      if (progress) progress(++done / static_cast<double>(parts.size() * (last + 1 - first)));
    };
    for_each_tile(field, parts, period > 0 ? volume % period : volume, threads, add);
  }
}

// A grid whose last row lies less than a step from a pole stands for the cap too, as its cells do.
void add_caps(const Field& field, std::span<const Interval> positions, std::vector<Interval> box,
              int threads, std::span<Integral> totals) {
  constexpr double kPole = 90, kWidestCap = 0.9;
  const auto [east, north] = globe_axes(field);
  if (!field.on_grid || north == box.size()) return;
  const Axis& axis = field.axes[north];
  const Interval side = north < positions.size() ? positions[north] : Interval{-kPole, kPole};
  const bool globe = east < box.size(), meridian = globe && box[east].lo == box[east].hi;
  const Interval rows = box[north];
  if (rows.lo == rows.hi) return;
  for (const double index : {rows.lo, rows.hi}) {
    const Position row = position_at(axis, index);
    const double from = std::abs(row.value);
    const double to =
        std::min(row.value > 0 ? std::max(side.lo, side.hi) : -std::min(side.lo, side.hi), kPole);
    const bool last = index == axis.domain.lo || index == axis.domain.hi;
    if (!last || from >= to || kPole - from > kWidestCap * std::abs(row.slope)) continue;
    // In degrees, by which the integral along the row is multiplied.
    double width =
        (std::sin(kRadiansInDegree * to) - std::sin(kRadiansInDegree * from)) / kRadiansInDegree;
    if (globe)
      width = kMetresInDegree * (meridian ? to - from : width / std::cos(kRadiansInDegree * from));
    box[north] = {index, index};
    add_box(field, box, width, threads, {}, totals);
  }
}

}  // namespace

std::vector<Integral> integrate(const Field& field, std::span<const Interval> positions,
                                int threads, const Progress& progress) {
  const StandardArithmetic arithmetic;
  require_usable(field);
  const std::size_t d = field.axes.size();
  if (positions.size() > d) {
    refuse("the region has " + std::to_string(positions.size()) + " axes, and the function has " +
           std::to_string(d));
  }
  if (!field.curvilinear.empty())
    throw Error(Status::bad_data, "its coordinates " + field.curvilinear + " are curvilinear");
  std::vector<Interval> box;
  for (std::size_t a = 0; a < d; ++a) {
    const Interval side = a < positions.size() ? positions[a] : Interval{-HUGE_VAL, HUGE_VAL};
    box.push_back(indices_of(field.axes[a], side, field.on_grid));
  }
  std::vector<Integral> totals(field.channels);
  add_box(field, box, 1, threads, progress, totals);
  add_caps(field, positions, box, threads, totals);
  for (Integral& total : totals) total.mean = total.integral / total.measure;
  return totals;
}

}  // namespace thb
