// What the header of a point file says about its columns.
#pragma once

#include "io/table/sheet.hpp"

namespace thb::io {

using Columns = std::vector<std::size_t>;

/// A column's name without its quotes, or else its number from 1.
std::string name_or_number(const Sheet& sheet, std::size_t column);

/// The columns with these names or numbers; none unless the sheet has them all. A name may differ
/// in case and in its unit, if no other fits better.
Columns find_columns(const Sheet& sheet, const std::vector<std::string>& names);

/// The same, but it refuses a name that is missing or is given twice.
Columns require_columns(const Sheet& sheet, const std::vector<std::string>& names);

/// x, y and z as far as the header names them, or without x a time. Never one of `others`.
Columns plain_axes(const Sheet& sheet, const Columns& others);
bool are_plain_axes(const Sheet& sheet, const Columns& axes);

/// Such as longitude and latitude, or easting and northing; or none.
Columns map_axes(const Sheet& sheet, const Columns& others);

/// Whether a column only numbers or labels the points, as "id" and "station" do.
bool names_a_label(const Sheet& sheet, std::size_t column);

}  // namespace thb::io
