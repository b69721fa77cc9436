// OpenBLAS, which brings LAPACK with it, on terms that a library can keep.
//
// It is loaded when it is first needed. Linked in the usual way, it would start a thread with a
// buffer of 128 MiB for every core before main. It asks for a buffer until it gets one, so under
// `ulimit -v` a program could hang without ever calling thb.
#pragma once

#include <cblas.h>
#include <lapack.h>

#include <mutex>

namespace thb::project {

struct BlasRoutines {
  decltype(&cblas_dgemm) dgemm = nullptr;
  decltype(&cblas_dtrsm) dtrsm = nullptr;
  decltype(&LAPACK_dgelqf) dgelqf = nullptr;
  decltype(&LAPACK_dgesdd_base) dgesdd = nullptr;
  decltype(&openblas_get_num_threads) get_threads = nullptr;
  decltype(&openblas_set_num_threads) set_threads = nullptr;
};

/// The use of OpenBLAS, on the calling thread alone. Its thread count is process-wide, so the last
/// user to end puts the embedder's setting back. A thread may hold only one at a time.
class Blas {
 public:
  /// Throws std::bad_alloc where OpenBLAS would run out of memory.
  Blas();
  ~Blas();
  Blas(const Blas&) = delete;
  Blas& operator=(const Blas&) = delete;

  const BlasRoutines* operator->() const { return routines_; }

 private:
  const BlasRoutines* routines_;
  std::unique_lock<std::mutex> turn_;  // Under a memory limit, users share one buffer in turn.
};

}  // namespace thb::project
