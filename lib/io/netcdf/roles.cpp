#include "io/netcdf/roles.hpp"

#include <thb/samples.hpp>

#include <cctype>
#include <filesystem>
#include <map>
#include <set>

#include "io/netcdf/conventions.hpp"
#include "io/table/numbers.hpp"

namespace thb::netcdf {
namespace {

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> names) {
  return std::ranges::find(names, text) != names.end();
}

// In lower case: "lon" and "cell" for lonCell, "lon" and "d" for lon2d.
std::vector<std::string> words_in_name(std::string_view name) {
  std::string spaced;
  unsigned char last = 0;
  for (const unsigned char c : name) {
    if (std::isupper(c) != 0 && std::islower(last) != 0) spaced += ' ';
    spaced += std::isalpha(c) != 0 ? static_cast<char>(c) : ' ';
    last = c;
  }
  return words_of(io::lower_case(spaced));
}

// Models put a letter for the point of the cell before or after it: XLONG, ULAT, clon, latu, glamt.
bool is_angle_word(std::string_view word) {
  constexpr std::string_view kPoints = "xytuvcfqs";
  if (word.starts_with("geo")) word.remove_prefix(3);
  const auto is_angle = [](std::string_view text) {
    return is_one_of(text, {"lat", "lon", "latitude", "longitude", "glam", "gphi"});
  };
  if (word.empty() || word == "flat") return false;
  const bool before = kPoints.find(word.front()) != std::string_view::npos;
  const bool after = kPoints.find(word.back()) != std::string_view::npos;
  return is_angle(word) || (before && (is_angle(word.substr(1)) || word.substr(1) == "long")) ||
         (after && is_angle(word.substr(0, word.size() - 1)));
}

bool has_name_of_place(const Variable& variable, const std::string& units) {
  const std::vector<std::string> words = words_in_name(variable.name());
  const bool angles = units.empty() || units.starts_with("deg") || units.starts_with("rad");
  const auto is_time_word = [](const std::string& word) {
    return is_one_of(word, {"time", "times", "timestamp", "timestamps", "date", "datetime", "mjd"});
  };
  return is_one_of(io::lower_case(variable.name()), {"lat", "lon", "long", "latitude", "longitude",
                                                     "time", "times", "timestamp", "timestamps"}) ||
         (angles && std::ranges::any_of(words, is_angle_word)) ||
         (variable.shape.size() == 1 && std::ranges::any_of(words, is_time_word));
}

bool says_where(const Variable& variable) {
  const std::string units = text_attribute(variable, "units");
  const std::vector<std::string> unit_words = words_of(units);
  const bool dates = unit_words.size() > 2 &&
                     is_one_of(unit_words[1], {"since", "after", "from", "ref", "@"}) &&
                     std::isdigit(static_cast<unsigned char>(unit_words[2][0])) != 0;
  const bool degrees = units.starts_with("degree") &&
                       is_one_of(units.substr(units.starts_with("degrees") ? 7 : 6),
                                 {"_east", "_north", "_e", "_n", "e", "n", " east", " north"});
  const Attribute* axis = find_attribute(variable, "axis");  // NeXus numbers them.
  return variable.coordinate || degrees || dates || units.find(" since ") != std::string::npos ||
         has_name_of_place(variable, units) ||
         is_one_of(text_attribute(variable, "standard_name"),
                   {"latitude", "longitude", "time", "grid_latitude", "grid_longitude",
                    "projection_x_coordinate", "projection_y_coordinate"}) ||
         is_one_of(text_attribute(variable, "axis"), {"x", "y", "z", "t"}) ||
         (axis != nullptr && number_attribute(variable, "axis") && variable.shape.size() == 1) ||
         // Fluxes have this attribute too, to say which way they count.
         (is_one_of(text_attribute(variable, "positive"), {"up", "down"}) &&
          is_one_of(units, {"m", "km", "cm", "meter", "meters", "metre", "metres", "hpa", "mbar",
                            "millibar", "dbar"})) ||
         find_attribute(variable, "_CoordinateAxisType") != nullptr ||
         find_attribute(variable, "cf_role") != nullptr ||
         io::lower_case(variable.path).find("geolocation fields/") != std::string::npos;
}

Role own_role(const Variable& variable) {
  if (!variable.kind.empty()) return Role::other;
  const std::string name = io::lower_case(variable.name());
  if (name.ends_with("_bnds") || name.ends_with("_bounds")) return Role::bounds;
  if (says_where(variable)) return Role::coordinate;
  if (is_one_of(text_attribute(variable, "standard_name"), {"cell_area", "ocean_volume"}) ||
      is_one_of(name, {"cell_area", "grid_area", "areacella", "areacello", "volcello"}))
    return Role::measure;
  for (const char* flags : {"flag_values", "flag_masks", "flag_meanings"}) {
    if (find_attribute(variable, flags) != nullptr) return Role::flags;
  }
  const Meaning meaning = meaning_of(variable);
  return is_float(meaning.dtype) || meaning.packed ? Role::data : Role::integers;
}

std::string group_of(const Variable& variable) {
  return variable.path.substr(0, variable.path.rfind('/') + 1);
}

// Plain HDF5 rarely says which dataset is an axis. One that has a name for it, and the length of an
// axis of an array in its group, is taken for one.
bool looks_like_axis(const Variable& variable,
                     const std::set<std::pair<std::string, std::size_t>>& lengths) {
  const auto is_axis_word = [](const std::string& word) {
    return is_one_of(word, {"x", "y", "z", "t", "axis", "depth", "height", "altitude", "level",
                            "levels", "frequency", "wavelength"});
  };
  return variable.shape.size() == 1 && variable.dimensions[0].path.empty() &&
         lengths.contains({group_of(variable), variable.shape[0]}) &&
         std::ranges::any_of(words_in_name(variable.name()), is_axis_word);
}

struct Mention {
  Role role = Role::coordinate;
  std::vector<std::string> names = {};
};

// The variables that an attribute ties to the grid.
Mention mention_in(const Attribute& attribute) {
  constexpr std::string_view kIndices = "_indices";  // NeXus: AXISNAME_indices.
  const std::string& name = attribute.name;
  if (name.ends_with(kIndices))
    return {Role::coordinate, {name.substr(0, name.size() - kIndices.size())}};
  std::string text = attribute.text;
  // In these a word before a colon is a variable too, and elsewhere it is the name of a term.
  if (is_one_of(name, {"axes", "coordinate_interpolation", "grid_mapping"})) {
    std::ranges::replace_if(
        text, [](char c) { return c == ':' || c == '[' || c == ']'; }, ' ');
    return {Role::coordinate, words_of(text)};
  }
  if (is_one_of(name, {"bounds", "climatology", "edges", "bounds_tie_points"}))
    return {Role::bounds, words_of(text)};
  const bool measures = name == "cell_measures";
  if (!measures && !name.ends_with("coordinates") &&
      !is_one_of(name, {"formula_terms", "interpolation_parameters", "_CoordinateAxes"}))
    return {};
  Mention mention{measures ? Role::measure : Role::coordinate, words_of(text)};
  for (std::string& word : mention.names) word.erase(0, word.find(':') + 1);
  return mention;
}

// A path is followed from the referrer's group. A bare name means the variable of the nearest
// group, from that one up to the root.
std::optional<std::size_t> find_near(const std::map<std::string, std::size_t>& numbers,
                                     std::string group, const std::string& name) {
  for (;;) {
    group.resize(group.rfind('/') + 1);
    const std::filesystem::path path = std::filesystem::path("/" + group) / name;
    const auto found = numbers.find(path.lexically_normal().string().substr(1));
    if (found != numbers.end()) return found->second;
    if (group.empty()) return {};
    group.pop_back();
  }
}

}  // namespace

std::vector<Role> roles_of(const Reader& file) {
  std::set<std::pair<std::string, std::size_t>> lengths;
  for (const Variable& variable : file.variables) {
    if (variable.shape.size() < 2) continue;
    for (const std::size_t length : variable.shape) lengths.emplace(group_of(variable), length);
  }
  std::vector<Role> roles;
  std::map<std::string, std::size_t> numbers;
  for (const Variable& variable : file.variables) {
    numbers[variable.path] = roles.size();
    for (const std::string& alias : variable.aliases) numbers[alias] = roles.size();
    const Role role = own_role(variable);
    roles.push_back(role == Role::data && looks_like_axis(variable, lengths) ? Role::coordinate
                                                                             : role);
  }
  const auto follow = [&](const std::string& referrer, std::span<const Attribute> attributes) {
    for (const Attribute& attribute : attributes) {
      const Mention mention = mention_in(attribute);
      for (const std::string& name : mention.names) {
        const std::optional<std::size_t> named = find_near(numbers, referrer, name);
        if (named && roles[*named] != Role::other) roles[*named] = mention.role;
      }
    }
  };
  for (const Group& group : file.groups) follow(group.path, group.attributes);
  for (const Variable& variable : file.variables) follow(variable.path, variable.attributes);
  return roles;
}

}  // namespace thb::netcdf
