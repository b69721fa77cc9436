// The library's threads, for work of your own beside its calls.
#pragma once

#include <cstddef>

#include <thb/callback.hpp>

namespace thb {

/// How many threads a request for `threads` gets; 0 asks for every core.
int thread_count(int threads);

/// Calls body(i) for every i below `count`, in any order. An exception reaches the caller. Loops
/// may be nested, and a forked child may use them. With one thread or one item it is a plain loop
/// that never touches the thread pool.
void parallel_for(std::size_t count, int threads, Callback<std::size_t> body);

}  // namespace thb
