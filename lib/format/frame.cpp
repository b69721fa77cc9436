#include "format/frame.hpp"

#include "format/correct/prediction.hpp"
#include "format/correct/predictor.hpp"

namespace thb::codec {
namespace {

enum FrameFlag : std::uint8_t {
  kCorrections = 7,
  kSpline = 8,
  kTables = 16,
  kMixed = 32,
  kLearning = 64,
  kMoreFlags = 128
};
enum MoreFlag : std::uint8_t { kMarked = 1, kBiased = 2, kLinked = 4 };

constexpr int kBlockBits = 18;
constexpr int kLargeBlockBits = 20;

// A step is stored as bits 15 to 30 of a float.
constexpr int kStepShift = 15;

void write_spline_header(ByteWriter& out, const SplineHeader& header) {
  const auto degrees = header.space.degrees();
  out.fixed<std::uint8_t>(degrees[0] + 6 * degrees[1] + 36 * degrees[2]);
  out.varint(header.levels);
  out.varint(header.head);
  out.fixed<std::uint16_t>(std::bit_cast<std::uint32_t>(static_cast<float>(header.step)) >>
                           kStepShift);
  for (const std::int8_t weight : header.mixing) out.fixed(weight);
  out.raw(header.errors);
}

SplineHeader read_spline_header(ByteReader& in, const Field& field, std::uint8_t flags) {
  SplineHeader header = SplineHeader::read_degrees(in, field.extent);
  use_tables(header, (flags & kTables) != 0);
  header.model = (flags & kLearning) != 0 ? BandModel::Kind::learning : BandModel::Kind::quick;
  header.levels = static_cast<int>(in.varint(header.space.levels()));
  header.head = static_cast<int>(in.varint(header.levels));
  header.step = std::bit_cast<float>(std::uint32_t{in.fixed<std::uint16_t>()} << kStepShift);
  require_intact(header.head > 0 && header.step > 0 && header.step < 0x1p60,
                 "a spline's header is out of range");
  if ((flags & kMixed) != 0) header.read_mixing(in, field.channels);
  const ByteSpan errors = in.raw(header.levels - header.head + 1);
  header.errors.assign(errors.begin(), errors.end());
  return header;
}

bool is_known_kind(std::uint8_t flags, const Frame<ByteSpan>& frame, const Field& field) {
  if (frame.corrections > Corrections::rounded || (frame.marked && !predicts(frame.corrections)) ||
      (frame.corrections == Corrections::rounded && field.lattice.wide()))
    return false;
  // The flags above kSpline describe the spline.
  if ((flags & kSpline) == 0)
    return flags % kMoreFlags < kSpline && frame.bias.empty() && predicts(frame.corrections) &&
           !frame.marked;
  if (is_lines(field)) return false;
  // Only predicted corrections can step from float to float.
  return frame.corrections == Corrections::none || (predicts(frame.corrections) && !frame.marked) ||
         Steps::of(field.lattice).kind != Steps::Kind::floats;
}

/// An empty block takes one byte.
void write_block(ByteWriter& out, const Block<Bytes>& block) {
  out.varint(2 * block.decisions.size() + (block.symbols.empty() ? 0 : 1));
  out.raw(block.decisions);
  if (!block.symbols.empty()) out.sized(block.symbols);
}

Block<ByteSpan> read_block(ByteReader& in) {
  const std::uint64_t code = in.varint();
  const ByteSpan decisions = in.raw(code / 2);
  return {decisions, code % 2 != 0 ? in.sized() : ByteSpan()};
}

/// The list grows only as blocks are found, so a false shape costs no memory.
std::vector<Block<ByteSpan>> read_blocks(ByteReader& in, std::size_t count) {
  std::vector<Block<ByteSpan>> blocks;
  while (blocks.size() < count) blocks.push_back(read_block(in));
  return blocks;
}

}  // namespace

Tiling sample_blocks(const Field& field) {
  const bool large = field.extent[2] > 1 || field.large_blocks;
  return Tiling::of(field.extent, large ? kLargeBlockBits : kBlockBits, 8);
}

bool is_large_plane(const Field& field) {
  return field.extent[1] > 1 && field.extent[2] == 1 && volume(field.extent) > 1 << kBlockBits;
}

double storable_step(double step) {
  const auto single = static_cast<float>(std::clamp(step, 0x1p-100, 0x1p59));
  return std::bit_cast<float>(std::bit_cast<std::uint32_t>(single) >> kStepShift << kStepShift);
}

void use_tables(SplineHeader& header, bool tables) {
  header.tables = tables;
  // Each block describes its own tables, so only a large plane has small ones, for its regions.
  const bool large = header.space.dimensions() == 2 && volume(header.space.samples()) > 1 << 23;
  header.block_bits = !tables ? 18 : large ? 14 : 16;
}

Bytes write_frame(const Frame<Bytes>& frame) {
  std::vector<const Block<Bytes>*> blocks;
  if (frame.spline) {
    blocks.push_back(&frame.spline->head);
    for (const auto& level : frame.spline->blocks) {
      for (const auto& block : level) blocks.push_back(&block);
    }
  }
  for (const auto& block : frame.samples) blocks.push_back(&block);
  std::size_t size = 256;
  for (const auto* block : blocks) size += block->decisions.size() + block->symbols.size() + 10;

  ByteWriter out;
  out.bytes.reserve(size);
  const SplineHeader* spline = frame.spline ? &frame.spline->header : nullptr;
  const int more = (frame.marked ? kMarked : 0) | (frame.bias.empty() ? 0 : kBiased) |
                   (frame.linked ? kLinked : 0);
  out.fixed<std::uint8_t>(static_cast<int>(frame.corrections) | (spline ? kSpline : 0) |
                          (spline && spline->tables ? kTables : 0) |
                          (spline && spline->model == BandModel::Kind::learning ? kLearning : 0) |
                          (spline && !spline->mixing.empty() ? kMixed : 0) |
                          (more != 0 ? kMoreFlags : 0));
  if (more != 0) out.fixed<std::uint8_t>(more);
  for (const float bias : frame.bias) out.fixed(bias);
  if (spline) write_spline_header(out, *spline);
  for (const auto* block : blocks) write_block(out, *block);
  return std::move(out.bytes);
}

Frame<ByteSpan> read_frame(const Field& field, ByteSpan bytes) {
  ByteReader in{bytes};
  const auto flags = in.fixed<std::uint8_t>();
  Frame<ByteSpan> frame;
  const int more = (flags & kMoreFlags) != 0 ? in.fixed<std::uint8_t>() : 0;
  frame.corrections = static_cast<Corrections>(flags & kCorrections);
  frame.marked = (more & kMarked) != 0;
  frame.linked = (more & kLinked) != 0;
  while ((more & kBiased) != 0 && frame.bias.size() < field.channels) {
    frame.bias.push_back(in.fixed<float>());
    require_intact(std::abs(frame.bias.back()) < 0x1p40F, "a bias is out of range");
  }
  require_intact(more < 2 * kLinked && is_known_kind(flags, frame, field),
                 "its corrections are of no known kind");
  if ((flags & kSpline) != 0) {
    CodedSpline<ByteSpan>& spline = frame.spline.emplace();
    spline.header = read_spline_header(in, field, flags);
    spline.head = read_block(in);
    spline.blocks.resize(spline.header.levels);
    for (int level = spline.header.head; level < spline.header.levels; ++level)
      spline.blocks[level] = read_blocks(in, spline.header.blocks(level).size());
  }
  if (frame.corrections != Corrections::none)
    frame.samples = read_blocks(in, sample_blocks(field).size());
  require_intact(in.rest.empty(), "it goes on after its last stream");
  return frame;
}

}  // namespace thb::codec
