#include "field.hpp"

#include <thb/file.hpp>
#include <thb/samples.hpp>

#include "io/formats.hpp"
#include "netcdf_commands.hpp"
#include "netcdf_input.hpp"

namespace thb::cli {
namespace {

Field open_netcdf_field(const std::string& path, const Options& options) {
  const io::Slabs slabs = open_slabs(path, options).value();
  Field field{{.shape = slabs.head.array.shape, .missing = slabs.keep}, nullptr, slabs.head};
  if (slabs.head.nodata) field.missing.push_back(*slabs.head.nodata);
  field.read = [slabs, limits = options.read](std::span<const Range> region) {
    io::checked_size(slabs.head.array.dtype, shape_of(region), limits);
    Array samples = make_array(slabs.head.array.dtype, shape_of(region));
    slabs.read(region, samples.data.data());
    return samples;
  };
  const NetcdfInput file(path, options);
  const std::size_t index =
      options.variable.empty() ? only_data_variable(file) : file.find(options.variable);
  field.chunk = file.variables()[index].storage.chunk;
  place(field, coordinates_of(file, index, field.shape));
  if (field.axes.empty()) io::refuse("the variable has only one sample");
  return field;
}

}  // namespace

Field open_thb_field(const std::shared_ptr<const ThbInput>& source, const Options& options) {
  options.scopes->enter(Scope::thb_input);
  const Reader file(source->bytes());
  const Info& header = file.header();
  const std::uint64_t max_bytes = options.read.max_bytes;
  io::Dataset head{{header.dtype, header.shape, header.channels},
                   io::unpack_metadata(file.metadata(), max_bytes),
                   header.nodata};
  return {thb::open_field(
              source->bytes(),
              io::known_coordinates(head.metadata, header.shape, header.channels, max_bytes),
              {.threads = options.threads, .max_bytes = max_bytes, .smooth = options.smooth}),
          source, std::move(head)};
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
  if (!physical) own = Axis{own.domain};
  if (!own.fault.empty()) io::refuse(own.fault + "; --index takes indices instead");
}

Bytes pack_with_coordinates(const io::Metadata& metadata, const Array& array) {
  constexpr std::size_t kFreeBytes = 256;
  constexpr std::size_t kShareOfText = 4;
  Bytes rest = io::pack_metadata(metadata);
  if (!metadata.coordinates.empty() || rest.empty()) return rest;
  Coordinates implied = io::known_coordinates(metadata, array.shape, array.channels, UINT64_MAX);
  if (implied.axes.empty() && metadata.scaling == io::Scaling{}) return rest;
  Bytes all = metadata_with(implied, {}, rest);
  if (all.size() <= rest.size() + kFreeBytes + rest.size() / kShareOfText) return all;
  // The times are in the text of a table already, and irregular ones would cost much a second time.
  for (Coordinate& axis : implied.axes) {
    if (std::exchange(axis.positions, {}).empty()) continue;
    axis.fault = "only the command reads the irregular times of " + io::quoted(axis.name);
  }
  return metadata_with(implied, {}, rest);
}

}  // namespace thb::cli
