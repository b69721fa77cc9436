// Making a TIFF's tags and mask follow a region or resampling.
#include <thb/bytes.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/formats.hpp"
#include "io/image/exif.hpp"
#include "io/image/geo.hpp"
#include "io/image/mask.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/image/tiff_text.hpp"
#include "io/restore.hpp"

namespace thb::io {
namespace {

void scale_resolution(TiffTags& tags, TiffTag tag, double step) {
  const auto found = tags.find(tag);
  if (step == 1 || found == tags.end() || found->second.size() != 8) return;
  double numerator = static_cast<double>(little_endian(found->second, 0, 4)) / step;
  auto denominator = static_cast<double>(little_endian(found->second, 4, 4));
  if (numerator == 0 || denominator == 0) return;
  // A power of two that brings the larger one just within 32 bits.
  const int shift = 30 - std::ilogb(std::max(numerator, denominator));
  numerator = std::round(std::ldexp(numerator, shift));
  denominator = std::max(std::round(std::ldexp(denominator, shift)), 1.0);
  ByteWriter out;
  out.fixed(static_cast<std::uint32_t>(numerator));
  out.fixed(static_cast<std::uint32_t>(denominator));
  found->second = out.bytes;
}

// Returns whether the colour model stays. Without all of its channels, the others are plain bands.
bool keep_channels(TiffTags& tags, Dtype dtype, const AxisMap& map) {
  const int model = photometric_of(tags, dtype, map.from);
  const std::size_t colours = colour_channels(model);
  const std::vector<std::uint16_t> extra = extra_samples_of(tags, model, map.from);
  const std::size_t first = map.nearest(0);
  const bool stays = first == 0 && map.to >= colours;
  std::vector<std::uint16_t> kept;
  for (std::size_t c = first + (stays ? colours : 1); c < first + map.to; ++c) {
    kept.push_back(c >= colours ? extra[c - colours] : std::uint16_t{kUnspecified});
  }
  set_shorts(tags, kPhotometric, {static_cast<std::uint16_t>(stays ? model : kBlackIsZero)});
  set_shorts(tags, kExtraSamples, kept);
  if (!stays) tags.erase(kColourMap);
  return stays;
}

void keep_pages(Metadata& metadata, std::span<const AxisMap> stack) {
  std::size_t pages = 1;
  for (const AxisMap& map : stack) pages *= map.to;
  const Metadata old = {.tiff_tags = metadata.tiff_tags,
                        .later_tiff_tags = std::exchange(metadata.later_tiff_tags, {})};
  for (std::size_t page = 0; page < pages && !old.later_tiff_tags.empty(); ++page) {
    TiffTags tags = tags_of_page(old, nearest_index(stack, page));
    // A description that stands only on the first page is of the whole stack.
    const bool first = text_tag(tags, kDescription) == text_tag(old.tiff_tags, kDescription);
    if (text_tag(tags_of_page(old, 1), kDescription).empty() &&
        (first || !tags.contains(kDescription))) {
      set_text(tags, kDescription, page == 0 ? text_tag(old.tiff_tags, kDescription) : "");
    }
    set_tags_of_page(metadata, page, std::move(tags));
  }
}

void follow_tags(TiffTags& tags, const PageMaps& maps, LeftOut& left_out) {
  const bool moved = maps.x.changed() || maps.y.changed();
  if (moved) {
    move_georeferencing(tags, maps.x, maps.y);
    scale_resolution(tags, kXResolution, maps.x.step);
    scale_resolution(tags, kYResolution, maps.y.step);
    if (tags.erase(kRationalPolynomials) > 0) left_out.add("the RPC camera model");
  }
  const bool blended = std::ranges::any_of(maps.stack, [](auto map) { return map.step != 1; });
  set_text(tags, kGdalMetadata,
           follow_gdal_items(text_tag(tags, kGdalMetadata), maps.channels, !moved && !blended));
  if (tags.contains(kDescription)) {
    set_text(tags, kDescription,
             follow_description(text_tag(tags, kDescription), maps, is_planar(tags)));
    if (!tags.contains(kDescription)) left_out.add("the description of the whole stack");
  }
}

// Gives the channels back their place among the pages.
void unfold_maps(const Folding& folding, std::vector<AxisMap>& stack, AxisMap& channels) {
  const std::size_t samples = std::max(folding.samples, 1U);
  if (channels.nearest(0) % samples != 0 || channels.to % samples != 0) {
    throw Error(Status::invalid_argument, "each channel of this stack has " +
                                              std::to_string(samples) +
                                              " samples, and a region cannot part them");
  }
  stack.insert(stack.begin() + std::min<std::ptrdiff_t>(folding.axis, std::ssize(stack)),
               {channels.from / samples, channels.to / samples,
                channels.offset / static_cast<double>(samples)});
  channels = {samples, samples};
}

}  // namespace

void follow_picture(Dataset& dataset, std::span<const AxisMap> all) {
  Metadata& metadata = dataset.metadata;
  const Array& array = dataset.array;
  const std::span<const AxisMap> axes = all.first(all.size() - (array.channels ? 1 : 0));
  if (axes.size() < 2 || std::ranges::none_of(all, &AxisMap::changed)) return;
  std::vector<AxisMap> stack(axes.begin(), axes.end() - 2);
  AxisMap channels = array.channels ? all.back() : AxisMap{};
  if (metadata.folding) unfold_maps(*metadata.folding, stack, channels);
  PageMaps maps = {stack, axes[axes.size() - 2], axes.back(), channels};
  LeftOut left_out;
  if (maps.x.changed() || maps.y.changed()) {
    reshape_exif(metadata.exif, maps.y.to, maps.x.to);
    const auto placing = [](const Chunk& chunk) {
      return chunk.kind == Chunk::png && (chunk.name == "oFFs" || chunk.name == "sCAL");
    };
    if (std::erase_if(metadata.chunks, placing) > 0) left_out.add("PNG's offset and scale");
  }
  if (metadata.orientation >= 5) std::swap(maps.x, maps.y);  // The tags are of the stored axes.

  if (!metadata.mask.empty()) {
    // Resampling has its own rule for missing samples, and the mask has to agree with it.
    const bool resampled = std::ranges::any_of(axes, [](auto map) { return map.step != 1; });
    const bool implied = dataset.nodata && !metadata.tiff_tags.contains(kGdalNodata);
    metadata.mask = resampled && implied ? mask_of_value(array, *dataset.nodata)
                                         : follow_mask(metadata.mask, axes);
  }
  for_each_tag_set(metadata, [&](TiffTags& tags) {
    tags.erase(kImageJSizes);
    if (tags.erase(kImageJData) > 0) left_out.add("ImageJ's labels, colours and overlays");
  });
  keep_pages(metadata, maps.stack);
  const bool described = metadata.tiff_tags.contains(kDescription);
  for_each_tag_set(metadata, [&](TiffTags& tags) {
    follow_tags(tags, maps, left_out);
    if (maps.channels.changed() && !keep_channels(tags, array.dtype, maps.channels) &&
        !std::exchange(metadata.icc_profile, {}).empty()) {
      left_out.add("the colour profile");
    }
  });
  if (described && !metadata.tiff_tags.contains(kDescription) && maps.stack.size() > 1) {
    const Pages pages = {
        1, {maps.y.to, maps.x.to, maps.channels.to}, is_planar(metadata.tiff_tags)};
    std::vector<std::size_t> lengths(stack.size());
    std::ranges::transform(stack, lengths.begin(), &AxisMap::to);
    set_text(metadata.tiff_tags, kDescription, shape_description(lengths, pages));
  }
  left_out.note_in(dataset);
}

}  // namespace thb::io
