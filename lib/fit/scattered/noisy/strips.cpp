#include "fit/scattered/noisy/strips.hpp"

namespace thb::fitting::noisy {
namespace {

Range piece_of(std::size_t items, std::size_t number, std::size_t pieces) {
  return {items * number / pieces, items * (number + 1) / pieces};
}

// Each thread takes consecutive numbers, and mostly the same ones as in the last loop. Otherwise
// the data would move between the cores' caches all the time.
template <class Visitor>
void share_out(std::size_t count, int threads, const Visitor& visit) {
  const std::size_t shares =
      count > 1 ? std::min<std::size_t>(count, thread_count(threads)) : count;
  parallel_for(shares, threads, [&](std::size_t share) {
    const Range own = piece_of(count, share, shares);
    for (std::size_t k = own.begin; k < own.end; ++k) visit(k);
  });
}

std::vector<Strip> cut(std::size_t items, std::size_t count,
                       const std::function<Range(std::size_t)>& slots_of) {
  std::vector<Strip> strips;
  std::size_t touched = 0;
  for (std::size_t number = 0; number < count; ++number) {
    Strip strip{number, piece_of(items, number, count)};
    strip.head = {strip.items.begin, strip.items.begin};
    for (std::size_t i = strip.items.begin; i < strip.items.end; ++i) {
      const Range slots = slots_of(i);
      strip.slots = hull(strip.slots, slots);
      if (slots.begin < touched) strip.head.end = i + 1;
    }
    touched = strip.slots.end;
    strips.push_back(strip);
  }
  return strips;
}

bool only_neighbours_meet(std::span<const Strip> strips) {
  std::size_t touched = 0;
  for (std::size_t k = 2; k < strips.size(); ++k) {
    touched = std::max(touched, strips[k - 2].slots.end);
    if (strips[k].slots.begin < touched) return false;
  }
  return true;
}

}  // namespace

Strips::Strips(std::size_t items, std::size_t least,
               const std::function<Range(std::size_t)>& slots_of, int threads)
    : threads_(threads) {
  constexpr std::size_t kFewest = 4;  // Two of each parity.
  for (std::size_t count = kMost; count >= kFewest; count /= 2) {
    if (items < count * least) continue;
    strips_ = cut(items, count, slots_of);
    if (only_neighbours_meet(strips_)) return;
  }
  strips_ = cut(items, 1, slots_of);
}

Strip Strips::after(const Strip& strip) const {
  if (strip.number + 1 < strips_.size()) return strips_[strip.number + 1];
  const Range none = {strip.items.end, strip.items.end};
  return {strip.number + 1, none, {strip.slots.end, strip.slots.end}, none};
}

void Strips::each(Parity parity, Visitor visit) const {
  const std::size_t first = parity == Parity::odd ? 1 : 0;
  share_out((strips_.size() + 1 - first) / 2, threads_,
            [&](std::size_t k) { visit(strips_[first + 2 * k]); });
}

void Strips::each(Visitor visit) const {
  each(Parity::even, visit);
  each(Parity::odd, visit);
}

void for_each_piece(std::span<const Range> ranges, int threads, PieceVisitor visit) {
  constexpr std::size_t kFewItems = 4096;
  std::size_t items = 0;
  for (const Range range : ranges) items += length(range);
  const std::size_t pieces = items < kFewItems ? 1 : Strips::kMost;
  share_out(pieces, threads, [&](std::size_t number) {
    for (const Range range : ranges) {
      const Range piece = piece_of(length(range), number, pieces);
      visit(number, {range.begin + piece.begin, range.begin + piece.end});
    }
  });
}

void for_each_piece(std::size_t items, int threads, PieceVisitor visit) {
  for_each_piece(std::array{Range{0, items}}, threads, visit);
}

}  // namespace thb::fitting::noisy
