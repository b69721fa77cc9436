#include "format/v1/frame.hpp"

#include <thb/samples.hpp>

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
  header.codebook = in.sized();
}

void read_header(ByteReader& in, const Volume& shape, FrameHeader& header, SplineHeader& spline) {
  read_map(in, shape.dtype, header);
  spline = SplineHeader::read_degrees(in, shape.extent);
  const auto flags = in.fixed<std::uint8_t>();
  header.corrections = static_cast<Corrections>(flags & 7);
  header.order = flags >> 3 & 3;
  spline.tables = (flags & kDetailTables) != 0;
  spline.block_bits = !spline.tables ? 18 : spline.space.dimensions() == 3 ? 16 : 14;
  header.specials = (flags & kSpecials) != 0;
  const int highest_order = header.corrections == Corrections::serial      ? 2
                            : header.corrections == Corrections::wavefront ? 1
                                                                           : 0;
  require_intact(header.corrections <= Corrections::wavefront && header.order <= highest_order &&
                     !(header.map.wide() && (spline.tables || uses_tables(header.corrections))),
                 "its corrections are of no known kind");

  // The file counts the levels that are left out.
  const int all = spline.space.levels();
  spline.levels = all - static_cast<int>(in.varint(all - 1));
  spline.head = all - static_cast<int>(in.varint(all - 1));
  spline.step = read_number(in);
  require_intact(spline.head <= spline.levels && spline.step > 0 && spline.step < 0x1p60,
                 "a spline's header is out of range");
  if ((flags & kMixed) != 0) spline.read_mixing(in, shape.channels);
}

}  // namespace

Tiling sample_blocks(const Extent& extent) {
  return Tiling::of(extent, extent[2] > 1 ? 20 : 18);
}

Frame read_frame(ByteReader& in, const Volume& shape) {
  Frame frame;
  const SplineHeader& spline = frame.spline.header;
  read_header(in, shape, frame.header, frame.spline.header);
  frame.spline.head = {in.sized(), in.sized()};
  if (spline.tables) frame.detail_tables = in.sized();
  // The lists grow only as streams are found, so a false shape costs no memory.
  frame.spline.blocks.resize(spline.levels);
  for (int level = spline.head; level < spline.levels; ++level) {
    for (std::size_t i = spline.blocks(level).size(); i > 0; --i)
      frame.spline.blocks[level].push_back({in.sized(), in.sized()});
  }
  const bool tables = uses_tables(frame.header.corrections);
  if (tables) frame.correction_tables = in.sized();
  for (std::size_t i = sample_blocks(shape.extent).size(); i > 0; --i) {
    frame.samples.push_back({frame.header.specials ? in.sized() : ByteSpan(), in.sized(),
                             tables ? in.sized() : ByteSpan()});
  }
  return frame;
}

}  // namespace thb::codec::v1
