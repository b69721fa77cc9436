// The only place where the library starts threads.
#pragma once

#include <cstddef>

#include "base/callback.hpp"

namespace thb {

/// How many threads a request for `threads` gets; 0 asks for every core.
int thread_count(int threads);

/// Calls body(i) for every i below `count`, in any order. An exception reaches the caller.
/// With one thread or one item it is a plain loop that never touches the thread pool.
void parallel_for(std::size_t count, int threads, Callback<std::size_t> body);

}  // namespace thb
