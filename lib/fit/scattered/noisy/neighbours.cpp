#include "fit/scattered/noisy/neighbours.hpp"

#include <thb/samples.hpp>

#include <bit>

namespace thb::fitting::noisy {
namespace {

constexpr std::size_t kLeafPoints = 16;

}  // namespace

Neighbours::Neighbours(std::span<const Place> places, const Place& widths)
    : places_(places),
      widths_(widths),
      leaves_(std::bit_ceil(ceil_div(places.size(), kLeafPoints))),
      nodes_(2 * leaves_) {
  const auto widen = [](Bounds& bounds, const Bounds& other) {
    std::ranges::transform(bounds.lo, other.lo, bounds.lo.begin(), std::ranges::min);
    std::ranges::transform(bounds.hi, other.hi, bounds.hi.begin(), std::ranges::max);
  };
  for (std::size_t i = 0; i < places.size(); ++i) {
    widen(nodes_[leaves_ + i / kLeafPoints], {places[i], places[i]});
  }
  for (std::size_t node = nodes_.size() - 1; node > 1; --node)
    widen(nodes_[node / 2], nodes_[node]);
}

double Neighbours::square_to(const Bounds& bounds, const Place& place) const {
  double square = 0;
  for (int a = 0; a < 3; ++a) {
    const double gap =
        widths_[a] * std::max({bounds.lo[a] - place[a], place[a] - bounds.hi[a], 0.0});
    square += gap * gap;
  }
  return square;
}

std::vector<Neighbour> Neighbours::nearest(const Place& place, std::size_t count,
                                           double square) const {
  std::vector<Neighbour> found;  // A heap, with the furthest on top.
  const auto matters = [&](double own) {
    return found.size() < count ? own <= square : own < found.front().square;
  };
  std::vector<std::size_t> open = {1};
  while (!open.empty()) {
    const std::size_t node = open.back();
    open.pop_back();
    if (!matters(square_to(nodes_[node], place))) continue;
    if (node < leaves_) {
      const bool second =
          square_to(nodes_[2 * node + 1], place) < square_to(nodes_[2 * node], place);
      open.push_back(2 * node + (second ? 0 : 1));
      open.push_back(2 * node + (second ? 1 : 0));
      continue;
    }
    const std::size_t first = (node - leaves_) * kLeafPoints;
    for (std::size_t i = first; i < std::min(first + kLeafPoints, places_.size()); ++i) {
      const double own = square_to({places_[i], places_[i]}, place);
      if (!matters(own)) continue;
      found.push_back({own, i});
      std::ranges::push_heap(found, std::less<>());
      if (found.size() <= count) continue;
      std::ranges::pop_heap(found, std::less<>());
      found.pop_back();
    }
  }
  std::ranges::sort_heap(found, std::less<>());
  return found;
}

}  // namespace thb::fitting::noisy
