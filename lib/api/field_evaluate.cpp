// Values and derivatives of a field, by its own coordinates.
#include <algorithm>
#include <map>

#include "api/field_parts.hpp"
#include "base/arithmetic.hpp"

namespace thb {
namespace {

using namespace fields;

// What a volume counts for at a point, and how that changes along the fourth axis.
struct Share {
  std::size_t point;
  double weight = 1;
  double slope = 0;

  // A volume that counts for nothing may be missing there.
  double of(double value) const { return weight == 0 ? 0 : weight * value; }
};

// The points of one volume, by tile.
struct VolumePoints {
  std::map<std::array<double, kVolumeAxes>, std::size_t> numbers;
  std::vector<IndexBox> boxes;
  std::vector<std::vector<Share>> shares;

  void add(std::span<const double> at, std::span<const double> sides, const Share& share) {
    std::array<double, kVolumeAxes> key = {};
    for (std::size_t a = 0; a < sides.size(); ++a) key[a] = std::floor(at[a] / sides[a]);
    const std::size_t tile = numbers.try_emplace(key, boxes.size()).first->second;
    if (tile == boxes.size()) {
      boxes.emplace_back(sides.size(), Interval{HUGE_VAL, -HUGE_VAL});
      shares.emplace_back();
    }
    for (std::size_t a = 0; a < sides.size(); ++a) {
      Interval& side = boxes[tile][a];
      side = {std::min(side.lo, at[a]), std::max(side.hi, at[a])};
    }
    shares[tile].push_back(share);
  }
};

struct Evaluation {
  const Field& field;
  std::span<double> values;
  std::span<double> gradients;
  std::span<double> hessians;
  int threads;
  std::size_t d = field.axes.size();
  std::size_t inner = std::min(d, kVolumeAxes);
  std::vector<double> indices = {};  // The first is NaN for a point that is outside.

  void locate(std::span<const double> points, Outside outside) {
    indices.resize(points.size());
    for (std::size_t first = 0; first < points.size(); first += d) {
      for (std::size_t a = 0; a < d; ++a) {
        const Axis& axis = field.axes[a];
        const double position = points[first + a];
        const bool inside = outside == Outside::clamp || contains(axis, position);
        if (!inside && outside == Outside::error) {
          refuse("point " + std::to_string(first / d) + " has " +
                 describe_outside(axis, label_of(axis, a), position));
        }
        indices[first + a] = inside ? index_of(axis, position) : NAN;
        if (std::isnan(indices[first + a])) indices[first] = NAN;
      }
    }
  }

  void add_volumes() {
    const std::vector<double> sides = tile_sides(field);
    std::map<std::size_t, VolumePoints> volumes;
    for (std::size_t point = 0; point < indices.size() / d; ++point) {
      const std::span at = std::span(indices).subspan(point * d, d);
      if (std::isnan(at[0])) continue;
      if (d == inner) {
        volumes[0].add(at, sides, {point});
        continue;
      }
      const Axis& stack = field.axes.back();
      const double last = stack.period > 0 ? static_cast<double>(stack.period) : stack.domain.hi;
      const double below = std::min(std::floor(at.back()), last - 1);
      const auto first = static_cast<std::size_t>(below);
      for (const Share share :
           {Share{point, below + 1 - at.back(), -1}, Share{point, at.back() - below, 1}}) {
        if (share.weight == 0 && gradients.empty()) continue;
        const std::size_t volume = first + (share.slope > 0 ? 1 : 0);
        volumes[volume == stack.period ? 0 : volume].add(at, sides, share);
      }
    }
    for (const auto& entry : volumes) {
      const VolumePoints& own = entry.second;
      for_each_tile(field, own.boxes, entry.first, threads,
                    [&](std::size_t i, const Tile& tile) { add_tile(tile, own.shares[i]); });
    }
  }

  void add_tile(const Tile& tile, std::span<const Share> shares) const {
    std::vector<double> points;
    points.reserve(shares.size() * inner);
    for (const Share& share : shares) {
      for (std::size_t a = 0; a < inner; ++a)
        points.push_back(indices[share.point * d + a] - tile.corner[a]);
    }
    const std::size_t channels = field.channels;
    std::vector<double> own(shares.size() * channels);
    std::vector<double> first(gradients.empty() ? 0 : own.size() * inner);
    std::vector<double> second(hessians.empty() ? 0 : own.size() * inner * inner);
    tile.spline.evaluate(points, own, first, second, threads);
    std::size_t from = 0;
    for (const Share& share : shares) {
      for (std::size_t to = share.point * channels; to < (share.point + 1) * channels;
           ++to, ++from) {
        if (!values.empty()) values[to] += share.of(own[from]);
        if (first.empty()) continue;
        if (d > inner) gradients[to * d + inner] += share.slope * own[from];
        for (std::size_t i = 0; i < inner; ++i) {
          gradients[to * d + i] += share.of(first[from * inner + i]);
          if (second.empty()) continue;
          double* row = &hessians[(to * d + i) * d];
          if (d > inner) row[inner] += share.slope * first[from * inner + i];
          for (std::size_t j = 0; j < inner; ++j)
            row[j] += share.of(second[(from * inner + i) * inner + j]);
        }
      }
    }
  }

  // The chain rule. Until now only the upper half of each Hessian is right.
  void to_coordinates(std::size_t point) const {
    const bool outside = std::isnan(indices[point * d]);
    std::array<Position, kAxisLetters.size()> at;
    for (std::size_t a = 0; a < d && !outside && !gradients.empty(); ++a)
      at[a] = position_at(field.axes[a], indices[point * d + a]);
    const double scale = outside ? NAN : field.scale;
    for (std::size_t n = point * field.channels; n < (point + 1) * field.channels; ++n) {
      if (!values.empty()) {
        values[n] =
            std::clamp(field.offset + scale * values[n], field.declared.lo, field.declared.hi);
      }
      for (std::size_t i = 0; i < d && !gradients.empty(); ++i) {
        double& gradient = gradients[n * d + i];
        gradient *= scale / at[i].slope;
        for (std::size_t j = i; j < d && !hessians.empty(); ++j) {
          double& second = hessians[(n * d + i) * d + j];
          second = (scale * second - (i == j ? gradient * at[i].curvature : 0)) /
                   (at[i].slope * at[j].slope);
          hessians[(n * d + j) * d + i] = second;
        }
      }
    }
  }
};

}  // namespace

void evaluate(const Field& field, std::span<const double> points, std::span<double> values,
              std::span<double> gradients, std::span<double> hessians, Outside outside,
              int threads) {
  const StandardArithmetic arithmetic;
  require_usable(field);
  const std::size_t d = field.axes.size();
  if (points.size() % d != 0) refuse("each point needs " + std::to_string(d) + " coordinates");
  std::size_t size = points.size() / d * field.channels;
  for (const std::span<double> output : {values, gradients, hessians}) {
    if (!output.empty() && output.size() != size) {
      refuse("an output needs room for " + std::to_string(size) + " numbers, not " +
             std::to_string(output.size()));
    }
    size *= d;
  }
  // A second derivative by a coordinate needs the first ones too.
  std::vector<double> spare(gradients.empty() ? hessians.size() / d : 0);
  Evaluation job{field, values, gradients.empty() ? spare : gradients, hessians, threads};
  job.locate(points, outside);
  for (const std::span<double> output : {values, gradients, hessians}) std::ranges::fill(output, 0);
  job.add_volumes();
  for (std::size_t point = 0; point < points.size() / d; ++point) job.to_coordinates(point);
}

}  // namespace thb
