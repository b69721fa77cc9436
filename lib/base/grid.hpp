// Boxes of indices and arrays of up to three axes, x first. Unused axes have length 1.
#pragma once

#include <thb/samples.hpp>

#include <algorithm>
#include <array>

namespace thb {

using Extent = std::array<std::size_t, 3>;
using Box = std::array<Range, 3>;

inline std::size_t volume(const Extent& extent) {
  return extent[0] * extent[1] * extent[2];
}

inline Extent extent_of(const Box& box) {
  return {length(box[0]), length(box[1]), length(box[2])};
}

inline Box whole(const Extent& extent) {
  return {{{0, extent[0]}, {0, extent[1]}, {0, extent[2]}}};
}

inline Box intersect(const Box& a, const Box& b) {
  return {intersect(a[0], b[0]), intersect(a[1], b[1]), intersect(a[2], b[2])};
}

/// The smallest range that holds both. An empty one counts for nothing.
inline Range hull(Range a, Range b) {
  if (length(a) == 0 || length(b) == 0) return length(a) == 0 ? b : a;
  return {std::min(a.begin, b.begin), std::max(a.end, b.end)};
}

inline Box hull(const Box& a, const Box& b) {
  return {hull(a[0], b[0]), hull(a[1], b[1]), hull(a[2], b[2])};
}

/// `box` with its indices counted from the start of `frame`.
inline Box relative_to(const Box& frame, Box box) {
  for (int a = 0; a < 3; ++a) box[a] = {box[a].begin - frame[a].begin, box[a].end - frame[a].begin};
  return box;
}

/// Calls visit(y, z) for every row along x.
template <class Visitor>
void for_each_row(const Extent& extent, Visitor&& visit) {
  for (std::size_t z = 0; z < extent[2]; ++z) {
    for (std::size_t y = 0; y < extent[1]; ++y) visit(y, z);
  }
}

/// Calls visit(index) for every index of `box`, x fastest.
template <class Visitor>
void for_each_index(const Box& box, Visitor&& visit) {
  for (std::size_t z = box[2].begin; z < box[2].end; ++z) {
    for (std::size_t y = box[1].begin; y < box[1].end; ++y) {
      for (std::size_t x = box[0].begin; x < box[0].end; ++x) visit(Extent{x, y, z});
    }
  }
}

/// Asks for memory that is needed soon. The rows of a block lie too far apart for the hardware to
/// see the next one coming.
inline void prefetch(const void* start, std::size_t bytes) {
  for (std::size_t i = 0; i < bytes; i += 64)
    __builtin_prefetch(static_cast<const char*>(start) + i);
}

/// As std::fill_n, in runs of a fixed length, which compilers vectorise at any optimisation.
template <class T>
void fill_values(T* values, std::size_t count, T value) {
  constexpr std::size_t kRun = 8;
  for (; sizeof(T) > 1 && count >= kRun; count -= kRun, values += kRun) {
    for (std::size_t i = 0; i < kRun; ++i) values[i] = value;
  }
  std::fill_n(values, count, value);
}

/// Borrowed values, contiguous along x.
template <class T>
struct Grid {
  T* data = nullptr;
  Extent extent = {};
  Extent stride = {};  ///< In values.

  T* row(std::size_t y, std::size_t z) const { return data + y * stride[1] + z * stride[2]; }
  T& operator[](const Extent& at) const { return row(at[1], at[2])[at[0]]; }

  Grid part(const Box& box) const {
    const Extent size = extent_of(box);
    if (data == nullptr || volume(size) == 0) return {nullptr, size, stride};
    return {row(box[1].begin, box[2].begin) + box[0].begin, size, stride};
  }
};

/// Uninitialised, aligned to a cache line, on huge pages if it is large.
void* allocate_aligned(std::uint64_t bytes);

/// Releases what allocate_aligned gave.
struct FreeAligned {
  void operator()(void* memory) const;
};

/// A Grid that owns its values, which start uninitialised.
template <class T>
class Buffer : public Grid<T> {
 public:
  Buffer() = default;
  explicit Buffer(const Extent& size) {
    // Strides of a power of two would put a whole column into one set of the cache.
    const auto padded = [](std::size_t n) { return n % 256 == 0 ? n + 16 : n; };
    this->extent = size;
    this->stride = {1, padded(size[0]), padded(padded(size[0]) * size[1])};
    const std::uint64_t count = std::uint64_t{this->stride[2]} * size[2];
    storage_.reset(static_cast<T*>(allocate_aligned(count * sizeof(T))));
    this->data = storage_.get();
  }
  Buffer(const Extent& size, T value) : Buffer(size) {
    fill_values(this->data, this->stride[2] * size[2], value);
  }

 private:
  std::unique_ptr<T, FreeAligned> storage_;
};

template <class From, class To = From>
void copy(const Grid<From>& from, const Grid<To>& to) {
  if (from.data == nullptr) return;
  for_each_row(from.extent, [&](std::size_t y, std::size_t z) {
    std::copy_n(from.row(y, z), from.extent[0], to.row(y, z));
  });
}

template <class T>
void fill(const Grid<T>& grid, T value) {
  if (grid.data == nullptr) return;
  for_each_row(grid.extent, [&](std::size_t y, std::size_t z) {
    fill_values(grid.row(y, z), grid.extent[0], value);
  });
}

/// How many of a grid of flags, each 0 or 1, are set.
std::size_t count_flags(const Grid<std::uint8_t>& flags);

/// An extent cut into blocks, which are numbered x fastest.
struct Tiling {
  Extent extent = {};
  Extent block = {};

  /// Nearly equal blocks of at most about 2^bits values, with sides that are multiples of `align`.
  static Tiling of(const Extent& extent, int bits, std::size_t align = 1);

  /// Slabs across the slowest axis, of about `size` values each where that axis is long enough.
  static Tiling slabs(const Extent& extent, std::size_t size = 1 << 18);

  Extent counts() const;
  std::size_t size() const { return volume(counts()); }
  Box operator[](std::size_t index) const;

  /// The smallest box of whole blocks that holds `box`.
  Box cover(const Box& box) const;

  /// The numbers of the blocks that meet `box`, ascending.
  std::vector<std::size_t> meeting(const Box& box) const;
};

}  // namespace thb
