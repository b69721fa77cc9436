// What attributes say about a variable's numbers: the NetCDF User's Guide, CF, and their kin.
#pragma once

#include "bindings/hdf5/chunk.hpp"
#include "io/netcdf/file.hpp"

namespace thb::netcdf {

/// The attributes in which compress records its bounds, in physical units.
inline constexpr const char* kMaxErrorAttribute = "thb_max_error";
inline constexpr const char* kPointwiseErrorAttribute = "thb_pointwise_error";

/// Of an attribute that is one number, or the text of one.
std::optional<double> number_attribute(const Variable& variable, std::string_view name);

struct Meaning {
  Dtype dtype = Dtype::f32;    ///< Of the stored numbers, unsigned if _Unsigned says so.
  hdf5::Missing missing = {};  ///< Among the stored numbers.
  std::size_t declared = 0;    ///< The first so many missing values are named by attributes.
  double unwritten = 0;        ///< What a sample holds until it is written.
  bool packed = false;         ///< A sample is then offset + scale × the stored number,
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

enum class Role {
  data,
  coordinate,  ///< Also times, positions and whatever else says where data lies.
  bounds,
  flags,
  integers,  ///< Not packed, so they count or label something.
  other,     ///< Not numbers.
};

std::vector<Role> roles_of(std::span<const Variable> variables);

}  // namespace thb::netcdf
