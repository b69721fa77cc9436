// The calls through which the reference LAPACK would print, or need Fortran's runtime, whose
// archive cannot go into a shared module. Only programs that carry their own LAPACK link this file.
#include <algorithm>
#include <cstdlib>

extern "C" {

/// The hooks for a wrong argument, which would be our own bug.
void xerbla_(const char* /*routine*/, const int* /*argument*/, std::size_t /*length*/) {
  std::abort();
}

void cblas_xerbla(int /*argument*/, const char* /*routine*/, const char* /*format*/, ...) {
  std::abort();
}

void _gfortran_concat_string(std::size_t size, char* out, std::size_t first_size, const char* first,
                             std::size_t second_size, const char* second) {
  std::fill_n(out, size, ' ');
  first_size = std::min(first_size, size);
  std::copy_n(second, std::min(second_size, size - first_size),
              std::copy_n(first, first_size, out));
}
}
