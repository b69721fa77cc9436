#include "codec/v1/excerpts.hpp"

#include "codec/format/sample_rows.hpp"

namespace thb::codec::v1 {
namespace {

/// A measure of the bits that `part` needs, from second differences along a few runs.
double activity_of(const Volume& part, const ValueMap& map) {
  constexpr std::size_t kRuns = 3;
  constexpr std::size_t kReach = 2;
  const std::size_t run = std::min(part.extent[0], kProbeLength);
  double activity = 0;
  for (std::size_t i = 0; i < kRuns; ++i) {
    const auto row = probe(part, map, 0, i, run);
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

std::array<double, kProbeLength> probe(const Volume& samples, const ValueMap& map,
                                       std::size_t channel, std::size_t number, std::size_t run) {
  // Steps of irrational length spread the runs evenly.
  const auto place = [number](double stride, std::size_t range) {
    const double turns = 0.5 + stride * static_cast<double>(number);
    return static_cast<std::size_t>((turns - std::floor(turns)) * static_cast<double>(range));
  };
  const Extent at = {place(0.8191725, samples.extent[0] - run + 1),
                     place(0.6710436, samples.extent[1]), place(0.5497005, samples.extent[2])};
  const Volume part =
      samples.part({{{at[0], at[0] + run}, {at[1], at[1] + 1}, {at[2], at[2] + 1}}});
  std::array<double, kProbeLength> values{};
  if (map.wide()) {
    load_working<double>(map, part, channel, {values.data(), part.extent, {}});
  } else {
    std::array<float, kProbeLength> narrow{};
    load_working<float>(map, part, channel, {narrow.data(), part.extent, {}});
    std::ranges::copy(narrow, values.begin());
  }
  return values;
}

double rough_share(const Volume& samples, const ValueMap& map) {
  constexpr std::size_t kRuns = 96;
  const std::size_t run = std::min<std::size_t>(samples.extent[0], 28);
  double rough = 0;
  double seen = 0;
  for (std::size_t i = 0; i < kRuns; ++i) {
    const auto row = probe(samples, map, i % samples.channels, i, run);
    for (std::size_t x = 4; x + 4 < run; ++x) {
      const auto pair = [&](std::size_t away) { return row[x - away] + row[x + away]; };
      const double miss =
          std::abs(row[x] - (56 * pair(1) - 28 * pair(2) + 8 * pair(3) - pair(4)) / 70);
      seen += std::isnan(miss) ? 0 : 1;
      rough += miss > 0.4 * map.step ? 1 : 0;
    }
  }
  return rough / std::max(seen, 1.0);
}

Excerpts choose_excerpts(const Volume& samples, const ValueMap& map, double share,
                         std::size_t least_parts) {
  constexpr std::size_t kMostParts = 12;
  constexpr std::size_t kMostCandidates = 256;
  const double wanted =
      std::min(share * static_cast<double>(volume(samples.extent)), share * 0x1p23);
  const int least_bits = samples.extent[2] > 1 ? 14 : 13;
  const int bits = std::max(least_bits, static_cast<int>(std::log2(wanted / 4)));
  const Tiling tiles = Tiling::of(samples.extent, bits);
  const auto count = std::clamp<std::size_t>(
      std::llround(wanted / static_cast<double>(volume(tiles.block))), least_parts, kMostParts);
  if (2 * count > tiles.size()) return {{samples}};

  std::vector<std::pair<double, std::size_t>> ranked;
  const std::size_t candidates = std::min(tiles.size(), kMostCandidates);
  double total = 0;
  for (std::size_t i = 0; i < candidates; ++i) {
    // The remainder keeps the candidates from lining up in columns.
    const std::size_t skip = tiles.size() / candidates;
    const std::size_t tile = i * tiles.size() / candidates + i * i % skip;
    const Volume part = samples.part(tiles[tile]);
    ranked.emplace_back(activity_of(part, map), tile);
    total += ranked.back().first;
  }
  std::ranges::sort(ranked);
  // Quiet parts cost the spline almost nothing, so they say little about which one is best.
  std::size_t quiet = 0;
  for (double sum = 0;
       quiet + count < ranked.size() && (sum += ranked[quiet].first) <= 0.05 * total;)
    ++quiet;

  Excerpts excerpts{{}, 1 - static_cast<double>(quiet) / static_cast<double>(ranked.size())};
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t rank = quiet + (2 * i + 1) * (ranked.size() - quiet) / (2 * count);
    excerpts.parts.push_back(samples.part(tiles[ranked[rank].second]));
  }
  return excerpts;
}

}  // namespace thb::codec::v1
