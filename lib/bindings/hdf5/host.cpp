#include "bindings/hdf5/host.hpp"

#include <dlfcn.h>
#include <thb/thb.hpp>

#include <cstdlib>

namespace thb::hdf5 {

Host::Host(const void* address) noexcept {
  Dl_info place = {};
  if (dladdr(address, &place) != 0) library_ = dlopen(place.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
}

Host::~Host() {
  if (library_ != nullptr) dlclose(library_);
}

void* Host::look_up(const char* name) const noexcept {
  // Without a library, HDF5 is part of the program itself.
  void* found = library_ != nullptr ? dlsym(library_, name) : nullptr;
  return found != nullptr ? found : dlsym(RTLD_DEFAULT, name);
}

void* Host::find(const char* name) const {
  void* found = look_up(name);
  if (found == nullptr) throw Error(Status::bad_data, std::string("HDF5 does not export ") + name);
  return found;
}

// HDF5's own allocator differs from malloc only in its debugging builds.
void* Host::allocate(std::size_t size) const {
  return exports("H5allocate_memory") ? call<void*>("H5allocate_memory", size, false)
                                      : std::malloc(size);
}

void Host::release(void* memory) const {
  if (!exports("H5allocate_memory")) return std::free(memory);
  call("H5free_memory", memory);
}

void Host::report(const char* cause) const noexcept {
  using Push = int (*)(Id, const char*, const char*, unsigned, Id, Id, Id, const char*, ...);
  try {
    const auto id = [this](const char* name) { return *static_cast<const Id*>(find(name)); };
    reinterpret_cast<Push>(find("H5Epush2"))(0, "thb", "filter", 0, id("H5E_ERR_CLS_g"),
                                             id("H5E_PLINE_g"), id("H5E_CANTFILTER_g"),
                                             "thb filter: %s", cause);
  } catch (const std::exception&) {
    return;  // HDF5 still says that the filter failed.
  }
}

}  // namespace thb::hdf5
