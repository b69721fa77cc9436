// Looking before a leap: OpenBLAS hangs, and oneTBB aborts, when they cannot map memory.
#pragma once

#include <cstddef>

namespace thb {

inline constexpr std::size_t kMebibyte = std::size_t{1} << 20;

/// Whether `ulimit -v` or `ulimit -d` is set.
bool address_space_is_limited();

/// Whether `bytes` more could be mapped just now.
bool has_room_for(std::size_t bytes);

}  // namespace thb
