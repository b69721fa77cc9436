// Point files: tables with columns of coordinates, and perhaps columns of values.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

/// Columns, each by its name or by its number from 1.
struct PointColumns {
  std::vector<std::string> coordinates = {};  ///< x first.
  std::vector<std::string> values = {};
  std::vector<std::string> weights = {};  ///< One at most.
};

struct Points {
  int dimensions = 0;
  std::vector<double> coordinates = {};  ///< [n][dimensions], x first; all finite.
  std::vector<double> values = {};       ///< [n][columns.values.size()]; NaN where missing.
  PointColumns columns = {};             ///< Unquoted. One without a name has its number.
  std::vector<std::size_t> lines = {};   ///< Where each point stands in the file.
  std::vector<std::string> notes = {};   ///< What the user should know about how it was read.
  std::vector<bool> dates = {};          ///< Which coordinates were dates.
  std::vector<double> weights = {};      ///< One for each point, if a column was chosen.
};

/// Points with values, to fit. Dates become seconds since 1970. Columns that are not
/// `chosen` are worked out; docs/tables.md gives the rules. Those of an earlier fit, `fitted`, come
/// before the rules if the file has them all.
Points parse_scattered(Bytes file, const TableOptions& options = {}, PointColumns chosen = {},
                       const PointColumns& fitted = {});

/// Only the first `dimensions` coordinates, to evaluate at. They are named x, y and z in the
/// result, unless they were found by other names.
Points parse_positions(Bytes file, int dimensions, const TableOptions& options = {},
                       const PointColumns& fitted = {});

struct GridNames {
  /// For each axis, x first: the names of its own coordinate.
  std::vector<std::vector<std::string>> axes = {};
  bool strict = true;       ///< Otherwise the usual names of times and maps do for any axis.
  std::string remark = {};  ///< For the message that a name is missing.
};

/// Points on a grid. A coordinate that was not found by one of its names is called x, y, z or w.
Points parse_grid_positions(Bytes file, const GridNames& names, const TableOptions& options = {});

/// The metadata that keeps the columns of a fit, and the reverse.
Table table_of(const PointColumns& columns);
PointColumns columns_of(const Table& table);

}  // namespace thb::io
