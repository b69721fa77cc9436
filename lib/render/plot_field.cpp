// The page of an image, a field or a slice of a volume.
#include <thb/samples.hpp>

#include <fmt/format.h>

#include "render/grid.hpp"
#include "render/residuals.hpp"
#include "render/subject.hpp"

namespace thb::render {
namespace {

// The dimensions across the page and down it, and for a volume the one that is cut.
struct Section {
  int across = 0, down = 1;
  std::optional<int> cut = {};
  double position = 0;
};

Section section_of(const Subject& subject, const Slice& slice) {
  if (subject.domain.size() == 2) return {};
  if (slice.axis < 0 || slice.axis > 2) {
    throw Error(Status::invalid_argument, "a slice's axis is x, y or z");
  }
  const Interval range = subject.domain[slice.axis];
  const double position = slice.position.value_or(std::lerp(range.lo, range.hi, 0.5));
  if (!(position >= range.lo && position <= range.hi)) {
    throw Error(Status::invalid_argument,
                fmt::format("the slice {}={} lies outside {}:{}", "xyz"[slice.axis], position,
                            range.lo, range.hi));
  }
  return {slice.axis == 0 ? 1 : 0, slice.axis == 2 ? 1 : 2, slice.axis,
          subject.spline ? position : std::round(position)};
}

// Values on an even grid from edge to edge of the section.
struct Rows {
  std::size_t width = 0, height = 0, channels = 0;
  std::function<std::vector<double>(std::size_t)> row = {};
};

Rows rows_of(const Plane& plane) {
  return {plane.width, plane.height, plane.channels,
          [plane](std::size_t y) { return plane.row(y); }};
}

Rows rows_of(const Subject& subject, const Section& section, std::size_t width,
             std::size_t height) {
  std::vector<std::vector<double>> positions(subject.domain.size(), {section.position});
  positions[section.across] = spaced(subject.domain[section.across], width);
  const auto row = [&, positions,
                    ys = spaced(subject.domain[section.down], height)](std::size_t y) mutable {
    positions[section.down] = {ys[y]};
    return values_at(*subject.spline, lattice(positions), 1);
  };
  return {width, height, subject.spline->channels(), row};
}

Plane plane_of(const View& array, const Section& section, std::size_t index,
               const Subject& subject) {
  const auto axes = dimension_axes(array.shape, array.channels);
  Plane plane(array, std::array{axes[section.across], axes[section.down]},
              markers_of(subject.info));
  if (section.cut) plane.select(axes[*section.cut], index);
  if (subject.stack) plane.select(*subject.stack, subject.volume);
  return plane;
}

// Only the section is decoded. Its axes keep their places in the shape.
Plane decode_section(const Subject& subject, const Section& section) {
  const Info& info = subject.info;
  const auto axes = dimension_axes(info.shape, info.channels);
  std::vector<Range> region(info.shape.size(), {0, 1});
  if (info.channels) region.back().end = info.shape.back();
  if (subject.stack) region[*subject.stack] = {subject.volume, subject.volume + 1};
  for (const int shown : {section.across, section.down})
    region[axes[shown]].end = info.shape[axes[shown]];
  if (section.cut) {
    const auto index = static_cast<std::size_t>(section.position);
    region[axes[*section.cut]] = {index, index + 1};
  }
  return {subject.read(region), std::array{axes[section.across], axes[section.down]},
          markers_of(info)};
}

// Calls visit(pixel, channels) for the samples in each pixel, or else for the nearest one.
template <class Visitor>
void for_each_sample(const Rows& rows, const Frame& frame, const Visitor& visit) {
  const auto samples_in = [](int pixel, int pixels, std::size_t samples) {
    const auto edge = [&](int at) -> std::size_t {
      return std::llround(at * (samples - 1.0) / pixels);
    };
    return Range{edge(pixel),
                 pixel + 1 == pixels ? samples : std::max(edge(pixel + 1), edge(pixel) + 1)};
  };
  const int width = frame.box.width(), height = frame.box.height();
  std::vector<Range> columns(width);
  for (int x = 0; x < width; ++x) columns[x] = samples_in(x, width, rows.width);
  for (int y = 0; y < height; ++y) {
    const std::size_t first_pixel = (frame.y_down ? y : height - 1 - y) * width;
    const Range lines = samples_in(y, height, rows.height);
    for (std::size_t line = lines.begin; line < lines.end; ++line) {
      const std::vector<double> row = rows.row(line);
      for (int x = 0; x < width; ++x) {
        for (std::size_t i = columns[x].begin; i < columns[x].end; ++i) {
          visit(first_pixel + x, std::span(row).subspan(i * rows.channels, rows.channels));
        }
      }
    }
  }
}

// [pixel][channels], of the first `channels` channels.
std::vector<double> pixel_means(const Rows& rows, const Frame& frame, std::size_t channels) {
  std::vector<double> means(frame.box.width() * frame.box.height() * channels, NAN),
      counts(means.size());
  for_each_sample(rows, frame, [&](std::size_t pixel, std::span<const double> sample) {
    for (std::size_t c = 0, i = pixel * channels; c < channels; ++c, ++i) {
      if (std::isnan(sample[c])) continue;
      ++counts[i];
      means[i] = counts[i] == 1 ? sample[c] : std::lerp(means[i], sample[c], 1 / counts[i]);
    }
  });
  return means;
}

void keep_worst(double& worst, double error) {
  if (std::isnan(worst) || std::abs(error) > std::abs(worst)) worst = error;
}

std::vector<double> grid_errors(const Subject& subject, Section section, const Frame& frame,
                                Rows values) {
  const View& array = *subject.original;
  auto index = static_cast<std::size_t>(subject.spline ? 0 : section.position);
  if (subject.spline && section.cut) {
    const std::size_t planes = array.shape[2 - *section.cut];
    index = std::llround(place_in(subject.domain[*section.cut], section.position) * (planes - 1));
    section.position = spaced(subject.domain[*section.cut], planes)[index];
  }
  const Plane original = plane_of(array, section, index, subject);
  if (subject.spline) values = rows_of(subject, section, original.width, original.height);
  Rows errors = values;
  errors.row = [&](std::size_t y) {
    std::vector<double> row = values.row(y);
    std::ranges::transform(row, original.row(y), row.begin(), std::minus());
    return row;
  };
  std::vector<double> worst(frame.box.width() * frame.box.height(), NAN);
  for_each_sample(errors, frame, [&](std::size_t pixel, std::span<const double> sample) {
    for (const double error : sample) keep_worst(worst[pixel], error);
  });
  return worst;
}

Bitmap coloured(const Frame& frame, std::span<const double> values, Scale scale, Interval range) {
  Bitmap bitmap(frame.box.width(), frame.box.height(), kPaper);
  for (std::size_t i = 0; i < values.size(); ++i)
    bitmap.pixels[i] = colour_at(scale, place_in(range, values[i]));
  return bitmap;
}

Bitmap photograph(const Frame& frame, std::span<const double> rgb, double white) {
  Bitmap bitmap(frame.box.width(), frame.box.height(), kMissing);
  const auto byte = [&](double value) {
    return static_cast<std::uint8_t>(std::lround(255 * value / white));
  };
  for (std::size_t i = 0; i < bitmap.pixels.size(); ++i) {
    const double* pixel = &rgb[3 * i];
    if (std::isnan(pixel[0] + pixel[1] + pixel[2])) continue;
    bitmap.pixels[i] = {byte(pixel[0]), byte(pixel[1]), byte(pixel[2])};
  }
  return bitmap;
}

// The patches that the section meets, with one element on the cut axis, coarsest first.
std::vector<Patch> in_section(std::span<const Patch> patches, const Subject& subject,
                              const Section& section) {
  std::vector<Patch> mesh;
  for (Patch patch : patches) {
    if (section.cut) {
      const int axis = *section.cut;
      const bool on_top = patch.hi[axis] >= subject.domain[axis].hi;
      if (section.position < patch.lo[axis] || (section.position >= patch.hi[axis] && !on_top))
        continue;
      patch.elements[axis] = 1;
    }
    mesh.push_back(patch);
  }
  std::ranges::stable_sort(mesh, {}, &Patch::level);
  return mesh;
}

// At least one pixel, so that the deepest refinement still shows.
Rectangle pixels_of(const Patch& patch, const Section& section, const Frame& frame) {
  const auto ends = [](double a, double b, int limit) {
    const int first = std::min<int>(std::lround(std::min(a, b)), limit - 1);
    return std::pair(first, std::max<int>(std::lround(std::max(a, b)), first + 1));
  };
  const auto [left, right] = ends(frame.page_x(patch.lo[section.across]),
                                  frame.page_x(patch.hi[section.across]), frame.box.right);
  const auto [top, bottom] = ends(frame.page_y(patch.lo[section.down]),
                                  frame.page_y(patch.hi[section.down]), frame.box.bottom);
  return {left, top, right, bottom};
}

// Tints a grey copy of `picture` by level, and rules the levels whose elements are wide enough.
Bitmap mesh_picture(const Bitmap& picture, std::span<const Patch> mesh, const LevelKey& key,
                    const Section& section, const Frame& frame) {
  constexpr double kNarrowestElement = 4;
  std::vector<bool> ruled_levels(key.finest + 1);
  for (const Patch& patch : mesh) {
    const double width =
        frame.page_x(patch.hi[section.across]) - frame.page_x(patch.lo[section.across]);
    const double height =
        frame.page_y(patch.hi[section.down]) - frame.page_y(patch.lo[section.down]);
    if (std::min(width / patch.elements[section.across],
                 std::abs(height) / patch.elements[section.down]) >= kNarrowestElement) {
      ruled_levels[patch.level] = true;
    }
  }
  Bitmap bitmap = picture;
  for (const Patch& patch : mesh) {
    const Rectangle box = pixels_of(patch, section, frame);
    const std::size_t columns = patch.elements[section.across],
                      lines = patch.elements[section.down];
    const bool ruled = ruled_levels[patch.level];
    const auto on_rule = [&](std::size_t offset, std::size_t pixels, std::size_t elements) {
      return ruled && offset * elements % pixels < elements;
    };
    const Colour colour = key.colour(patch.level), rule = mix(colour, kInk, 0.3);
    for (int y = box.top; y < box.bottom; ++y) {
      for (int x = box.left; x < box.right; ++x) {
        const Colour under = picture.at(x - frame.box.left, y - frame.box.top);
        const Colour grey =
            colour_at(kGreys, 0.55 + 0.45 * (0.3 * under.r + 0.6 * under.g + 0.1 * under.b) / 255);
        const bool line = on_rule(x - box.left, box.width(), columns) ||
                          on_rule(y - box.top, box.height(), lines);
        bitmap.at(x - frame.box.left, y - frame.box.top) =
            line ? mix(grey, rule, 0.85) : mix(grey, colour, ruled ? 0.3 : 0.6);
      }
    }
  }
  return bitmap;
}

// Diagonal lines, between which the mesh still shows.
void hatch(Bitmap& bitmap, std::span<const Patch> patches, const Section& section,
           const Frame& frame) {
  constexpr int kPeriod = 8, kThickness = 2;
  for (const Patch& patch : patches) {
    const Rectangle box = pixels_of(patch, section, frame);
    for (int y = box.top; y < box.bottom; ++y) {
      for (int x = box.left; x < box.right; ++x) {
        if ((x + y) % kPeriod < kThickness) bitmap.at(x - frame.box.left, y - frame.box.top) = kInk;
      }
    }
  }
}

// The boundary of each refined domain: the region of a level and of all finer ones.
void draw_outlines(Scene& scene, std::span<const Patch> mesh, const LevelKey& key,
                   const Section& section, const Frame& frame) {
  for (int level = key.coarsest + 1; level <= key.finest; ++level) {
    std::vector<Rectangle> region;
    for (const Patch& patch : mesh) {
      if (patch.level >= level) region.push_back(pixels_of(patch, section, frame));
    }
    scene.items.emplace_back(
        Stroke{outline(region, frame.box), mix(key.colour(level), kInk, 0.3), 2});
  }
  scene.items.emplace_back(Stroke{{ring_around(frame.box)}, kInk, 2});
}

// Wide panels stand one above the other, and the others side by side.
class Page {
 public:
  Page(Scene& scene, const Subject& subject, const Section& section) : scene_(scene) {
    const Interval x = subject.domain[section.across], y = subject.domain[section.down];
    const double aspect = std::clamp((x.hi - x.lo) / (y.hi - y.lo), 0.6, 5.0);
    stacked_ = aspect > 1.6;
    const int width = stacked_ ? 1400 : std::lround(880 * std::min(aspect, 1.0));
    const int top = scene.height + kAbove, height = std::lround(width / aspect);
    frame = {{kLeftMargin, top, kLeftMargin + width, top + height}, x, y, !subject.spline};
    const Coordinate& down = subject.coordinates[section.down];
    frame.x_position = subject.coordinates[section.across].position;
    frame.y_position = down.position;
    if (down.upwards && down.position) frame.y_down = down.position(y.lo) > down.position(y.hi);
  }

  void draw(Bitmap bitmap, const std::string& caption) {
    scene_.items.emplace_back(Image{frame.box.left, frame.box.top, std::move(bitmap)});
    draw_frame(scene_, frame, caption);
    draw_y_ticks(scene_, frame);
  }

  /// Moves on to the next panel, after one that ends at `bottom`.
  void advance(int bottom) {
    Rectangle& box = frame.box;
    scene_.width = std::max(scene_.width, box.right + kRightMargin);
    scene_.height = std::max(scene_.height, bottom);
    const int dx = stacked_ ? 0 : box.width() + kLeftMargin,
              dy = stacked_ ? bottom + kAbove - box.top : 0;
    box = {box.left + dx, box.top + dy, box.right + dx, box.bottom + dy};
  }

  Frame frame;

 private:
  Scene& scene_;
  bool stacked_;
};

Bitmap draw_values(Scene& scene, Page& page, const Rows& values, const Subject& subject,
                   const Section& section) {
  std::string caption = "Reconstruction";
  const auto name_cut = [&](const char* joint, int axis, double index) {
    caption += fmt::format("{} {} = {:g}", joint, "xyzw"[axis], index);
    if (const auto& position = subject.coordinates[axis].position)
      caption += fmt::format(", which is {:g}", position(index));
  };
  if (section.cut) name_cut(" at", *section.cut, section.position);
  if (subject.stack) name_cut("; at", 3, static_cast<double>(subject.volume));
  const Dtype dtype = subject.info.dtype;
  const bool image = dtype == Dtype::u8 || dtype == Dtype::u16;
  const bool rgb = image && (values.channels == 3 || values.channels == 4);
  if (!rgb && values.channels > 1) caption += ", first channel";

  const std::vector<double> means = pixel_means(values, page.frame, rgb ? 3 : 1);
  const Interval range = range_of(means);
  const Scale scale = image ? Scale(kGreys) : Scale(kValues);
  Bitmap picture = rgb ? photograph(page.frame, means, std::max(range.hi, 255.0))
                       : coloured(page.frame, means, scale, range);
  page.draw(picture, caption);
  page.advance(rgb ? page.frame.box.bottom + kBelow
                   : draw_colour_bar(scene, page.frame, scale, range));
  return picture;
}

}  // namespace

void draw_field(Scene& scene, const Subject& subject, const Slice& slice) {
  const Section section = section_of(subject, slice);
  Page page(scene, subject, section);
  const Frame& frame = page.frame;

  const Rows values = subject.spline
                          ? rows_of(subject, section, frame.box.width() + 1, frame.box.height() + 1)
                          : rows_of(decode_section(subject, section));
  const Bitmap picture = draw_values(scene, page, values, subject, section);

  const std::vector<Patch> mesh = in_section(subject.mesh, subject, section);
  LevelKey key(mesh);
  if (!subject.mesh.empty()) {
    Bitmap levels = mesh_picture(picture, mesh, key, section, frame);
    const std::vector<Patch> predicted = in_section(subject.predicted, subject, section);
    hatch(levels, predicted, section, frame);
    if (!predicted.empty()) key.legend.push_back({kInk, "predicted"});
    page.draw(std::move(levels), "Mesh: " + key.total());
    draw_outlines(scene, mesh, key, section, frame);
    page.advance(draw_legend(scene, frame, key.legend));
  }

  if (!subject.original) return;
  if (!subject.points.empty()) {
    Bitmap under = mesh_picture({picture.width, picture.height, kPaper}, mesh, key, section, frame);
    const ResidualDots dots = draw_residuals(subject, {section.across, section.down}, frame, under);
    page.draw(std::move(under), error_caption(subject, dots.largest));
    page.advance(draw_colour_bar(scene, frame, kErrors, {-dots.limit, dots.limit}));
    return;
  }
  const std::vector<double> errors = grid_errors(subject, section, frame, values);
  double largest = 0;
  for (const double error : errors) largest = std::fmax(largest, std::abs(error));
  const double limit = largest > 0 ? std::min(largest, 1e308) : 1;
  page.draw(coloured(frame, errors, kErrors, {-limit, limit}), error_caption(subject, largest));
  page.advance(draw_colour_bar(scene, frame, kErrors, {-limit, limit}));
}

}  // namespace thb::render
