#include "format/v1/samples_header.hpp"

#include <thb/samples.hpp>

#include "format/numbers.hpp"

namespace thb::codec::v1 {
namespace {

enum HeaderFlag : std::uint8_t { kChannels = 0x08, kNodata = 0x10 };

// The error reached is stored for integers as it is, and for floats in these shares of the bound.
constexpr double kShares = 16383;

}  // namespace

SamplesHeader SamplesHeader::read(ByteReader& in) {
  const auto flags = in.fixed<std::uint8_t>();
  SamplesHeader header{static_cast<Storage>(flags >> 5), {}};
  require_intact(header.storage <= Storage::raw, "its storage is of no known kind");
  Info& info = header.info;
  info.dtype = static_cast<Dtype>(flags & 7);
  info.channels = (flags & kChannels) != 0;
  info.shape.resize(in.varint(kMaxAxes));
  for (std::size_t& length : info.shape) length = std::min<std::uint64_t>(in.varint(), SIZE_MAX);
  require_intact(sample_count(info.shape) > 0 || header.storage == Storage::raw,
                 "an empty array has samples");
  require_intact(!info.channels || !info.shape.empty(), "its channel axis is missing");
  if ((flags & kNodata) != 0) info.nodata = read_number(in);
  info.target = static_cast<Target>(in.varint(static_cast<int>(Target::psnr)));
  if (info.target == Target::lossless) return header;
  info.target_value = read_number(in);
  info.max_error = info.target == Target::max_error ? info.target_value : read_number(in);
  require_intact(info.target_value >= 0 && info.max_error >= 0,
                 "its bound is negative or not a number");
  info.reached_error = static_cast<double>(
      in.varint(is_float(info.dtype) ? static_cast<std::uint64_t>(kShares) : UINT32_MAX));
  if (is_float(info.dtype) && info.reached_error > 0)
    info.reached_error = info.max_error * (info.reached_error / kShares);
  return header;
}

}  // namespace thb::codec::v1
