// What HDF5 says of a dataset's type and filters, in thb's terms.
#pragma once

#include <thb/thb.hpp>

#include "bindings/hdf5/host.hpp"

namespace thb::hdf5 {

/// Throws if a call to HDF5 has failed.
int checked(int result);

/// Empty unless the type is an ordinary integer or an IEEE float, in either byte order.
std::optional<Dtype> sample_type(const Host& host, Id type);

/// The unsigned integer type of the same size. Other types stay.
Dtype unsigned_type(Dtype dtype);

/// The same the other way.
Dtype signed_type(Dtype dtype);

inline constexpr std::size_t kChecksumBytes = 4;

/// Does what HDF5's Fletcher-32 filter does, which HDF5 does not export.
void append_checksum(Bytes& chunk);

/// One filter of a dataset's pipeline.
struct FilterUse {
  int id = 0;
  unsigned flags = 0;
  std::vector<unsigned> words = {};
};

/// In the order of writing. `settings` is the dataset's creation property list.
std::vector<FilterUse> pipeline_of(const Host& host, Id settings);

}  // namespace thb::hdf5
