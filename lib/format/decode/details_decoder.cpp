#include "format/decode/details_decoder.hpp"

#include <thb/parallel.hpp>

#include "format/correct/direct.hpp"
#include "format/level_mesh.hpp"

namespace thb::codec {
namespace {

/// By level, the whole blocks that hold what is asked for, and their parents.
std::vector<Box> windows_for(const SplineHeader& header, const GridBasis& basis,
                             const DetailsRequest& request) {
  const int levels = request.window.levels;
  std::vector<Box> windows = basis.dependencies(request.window);
  for (int level = levels - 1; level >= 0; --level) {
    const Box all = whole(basis.entries(level));
    if (level < header.head) {
      windows[level] = all;
      continue;
    }
    if (request.busy && level >= levels - kBusyLevels) {
      Box entries = busy_boxes(header.space, level, *request.busy);
      const std::size_t side = box_side(header.space);
      for (Range& range : entries) range = {range.begin * side, range.end * side};
      windows[level] = intersect(hull(windows[level], entries), all);
    }
    if (level + 1 < levels)
      windows[level] = hull(windows[level], parent_block(basis, level + 1, windows[level + 1]));
    windows[level] = header.blocks(level).cover(windows[level]);
  }
  return windows;
}

/// Refuses windows whose values or flags are more than the call may take.
void charge(const spline::GridSpace& space, std::span<const Box> windows, int valued,
            std::size_t entry_bytes, std::size_t channels, Allowance& allowance) {
  // A flag takes a byte, but as long as a sample of any type does.
  constexpr std::uint64_t kFlagCost = 16;
  std::uint64_t values = 0, flags = 0;
  for (int level = 0; level < std::ssize(windows); ++level)
    (level < valued ? values : flags) += channels * volume(extent_of(windows[level]));
  for (int a = 0; a < space.dimensions(); ++a) flags /= box_side(space);
  const std::uint64_t bytes = (values << space.dimensions()) * entry_bytes;
  allowance.require(bytes);
  if (valued < std::ssize(windows)) allowance.spend(kFlagCost * flags);
}

}  // namespace

template <class Real>
std::vector<Details<Real>> decode_details(const CodedSpline<ByteSpan>& spline,
                                          const GridBasis& basis, const DetailsRequest& request,
                                          Allowance& allowance, const TableReader<Real>& tables) {
  const SplineHeader& header = spline.header;
  const int levels = request.window.levels;
  const int head_levels = std::min(header.head, levels);
  const int valued = request.values ? levels : header.errors.empty() ? 0 : head_levels;
  const std::vector<Box> windows = windows_for(header, basis, request);
  charge(header.space, windows, valued, sizeof(Real), request.channels, allowance);
  std::vector<Details<Real>> channels;
  while (channels.size() < request.channels)
    channels.push_back(empty_details<Real>(basis, windows, valued));

  DetailCoder head{
      BitCoder(spline.head.decisions), BitCoder(spline.head.symbols), {}, BandModel(header.model)};
  for (int level = 0; level < head_levels; ++level)
    code_details<Real>(head, {}, basis, level, windows[level], channels);
  for (int level = head_levels; level < levels; ++level) {
    const Tiling blocks = header.blocks(level);
    const auto numbers = blocks.meeting(windows[level]);
    parallel_for(numbers.size(), request.threads, [&](std::size_t i) {
      const Block<ByteSpan>& streams = spline.blocks[level][numbers[i]];
      DetailCoder coder{BitCoder(streams.decisions), BitCoder(streams.symbols), head.mesh_model,
                        head.band_model};
      code_details<Real>(coder, header.tables && request.values ? tables(streams.symbols) : nullptr,
                         basis, level, blocks[numbers[i]], channels);
    });
  }
  return channels;
}

template std::vector<Details<float>> decode_details(const CodedSpline<ByteSpan>&, const GridBasis&,
                                                    const DetailsRequest&, Allowance&,
                                                    const TableReader<float>&);
template std::vector<Details<double>> decode_details(const CodedSpline<ByteSpan>&, const GridBasis&,
                                                     const DetailsRequest&, Allowance&,
                                                     const TableReader<double>&);

}  // namespace thb::codec
