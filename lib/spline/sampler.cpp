#include "spline/sampler.hpp"

#include "spline/multiply.hpp"

namespace thb::spline {
namespace {

constexpr std::int64_t kStripWidth = 256;
constexpr std::size_t kSlabValues = 2048;
constexpr std::size_t kCachedWeights = std::size_t{1} << 18;

}  // namespace

std::int64_t Sampler::first_point(int a, int level, std::int64_t element) const {
  const Axis& axis = mesh_.axis(a);
  const std::int64_t lo = window_.lo[a];
  const std::int64_t hi = window_.hi[a];
  if (element == 0) return lo;
  if (element == axis.elements(level)) return hi;
  // Rounding decides where a point next to a knot falls, so Axis::locate has the last word.
  const auto reached = [&](std::int64_t i) {
    return axis.locate(static_cast<double>(i), level).element >= element;
  };
  std::int64_t i = std::clamp(static_cast<std::int64_t>(axis.breakpoint(level, element)), lo, hi);
  while (i > lo && reached(i - 1)) --i;
  while (i < hi && !reached(i)) ++i;
  return i;
}

IndexBox Sampler::points_in(const Cell& cell) {
  // Cells in order mostly share their rows with the one before, and begin where it ends.
  const bool same_level = cell.level == last_cell_.level;
  const auto first_in = [&](int a, std::int64_t element) {
    if (same_level && element == last_cell_.box.lo[a]) return last_points_.lo[a];
    if (same_level && element == last_cell_.box.hi[a]) return last_points_.hi[a];
    return first_point(a, cell.level, element);
  };
  IndexBox points;
  for (int a = 0; a < mesh_.dimensions(); ++a) {
    points.lo[a] = first_in(a, cell.box.lo[a]);
    points.hi[a] = first_in(a, cell.box.hi[a]);
  }
  last_cell_ = cell;
  last_points_ = points;
  return points;
}

void Sampler::fill(Line& line, int a, const Cell& cell, const IndexBox& points) {
  const Axis& axis = mesh_.axis(a);
  const int level = a < mesh_.dimensions() ? cell.level : 0;
  const std::int64_t lo = cell.box.lo[a];
  const auto count = static_cast<std::size_t>(points.size(a));
  const auto elements = static_cast<std::size_t>(cell.box.size(a));
  shares_.resize(count);
  line.starts.clear();
  for (std::size_t i = 0; i < count; ++i) {
    const auto point = points.lo[a] + static_cast<std::int64_t>(i);
    const Position position = axis.locate(static_cast<double>(point), level);
    while (std::ssize(line.starts) <= position.element - lo) line.starts.push_back(i);
    shares_[i] = position.t;
  }
  line.starts.resize(elements + 1, count);

  const std::size_t stride = padded(count);
  line.weights.assign(((a == 0 ? elements : 1) + axis.degree()) * stride, 0);
  for (std::size_t e = 0; e < elements; ++e) {
    if (line.starts[e] == line.starts[e + 1]) continue;
    const LocalKnots knots = axis.local_knots(level, lo + static_cast<std::int64_t>(e));
    double* weights = &line.weights[a == 0 ? e * stride : 0];
    with_degree(axis.degree(), [&](auto p) {
      for (std::size_t i = line.starts[e], end = line.starts[e + 1]; i < end; ++i) {
        const Values values = blossom(p, knots.data(), p, [t = shares_[i]](int) { return t; });
        for (int j = 0; j <= p; ++j) weights[j * stride + i] = values[j];
      }
    });
  }
}

const Sampler::Line& Sampler::line(int a, const Cell& cell, const IndexBox& points) {
  Lines& lines = lines_[a];
  const Key key = {a < mesh_.dimensions() ? cell.level : 0, cell.box.lo[a], cell.box.size(a),
                   points.lo[a]};
  if (key == lines.last_key) return *lines.last;
  if (lines.weights > kCachedWeights) lines = {};
  // In one dimension no line is needed twice, so a single entry serves them all.
  const bool reused = mesh_.dimensions() > 1;
  lines.last = &lines.known[reused ? key : Key{}];
  lines.last_key = key;
  if (!reused || lines.last->starts.empty()) {
    fill(*lines.last, a, cell, points);
    if (reused) lines.weights += lines.last->weights.size();
  }
  return *lines.last;
}

void Sampler::sample(const Cell& cell, std::span<const double> local, Callback<const Slab&> visit) {
  const IndexBox points = points_in(cell);
  if (points.empty()) return;
  for (IndexBox strip = points; strip.lo[0] < points.hi[0]; strip.lo[0] = strip.hi[0]) {
    strip.hi[0] = std::min(strip.lo[0] + kStripWidth, points.hi[0]);
    sample_strip(cell, strip, local, visit);
  }
}

// The pass along x also adds B-splines that vanish at a point. Adding zeros changes no bits.
void Sampler::sample_strip(const Cell& cell, const IndexBox& points, std::span<const double> local,
                           Callback<const Slab&> visit) {
  const Line& x = line(0, cell, points);
  const Line& y = line(1, cell, points);
  const Line& z = line(2, cell, points);
  const IndexBox functions = mesh_.functions_on(cell.box);
  const std::size_t order_y = mesh_.axis(1).degree() + 1;
  const std::size_t order_z = mesh_.axis(2).degree() + 1;
  const std::size_t stride = padded(points.size(0));
  const std::size_t plane_size = functions.size(1) * stride;
  const std::size_t slab_rows = kSlabValues / stride;
  const auto row_length = static_cast<std::size_t>(functions.size(0));
  along_x_.resize(std::max<std::size_t>(along_x_.size(), functions.size(2) * plane_size));
  plane_.resize(std::max(plane_.size(), plane_size));
  values_.resize(kSlabValues);
  multiply_in_order({local.data(), row_length, 1, x.weights.data(), along_x_.data(),
                     local.size() / row_length, row_length, stride});

  Slab slab{points, values_.data(), stride, 0, x.starts};
  for (std::size_t ez = 0, k = 0; k < z.starts.back(); ++k) {
    while (k >= z.starts[ez + 1]) ++ez;
    const double* plane = along_x_.data();
    if (order_z > 1) {
      multiply_in_order({&z.weights[k], 1, padded(z.starts.back()), plane + ez * plane_size,
                         plane_.data(), 1, order_z, plane_size});
      plane = plane_.data();
    }
    slab.points.lo[2] = points.lo[2] + static_cast<std::int64_t>(k);
    slab.points.hi[2] = slab.points.lo[2] + 1;
    for (std::size_t ey = 0, j = 0; j < y.starts.back();) {
      while (j >= y.starts[ey + 1]) ++ey;
      const std::size_t rows = std::min(slab_rows, y.starts[ey + 1] - j);
      multiply_in_order({&y.weights[j], 1, padded(y.starts.back()), plane + ey * stride,
                         values_.data(), rows, order_y, stride});
      slab.points.lo[1] = points.lo[1] + static_cast<std::int64_t>(j);
      slab.points.hi[1] = points.lo[1] + static_cast<std::int64_t>(j += rows);
      slab.first_element = (ez * cell.box.size(1) + ey) * cell.box.size(0);
      visit(slab);
    }
  }
}

}  // namespace thb::spline
