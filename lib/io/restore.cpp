#include "io/restore.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "base/view.hpp"
#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"

namespace thb::io {
namespace {

// Sample i of the new array lies at offset + step * i in the old one.
struct AxisMap {
  double offset = 0;
  double step = 1;
};

// `maps` is x first.
void move_georeferencing(Metadata& metadata, std::array<AxisMap, 2> maps) {
  if (!pixel_is_point(metadata)) {
    for (AxisMap& map : maps) map.offset += (1 - map.step) / 2;
  }
  const auto doubles = [&](TiffTag tag) -> std::span<double> {
    const auto found = metadata.tiff_tags.find(tag);
    if (found == metadata.tiff_tags.end()) return {};
    return {reinterpret_cast<double*>(found->second.data()), found->second.size() / 8};
  };
  const std::span<double> scale = doubles(kPixelScale);
  const std::span<double> ties = doubles(kTiePoints);
  const std::span<double> matrix = doubles(kTransformation);
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const AxisMap map = maps[axis];
    if (scale.size() >= 2 && ties.size() == 6) {
      // The tie point keeps its raster position, since many readers expect it at the origin.
      const double moved = map.offset + (map.step - 1) * ties[axis];
      ties[3 + axis] += (axis == 0 ? moved : -moved) * scale[axis];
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
}

void keep_rows(Dataset& dataset, Range rows, bool resampled) {
  auto& columns = dataset.metadata.table.columns;
  if (resampled && std::erase_if(columns, [](const auto& column) { return column.exact; }) > 0) {
    dataset.metadata.table.below.clear();
    dataset.notes.emplace_back("time and text columns cannot be resampled, and are left out");
  }
  for (Table::Column& column : columns) {
    if (column.cells.size() < rows.end) continue;
    column.cells.resize(rows.end);
    column.cells.erase(column.cells.begin(),
                       column.cells.begin() + static_cast<std::ptrdiff_t>(rows.begin));
  }
}

void keep_columns(Table& table, Range kept, bool resampled) {
  std::vector<Table::Column> columns;
  std::size_t index = 0;
  for (Table::Column& column : table.columns) {
    const bool keep = column.exact || (index >= kept.begin && index < kept.end);
    index += column.exact ? 0 : 1;
    if (keep && !resampled) columns.push_back(std::move(column));
  }
  table.columns = std::move(columns);
  table.below.clear();
}

}  // namespace

bool pixel_is_point(const Metadata& metadata) {
  constexpr std::uint64_t kRasterTypeKey = 1025;
  const auto keys = metadata.tiff_tags.find(kGeoKeys);
  if (keys == metadata.tiff_tags.end()) return false;
  for (std::size_t at = 8; at + 8 <= keys->second.size(); at += 8) {
    if (little_endian(keys->second, at, 2) == kRasterTypeKey) {
      return little_endian(keys->second, at + 6, 2) == 2;
    }
  }
  return false;
}

void clamp_to_depth(Dataset& dataset) {
  const Metadata& metadata = dataset.metadata;
  if (metadata.maxval == 0 && metadata.bits == 0) return;
  const std::int64_t half = metadata.bits > 0 ? std::int64_t{1} << (metadata.bits - 1) : 0;
  const std::int64_t top = metadata.bits > 0 ? half - 1 : metadata.maxval;
  with_type(dataset.array.dtype, [&]<class T>(T) {
    if constexpr (std::is_integral_v<T>) {
      Bytes& data = dataset.array.data;
      for (T& sample : std::span(reinterpret_cast<T*>(data.data()), data.size() / sizeof(T))) {
        sample = static_cast<T>(std::clamp<std::int64_t>(sample, -half, top));
      }
    }
  });
}

void follow_region(Dataset& dataset, std::span<const std::size_t> whole,
                   std::span<const Range> region) {
  Metadata& metadata = dataset.metadata;
  const std::vector<std::size_t>& shape = dataset.array.shape;
  if (shape.size() != whole.size() || dataset.array.data.empty() || shape.empty()) return;
  std::vector<AxisMap> maps;
  std::vector<bool> changed;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const std::size_t length = region[axis].end - region[axis].begin;
    const std::size_t ends = shape[axis] > 1 && length > 1 ? 1 : 0;
    maps.push_back({static_cast<double>(region[axis].begin),
                    static_cast<double>(length - ends) / static_cast<double>(shape[axis] - ends)});
    changed.push_back(length != whole[axis] || length != shape[axis]);
  }

  if (metadata.sample_rate > 0) {
    // A sound lasts as long as its samples do, and not from the first to the last.
    const double rate = std::round(metadata.sample_rate * static_cast<double>(shape[0]) /
                                   static_cast<double>(region[0].end - region[0].begin));
    metadata.sample_rate = static_cast<std::uint32_t>(std::clamp<double>(rate, 1, INT32_MAX));
  }
  if (std::count(changed.begin(), changed.end(), true) > 0) metadata.table.after.clear();
  if (changed[0]) keep_rows(dataset, region[0], maps[0].step != 1);
  if (shape.size() == 2 && changed[1]) keep_columns(metadata.table, region[1], maps[1].step != 1);

  const std::size_t axes = shape.size() - (dataset.array.channels ? 1 : 0);
  if (axes >= 2 && (changed[axes - 1] || changed[axes - 2])) {
    move_georeferencing(metadata, {maps[axes - 1], maps[axes - 2]});
    if (metadata.tiff_tags.erase(kRationalPolynomials) > 0) {
      dataset.notes.emplace_back("the RPC camera model no longer fits, and is left out");
    }
  }
  if (dataset.array.channels && changed.back()) {  // These describe the channels as a set.
    metadata.icc_profile.clear();
    metadata.tiff_tags.erase(kPhotometric);
    metadata.tiff_tags.erase(kExtraSamples);
  }
}

}  // namespace thb::io
