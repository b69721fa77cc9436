#include "io/restore.hpp"

#include <thb/samples.hpp>

#include <algorithm>
#include <cmath>

#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/table/numbers.hpp"

namespace thb::io {
namespace {

void keep_rows(Dataset& dataset, Range rows, bool resampled) {
  auto& columns = dataset.metadata.table.columns;
  if (resampled && std::erase_if(columns, [](const auto& column) { return column.exact; }) > 0) {
    dataset.metadata.table.below.clear();
    dataset.notes.emplace_back("text columns cannot be resampled, and are left out");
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

// `maps` are for time and, if there are several, for the channels.
void follow_sound(Dataset& dataset, std::span<const AxisMap> maps) {
  constexpr std::size_t kTimeReference = 338;  // In bext: the first sample's number since midnight.
  Metadata& metadata = dataset.metadata;
  if (maps.size() == 2 && maps[1].changed() && metadata.speakers) {
    // Each channel has the next speaker of the mask.
    std::uint64_t kept = 0;
    std::uint64_t rest = *metadata.speakers % kAmbisonic;
    for (std::size_t c = 0; c <= maps[1].nearest(maps[1].to - 1); ++c, rest &= rest - 1) {
      if (c >= maps[1].nearest(0)) kept |= rest & -rest;
    }
    metadata.speakers = maps[1].to > 2 ? std::optional(kept) : std::nullopt;
  }
  if (!maps[0].changed()) return;
  const auto marks_places = [](const Chunk& chunk) {
    return (chunk.kind == Chunk::flac && chunk.name == "5") ||
           (chunk.kind == Chunk::wav && (chunk.name == "cue " || chunk.name == "smpl" ||
                                         chunk.name == "plst" || has_magic(chunk.data, "adtl")));
  };
  if (std::erase_if(metadata.chunks, marks_places) > 0)
    dataset.notes.emplace_back("not kept: cue points and loops");
  for (Chunk& chunk : metadata.chunks) {
    if (chunk.name != "bext" || chunk.data.size() < kTimeReference + 8) continue;
    const double start =
        static_cast<double>(little_endian(chunk.data, kTimeReference, 8)) + maps[0].offset;
    put_field(std::span(chunk.data).subspan(kTimeReference, 8),
              to_sample<std::uint64_t>(start / maps[0].step));
  }
}

void follow_header(Dataset& dataset, const std::vector<AxisMap>& maps) {
  std::vector<GridAxis>& axes = dataset.metadata.axes;
  if (dataset.metadata.header.empty() || std::ranges::none_of(maps, &AxisMap::changed)) return;
  dataset.cut = maps;
  if (has_magic(dataset.metadata.after, "XTENSION") ||
      as_text(dataset.metadata.before).find("XTENSION") != std::string::npos) {
    dataset.notes.emplace_back("the other FITS extensions stay whole");
  }
  for (std::size_t i = 0; i < axes.size() && axes.size() <= maps.size(); ++i) {
    const AxisMap& map = maps[axes.size() - 1 - i];
    axes[i].origin += map.offset * axes[i].step;
    axes[i].step *= map.step;
  }
}

}  // namespace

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
  const std::vector<std::size_t>& shape = dataset.array.shape;
  if (shape.size() != whole.size() || dataset.array.data.empty() || shape.empty()) return;
  // A sound lasts as long as its samples do, and not from the first to the last.
  follow_maps(dataset, axis_maps(whole, region, shape),
              static_cast<double>(length(region[0])) / static_cast<double>(shape[0]));
}

void follow_maps(Dataset& dataset, const std::vector<AxisMap>& maps, double speed) {
  Metadata& metadata = dataset.metadata;
  const auto range_of = [](const AxisMap& map) {
    return Range{map.nearest(0), map.nearest(map.to - 1) + 1};
  };
  if (metadata.sample_rate > 0) {
    const double rate = std::round(metadata.sample_rate / speed);
    metadata.sample_rate = static_cast<std::uint32_t>(std::clamp<double>(rate, 1, INT32_MAX));
    follow_sound(dataset, maps);
  }
  if (std::ranges::any_of(maps, &AxisMap::changed)) metadata.table.after.clear();
  if (maps[0].changed()) keep_rows(dataset, range_of(maps[0]), !maps[0].is_slice());
  if (maps.size() == 2 && maps[1].changed())
    keep_columns(metadata.table, range_of(maps[1]), !maps[1].is_slice());
  follow_header(dataset, maps);
  follow_picture(dataset, maps);
}

void imply_format_1_alpha(Metadata& metadata, const Info& info) {
  TiffTags& tags = metadata.tiff_tags;
  if (info.format_version != 1 || !info.channels || info.shape.empty()) return;
  const std::size_t channels = info.shape.back();
  const bool picture = info.dtype == Dtype::u8 || info.dtype == Dtype::u16 || !tags.empty();
  if (picture && !tags.contains(kExtraSamples) &&
      channels == colour_channels(photometric_of(tags, info.dtype, channels)) + 1) {
    set_shorts(tags, kExtraSamples, {kAlpha});
  }
}

void declare_nodata(Dataset& dataset, double value) {
  Metadata& metadata = dataset.metadata;
  const auto has_tag = [](const TiffTags& tags) { return tags.contains(kGdalNodata); };
  const bool tagged = any_tag_set(metadata, has_tag);
  if (tagged && dataset.nodata == value) return;
  if (tagged || (!metadata.header.empty() && dataset.nodata.value_or(value) != value))
    dataset.notes.emplace_back("--nodata replaces the file's own no-data value");
  dataset.nodata = value;
  if (!tagged && metadata.mask.empty()) return;
  for_each_tag_set(metadata,
                   [&](TiffTags& tags) { set_text(tags, kGdalNodata, format_number(value)); });
}

void declare_channels(Dataset& dataset) {
  Array& array = dataset.array;
  Metadata& metadata = dataset.metadata;
  if (array.channels) return;
  if (array.shape.size() < 2) refuse("--channels needs at least 2 axes");
  array.channels = true;
  if (metadata.tiff_tags.empty() && metadata.later_tiff_tags.empty() && metadata.mask.empty() &&
      metadata.orientation == 0) {
    return;
  }
  metadata = {.bits = metadata.bits, .maxval = metadata.maxval, .chunks = metadata.chunks};
  dataset.notes.emplace_back("--channels gives the axes another meaning, so no TIFF tag is kept");
}

}  // namespace thb::io
