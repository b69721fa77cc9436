// What says where a NetCDF variable lies and what it means, for its function and its .thb file.
#include <thb/samples.hpp>

#include <fmt/core.h>

#include "io/formats.hpp"
#include "io/netcdf/surroundings.hpp"
#include "io/table/numbers.hpp"
#include "netcdf_input.hpp"

namespace thb::cli {
namespace {

using netcdf::Attribute;
using netcdf::Meaning;
using netcdf::Variable;

std::string last_part(const std::string& path) {
  return path.substr(path.rfind('/') + 1);
}

std::string own_text(const Variable& variable, std::string_view name) {
  const Attribute* attribute = netcdf::find_attribute(variable, name);
  return attribute != nullptr ? std::string(io::bare(attribute->text)) : "";
}

Array read_all(const NetcdfInput& file, std::size_t index, const Meaning& meaning) {
  netcdf::Region all;
  for (const std::size_t length : file.variables()[index].shape) all.push_back({0, length});
  file.require_readable(index);
  return file.read(index, meaning, all);
}

// The variables that an attribute names. Of several with one name, it is the one in the same group.
std::vector<std::size_t> named_by(const NetcdfInput& file, const Variable& variable,
                                  std::string_view attribute) {
  const std::string group = variable.path.substr(0, variable.path.size() - variable.name().size());
  std::vector<std::size_t> named;
  for (std::string word : netcdf::words_of(netcdf::text_attribute(variable, attribute))) {
    if (word.ends_with(':')) word.pop_back();
    std::optional<std::size_t> found;
    for (std::size_t i = 0; i < file.variables().size(); ++i) {
      const Variable& other = file.variables()[i];
      if (io::lower_case(other.name()) != last_part(word)) continue;
      if (!found || other.path == group + std::string(other.name())) found = i;
    }
    if (found) named.push_back(*found);
  }
  return named;
}

// The coordinate variable of a dimension, or else a listed coordinate along it alone.
std::optional<std::size_t> coordinate_along(const NetcdfInput& file, const Variable& variable,
                                            std::size_t axis) {
  const std::string& dimension = variable.dimensions[axis].path;
  const auto runs_along = [&](const Variable& other) {
    return other.dtype && other.obstacle.empty() && other.shape.size() == 1 && !dimension.empty() &&
           other.dimensions[0].path == dimension;
  };
  for (std::size_t i = 0; i < file.variables().size(); ++i) {
    if (file.variables()[i].coordinate && runs_along(file.variables()[i])) return i;
  }
  // Stations have both a longitude and a latitude, and lie along neither.
  std::vector<std::size_t> listed = named_by(file, variable, "coordinates");
  std::erase_if(listed, [&](std::size_t i) { return !runs_along(file.variables()[i]); });
  return listed.size() == 1 ? std::optional(listed[0]) : std::nullopt;
}

Coordinate read_coordinate(const NetcdfInput& file, std::size_t index, std::size_t samples) {
  const Variable& variable = file.variables()[index];
  Coordinate axis{.name = std::string(variable.name()),
                  .unit = own_text(variable, "units"),
                  .calendar = own_text(variable, "calendar")};
  const std::string standard = netcdf::text_attribute(variable, "standard_name");
  if (axis.unit.starts_with("deg") && standard == "longitude") axis.kind = Axis::Kind::longitude;
  if (axis.unit.starts_with("deg") && standard == "latitude") axis.kind = Axis::Kind::latitude;
  if (standard == "time" || netcdf::text_attribute(variable, "axis") == "t")
    axis.kind = Axis::Kind::time;
  if (variable.shape[0] != samples) {
    axis.fault = fmt::format("the axis {} has {} positions for {} samples", io::quoted(axis.name),
                             variable.shape[0], samples);
    return axis;
  }
  const Meaning meaning = netcdf::meaning_of(variable);
  for_each_value(read_all(file, index, meaning), [&](std::size_t, double stored) {
    axis.positions.push_back(meaning.missing(stored) ? NAN : meaning.physical(stored));
  });
  axis.precision = meaning.dtype == Dtype::f32 ? 0x1p-23 : 0;
  return axis;
}

// As the samples are read: physical, and rounded to their type.
Interval valid_range_of(const Meaning& meaning) {
  std::array ends = {meaning.physical(meaning.missing.valid.lo),
                     meaning.physical(meaning.missing.valid.hi)};
  for (double& end : ends) {
    if (meaning.packed && meaning.unpacked == Dtype::f32 && std::isfinite(end))
      end = to_sample<float>(end);
  }
  return {std::min(ends[0], ends[1]), std::max(ends[0], ends[1])};
}

// Without those that only say how the file is stored.
std::vector<Attribute> own_attributes(std::vector<Attribute> attributes, bool coordinate,
                                      io::LeftOut& left_out) {
  constexpr std::array<std::string_view, 7> kInternal = {
      "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates",
      "_NCProperties",  "_nc3_strict",    "thb_filter"};
  std::erase_if(attributes, [&](const Attribute& attribute) {
    const std::string& name = attribute.name;
    if (std::ranges::count(kInternal, name) > 0) return true;
    if (!attribute.whole) left_out.add("the attribute " + io::quoted(name));
    return !attribute.whole || (coordinate && (name == "CLASS" || name == "NAME"));
  });
  return attributes;
}

// Makes the attributes true of the samples as they are read: unpacked, or with their right sign.
void follow_reading(const Meaning& meaning, Variable& variable) {
  const Dtype stored = variable.dtype.value_or(Dtype::u8);
  std::vector<Attribute>& attributes = variable.attributes;
  const auto erase = [&](std::initializer_list<std::string_view> names) {
    return std::erase_if(attributes, [&](const Attribute& attribute) {
      return std::ranges::count(names, attribute.name) > 0;
    });
  };
  variable.dtype = meaning.packed ? meaning.unpacked : meaning.dtype;
  if (variable.dtype != stored) erase({"_Unsigned"});
  if (!meaning.packed) {
    for (Attribute& attribute : attributes) {
      if (attribute.dtype != stored || meaning.dtype == stored) continue;
      Array same_bits = netcdf::numbers_in(attribute);
      attribute.dtype = same_bits.dtype = meaning.dtype;
      load_doubles(same_bits, 0, std::span(attribute.numbers));
    }
    return;
  }
  erase({"scale_factor", "add_offset", "valid_range", "valid_min", "valid_max"});
  erase({"_FillValue", "missing_value", "MissingValue", "FillValue"});
  const auto add = [&](const char* name, double value) {
    if (!std::isinf(value))
      attributes.push_back(netcdf::attribute_of(name, meaning.unpacked, {value}));
  };
  add("_FillValue", NAN);
  add("valid_min", valid_range_of(meaning).lo);
  add("valid_max", valid_range_of(meaning).hi);
}

// The variable, then its coordinates, and whatever these name in turn.
std::vector<std::size_t> describing_variables(const NetcdfInput& file, std::size_t index) {
  std::vector<std::size_t> all = {index};
  for (std::size_t next = 0; next < all.size(); ++next) {
    const Variable& variable = file.variables()[all[next]];
    const auto add = [&](std::size_t other) {
      if (std::ranges::count(all, other) == 0) all.push_back(other);
    };
    for (std::size_t axis = 0; axis < variable.shape.size(); ++axis) {
      if (const auto along = coordinate_along(file, variable, axis)) add(*along);
    }
    for (const char* name : {"coordinates", "bounds", "climatology", "edges", "grid_mapping"})
      std::ranges::for_each(named_by(file, variable, name), add);
    // The other terms, such as the surface pressure, are data of their own.
    for (const std::size_t term : named_by(file, variable, "formula_terms")) {
      if (file.variables()[term].shape.size() <= 1) add(term);
    }
  }
  return all;
}

// Whether a variable can stand beside the others in a file without groups.
bool fits_among(const Variable& variable, std::span<const Variable> others) {
  for (const Variable& other : others) {
    if (other.path == variable.path) return false;
    for (std::size_t a = 0; a < variable.shape.size(); ++a) {
      for (std::size_t b = 0; b < other.shape.size(); ++b) {
        if (variable.dimensions[a].path == other.dimensions[b].path &&
            variable.shape[a] != other.shape[b]) {
          return false;
        }
      }
    }
  }
  return true;
}

Variable outline_of(const Variable& source, io::LeftOut& left_out) {
  Variable variable{.path = std::string(source.name()),
                    .shape = source.shape,
                    .dimensions = source.dimensions,
                    .dtype = source.dtype,
                    .attributes = own_attributes(source.attributes, source.coordinate, left_out)};
  for (std::size_t axis = 0; axis < variable.shape.size(); ++axis) {
    std::string& name = variable.dimensions[axis].path;
    name = name.empty() ? fmt::format("{}_{}", variable.path, axis) : last_part(name);
  }
  return variable;
}

}  // namespace

Coordinates coordinates_of(const NetcdfInput& file, std::size_t index,
                           std::span<const std::size_t> shape) {
  const Variable& variable = file.variables()[index];
  Coordinates found{.valid = valid_range_of(netcdf::meaning_of(variable))};
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    const std::optional<std::size_t> along = coordinate_along(file, variable, axis);
    found.axes.push_back(along ? read_coordinate(file, *along, shape[axis]) : Coordinate());
  }
  for (const std::size_t listed : named_by(file, variable, "coordinates")) {
    const Variable& other = file.variables()[listed];
    const auto long_axes = std::ranges::count_if(other.shape, [](auto n) { return n > 1; });
    // The cells of an unstructured grid have positions too, which are not those of their axis.
    bool scattered = false;
    for (std::size_t axis = 0; axis < shape.size() && other.shape.size() == 1; ++axis) {
      scattered |= long_axes == 1 && found.axes[shape.size() - 1 - axis].name.empty() &&
                   variable.dimensions[axis].path == other.dimensions[0].path;
    }
    if (!other.dtype || (long_axes < 2 && !scattered)) continue;
    found.curvilinear.append(found.curvilinear.empty() ? "" : ", ").append(other.name());
  }
  return found;
}

void keep_surroundings(const NetcdfInput& file, std::size_t index, bool channels,
                       io::Dataset& dataset) {
  const std::vector<std::size_t>& shape = dataset.array.shape;
  const std::size_t rank = shape.size() - (channels && !shape.empty() ? 1 : 0);
  const Coordinates coordinates = coordinates_of(file, index, std::span(shape).first(rank));
  io::LeftOut left_out;
  netcdf::Contents contents;
  if (!file.reader().groups.empty())
    contents.attributes = own_attributes(file.reader().groups[0].attributes, false, left_out);
  for (const std::size_t i : describing_variables(file, index)) {
    const Variable& source = file.variables()[i];
    Variable variable = outline_of(source, left_out);
    Array samples;
    if (i == index) {
      variable.shape = shape;
      follow_reading(netcdf::meaning_of(source), variable);
    } else if (!source.dtype && source.shape.empty()) {
      variable.dtype = Dtype::i32;  // A grid mapping has only its attributes.
    } else if (!source.dtype || !source.obstacle.empty() ||
               !fits_among(variable, contents.variables)) {
      left_out.add("the variable " + io::quoted(source.path));
      continue;
    } else {
      samples = read_all(file, i, {.dtype = *source.dtype});
      // Positions are not stored a second time.
      const auto same = [&](const Coordinate& axis) {
        return axis.name == variable.path &&
               netcdf::array_of(samples.dtype, axis.positions).data == samples.data;
      };
      if (std::ranges::any_of(coordinates.axes, same)) samples = {};
    }
    contents.variables.push_back(std::move(variable));
    contents.samples.push_back(std::move(samples));
  }
  left_out.note_in(dataset);
  dataset.metadata.coordinates = metadata_with(coordinates, {});
  dataset.metadata.netcdf = netcdf::pack_surroundings(contents);
}

}  // namespace thb::cli
