#include "format/v1/frame_decoder.hpp"

#include <thb/parallel.hpp>

#include "format/decode/details_decoder.hpp"
#include "format/sample_rows.hpp"
#include "format/v1/corrections.hpp"
#include "format/v1/verbatim.hpp"

namespace thb::codec::v1 {
namespace {

constexpr double kSplineShare = 0.3;  // Of the time, for the progress bar.

/// The details that the samples in `box` depend on.
template <class Real>
std::vector<Details<Real>> read_details(const Frame& frame, const GridBasis& basis,
                                        std::size_t channels, const Box& box,
                                        const Decoding& decoding) {
  std::optional<AnsTables> tables;
  if (frame.spline.header.tables) tables.emplace(frame.detail_tables);
  const auto reader = [&](ByteSpan stream) -> BandCoder<Real> {
    return [coder = std::make_shared<SymbolCoder>(tables->reader(stream))](
               const BandContext& context, const auto& values) {
      if constexpr (std::is_same_v<Real, float>) read_band(*coder, context, values);
    };
  };
  const DetailsRequest request{.window = {frame.spline.header.levels, box},
                               .channels = channels,
                               .threads = decoding.options.threads};
  return decode_details<Real>(frame.spline, basis, request, decoding.allowance, reader);
}

template <class Real>
void decode(const Frame& frame, const Extent& extent, const Box& region, const Volume& out,
            const Decoding& decoding) {
  const FrameHeader& header = frame.header;
  const int threads = decoding.options.threads;
  const Stage& stage = decoding.stage;
  const GridBasis basis(frame.spline.header.space);
  const Tiling blocks = sample_blocks(extent);
  // A predictor needs the spline on its whole block; other corrections only where they are wanted.
  const bool predicted = header.corrections >= Corrections::serial;
  // A predictor keeps the history of a block's planes beside the block itself.
  decoding.allowance.require(2 * sizeof(Real) * out.channels * volume(blocks.block));
  const auto details = read_details<Real>(frame, basis, out.channels,
                                          predicted ? blocks.cover(region) : region, decoding);
  stage.advance(kSplineShare);

  std::optional<AnsTables> tables;
  if (uses_tables(header.corrections)) tables.emplace(frame.correction_tables);
  const auto numbers = blocks.meeting(region);
  parallel_for(numbers.size(), threads, [&](std::size_t i) {
    const auto& streams = frame.samples[numbers[i]];
    const Box box = blocks[numbers[i]];
    const Box wanted = intersect(box, region);
    const Box part = relative_to(box, wanted);
    const Volume shape{.dtype = out.dtype, .extent = extent_of(box), .channels = out.channels};

    auto values = evaluate_spline<Real>(basis, frame.spline.header, details,
                                        {frame.spline.header.levels, predicted ? box : wanted});
    std::vector<Grid<Real>> channels;
    for (auto& grid : values) {
      if (grid.extent != shape.extent) {
        Buffer<Real> padded(shape.extent, 0);
        copy(grid, padded.part(part));
        grid = std::move(padded);
      }
      channels.push_back(grid);
    }
    Specials specials;
    if (header.specials) {
      specials = Specials::read(streams.specials, shape);
      for (std::size_t c = 0; c < out.channels && predicted; ++c)
        specials.blank<Real>(c, values[c]);
    }
    BitCoder coder(streams.decisions);
    SymbolCoder symbols = tables ? tables->reader(streams.symbols) : SymbolCoder();
    read_corrections<Real>(coder, symbols, header, channels);
    const std::vector<Mend> mends = read_mends(coder, shape);

    const Volume target = out.part(relative_to(region, wanted));
    std::vector<MappedChannel> mapped(out.channels);
    for (std::size_t c = 0; c < out.channels; ++c)
      mapped[c] = {&header.map, as_working(values[c].part(part))};
    store_working(mapped, target);
    specials.restore(part, target);
    apply_mends(mends, shape.extent, part, target);
    stage.advance((1 - kSplineShare) / static_cast<double>(numbers.size()));
  });
}

}  // namespace

void decode_frame(Frame frame, const Extent& extent, const Box& region, const Volume& out,
                  const Decoding& decoding) {
  FrameHeader& header = frame.header;
  if (header.codebook) header.map.read_codebook(*header.codebook, decoding.allowance);
  (header.map.wide() ? decode<double> : decode<float>)(frame, extent, region, out, decoding);
}

}  // namespace thb::codec::v1
