#include "codec/v1/frame.hpp"

#include "base/view.hpp"
#include "fit/level_mesh.hpp"

namespace thb::codec::v1 {
namespace {

enum Flag : std::uint8_t { kDetailTables = 0x20, kSpecials = 0x40, kMixed = 0x80 };

constexpr std::uint8_t kHasRungs = 4;

double read_sample(ByteReader& in, Dtype dtype) {
  const ByteSpan bytes = in.raw(size_of(dtype));
  return value_of(load_bits(reinterpret_cast<const char*>(bytes.data()), bytes.size()), dtype);
}

void read_map(ByteReader& in, Dtype dtype, FrameHeader& header) {
  using Kind = ValueMap::Kind;
  const auto flags = in.fixed<std::uint8_t>();
  const bool floats = is_float(dtype);
  require_intact(flags <= (floats ? 2 : 1) || (floats && flags == kHasRungs),
                 "a value map is of no known kind");
  ValueMap& map = header.map = {static_cast<Kind>(flags & 3), dtype};
  map.least = read_sample(in, dtype);
  map.greatest = read_sample(in, dtype);
  if (map.kind != Kind::precise) map.offset = map.least;
  if (map.kind == Kind::whole) {
    map.step = static_cast<double>(2 * in.varint(UINT32_MAX) + 1);
    if (floats) {
      map.offset = read_number(in);
    } else {
      map.unit = static_cast<double>(in.varint(UINT32_MAX));
    }
  }
  if (floats || map.kind != Kind::whole) map.unit = read_number(in);
  if (map.kind == Kind::precise) {
    map.step = read_number(in);
    map.zero_bits = static_cast<int>(in.varint(dtype == Dtype::f32 ? 23 : 52));
  }
  // Written so that NaN fails. Samples of fewer than 32 bits never had doubles as working values.
  require_intact(map.unit > 0 && std::isfinite(map.unit) && map.least <= map.greatest &&
                     map.low() >= -0x1p33 && map.high() <= 0x1p33 && map.step >= 0 &&
                     map.step <= 0x1p34 &&
                     (map.kind == Kind::precise || map.working(map.least) == 0) &&
                     (size_of(dtype) >= 4 || !map.wide()),
                 "a value map is out of range");
  if (flags != kHasRungs) return;
  require_intact(map.high() < 0x1p20, "a ladder has too many rungs");
  header.rungs = in.sized();
}

FrameHeader read_header(ByteReader& in, const Volume& shape) {
  FrameHeader header;
  read_map(in, shape.dtype, header);
  const int degrees = in.fixed<std::uint8_t>();
  header.degree = {degrees % 6, degrees / 6 % 6, degrees / 36};
  for (int a = 0; a < 3; ++a) {
    require_intact(
        header.degree[a] <= 5 && static_cast<std::size_t>(header.degree[a]) < shape.extent[a],
        "a degree is too high");
  }
  const auto flags = in.fixed<std::uint8_t>();
  header.corrections = static_cast<Corrections>(flags & 7);
  header.order = flags >> 3 & 3;
  header.detail_tables = (flags & kDetailTables) != 0;
  header.specials = (flags & kSpecials) != 0;
  const int highest_order = header.corrections == Corrections::serial      ? 2
                            : header.corrections == Corrections::wavefront ? 1
                                                                           : 0;
  require_intact(
      header.corrections <= Corrections::wavefront && header.order <= highest_order &&
          !(header.map.wide() && (header.detail_tables || uses_tables(header.corrections))),
      "its corrections are of no known kind");

  const int coarsest = spline::GridSpace::of(shape.extent, header.degree).coarsest();
  header.finest = static_cast<int>(in.varint(coarsest));
  header.head = static_cast<int>(in.varint(coarsest));
  header.step = read_number(in);
  require_intact(header.finest <= header.head && header.step > 0 && header.step < 0x1p60,
                 "a spline's header is out of range");
  if ((flags & kMixed) != 0) {
    require_intact(shape.channels <= FrameHeader::kMaxMixed, "too many channels are mixed");
    const ByteSpan weights = in.raw(shape.channels * shape.channels);
    header.mixing.assign(weights.begin(), weights.end());
  }
  return header;
}

/// Calls visit(stream) in the order of the file. grow(list, i) comes before list[i] is used.
template <class AnyFrame, class Grow, class Visitor>
void for_each_stream(AnyFrame& frame, std::span<const std::size_t> detail_counts,
                     std::size_t sample_count, Grow&& grow, Visitor&& visit) {
  const FrameHeader& header = frame.header;
  visit(frame.head.mesh);
  visit(frame.head.values);
  if (header.detail_tables) visit(frame.detail_tables);
  for (int scale = header.head - 1; scale >= header.finest; --scale) {
    for (std::size_t i = 0; i < detail_counts[scale]; ++i) {
      auto& block = grow(frame.blocks[scale], i);
      visit(block.mesh);
      visit(block.values);
    }
  }
  if (uses_tables(header.corrections)) visit(frame.correction_tables);
  for (std::size_t i = 0; i < sample_count; ++i) {
    auto& block = grow(frame.samples, i);
    if (header.specials) visit(block.specials);
    visit(block.decisions);
    if (uses_tables(header.corrections)) visit(block.symbols);
  }
}

}  // namespace

Tiling detail_blocks(const spline::GridSpace& space, const FrameHeader& header, int scale) {
  const int bits = !header.detail_tables ? 18 : space.dimensions() == 3 ? 16 : 14;
  return Tiling::of(space.size(scale + 1), bits, 2 * fitting::box_side(space));
}

Tiling sample_blocks(const Extent& extent) {
  return Tiling::of(extent, extent[2] > 1 ? 20 : 18);
}

Frame<ByteSpan> read_frame(ByteReader& in, const Volume& shape) {
  Frame<ByteSpan> frame;
  frame.header = read_header(in, shape);
  const auto space = spline::GridSpace::of(shape.extent, frame.header.degree);
  std::vector<std::size_t> counts(frame.header.head);
  for (int scale = 0; scale < frame.header.head; ++scale)
    counts[scale] = detail_blocks(space, frame.header, scale).size();
  frame.blocks.resize(counts.size());
  // The lists grow only as streams are found, so a false shape costs no memory.
  const auto added = [](auto& list, std::size_t) -> auto& {
    return list.emplace_back();
  };
  for_each_stream(frame, counts, sample_blocks(shape.extent).size(), added,
                  [&](ByteSpan& stream) { stream = in.sized(); });
  return frame;
}

template <class Real>
void mix_channels(std::span<const double> matrix, std::span<const Grid<Real>> grids) {
  constexpr std::size_t kRun = 256;
  const std::size_t count = grids.size();
  std::array<std::array<Real, kRun>, FrameHeader::kMaxMixed> held;
  for_each_row(grids[0].extent, [&](std::size_t y, std::size_t z) {
    for (std::size_t x = 0; x < grids[0].extent[0]; x += kRun) {
      const std::size_t run = std::min(kRun, grids[0].extent[0] - x);
      for (std::size_t c = 0; c < count; ++c)
        std::copy_n(grids[c].row(y, z) + x, run, held[c].begin());
      for (std::size_t c = 0; c < count; ++c) {
        Real* __restrict out = grids[c].row(y, z) + x;
        std::fill_n(out, run, 0);
        for (std::size_t k = 0; k < count; ++k) {
          const auto weight = static_cast<Real>(matrix[c * count + k]);
          for (std::size_t i = 0; i < run; ++i) out[i] += weight * held[k][i];
        }
      }
    }
  });
}

template <class Real>
std::vector<Buffer<Real>> evaluate_spline(const GridBasis& basis, const FrameHeader& header,
                                          std::span<const Details<Real>> channels, const Box& box) {
  std::vector<Buffer<Real>> values;
  for (const auto& details : channels) {
    values.push_back(
        basis.evaluate(details.scales, header.finest, static_cast<Real>(header.step), box));
  }
  if (!header.mixing.empty()) {
    std::vector<double> matrix;
    for (const std::int8_t weight : header.mixing)
      matrix.push_back(weight * FrameHeader::kMixingUnit);
    mix_channels<Real>(matrix, std::vector<Grid<Real>>(values.begin(), values.end()));
  }
  return values;
}

template void mix_channels(std::span<const double>, std::span<const Grid<float>>);
template std::vector<Buffer<float>> evaluate_spline(const GridBasis&, const FrameHeader&,
                                                    std::span<const Details<float>>, const Box&);
template void mix_channels(std::span<const double>, std::span<const Grid<double>>);
template std::vector<Buffer<double>> evaluate_spline(const GridBasis&, const FrameHeader&,
                                                     std::span<const Details<double>>, const Box&);

}  // namespace thb::codec::v1
