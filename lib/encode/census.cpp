#include "encode/census.hpp"

#include <thb/samples.hpp>

namespace thb::codec {
namespace {

/// With a few times the root of the number of samples, values and phrases that come just twice or
/// thrice in the array come twice among the draws, as birthdays do.
std::size_t draw_count(std::size_t samples) {
  constexpr std::size_t kFewest = 128;
  const auto wanted = static_cast<std::size_t>(2.5 * std::sqrt(static_cast<double>(samples)));
  return std::min(samples, std::max(wanted, kFewest));
}

template <class Bits>
std::uint64_t phrase_at(const char* at, std::ptrdiff_t stride, std::size_t left) {
  constexpr std::size_t kLength = std::max<std::size_t>(4, 16 / sizeof(Bits));
  if (left < kLength) return 0;
  std::uint64_t hash = 0;
  std::size_t changes = 0;
  auto before = load_unaligned<Bits>(at);
  for (std::size_t i = 0; i < kLength; ++i) {
    const auto bits = load_unaligned<Bits>(at + static_cast<std::ptrdiff_t>(i) * stride);
    changes += bits != before ? 1 : 0;
    hash = std::rotl(hash, 19) + bits;
    before = bits;
  }
  return 2 * changes > kLength ? hash : 0;
}

template <class T>
Draw draw_at(const Volume& samples, const Extent& place) {
  const char* at = samples.at(0, place);
  const auto before = [&](std::ptrdiff_t bytes) {
    return static_cast<double>(load_unaligned<T>(at - bytes));
  };
  // At the start of a row, the samples to the east stand in for those to the west.
  const std::ptrdiff_t x = samples.extent[0] == 1 ? 0
                           : place[0] > 0         ? samples.stride[0]
                                                  : -samples.stride[0];
  Draw draw{before(0), before(x)};
  draw.copied = draw.own == draw.west;
  if (place[1] > 0) {
    const double north = before(samples.stride[1]);
    draw.copied |= draw.own == north;
    draw.predicted = draw.own - draw.west == north - before(samples.stride[1] + x);
  } else if (place[0] > 1) {
    draw.predicted = draw.own - draw.west == draw.west - before(2 * x);
  }
  if (place[2] > 0) draw.copied |= draw.own == before(samples.stride[2]);
  draw.predicted |= draw.copied;
  draw.phrase = with_bits(sizeof(T), [&]<class Bits>(Bits) {
    return phrase_at<Bits>(at, samples.stride[0], samples.extent[0] - place[0]);
  });
  return draw;
}

/// One from each of equal stretches of the samples.
std::vector<Draw> draw_samples(const Volume& samples) {
  const std::size_t total = volume(samples.extent);
  std::vector<Draw> draws(draw_count(total));
  const double stretch = static_cast<double>(total) / static_cast<double>(draws.size());
  const auto width = static_cast<std::uint32_t>(samples.extent[0]);
  const auto height = static_cast<std::uint32_t>(samples.extent[1]);
  with_type(samples.dtype, [&]<class T>(T) {
    for (std::size_t i = 0; i < draws.size(); ++i) {
      const auto number =
          static_cast<std::uint32_t>(static_cast<std::size_t>(static_cast<double>(i) * stretch) +
                                     scattered_below(static_cast<std::size_t>(stretch), i));
      draws[i] =
          draw_at<T>(samples, {number % width, number / width % height, number / width / height});
    }
  });
  return draws;
}

/// Keeps the hole if `accept` takes what is left without it.
template <class Test>
bool try_holes(const Volume& samples, std::span<const NoData> more, Census& census, int threads,
               const Test& accept) {
  std::vector<NoData> holes = census.holes;
  holes.insert(holes.end(), more.begin(), more.end());
  const Survey rest = survey(samples, holes, threads);
  if (!accept(rest)) return false;
  census.holes = std::move(holes);
  census.ordinary = rest;
  return true;
}

void set_fills_aside(const Volume& samples, Census& census, int threads) {
  const Survey& all = census.ordinary;
  if (!(all.least < all.greatest) ||
      (!may_be_fill(all.least, all.at_least) && !may_be_fill(all.greatest, all.at_greatest))) {
    return;
  }
  RangeFinder finder(census.holes);
  const auto& [nx, ny, nz] = samples.extent;
  finder.add({samples.data,
              samples.dtype,
              {nz, ny, nx},
              {samples.stride[2], samples.stride[1], samples.stride[0]}},
             threads);
  census.fills = finder.finish().fills;
  std::vector<NoData> holes;
  for (const double fill : census.fills) holes.push_back({fill, fill});
  if (!holes.empty()) try_holes(samples, holes, census, threads, [](auto&) { return true; });
}

/// A few samples far beyond all others are better stored apart than made part of the range. The
/// peaks of a heavy tail are not: most of those lie near the rest.
void set_spikes_aside(const Volume& samples, Census& census, int threads) {
  constexpr double kNear = 2, kFar = 16;  // In widths of the bulk.
  constexpr std::size_t kRare = 128;
  std::vector<double> bulk;
  for (const Draw& draw : census.draws) {
    if (is_ordinary(draw.own, census.holes)) bulk.push_back(draw.own);
  }
  const std::size_t trimmed = 1 + bulk.size() / kRare;
  if (bulk.size() <= 4 * trimmed) return;
  std::ranges::nth_element(bulk, bulk.begin() + trimmed);
  const double lo = bulk[trimmed];
  std::ranges::nth_element(bulk, bulk.end() - 1 - trimmed);
  const double hi = bulk.end()[-1 - trimmed];
  const Survey all = census.ordinary;
  const auto beyond = [&](double widths) {
    return std::array{NoData{-INFINITY, lo - widths * (hi - lo)},
                      NoData{hi + widths * (hi - lo), INFINITY}};
  };
  if (!(lo < hi) ||
      (is_ordinary(all.least, beyond(kFar)) && is_ordinary(all.greatest, beyond(kFar))))
    return;
  std::size_t far = 0;
  try_holes(samples, beyond(kFar), census, threads, [&](const Survey& rest) {
    far = all.count - rest.count;
    return false;
  });
  try_holes(samples, beyond(kNear), census, threads, [&](const Survey& rest) {
    return all.count - rest.count <= std::min(2 * far, 1 + all.count / kRare);
  });
}

void tally(std::span<const Draw> draws, Holes holes, ValueStatistics& statistics) {
  IdMap values(draws.size());
  IdMap phrases(draws.size());
  statistics.counts.resize(draws.size());
  std::size_t spoken = 0, predicted = 0;
  for (const Draw& draw : draws) {
    if (!is_ordinary(draw.own, holes)) continue;
    ++statistics.draws;
    ++statistics.counts[values.add(std::bit_cast<std::uint64_t>(draw.own))];
    predicted += draw.predicted ? 1 : 0;
    if (const double step = std::abs(draw.own - draw.west); step > 0 && step < statistics.grain)
      statistics.grain = step;
    if (draw.phrase == 0) continue;
    phrases.add(draw.phrase);
    ++spoken;
  }
  statistics.counts.resize(values.size());
  statistics.values.resize(values.size());
  std::ranges::transform(values.keys(), statistics.values.begin(),
                         [](std::uint64_t bits) { return std::bit_cast<double>(bits); });
  statistics.predicted =
      static_cast<double>(predicted) / std::max(1.0, static_cast<double>(statistics.draws));
  statistics.repeats = spoken >= phrases.size() + 2;
}

bool looks_like_labels(std::span<const Draw> draws, Holes holes,
                       const ValueStatistics& statistics) {
  constexpr std::size_t kFewValues = 8;
  const std::size_t commonest = statistics.counts[statistics.commonest];
  if (statistics.values.size() <= kFewValues || 10 * commonest >= 9 * statistics.draws) return true;
  if (statistics.predicted < 0.5) return false;
  // A background says nothing about what lies on it.
  const double background =
      4 * commonest >= statistics.draws ? statistics.values[statistics.commonest] : NAN;
  std::size_t rest = 0, copies = 0, changes = 0, jumps = 0;
  for (const Draw& draw : draws) {
    if (draw.own == background || !is_ordinary(draw.own, holes)) continue;
    ++rest;
    copies += draw.copied ? 1 : 0;
    changes += draw.own != draw.west ? 1 : 0;
    jumps += std::abs(draw.own - draw.west) > 2.5 * statistics.grain ? 1 : 0;
  }
  return 100 * copies >= (2 * jumps >= changes ? 60 : 95) * rest;
}

}  // namespace

Census take_census(const Volume& samples, const NoData& nodata, int threads) {
  Census census;
  if (!nodata.empty()) census.holes.push_back(nodata);
  census.ordinary = survey(samples, census.holes, threads);
  census.draws = draw_samples(samples);
  set_fills_aside(samples, census, threads);
  census.measured = census.ordinary;
  set_spikes_aside(samples, census, threads);
  return census;
}

ValueStatistics ValueStatistics::of(std::span<const Draw> draws, Holes holes,
                                    std::size_t ordinary) {
  ValueStatistics statistics;
  tally(draws, holes, statistics);
  if (statistics.draws == 0) return statistics;
  const auto& counts = statistics.counts;
  statistics.commonest = std::ranges::max_element(counts) - counts.begin();
  double shared = 0;  // Draws whose value another draw has too.
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (i == statistics.commonest && counts[i] > 2) continue;
    statistics.runner_up = std::max<std::size_t>(statistics.runner_up, counts[i]);
    shared += counts[i] > 1 ? counts[i] : 0;
  }
  const auto all = static_cast<double>(statistics.draws);
  const double others = all - (counts[statistics.commonest] > 2 ? counts[statistics.commonest] : 0);
  // Each of a value's other samples is drawn with a chance of all / ordinary.
  statistics.multiplicity =
      1 - std::log1p(-shared / (others + 1)) * static_cast<double>(ordinary) / all;
  // Chao's estimate (1984), from the values that were drawn once and twice.
  const auto drawn = [&](std::uint32_t times) {
    return static_cast<double>(std::ranges::count(counts, times));
  };
  statistics.distinct =
      std::min(static_cast<double>(counts.size()) + drawn(1) * (drawn(1) - 1) / (2 * drawn(2) + 2),
               static_cast<double>(ordinary));
  statistics.labels = looks_like_labels(draws, holes, statistics);
  return statistics;
}

}  // namespace thb::codec
