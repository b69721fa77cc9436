#include "field.hpp"

#include <thb/file.hpp>
#include <thb/grid.hpp>
#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include "files.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/units.hpp"
#include "netcdf_commands.hpp"
#include "netcdf_input.hpp"
#include "time_column.hpp"

namespace thb::cli {
namespace {

// The array's axis for x, y, z and w.
std::vector<std::size_t> array_axes(const Field& field) {
  std::vector<std::size_t> axes;
  for (std::size_t axis = field.shape.size() - (field.has_channel_axis ? 1 : 0); axis-- > 0;) {
    if (field.shape[axis] != 1) axes.push_back(axis);
  }
  return axes;
}

void add_index_axes(Field& field) {
  if (sample_count(field.shape) == 0) io::refuse("the array is empty");
  for (const std::size_t axis : array_axes(field)) {
    field.axes.push_back(index_axis({0, static_cast<double>(field.shape[axis] - 1)}));
  }
  if (field.axes.size() > kAxisLetters.size()) {
    io::refuse(
        fmt::format("a function has at most 4 axes, and this array has {}", field.axes.size()));
  }
}

void add_grid_axes(const io::Metadata& metadata, Field& field) {
  const std::vector<io::GridAxis> known =
      io::grid_axes(metadata, field.shape, field.has_channel_axis);
  const std::vector<std::size_t> places = array_axes(field);
  for (std::size_t a = 0; a < places.size(); ++a) {
    const io::GridAxis& given = known[known.size() - 1 - places[a]];
    if (given.name.empty()) continue;
    field.axes[a] = named_axis(field.axes[a].domain, given.name, given.unit);
    place_evenly(field.axes[a], given.origin, given.step);
  }
  if (places.empty() || places.back() != 0) return;
  if (auto time = time_column(metadata.table, field.shape[0])) field.axes.back() = time->axis;
}

// As in "days since 1850-01-01".
void add_epoch(const netcdf::Variable& coordinate, Axis& axis) {
  constexpr std::array<std::pair<std::string_view, double>, 7> kUnits = {{{"millis", 1e-3},
                                                                          {"micros", 1e-6},
                                                                          {"nanos", 1e-9},
                                                                          {"s", 1},
                                                                          {"min", 60},
                                                                          {"h", 3600},
                                                                          {"d", 86400}}};
  constexpr double kGregorianStart = -12219292800;  // 15 October 1582.
  constexpr std::string_view kSince = " since ";
  const std::size_t since = axis.unit.find(kSince);
  const std::string calendar = netcdf::text_attribute(coordinate, "calendar");
  const bool mixed = calendar.empty() || calendar == "standard" || calendar == "gregorian";
  if (since == axis.unit.npos || (!mixed && calendar != "proleptic_gregorian")) return;
  const std::optional<double> epoch =
      io::parse_time(io::bare(std::string_view(axis.unit).substr(since + kSince.size())));
  if (!epoch || (mixed && *epoch < kGregorianStart)) return;
  for (const auto& [start, seconds] : kUnits) {
    if (!io::lower_case(axis.unit).starts_with(start)) continue;
    axis.epoch = epoch;
    axis.seconds = seconds;
  }
}

void add_coordinate(const NetcdfInput& file, std::size_t index, bool stacks, Axis& axis) {
  const netcdf::Variable& coordinate = file.variables()[index];
  const netcdf::Attribute* unit = netcdf::find_attribute(coordinate, "units");
  axis = named_axis(axis.domain, std::string(coordinate.name()), unit != nullptr ? unit->text : "");
  if (stacks) axis.degree = 1;
  if (static_cast<double>(coordinate.shape[0]) != axis.domain.hi + 1) {
    axis.fault = fmt::format("the axis {} has {} positions for {} samples", io::quoted(axis.name),
                             coordinate.shape[0], axis.domain.hi + 1);
    return;
  }
  const netcdf::Meaning meaning = netcdf::meaning_of(coordinate);
  std::vector<double> positions;
  for_each_value(file.read(index, meaning, {{0, coordinate.shape[0]}}),
                 [&](std::size_t, double stored) {
                   positions.push_back(meaning.missing(stored) ? NAN : meaning.physical(stored));
                 });
  place_at(axis, std::move(positions), meaning.dtype == Dtype::f32 ? 0x1p-23 : 0);
  add_epoch(coordinate, axis);
}

Field open_netcdf_field(const std::string& path, const Options& options) {
  const io::Slabs slabs = open_slabs(path, options).value();
  Field field{.shape = slabs.head.array.shape, .missing = slabs.keep};
  if (slabs.head.nodata) field.missing.push_back(*slabs.head.nodata);
  field.read = [slabs, limits = options.read](std::span<const Range> region) {
    io::checked_size(slabs.head.array.dtype, shape_of(region), limits);
    Array samples = make_array(slabs.head.array.dtype, shape_of(region));
    slabs.read(region, samples.data.data());
    return samples;
  };
  add_index_axes(field);
  if (field.axes.empty()) io::refuse("the variable has only one sample");

  const NetcdfInput file(path, options);
  const netcdf::Variable& variable =
      file.variables()[options.variable.empty() ? only_data_variable(file)
                                                : file.find(options.variable)];
  const netcdf::Meaning meaning = netcdf::meaning_of(variable);
  const Interval valid = meaning.missing.valid;
  if (!meaning.packed) field.valid = valid;
  field.declared = {meaning.physical(valid.lo), meaning.physical(valid.hi)};
  if (meaning.scale < 0) std::swap(field.declared.lo, field.declared.hi);

  const std::vector<std::size_t> places = array_axes(field);
  const std::vector<std::string> auxiliary =
      netcdf::words_of(netcdf::text_attribute(variable, "coordinates"));
  for (std::size_t i = 0; i < file.variables().size(); ++i) {
    const netcdf::Variable& other = file.variables()[i];
    const bool listed = std::ranges::count(auxiliary, io::lower_case(other.name())) > 0;
    if (listed && other.shape.size() > 1) {
      field.curvilinear.append(field.curvilinear.empty() ? "" : ", ").append(other.name());
    }
    if (!other.dtype || other.shape.size() != 1 || other.dimensions[0].path.empty()) continue;
    for (std::size_t a = 0; a < places.size(); ++a) {
      if (variable.dimensions[places[a]].path != other.dimensions[0].path) continue;
      if (other.coordinate || (listed && field.axes[a].name.empty()))
        add_coordinate(file, i, a >= kVolumeAxes, field.axes[a]);
    }
  }
  return field;
}

}  // namespace

Field open_thb_field(const std::shared_ptr<const ThbInput>& source, const Options& options) {
  options.scopes->enter(Scope::thb_input);
  const Reader file(source->bytes());
  const Info& header = file.header();
  const io::Metadata metadata = io::unpack_metadata(file.metadata(), options.read.max_bytes);
  const DecompressOptions decoding{
      .threads = options.threads, .max_bytes = options.read.max_bytes, .smooth = options.smooth};
  Field field{.on_grid = !header.fitted || !header.shape.empty(),
              .table = metadata.table,
              .scale = metadata.scaling.scale,
              .offset = metadata.scaling.offset,
              .stored = [source, file, decoding] { return file.spline(decoding); },
              .shape = header.shape,
              .has_channel_axis = header.channels,
              .missing = header.fills};
  if (field.on_grid) add_index_axes(field);
  if (field.axes.empty()) {
    const Spline spline = field.stored();
    const std::vector<std::string> names = io::columns_of(metadata.table).coordinates;
    for (const Interval side : spline.domain()) {
      const std::size_t a = field.axes.size();
      field.axes.push_back(named_axis(side, a < names.size() ? names[a] : "", ""));
      field.axes.back().epoch = 0;
      if ((metadata.table.periodic >> a & 1) != 0) field.axes.back().cycle = side.hi - side.lo;
    }
    field.channels = spline.channels();
    field.stored = [source, spline] { return Spline(spline); };
    return field;
  }
  field.channels = header.channels ? header.shape.back() : 1;
  if (header.nodata) field.missing.push_back(*header.nodata);
  field.read = [source, file, decoding](std::span<const Range> region) {
    DecompressOptions part = decoding;
    part.region.assign(region.begin(), region.end());
    return file.read(part);
  };
  add_grid_axes(metadata, field);
  return field;
}

std::vector<double> measurements_in(const Field& field, const Array& samples) {
  std::vector<NoData> marks;
  marks.reserve(field.missing.size());
  for (const double value : field.missing) marks.push_back(NoData::of(value, samples.dtype));
  RangeFinder finder(marks);
  finder.add(samples.view());
  for (const double fill : finder.finish().fills) marks.push_back({fill, fill});
  std::vector<double> values(sample_count(samples.shape));
  for_each_value(samples, [&](std::size_t i, double value) {
    const bool missing = value < field.valid.lo || value > field.valid.hi ||
                         std::ranges::any_of(marks, [&](NoData mark) { return mark.marks(value); });
    values[i] = missing ? NAN : value;
  });
  return values;
}

Field open_field(const std::string& path, const Options& options) {
  Field field = about(input_name(path), [&] {
    return is_netcdf(path) ? open_netcdf_field(path, options)
                           : open_thb_field(std::make_shared<const ThbInput>(path), options);
  });
  if (field.on_grid) options.scopes->enter(Scope::grid);
  return field;
}

void choose_units(Field& field, std::size_t axis, bool physical) {
  Axis& own = field.axes[axis];
  if (!field.on_grid) return;
  if (!physical) own = index_axis(own.domain);
  if (!own.fault.empty()) io::refuse(own.fault + "; --index takes indices instead");
}

bool is_stored(const Field& field) {
  const auto simple = [](const Axis& axis) { return !axis.uneven && axis.period == 0; };
  return field.stored && field.axes.size() <= kVolumeAxes &&
         std::ranges::all_of(field.axes, simple);
}

Piece piece_of(const Field& field, std::span<const Interval> box, std::size_t volume, int threads) {
  if (is_stored(field)) return {field.stored()};
  const std::vector<std::size_t> places = array_axes(field);
  std::vector<Range> region;
  for (const std::size_t length : field.shape) region.push_back({0, length});
  if (places.size() > kVolumeAxes) region[places.back()] = {volume, volume + 1};

  // For each axis, where each sample of the piece lies among those that are read.
  std::array<std::vector<std::size_t>, kVolumeAxes> offsets = {{{0}, {0}, {0}}};
  std::array<double, kVolumeAxes> corner = {};
  FitOptions settings{.threads = threads};
  std::size_t stride = field.channels;
  for (std::size_t a = 0; a < box.size(); ++a) {
    const Axis& axis = field.axes[a];
    const auto period = static_cast<std::ptrdiff_t>(axis.period);
    auto begin = static_cast<std::ptrdiff_t>(box[a].lo) - kReach;
    auto end = static_cast<std::ptrdiff_t>(box[a].hi) + kReach + 2;
    if (period == 0) {
      begin = std::max<std::ptrdiff_t>(begin, 0);
      end = std::min(end, static_cast<std::ptrdiff_t>(axis.domain.hi) + 1);
      region[places[a]] = {static_cast<std::size_t>(begin), static_cast<std::size_t>(end)};
    }
    offsets[a].clear();
    for (std::ptrdiff_t i = begin; i < end; ++i) {
      offsets[a].push_back(stride * (period == 0 ? i - begin : (i % period + period) % period));
    }
    stride *= length(region[places[a]]);
    corner[a] = static_cast<double>(begin);
    settings.degree.push_back(axis.degree);
  }
  const std::vector<double> samples = measurements_in(field, field.read(region));
  std::vector<double> values;
  values.reserve(offsets[0].size() * offsets[1].size() * offsets[2].size() * field.channels);
  for (const std::size_t z : offsets[2]) {
    for (const std::size_t y : offsets[1]) {
      for (const std::size_t x : offsets[0]) {
        std::copy_n(&samples[z + y + x], field.channels, std::back_inserter(values));
      }
    }
  }
  const View view{values.data(),
                  Dtype::f64,
                  {offsets[2].size(), offsets[1].size(), offsets[0].size(), field.channels},
                  {},
                  true};
  return {interpolate(view, settings), corner};
}

}  // namespace thb::cli
