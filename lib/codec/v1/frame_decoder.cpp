#include "codec/v1/frame_decoder.hpp"

#include "base/parallel.hpp"
#include "codec/format/sample_rows.hpp"
#include "codec/v1/corrections.hpp"
#include "codec/v1/verbatim.hpp"
#include "fit/level_mesh.hpp"

namespace thb::codec::v1 {
namespace {

Box hull(Box a, const Box& b) {
  for (int i = 0; i < 3; ++i)
    a[i] = {std::min(a[i].begin, b[i].begin), std::max(a[i].end, b[i].end)};
  return a;
}

/// The details that the samples in `box` depend on, or only their mesh.
template <class Real>
std::vector<Details<Real>> decode_details(const Frame<ByteSpan>& frame, const GridBasis& basis,
                                          std::size_t count, const Box& box, bool values,
                                          int threads, Allowance& allowance) {
  const FrameHeader& header = frame.header;
  const auto& space = basis.space();
  std::vector<Box> windows = basis.dependencies(box, header.finest);
  for (int scale = header.finest; scale <= basis.coarsest(); ++scale) {
    if (scale >= header.head) {
      windows[scale] = whole(space.size(scale + 1));
      continue;
    }
    if (scale > header.finest)
      windows[scale] = hull(windows[scale], parent_block(basis, scale - 1, windows[scale - 1]));
    windows[scale] = detail_blocks(space, header, scale).cover(windows[scale]);
  }
  std::uint64_t places = 0;
  for (int scale = header.finest; scale <= basis.coarsest(); ++scale)
    places += count * volume(extent_of(windows[scale]));
  if (values) {
    allowance.require((places << space.dimensions()) * sizeof(Real));
  } else {
    // A flag takes a byte, but as long as a sample of any type does.
    constexpr std::uint64_t kFlagCost = 16;
    const std::size_t side = fitting::box_side(space);
    for (int a = 0; a < space.dimensions(); ++a) places /= side;
    allowance.spend(kFlagCost * places);
  }
  std::vector<Details<Real>> channels;
  for (std::size_t c = 0; c < count; ++c)
    channels.push_back(empty_details<Real>(basis, header.finest, windows, values));

  DetailCoder head{BitCoder(frame.head.mesh), BitCoder(frame.head.values), nullptr, {}, {}};
  for (int scale = basis.coarsest(); scale >= header.head; --scale) {
    code_details<Real>(head, basis, scale, windows[scale], channels);
  }
  std::optional<AnsTables> tables;
  if (header.detail_tables && values) tables.emplace(frame.detail_tables);
  for (int scale = header.head - 1; scale >= header.finest; --scale) {
    const Tiling blocks = detail_blocks(space, header, scale);
    const auto numbers = blocks.meeting(windows[scale]);
    parallel_for(numbers.size(), threads, [&](std::size_t i) {
      const auto& streams = frame.blocks[scale][numbers[i]];
      SymbolCoder symbols = tables ? SymbolCoder(*tables, streams.values) : SymbolCoder();
      DetailCoder coder{BitCoder(streams.mesh), BitCoder(streams.values),
                        tables ? &symbols : nullptr, head.mesh_model, head.band_model};
      code_details<Real>(coder, basis, scale, blocks[numbers[i]], channels);
    });
  }
  return channels;
}

template <class Real>
void decode(const Frame<ByteSpan>& frame, const Extent& extent, const Box& region,
            const Volume& out, const Decoding& decoding) {
  const FrameHeader& header = frame.header;
  const int threads = decoding.options.threads;
  const Stage& stage = decoding.stage;
  const GridBasis basis(spline::GridSpace::of(extent, header.degree));
  const Tiling blocks = sample_blocks(extent);
  // A predictor needs the spline on its whole block; other corrections only where they are wanted.
  const bool predicted = header.corrections >= Corrections::serial;
  // A predictor keeps the history of a block's planes beside the block itself.
  decoding.allowance.require(2 * sizeof(Real) * out.channels * volume(blocks.block));
  const auto details =
      decode_details<Real>(frame, basis, out.channels, predicted ? blocks.cover(region) : region,
                           true, threads, decoding.allowance);
  stage.advance(0.3);

  std::optional<AnsTables> tables;
  if (uses_tables(header.corrections)) tables.emplace(frame.correction_tables);
  const auto numbers = blocks.meeting(region);
  parallel_for(numbers.size(), threads, [&](std::size_t i) {
    const auto& streams = frame.samples[numbers[i]];
    const Box box = blocks[numbers[i]];
    const Box wanted = intersect(box, region);
    const Box part = relative_to(box, wanted);
    const Volume shape{.dtype = out.dtype, .extent = extent_of(box), .channels = out.channels};

    auto values = evaluate_spline<Real>(basis, header, details, predicted ? box : wanted);
    std::vector<Channel<Real>> channels;
    for (auto& grid : values) {
      if (grid.extent != shape.extent) {
        Buffer<Real> padded(shape.extent, 0);
        copy<Real>(grid, padded.part(part));
        grid = std::move(padded);
      }
      channels.push_back({{}, grid});
    }
    Specials specials;
    if (header.specials) {
      BitCoder coder(streams.specials);
      specials.code(coder, shape);
      for (std::size_t c = 0; c < out.channels && predicted; ++c)
        specials.blank<Real>(c, values[c]);
    }
    BitCoder coder(streams.decisions);
    SymbolCoder symbols = tables ? SymbolCoder(*tables, streams.symbols) : SymbolCoder();
    code_corrections<Real>(coder, symbols, header, channels);
    std::vector<Mend> mends;
    code_mends(coder, shape, mends);

    const Volume target = out.part(relative_to(region, wanted));
    std::vector<MappedChannel> mapped(out.channels);
    for (std::size_t c = 0; c < out.channels; ++c)
      mapped[c] = {&header.map, as_working(values[c].part(part))};
    store_working(mapped, target);
    specials.restore(part, target);
    apply_mends(mends, shape.extent, part, target);
    stage.advance(0.7 / static_cast<double>(numbers.size()));
  });
}

}  // namespace

void decode_frame(Frame<ByteSpan> frame, const Extent& extent, const Box& region, const Volume& out,
                  const Decoding& decoding) {
  FrameHeader& header = frame.header;
  if (header.rungs) header.map.read_rungs(*header.rungs, decoding.allowance);
  (header.map.wide() ? decode<double> : decode<float>)(frame, extent, region, out, decoding);
}

std::vector<Details<float>> decode_mesh(const Frame<ByteSpan>& frame, const GridBasis& basis,
                                        std::size_t channels, Allowance& allowance) {
  return decode_details<float>(frame, basis, channels, whole(basis.space().size(0)), false, 1,
                               allowance);
}

}  // namespace thb::codec::v1
