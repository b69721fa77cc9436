// thb decompress IN.thb OUT.nc
#include <thb/file.hpp>
#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include "io/formats.hpp"
#include "io/netcdf/surroundings.hpp"
#include "netcdf_commands.hpp"
#include "netcdf_input.hpp"
#include "region.hpp"
#include "render/grid.hpp"

namespace thb::cli {
namespace {

using netcdf::Attribute;
using netcdf::Contents;
using netcdf::Variable;

void erase_attribute(Variable& variable, std::string_view name) {
  std::erase_if(variable.attributes, [&](const Attribute& own) { return own.name == name; });
}

void set_numbers(Variable& variable, const char* name, Dtype dtype, std::vector<double> numbers) {
  erase_attribute(variable, name);
  variable.attributes.push_back(netcdf::attribute_of(name, dtype, std::move(numbers)));
}

void outdate(Variable& variable, const std::function<bool(const std::string&)>& is_outdated) {
  for (Attribute& attribute : variable.attributes) {
    if (is_outdated(attribute.name)) attribute.name.insert(0, netcdf::kRenamedPrefix);
  }
}

// For a file that did not come from NetCDF. A coordinate variable has no samples yet.
Contents contents_for(const Coordinates& coordinates, const Array& array) {
  const std::size_t rank = array.shape.size() - (array.channels ? 1 : 0);
  Contents contents{.variables = {{.path = "data", .shape = array.shape}}};
  for (std::size_t axis = 0; axis < array.shape.size(); ++axis) {
    const bool known = axis < rank && coordinates.axes.size() == rank;
    const Coordinate own = known ? coordinates.axes[rank - 1 - axis] : Coordinate();
    const netcdf::Dimension dimension{!own.name.empty() ? own.name
                                      : axis == rank    ? "channel"
                                                        : fmt::format("dim_{}", axis)};
    contents.variables[0].dimensions.push_back(dimension);
    if (own.name.empty() || !own.fault.empty()) continue;
    const Axis::Kind kind = axis_of(own, Interval()).kind;
    const std::string unit = kind == Axis::Kind::longitude  ? "degrees_east"
                             : kind == Axis::Kind::latitude ? "degrees_north"
                                                            : own.unit;
    Variable variable{own.name, {}, {array.shape[axis]}, {dimension}, Dtype::f64};
    if (!unit.empty()) variable.attributes.push_back({"units", unit});
    if (!own.calendar.empty()) variable.attributes.push_back({"calendar", own.calendar});
    contents.variables.push_back(std::move(variable));
  }
  Variable& data = contents.variables[0];
  if (coordinates.scale != 1 || coordinates.offset != 0) {
    set_numbers(data, "scale_factor", Dtype::f64, {coordinates.scale});
    set_numbers(data, "add_offset", Dtype::f64, {coordinates.offset});
  }
  const auto [lo, hi] = coordinates.valid;
  if (std::isfinite(lo)) set_numbers(data, "valid_min", array.dtype, {lo});
  if (std::isfinite(hi)) set_numbers(data, "valid_max", array.dtype, {hi});
  contents.samples.resize(contents.variables.size());
  return contents;
}

// The positions as they were given.
std::vector<double> stored_positions(const Coordinate& axis, std::size_t count) {
  std::vector<double> positions = axis.positions;
  for (std::size_t i = positions.size(); i < count; ++i)
    positions.push_back(axis.origin + axis.step * static_cast<double>(i));
  positions.resize(count);
  return positions;
}

// Makes the variables around the array agree with the part of it that is written.
struct Follower {
  const Coordinates& coordinates;
  const Cutout& cutout;
  const std::vector<netcdf::Dimension> dimensions;

  const Coordinate* coordinate_at(std::size_t axis) const {
    const std::size_t rank = coordinates.axes.size();
    return axis < rank ? &coordinates.axes[rank - 1 - axis] : nullptr;
  }

  std::size_t axis_named(const netcdf::Dimension& dimension) const {
    return std::ranges::find(dimensions, dimension.path, &netcdf::Dimension::path) -
           dimensions.begin();
  }

  // The variable gives the positions along `axis`.
  bool renew(Variable& variable, Array& samples, std::size_t axis, const Coordinate& own) const {
    const io::AxisMap& map = cutout.maps[axis];
    std::vector<double> positions =
        axis < cutout.positions.size() ? cutout.positions[axis] : std::vector<double>();
    if (positions.empty()) {
      const Axis old = axis_of(own, map.from);
      if (!old.fault.empty()) return false;
      positions = io::positions_along(old, map);
    }
    if (variable.dtype != Dtype::f32 || map.resampled()) {
      variable.dtype = Dtype::f64;
      for (const char* name : {"_FillValue", "missing_value", "_Unsigned"})
        erase_attribute(variable, name);
    }
    for (const char* name : {"scale_factor", "add_offset", "valid_range", "valid_min", "valid_max"})
      erase_attribute(variable, name);
    samples = netcdf::array_of(variable.dtype.value_or(Dtype::f64), positions);
    variable.shape = samples.shape;
    return true;
  }

  // Returns whether it can.
  bool follow(Variable& variable, Array& samples) const {
    std::vector<Range> region;
    for (std::size_t a = 0; a < variable.shape.size(); ++a) {
      region.push_back({0, variable.shape[a]});
      const std::size_t axis = axis_named(variable.dimensions[a]);
      if (axis == dimensions.size()) continue;
      const io::AxisMap& map = cutout.maps[axis];
      const Coordinate* own = variable.shape.size() == 1 ? coordinate_at(axis) : nullptr;
      if (own != nullptr && own->name != variable.path) own = nullptr;
      if (map.changed()) outdate(variable, [](const auto& name) { return name == "actual_range"; });
      if (!map.is_slice()) return own != nullptr && renew(variable, samples, axis, *own);
      if (variable.shape[a] != map.from) return false;
      if (own != nullptr && samples.data.empty())
        samples =
            netcdf::array_of(variable.dtype.value_or(Dtype::f64), stored_positions(*own, map.from));
      region[a] = {map.nearest(0), map.nearest(0) + map.to};
    }
    variable.shape = shape_of(region);
    if (samples.data.empty()) return true;
    View whole = samples.view();
    whole.strides = checked_strides(whole);
    Array part = make_array(samples.dtype, variable.shape);
    copy_samples(cut(whole, region), part.mutable_view());
    samples = std::move(part);
    return true;
  }
};

// No attribute may name a variable that has gone.
void forget_variable(Contents& contents, const std::string& name) {
  for (Variable& variable : contents.variables) {
    for (const char* list : {"coordinates", "bounds", "climatology", "edges"}) {
      const auto found = std::ranges::find(variable.attributes, list, &Attribute::name);
      if (found == variable.attributes.end()) continue;
      std::string rest;
      for (const std::string& word : netcdf::words_of(found->text)) {
        if (word != name) rest.append(rest.empty() ? "" : " ").append(word);
      }
      found->text = rest;
      if (rest.empty()) variable.attributes.erase(found);
    }
  }
}

void follow_cutout(Contents& contents, const Coordinates& coordinates, const Cutout& cutout,
                   io::LeftOut& left_out) {
  require_intact(contents.variables[0].shape.size() == cutout.maps.size(),
                 "its variable has another shape than its samples");
  const Follower follower{coordinates, cutout, contents.variables[0].dimensions};
  for (std::size_t i = contents.variables.size(); --i > 0;) {
    if (follower.follow(contents.variables[i], contents.samples[i])) continue;
    const std::string name = contents.variables[i].path;
    left_out.add("the variable " + io::quoted(name));
    contents.variables.erase(contents.variables.begin() + static_cast<std::ptrdiff_t>(i));
    contents.samples.erase(contents.samples.begin() + static_cast<std::ptrdiff_t>(i));
    forget_variable(contents, name);
  }
  if (std::ranges::any_of(cutout.maps, &io::AxisMap::changed))
    outdate(contents.variables[0], [](const auto& name) { return name == "actual_range"; });
}

// A classic file allows a fill value of any type and length, and NetCDF-4 one of the variable's.
void settle_fill(Variable& variable, std::optional<double> nodata) {
  const Dtype dtype = variable.dtype.value_or(Dtype::u8);
  const Attribute* fill = netcdf::find_attribute(variable, "_FillValue");
  if (fill != nullptr && (fill->dtype != dtype || fill->numbers.size() != 1)) {
    outdate(variable, [](const auto& name) { return name == "_FillValue"; });
    fill = nullptr;
  }
  const Attribute* missing = netcdf::find_attribute(variable, "missing_value");
  const auto marks = [&](const Attribute* attribute) {
    return attribute != nullptr && std::ranges::any_of(attribute->numbers, [&](double value) {
             return NoData::of(value, dtype).marks(*nodata);
           });
  };
  if (!nodata || std::isnan(*nodata) || marks(fill) || marks(missing)) return;
  std::vector<double> values =
      missing != nullptr && fill != nullptr ? missing->numbers : std::vector<double>();
  values.push_back(*nodata);
  set_numbers(variable, fill == nullptr ? "_FillValue" : "missing_value", dtype, values);
}

// An earlier bound adds to this one. None holds for samples that were made anew.
void record_bound(Variable& variable, const Info& info, bool made_anew) {
  const bool pointwise = info.target == Target::pointwise_error;
  const char* name = pointwise ? netcdf::kPointwiseErrorAttribute : netcdf::kMaxErrorAttribute;
  const double bound = pointwise ? info.target_value : info.max_error;
  if (bound == 0 && !made_anew) return;
  const std::vector<std::string> claims = netcdf::precision_attributes(variable);
  outdate(variable, [&](const auto& own) { return std::ranges::count(claims, own) > 0; });
  const double earlier = netcdf::number_attribute(variable, name).value_or(0);
  erase_attribute(variable, name);
  if (made_anew) return;
  set_numbers(variable, name, Dtype::f64, {earlier + bound + (pointwise ? earlier * bound : 0)});
}

// With indices for its region. The array has no samples if they can be decoded slab by slab.
Cutout read_by_index(const Reader& file, const ThbInput& source, const Options& options,
                     const std::string& input) {
  const Info& header = file.header();
  Cutout cutout{{.metadata = io::unpack_metadata(file.metadata(), options.read.max_bytes),
                 .nodata = header.nodata}};
  const io::Metadata& metadata = cutout.dataset.metadata;
  const bool on_grid = !header.fitted || !header.shape.empty();
  const auto region = on_grid ? to_ranges(options.region, header.shape) : std::vector<Range>();
  if (options.shape.empty() && !header.fitted && io::leaves_samples_alone(metadata)) {
    cutout.dataset.array = {header.dtype, shape_of(region), header.channels};
  } else {
    cutout.dataset = decode_dataset(source.bytes(), input, options);
  }
  const std::vector<std::size_t>& shape = cutout.dataset.array.shape;
  if (on_grid) cutout.maps = io::axis_maps(header.shape, region, shape);
  if (on_grid) return cutout;
  const std::vector<Interval> domain = file.spline({.max_bytes = options.read.max_bytes}).domain();
  for (std::size_t axis = 0; axis < domain.size(); ++axis) {
    Interval side = domain[domain.size() - 1 - axis];
    if (axis < options.region.size())
      side = {std::max(side.lo, options.region[axis].lo),
              std::min(side.hi, options.region[axis].hi)};
    cutout.positions.push_back(render::spaced(side, shape[axis]));
  }
  return cutout;
}

Contents describe_cutout(const Reader& file, Cutout& cutout, const Options& options) {
  const Info& header = file.header();
  const std::uint64_t max_bytes = options.read.max_bytes;
  const Array& array = cutout.dataset.array;
  const io::Metadata metadata = io::unpack_metadata(file.metadata(), max_bytes);
  Coordinates coordinates =
      io::known_coordinates(metadata, header.shape, header.channels, max_bytes);
  Array whole{array.dtype, header.shape, array.channels};
  if (cutout.maps.size() != array.shape.size()) {  // A function without a grid has been sampled.
    whole.shape = array.shape;
    coordinates.axes.resize(cutout.positions.size());
    for (const std::size_t length : array.shape) cutout.maps.push_back({length, length});
    for (std::size_t a = 0; a < coordinates.axes.size(); ++a) {
      Coordinate& axis = coordinates.axes[a];
      if (axis.name.empty()) axis.name = kAxisLetters[a];
      axis.positions = cutout.positions[coordinates.axes.size() - 1 - a];
    }
  }
  Contents contents = metadata.netcdf.empty()
                          ? contents_for(coordinates, whole)
                          : netcdf::unpack_surroundings(metadata.netcdf, max_bytes);
  io::LeftOut left_out;
  follow_cutout(contents, coordinates, cutout, left_out);
  for (const std::string& what : io::lost_metadata(cutout.dataset, io::Format::npy)) {
    if (what != "sample rate" && what != "no-data value") left_out.add("the " + what);
  }
  left_out.note_in(cutout.dataset);

  Variable& data = contents.variables[0];
  data.shape = array.shape;
  data.dtype = array.dtype;
  for (Variable& variable : contents.variables) {
    const bool fills =
        &variable == &data && !header.nodata && !header.fills.empty() && metadata.netcdf.empty();
    settle_fill(variable, fills                ? header.fills[0]
                          : &variable == &data ? header.nodata
                                               : std::nullopt);
  }
  const bool made_anew = options.smooth || !options.shape.empty();
  record_bound(data,
               header.fitted || std::isinf(header.max_error)
                   ? file.outline({.max_bytes = max_bytes})
                   : header,
               made_anew);
  return contents;
}

// NetCDF has no half floats.
Array widened(const View& halves) {
  Array narrow = make_array(halves.dtype, halves.shape);
  copy_samples(halves, narrow.mutable_view());
  Array wide = make_array(Dtype::f32, halves.shape);
  load_doubles(narrow, 0,
               std::span(reinterpret_cast<float*>(wide.data.data()), sample_count(halves.shape)));
  return wide;
}

}  // namespace

Summary restore_netcdf(const Options& options, const std::string& input,
                       const std::string& output) {
  const Stopwatch watch;
  Destination destination = Destination::open(output, {&input, 1}, options);
  const auto source = std::make_shared<const ThbInput>(input);
  const Reader file = about(input_name(input), [&] { return Reader(source->bytes()); });
  Cutout cutout;
  Contents contents = about(input_name(input), [&] {
    cutout = options.box.empty() ? read_by_index(file, *source, options, input)
                                 : cut_field(open_thb_field(source, options), options, input);
    return describe_cutout(file, cutout, options);
  });
  for (std::size_t i = 1; i < contents.samples.size(); ++i) {
    if (contents.samples[i].dtype == Dtype::f16)
      contents.samples[i] = widened(contents.samples[i].view());
  }

  const Array& array = cutout.dataset.array;
  const auto produce = [&](const netcdf::PutRegion& put) {
    const auto put_at = [&](std::span<const Range> region, const View& samples) {
      about(output_name(output), [&] {
        put(region, samples.dtype == Dtype::f16 ? widened(samples).data.data() : samples.data);
      });
    };
    std::vector<Range> part;
    for (const std::size_t length : array.shape) part.push_back({0, length});
    if (!array.data.empty()) return put_at(part, array.view());
    ProgressBar bar(options, "decoding");
    DecompressOptions settings = decoding_options(options, file.header());
    settings.progress = bar.callback();
    about(input_name(input), [&] {
      file.read_slabs(settings, [&](std::span<const Range> slab, const View& samples) {
        source->forget();
        for (std::size_t axis = 0; axis < slab.size(); ++axis) {
          const std::size_t first = settings.region[axis].begin;
          part[axis] = {slab[axis].begin - first, slab[axis].end - first};
        }
        put_at(part, samples);
      });
    });
  };
  const io::Descriptor made = destination.seekable();
  std::vector<std::string>& notes = cutout.dataset.notes;
  about(output_name(output), [&] { netcdf::create(made.get(), contents, produce, notes); });
  if (options.force && is_netcdf(output)) {
    const NetcdfInput written("/proc/self/fd/" + std::to_string(made.get()), options);
    refuse_to_replace_data(written, /*plain=*/true, options, output);
  }
  const std::uint64_t size = io::regular_size(made).value_or(0);
  destination.write(ByteSpan());
  for (const std::string& message : notes) note(options, output_name(output), message);

  Summary summary;
  summary.json.set("input", input)
      .set("output", output)
      .set("variable", contents.variables[0].path);
  summary.json.set("shape", array.shape).set("dtype", name_of(array.dtype));
  summary.json.set("bytes", size).set("seconds", watch.seconds());
  summary.lines = {fmt::format("{} -> {}: {}, {}, {} bytes, {:.2f} s", input_name(input),
                               output_name(output), printable(contents.variables[0].path),
                               io::describe(array.dtype, array.shape), grouped(size),
                               watch.seconds())};
  return summary;
}

}  // namespace thb::cli
