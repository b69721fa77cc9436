// The two functions by which HDF5 recognises a plugin.
#include "bindings/hdf5/filter.hpp"

extern "C" {

int H5PLget_plugin_type() {
  return 0;  // H5PL_TYPE_FILTER
}

const void* H5PLget_plugin_info() {
  return &thb::hdf5::filter_class();
}
}
