// The floating-point environment in which files are written and read.
#pragma once

#include <cfenv>

namespace thb {

/// An embedder's rounding mode or flush-to-zero flag would change the decoded bits. oneTBB hands
/// the caller's settings on to its workers.
class StandardArithmetic {
 public:
  StandardArithmetic() {
    std::fegetenv(&saved_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~StandardArithmetic() { std::fesetenv(&saved_); }
  StandardArithmetic(const StandardArithmetic&) = delete;
  StandardArithmetic& operator=(const StandardArithmetic&) = delete;

 private:
  std::fenv_t saved_{};
};

}  // namespace thb
