// Reads format 1's direct and listed corrections.
#include "format/v1/corrections.hpp"

#include "format/entropy/flag_coder.hpp"

namespace thb::codec::v1 {
namespace {

/// Each sample's distance from the spline in steps, which is mostly 0.
template <class Real>
void read_direct(BitCoder& coder, const ValueMap& map, std::span<const Grid<Real>> channels) {
  const Extent extent = channels[0].extent;
  const std::size_t side = extent[2] > 1 ? 4 : extent[1] > 1 ? 8 : 32;
  const Extent boxes = {ceil_div(extent[0], side), ceil_div(extent[1], side),
                        ceil_div(extent[2], side)};
  FlagModel flag_model;
  BandModel band_model;
  ContextPlane previous;
  Buffer<std::uint8_t> previous_active;
  for (const Grid<Real>& values : channels) {
    Buffer<std::uint8_t> active(boxes, 0);
    ContextPlane own;
    if (coder.code(false, BitCoder::kHalf)) {
      code_flags(coder, flag_model, active, previous_active);
      own = ContextPlane(extent);
      const BandContext context{.extent = extent,
                                .active = active,
                                .box_side = side,
                                .own = &own,
                                .channel = previous.data != nullptr ? &previous : nullptr};
      code_band(coder, band_model, context, values, static_cast<Real>(map.step));
    }
    previous = std::move(own);
    previous_active = std::move(active);
  }
}

/// For each sample that needs a correction, the gap since the last and its number of steps.
template <class Real>
void read_listed(BitCoder& coder, SymbolCoder& symbols, const ValueMap& map,
                 const Grid<Real>& values) {
  constexpr std::size_t kBatch = 8;
  const Extent extent = values.extent;
  const std::uint64_t count = NumberModel().code(coder, 0);
  require_intact(count <= volume(extent), "a block has too many corrections");
  std::size_t next = 0;
  std::uint32_t context = 1;
  for (std::size_t first = 0; first < count; first += kBatch) {
    // A gap carries the correction's sign, and is at least 1.
    std::array<std::int32_t, kBatch> all_gaps = {};
    const auto gaps = std::span(all_gaps).first(std::min<std::size_t>(kBatch, count - first));
    for (std::int32_t& gap : gaps) gap = symbols.code(0, context);
    std::uint32_t widths = 0;
    for (const std::int32_t signed_gap : gaps) {
      const auto gap = static_cast<std::uint32_t>(std::abs(signed_gap));
      require_intact(gap > 0 && gap <= volume(extent) - next,
                     "a correction lies outside its block");
      widths += std::bit_width(gap);
      next += gap;
      const std::size_t row = (next - 1) / extent[0];
      const auto steps = static_cast<float>(symbols.code(0, 0) + 1);
      values.row(row % extent[1], row / extent[1])[(next - 1) % extent[0]] +=
          static_cast<float>(map.step) * std::copysign(steps, static_cast<float>(signed_gap));
    }
    context = std::min(widths / 6, 12U) + 1;
  }
}

}  // namespace

template <class Real>
void read_corrections(BitCoder& coder, SymbolCoder& symbols, const FrameHeader& header,
                      std::span<const Grid<Real>> channels) {
  switch (header.corrections) {
    case Corrections::none:
      return;
    case Corrections::direct:
      return read_direct(coder, header.map, channels);
    case Corrections::listed:
      for (const Grid<Real>& values : channels) read_listed(coder, symbols, header.map, values);
      return;
    case Corrections::serial:
      return read_serial(coder, header.map, header.order, channels);
    case Corrections::wavefront:
      if constexpr (std::is_same_v<Real, float>)
        read_wavefront(coder, symbols, header.map, header.order, channels);
  }
}

template void read_corrections(BitCoder&, SymbolCoder&, const FrameHeader&,
                               std::span<const Grid<float>>);
template void read_corrections(BitCoder&, SymbolCoder&, const FrameHeader&,
                               std::span<const Grid<double>>);

}  // namespace thb::codec::v1
