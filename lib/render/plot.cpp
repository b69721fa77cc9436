#include "render/plot.hpp"

#include <thb/samples.hpp>

#include <fmt/format.h>

#include <map>
#include <set>

#include "render/grid.hpp"
#include "render/subject.hpp"

namespace thb::render {
namespace {

std::string shape_text(std::span<const std::size_t> shape) {
  return fmt::format("{}", fmt::join(shape, "×"));
}

View without_unit_axes(const View& view) {
  const auto strides = checked_strides(view);
  View squeezed{view.data, view.dtype};
  for (std::size_t axis = 0; axis < view.shape.size(); ++axis) {
    if (view.shape[axis] == 1) continue;
    squeezed.shape.push_back(view.shape[axis]);
    squeezed.strides.push_back(strides[axis]);
  }
  return squeezed;
}

// File formats disagree on axes of length 1 and on what is a channel, so only the rest must match.
View in_shape(const View& original, const std::vector<std::size_t>& shape, bool channels) {
  const View squeezed = without_unit_axes(original);
  View view{original.data, original.dtype, shape, {}, channels};
  std::vector<std::size_t> lengths = shape;
  std::erase(lengths, 1);
  if (lengths != squeezed.shape) {
    throw Error(Status::bad_data, fmt::format("the original has the shape {}, but {} is needed",
                                              shape_text(original.shape), shape_text(shape)));
  }
  auto stride = squeezed.strides.begin();
  for (const std::size_t length : shape) view.strides.push_back(length == 1 ? 0 : *stride++);
  return view;
}

View checked_original(const Subject& subject, const View& original) {
  if (!subject.spline) return in_shape(original, subject.info.shape, subject.info.channels);
  const std::size_t dimensions = subject.domain.size();
  std::vector<std::size_t> shape = {subject.points.size() / dimensions};
  if (subject.points.empty()) {
    shape = without_unit_axes(original).shape;
    if (shape.size() < dimensions || sample_count(shape) == 0) {
      throw Error(Status::bad_data,
                  fmt::format("the original has the shape {}, but the function has {} dimensions",
                              shape_text(original.shape), dimensions));
    }
    shape.resize(dimensions);
  } else if (subject.points.size() % dimensions != 0) {
    throw Error(Status::bad_data,
                fmt::format("the original's points need {} coordinates", dimensions));
  }
  shape.push_back(subject.spline->channels());
  return in_shape(original, shape, true);
}

// Adds what follows from the subject's file and its description, and from the options.
void complete(Subject& subject, const PlotOptions& options) {
  subject.coordinates = options.coordinates;
  subject.decoding = options.decoding;
  subject.points = options.original_points;
  const auto& shape = subject.info.shape;
  if (subject.info.fitted && shape.empty()) {
    subject.spline = Spline::load(subject.file, options.decoding);
    subject.domain = subject.spline->domain();
    // An estimate had no bound, and states its largest residual as one.
    if (subject.info.max_error == subject.info.reached_error) subject.info.max_error = 0;
  } else {
    for (const std::size_t axis : dimension_axes(shape, subject.info.channels)) {
      subject.domain.push_back({0, shape[axis] - 1.0});
    }
    if (sample_count(shape) == 0 || subject.domain.empty()) {
      throw Error(Status::bad_data, "a plot needs at least two samples");
    }
    if (!subject.points.empty()) {
      throw Error(Status::bad_data, "the file holds a grid, so its original must be a grid too");
    }
    for (std::size_t axis = 0; axis < dimension_axes(shape, subject.info.channels).back(); ++axis) {
      if (shape[axis] > 1) subject.stack = axis;
    }
  }
  subject.volume = options.volume;
  if (subject.volume >= (subject.stack ? shape[*subject.stack] : 1))
    throw Error(Status::invalid_argument, fmt::format("there is no volume w={}", subject.volume));
  // A stack is coded as one long volume, whose mesh stands for none of its own.
  if (subject.stack) subject.mesh.clear();
  if (options.original) subject.original = checked_original(subject, *options.original);
}

std::string summary(const Subject& subject) {
  const Info& info = subject.info;
  if (subject.file.empty()) return shape_text(info.shape) + " samples";
  std::uint64_t dofs = 0;
  for (const Info::Level& level : info.levels) dofs += level.dofs;
  const std::string grid =
      subject.spline ? "" : fmt::format("{} {}, ", shape_text(info.shape), name_of(info.dtype));
  std::vector<std::string> degrees;
  for (const int degree : info.degree)
    degrees.push_back(fmt::format("{} in {}", degree, "xyz"[degrees.size()]));
  if (std::set(info.degree.begin(), info.degree.end()).size() == 1)
    degrees = {std::to_string(info.degree[0])};
  return fmt::format("{}degree {}, {} degrees of freedom, {} bytes", grid, fmt::join(degrees, ", "),
                     counted(dofs), counted(subject.file.size()));
}

Bytes page_of(Subject subject, const PlotOptions& options) {
  complete(subject, options);
  if (options.slice && subject.domain.size() != 3) {
    throw Error(Status::invalid_argument, "only a volume has slices");
  }
  Scene scene;
  const auto heading = [&](const std::string& text, int size) {
    scene.height += size + 16;
    scene.width =
        std::clamp(kLeftMargin + text_width(text) * size / 21 + kRightMargin, scene.width, 2400);
    scene.items.emplace_back(
        Text{{kLeftMargin, 1.0 * scene.height}, text, Anchor::start, 1.0 * size});
  };
  if (!options.title.empty()) heading(options.title, 32);
  heading(summary(subject), 22);
  std::vector<std::string> labels;
  for (std::size_t a = 0; a < subject.coordinates.size(); ++a) {
    const std::string& label = subject.coordinates[a].label;
    if (!label.empty()) labels.push_back(fmt::format("{}: {}", "xyzw"[a], label));
  }
  if (!labels.empty()) heading(fmt::format("{}", fmt::join(labels, ";  ")), 22);
  scene.height += 12;

  if (subject.domain.size() == 1) {
    draw_signal(scene, subject);
  } else {
    draw_field(scene, subject, options.slice.value_or(Slice{}));
  }
  return options.format == PictureFormat::svg ? to_svg(scene) : to_png(to_bitmap(scene));
}

}  // namespace

LevelKey::LevelKey(std::span<const Patch> mesh) {
  std::map<int, std::uint64_t> counts;
  for (const Patch& patch : mesh) counts[patch.level] += element_count(patch);
  if (counts.empty()) return;
  coarsest = counts.begin()->first;
  finest = counts.rbegin()->first;
  for (const auto& [level, count] : counts) {
    legend.push_back({colour(level), fmt::format("level {}: {}", level, counted(count))});
    elements += count;
  }
}

Colour LevelKey::colour(int level) const {
  return colour_at(kLevels, (level - coarsest) / std::max<double>(finest - coarsest, 1));
}

std::string error_caption(const Subject& subject, double largest) {
  const double bound = subject.info.max_error;
  return fmt::format("{}: at most {:.3g}", subject.points.empty() ? "Error" : "Point less spline",
                     largest) +
         (bound > 0 ? fmt::format(", bound {:.3g}", bound) : "");
}

Bytes plot(ByteSpan file, const PlotOptions& options) {
  Subject subject{file, info(file, options.decoding), mesh_of(file, options.decoding)};
  Array decoded;
  subject.predicted = Reader(file).predicted(options.decoding);
  subject.read = [&](std::span<const Range> region) {
    DecompressOptions decoding = options.decoding;
    decoding.region.assign(region.begin(), region.end());
    decoded = decompress(file, decoding);
    return decoded.view();
  };
  return page_of(std::move(subject), options);
}

Bytes plot(const ArraySource& array, const PlotOptions& options) {
  return page_of({.file = {},
                  .info = {.dtype = array.dtype, .shape = array.shape, .channels = array.channels},
                  .mesh = {},
                  .read = array.read},
                 options);
}

}  // namespace thb::render
