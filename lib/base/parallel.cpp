#include <thb/interrupt.hpp>
#include <thb/parallel.hpp>

#include <algorithm>
#include <atomic>
#include <exception>
#include <utility>

#include "base/arithmetic.hpp"
#include "base/runner.hpp"

namespace thb {
namespace {

thread_local const Runner* borrowed_runner = nullptr;
thread_local const Callback<>* interrupt_check = nullptr;

void run_piece(Callback<std::size_t> body, std::size_t i) {
  if (interrupt_check != nullptr) (*interrupt_check)();
  body(i);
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
        for (; begin < end && !failed_; ++begin) run_piece(body_, begin);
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

InterruptCheck::InterruptCheck(Callback<> check)
    : check_(check), before_(std::exchange(interrupt_check, &check_)) {}

InterruptCheck::~InterruptCheck() {
  interrupt_check = before_;
}

BorrowedRunner::BorrowedRunner(const Runner& runner) : before_(borrowed_runner) {
  if (runner) borrowed_runner = &runner;
}

BorrowedRunner::~BorrowedRunner() {
  borrowed_runner = before_;
}

int thread_count(int threads) {
  constexpr int kMostThreads = 256;
  return threads <= 0 ? pool_size() : std::min(threads, kMostThreads);
}

void parallel_for(std::size_t count, int threads, Callback<std::size_t> body) {
  const auto workers =
      static_cast<int>(count > 1 ? std::min<std::size_t>(thread_count(threads), count) : 1);
  if (workers == 1) {
    const StandardArithmetic arithmetic;
    for (std::size_t i = 0; i < count; ++i) run_piece(body, i);
    return;
  }
  SharedLoop loop(count, workers, body);
  if (borrowed_runner != nullptr) {
    (*borrowed_runner)(workers, [&] { loop.work(); });
  } else {
    run_on_pool(workers - 1, [&] { loop.work(); });
  }
  loop.rethrow();
}

}  // namespace thb
