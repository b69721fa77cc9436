// The only place where the library starts threads. The pools of oneTBB and OpenMP would do, but
// they hang a forked child, and abort where a thread cannot be started.
#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <thread>
#include <utility>

#include "base/runner.hpp"

namespace thb {
namespace {

/// Its threads sleep when there is no work, and end with the process.
class Pool {
 public:
  void run(int others, Callback<> work) {
    Job job{work, others};
    std::unique_lock lock(mutex_);
    open_.push_back(&job);
    start_threads(others);
    lock.unlock();
    changed_.notify_all();
    work();
    lock.lock();
    std::erase(open_, &job);
    // The loops that others open meanwhile are mostly nested in this one.
    while (job.busy > 0) help_or_wait(lock, &job);
  }

 private:
  struct Job {
    Callback<> work;
    int places = 0;
    int busy = 0;
    const Job* parent = current_;

    bool lies_in(const Job* other) const {
      return other == nullptr || parent == other || (parent != nullptr && parent->lies_in(other));
    }
  };

  void start_threads(int count) try {
    for (; threads_ < count; ++threads_) {
      std::thread([this] {
        // A thread's exception state aborts if it is first set up when memory is short.
        [[maybe_unused]] const volatile int unwinding = std::uncaught_exceptions();
        for (std::unique_lock lock(mutex_);;) help_or_wait(lock, nullptr);
      }).detach();
    }
  } catch (const std::exception&) {  // Fewer threads share the work.
  }

  /// A thread that waits for a job may hold locks, so it takes only work from within that job.
  void help_or_wait(std::unique_lock<std::mutex>& lock, const Job* within) {
    const auto found = std::ranges::find_if(
        open_, [&](const Job* job) { return job->places > 0 && job->lies_in(within); });
    if (found == open_.end()) return changed_.wait(lock);
    Job& job = **found;
    --job.places;
    ++job.busy;
    lock.unlock();
    const Job* before = std::exchange(current_, &job);
    job.work();
    current_ = before;
    lock.lock();
    job.places = 0;  // Work returns only when none is left.
    if (--job.busy == 0) changed_.notify_all();
  }

  static inline thread_local const Job* current_ = nullptr;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Job*> open_;
  int threads_ = 0;
};

/// A forked child has none of its parent's threads, so it abandons their pool.
std::atomic<Pool*> process_pool = nullptr;
const int kForkHandler = pthread_atfork(nullptr, nullptr, [] { process_pool = nullptr; });

}  // namespace

int pool_size() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0
             ? CPU_COUNT(&allowed)
             : std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

void run_on_pool(int others, Callback<> work) {
  Pool* pool = process_pool;
  if (pool == nullptr) {
    auto fresh = std::make_unique<Pool>();
    if (process_pool.compare_exchange_strong(pool, fresh.get())) pool = fresh.release();
  }
  pool->run(others, work);
}

}  // namespace thb
