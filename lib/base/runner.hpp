// Where parallel_for gets its threads.
#pragma once

#include <thb/parallel.hpp>
#include <thb/thb.hpp>

namespace thb {

/// The cores that the library's own threads may use. It is 1 in libthb_decode, which has none.
int pool_size();

/// Runs `work` here and on up to `others` idle threads, and returns when all have left it.
void run_on_pool(int others, Callback<> work);

/// While it lives, the loops of this thread go to the caller's runner, if there is one.
class BorrowedRunner {
 public:
  explicit BorrowedRunner(const Runner& runner);
  ~BorrowedRunner();
  BorrowedRunner(const BorrowedRunner&) = delete;
  BorrowedRunner& operator=(const BorrowedRunner&) = delete;

 private:
  const Runner* before_;
};

}  // namespace thb
