// libthb_decode's stand-in for pool.cpp.
#include "base/runner.hpp"

namespace thb {

int pool_size() {
  return 1;
}

void run_on_pool(int /*others*/, Callback<> work) {
  work();
}

}  // namespace thb
