#include "io/module.hpp"

#include <dlfcn.h>
#include <sys/mman.h>

#include <filesystem>

#include "io/formats.hpp"

namespace thb::io {
namespace {

// The loader says why it failed only in words, so the kernel is asked. The largest module,
// NetCDF's, maps about half of this with its libraries.
bool has_room_for_a_module() {
  constexpr std::size_t kRoom = std::size_t{128} << 20;
  void* room = mmap(nullptr, kRoom, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return room != MAP_FAILED && munmap(room, kRoom) == 0;
}

}  // namespace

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
  const std::string failure = std::string("cannot load the ") + module + " module: " + dlerror();
  if (has_room_for_a_module()) refuse(failure);
  throw Error(Status::limit_exceeded, "there is not enough memory; " + failure);
}

}  // namespace thb::io
