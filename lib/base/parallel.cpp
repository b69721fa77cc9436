#include "base/parallel.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <exception>
#include <thread>

#include "base/address_space.hpp"
#include "base/arithmetic.hpp"

namespace thb {
namespace {

// A thread's stack, and the heaps that the C library and oneTBB set up for it.
constexpr std::size_t kRoomForThread = 80 * kMebibyte;

// Runs `task` here and on up to `workers` - 1 other threads. All that oneTBB allocates for this,
// it allocates on the calling thread, where running out of memory is an ordinary exception.
template <class Task>
void run_on(int workers, const Task& task) {
  const auto spread = [&] {
    tbb::task_group group;
    try {
      for (int other = 1; other < workers; ++other) group.run(task);
    } catch (const std::bad_alloc&) {  // Fewer threads share the work.
    }
    task();
    group.wait();
  };
  if (workers == tbb::this_task_arena::max_concurrency()) {
    tbb::this_task_arena::isolate(spread);
  } else {
    tbb::task_arena(workers).execute(spread);
  }
}

// Keeps every thread busy until the last has come, so that oneTBB has to start them all.
void start_threads(int count) {
  // Threads that the embedder keeps busy will not come, but they have been started.
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  std::atomic<int> arrived = 0;
  run_on(count, [&] {
    // This sets up the thread's exception state, which aborts if it is left until memory is short.
    [[maybe_unused]] const volatile int unwinding = std::uncaught_exceptions();
    // And this its heap, which would else take room just after another thread has counted on it.
    void* volatile first = std::malloc(1);
    std::free(first);
    ++arrived;
    while (arrived < count && std::chrono::steady_clock::now() < deadline) {
      std::this_thread::yield();
    }
  });
}

// oneTBB starts threads as it wants them, and aborts if it cannot. So under a limit they are all
// started at a moment when they fit, or else not used.
bool threads_are_safe() {
  static std::atomic<bool> started = false;
  if (started || !address_space_is_limited()) return true;
  const int count = thread_count(0);
  if (!has_room_for(count * kRoomForThread)) return false;
  start_threads(count);
  started = true;
  return true;
}

// Hands out the indices in runs that shrink towards the end, so that the threads finish together.
class SharedLoop {
 public:
  SharedLoop(std::size_t count, int workers, Callback<std::size_t> body)
      : count_(count), shares_(kRunsForEachThread * workers), body_(body) {}

  void work() noexcept {
    const StandardArithmetic arithmetic;
    try {
      for (std::size_t begin = next_; begin < count_;) {
        const std::size_t end = begin + 1 + (count_ - begin) / shares_;
        if (!next_.compare_exchange_weak(begin, end)) continue;
        for (; begin < end && !failed_; ++begin) body_(begin);
        begin = next_;
      }
    } catch (...) {
      next_ = count_;
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  static constexpr std::size_t kRunsForEachThread = 16;

  std::size_t count_;
  std::size_t shares_;
  Callback<std::size_t> body_;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

}  // namespace

int thread_count(int threads) {
  if (threads == 1) return 1;
  // Asking oneTBB for more than it allows makes it print a warning.
  const auto allowed = static_cast<int>(
      tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism));
  return threads <= 0 ? allowed : std::min(threads, allowed);
}

void parallel_for(std::size_t count, int threads, Callback<std::size_t> body) {
  const int workers = count > 1 ? thread_count(threads) : 1;
  if (workers == 1 || !threads_are_safe()) {
    const StandardArithmetic arithmetic;
    for (std::size_t i = 0; i < count; ++i) body(i);
    return;
  }
  SharedLoop loop(count, workers, body);
  run_on(workers, [&] { loop.work(); });
  loop.rethrow();
}

}  // namespace thb
