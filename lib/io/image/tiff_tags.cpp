#include "io/image/tiff_tags.hpp"

#include <thb/bytes.hpp>
#include <thb/nodata.hpp>

#include <algorithm>
#include <cmath>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"

namespace thb::io {
namespace {

ByteSpan bytes_of_tag(const TiffTags& tags, TiffTag tag) {
  const auto found = tags.find(tag);
  return found == tags.end() ? ByteSpan() : ByteSpan(found->second);
}

template <class T>
std::vector<T> values_of_tag(const TiffTags& tags, TiffTag tag) {
  ByteReader in{bytes_of_tag(tags, tag)};
  std::vector<T> values(in.rest.size() / sizeof(T));
  for (T& value : values) value = in.fixed<T>();
  return values;
}

}  // namespace

int short_tag(const TiffTags& tags, TiffTag tag, int otherwise) {
  const ByteSpan bytes = bytes_of_tag(tags, tag);
  return bytes.size() < 2 ? otherwise : static_cast<int>(little_endian(bytes, 0, 2));
}

std::string_view text_tag(const TiffTags& tags, TiffTag tag) {
  return as_text(bytes_of_tag(tags, tag));
}

std::vector<std::uint16_t> shorts_tag(const TiffTags& tags, TiffTag tag) {
  return values_of_tag<std::uint16_t>(tags, tag);
}

std::vector<double> doubles_tag(const TiffTags& tags, TiffTag tag) {
  return values_of_tag<double>(tags, tag);
}

void set_shorts(TiffTags& tags, TiffTag tag, const std::vector<std::uint16_t>& values) {
  set_text(tags, tag,
           {reinterpret_cast<const char*>(values.data()), std::span(values).size_bytes()});
}

void set_doubles(TiffTags& tags, TiffTag tag, const std::vector<double>& values) {
  set_text(tags, tag,
           {reinterpret_cast<const char*>(values.data()), std::span(values).size_bytes()});
}

void set_text(TiffTags& tags, TiffTag tag, std::string_view text) {
  if (text.empty()) {
    tags.erase(tag);
  } else {
    tags[tag] = Bytes(text.begin(), text.end());
  }
}

const TiffTags& tags_of_page(const Metadata& metadata, std::uint64_t page) {
  const auto next = metadata.later_tiff_tags.upper_bound(page);
  return next == metadata.later_tiff_tags.begin() ? metadata.tiff_tags : std::prev(next)->second;
}

void set_tags_of_page(Metadata& metadata, std::uint64_t page, TiffTags tags) {
  if (page == 0) {
    metadata.tiff_tags = std::move(tags);
  } else if (tags != tags_of_page(metadata, page)) {
    metadata.later_tiff_tags[page] = std::move(tags);
  }
}

void for_each_tag_set(Metadata& metadata, Callback<TiffTags&> change) {
  change(metadata.tiff_tags);
  for (auto& [page, tags] : metadata.later_tiff_tags) change(tags);
}

bool any_tag_set(const Metadata& metadata, const std::function<bool(const TiffTags&)>& test) {
  return test(metadata.tiff_tags) ||
         std::ranges::any_of(metadata.later_tiff_tags,
                             [&](const auto& entry) { return test(entry.second); });
}

int photometric_of(const TiffTags& tags, Dtype dtype, std::size_t channels) {
  const bool rgb = channels == 3 || (channels == 4 && (dtype == Dtype::u8 || dtype == Dtype::u16));
  return short_tag(tags, kPhotometric, rgb ? kRgb : kBlackIsZero);
}

std::size_t colour_channels(int photometric) {
  if (photometric == kInks) return 4;
  return photometric == kRgb || photometric > kInks ? 3 : 1;
}

std::vector<std::uint16_t> extra_samples_of(const TiffTags& tags, int photometric,
                                            std::size_t channels) {
  std::vector<std::uint16_t> extra = shorts_tag(tags, kExtraSamples);
  extra.resize(channels - std::min(channels, colour_channels(photometric)), kUnspecified);
  return extra;
}

int geo_key(const TiffTags& tags, std::uint16_t key) {
  const std::vector<std::uint16_t> keys = shorts_tag(tags, kGeoKeys);
  for (std::size_t at = 4; at + 4 <= keys.size(); at += 4) {
    if (keys[at] == key) return keys[at + 3];
  }
  return 0;
}

bool pixel_is_point(const TiffTags& tags) {
  constexpr std::uint16_t kRasterTypeKey = 1025;
  return geo_key(tags, kRasterTypeKey) == 2;
}

double fraction_tag(const TiffTags& tags, TiffTag tag) {
  const std::vector<std::uint32_t> terms = values_of_tag<std::uint32_t>(tags, tag);
  return terms.size() == 2 && terms[1] != 0 ? static_cast<double>(terms[0]) / terms[1] : 0;
}

std::optional<Resolution> resolution_of(const TiffTags& tags) {
  const double x = fraction_tag(tags, kXResolution);
  const double y = fraction_tag(tags, kYResolution);
  if (x == 0 || y == 0 || (x == 1 && y == 1)) return {};
  const int unit = short_tag(tags, kResolutionUnit, kInch);
  const double metres = unit == kInch ? 0.0254 : unit == kCentimetre ? 0.01 : 1;
  return Resolution{x / metres, y / metres, metres != 1};
}

std::optional<Resolution> upright_resolution(const Metadata& metadata) {
  std::optional<Resolution> resolution = resolution_of(metadata.tiff_tags);
  if (resolution &&
      (metadata.orientation >= 5 || short_tag(metadata.tiff_tags, kOrientation) >= 5)) {
    std::swap(resolution->x, resolution->y);
  }
  return resolution;
}

void set_resolution(TiffTags& tags, std::uint32_t x, std::uint32_t y, std::uint32_t length,
                    ResolutionUnit unit) {
  if (x == 0 || y == 0 || (x == length && y == length)) return;
  for (const TiffTag tag : {kXResolution, kYResolution}) {
    ByteWriter out;
    out.fixed(tag == kXResolution ? x : y);
    out.fixed(length);
    tags[tag] = out.bytes;
  }
  set_shorts(tags, kResolutionUnit, {unit});
}

std::optional<double> nodata_of(const TiffTags& tags, Dtype dtype) {
  if (!tags.contains(kGdalNodata)) return {};
  const std::optional<double> value = parse_number(bare(text_tag(tags, kGdalNodata)), '.');
  return value ? as_sample(*value, dtype) : value;
}

std::string why_exact(const Metadata& metadata, Dtype dtype) {
  const TiffTags& first = metadata.tiff_tags;
  const std::string_view items = text_tag(first, kGdalMetadata);
  if (short_tag(first, kPhotometric) == kPalette) return "the samples are indices into a palette";
  if (short_tag(first, kBitsPerSample, 8) < 8 || metadata.scaled_bits != 0)
    return "samples of under 8 bits count as classes";
  if (items.find(">thematic<") != items.npos || metadata.classes) return "the samples are classes";
  const auto finite_nodata = [&](const TiffTags& tags) {
    const std::optional<double> value = nodata_of(tags, dtype);
    return value && std::isfinite(*value) ? value : std::nullopt;
  };
  const auto differs = [&](const TiffTags& tags) {
    return finite_nodata(tags) != finite_nodata(first);
  };
  if (items.find("\"NODATA_VALUES\"") != items.npos || any_tag_set(metadata, differs)) {
    return "the pages or bands have no-data values of their own";
  }
  return {};
}

}  // namespace thb::io
