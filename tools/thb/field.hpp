// A .thb file or a NetCDF variable as a function, for eval, integrate, plot and regions.
#pragma once

#include <thb/field.hpp>

#include "commands.hpp"
#include "files.hpp"
#include "io/axes/known_coordinates.hpp"

namespace thb::cli {

inline constexpr std::string_view kAxisLetters = "xyzw";

struct Field : thb::Field {
  std::shared_ptr<const ThbInput> source = {};  ///< Null for a NetCDF variable.
  io::Dataset head = {};                        ///< It has no samples.

  /// It may name the channels, and the coordinates of a fit.
  const io::Table& table() const { return head.metadata.table; }
};

Field open_field(const std::string& path, const Options& options);
Field open_thb_field(const std::shared_ptr<const ThbInput>& source, const Options& options);

/// Gives an axis only its indices, or with `physical` requires its positions.
void choose_units(Field& field, std::size_t axis, bool physical);

/// What a .thb file stores for `metadata`, with the coordinates that it implies in the form that
/// the libraries read. The array need not have its samples, and has no shape for a fit of points.
Bytes pack_with_coordinates(const io::Metadata& metadata, const Array& array);

}  // namespace thb::cli
