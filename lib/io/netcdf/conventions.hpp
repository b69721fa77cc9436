// What attributes say about a variable's numbers: the NetCDF User's Guide, CF, and their kin.
#pragma once

#include "bindings/hdf5/chunk.hpp"
#include "io/netcdf/file.hpp"

namespace thb::netcdf {

/// The attributes in which compress records its bounds, in physical units.
inline constexpr const char* kMaxErrorAttribute = "thb_max_error";
inline constexpr const char* kPointwiseErrorAttribute = "thb_pointwise_error";

const Attribute* find_attribute(const Variable& variable, std::string_view name);

/// Between spaces and commas.
std::vector<std::string> words_of(std::string text);

/// In lower case, and whatever the case of its name: HDF-EOS capitalises those.
std::string text_attribute(const Variable& variable, std::string_view name);

/// Of an attribute that is one number, or the text of one.
std::optional<double> number_attribute(const Variable& variable, std::string_view name);

struct Meaning {
  Dtype dtype = Dtype::f32;    ///< Of the stored numbers, with the sign that _Unsigned gives them.
  hdf5::Missing missing = {};  ///< Among the stored numbers.
  std::size_t declared = 0;    ///< The first so many missing values are named by attributes.
  /// With what only some readers mask. A copy that keeps this looks the same to all of them.
  hdf5::Missing guarded = {};
  double unwritten = 0;  ///< What a sample holds until it is written.
  bool packed = false;   ///< A sample is then offset + scale × the stored number,
  double scale = 1;
  double offset = 0;
  Dtype unpacked = Dtype::f64;  ///< in this type.

  template <class Real>
  Real physical(Real stored) const {
    return packed ? offset + scale * stored : stored;
  }

  /// The bound on stored numbers in `range` that keeps samples within `error`, even when readers
  /// round them to the unpacked type.
  double stored_bound(double error, Interval range) const;
};

/// Of a variable that has a dtype.
Meaning meaning_of(const Variable& variable);

/// Whether an attribute gives the lowest or the highest sample, as actual_range does.
bool states_its_range(const Variable& variable);

/// The attributes that say to how many digits the samples are right.
std::vector<std::string> precision_attributes(const Variable& variable);

}  // namespace thb::netcdf
