#include "base/grid.hpp"

#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>
#include <numeric>

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes)
#endif

namespace thb {

void* allocate_aligned(std::uint64_t bytes) {
  if (bytes > PTRDIFF_MAX / 2) throw std::bad_alloc();
  constexpr std::size_t kLine = 64;
  // glibc's aligned_alloc bypasses its caches, which costs a small array a tenth of its time.
  const std::size_t room = (bytes / kLine + 1) * kLine;
  auto* block = static_cast<std::uint8_t*>(std::malloc(room + kLine));
  if (block == nullptr) throw std::bad_alloc();
  const std::size_t lead = kLine - reinterpret_cast<std::uintptr_t>(block) % kLine;
  std::uint8_t* memory = block + lead;
  memory[-1] = lead;
  ASAN_POISON_MEMORY_REGION(block, lead);
  ASAN_POISON_MEMORY_REGION(memory + room, kLine - lead);
#ifdef MADV_HUGEPAGE
  // Faulting in small pages costs about as much as a whole pass over the data.
  constexpr std::size_t kHugePage = std::size_t{1} << 21;
  if (bytes >= 2 * kHugePage) {
    const std::size_t skip = -reinterpret_cast<std::uintptr_t>(memory) % kHugePage;
    madvise(memory + skip, (bytes - skip) / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
  return memory;
}

void FreeAligned::operator()(void* memory) const {
  auto* start = static_cast<std::uint8_t*>(memory);
  ASAN_UNPOISON_MEMORY_REGION(start - 1, 1);
  std::free(start - start[-1]);
}

std::size_t count_flags(const Grid<std::uint8_t>& flags) {
  std::size_t count = 0;
  for_each_row(flags.extent, [&](std::size_t y, std::size_t z) {
    count = std::accumulate(flags.row(y, z), flags.row(y, z) + flags.extent[0], count);
  });
  return count;
}

Tiling Tiling::of(const Extent& extent, int bits, std::size_t align) {
  Extent limit = {1, 1, 1};
  for (int turn = 0, idle = 0; bits > 0 && idle < 3; turn = (turn + 1) % 3) {
    if (limit[turn] < extent[turn]) {
      limit[turn] *= 2;
      --bits;
      idle = 0;
    } else {
      ++idle;
    }
  }
  Tiling tiling{extent, {}};
  for (int a = 0; a < 3; ++a) {
    const std::size_t side =
        extent[a] <= limit[a] ? extent[a] : ceil_div(extent[a], ceil_div(extent[a], limit[a]));
    tiling.block[a] = ceil_div(side, align) * align;
  }
  return tiling;
}

Tiling Tiling::slabs(const Extent& extent, std::size_t size) {
  Tiling tiling{extent, extent};
  const int axis = extent[2] > 1 ? 2 : extent[1] > 1 ? 1 : 0;
  tiling.block[axis] = ceil_div(extent[axis], ceil_div(volume(extent), size));
  return tiling;
}

// Most tilings are one block along most axes, and older processors divide slowly.
Extent Tiling::counts() const {
  Extent count;
  for (int a = 0; a < 3; ++a)
    count[a] = extent[a] > block[a] ? ceil_div(extent[a], block[a]) : extent[a] > 0 ? 1 : 0;
  return count;
}

Box Tiling::operator[](std::size_t index) const {
  const Extent count = counts();
  if (volume(count) == 1) return whole(extent);
  Box box;
  for (int a = 0; a < 3; ++a) {
    const std::size_t begin = index % count[a] * block[a];
    box[a] = {begin, std::min(begin + block[a], extent[a])};
    index /= count[a];
  }
  return box;
}

Box Tiling::cover(const Box& box) const {
  Box covered;
  for (int a = 0; a < 3; ++a) {
    covered[a] = {box[a].begin / block[a] * block[a],
                  std::min(ceil_div(box[a].end, block[a]) * block[a], extent[a])};
  }
  return covered;
}

std::vector<std::size_t> Tiling::meeting(const Box& box) const {
  const Extent count = counts();
  Box blocks;
  for (int a = 0; a < 3; ++a) {
    blocks[a] = {box[a].begin / block[a], std::min(ceil_div(box[a].end, block[a]), count[a])};
  }
  std::vector<std::size_t> numbers;
  for_each_index(blocks, [&](const Extent& at) {
    numbers.push_back(at[0] + count[0] * (at[1] + count[1] * at[2]));
  });
  return numbers;
}

}  // namespace thb
