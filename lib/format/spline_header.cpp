#include "format/spline_header.hpp"

#include <thb/samples.hpp>

namespace thb::codec {
namespace {

using spline::Axis;
using spline::GridLayout;

enum Flag : std::uint8_t {
  kGrid = 1,
  kChannelAxis = 2,
  kGridNodata = 4,
  kCoded = 8,
  kLifted = 16,
  kAllFlags = 31
};

constexpr int kClipped = 8;  // Added to the degree.

void write_axis(ByteWriter& out, const Axis& axis) {
  if (axis.clipped()) {
    out.varint(axis.degree() + kClipped);
    out.varint(static_cast<std::uint64_t>(axis.hi()) + 1);
    out.varint(axis.max_levels() - 1);
    return;
  }
  const std::int64_t elements = axis.elements(0);
  out.varint(axis.degree());
  out.varint(elements * 2 + (axis.uniform() ? 0 : 1));
  for (std::int64_t i = 0; i <= elements; i += axis.uniform() ? elements : 1) {
    out.fixed(axis.breakpoint(0, i));
  }
}

Axis read_axis(ByteReader& in, bool may_clip) {
  const auto degree = static_cast<int>(in.varint(spline::kMaxDegree + (may_clip ? kClipped : 0)));
  const auto code = static_cast<std::int64_t>(in.varint(2 * spline::kMaxAxisElements));
  try {
    if (degree >= kClipped) {
      return Axis::clipped(degree - kClipped, code,
                           static_cast<int>(in.varint(spline::kMaxLevels)));
    }
    const bool uniform = code % 2 == 0;
    const ByteSpan bytes = in.raw((uniform ? 2 : code / 2 + 1) * sizeof(double));
    std::vector<double> breakpoints(bytes.size() / sizeof(double));
    std::memcpy(breakpoints.data(), bytes.data(), bytes.size());
    if (uniform) return {degree, breakpoints[0], breakpoints[1], code / 2};
    return {degree, std::move(breakpoints)};
  } catch (const Error& error) {
    if (error.status() == Status::bad_data) throw;
    throw_damaged(error.what());
  }
}

GridLayout read_grid(ByteReader& in, std::uint64_t flags, const FittedHeader& header) {
  GridLayout grid{static_cast<Dtype>(in.varint(static_cast<std::uint64_t>(Dtype::boolean)))};
  grid.shape.resize(in.varint(kMaxAxes));
  for (std::size_t& length : grid.shape)
    length = std::min<std::uint64_t>(in.varint(kMaxSamples), SIZE_MAX);
  grid.channels = (flags & kChannelAxis) != 0;
  if ((flags & kGridNodata) != 0) grid.nodata = in.fixed<double>();

  bool matches = sample_count(grid.shape) > 0 && !(grid.channels && grid.shape.empty()) &&
                 grid.dimensions() == std::ssize(header.axes) &&
                 grid.channel_count() == header.channels;
  for (std::size_t a = 0; matches && a < header.axes.size(); ++a) {
    const auto last = static_cast<double>(std::max<std::int64_t>(grid.size()[a] - 1, 1));
    matches = header.axes[a].lo() == 0 && header.axes[a].hi() == last;
  }
  require_intact(matches, "its shape does not match its spline");
  return grid;
}

}  // namespace

Bytes write_spline_body(const spline::Fitted& fitted, ByteSpan mask, ByteSpan mesh,
                        ByteSpan coefficients, std::size_t least_size) {
  const std::optional<GridLayout>& grid = fitted.grid;
  const std::span<const Axis> axes = fitted.function.basis.mesh().axes();
  ByteWriter out;
  out.varint(
      kCoded | (fitted.lifted.empty() ? 0 : kLifted) |
      (grid ? kGrid | (grid->channels ? kChannelAxis : 0) | (grid->nodata ? kGridNodata : 0) : 0));
  out.varint(fitted.function.channels);
  out.fixed(fitted.max_error);
  out.fixed(fitted.reached_error);
  out.varint(axes.size());
  for (const Axis& axis : axes) write_axis(out, axis);
  if (grid) {
    out.varint(static_cast<std::uint64_t>(grid->dtype));
    out.varint(grid->shape.size());
    for (const std::size_t length : grid->shape) out.varint(length);
    if (grid->nodata) out.fixed(*grid->nodata);
    out.sized(mask);
  }
  out.varint(fitted.function.basis.mesh().levels() - 1);
  out.sized(mesh);
  out.sized(coefficients);
  out.sized(Bytes(least_size - std::min(least_size, out.bytes.size())));
  return std::move(out.bytes);
}

FittedHeader parse_spline_body(ByteSpan body) {
  ByteReader in{body};
  FittedHeader header{.body_size = body.size()};
  const std::uint64_t flags = in.varint(kAllFlags);
  header.coded = (flags & kCoded) != 0;
  header.lifted = (flags & kLifted) != 0;
  require_intact(header.coded || !header.lifted, "a field is out of range");
  // Only a grid's shape limits the samples of a lifted frame, whose count could overflow.
  require_intact((flags & kGrid) != 0 || !header.lifted, "its lifted spline has no grid");
  header.channels = in.varint(body.size());
  header.max_error = in.fixed<double>();
  header.reached_error = in.fixed<double>();
  header.axes.resize(in.varint(3));
  require_intact(header.channels > 0 && !header.axes.empty(), "it has no channel or no dimension");
  require_intact(header.max_error >= 0 && header.reached_error >= 0 &&
                     std::isfinite(header.max_error) && std::isfinite(header.reached_error),
                 "its error is negative or not finite");
  for (Axis& axis : header.axes) {
    axis = read_axis(in, header.coded);
    const Axis& first = header.axes[0];
    require_intact(axis.clipped() == first.clipped() &&
                       (!axis.clipped() || axis.max_levels() == first.max_levels()),
                   "its axes are not clipped alike");
  }
  if ((flags & (kGrid | kChannelAxis | kGridNodata)) != 0) {
    require_intact((flags & kGrid) != 0, "a field is out of range");
    header.grid = read_grid(in, flags, header);
    header.mask = in.sized();
  }
  header.levels = static_cast<int>(in.varint(spline::kMaxLevels - 1)) + 1;
  header.mesh = in.sized();
  header.coefficients = header.coded ? in.sized() : in.rest;
  if (header.coded) {
    in.sized();  // The padding.
    require_intact(in.rest.empty(), "its spline is too long");
  }
  return header;
}

}  // namespace thb::codec
