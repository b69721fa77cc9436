// One variable of a NetCDF or HDF5 file as an array.
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <set>

#include "files.hpp"
#include "io/formats.hpp"
#include "io/netcdf/chunks.hpp"
#include "netcdf_commands.hpp"
#include "netcdf_plan.hpp"

namespace thb::cli {
namespace {

using netcdf::Meaning;
using netcdf::Region;
using netcdf::Variable;

// More values than this outside the valid range are no set of markers.
constexpr std::size_t kMostInvalidValues = 8;

// NetCDF-4 stores a variable only as far as it was written. Its dimensions may be longer.
std::vector<std::size_t> full_shape(const NetcdfInput& file, const Variable& variable) {
  std::vector<std::size_t> shape = variable.shape;
  for (std::size_t axis = 0; axis < shape.size() && file.reader().format == "NetCDF-4"; ++axis) {
    const netcdf::Dimension& dimension = variable.dimensions[axis];
    if (!dimension.grows || dimension.path.empty()) continue;
    for (const Variable& other : file.variables()) {
      for (std::size_t i = 0; i < other.shape.size(); ++i) {
        if (other.dimensions[i].path != dimension.path) continue;
        shape[axis] = std::max(shape[axis], other.shape[i]);
      }
    }
  }
  return shape;
}

struct VariableReader {
  std::shared_ptr<const NetcdfInput> file;
  std::size_t index;
  Meaning meaning;

  const Variable& variable() const { return file->variables()[index]; }

  void read_stored(const Region& region, void* samples) const {
    Region stored = region;
    for (std::size_t axis = 0; axis < region.size(); ++axis) {
      stored[axis] = intersect(region[axis], {0, variable().shape[axis]});
    }
    const View whole{samples, meaning.dtype, shape_of(region)};
    if (shape_of(stored) == whole.shape) return file->reader().read(index, region, samples);
    with_type(meaning.dtype, [&]<class T>(T) {
      std::fill_n(static_cast<T*>(samples), sample_count(whole.shape),
                  std::isfinite(meaning.unwritten) ? to_sample<T>(meaning.unwritten)
                                                   : static_cast<T>(meaning.unwritten));
    });
    const Array part = file->read(index, meaning, stored);
    copy_samples(part.view(), {samples, part.dtype, part.shape, checked_strides(whole)});
  }

  void operator()(std::span<const Range> ranges, void* samples) const {
    const Region region(ranges.begin(), ranges.end());
    if (sample_count(shape_of(region)) == 0) return;
    if (!meaning.packed) return read_stored(region, samples);
    Array stored = make_array(meaning.dtype, shape_of(region));
    read_stored(region, stored.data.data());
    for_each_value(stored, [&](std::size_t i, double value) {
      value = meaning.missing(value) ? NAN : meaning.physical(value);
      if (meaning.unpacked == Dtype::f64) static_cast<double*>(samples)[i] = value;
      if (meaning.unpacked == Dtype::f32)
        static_cast<float*>(samples)[i] = static_cast<float>(value);
    });
  }

  // It stops just past kMostInvalidValues.
  std::set<double> invalid_values() const {
    std::set<double> found;
    netcdf::for_each_chunk(
        file->reader(), index, netcdf::piece_shape(variable()), [&](const Region& region) {
          if (found.size() > kMostInvalidValues) return;
          for_each_value(file->read(index, meaning, region), [&](std::size_t, double value) {
            if (!meaning.missing(value) || !std::isfinite(value)) return;
            if (found.size() <= kMostInvalidValues) found.insert(value);
          });
        });
    return found;
  }
};

void add_missing_values(const VariableReader& reader, io::Slabs& slabs) {
  const hdf5::Missing& missing = reader.meaning.missing;
  std::vector<double> values = missing.values;
  values.resize(reader.meaning.declared);
  if (slabs.head.array.shape != reader.variable().shape) values = missing.values;
  if (missing.has_range()) {
    const std::set<double> invalid = reader.invalid_values();
    if (invalid.size() > kMostInvalidValues) {
      slabs.head.notes.emplace_back(
          "many values lie outside the valid range, and are taken as ordinary numbers");
    } else {
      for (const double value : invalid) {
        if (std::ranges::count(values, value) == 0) values.push_back(value);
      }
    }
  }
  if (values.empty()) return;
  slabs.head.nodata = values[0];
  slabs.keep.assign(values.begin() + 1, values.end());
}

}  // namespace

io::Slabs open_variable(const std::string& path, const Options& options) {
  return about(input_name(path), [&] {
    const auto file = std::make_shared<const NetcdfInput>(path, options);
    const bool named = !options.variable.empty();
    const std::size_t index = named ? file->find(options.variable) : only_data_variable(*file);
    const Variable& variable = file->variables()[index];
    file->require_readable(index);
    if (!variable.dtype) {
      io::refuse(fmt::format("{} does not hold plain numbers: it is {}", variable.path,
                             describe(variable)));
    }
    const VariableReader reader{file, index, netcdf::meaning_of(variable)};
    const Meaning& meaning = reader.meaning;
    io::Slabs slabs{.file_size = file->size()};
    slabs.head.array = {meaning.packed ? meaning.unpacked : meaning.dtype,
                        full_shape(*file, variable)};
    if (!named) slabs.head.notes.push_back("reading " + variable.path + ", its only data variable");
    if (meaning.packed) {
      slabs.head.notes.push_back(variable.path +
                                 " is packed, so it is read as physical values, NaN where missing");
    } else {
      add_missing_values(reader, slabs);
    }
    if (options.command == run_compress || options.command == run_fit)
      keep_surroundings(*file, index, options.channels, slabs.head);
    const Target target = options.rest.value_or(Bound()).target;
    if (!slabs.keep.empty() && (target == Target::rel_error || target == Target::psnr)) {
      VariablePlan plan{.meaning = meaning, .target = target};
      if (options.nodata) plan.meaning.missing.values.push_back(*options.nodata);
      survey(*file, index, plan, [](std::size_t) {});
      slabs.range = plan.range;
    }
    slabs.read = [reader, path](std::span<const Range> region, void* samples) {
      about(input_name(path) + ": " + reader.variable().path, [&] { reader(region, samples); });
    };
    return slabs;
  });
}

}  // namespace thb::cli
