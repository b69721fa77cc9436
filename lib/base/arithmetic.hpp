// The floating-point environment in which the library computes.
#pragma once

#include <cfenv>

namespace thb {

/// An embedder's rounding mode, flush-to-zero flag or traps would change the results. They belong
/// to a thread, so every entry point and every parallel task holds one of these. Where the
/// settings are standard already, it only reads them.
class StandardArithmetic {
 public:
  StandardArithmetic();
  ~StandardArithmetic();
  StandardArithmetic(const StandardArithmetic&) = delete;
  StandardArithmetic& operator=(const StandardArithmetic&) = delete;

 private:
  bool changed_;
  std::fenv_t saved_{};
};

}  // namespace thb
