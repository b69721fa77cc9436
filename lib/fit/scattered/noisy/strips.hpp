// Threads for loops whose items add to the same slots as their neighbours do.
//
// The items are cut into strips, of which only adjacent ones share slots, so all even strips can
// run at once, and then all odd ones. The cuts depend on the data alone, and so do the results.
#pragma once

#include <thb/parallel.hpp>

#include "base/grid.hpp"

namespace thb::fitting::noisy {

struct Strip {
  std::size_t number = 0;
  Range items = {};
  Range slots = {};  ///< Holds all that its items touch.
  Range head = {};   ///< Holds all its items that touch the slots of the strip before.
};

enum class Parity { even, odd };

class Strips {
 public:
  static constexpr std::size_t kMost = 16;

  Strips() = default;
  /// Item i touches only slots_of(i). Where there are several strips, each has `least` items or
  /// more.
  Strips(std::size_t items, std::size_t least, const std::function<Range(std::size_t)>& slots_of,
         int threads);

  /// The strip after `strip`, which is empty after the last.
  Strip after(const Strip& strip) const;

  using Visitor = Callback<const Strip&>;
  void each(Parity parity, Visitor visit) const;
  void each(Visitor visit) const;

 private:
  std::vector<Strip> strips_;
  int threads_ = 1;
};

/// For items that share nothing. Calls visit(number, items) for pieces with numbers below
/// Strips::kMost. Those of one number are visited in order, and hold the same share of each range.
using PieceVisitor = Callback<std::size_t, Range>;
void for_each_piece(std::span<const Range> ranges, int threads, PieceVisitor visit);
void for_each_piece(std::size_t items, int threads, PieceVisitor visit);

/// For arrays of the same size.
template <class Array>
void copy_items(const Array& from, Array& to, int threads) {
  for_each_piece(from.size(), threads, [&](std::size_t, Range piece) {
    std::copy_n(from.data() + piece.begin, length(piece), to.data() + piece.begin);
  });
}

}  // namespace thb::fitting::noisy
