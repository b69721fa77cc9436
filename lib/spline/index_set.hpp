// Sets of elements or B-splines of one level, stored as runs along x.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace thb::spline {

/// x first. Absent dimensions are 0.
using Index = std::array<std::int64_t, 3>;

/// The order of everything in this library: by z, then y, then x.
inline bool precedes(const Index& a, const Index& b) {
  if (a[2] != b[2]) return a[2] < b[2];
  return a[1] != b[1] ? a[1] < b[1] : a[0] < b[0];
}

/// The indices lo <= i < hi.
struct IndexBox {
  Index lo = {0, 0, 0};
  Index hi = {1, 1, 1};

  static IndexBox at(const Index& i) { return {i, {i[0] + 1, i[1] + 1, i[2] + 1}}; }
  std::int64_t size(int axis) const { return hi[axis] - lo[axis]; }
  std::size_t count() const { return static_cast<std::size_t>(size(0) * size(1) * size(2)); }
  bool empty() const { return size(0) <= 0 || size(1) <= 0 || size(2) <= 0; }
  bool operator==(const IndexBox&) const = default;
};

IndexBox intersection(const IndexBox& a, const IndexBox& b);

/// Calls visit(index) for each index of `box`, in order.
template <class Visitor>
void for_each(const IndexBox& box, const Visitor& visit) {
  for (std::int64_t z = box.lo[2]; z < box.hi[2]; ++z) {
    for (std::int64_t y = box.lo[1]; y < box.hi[1]; ++y) {
      for (std::int64_t x = box.lo[0]; x < box.hi[0]; ++x) visit(Index{x, y, z});
    }
  }
}

/// An ordered set. Its memory and the cost of its operations follow the number of runs, that is
/// the outline of the set, not the size of the level.
class IndexSet {
 public:
  static constexpr std::size_t kAbsent = SIZE_MAX;

  IndexSet() = default;
  /// The union of `boxes`, which may overlap or be empty.
  explicit IndexSet(std::span<const IndexBox> boxes);
  explicit IndexSet(const IndexBox& box) : IndexSet(std::span(&box, 1)) {}

  /// Adds `length` indices from `start` on. It must not precede the start of the last run.
  void append(const Index& start, std::int64_t length);

  bool empty() const { return starts_.empty(); }
  std::size_t size() const { return ranks_.back(); }
  std::size_t runs() const { return starts_.size(); }
  IndexBox run(std::size_t i) const {
    IndexBox box = IndexBox::at(starts_[i]);
    box.hi[0] = box.lo[0] + static_cast<std::int64_t>(ranks_[i + 1] - ranks_[i]);
    return box;
  }

  /// How many members precede `index`, or kAbsent if it is none. The search starts at run `hint`
  /// and leaves it at the run found, which makes nearby searches cheap.
  std::size_t rank(const Index& index, std::size_t& hint) const {
    if (hint >= runs() || !holds(hint, index)) {
      if (!seek(index, hint)) return kAbsent;
    }
    return ranks_[hint] + static_cast<std::size_t>(index[0] - starts_[hint][0]);
  }
  std::size_t rank(const Index& index) const {
    std::size_t hint = SIZE_MAX;
    return rank(index, hint);
  }
  bool contains(const Index& index) const { return rank(index) != kAbsent; }
  /// The member with the given rank.
  Index operator[](std::size_t rank) const;

  bool operator==(const IndexSet&) const = default;

 private:
  bool holds(std::size_t run, const Index& index) const {
    const Index& start = starts_[run];
    return start[1] == index[1] && start[2] == index[2] &&
           static_cast<std::size_t>(index[0] - start[0]) < ranks_[run + 1] - ranks_[run];
  }
  bool seek(const Index& index, std::size_t& hint) const;

  std::vector<Index> starts_;             // Runs never touch or overlap.
  std::vector<std::size_t> ranks_ = {0};  // Of each start, then the size.
};

IndexSet operator|(const IndexSet& a, const IndexSet& b);
IndexSet operator&(const IndexSet& a, const IndexSet& b);
IndexSet operator-(const IndexSet& a, const IndexSet& b);

template <class Visitor>
void for_each(const IndexSet& set, const Visitor& visit) {
  for (std::size_t i = 0; i < set.runs(); ++i) for_each(set.run(i), visit);
}

/// The union of image(run) over the runs of `set`, with `image` from IndexBox to IndexBox.
template <class Image>
IndexSet transformed(const IndexSet& set, const Image& image) {
  std::vector<IndexBox> boxes(set.runs());
  for (std::size_t i = 0; i < boxes.size(); ++i) boxes[i] = image(set.run(i));
  return IndexSet(boxes);
}

/// `set` widened by `before` and `after` indices on each axis, within `limits`.
IndexSet dilated(const IndexSet& set, const Index& before, const Index& after,
                 const IndexBox& limits);

/// The union of the aligned blocks of size `block` that meet `set`, within `limits`.
IndexSet aligned(const IndexSet& set, const Index& block, const IndexBox& limits);

}  // namespace thb::spline
