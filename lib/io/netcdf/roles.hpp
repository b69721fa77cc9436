// Which variables hold data, and which say where it lies: CF, NeXus, NWB and customary names.
#pragma once

#include "io/netcdf/file.hpp"

namespace thb::netcdf {

enum class Role {
  data,
  coordinate,  ///< Also times, positions and whatever else says where data lies.
  bounds,
  measure,  ///< The areas or volumes of cells.
  flags,
  integers,  ///< Not packed, so they count or label something.
  other,     ///< Not numbers.
};

std::vector<Role> roles_of(const Reader& file);

}  // namespace thb::netcdf
