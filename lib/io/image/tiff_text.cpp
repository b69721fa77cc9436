#include "io/image/tiff_text.hpp"

#include <thb/samples.hpp>

#include <algorithm>
#include <array>
#include <cmath>

#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/table/numbers.hpp"

namespace thb::io {
namespace {

using Lengths = std::vector<std::size_t>;
constexpr std::size_t kNowhere = std::string_view::npos;
constexpr const char* kTruncated = "\"truncated\": true";

// A value in a text: what stands between `key` and the next of `ends`.
struct Field {
  std::string key;
  const char* ends;

  // Its place and size.
  std::pair<std::size_t, std::size_t> find(std::string_view text) const {
    const std::size_t at = text.find(key);
    if (at == kNowhere) return {kNowhere, 0};
    const std::size_t start = at + key.size();
    return {start, std::min(text.find_first_of(ends, start), text.size()) - start};
  }

  std::string_view in(std::string_view text) const {
    const auto [start, size] = find(text);
    return start == kNowhere ? std::string_view() : text.substr(start, size);
  }

  // Does nothing if it is absent.
  void set(std::string& text, const std::string& value) const {
    const auto [start, size] = find(text);
    if (start != kNowhere) text.replace(start, size, value);
  }

  void change(std::string& text, const std::function<double(double)>& rule) const {
    const std::optional<double> value = parse_number(in(text), '.');
    if (value && rule(*value) != *value) set(text, format_number(rule(*value)));
  }
};

Field imagej_line(const std::string& name) {
  return {"\n" + name + "=", "\r\n"};
}

Field attribute(const std::string& name) {
  return {" " + name + "=\"", "\""};
}

// Absent and absurd lengths count as 1.
std::size_t length_in(std::string_view text) {
  const double value = parse_number(bare(text), '.').value_or(1);
  return value >= 1 && value <= static_cast<double>(kMaxSamples) ? static_cast<std::size_t>(value)
                                                                 : 1;
}

// In doubles, since a description can claim anything.
double product(std::span<const std::size_t> lengths) {
  double all = 1;
  for (const std::size_t length : lengths) all *= static_cast<double>(length);
  return all;
}

Lengths long_axes(Lengths lengths) {
  std::erase(lengths, 1);
  return lengths;
}

Lengths stored_axes(std::span<const std::size_t> stack, const ImageShape& shape, bool planar) {
  Lengths axes(stack.begin(), stack.end());
  if (planar) axes.push_back(shape.channels);
  axes.insert(axes.end(), {shape.height, shape.width});
  if (!planar) axes.push_back(shape.channels);
  return axes;
}

std::string joined(std::span<const std::size_t> lengths) {
  std::string text;
  for (const std::size_t length : lengths) {
    text.append(text.empty() ? "" : ", ").append(std::to_string(length));
  }
  return text;
}

bool is_imagej(std::string_view text) {
  return text.starts_with("ImageJ=") || text.starts_with("SCIFIO=");
}

bool is_ome(std::string_view text) {
  return text.starts_with('<') && text.find("OME>") != kNowhere;
}

// tifffile writes JSON, and its old releases "shape=(2,3)".
Field shape_field(std::string_view text) {
  if (text.starts_with("shape=(")) return {"shape=(", ")"};
  return {text.find("\"shape\":[") != kNowhere ? "\"shape\":[" : "\"shape\": [", "]"};
}

Lengths described_shape(std::string_view text) {
  Lengths shape;
  if (!text.starts_with('{') && !text.starts_with("shape=(")) return shape;
  for (std::string_view list = shape_field(text).in(text); !list.empty();) {
    const std::size_t comma = std::min(list.find(','), list.size());
    shape.push_back(length_in(list.substr(0, comma)));
    list.remove_prefix(std::min(comma + 1, list.size()));
  }
  return shape;
}

// An axis of a hyperstack, and the lines that hold its length and its spacing.
struct ImageJAxis {
  char name;
  const char* length;
  const char* spacing;
};
constexpr std::array<ImageJAxis, 3> kImageJAxes = {
    {{'T', "frames", "finterval"}, {'Z', "slices", "spacing"}, {'C', "channels", nullptr}}};

// The axes of the pages that are longer than 1, slowest first.
struct Stack {
  Lengths lengths = {};
  std::string names = {};

  void add(char name, std::size_t length) {
    if (length == 1) return;
    lengths.push_back(length);
    names += name;
  }
};

Stack imagej_axes(std::string_view text) {
  Stack stack;
  for (const ImageJAxis& axis : kImageJAxes) {
    stack.add(axis.name, length_in(imagej_line(axis.length).in(text)));
  }
  return stack;
}

// Empty unless the XML describes just one image.
std::string_view ome_pixels(std::string_view text) {
  const std::size_t start = text.find("<Pixels ");
  if (start == kNowhere || text.find("<Pixels ", start + 1) != kNowhere) return {};
  return text.substr(start, text.find('>', start) - start);
}

Stack ome_axes(std::string_view text, std::size_t channels) {
  const std::string_view pixels = ome_pixels(text);
  const std::string_view order = attribute("DimensionOrder").in(pixels);
  Stack axes;
  if (order.size() != 5 || !order.starts_with("XY")) return axes;
  for (const char name : {order[4], order[3], order[2]}) {
    const std::size_t length = length_in(attribute(std::string("Size") + name).in(pixels));
    axes.add(name, name == 'C' ? length / channels : length);
  }
  return axes;
}

// The first axes of tifffile's shape, if the others are those of a page.
Stack shaped_axes(std::string_view text, const Pages& pages) {
  const Lengths shape = described_shape(text);
  const std::string_view names = Field{"\"axes\": \"", "\""}.in(text);
  Stack stack;
  for (std::size_t i = 0; i < shape.size(); ++i) {
    stack.add(names.size() == shape.size() ? names[i] : '?', shape[i]);
  }
  Lengths& axes = stack.lengths;
  const Lengths page = long_axes(stored_axes({}, pages.shape, pages.planar));
  if (axes.size() < page.size() || !std::equal(page.rbegin(), page.rend(), axes.rbegin())) {
    return {};
  }
  axes.resize(axes.size() - page.size());
  stack.names.resize(axes.size());
  return stack;
}

Stack stack_of(std::string_view description, const Pages& pages) {
  const Stack stack = is_imagej(description) ? imagej_axes(description)
                      : is_ome(description)  ? ome_axes(description, pages.shape.channels)
                                             : shaped_axes(description, pages);
  const bool fits = product(stack.lengths) == static_cast<double>(pages.count);
  return fits ? stack : Stack{long_axes({pages.count})};
}

// `name` is X, Y, Z or T.
GridAxis imagej_axis(const TiffTags& tags, char name) {
  const std::string_view text = text_tag(tags, kDescription);
  const std::string axis = lower_case({&name, 1});
  const auto number = [&](const std::string& key) {
    return parse_number(imagej_line(key).in(text), '.').value_or(0);
  };
  std::string unit(imagej_line(axis + "unit").in(text));
  if (unit.empty()) unit = name == 'T' ? "s" : imagej_line("unit").in(text);
  if (unit == "\\u00B5m") unit = "µm";  // ImageJ escapes all but ASCII.
  const double step = name == 'T' ? number("finterval")
                      : name == 'Z'
                          ? number("spacing")
                          : 1 / fraction_tag(tags, name == 'X' ? kXResolution : kYResolution);
  if (unit.empty() || !std::isnormal(step)) return {};
  return {axis, unit, 0 - number(axis + "origin") * step, step};
}

GridAxis ome_axis(const TiffTags& tags, char name) {
  const std::string_view pixels = ome_pixels(text_tag(tags, kDescription));
  const std::string key = name == 'T' ? "TimeIncrement" : std::string("PhysicalSize") + name;
  const double step = parse_number(attribute(key).in(pixels), '.').value_or(0);
  std::string unit(attribute(key + "Unit").in(pixels));
  if (unit.empty() || unit == "&#181;m") unit = name == 'T' ? "s" : "µm";
  return std::isnormal(step) ? GridAxis{lower_case({&name, 1}), unit, 0, step} : GridAxis{};
}

Lengths lengths_of(std::span<const AxisMap> maps, std::size_t AxisMap::*length) {
  Lengths lengths;
  for (const AxisMap& map : maps) lengths.push_back(map.*length);
  return lengths;
}

void follow_origin(std::string& text, const char* name, const AxisMap& map) {
  const Field origin = imagej_line(name);
  if (map.offset != 0 && origin.in(text).empty()) {
    text.append(origin.key, text.ends_with('\n') ? 1 : 0).append("0\n");
  }
  origin.change(text, [&](double at) { return (at - map.offset) / map.step; });
}

std::string follow_imagej(std::string text, const PageMaps& maps) {
  const Lengths described = imagej_axes(text).lengths;
  const bool fits = described == lengths_of(maps.stack, &AxisMap::from);
  if (!fits && (!described.empty() || maps.stack.size() > 1)) return {};
  const double images = product(lengths_of(maps.stack, &AxisMap::to));
  imagej_line("images").set(text, format_number(images));
  auto map = maps.stack.begin();
  for (const ImageJAxis& axis : kImageJAxes) {
    if (length_in(imagej_line(axis.length).in(text)) == 1) continue;
    imagej_line(axis.length).set(text, std::to_string(map->to));
    if (axis.spacing != nullptr) {
      imagej_line(axis.spacing).change(text, [&](double old) { return old * map->step; });
    }
    if (&axis == &kImageJAxes[1]) follow_origin(text, "zorigin", *map);
    ++map;
  }
  follow_origin(text, "xorigin", maps.x);
  follow_origin(text, "yorigin", maps.y);
  return text;
}

// OME lists planes and channels one by one, so only the size of a plane may change.
std::string follow_ome(std::string text, const PageMaps& maps) {
  if (ome_pixels(text).empty() || maps.channels.changed() ||
      std::ranges::any_of(maps.stack, &AxisMap::changed)) {
    return {};
  }
  const auto follow = [&](const std::string& name, const AxisMap& map) {
    attribute("Size" + name).set(text, std::to_string(map.to));
    attribute("PhysicalSize" + name).change(text, [&](double old) { return old * map.step; });
  };
  follow("X", maps.x);
  follow("Y", maps.y);
  return text;
}

std::string follow_shape(std::string text, const PageMaps& maps, bool planar) {
  Lengths shape = described_shape(text);
  // A page that was appended to a file has a description of its own.
  for (const std::span<const AxisMap> stack : {maps.stack, {}}) {
    const auto axes = [&](std::size_t AxisMap::*length) {
      return stored_axes(lengths_of(stack, length),
                         {maps.y.*length, maps.x.*length, maps.channels.*length}, planar);
    };
    const Lengths from = axes(&AxisMap::from);
    const Lengths to = axes(&AxisMap::to);
    if (long_axes(shape) != long_axes(from)) continue;
    std::size_t axis = 0;
    for (std::size_t& length : shape) {
      if (length == 1) continue;
      while (from[axis] == 1) ++axis;
      length = to[axis++];
    }
    shape_field(text).set(text, joined(shape));
    return text;
  }
  return {};
}

}  // namespace

std::uint64_t announced_pages(std::string_view description, const ImageShape& shape) {
  if (is_imagej(description)) return length_in(imagej_line("images").in(description));
  if (description.find(kTruncated) == kNowhere) return 1;
  const double pages = product(described_shape(description)) / product(shape.axes());
  return static_cast<std::uint64_t>(std::clamp<double>(pages, 1, kMaxSamples));
}

std::string with_all_directories(std::string_view description) {
  std::string text(description);
  for (const std::string& member :
       {std::string(kTruncated) + ", ", ", " + std::string(kTruncated)}) {
    if (const std::size_t at = text.find(member); at != kNowhere) text.erase(at, member.size());
  }
  return text;
}

std::vector<std::size_t> stack_axes(std::string_view description, const Pages& pages) {
  return stack_of(description, pages).lengths;
}

std::string stack_names(std::string_view description, const Pages& pages) {
  return stack_of(description, pages).names;
}

void read_voxel_size(const TiffTags& tags, const Pages& pages, bool folded,
                     std::span<GridAxis> axes) {
  const std::string_view text = text_tag(tags, kDescription);
  if (!is_imagej(text) && !is_ome(text)) return;
  std::string names = stack_names(text, pages);
  if (folded) std::erase(names, 'C');
  if (names.size() + 2 != axes.size()) names.clear();
  names += "YX";
  for (std::size_t i = 0; i < names.size(); ++i) {
    const char name = names[names.size() - 1 - i];
    if (name != 'C') axes[i] = (is_imagej(text) ? imagej_axis : ome_axis)(tags, name);
  }
}

std::string shape_description(std::span<const std::size_t> stack, const Pages& pages) {
  const bool channels = pages.shape.channels > 1;
  Lengths axes = stored_axes(stack, pages.shape, channels && pages.planar);
  if (!channels) axes.pop_back();
  return "{\"shape\": [" + joined(axes) + "]}";
}

std::string follow_description(std::string_view description, const PageMaps& maps, bool planar) {
  std::string text(description);
  if (is_imagej(text)) return follow_imagej(text, maps);
  if (is_ome(text)) return follow_ome(text, maps);
  if (!described_shape(text).empty()) return follow_shape(text, maps, planar);
  return text;
}

// GDAL escapes the text of its items, so every '<' starts a tag.
std::string follow_gdal_items(std::string_view xml, const AxisMap& bands, bool same_pixels) {
  const std::size_t end = xml.rfind("</GDALMetadata");
  std::size_t at = xml.find("<Item");
  if (end == kNowhere || at > end) return std::string(xml);
  std::string kept(xml.substr(0, at));
  while (at < end) {
    const std::size_t next = std::min(xml.find("<Item", at + 1), end);
    std::string item(xml.substr(at, next - at));
    at = next;
    const std::string head = item.substr(0, item.find('>'));
    const std::string_view name = attribute("name").in(head);
    if (!same_pixels && name.starts_with("STATISTICS_")) continue;
    if (bands.changed() && name == "NODATA_VALUES") continue;
    if (const auto band = parse_number(attribute("sample").in(head), '.')) {
      const double moved = *band - bands.offset;
      if (!(moved >= 0 && moved < static_cast<double>(bands.to))) continue;
      attribute("sample").set(item, format_number(moved));
    }
    kept += item;
  }
  return kept.append(xml.substr(end));
}

}  // namespace thb::io
