#include "bindings/wasm/decoder/meaning.hpp"

#include <thb/samples.hpp>

#include "bindings/wasm/decoder/reply.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/table/points.hpp"

namespace thb::wasm {
namespace {

/// As red, green, blue and alpha for each index.
Bytes palette_in(const io::Metadata& metadata) {
  const std::vector<std::uint16_t> map = io::shorts_tag(metadata.tiff_tags, io::kColourMap);
  // Some writers leave 8-bit colours unscaled in the 16-bit map.
  const int shift = !map.empty() && std::ranges::max(map) > UINT8_MAX ? 8 : 0;
  const std::size_t entries = map.size() / 3;
  Bytes colours;
  for (std::size_t i = 0; i < entries; ++i) {
    for (std::size_t c = 0; c < 3; ++c) colours.push_back(map[c * entries + i] >> shift);
    colours.push_back(i < metadata.palette_alpha.size() ? metadata.palette_alpha[i] : UINT8_MAX);
  }
  return colours;
}

}  // namespace

std::vector<Axis> usable_axes(const Info& info, const Coordinates& coordinates) {
  if (sample_count(info.shape) == 0) return {};
  const std::size_t count = info.shape.size() - (info.channels ? 1 : 0);
  std::vector<Axis> axes = axes_of(coordinates, std::span(info.shape).first(count));
  for (Axis& axis : axes) {
    if (!axis.fault.empty()) axis = Axis{axis.domain};
  }
  return axes;
}

std::vector<Axis> usable_axes(const Spline& spline, const Coordinates& coordinates) {
  std::vector<Axis> axes;
  for (const Interval side : spline.domain()) {
    const bool known = axes.size() < coordinates.axes.size();
    axes.push_back(axis_of(known ? coordinates.axes[axes.size()] : Coordinate{}, side));
    // Without a unit, nothing says that its numbers are dates.
    if (axes.back().unit.empty()) axes.back().epoch.reset();
  }
  return axes;
}

void give_axes(std::span<const Axis> axes) {
  for (const Axis& axis : axes) {
    const bool dated = axis.epoch && axis.calendar == Axis::Calendar::gregorian;
    give_text("axisName", axis.name);
    give_text("axisUnit", axis.unit);
    give("axis", axis.domain.lo, axis.domain.hi, axis.origin, axis.step, dated ? *axis.epoch : NAN,
         axis.seconds, axis.kind == Axis::Kind::latitude || axis.name == "northing");
    std::vector<double> positions(
        axis.uneven.empty() ? 0 : static_cast<std::size_t>(axis.domain.hi) + 1);
    for (std::size_t i = 0; i < positions.size(); ++i)
      positions[i] = position_at(axis, static_cast<double>(i)).value;
    give_raw("axisPositions", positions);
  }
}

void give_channels(const Info& info, const io::Metadata& metadata) {
  for (const std::string& name : io::columns_of(metadata.table).values)
    give_text("channelName", name);
  for (const io::Rounding& rounding : metadata.table.roundings)
    give("columnBound", rounding.bound, rounding.pointwise);

  const io::TiffTags& tags = metadata.tiff_tags;
  const std::size_t channels = info.channels ? info.shape.back() : 1;
  const int model = io::photometric_of(tags, info.dtype, channels);
  const std::vector<std::uint16_t> extra = io::extra_samples_of(tags, model, channels);
  const bool alpha = !extra.empty() && extra[0] != io::kUnspecified;
  const int bits = io::short_tag(tags, io::kBitsPerSample);
  give("picture", model == io::kRgb && !metadata.folding, alpha, model == io::kWhiteIsZero,
       metadata.maxval != 0       ? metadata.maxval
       : bits > 0 && bits < 16    ? (1 << bits) - 1
       : info.dtype == Dtype::u8  ? UINT8_MAX
       : info.dtype == Dtype::u16 ? UINT16_MAX
                                  : 0,
       info.dtype == Dtype::boolean || model == io::kPalette || metadata.classes ||
           io::text_tag(tags, io::kGdalMetadata).find(">thematic<") != std::string_view::npos);
  give_raw("palette", model == io::kPalette ? palette_in(metadata) : Bytes());
}

}  // namespace thb::wasm
