#include "spline/index_set.hpp"

#include <algorithm>
#include <cassert>

namespace thb::spline {
namespace {

struct Run {
  Index start;
  std::int64_t length;
};

bool same_row(const Index& a, const Index& b) {
  return a[1] == b[1] && a[2] == b[2];
}

Index end_of(const IndexBox& run) {
  return {run.hi[0], run.lo[1], run.lo[2]};
}

IndexSet shifted(const IndexSet& set, int axis, std::int64_t distance) {
  IndexSet result;
  for (std::size_t i = 0; i < set.runs(); ++i) {
    Index start = set.run(i).lo;
    start[axis] += distance;
    result.append(start, set.run(i).size(0));
  }
  return result;
}

}  // namespace

IndexBox intersection(const IndexBox& a, const IndexBox& b) {
  IndexBox box;
  for (int axis = 0; axis < 3; ++axis) {
    box.lo[axis] = std::max(a.lo[axis], b.lo[axis]);
    box.hi[axis] = std::min(a.hi[axis], b.hi[axis]);
  }
  return box;
}

IndexSet::IndexSet(std::span<const IndexBox> boxes) {
  std::vector<Run> rows;
  rows.reserve(boxes.size());
  for (const IndexBox& box : boxes) {
    if (box.empty()) continue;
    for (std::int64_t z = box.lo[2]; z < box.hi[2]; ++z) {
      for (std::int64_t y = box.lo[1]; y < box.hi[1]; ++y) {
        rows.push_back({{box.lo[0], y, z}, box.size(0)});
      }
    }
  }
  const auto in_order = [](const Run& a, const Run& b) { return precedes(a.start, b.start); };
  if (!std::is_sorted(rows.begin(), rows.end(), in_order)) {
    std::sort(rows.begin(), rows.end(), in_order);
  }
  for (const Run& row : rows) append(row.start, row.length);
}

void IndexSet::append(const Index& start, std::int64_t length) {
  if (length <= 0) return;
  if (!empty()) {
    const IndexBox last = run(runs() - 1);
    assert(!precedes(start, last.lo));
    if (same_row(start, last.lo) && start[0] <= last.hi[0]) {
      ranks_.back() += std::max<std::int64_t>(start[0] + length - last.hi[0], 0);
      return;
    }
  }
  starts_.push_back(start);
  ranks_.push_back(ranks_.back() + length);
}

bool IndexSet::seek(const Index& index, std::size_t& hint) const {
  std::size_t lo = 0;
  std::size_t hi = runs();
  if (hint < hi && !precedes(index, starts_[hint])) {
    std::size_t step = 1;
    for (lo = hint; lo + step < hi && !precedes(index, starts_[lo + step]); step *= 2) lo += step;
    hi = std::min(hi, lo + step);
  }
  const Index* after =
      std::upper_bound(starts_.data() + lo, starts_.data() + hi, index,
                       [](const Index& a, const Index& b) { return precedes(a, b); });
  if (after == starts_.data()) return false;
  hint = after - starts_.data() - 1;
  return holds(hint, index);
}

Index IndexSet::operator[](std::size_t rank) const {
  assert(rank < size());
  const std::size_t i = std::upper_bound(ranks_.begin(), ranks_.end(), rank) - ranks_.begin() - 1;
  Index index = starts_[i];
  index[0] += static_cast<std::int64_t>(rank - ranks_[i]);
  return index;
}

IndexSet operator|(const IndexSet& a, const IndexSet& b) {
  IndexSet result;
  for (std::size_t i = 0, j = 0; i < a.runs() || j < b.runs();) {
    const bool from_a = j == b.runs() || (i < a.runs() && precedes(a.run(i).lo, b.run(j).lo));
    const IndexBox run = from_a ? a.run(i++) : b.run(j++);
    result.append(run.lo, run.size(0));
  }
  return result;
}

IndexSet operator-(const IndexSet& a, const IndexSet& b) {
  IndexSet result;
  for (std::size_t i = 0, j = 0; i < a.runs(); ++i) {
    IndexBox rest = a.run(i);
    while (j < b.runs() && !precedes(rest.lo, end_of(b.run(j)))) ++j;
    for (std::size_t k = j; k < b.runs() && precedes(b.run(k).lo, end_of(rest)); ++k) {
      const IndexBox hole = b.run(k);
      result.append(rest.lo, hole.lo[0] - rest.lo[0]);
      rest.lo[0] = hole.hi[0];
    }
    result.append(rest.lo, rest.size(0));
  }
  return result;
}

IndexSet operator&(const IndexSet& a, const IndexSet& b) {
  return a - (a - b);
}

IndexSet dilated(const IndexSet& set, const Index& before, const Index& after,
                 const IndexBox& limits) {
  IndexSet result = transformed(set, [&](IndexBox run) {
    run.lo[0] -= before[0];
    run.hi[0] += after[0];
    return run;
  });
  // A shifted set stays in order, so unions with shifts that double need no sorting.
  for (int axis = 1; axis < 3; ++axis) {
    const std::int64_t total = before[axis] + after[axis] + 1;
    if (before[axis] != 0) result = shifted(result, axis, -before[axis]);
    for (std::int64_t width = 1; width < total; width *= 2)
      result = result | shifted(result, axis, std::min(width, total - width));
  }
  return transformed(result, [&](const IndexBox& run) { return intersection(run, limits); });
}

IndexSet aligned(const IndexSet& set, const Index& block, const IndexBox& limits) {
  const IndexSet blocks = transformed(set, [&](IndexBox box) {
    for (int axis = 0; axis < 3; ++axis) {
      box.lo[axis] /= block[axis];
      box.hi[axis] = (box.hi[axis] - 1) / block[axis] + 1;
    }
    return box;
  });
  return transformed(blocks, [&](IndexBox box) {
    for (int axis = 0; axis < 3; ++axis) {
      box.lo[axis] *= block[axis];
      box.hi[axis] *= block[axis];
    }
    return intersection(box, limits);
  });
}

}  // namespace thb::spline
