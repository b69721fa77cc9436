#include "codec/decode/details_decoder.hpp"

#include "base/parallel.hpp"
#include "codec/correct/direct.hpp"
#include "fit/level_mesh.hpp"

namespace thb::codec {
namespace {

Box hull(Box a, const Box& b) {
  for (int i = 0; i < 3; ++i)
    a[i] = {std::min(a[i].begin, b[i].begin), std::max(a[i].end, b[i].end)};
  return a;
}

/// By scale, the whole blocks that hold what is asked for, and their parents.
std::vector<Box> windows_for(const SplineHeader& header, const GridBasis& basis,
                             const DetailsRequest& request) {
  const auto& space = basis.space();
  std::vector<Box> windows = basis.dependencies(request.samples, request.finest);
  for (int scale = request.finest; scale <= basis.coarsest(); ++scale) {
    const Box all = whole(space.size(scale + 1));
    if (scale >= header.head) {
      windows[scale] = all;
      continue;
    }
    if (request.busy && scale < request.finest + kBusyScales) {
      Box entries = busy_boxes(space, scale, request.samples);
      const std::size_t side = fitting::box_side(space);
      for (Range& range : entries) range = {range.begin * side, range.end * side};
      windows[scale] = intersect(hull(windows[scale], entries), all);
    }
    if (scale > request.finest)
      windows[scale] = hull(windows[scale], parent_block(basis, scale - 1, windows[scale - 1]));
    windows[scale] = detail_blocks(space, header, scale).cover(windows[scale]);
  }
  return windows;
}

}  // namespace

void require_room(double bytes, std::uint64_t max_bytes) {
  // Working values are wider than most samples, and details lie beside them.
  constexpr double kAlways = 48 << 20;
  constexpr double kTimesLimit = 16;
  if (bytes <= kAlways + kTimesLimit * static_cast<double>(max_bytes)) return;
  throw Error(Status::limit_exceeded, "decoding would take " + std::to_string(std::llround(bytes)) +
                                          " bytes of memory; the limit is " +
                                          std::to_string(max_bytes));
}

template <class Real>
std::vector<Details<Real>> decode_details(const Field& field, const Frame<ByteSpan>& frame,
                                          const GridBasis& basis, const DetailsRequest& request) {
  const SplineHeader& header = *frame.spline;
  const auto& space = basis.space();
  const std::vector<Box> windows = windows_for(header, basis, request);
  const int finest_values = request.values ? request.finest : std::max(header.head, request.finest);
  double bytes = 0;
  for (int scale = request.finest; scale <= basis.coarsest(); ++scale) {
    const auto entries = static_cast<double>(volume(extent_of(windows[scale])) * field.channels);
    bytes += entries * (scale >= finest_values ? sizeof(Real) << space.dimensions() : 1);
  }
  require_room(bytes, request.max_bytes);
  std::vector<Details<Real>> channels;
  for (std::size_t c = 0; c < field.channels; ++c)
    channels.push_back(empty_details<Real>(basis, request.finest, windows, finest_values));

  DetailCoder head{BitCoder(frame.head.decisions), BitCoder(frame.head.symbols), nullptr, {}, {}};
  for (int scale = basis.coarsest(); scale >= std::max(header.head, request.finest); --scale)
    code_details<Real>(head, basis, scale, windows[scale], channels);
  for (int scale = header.head - 1; scale >= request.finest; --scale) {
    const Tiling blocks = detail_blocks(space, header, scale);
    const auto numbers = blocks.meeting(windows[scale]);
    parallel_for(numbers.size(), request.threads, [&](std::size_t i) {
      const auto& streams = frame.details[scale][numbers[i]];
      std::optional<SymbolCoder> symbols;
      if (header.tables && request.values) symbols.emplace(streams.symbols);
      DetailCoder coder{BitCoder(streams.decisions), BitCoder(streams.symbols),
                        symbols ? &*symbols : nullptr, head.mesh_model, head.band_model};
      code_details<Real>(coder, basis, scale, blocks[numbers[i]], channels);
    });
  }
  return channels;
}

template std::vector<Details<float>> decode_details(const Field&, const Frame<ByteSpan>&,
                                                    const GridBasis&, const DetailsRequest&);
template std::vector<Details<double>> decode_details(const Field&, const Frame<ByteSpan>&,
                                                     const GridBasis&, const DetailsRequest&);

}  // namespace thb::codec
