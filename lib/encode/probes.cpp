#include "encode/probes.hpp"

#include <numeric>

namespace thb::codec {
namespace {

constexpr std::size_t kProbeLength = 64;
using Probe = std::array<double, kProbeLength>;

/// `run` samples along x. Successive numbers pick places all over `box`.
Probe probe(const Task& task, const Box& box, std::size_t channel, std::size_t number,
            std::size_t run) {
  // Steps of irrational length spread the runs evenly.
  const auto place = [number](double stride, Range range, std::size_t size) {
    const double turns = 0.5 + stride * static_cast<double>(number);
    const auto room = static_cast<double>(length(range) - size + 1);
    const std::size_t begin =
        range.begin + static_cast<std::size_t>((turns - std::floor(turns)) * room);
    return Range{begin, begin + size};
  };
  const Box part = {place(0.8191725, box[0], run), place(0.6710436, box[1], 1),
                    place(0.5497005, box[2], 1)};
  Probe values{};
  if (task.field.lattice.wide()) {
    task.read<double>(part, channel, {values.data(), {run, 1, 1}, {}});
  } else {
    std::array<float, kProbeLength> narrow{};
    task.read<float>(part, channel, {narrow.data(), {run, 1, 1}, {}});
    std::ranges::copy(narrow, values.begin());
  }
  return values;
}

double least_step_of(const Task& task) {
  return std::max(task.field.lattice.step, 0x1p-40);
}

/// A measure of the bits that `box` needs, from second differences along a few runs.
double activity_of(const Task& task, const Box& box) {
  constexpr std::size_t kRuns = 3;
  constexpr std::size_t kReach = 2;
  const std::size_t run = std::min(length(box[0]), kProbeLength);
  double activity = 0;
  for (std::size_t i = 0; i < kRuns; ++i) {
    const Probe row = probe(task, box, 0, i, run);
    double sum = 0;
    for (std::size_t x = kReach; x + kReach < run; x += kReach) {
      const double bend = std::abs(row[x - kReach] - 2 * row[x] + row[x + kReach]);
      sum += std::isnan(bend) ? 0 : bend;
    }
    activity += std::log2(1 + sum / (static_cast<double>(run) * least_step_of(task)));
  }
  return activity * static_cast<double>(volume(extent_of(box)));
}

/// Sums of the products of the channels' changes along x.
std::vector<double> change_products(const Task& task) {
  constexpr std::size_t kRuns = 64;
  const std::size_t count = task.field.channels;
  const std::size_t run = std::min(task.field.extent[0], kProbeLength);
  std::vector<double> products(count * count);
  std::vector<Probe> rows(count);
  for (std::size_t i = 0; i < kRuns; ++i) {
    for (std::size_t c = 0; c < count; ++c)
      rows[c] = probe(task, whole(task.field.extent), c, i, run);
    for (std::size_t x = 1; x < run; ++x) {
      std::array<double, SplineHeader::kMaxMixed> change{};
      for (std::size_t c = 0; c < count; ++c) change[c] = rows[c][x] - rows[c][x - 1];
      if (std::isnan(std::accumulate(change.begin(), change.end(), 0.0))) continue;
      for (std::size_t c = 0; c < count; ++c) {
        for (std::size_t k = 0; k < count; ++k) products[c * count + k] += change[c] * change[k];
      }
    }
  }
  return products;
}

}  // namespace

Noise probe_noise(const Task& task) {
  const std::size_t runs = std::clamp<std::size_t>(task.samples() / 512, 12, 96);
  const std::size_t run = std::min<std::size_t>(task.field.extent[0], 28);
  const double inverse = 1 / least_step_of(task);
  Noise total;
  double seen = 0, misses = 0, cubic_misses = 0;
  for (std::size_t i = 0; i < runs; ++i) {
    const Probe row = probe(task, whole(task.field.extent), i % task.field.channels, i, run);
    for (std::size_t x = 4; x + 4 < run; ++x) {
      const auto pair = [&](std::size_t away) { return row[x - away] + row[x + away]; };
      const double miss =
          inverse * std::abs(row[x] - (56 * pair(1) - 28 * pair(2) + 8 * pair(3) - pair(4)) / 70);
      if (std::isnan(miss)) continue;
      ++seen;
      misses += miss;
      cubic_misses += inverse * std::abs(row[x] - (4 * pair(1) - pair(2)) / 6);
      total.share += miss > 0.4 ? 1 : 0;
      total.bits += rough_log2(static_cast<float>(1 + 6 * miss));
    }
  }
  return {total.share / std::max(seen, 1.0), total.bits / std::max(seen, 1.0),
          misses > 0 ? cubic_misses / misses : 1};
}

std::vector<Excerpt> choose_excerpts(const Task& task, double share, std::size_t least_parts) {
  constexpr std::size_t kMostParts = 12;
  constexpr std::size_t kMostCandidates = 256;
  const Extent extent = task.field.extent;
  const double wanted = share * std::min(static_cast<double>(volume(extent)), 0x1p23);
  const int least_bits = extent[2] > 1 ? (wanted < 4096 ? 13 : 14) : 12;
  const Tiling tiles =
      Tiling::of(extent, std::max(least_bits, static_cast<int>(std::log2(wanted / 4))));
  const auto count = std::clamp<std::size_t>(
      std::llround(wanted / static_cast<double>(volume(tiles.block))), least_parts, kMostParts);
  if (2 * count > tiles.size()) return {{whole(extent)}};

  std::vector<std::pair<double, std::size_t>> ranked;
  const std::size_t candidates = std::min(tiles.size(), kMostCandidates);
  double total = 0;
  for (std::size_t i = 0; i < candidates; ++i) {
    // The remainder keeps the candidates from lining up in columns.
    const std::size_t tile = i * tiles.size() / candidates + i * i % (tiles.size() / candidates);
    ranked.emplace_back(activity_of(task, tiles[tile]), tile);
    total += ranked.back().first;
  }
  std::ranges::sort(ranked);

  // A tile's chance is partly even, and partly in proportion to its activity.
  const double even = 0.5 * total / static_cast<double>(candidates) + 0x1p-20;
  const double spacing =
      (total + even * static_cast<double>(candidates)) / static_cast<double>(count);
  const double unseen = static_cast<double>(tiles.size()) / static_cast<double>(candidates);
  std::vector<Excerpt> excerpts;
  double passed = spacing / 2;
  for (const auto& [activity, tile] : ranked) {
    passed += activity + even;
    const double draws = std::floor(passed / spacing);
    passed -= draws * spacing;
    if (draws > 0) excerpts.push_back({tiles[tile], unseen * draws * spacing / (activity + even)});
  }
  return excerpts;
}

std::vector<std::int8_t> choose_mixing(const Task& task) {
  const std::size_t n = task.field.channels;
  if (n < 2 || n > SplineHeader::kMaxMixed || volume(task.field.extent) < 16 * n * n) return {};
  std::vector<double> products = change_products(task);

  // Jacobi rotations turn `products` diagonal and `axes` into its eigenvectors, by column.
  const auto log_volume = [&] {
    double sum = 0;
    for (std::size_t c = 0; c < n; ++c) sum += std::log2(std::abs(products[c * n + c]) + 1);
    return sum;
  };
  const double before = log_volume();
  std::vector<double> axes(n * n);
  for (std::size_t c = 0; c < n; ++c) axes[c * n + c] = 1;
  for (std::size_t turn = 0; turn < 6 * n * n; ++turn) {
    const std::size_t p = turn / n % n;
    const std::size_t q = turn % n;
    if (p >= q) continue;
    // This angle leaves the larger variance first.
    const double angle =
        std::atan2(2 * products[p * n + q], products[p * n + p] - products[q * n + q]) / 2;
    const auto rotate = [c = std::cos(angle), s = std::sin(angle)](double& a, double& b) {
      std::tie(a, b) = std::pair(c * a + s * b, c * b - s * a);
    };
    for (std::size_t k = 0; k < n; ++k) rotate(products[p * n + k], products[q * n + k]);
    for (std::size_t k = 0; k < n; ++k) {
      rotate(products[k * n + p], products[k * n + q]);
      rotate(axes[k * n + p], axes[k * n + q]);
    }
  }
  if (before - log_volume() < 0.1) return {};
  std::vector<std::int8_t> mixing;
  mixing.reserve(axes.size());
  for (const double weight : axes)
    mixing.push_back(static_cast<std::int8_t>(std::lround(weight / SplineHeader::kMixingUnit)));
  return mixing;
}

}  // namespace thb::codec
