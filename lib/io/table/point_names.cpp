#include "io/table/point_names.hpp"

#include <algorithm>
#include <array>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

constexpr std::array<const char*, 3> kNames = {"x", "y", "z"};
constexpr std::size_t kMostListed = 12;

// "X", "# x" and "x (m)" all name x.
std::string plain_name(std::string_view cell) {
  cell = bare(cell);
  cell.remove_prefix(std::min(cell.find_first_not_of("#/"), cell.size()));
  return lower_case(bare(cell.substr(0, cell.find_first_of("(["))));
}

bool is_time(const Sheet& sheet, std::size_t column) {
  return names_a_time(sheet.table.columns[column].name) ||
         is_timestamp(bare(sheet.cell(0, column)));
}

std::string spaced(std::string_view text) {
  return std::string(1, ' ').append(text).append(1, ' ');
}

// The words of a name, with a space at each end of each.
std::string spaced_words(const Sheet& sheet, std::size_t column) {
  std::string name = spaced(plain_name(sheet.table.columns[column].name));
  std::ranges::replace_if(
      name, [](char c) { return c == '_' || c == '.' || c == '-'; }, ' ');
  return name;
}

std::optional<std::size_t> find_column(const Sheet& sheet, const std::string& name) {
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    if (name_or_number(sheet, column) == name) return column;
  }
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    const std::string own = plain_name(name_or_number(sheet, column));
    if (!own.empty() && own == plain_name(name)) return column;
  }
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    if (std::to_string(column + 1) == name) return column;
  }
  return {};
}

// The column with the shortest name that has this word, so "lat" comes before "lat_error".
std::optional<std::size_t> find_word(const Sheet& sheet, const std::string& word,
                                     const Columns& others) {
  std::optional<std::size_t> found;
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    const std::string words = spaced_words(sheet, column);
    if (words.find(spaced(word)) == words.npos || std::ranges::count(others, column) > 0) continue;
    if (!found || words.size() < spaced_words(sheet, *found).size()) found = column;
  }
  return found;
}

}  // namespace

std::string name_or_number(const Sheet& sheet, std::size_t column) {
  const std::string name = cell_text(sheet.table.columns[column].name);
  return name.empty() ? std::to_string(column + 1) : name;
}

Columns find_columns(const Sheet& sheet, const std::vector<std::string>& names) {
  Columns columns;
  for (const std::string& name : names) {
    const std::optional<std::size_t> column = find_column(sheet, name);
    if (!column || std::ranges::count(columns, *column) > 0) return {};
    columns.push_back(*column);
  }
  return columns;
}

Columns require_columns(const Sheet& sheet, const std::vector<std::string>& names) {
  Columns columns;
  for (const std::string& name : names) {
    const std::optional<std::size_t> column = find_column(sheet, name);
    if (!column) {
      std::string known;
      for (std::size_t i = 0; i < std::min(sheet.columns(), kMostListed); ++i) {
        known.append(i > 0 ? ", " : "").append(io::quoted(name_or_number(sheet, i)));
      }
      refuse("there is no column " + io::quoted(name) + "; the file has " + known +
             (sheet.columns() > kMostListed ? " and more" : ""));
    }
    if (std::ranges::count(columns, *column) > 0) refuse(sheet.label(*column) + " is chosen twice");
    columns.push_back(*column);
  }
  return columns;
}

Columns plain_axes(const Sheet& sheet, const Columns& others) {
  std::array<std::optional<std::size_t>, 3> found;
  std::optional<std::size_t> time;
  for (std::size_t column = 0; column < sheet.columns(); ++column) {
    if (std::ranges::count(others, column) > 0) continue;
    const std::string& name = sheet.table.columns[column].name;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (plain_name(name) != kNames[axis]) continue;
      if (found[axis]) refuse(std::string("the header names two columns ") + kNames[axis]);
      found[axis] = column;
    }
    if (!time && is_time(sheet, column)) time = column;
  }
  if (!found[0]) return time ? Columns{*time} : Columns{};
  if (found[2] && !found[1] && others.empty()) {
    refuse("the header names a column z, but no column y; choose with --coordinates and --values");
  }
  Columns axes;
  for (std::size_t axis = 0; axis < 3 && found[axis]; ++axis) axes.push_back(*found[axis]);
  return axes;
}

bool are_plain_axes(const Sheet& sheet, const Columns& axes) {
  if (axes.size() == 1 && is_time(sheet, axes[0])) return true;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    if (plain_name(sheet.table.columns[axes[a]].name) != kNames.at(a)) return false;
  }
  return true;
}

Columns map_axes(const Sheet& sheet, const Columns& others) {
  constexpr std::array<std::array<const char*, 2>, 13> kPairs = {
      {{"easting", "northing"},
       {"eastings", "northings"},
       {"longitude", "latitude"},
       {"lon", "lat"},
       {"long", "lat"},
       {"lng", "lat"},
       {"decimallongitude", "decimallatitude"},
       {"rechtswert", "hochwert"},
       {"east", "north"},
       {"xcoord", "ycoord"},
       {"xutm", "yutm"},
       {"x", "y"},
       {"e", "n"}}};
  for (const auto& [across, up] : kPairs) {
    const std::optional<std::size_t> x = find_word(sheet, across, others);
    const std::optional<std::size_t> y = find_word(sheet, up, others);
    if (x && y && x != y) return {*x, *y};
  }
  return {};
}

bool names_a_label(const Sheet& sheet, std::size_t column) {
  constexpr std::array<std::string_view, 14> kLabels = {
      " fid ", " objectid ", " index ", " no ",   " nr ",   " number ", " point ",
      " pt ",  " station ",  " site ",  " name ", " code ", " line ",   " row "};
  const std::string words = spaced_words(sheet, column);
  return words.ends_with(" id ") || std::ranges::count(kLabels, words) > 0;
}

}  // namespace thb::io
