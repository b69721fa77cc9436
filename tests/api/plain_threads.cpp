// Stands in for lib/base/parallel.cpp under ThreadSanitizer, which cannot see how the system's
// oneTBB orders its tasks. With plain threads it checks the library's own parallel loops too.
#include <algorithm>
#include <future>
#include <vector>

#include "base/parallel.hpp"

namespace thb {

int thread_count(int threads) {
  return threads <= 0 ? 3 : threads;
}

void parallel_for(std::size_t count, int threads, Callback<std::size_t> body) {
  const std::size_t workers = std::min<std::size_t>(thread_count(threads), count);
  const auto work = [&](std::size_t first) {
    for (std::size_t i = first; i < count; i += workers) body(i);
  };
  std::vector<std::future<void>> others;
  for (std::size_t first = 1; first < workers; ++first) {
    others.push_back(std::async(std::launch::async, work, first));
  }
  work(0);
  for (std::future<void>& other : others) other.get();
}

}  // namespace thb
