// A variable without its samples, and the variables that describe it, in a .thb file's metadata.
// docs/format-metadata.md specifies the stored form.
#pragma once

#include "io/netcdf/file.hpp"

namespace thb::netcdf {

/// A variable whose `samples` are empty stays without them.
Bytes pack_surroundings(const Contents& contents);

Contents unpack_surroundings(ByteSpan bytes, std::uint64_t max_bytes);

/// The stored numbers of an attribute, and an attribute that has such.
Array numbers_in(const Attribute& attribute);
Attribute attribute_of(std::string name, Dtype dtype, std::vector<double> numbers);

/// The nearest numbers of the type. NaN and infinities stay in a float.
Array array_of(Dtype dtype, std::span<const double> numbers);

}  // namespace thb::netcdf
