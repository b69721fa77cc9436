#include "codec/v1/corrections.hpp"
#include "codec/details/band_coder.hpp"
#include "codec/v1/quantiser.hpp"
#include "entropy/flag_coder.hpp"

namespace thb::codec::v1 {
namespace {

/// Rounds each sample's distance from the spline to steps, which mostly gives 0.
template <class Real>
void code_direct(BitCoder& coder, const ValueMap& map, std::span<const Channel<Real>> channels) {
  const Extent extent = channels[0].values.extent;
  const std::size_t side = extent[2] > 1 ? 4 : extent[1] > 1 ? 8 : 32;
  const Extent boxes = {ceil_div(extent[0], side), ceil_div(extent[1], side),
                        ceil_div(extent[2], side)};
  FlagModel flag_model;
  BandModel band_model;
  ContextPlane previous;
  Buffer<std::uint8_t> previous_active;
  for (const Channel<Real>& channel : channels) {
    Buffer<std::uint8_t> active(boxes, 0);
    Buffer<Real> wanted;
    if (!coder.decoding()) {
      wanted = Buffer<Real>(extent, 0);
      for (const auto [index, steps] : correct_directly(map, channel.wanted, channel.values)) {
        const Extent at = {index % extent[0], index / extent[0] % extent[1],
                           index / extent[0] / extent[1]};
        wanted[at] = static_cast<Real>(steps);
        active[{at[0] / side, at[1] / side, at[2] / side}] = 1;
      }
    }
    ContextPlane own;
    if (coder.code(!coder.decoding() && count_flags(active) > 0, BitCoder::kHalf)) {
      code_flags(coder, flag_model, active, previous_active);
      own = ContextPlane(extent);
      const BandContext context{.extent = extent,
                                .active = active,
                                .box_side = side,
                                .own = &own,
                                .channel = previous.data != nullptr ? &previous : nullptr};
      const Grid<Real>& values = coder.decoding() ? channel.values : wanted;
      code_band(coder, band_model, context, values, static_cast<Real>(map.step));
    }
    previous = std::move(own);
    previous_active = std::move(active);
  }
}

}  // namespace

template <class Real>
void code_corrections(BitCoder& coder, SymbolCoder& symbols, const FrameHeader& header,
                      std::span<const Channel<Real>> channels) {
  switch (header.corrections) {
    case Corrections::none:
      return;
    case Corrections::direct:
      return code_direct(coder, header.map, channels);
    case Corrections::listed:
      if constexpr (std::is_same_v<Real, float>) code_listed(coder, symbols, header.map, channels);
      return;
    case Corrections::serial:
      return code_serial(coder, header.map, header.order, channels);
    case Corrections::wavefront:
      if constexpr (std::is_same_v<Real, float>)
        code_wavefront(coder, symbols, header.map, header.order, channels);
  }
}

template void code_corrections(BitCoder&, SymbolCoder&, const FrameHeader&,
                               std::span<const Channel<float>>);
template void code_corrections(BitCoder&, SymbolCoder&, const FrameHeader&,
                               std::span<const Channel<double>>);

}  // namespace thb::codec::v1
