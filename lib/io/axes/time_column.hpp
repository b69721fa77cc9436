// The time column of a table, as the axis of its rows.
#pragma once

#include "io/axes/known_coordinates.hpp"
#include "io/dataset.hpp"

namespace thb::io {

struct TimeColumn {
  std::size_t place = 0;  ///< Among the table's columns.
  Coordinate coordinate;
};

/// The first text column that holds dates, or numbers under the name of a time or at the start.
std::optional<TimeColumn> time_column(const Table& table, std::size_t rows);

/// Around `follow`, which adapts the metadata of a table of `rows` that has been resampled: gives
/// its time column the new times.
void follow_with_time(Dataset& dataset, std::size_t rows,
                      const std::function<std::vector<double>(const Axis&)>& new_times,
                      const std::function<void()>& follow);

/// As follow_region, but a table that was resampled gets the times of its new rows.
void follow_with_time(Dataset& dataset, std::span<const std::size_t> whole,
                      std::span<const Range> region);

}  // namespace thb::io
