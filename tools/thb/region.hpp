// --region in a file's own coordinates.
#pragma once

#include "field.hpp"

namespace thb::cli {

/// The number of the axis that an option names.
std::size_t axis_named(const Field& field, const std::string& option, const std::string& name);

/// A number or a date.
double position_in(const Axis& axis, const std::string& text);

/// The positions of each axis, x first. An open end is infinite.
std::vector<Interval> box_of(const Field& field, std::span<const Stretch> region);

/// A part of an array, or that on another grid. The lists have an item for each of its axes.
struct Cutout {
  io::Dataset dataset = {};
  std::vector<io::AxisMap> maps = {};
  std::vector<std::vector<double>> positions = {};  ///< Empty where there is no coordinate.
};

/// The samples within the options' `box`, or with --shape an even grid from end to end of it.
Cutout cut_field(Field field, const Options& options, const std::string& input);
io::Dataset read_in_coordinates(const Options& options, const std::string& input);

}  // namespace thb::cli
