// What the commands do with NetCDF and HDF5 files. Every error from here names its file.
#pragma once

#include "io/slabs.hpp"
#include "report.hpp"

namespace thb::cli {

/// Whether `path` is a NetCDF or HDF5 file. A pipe is not looked into.
bool is_netcdf(const std::string& path);

bool is_pipe(const std::string& path);

/// Whether `path` is such a file, or a pipe with --variable.
bool reads_as_netcdf(const std::string& path, const Options& options);

/// Whether a lower-case ending is that of a NetCDF or HDF5 file.
bool names_netcdf(std::string_view ending);

/// Whether a command from `input` to `output` is asked to write a whole NetCDF or HDF5 file.
bool writes_netcdf(const Options& options, const std::string& input, const std::string& output);

/// `inputs` must not be replaced.
Summary compress_netcdf(const Options& options, const std::string& input, const std::string& output,
                        std::span<const std::string> inputs);

Summary decompress_netcdf(const Options& options, const std::string& input,
                          const std::string& output);

/// Writes a .thb file as a NetCDF variable.
Summary restore_netcdf(const Options& options, const std::string& input, const std::string& output);

void print_netcdf_info(const Options& options, const std::string& path);

void print_netcdf_comparison(const Options& options, const std::string& a, const std::string& b);

/// The variable that --variable names, or else the file's only one that holds data. Packed samples
/// are unpacked.
io::Slabs open_variable(const std::string& path, const Options& options);

}  // namespace thb::cli
