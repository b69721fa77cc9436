#include "format/header.hpp"

#include <thb/samples.hpp>

#include <cmath>

#include "base/grid.hpp"
#include "format/numbers.hpp"

namespace thb::codec {
namespace {

// The first byte holds the type, a flag and the target; the second the number of axes and two
// flags, the last of which announces a third byte of flags.
constexpr int kChannels = 0x10;
constexpr int kTargetShift = 5;
enum SecondFlag : std::uint8_t { kNodata = 0x40, kMore = 0x80 };
enum ThirdFlag : std::uint8_t {
  kRewritable = 1,
  kChannelErrors = 2,
  kFills = 4,
  kParts = 8,
  kDegree = 16,
  kStream = 32,
  kAlsoBound = 64
};

constexpr const char* kBadBound = "its bound is negative or not a number";

void write_list(ByteWriter& out, std::span<const double> numbers) {
  out.varint(numbers.size());
  for (const double number : numbers) write_decimal(out, number);
}

std::vector<double> read_list(ByteReader& in) {
  std::vector<double> numbers(in.varint(in.rest.size()));
  for (double& number : numbers) number = read_decimal(in);
  return numbers;
}

/// The high half of a double that is not negative, rounded up. It keeps six digits.
std::uint64_t rough_rank(double number) {
  return (std::bit_cast<std::uint64_t>(std::abs(number)) + UINT32_MAX) >> 32;
}

}  // namespace

Partition Header::parts(std::size_t steps) const {
  std::vector<std::size_t> shape = info.shape;
  shape[0] = steps;
  return {std::move(shape), part_bits};
}

void Header::write(ByteWriter& out) const {
  const bool also_bound = info.target == Target::psnr && std::isfinite(info.max_error);
  const int more =
      (info.rewritable ? kRewritable : 0) | (info.channel_errors.empty() ? 0 : kChannelErrors) |
      (info.fills.empty() ? 0 : kFills) | (several_parts() ? kParts : 0) |
      (degree > 0 ? kDegree : 0) | (stream ? kStream : 0) | (also_bound ? kAlsoBound : 0);
  out.fixed<std::uint8_t>(static_cast<int>(info.dtype) | (info.channels ? kChannels : 0) |
                          static_cast<int>(info.target) << kTargetShift);
  out.fixed<std::uint8_t>(info.shape.size() | (info.nodata ? kNodata : 0) |
                          (more != 0 ? kMore : 0));
  if (more != 0) out.fixed<std::uint8_t>(more);
  for (const std::size_t length : std::span(info.shape).subspan(stream ? 1 : 0)) out.varint(length);
  if (info.nodata) write_decimal(out, *info.nodata);
  if (info.target != Target::lossless) write_decimal(out, info.target_value);
  if ((more & kChannelErrors) != 0) {
    write_list(out, info.channel_errors);
  } else if (info.target == Target::rel_error || also_bound) {
    write_decimal(out, info.max_error);
  }
  if ((more & kFills) != 0) write_list(out, info.fills);
  if ((more & kParts) != 0) out.varint(part_bits);
  if ((more & kDegree) != 0) out.varint(degree);
}

Header Header::read(ByteReader& in, int version) {
  const int first = in.fixed<std::uint8_t>();
  const int second = in.fixed<std::uint8_t>();
  const int more = (second & kMore) != 0 ? in.fixed<std::uint8_t>() : 0;
  Header header;
  Info& info = header.info;
  info.format_version = version;
  info.dtype = static_cast<Dtype>(first % kChannels);
  info.channels = (first & kChannels) != 0;
  info.target = static_cast<Target>(first >> kTargetShift);
  info.rewritable = (more & kRewritable) != 0;
  header.stream = (more & kStream) != 0;
  const bool also_bound = (more & kAlsoBound) != 0;
  const std::size_t axes = second % kNodata;
  const std::size_t open_axes = header.stream ? 1 : 0;
  require_intact(info.dtype <= Dtype::boolean && info.target <= Target::pointwise_error &&
                     axes <= kMaxAxes && axes >= open_axes + (info.channels ? 1 : 0) &&
                     more < 2 * (version > 2 ? kAlsoBound : kParts) &&
                     (!also_bound || info.target == Target::psnr),
                 "its header is out of range");
  info.shape.resize(axes);
  const std::span stored = std::span(info.shape).subspan(open_axes);
  for (std::size_t& length : stored) length = std::min<std::uint64_t>(in.varint(), SIZE_MAX);
  require_intact(sample_count(stored) > 0 || !header.stream, "its steps are empty");
  if ((second & kNodata) != 0) info.nodata = read_decimal(in);
  if (info.target != Target::lossless) info.target_value = read_decimal(in);
  if ((more & kChannelErrors) != 0) {
    info.channel_errors = read_list(in);
    require_intact(info.channels && info.channel_errors.size() == info.shape.back(),
                   "it does not have a bound for each channel");
    for (const double bound : info.channel_errors) {
      require_intact(bound >= 0, kBadBound);
      info.max_error = std::max(info.max_error, bound);
    }
  } else {
    info.max_error = info.target == Target::rel_error || also_bound ? read_decimal(in)
                     : info.target < Target::psnr                   ? info.target_value
                                                                    : INFINITY;
  }
  require_intact(info.target_value >= 0 && info.max_error >= 0, kBadBound);
  if ((more & kFills) != 0) info.fills = read_list(in);
  if ((more & kParts) != 0) header.part_bits = static_cast<int>(in.varint(kMostPartBits));
  if ((more & kDegree) != 0) header.degree = static_cast<int>(in.varint(5));
  return header;
}

void Header::write_fills(ByteWriter& out, std::span<const double> fills) const {
  if (several_parts()) write_list(out, fills);
}

std::vector<double> Header::read_fills(ByteReader& in) const {
  return info.format_version > 2 && several_parts() ? read_list(in) : std::vector<double>();
}

void Header::write_reached(ByteWriter& out, double error) const {
  if (info.target == Target::lossless) return;
  if (!is_float(info.dtype)) return write_decimal(out, error);
  const std::uint64_t most = rough_rank(info.max_error);
  out.varint(error == 0 ? 0 : 1 + most - std::min(most, rough_rank(error)));
}

double Header::read_reached(ByteReader& in) const {
  if (info.target == Target::lossless) return 0;
  if (!is_float(info.dtype)) return std::min(info.max_error, std::abs(read_decimal(in)));
  const std::uint64_t most = rough_rank(info.max_error);
  const std::uint64_t code = in.varint(most + 1);
  return code == 0 ? 0 : std::min(info.max_error, std::bit_cast<double>((1 + most - code) << 32));
}

}  // namespace thb::codec
