#include "codec/format/frame.hpp"

#include "codec/correct/prediction.hpp"
#include "fit/level_mesh.hpp"

namespace thb::codec {
namespace {

enum Flag : std::uint8_t { kCorrections = 7, kSpline = 8, kTables = 16, kMixed = 32 };

// A step is stored as bits 15 to 30 of a float.
constexpr int kStepShift = 15;

void write_spline_header(ByteWriter& out, const SplineHeader& header) {
  out.fixed<std::uint8_t>(header.degree[0] + 6 * header.degree[1] + 36 * header.degree[2]);
  out.varint(header.finest);
  out.varint(header.head);
  out.fixed<std::uint16_t>(std::bit_cast<std::uint32_t>(static_cast<float>(header.step)) >>
                           kStepShift);
  for (const std::int8_t weight : header.mixing) out.fixed(weight);
  out.raw(header.errors);
}

SplineHeader read_spline_header(ByteReader& in, const Field& field, std::uint8_t flags) {
  SplineHeader header{.tables = (flags & kTables) != 0};
  const int degrees = in.fixed<std::uint8_t>();
  header.degree = {degrees % 6, degrees / 6 % 6, degrees / 36};
  for (int a = 0; a < 3; ++a) {
    require_intact(
        header.degree[a] <= 5 && static_cast<std::size_t>(header.degree[a]) < field.extent[a],
        "a degree is too high");
  }
  header.finest = static_cast<int>(in.varint(header.space(field).coarsest()));
  header.head = static_cast<int>(in.varint(header.space(field).coarsest()));
  header.step = std::bit_cast<float>(std::uint32_t{in.fixed<std::uint16_t>()} << kStepShift);
  require_intact(header.finest <= header.head && header.step > 0 && header.step < 0x1p60,
                 "a spline's header is out of range");
  if ((flags & kMixed) != 0) {
    require_intact(field.channels <= SplineHeader::kMaxMixed, "too many channels are mixed");
    const ByteSpan weights = in.raw(field.channels * field.channels);
    header.mixing.assign(weights.begin(), weights.end());
  }
  const ByteSpan errors = in.raw(header.head - header.finest + 1);
  header.errors.assign(errors.begin(), errors.end());
  return header;
}

/// An empty block takes one byte.
void write_block(ByteWriter& out, const Frame<Bytes>::Block& block) {
  out.varint(2 * block.decisions.size() + (block.symbols.empty() ? 0 : 1));
  out.raw(block.decisions);
  if (!block.symbols.empty()) out.sized(block.symbols);
}

Frame<ByteSpan>::Block read_block(ByteReader& in) {
  const std::uint64_t code = in.varint();
  const ByteSpan decisions = in.raw(code / 2);
  return {decisions, code % 2 != 0 ? in.sized() : ByteSpan()};
}

/// The list grows only as blocks are found, so a false shape costs no memory.
std::vector<Frame<ByteSpan>::Block> read_blocks(ByteReader& in, std::size_t count) {
  std::vector<Frame<ByteSpan>::Block> blocks;
  while (blocks.size() < count) blocks.push_back(read_block(in));
  return blocks;
}

}  // namespace

Tiling sample_blocks(const Field& field) {
  return Tiling::of(field.extent, field.extent[2] > 1 ? 20 : 18, 8);
}

double storable_step(double step) {
  const auto single = static_cast<float>(std::clamp(step, 0x1p-100, 0x1p59));
  return std::bit_cast<float>(std::bit_cast<std::uint32_t>(single) >> kStepShift << kStepShift);
}

Tiling detail_blocks(const spline::GridSpace& space, const SplineHeader& header, int scale) {
  return Tiling::of(space.size(scale + 1), header.tables ? 16 : 18, 2 * fitting::box_side(space));
}

Bytes write_frame(const Frame<Bytes>& frame) {
  std::vector<const Frame<Bytes>::Block*> blocks;
  if (frame.spline) blocks.push_back(&frame.head);
  for (auto scale = frame.details.rbegin(); scale != frame.details.rend(); ++scale) {
    for (const auto& block : *scale) blocks.push_back(&block);
  }
  for (const auto& block : frame.samples) blocks.push_back(&block);
  std::size_t size = 256;
  for (const auto* block : blocks) size += block->decisions.size() + block->symbols.size() + 10;

  ByteWriter out;
  out.bytes.reserve(size);
  const auto& spline = frame.spline;
  out.fixed<std::uint8_t>(static_cast<int>(frame.corrections) | (spline ? kSpline : 0) |
                          (spline && spline->tables ? kTables : 0) |
                          (spline && !spline->mixing.empty() ? kMixed : 0));
  if (spline) write_spline_header(out, *spline);
  for (const auto* block : blocks) write_block(out, *block);
  return std::move(out.bytes);
}

Frame<ByteSpan> read_frame(const Field& field, ByteSpan bytes) {
  ByteReader in{bytes};
  const auto flags = in.fixed<std::uint8_t>();
  Frame<ByteSpan> frame;
  frame.corrections = static_cast<Corrections>(flags & kCorrections);
  const bool has_spline = (flags & kSpline) != 0;
  const bool counts_floats = Steps::of(field.lattice).kind == Steps::Kind::floats;
  require_intact(frame.corrections <= Corrections::serial && flags < 2 * kMixed &&
                     (has_spline ? !counts_floats || frame.corrections == Corrections::none ||
                                       predicts(frame.corrections)
                                 : flags < kSpline && predicts(frame.corrections)),
                 "its corrections are of no known kind");
  if (has_spline) {
    const SplineHeader& header = frame.spline.emplace(read_spline_header(in, field, flags));
    frame.head = read_block(in);
    frame.details.resize(header.head);
    for (int scale = header.head - 1; scale >= header.finest; --scale)
      frame.details[scale] =
          read_blocks(in, detail_blocks(header.space(field), header, scale).size());
  }
  if (frame.corrections != Corrections::none)
    frame.samples = read_blocks(in, sample_blocks(field).size());
  require_intact(in.rest.empty(), "it goes on after its last stream");
  return frame;
}

template <class Real>
void mix_channels(std::span<const double> matrix, std::span<const Grid<Real>> grids) {
  constexpr std::size_t kRun = 256;
  const std::size_t count = grids.size();
  std::array<std::array<Real, kRun>, SplineHeader::kMaxMixed> held;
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
std::vector<Buffer<Real>> evaluate_spline(const GridBasis& basis, const SplineHeader& header,
                                          std::span<const Details<Real>> channels, const Box& box) {
  std::vector<Buffer<Real>> values;
  for (const auto& details : channels) {
    values.push_back(
        basis.evaluate(details.scales, header.finest, static_cast<Real>(header.step), box));
  }
  if (!header.mixing.empty()) {
    std::vector<double> matrix;
    for (const std::int8_t weight : header.mixing)
      matrix.push_back(weight * SplineHeader::kMixingUnit);
    mix_channels<Real>(matrix, std::vector<Grid<Real>>(values.begin(), values.end()));
  }
  return values;
}

template void mix_channels(std::span<const double>, std::span<const Grid<float>>);
template std::vector<Buffer<float>> evaluate_spline(const GridBasis&, const SplineHeader&,
                                                    std::span<const Details<float>>, const Box&);
template void mix_channels(std::span<const double>, std::span<const Grid<double>>);
template std::vector<Buffer<double>> evaluate_spline(const GridBasis&, const SplineHeader&,
                                                     std::span<const Details<double>>, const Box&);

}  // namespace thb::codec
