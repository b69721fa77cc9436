// The page of a signal: its curve in the error band, its knots by level, and its error.
#include <thb/grid.hpp>

#include <fmt/format.h>

#include <numeric>

#include "render/grid.hpp"
#include "render/subject.hpp"

namespace thb::render {
namespace {

constexpr int kWidth = 1800;
constexpr std::size_t kMostChannels = 4;
constexpr Colour kCurve = {25, 75, 170}, kBand = {175, 205, 245}, kOriginal = {225, 95, 30};

// `x` ascends, and `values` is [x][channels].
struct Series {
  std::vector<double> x = {}, values = {};
  std::size_t channels = 1;
};

// Stretches of one channel without missing values. Of the points in a column of pixels only the
// lowest and the highest are kept, which draws the same line.
std::vector<Path> stretches(const Series& series, std::size_t channel, const Frame& frame) {
  const auto at = [&](std::size_t i) {
    return Point{series.x[i], series.values[i * series.channels + channel]};
  };
  std::vector<Path> paths(1);
  for (std::size_t i = 0; i < series.x.size();) {
    const double column = std::floor(frame.page_x(series.x[i]));
    std::optional<std::size_t> low, high;
    for (; i < series.x.size() && std::floor(frame.page_x(series.x[i])) == column; ++i) {
      if (!std::isfinite(at(i).y)) continue;
      if (!low || at(i).y < at(*low).y) low = i;
      if (!high || at(i).y > at(*high).y) high = i;
    }
    if (low) {
      paths.back().push_back(at(std::min(*low, *high)));
      if (low != high) paths.back().push_back(at(std::max(*low, *high)));
    } else if (!paths.back().empty()) {
      paths.emplace_back();
    }
  }
  return paths;
}

std::vector<Path> on_page(std::vector<Path> paths, const Frame& frame) {
  for (Path& path : paths) {
    for (Point& point : path) point = {frame.page_x(point.x), frame.page_y(point.y)};
  }
  return paths;
}

Stroke dots_of(const std::vector<Path>& paths, Colour colour, double size) {
  Stroke dots{{}, colour, size};
  for (const Path& path : paths) {
    for (const Point& point : path) dots.paths.push_back({point});
  }
  return dots;
}

double dot_size(const Series& series) {
  return series.x.size() > kWidth / 4 ? 3 : 6;
}

// The range of the paths' heights and `margin` more, with a little room to spare.
Interval height_range(std::initializer_list<std::span<const Path>> lists, double margin) {
  std::vector<double> heights;
  for (const auto paths : lists) {
    for (const Path& path : paths) {
      for (const Point& point : path)
        heights.insert(heights.end(), {point.y - margin, point.y + margin});
    }
  }
  const Interval range = range_of(heights);
  const double room = range.hi / 25 - range.lo / 25;
  return range_of(std::array{range.lo, range.hi, range.lo - room, range.hi + room});
}

// A vertical stroke from the foot of the band to its head, in each column that the curve crosses.
Stroke band_around(const std::vector<Path>& curve, const Frame& frame, double bound) {
  const double reach = std::abs(frame.page_y(frame.y.lo + bound) - frame.page_y(frame.y.lo));
  Stroke band{{}, kBand, 2};
  for (const Path& path : on_page(curve, frame)) {
    for (std::size_t i = 0; i < path.size(); ++i) {
      const Point a = path[i], b = path[std::min(i + 1, path.size() - 1)];
      band.paths.push_back({{a.x, std::min(a.y, b.y) - reach}, {a.x, std::max(a.y, b.y) + reach}});
    }
  }
  return band;
}

Frame next_frame(const Scene& scene, const Subject& subject, int height) {
  const int top = scene.height + kAbove;
  return {{kLeftMargin, top, kLeftMargin + kWidth, top + height},
          subject.domain[0],
          {},
          false,
          subject.coordinates[0].position};
}

void draw_curve(Scene& scene, const Subject& subject, const Series& curve, const Series& original,
                const Series& knots, std::size_t channel) {
  Frame frame = next_frame(scene, subject, curve.channels > 1 ? 320 : 560);
  const double bound = std::min(subject.info.max_error, 1e300);
  const auto line = stretches(curve, channel, frame), given = stretches(original, channel, frame);
  frame.y = height_range({line, given}, bound);

  std::vector<LegendEntry> legend = {{kCurve, "reconstruction"}};
  if (bound > 0) {
    scene.items.emplace_back(band_around(line, frame, bound));
    legend.push_back({kBand, fmt::format("bound ±{:.3g}", bound)});
  }
  const auto draw_dots = [&](const std::vector<Path>& paths, Colour colour, double size,
                             const char* name) {
    Stroke dots = dots_of(on_page(paths, frame), colour, size);
    if (dots.paths.empty()) return;
    scene.items.emplace_back(std::move(dots));
    legend.push_back({colour, name});
  };
  draw_dots(given, kOriginal, dot_size(original), "original");
  scene.items.emplace_back(Stroke{on_page(line, frame), kCurve, 2});
  draw_dots(stretches(knots, channel, frame), kInk, 7, "knots");

  draw_frame(scene, frame,
             curve.channels > 1 ? fmt::format("Channel {} of {}", channel + 1, curve.channels)
                                : "Reconstruction");
  draw_y_ticks(scene, frame);
  const bool last = channel + 1 == std::min(curve.channels, kMostChannels);
  scene.height = last ? draw_legend(scene, frame, legend) : frame.box.bottom + kBelow;
}

// Bars of one height may overlap, but a Fill's rings must not.
std::vector<Path> joined_rings(std::vector<Rectangle> bars) {
  std::ranges::sort(bars, {}, &Rectangle::left);
  std::vector<Path> rings;
  for (std::size_t i = 0; i < bars.size();) {
    Rectangle bar = bars[i];
    for (; i < bars.size() && bars[i].left <= bar.right; ++i)
      bar.right = std::max(bar.right, bars[i].right);
    rings.push_back(ring_around(bar));
  }
  return rings;
}

// A row for each level, with a bar over its elements and a tick on each knot that has room.
// Predicted samples have a row above them.
void draw_knots(Scene& scene, const Subject& subject) {
  constexpr int kRow = 30;
  const LevelKey key(subject.mesh);
  const int rows = key.finest - key.coarsest + 1;
  const Frame frame = next_frame(scene, subject, (rows + !subject.predicted.empty()) * kRow + 8);
  std::vector<std::vector<Rectangle>> bars(rows);
  std::vector<std::vector<Path>> ticks(rows);
  const auto row_top = [&](int row) { return frame.box.bottom - (row + 1) * kRow; };
  const auto bar_of = [&](const Patch& patch, int row) {
    const int left = std::lround(frame.page_x(patch.lo[0])),
              right = std::lround(frame.page_x(patch.hi[0]));
    return Rectangle{left, row_top(row), std::max(right, left + 2), row_top(row) + kRow - 8};
  };
  for (const Patch& patch : subject.mesh) {
    const int row = patch.level - key.coarsest;
    const Rectangle bar = bars[row].emplace_back(bar_of(patch, row));
    if (bar.width() / patch.elements[0] < 4) continue;
    for (const double knot : breakpoints(patch, 0)) {
      const double x = std::round(frame.page_x(knot));
      ticks[row].push_back({{x, 1.0 * bar.top}, {x, 1.0 * bar.bottom}});
    }
  }
  for (int row = 0; row < rows; ++row) {
    const Colour colour = key.colour(key.coarsest + row);
    scene.items.emplace_back(
        Fill{joined_rings(bars[row]), translucent(colour, ticks[row].empty() ? 1 : 0.45)});
    scene.items.emplace_back(Stroke{ticks[row], mix(colour, kInk, 0.3), 2});
    scene.items.emplace_back(Text{{kLeftMargin - 12, row_top(row) + 19.0},
                                  fmt::format("level {}", key.coarsest + row),
                                  Anchor::end});
  }
  if (!subject.predicted.empty()) {
    std::vector<Rectangle> stretches;
    stretches.reserve(subject.predicted.size());
    for (const Patch& patch : subject.predicted) stretches.push_back(bar_of(patch, rows));
    scene.items.emplace_back(Fill{joined_rings(std::move(stretches)), kInk});
    scene.items.emplace_back(
        Text{{kLeftMargin - 12, row_top(rows) + 19.0}, "predicted", Anchor::end});
  }
  draw_frame(scene, frame, "Knots of " + key.total());
  scene.height = draw_legend(scene, frame, key.legend);
}

void draw_error(Scene& scene, const Subject& subject, const Series& errors) {
  Frame frame = next_frame(scene, subject, 280);
  double largest = 0;
  for (const double error : errors.values) largest = std::fmax(largest, std::abs(error));
  const double bound = std::min(subject.info.max_error, 1e300);
  const double limit = std::clamp(1.1 * std::max(largest, bound), 0.0, 1e308);
  frame.y = {-limit, limit};
  if (bound > 0) {
    const Rectangle band{frame.box.left, static_cast<int>(frame.page_y(bound)), frame.box.right,
                         static_cast<int>(std::ceil(frame.page_y(-bound)))};
    scene.items.emplace_back(Fill{{ring_around(band)}, kBand});
  }
  for (std::size_t channel = 0; channel < std::min(errors.channels, kMostChannels); ++channel) {
    const std::vector<Path> paths = on_page(stretches(errors, channel, frame), frame);
    const bool as_dots = !subject.points.empty() && errors.x.size() <= 2 * kWidth;
    scene.items.emplace_back(as_dots ? dots_of(paths, kOriginal, dot_size(errors))
                                     : Stroke{paths, kOriginal, 1.5});
  }
  draw_frame(scene, frame, error_caption(subject, largest));
  draw_y_ticks(scene, frame);
  scene.height = frame.box.bottom + kBelow;
}

Series series_of(const Spline& spline, std::vector<double> x, int threads) {
  std::vector<double> values = values_at(spline, x, threads);
  return {std::move(x), std::move(values), spline.channels()};
}

Series series_of(const View& array, const Subject& subject) {
  const Plane plane(array, dimension_axes(array.shape, array.channels), markers_of(subject.info));
  return {spaced(subject.domain[0], plane.width), plane.row(0), plane.channels};
}

Series original_series(const Subject& subject) {
  if (!subject.original) return {};
  Series given = series_of(*subject.original, subject);
  if (subject.points.empty()) return given;
  std::vector<std::size_t> order(subject.points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) { return subject.points[i]; });
  Series sorted{.channels = given.channels};
  for (const std::size_t i : order) {
    sorted.x.push_back(subject.points[i]);
    for (std::size_t c = 0; c < given.channels; ++c)
      sorted.values.push_back(given.values[i * given.channels + c]);
  }
  return sorted;
}

std::vector<double> sorted_knots(const Subject& subject) {
  std::vector<double> knots;
  for (const Patch& patch : subject.mesh) {
    for (const double knot : breakpoints(patch, 0)) knots.push_back(knot);
  }
  std::ranges::sort(knots);
  return knots;
}

}  // namespace

void draw_signal(Scene& scene, const Subject& subject) {
  const DecompressOptions& decoding = subject.decoding;
  const Series original = original_series(subject);
  Series curve, errors, knots;
  View samples;
  if (!subject.spline) {
    std::vector<Range> all;
    for (const std::size_t length : subject.info.shape) all.push_back({0, length});
    samples = subject.read(all);
    curve = errors = series_of(samples, subject);
  }

  // Samples that are denser than the pixels are the curve. Otherwise it is evaluated, at the knots
  // too, since those find what is narrower than a pixel.
  const bool few_knots = !subject.mesh.empty() && LevelKey(subject.mesh).elements <= kWidth / 10;
  if (curve.x.size() < kWidth || few_knots) {
    const Spline spline = subject.spline         ? *subject.spline
                          : subject.file.empty() ? interpolate(samples)
                                                 : Spline::load(subject.file, decoding);
    std::vector<double> x = sorted_knots(subject);
    if (few_knots) knots = series_of(spline, x, 1);
    if (curve.x.size() < kWidth) {
      for (const double column : spaced(subject.domain[0], 2 * kWidth)) x.push_back(column);
      x.insert(x.end(), curve.x.begin(), curve.x.end());
      std::ranges::sort(x);
      curve = series_of(spline, std::move(x), subject.decoding.threads);
    }
    if (subject.spline) errors = series_of(spline, original.x, subject.decoding.threads);
  }

  scene.width = std::max(scene.width, kLeftMargin + kWidth + kRightMargin);
  for (std::size_t channel = 0; channel < std::min(curve.channels, kMostChannels); ++channel) {
    draw_curve(scene, subject, curve, original, knots, channel);
  }
  if (!subject.mesh.empty()) draw_knots(scene, subject);
  if (subject.original) {
    std::ranges::transform(errors.values, original.values, errors.values.begin(),
                           [&](double fitted, double given) {
                             return subject.points.empty() ? fitted - given : given - fitted;
                           });
    draw_error(scene, subject, errors);
  }
}

}  // namespace thb::render
