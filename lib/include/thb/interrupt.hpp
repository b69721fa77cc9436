// Ending a call early, sooner than its Progress function could.
#pragma once

#include <thb/callback.hpp>

namespace thb {

/// While one lives, the library calls `check` on this thread between the pieces of its work, which
/// may be microseconds apart. An exception from it ends the call, and reaches the caller. `check`
/// must outlive this.
class InterruptCheck {
 public:
  explicit InterruptCheck(Callback<> check);
  ~InterruptCheck();
  InterruptCheck(const InterruptCheck&) = delete;
  InterruptCheck& operator=(const InterruptCheck&) = delete;

 private:
  Callback<> check_;
  const Callback<>* before_;
};

}  // namespace thb
