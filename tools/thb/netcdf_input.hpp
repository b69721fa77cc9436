// NetCDF and HDF5 files as inputs of the commands.
#pragma once

#include "commands.hpp"
#include "io/netcdf/conventions.hpp"
#include "json.hpp"

namespace thb::cli {

/// An open file. Errors from it and its reader name the cause, and not the file.
class NetcdfInput {
 public:
  /// A pipe is first copied to a temporary file, since the libraries need to seek.
  NetcdfInput(const std::string& path, const Options& options);

  netcdf::Reader& reader() const { return *reader_; }
  const std::vector<netcdf::Variable>& variables() const { return reader_->variables; }
  std::uint64_t size() const { return size_; }

  /// By its path, by a link to it, or by its name alone if no other variable has that.
  std::size_t find(const std::string& name) const;

  /// Whether `find` would find one or several.
  bool has_variable(const std::string& name) const { return !matches(name).empty(); }

  /// Whether --chunks may name it.
  bool has_dimension(const std::string& name) const;

  /// Refuses a variable that cannot be read, or that is larger than --max-bytes.
  void require_readable(std::size_t variable) const;

  /// The stored numbers of a region, in the type that `meaning` gives them.
  Array read(std::size_t variable, const netcdf::Meaning& meaning,
             const netcdf::Region& region) const;

 private:
  std::vector<std::size_t> matches(const std::string& name) const;

  io::Descriptor descriptor_;
  std::uint64_t size_ = 0;
  std::uint64_t max_bytes_;
  std::unique_ptr<netcdf::Reader> reader_;
};

/// Whether `name` is the path of the dimension, its last part, or the number of the axis from 0.
bool names_axis(const std::string& name, const netcdf::Variable& variable, std::size_t axis);

/// Whether two files have the same variables with the same samples.
bool have_same_samples(const NetcdfInput& a, const NetcdfInput& b);

/// Throws if `output` is a NetCDF or HDF5 file with data that thb did not compress, unless the new
/// one is `plain` and has the same samples. Those are the ones of `input`.
void refuse_to_replace_data(const NetcdfInput& input, bool plain, const Options& options,
                            const std::string& output);

/// Where the samples of a variable lie. `shape` is the one in which it is read, without channels.
Coordinates coordinates_of(const NetcdfInput& file, std::size_t variable,
                           std::span<const std::size_t> shape);

/// Puts those into the metadata, with its attributes and the variables that describe it.
void keep_surroundings(const NetcdfInput& file, std::size_t variable, bool channels,
                       io::Dataset& dataset);

/// For when --variable is not given. If there are several, the error lists them.
std::size_t only_data_variable(const NetcdfInput& file);

/// Such as "f32 12x90x180" or "text 20".
std::string describe(const netcdf::Variable& variable);

std::uint64_t raw_bytes(const netcdf::Variable& variable);

/// Its name, type, shape and sizes.
Json variable_json(const netcdf::Variable& variable);

/// Rows of cells as lines, each column as wide as its widest cell. `alignment` has 'l' or 'r' for
/// each column.
std::vector<std::string> aligned(std::span<const std::vector<std::string>> rows,
                                 std::string_view alignment);

}  // namespace thb::cli
