#include "io/image/geo.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>

#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/table/numbers.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

namespace fs = std::filesystem;

// The steps in x and y along a row, those down a column, and the centre of the first pixel.
using World = std::array<double, 6>;

std::optional<World> read_world_file(const fs::path& path) {
  constexpr std::uintmax_t kLongest = 1 << 16;
  std::error_code failure;
  if (fs::file_size(path, failure) > kLongest) return {};
  Bytes file;
  try {
    file = decode_text(read_file(path)).value_or(Text{}).bytes;
  } catch (const Error&) {
    return {};
  }
  std::ranges::replace(file, ',', '.');
  std::string_view text = as_text(file);
  World world = {};
  for (double& value : world) {
    constexpr const char* kSpace = " \t\r\n";
    text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
    const std::string_view word = text.substr(0, text.find_first_of(kSpace));
    value = parse_number(word, '.').value_or(NAN);
    if (!std::isfinite(value)) return {};
    text.remove_prefix(word.size());
  }
  return world;
}

void place(TiffTags& tags, const World& world) {
  const auto [xx, xy, yx, yy, centre_x, centre_y] = world;
  const double back = pixel_is_point(tags) ? 0 : 0.5;
  const double left = centre_x - back * xx - back * yx;
  const double top = centre_y - back * xy - back * yy;
  tags.erase(kPixelScale);
  if (xy == 0 && yx == 0 && yy < 0) {
    set_doubles(tags, kPixelScale, {xx, -yy, 0});
    set_doubles(tags, kTiePoints, {0, 0, 0, left, top, 0});
  } else {
    set_doubles(tags, kTransformation, {xx, yx, 0, left, xy, yy, 0, top, 0, 0, 0, 0, 0, 0, 0, 1});
  }
}

// Returns false if it cannot be used.
bool take_world_file(const fs::path& path, Dataset& dataset) {
  Metadata& metadata = dataset.metadata;
  const std::optional<World> world = read_world_file(path);
  // It describes the pixels as they are stored.
  if (!world || dataset.turned) return false;
  for_each_tag_set(metadata, [&](TiffTags& tags) {
    if (!tags.contains(kTiePoints) && !tags.contains(kTransformation)) place(tags, *world);
  });
  return true;
}

// The file of that ending, in lower or upper case.
std::optional<fs::path> find_beside(const fs::path& stem, std::string ending) {
  std::error_code failure;
  if (fs::is_regular_file(stem.string() + ending, failure)) return stem.string() + ending;
  for (char& c : ending) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  if (fs::is_regular_file(stem.string() + ending, failure)) return stem.string() + ending;
  return {};
}

}  // namespace

void move_georeferencing(TiffTags& tags, const AxisMap& x, const AxisMap& y) {
  std::vector<double> scale = doubles_tag(tags, kPixelScale);
  std::vector<double> ties = doubles_tag(tags, kTiePoints);
  std::vector<double> matrix = doubles_tag(tags, kTransformation);
  for (std::size_t axis = 0; axis < 2; ++axis) {
    AxisMap map = axis == 0 ? x : y;
    if (!pixel_is_point(tags)) map.offset += (1 - map.step) / 2;
    if (scale.size() >= 2 && ties.size() == 6) {
      // The tie point keeps its raster position, since many readers expect it at the origin.
      // GDAL takes a negative scale in y for a mistake, and has north at the top all the same.
      const double moved = map.offset + (map.step - 1) * ties[axis];
      ties[3 + axis] += moved * (axis == 0 ? scale[0] : -std::abs(scale[1]));
    } else {
      for (std::size_t at = axis; at < ties.size(); at += 6) {
        ties[at] = (ties[at] - map.offset) / map.step;
      }
    }
    if (scale.size() >= 2) scale[axis] *= map.step;
    for (std::size_t row = 0; row < 16 && matrix.size() == 16; row += 4) {
      matrix[row + 3] += matrix[row + axis] * map.offset;
      matrix[row + axis] *= map.step;
    }
  }
  set_doubles(tags, kPixelScale, scale);
  set_doubles(tags, kTiePoints, ties);
  set_doubles(tags, kTransformation, matrix);
}

void read_map_axes(const TiffTags& tags, GridAxis& x, GridAxis& y) {
  constexpr std::uint16_t kModelTypeKey = 1024;
  constexpr std::uint16_t kLinearUnitKey = 3076;
  constexpr int kMetre = 9001;
  const std::vector<double> scale = doubles_tag(tags, kPixelScale);
  const std::vector<double> ties = doubles_tag(tags, kTiePoints);
  const std::vector<double> matrix = doubles_tag(tags, kTransformation);
  const bool degrees = geo_key(tags, kModelTypeKey) == 2;
  const int length = geo_key(tags, kLinearUnitKey);
  const char* unit = degrees                ? "degree"
                     : length == kMetre     ? "m"
                     : length == kMetre + 1 ? "ft"
                     : length == kMetre + 2 ? "US survey ft"
                                            : "";
  const auto set = [&](GridAxis& axis, const char* name, double at, double raster, double step) {
    const double origin = at + ((pixel_is_point(tags) ? 0 : 0.5) - raster) * step;
    if (std::isfinite(origin) && step != 0) axis = {name, unit, origin, step};
  };
  const char* across = degrees ? "longitude" : "x";
  const char* down = degrees ? "latitude" : "y";
  if (scale.size() >= 2 && ties.size() == 6) {
    set(x, across, ties[3], ties[0], scale[0]);
    set(y, down, ties[4], ties[1], -std::abs(scale[1]));
  } else if (matrix.size() == 16 && matrix[1] == 0 && matrix[4] == 0) {
    set(x, across, matrix[3], 0, matrix[0]);
    set(y, down, matrix[7], 0, matrix[5]);
  }
}

void read_side_files(const std::string& path, Dataset& dataset) {
  constexpr auto kPictures =
      std::to_array<std::string_view>({"tif", "tiff", "gtif", "btf", "png", "jpg", "jpeg", "bmp",
                                       "gif", "pgm", "ppm", "pnm", "asc"});
  const std::string ending = extension_of(path);
  if (std::ranges::count(kPictures, ending) == 0) return;
  const fs::path stem = fs::path(path).replace_extension();
  LeftOut left_out;
  const auto leave_out = [&](const fs::path& file) {
    left_out.add("the side file " + file.filename().string());
  };
  for (const std::string& world : {std::string{'.', ending.front(), ending.back(), 'w'},
                                   "." + ending + "w", std::string(".wld")}) {
    const std::optional<fs::path> found = find_beside(stem, world);
    if (found && !take_world_file(*found, dataset)) leave_out(*found);
  }
  for (const char* added : {".aux.xml", ".msk", ".ovr", ".vat.dbf"}) {
    if (const auto found = find_beside(path, added)) leave_out(*found);
  }
  for (const char* other : {".prj", ".tab", ".aux", ".rpb", "_rpc.txt", ".imd"}) {
    if (const auto found = find_beside(stem, other)) leave_out(*found);
  }
  left_out.note_in(dataset);
}

}  // namespace thb::io
