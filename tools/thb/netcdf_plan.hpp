// What compress does to each variable of a NetCDF or HDF5 file.
#pragma once

#include "netcdf_input.hpp"

namespace thb::cli {

struct VariablePlan {
  netcdf::Meaning meaning = {};
  bool coded = false;  ///< By the thb filter.
  Target target = Target::lossless;
  double value = 0;            ///< As it was asked for, so in physical units.
  std::string why_exact = {};  ///< Empty unless a target was given that does not apply.
  Interval range = {};         ///< Of the stored numbers that are not missing, if it is needed.

  bool needs_range() const {
    return target == Target::rel_error || target == Target::psnr ||
           (target == Target::max_error && meaning.packed);
  }

  /// In physical units, for max_error and rel_error.
  double max_error() const;

  /// For any chunk whose numbers that are not missing lie in `chunk_range`, which only PSNR needs.
  CompressOptions settings(const Options& options, Interval chunk_range = {}) const;
};

/// Without their ranges.
std::vector<VariablePlan> plan_variables(const NetcdfInput& file, const Options& options);

/// Grows `range` to hold the samples that are finite and not missing.
void extend_range(Interval& range, const Array& samples, const hdf5::Missing& missing);

/// Reads the variable to set the plan's range. `advance` gets the size of each piece. Returns the
/// fill values that it found though nothing declares them, which now count as missing.
std::vector<double> measure_range(const NetcdfInput& file, std::size_t variable, VariablePlan& plan,
                                  const std::function<void(std::size_t)>& advance);

netcdf::Storage storage_for(const netcdf::Variable& variable, const VariablePlan& plan,
                            const Options& options);

/// Without any filter that needs a plugin.
netcdf::Storage plain_storage(const netcdf::Variable& variable, bool deflated);

}  // namespace thb::cli
