// Bounds that differ between the columns of a table, or between channels.
#pragma once

#include <thb/file.hpp>

#include "commands.hpp"
#include "json.hpp"

namespace thb::cli {

/// Tells the options' scopes which of the names on the command line `dataset` has.
void find_names(const Options& options, const io::Dataset& dataset);

/// Sets the target of `settings`, with a bound for each column or channel where they differ. For
/// numbers from text it also records in `dataset` how they are rounded. `slabs` has the samples if
/// `dataset` does not, or for a stream no way to read them. `path` is for notes.
void plan_bounds(const Options& options, const std::string& path, io::Dataset& dataset,
                 const ArraySource* slabs, CompressOptions& settings);

/// For a fit, which has one bound for all channels: takes positions out of a table's array.
void keep_positions_as_text(const Options& options, io::Dataset& dataset);

/// Makes `info` tell of a table's numbers as they are printed, and not as the codec returns them.
void allow_for_rounding(Info& info, const io::Table& table);

/// The largest difference in each column of two arrays of one shape, without missing values.
std::vector<double> errors_by_column(const Array& a, const Array& b, std::optional<double> nodata);

/// Figures for the measured columns of a table. There are none if it has only one, or is a grid.
class ColumnFigures {
 public:
  ColumnFigures() = default;
  ColumnFigures(const io::Table& table, std::span<const std::size_t> shape, bool channels);

  bool empty() const { return names_.empty(); }

  /// Adds a figure for each column, under a JSON key.
  void add(const std::string& key, std::vector<double> figures);

  /// A list with an object for each column: its name and its figures.
  Json json() const;

  /// The figures that were added last, as in "rain=0.4, wind=2".
  std::string text() const;

 private:
  std::vector<std::string> names_;
  std::vector<std::pair<std::string, std::vector<double>>> figures_;
};

/// The absolute bound of each column, or nothing if the file records none.
std::vector<double> column_bounds(const io::Table& table);

}  // namespace thb::cli
