#include "codec/excerpts.hpp"

#include "codec/sample_rows.hpp"
#include "codec/tune.hpp"

namespace thb::codec {
namespace {

/// A rough measure of the bits that `part` needs, from second differences along a few rows.
template <class Real>
double activity_of(const Volume& part, const ValueMap& map) {
  constexpr std::size_t kRows = 4;
  constexpr std::size_t kRun = 128;
  constexpr std::size_t kReach = 2;
  const std::size_t run = std::min(part.extent[0], kRun);
  std::array<Real, kRun> row;
  double activity = 0;
  for (std::size_t i = 0; i < kRows; ++i) {
    const auto place = [](std::size_t turn, std::size_t range) {
      return (2 * (turn % kRows) + 1) * range / (2 * kRows);
    };
    const Extent at = {place(i, part.extent[0] - run), place(i, part.extent[1]),
                       place(3 * i + 1, part.extent[2])};
    load_working<Real>(map,
                       part.part({{{at[0], at[0] + run}, {at[1], at[1] + 1}, {at[2], at[2] + 1}}}),
                       0, {row.data(), {run, 1, 1}, {}});
    double sum = 0;
    for (std::size_t x = kReach; x + kReach < run; x += kReach) {
      const double bend = std::abs(row[x - kReach] - 2 * row[x] + row[x + kReach]);
      sum += std::isnan(bend) ? 0 : bend;
    }
    activity += std::log2(1 + sum / (static_cast<double>(run) * std::max(map.step, 0x1p-40)));
  }
  return activity;
}

}  // namespace

std::vector<Volume> choose_excerpts(const Volume& samples, const ValueMap& map, double share) {
  constexpr std::size_t kMostParts = 12;
  constexpr std::size_t kMostCandidates = 256;
  const double wanted =
      std::min(share * static_cast<double>(volume(samples.extent)), share * 0x1p23);
  const int least_bits = samples.extent[2] > 1 ? 15 : 13;
  const int bits = std::max(least_bits, static_cast<int>(std::log2(wanted / 4)));
  const Tiling tiles = Tiling::of(samples.extent, bits);
  const auto count = std::clamp<std::size_t>(
      std::llround(wanted / static_cast<double>(volume(tiles.block))), 1, kMostParts);
  if (2 * count > tiles.size()) return {samples};

  std::vector<std::pair<double, std::size_t>> ranked;
  const std::size_t candidates = std::min(tiles.size(), kMostCandidates);
  double total = 0;
  for (std::size_t i = 0; i < candidates; ++i) {
    // The remainder keeps the candidates from lining up in columns.
    const std::size_t skip = tiles.size() / candidates;
    const std::size_t tile = i * tiles.size() / candidates + i * i % skip;
    const Volume part = samples.part(tiles[tile]);
    ranked.emplace_back(map.wide() ? activity_of<double>(part, map) : activity_of<float>(part, map),
                        tile);
    total += ranked.back().first;
  }
  std::ranges::sort(ranked);
  // Quiet parts cost little under any plan, so they say nothing about which is best.
  std::size_t quiet = 0;
  for (double sum = 0; quiet + count < ranked.size() &&
                       (sum += ranked[quiet].first) <= tune("QUIET", 0.05) * total;)
    ++quiet;

  std::vector<Volume> excerpts;
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t rank = quiet + (2 * i + 1) * (ranked.size() - quiet) / (2 * count);
    excerpts.push_back(samples.part(tiles[ranked[rank].second]));
  }
  return excerpts;
}

}  // namespace thb::codec
