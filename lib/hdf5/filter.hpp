// The HDF5 filter.
#pragma once

#include "hdf5/host.hpp"

namespace thb::hdf5 {

/// What H5Zregister takes.
const FilterClass& filter_class();

/// How many threads the filter takes for calls from this thread. It is 1 unless set, since programs
/// that use HDF5 often fork or run a process on each core.
void set_filter_threads(int threads);

}  // namespace thb::hdf5
