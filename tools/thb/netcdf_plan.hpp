// What compress does to each variable of a NetCDF or HDF5 file.
#pragma once

#include "io/netcdf/chunks.hpp"
#include "netcdf_input.hpp"

namespace thb::cli {

struct VariablePlan {
  netcdf::Meaning meaning = {};  ///< All that any reader masks counts as missing here.
  bool coded = false;            ///< By the thb filter.
  netcdf::Shape chunk = {};      ///< If it is coded, or --chunks names one of its dimensions.
  Target target = Target::lossless;
  double value = 0;            ///< As it was asked for, so in physical units.
  std::string why_exact = {};  ///< Empty unless a target was given that does not apply.
  Interval range = {};         ///< Of the stored numbers that are not missing, if it is needed.
  double spread = 0;           ///< The width of their middle 98%.
  bool keeps_ends = false;     ///< Of the range, because an attribute states them.
  /// Stored numbers that are far more frequent than their neighbours in the whole variable. The
  /// codec sees one chunk, where they may be rare.
  std::vector<double> shared = {};

  bool needs_range() const {
    return keeps_ends || target == Target::rel_error || target == Target::psnr ||
           (target == Target::max_error && meaning.packed);
  }

  /// In physical units, for max_error and rel_error.
  double max_error() const;

  /// Whether `bound`, in physical units, is large only because a few samples widen the range.
  bool is_inflated(double bound) const;

  /// For any chunk whose numbers that are not missing lie in `chunk_range`, which only PSNR and
  /// `keeps_ends` need.
  CompressOptions settings(const Options& options, Interval chunk_range = {NAN, NAN}) const;
};

/// Without their ranges.
std::vector<VariablePlan> plan_variables(const NetcdfInput& file, const Options& options);

/// Of the samples that are finite and not missing.
Interval range_of(const Array& samples, const hdf5::Missing& missing);

/// Whether the plan is not whole until `survey` has seen the samples.
bool needs_survey(const netcdf::Variable& variable, const VariablePlan& plan);

/// Reads the variable to set the plan's shared values and, if it needs them, its range and spread.
/// `advance` gets the size of each piece. Returns the fill values that it found though nothing
/// declares them, which now count as missing.
std::vector<double> survey(const NetcdfInput& file, std::size_t index, VariablePlan& plan,
                           const std::function<void(std::size_t)>& advance);

netcdf::Storage storage_for(const netcdf::Variable& variable, const VariablePlan& plan,
                            const Options& options);

/// For decompress: without any filter that needs a plugin.
netcdf::Storage plain_storage(const netcdf::Variable& variable);

}  // namespace thb::cli
