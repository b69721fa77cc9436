// Finds the few values that samples take: the rungs of an even ladder, or any that fit a table.
#pragma once

#include "encode/census.hpp"

namespace thb::codec {

/// Each of these takes one channel and a whole map that has the range of its ordinary samples.

/// The largest whole number that divides every difference of two ordinary integers.
double common_divisor(const Volume& samples, Holes holes, const ValueStatistics& statistics,
                      const ValueMap& map);

/// Gives `map` the offset and the unit of a ladder on which the drawn floats lie, if there is one
/// with a unit of at least `least_unit`. Returns how far rounding may have taken them from it.
std::optional<double> find_ladder(const Survey& range, const ValueStatistics& statistics,
                                  double least_unit, ValueMap& map);

/// Notes the sample on each rung of a ladder of floats, unless the formula gives them all.
/// Fails if there are too many.
bool find_codebook(const Volume& samples, Holes holes, const Survey& range, ValueMap& map);

/// Whether the drawn values leave most rungs beside them empty.
bool is_sparse(const ValueStatistics& statistics, const ValueMap& map);

/// Makes the mapping a table, if its values are few and mostly far more than `unit` apart.
/// A unit of 0 stands for the spacing of floats.
bool find_table(const Volume& samples, const Survey& range, double unit, Mapping& mapping);

/// The low bits that are zero in every float, as a precise map counts them.
int zero_bits_of(const Survey& range, Dtype dtype);

}  // namespace thb::codec
