// Reading the coordinates at the start of a file's metadata.
#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include "api/field_parts.hpp"

namespace thb {
namespace {

using namespace fields;

// The stored coordinates, and what follows them.
std::pair<ByteSpan, ByteSpan> split_metadata(ByteSpan metadata) {
  if (metadata.size() < kMarker.size() ||
      !std::ranges::equal(metadata.first(kMarker.size()), kMarker)) {
    return {{}, metadata};
  }
  ByteReader in{metadata.subspan(kMarker.size())};
  try {
    const ByteSpan own = in.sized();
    return {own, in.rest};
  } catch (const Error&) {
    return {{}, metadata};  // A checksum rules out damage, so the bytes are another program's.
  }
}

// It ends up in messages, which have one line.
std::string read_text(ByteReader& in) {
  const ByteSpan bytes = in.sized();
  std::string text(bytes.begin(), bytes.end());
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return text;
}

std::vector<double> read_positions(ByteSpan bytes, bool packed, const DecompressOptions& options) {
  Array array;
  if (packed) {
    array = decompress(bytes, {.threads = 1, .max_bytes = options.max_bytes});
    require_intact(array.dtype == Dtype::f64, "its positions are not doubles");
    bytes = array.data;
  }
  ByteReader in{bytes};
  std::vector<double> positions(ceil_div(bytes.size(), sizeof(double)));
  for (double& position : positions) position = in.fixed<double>();
  return positions;
}

Coordinate read_coordinate(ByteReader in, const DecompressOptions& options) {
  Coordinate axis{read_text(in), read_text(in)};
  const std::uint64_t details = in.varint();
  if ((details & kSteps) != 0) {
    axis.origin = in.fixed<double>();
    axis.step = in.fixed<double>();
  }
  if ((details & (kPositions | kPackedPositions)) != 0)
    axis.positions = read_positions(in.sized(), (details & kPackedPositions) != 0, options);
  if ((details & kPeriod) != 0) axis.period = in.fixed<double>();
  if ((details & kCalendar) != 0) axis.calendar = read_text(in);
  if ((details & kKind) != 0)
    axis.kind = static_cast<Axis::Kind>(in.varint(static_cast<int>(Axis::Kind::latitude)));
  if ((details & kPrecision) != 0) axis.precision = in.fixed<float>();
  if ((details & kFault) != 0) axis.fault = read_text(in);
  return axis;
}

}  // namespace

Coordinates coordinates_in(ByteSpan metadata, const DecompressOptions& options) {
  ByteReader in{split_metadata(metadata).first};
  Coordinates found;
  if (in.rest.empty()) return found;
  found.axes.resize(in.varint(kMaxAxes));
  for (Coordinate& axis : found.axes) axis = read_coordinate({in.sized()}, options);
  const std::uint64_t extras = in.varint();
  if ((extras & kValid) != 0) found.valid = {in.fixed<double>(), in.fixed<double>()};
  if ((extras & kScaling) != 0) {
    found.scale = in.fixed<double>();
    found.offset = in.fixed<double>();
  }
  if ((extras & kCurvilinear) != 0) found.curvilinear = read_text(in);
  require_intact(found.valid.lo <= found.valid.hi, "its valid range is empty");
  return found;
}

ByteSpan metadata_after_coordinates(ByteSpan metadata) {
  return split_metadata(metadata).second;
}

}  // namespace thb
