#include "io/module.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "io/formats.hpp"

namespace thb::io {

void* module_symbol(const char* module, const char* symbol) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  const fs::path program = fs::read_symlink("/proc/self/exe", ignored).parent_path();
  const std::string name = std::string("libthb_") + module + ".so";
  fs::path path = program / THB_INSTALLED_MODULES / name;
  for (const fs::path& built : {program / "lib/io" / name, program / "lib/io" / module / name}) {
    if (fs::exists(built, ignored)) path = built;
  }
  void* handle = dlopen(path.lexically_normal().c_str(), RTLD_LAZY);
  void* entry = handle != nullptr ? dlsym(handle, symbol) : nullptr;
  if (entry != nullptr) return entry;
  const std::string reason = dlerror();
  // The loader does not set errno, and has these words for an address space that is full.
  if (reason.find("map segment") != std::string::npos ||
      reason.find("map zero-fill") != std::string::npos)
    throw std::bad_alloc();
  refuse(std::string("cannot load the ") + module + " module: " + reason);
}

}  // namespace thb::io
