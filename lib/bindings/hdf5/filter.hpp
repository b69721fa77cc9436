// The HDF5 filter.
#pragma once

#include <string>

#include "bindings/hdf5/host.hpp"

namespace thb::hdf5 {

/// What H5Zregister takes.
const FilterClass& filter_class();

/// Why the filter last failed on a chunk in this thread, once. From release 1.14.5 on, HDF5 drops
/// what a filter adds to its error stack.
std::string take_filter_failure();

/// How many threads the filter takes for calls from this thread. It is 1 unless set, since programs
/// that use HDF5 often fork or run a process on each core.
void set_filter_threads(int threads);

}  // namespace thb::hdf5
