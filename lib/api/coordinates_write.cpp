// Putting coordinates at the start of a file's metadata.
#include <thb/field.h>
#include <thb/bytes.hpp>

#include "api/c_support.hpp"
#include "api/field_parts.hpp"

namespace thb {
namespace {

void write_text(ByteWriter& out, std::string_view text) {
  out.sized({reinterpret_cast<const std::uint8_t*>(text.data()), text.size()});
}

// Whether the first step gives every position to the last bit.
bool has_equal_steps(std::span<const double> positions) {
  for (std::size_t i = 0; i < positions.size(); ++i) {
    if (positions[i] != positions[0] + (positions[1] - positions[0]) * static_cast<double>(i))
      return false;
  }
  return positions[1] != positions[0];
}

Bytes write_coordinate(const Coordinate& axis) {
  using namespace fields;
  ByteWriter body;
  std::uint64_t details = 0;
  const auto has = [&](Detail detail, bool present) {
    details |= present ? detail : 0;
    return present;
  };
  const std::vector<double>& positions = axis.positions;
  const bool steps = positions.size() > 1 && has_equal_steps(positions);
  if (has(kSteps, steps || (positions.empty() && (axis.origin != 0 || axis.step != 1)))) {
    body.fixed(steps ? positions[0] : axis.origin);
    body.fixed(steps ? positions[1] - positions[0] : axis.step);
  } else if (!positions.empty()) {
    const ByteSpan plain(reinterpret_cast<const std::uint8_t*>(positions.data()),
                         positions.size() * sizeof(double));
    const Bytes packed =
        compress({positions.data(), Dtype::f64, {positions.size()}}, {.threads = 1});
    has(packed.size() < plain.size() ? kPackedPositions : kPositions, true);
    body.sized(packed.size() < plain.size() ? packed : plain);
  }
  if (has(kPeriod, axis.period != 0)) body.fixed(axis.period);
  if (has(kCalendar, !axis.calendar.empty())) write_text(body, axis.calendar);
  if (has(kKind, axis.kind != Axis::Kind::plain)) body.varint(static_cast<int>(axis.kind));
  if (has(kPrecision, axis.precision != 0)) body.fixed(static_cast<float>(axis.precision));
  if (has(kFault, !axis.fault.empty())) write_text(body, axis.fault);
  ByteWriter out;
  write_text(out, axis.name);
  write_text(out, axis.unit);
  out.varint(details);
  out.raw(body.bytes);
  return std::move(out.bytes);
}

void check_coordinates(const Coordinates& coordinates, std::span<const std::size_t> shape) {
  const std::vector<Coordinate>& axes = coordinates.axes;
  if (axes.size() > kMaxAxes) fields::refuse("there are coordinates for too many axes");
  if (!(coordinates.valid.lo <= coordinates.valid.hi)) fields::refuse("the valid range is empty");
  if (shape.empty()) return;
  axes_of(coordinates, shape);
  for (std::size_t a = 0; a < axes.size(); ++a) {
    const std::string& name = axes[a].name;
    if (name.empty() && !axes[a].positions.empty()) fields::refuse("positions need a name");
    if (!name.empty() && std::ranges::count(axes, name, &Coordinate::name) > 1)
      fields::refuse("two axes have the name '" + name + "'");
    const std::string fault = axis_of(axes[a], shape[shape.size() - 1 - a]).fault;
    if (!fault.empty()) fields::refuse(fault);
  }
}

}  // namespace

Bytes metadata_with(const Coordinates& coordinates, std::span<const std::size_t> shape,
                    ByteSpan metadata) {
  using namespace fields;
  check_coordinates(coordinates, shape);
  ByteWriter body;
  body.varint(coordinates.axes.size());
  for (const Coordinate& axis : coordinates.axes) body.sized(write_coordinate(axis));
  const bool limited = coordinates.valid.lo > -HUGE_VAL || coordinates.valid.hi < HUGE_VAL;
  const bool scaled = coordinates.scale != 1 || coordinates.offset != 0;
  const bool curved = !coordinates.curvilinear.empty();
  body.varint((limited ? kValid : 0) | (scaled ? kScaling : 0) | (curved ? kCurvilinear : 0));
  if (limited) body.fixed(coordinates.valid);
  if (scaled) body.fixed(std::array{coordinates.scale, coordinates.offset});
  if (curved) write_text(body, coordinates.curvilinear);
  ByteWriter out;
  out.raw(kMarker);
  out.sized(body.bytes);
  out.raw(metadata);
  return std::move(out.bytes);
}

}  // namespace thb

thb_status thb_metadata_with(const thb_coordinates* coordinates, const thb_layout* layout,
                             thb_file* metadata, thb_error* error) {
  using namespace thb::c_api;
  return make_file(metadata, error, [&] {
    const thb_coordinates given = read_options(&deref(coordinates, "coordinates"));
    const auto text = [](const char* start) { return start != nullptr ? start : ""; };
    thb::Coordinates all;
    for (const thb_coordinate& axis : span_of(given.axes, given.axis_count, "axes")) {
      const auto positions = span_of(axis.positions, axis.position_count, "positions");
      all.axes.push_back({text(axis.name),
                          text(axis.unit),
                          {positions.begin(), positions.end()},
                          axis.origin,
                          axis.step != 0 ? axis.step : 1,
                          axis.period,
                          text(axis.calendar)});
    }
    if (given.valid != nullptr) all.valid = {given.valid[0], given.valid[1]};
    thb::View array = layout != nullptr ? view_of<const void>(nullptr, layout) : thb::View();
    if (array.channels && !array.shape.empty()) array.shape.pop_back();
    return metadata_with(all, array.shape,
                         bytes_of(given.metadata, given.metadata_size, "metadata"));
  });
}
