#include "io/netcdf/conventions.hpp"

#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <limits>
#include <map>
#include <sstream>

#include "bindings/hdf5/dataset.hpp"
#include "io/table/numbers.hpp"

namespace thb::netcdf {
namespace {

using Names = std::initializer_list<std::string_view>;

bool is_one_of(std::string_view text, Names names) {
  return std::ranges::find(names, text) != names.end();
}

const Attribute* find_attribute(const Variable& variable, std::string_view name) {
  const auto found = std::ranges::find(variable.attributes, name, &Attribute::name);
  return found == variable.attributes.end() ? nullptr : &*found;
}

std::vector<std::string> words_of(std::string text) {
  std::ranges::replace(text, ',', ' ');
  std::istringstream in(text);
  std::vector<std::string> words;
  for (std::string word; in >> word;) words.push_back(word);
  return words;
}

// Some programs write numbers as text.
std::vector<double> numbers_of(const Attribute* attribute) {
  if (attribute == nullptr) return {};
  std::vector<double> numbers = attribute->numbers;
  for (std::string word : words_of(attribute->text)) {
    if (word.ends_with('f')) word.pop_back();
    if (const auto number = io::parse_number(word, '.')) numbers.push_back(*number);
  }
  return numbers;
}

// In lower case. HDF-EOS capitalises the names.
std::string text_attribute(const Variable& variable, std::string_view name) {
  for (const Attribute& attribute : variable.attributes) {
    if (io::lower_case(attribute.name) == name) return io::lower_case(io::bare(attribute.text));
  }
  return "";
}

// ---- Values ----

// What netCDF writes where nothing else was, if the variable has no _FillValue.
std::optional<double> default_fill(Dtype dtype) {
  switch (dtype) {
    case Dtype::i16:
      return -32767;
    case Dtype::u16:
      return 65535;
    case Dtype::i32:
      return -2147483647;
    case Dtype::u32:
      return 4294967295;
    case Dtype::f32:
    case Dtype::f64:
      return 9.9692099683868690e36;
    default:
      return {};
  }
}

struct ValueReader {
  const Variable& variable;
  Dtype stored_type;  // Before _Unsigned.
  Meaning& meaning;

  // With _Unsigned, a negative number stands for the same bits.
  double reinterpreted(double value) const {
    const bool wraps = meaning.dtype != stored_type && value < 0;
    return wraps ? value + std::ldexp(1, 8 * static_cast<int>(size_of(stored_type))) : value;
  }

  void add_missing(double value) const {
    const std::optional<double> sample = as_sample(reinterpreted(value), meaning.dtype);
    if (!sample || !std::isfinite(*sample) || meaning.missing.lists(*sample)) return;
    meaning.missing.values.push_back(*sample);
  }

  void read_missing_values() const {
    for (const char* name : {"_FillValue", "missing_value", "MissingValue", "FillValue"}) {
      for (const double value : numbers_of(find_attribute(variable, name))) add_missing(value);
    }
    meaning.declared = meaning.missing.values.size();
    // Many programs set a fill value of 0 and mean nothing by it. Bytes have no value to spare.
    if (variable.fill && *variable.fill != 0 && size_of(stored_type) > 1)
      add_missing(*variable.fill);
    const std::optional<double> fill = default_fill(stored_type);
    if (fill && find_attribute(variable, "_FillValue") == nullptr) add_missing(*fill);
    const double unwritten =
        variable.fill.value_or(number_attribute(variable, "_FillValue").value_or(fill.value_or(0)));
    meaning.unwritten = as_sample(reinterpreted(unwritten), meaning.dtype).value_or(0);
  }

  // `ends` says which of the attribute's numbers are lower (-1) and upper (1) limits.
  void read_limits(std::string_view name, std::initializer_list<int> ends) const {
    const Attribute* attribute = find_attribute(variable, name);
    const std::vector<double> limits = numbers_of(attribute);
    if (limits.size() != ends.size()) return;
    // Limits in floats on packed integers are physical values.
    const bool physical =
        meaning.packed && !is_float(stored_type) && attribute->dtype && is_float(*attribute->dtype);
    Interval& valid = meaning.missing.valid;
    for (std::size_t i = 0; i < limits.size(); ++i) {
      double limit =
          physical ? (limits[i] - meaning.offset) / meaning.scale : reinterpreted(limits[i]);
      if (physical) limit = std::round(limit);
      if (is_float(stored_type)) limit = as_sample(limit, stored_type).value_or(limit);
      const bool lower = (ends.begin()[i] < 0) != (physical && meaning.scale < 0);
      if (!std::isnan(limit)) (lower ? valid.lo : valid.hi) = limit;
    }
  }

  void read_valid_range() const {
    read_limits("valid_min", {-1});
    read_limits("valid_max", {1});
    read_limits("valid_range", {-1, 1});
    if (meaning.missing.valid.lo > meaning.missing.valid.hi)
      meaning.missing.valid = {-HUGE_VAL, HUGE_VAL};
  }

  void read_packing() const {
    const Attribute* scale = find_attribute(variable, "scale_factor");
    const Attribute* offset = find_attribute(variable, "add_offset");
    if (scale == nullptr && offset == nullptr) return;
    meaning.scale = number_attribute(variable, "scale_factor").value_or(1);
    meaning.offset = number_attribute(variable, "add_offset").value_or(0);
    meaning.packed = std::isnormal(meaning.scale) && std::isfinite(meaning.offset) &&
                     (meaning.scale != 1 || meaning.offset != 0);
    const bool narrow = (scale != nullptr ? scale : offset)->dtype == Dtype::f32 &&
                        (size_of(stored_type) <= 2 || stored_type == Dtype::f32);
    meaning.unpacked = narrow ? Dtype::f32 : Dtype::f64;
    if (meaning.packed) return;
    meaning.scale = 1;
    meaning.offset = 0;
  }
};

// ---- Roles ----

bool says_where(const Variable& variable) {
  const std::string name = io::lower_case(variable.name());
  const std::string units = text_attribute(variable, "units");
  const std::string standard = text_attribute(variable, "standard_name");
  const bool degrees = units.starts_with("degree") &&
                       is_one_of(units.substr(units.starts_with("degrees") ? 7 : 6),
                                 {"_east", "_north", "_e", "_n", "e", "n", " east", " north"});
  return variable.coordinate || degrees || units.find(" since ") != std::string::npos ||
         is_one_of(name, {"lat", "lon", "latitude", "longitude", "time", "nav_lat", "nav_lon"}) ||
         is_one_of(standard, {"latitude", "longitude", "time", "grid_latitude", "grid_longitude",
                              "projection_x_coordinate", "projection_y_coordinate"}) ||
         is_one_of(text_attribute(variable, "axis"), {"x", "y", "z", "t"}) ||
         find_attribute(variable, "_CoordinateAxisType") != nullptr ||
         find_attribute(variable, "cf_role") != nullptr ||
         io::lower_case(variable.path).find("geolocation fields/") != std::string::npos;
}

Role own_role(const Variable& variable) {
  if (!variable.kind.empty()) return Role::other;
  const std::string name = io::lower_case(variable.name());
  if (name.ends_with("_bnds") || name.ends_with("_bounds")) return Role::bounds;
  if (says_where(variable)) return Role::coordinate;
  for (const char* flags : {"flag_values", "flag_masks", "flag_meanings"}) {
    if (find_attribute(variable, flags) != nullptr) return Role::flags;
  }
  const Meaning meaning = meaning_of(variable);
  return is_float(meaning.dtype) || meaning.packed ? Role::data : Role::integers;
}

// The role of the variables that an attribute of this name lists.
std::optional<Role> role_given_by(std::string_view attribute) {
  if (is_one_of(attribute, {"bounds", "climatology", "edges"})) return Role::bounds;
  const bool coordinates = attribute.ends_with("coordinates") ||
                           is_one_of(attribute, {"formula_terms", "_CoordinateAxes"});
  return coordinates ? std::optional(Role::coordinate) : std::nullopt;
}

// A name means the variable of the nearest group, from the referrer's own up to the root.
std::optional<std::size_t> find_near(const std::map<std::string, std::size_t>& numbers,
                                     std::string group, std::string_view name) {
  while (name.starts_with("../")) name.remove_prefix(3);
  if (name.starts_with('/')) {
    name.remove_prefix(1);
    group.clear();
  }
  for (;;) {
    group.resize(group.rfind('/') + 1);
    const auto found = numbers.find(group + std::string(name));
    if (found != numbers.end()) return found->second;
    if (group.empty()) return {};
    group.pop_back();
  }
}

}  // namespace

std::optional<double> number_attribute(const Variable& variable, std::string_view name) {
  const std::vector<double> numbers = numbers_of(find_attribute(variable, name));
  return numbers.size() == 1 ? std::optional(numbers[0]) : std::nullopt;
}

double Meaning::stored_bound(double error, Interval range) const {
  if (!packed) return error;
  // Two samples, each with a rounded product and a rounded sum.
  const double product = std::abs(scale) * std::max(std::abs(range.lo), std::abs(range.hi));
  const bool narrow = unpacked == Dtype::f32 || size_of(dtype) <= 2;
  const double rounding =
      (2 * product + std::abs(offset)) *
      (narrow ? std::numeric_limits<float>::epsilon() : std::numeric_limits<double>::epsilon());
  const double bound = std::max(0.0, (error - rounding) / std::abs(scale));
  return is_float(dtype) ? bound : std::floor(bound);
}

Meaning meaning_of(const Variable& variable) {
  const Dtype stored = variable.dtype.value_or(Dtype::u8);
  const bool as_unsigned = text_attribute(variable, "_unsigned") == "true";
  Meaning meaning{.dtype = as_unsigned ? hdf5::unsigned_type(stored) : stored};
  const ValueReader reader{variable, stored, meaning};
  reader.read_packing();
  reader.read_missing_values();
  reader.read_valid_range();
  return meaning;
}

std::vector<Role> roles_of(std::span<const Variable> variables) {
  std::vector<Role> roles;
  std::map<std::string, std::size_t> numbers;
  for (const Variable& variable : variables) {
    numbers[variable.path] = roles.size();
    roles.push_back(own_role(variable));
  }
  for (const Variable& variable : variables) {
    for (const Attribute& attribute : variable.attributes) {
      const std::optional<Role> given = role_given_by(attribute.name);
      if (!given) continue;
      for (const std::string& name : words_of(attribute.text)) {
        const std::optional<std::size_t> named = find_near(numbers, variable.path, name);
        if (named && roles[*named] != Role::other) roles[*named] = *given;
      }
    }
  }
  return roles;
}

}  // namespace thb::netcdf
