#include "project/openblas.hpp"

#include <dlfcn.h>
#include <sched.h>

#include <stdexcept>
#include <string>

#include "base/address_space.hpp"
#include "project/openblas_dir.h"

namespace thb::project {
namespace {

constexpr const char* kLibrary = "libopenblas.so.0";
constexpr std::size_t kRoomForLibrary = 48 * kMebibyte;
constexpr std::size_t kRoomForBuffer = 128 * kMebibyte;
// For the kernels that call malloc unchecked, and for what other threads take meanwhile.
constexpr std::size_t kSpareRoom = 8 * kMebibyte;

void require_room(std::size_t bytes) {
  if (!has_room_for(bytes + kSpareRoom)) throw std::bad_alloc();
}

void* open_library() {
  // The search path goes first, so that an embedder's copy is the one that is used.
  void* library = dlopen(kLibrary, RTLD_LAZY);
  if (library != nullptr) return library;
  return dlopen((std::string(THB_OPENBLAS_DIR "/") + kLibrary).c_str(), RTLD_LAZY);
}

// OpenBLAS starts a thread for each further core that the loading thread may run on.
void* open_library_without_threads() {
  cpu_set_t all;
  cpu_set_t one = {};
  const int core = sched_getcpu();
  if (core < 0 || sched_getaffinity(0, sizeof all, &all) != 0) return open_library();
  CPU_SET(core, &one);
  sched_setaffinity(0, sizeof one, &one);
  void* library = open_library();
  sched_setaffinity(0, sizeof all, &all);
  return library;
}

BlasRoutines load() {
  void* library = address_space_is_limited() ? open_library_without_threads() : open_library();
  if (library == nullptr) {
    require_room(kRoomForLibrary);
    throw std::runtime_error(std::string("cannot load OpenBLAS: ") + dlerror());
  }
  const auto find = [&]<class Routine>(Routine& routine, const char* name) {
    routine = reinterpret_cast<Routine>(dlsym(library, name));
    if (routine == nullptr) throw std::runtime_error(std::string("OpenBLAS lacks ") + name);
  };
  BlasRoutines routines;
  find(routines.dgemm, "cblas_dgemm");
  find(routines.dtrsm, "cblas_dtrsm");
  find(routines.dgelqf, "dgelqf_");
  find(routines.dgesdd, "dgesdd_");
  find(routines.get_threads, "openblas_get_num_threads");
  find(routines.set_threads, "openblas_set_num_threads");
  return routines;
}

const BlasRoutines& routines() {
  static const BlasRoutines loaded = load();
  return loaded;
}

// OpenBLAS keeps its buffers, so once it has one, a single user never makes it ask again.
void make_buffer() {
  require_room(kRoomForBuffer);
  const double one = 1;
  double solved = 1;
  routines().dtrsm(CblasRowMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, 1, 1, 1, &one,
                   1, &solved, 1);
}

struct Shared {
  std::mutex turn;
  bool has_buffer = false;  // Guarded by `turn`.
  std::mutex setting;
  int users = 0;
  int embedder_threads = 1;
};
constinit Shared shared;

}  // namespace

Blas::Blas() {
  if (address_space_is_limited()) {
    turn_ = std::unique_lock(shared.turn);
    if (!shared.has_buffer) {
      // Newer releases, such as 0.3.29, map a buffer of their own as they are loaded.
      require_room(kRoomForLibrary + kRoomForBuffer);
      routines();
      make_buffer();
      shared.has_buffer = true;
    }
    require_room(0);
  }
  routines_ = &routines();
  const std::lock_guard lock(shared.setting);
  if (shared.users++ > 0) return;
  shared.embedder_threads = routines_->get_threads();
  if (shared.embedder_threads != 1) routines_->set_threads(1);
}

Blas::~Blas() {
  const std::lock_guard lock(shared.setting);
  if (--shared.users == 0 && shared.embedder_threads != 1) {
    routines_->set_threads(shared.embedder_threads);
  }
}

}  // namespace thb::project
