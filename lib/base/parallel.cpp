#include "base/parallel.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>

namespace thb {

int thread_count(int threads) {
  if (threads == 1) return 1;
  // Asking oneTBB for more than it allows makes it print a warning.
  const auto allowed = static_cast<int>(
      tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism));
  return threads <= 0 ? allowed : std::min(threads, allowed);
}

void parallel_for(std::size_t count, int threads, const std::function<void(std::size_t)>& body) {
  const int workers = count > 1 ? thread_count(threads) : 1;
  if (workers == 1) {
    for (std::size_t i = 0; i < count; ++i) body(i);
    return;
  }
  const auto loop = [&] { tbb::parallel_for(std::size_t{0}, count, body); };
  if (workers == tbb::this_task_arena::max_concurrency()) {
    tbb::this_task_arena::isolate(loop);
  } else {
    tbb::task_arena(workers).execute(loop);
  }
}

}  // namespace thb
