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

double gap_to(double value, double least, double greatest) {
  return std::max(value - greatest, least - value);
}

/// Whether a value is better stored apart than made part of the range.
bool is_lone(double value, std::size_t count, double least, double greatest) {
  constexpr double kFar = 16;
  return is_fill(value, count, least, greatest) ||
         (least < greatest && gap_to(value, least, greatest) / kFar > greatest - least);
}

/// Makes a hole of one end of the range, if it lies far from the rest.
bool set_aside(const Volume& samples, double value, std::size_t count, Census& census,
               int threads) {
  // The draws span no more than the rest does, so they rule out most values without a pass.
  double least = INFINITY, greatest = -INFINITY;
  for (const Draw& draw : census.draws) {
    if (draw.own == value ||
        !(draw.own >= census.ordinary.least && draw.own <= census.ordinary.greatest) ||
        !is_ordinary(draw.own, census.holes))
      continue;
    least = std::min(least, draw.own);
    greatest = std::max(greatest, draw.own);
    if (least < greatest && gap_to(value, least, greatest) <= greatest - least) return false;
  }
  if (least < greatest ? !is_lone(value, count, least, greatest) : !is_customary_fill(value))
    return false;

  std::vector<NoData> holes = census.holes;
  holes.push_back({value, value});
  const Survey rest = survey(samples, holes, threads);
  if (!is_lone(value, count, rest.least, rest.greatest)) return false;
  if (is_fill(value, count, rest.least, rest.greatest)) {
    census.fills.push_back(value);
  } else {
    census.measured.add({value, value, count, count, count});
  }
  census.holes = std::move(holes);
  census.ordinary = rest;
  return true;
}

void tally(std::span<const Draw> draws, Holes holes, Evidence& evidence) {
  IdMap values(draws.size());
  IdMap phrases(draws.size());
  evidence.counts.resize(draws.size());
  std::size_t spoken = 0, predicted = 0;
  for (const Draw& draw : draws) {
    if (!is_ordinary(draw.own, holes)) continue;
    ++evidence.draws;
    ++evidence.counts[values.add(std::bit_cast<std::uint64_t>(draw.own))];
    predicted += draw.predicted ? 1 : 0;
    if (const double step = std::abs(draw.own - draw.west); step > 0 && step < evidence.grain)
      evidence.grain = step;
    if (draw.phrase == 0) continue;
    phrases.add(draw.phrase);
    ++spoken;
  }
  evidence.counts.resize(values.size());
  evidence.values.resize(values.size());
  std::ranges::transform(values.keys(), evidence.values.begin(),
                         [](std::uint64_t bits) { return std::bit_cast<double>(bits); });
  evidence.predicted =
      static_cast<double>(predicted) / std::max(1.0, static_cast<double>(evidence.draws));
  evidence.repeats = spoken >= phrases.size() + 2;
}

bool looks_like_labels(std::span<const Draw> draws, Holes holes, const Evidence& evidence) {
  constexpr std::size_t kFewValues = 8;
  const std::size_t commonest = evidence.counts[evidence.commonest];
  if (evidence.values.size() <= kFewValues || 10 * commonest >= 9 * evidence.draws) return true;
  if (evidence.predicted < 0.5) return false;
  // A background says nothing about what lies on it.
  const double background =
      4 * commonest >= evidence.draws ? evidence.values[evidence.commonest] : NAN;
  std::size_t rest = 0, copies = 0, changes = 0, jumps = 0;
  for (const Draw& draw : draws) {
    if (draw.own == background || !is_ordinary(draw.own, holes)) continue;
    ++rest;
    copies += draw.copied ? 1 : 0;
    changes += draw.own != draw.west ? 1 : 0;
    jumps += std::abs(draw.own - draw.west) > 2.5 * evidence.grain ? 1 : 0;
  }
  return 100 * copies >= (2 * jumps >= changes ? 60 : 95) * rest;
}

}  // namespace

Census take_census(const Volume& samples, const NoData& nodata, int threads) {
  constexpr std::size_t kMostHoles = 4;
  Census census;
  if (!nodata.empty()) census.holes.push_back(nodata);
  census.ordinary = survey(samples, census.holes, threads);
  census.draws = draw_samples(samples);
  const Survey& rest = census.ordinary;
  for (bool found = true;
       found && rest.least < rest.greatest && census.holes.size() < kMostHoles;) {
    found = set_aside(samples, rest.greatest, rest.at_greatest, census, threads) ||
            set_aside(samples, rest.least, rest.at_least, census, threads);
  }
  census.measured.add(rest);
  return census;
}

Evidence Evidence::of(std::span<const Draw> draws, Holes holes, std::size_t ordinary) {
  Evidence evidence;
  tally(draws, holes, evidence);
  if (evidence.draws == 0) return evidence;
  const auto& counts = evidence.counts;
  evidence.commonest = std::ranges::max_element(counts) - counts.begin();
  double shared = 0;  // Draws whose value another draw has too.
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (i == evidence.commonest && counts[i] > 2) continue;
    evidence.runner_up = std::max<std::size_t>(evidence.runner_up, counts[i]);
    shared += counts[i] > 1 ? counts[i] : 0;
  }
  const auto all = static_cast<double>(evidence.draws);
  const double others = all - (counts[evidence.commonest] > 2 ? counts[evidence.commonest] : 0);
  // Each of a value's other samples is drawn with a chance of all / ordinary.
  evidence.multiplicity =
      1 - std::log1p(-shared / (others + 1)) * static_cast<double>(ordinary) / all;
  // Chao's estimate (1984), from the values that were drawn once and twice.
  const auto drawn = [&](std::uint32_t times) {
    return static_cast<double>(std::ranges::count(counts, times));
  };
  evidence.distinct =
      std::min(static_cast<double>(counts.size()) + drawn(1) * (drawn(1) - 1) / (2 * drawn(2) + 2),
               static_cast<double>(ordinary));
  evidence.labels = looks_like_labels(draws, holes, evidence);
  return evidence;
}

}  // namespace thb::codec
