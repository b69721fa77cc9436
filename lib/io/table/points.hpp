// Point files: tables whose header names the columns x, y and z.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

struct Points {
  int dimensions = 0;
  std::vector<double> coordinates = {};  ///< [n][dimensions], x first; all finite.
  std::vector<double> values = {};       ///< [n][names.size()]; NaN where missing.
  std::vector<std::string> names = {};   ///< Of the value columns, unquoted.
  std::vector<std::size_t> lines = {};   ///< Where each point stands in the file.
  std::vector<std::string> notes = {};   ///< What the user should know about how it was read.
};

/// Points with values, to fit. Without a column x, a time column takes its place; ISO 8601 dates
/// become seconds since 1970. If there are only coordinates, the last one is the value.
Points parse_scattered(Bytes file, const TableOptions& options = {});

/// Only the first `dimensions` coordinates, to evaluate at. A file of just those needs no header.
Points parse_positions(Bytes file, int dimensions, const TableOptions& options = {});

}  // namespace thb::io
