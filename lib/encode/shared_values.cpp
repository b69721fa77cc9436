#include "encode/shared_values.hpp"

#include <thb/samples.hpp>

namespace thb::codec {
namespace {

constexpr std::size_t kMostShared = 8;
/// A value whose neighbours were each drawn once needs this many draws, which chance does not give.
constexpr std::size_t kFewestHits = 6;
/// At an end of the range the count is known, and this many samples will do.
constexpr std::size_t kFewestAtEnd = 32;

struct Bin {
  double value = 0;
  std::size_t hits = 0;
};

/// The values of one sample in every few, ascending.
struct Histogram {
  std::vector<Bin> bins;
  std::size_t draws = 0;
  double spacing = 0;  ///< The median gap between values.
};

/// It has no bins unless it is `needed`, or some value is frequent.
Histogram histogram_of(const Volume& all, Holes holes, bool needed) {
  constexpr std::size_t kFewest = 1024, kMost = 16384;
  const Volume samples = all.with_long_rows();
  const std::size_t total = volume(samples.extent);
  const std::size_t count = std::min(total, std::clamp(total / 16, kFewest, kMost));
  const std::size_t stretch = total / count;
  std::vector<double> values;
  values.reserve(2 * count);
  with_type(samples.dtype, [&]<class T>(T) {
    std::size_t x = 0;
    for_each_row(samples.extent, [&](std::size_t y, std::size_t z) {
      for (; x < samples.extent[0]; x += 1 + scattered_below(2 * stretch - 1, values.size()))
        values.push_back(static_cast<double>(load_unaligned<T>(samples.at(0, {x, y, z}))) + 0.0);
      x -= samples.extent[0];
    });
  });
  Histogram histogram;
  IdMap ids(std::min<std::size_t>(
      values.size(), std::size_t{1} << 8 * std::min<std::size_t>(size_of(all.dtype), 2)));
  std::vector<std::uint32_t> hits(values.size());
  for (const double value : values) {
    if (!is_ordinary(value, holes)) continue;
    ++histogram.draws;
    needed |= ++hits[ids.add(std::bit_cast<std::uint64_t>(value))] >= kFewestHits;
  }
  if (!needed) return histogram;
  // Values that come once say only that there are such values, for which a part of them will do.
  const std::size_t skip = 1 + ids.size() / kFewest;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    if (hits[i] > 1 || i % skip == 0)
      histogram.bins.push_back({std::bit_cast<double>(ids.keys()[i]), hits[i]});
  }
  std::ranges::sort(histogram.bins, {}, &Bin::value);
  values.clear();
  for (std::size_t i = 1; i < histogram.bins.size(); ++i)
    values.push_back(histogram.bins[i].value - histogram.bins[i - 1].value);
  // A few values are levels apart, unless they are whole numbers in a row.
  constexpr std::size_t kFewLevels = 4;
  if (values.size() < kFewLevels) {
    histogram.spacing = is_float(all.dtype) ? 0 : 0.125;
  } else {
    std::ranges::nth_element(values, values.begin() + values.size() / 2);
    histogram.spacing = values[values.size() / 2];
  }
  return histogram;
}

/// The draws of the nearest values on each side that pass `counts`, the commonest first.
template <class Test>
std::array<std::size_t, 8> neighbours_of(const Histogram& histogram, double value, double reach,
                                         const Test& counts) {
  std::array<std::size_t, 8> hits = {};
  const auto gather = [&](auto bin, auto end, std::size_t first) {
    for (std::size_t i = first; i < first + 4 && bin != end; ++bin) {
      if (std::abs(bin->value - value) > reach) break;
      if (counts(bin->value)) hits[i++] = bin->hits;
    }
  };
  const auto& bins = histogram.bins;
  gather(std::reverse_iterator(std::ranges::lower_bound(bins, value, {}, &Bin::value)), bins.rend(),
         0);
  gather(std::ranges::upper_bound(bins, value, {}, &Bin::value), bins.end(), 4);
  std::ranges::sort(hits, std::greater());
  return hits;
}

std::size_t neighbouring_hits(const Histogram& histogram, double value, const SharingRule& rule) {
  const auto any = [](double) { return true; };
  const double reach = 8 * histogram.spacing;
  if (!rule.is_rounded) return neighbours_of(histogram, value, reach, any)[0];
  // Rounding has gathered samples on the lattice, and on the value next to this one on each side.
  const std::size_t unrounded = neighbours_of(
      histogram, value, reach, [&](double other) { return !rule.is_rounded(other); })[2];
  if (!rule.is_rounded(value)) return unrounded;
  return std::max(unrounded, neighbours_of(histogram, value, INFINITY, rule.is_rounded)[0] / 4);
}

NoData hole_for(const Histogram& histogram, double value) {
  constexpr std::size_t kRare = 1024;
  std::size_t below = 0, above = 0;
  for (const Bin& bin : histogram.bins) {
    if (bin.value != value) (bin.value < value ? below : above) += bin.hits;
  }
  const auto rare = [&](std::size_t side, std::size_t other) {
    return side <= 1 + histogram.draws / (16 * kRare) && other > 32 * (side + 1);
  };
  return {rare(below, above) ? -INFINITY : value, rare(above, below) ? INFINITY : value};
}

}  // namespace

std::vector<SharedValue> find_shared_values(const Volume& samples, const Census& census,
                                            const SharingRule& rule) {
  const Survey& range = census.ordinary;
  if (!(range.least < range.greatest)) return {};
  const auto notable = [&](std::size_t count) {
    return count >= kFewestAtEnd || is_shared_end(count, range);
  };
  const Histogram histogram =
      histogram_of(samples, census.holes, notable(range.at_least) || notable(range.at_greatest));
  const auto all = static_cast<double>(range.count);
  const auto draws = static_cast<double>(std::max<std::size_t>(histogram.draws, 1));
  // A neighbour that was drawn once most likely comes only once.
  const auto stands_out = [&](double value, double share, double times) {
    const std::size_t hits = neighbouring_hits(histogram, value, rule);
    return hits <= 1 || share * draws >= times * static_cast<double>(hits);
  };

  std::vector<SharedValue> shared;
  for (const auto& [value, count] :
       {std::pair(range.least, range.at_least), std::pair(range.greatest, range.at_greatest)}) {
    const double share = static_cast<double>(count) / all;
    if ((rule.exact_ends && is_shared_end(count, range)) ||
        (notable(count) && stands_out(value, share, 4)))
      shared.push_back({value + 0.0, share, {value, value}});
  }
  // Where many values repeat, as in an extruded profile, being far from the others is not enough.
  const auto repeats_like_others = [&](double value, std::size_t hits) {
    return !rule.is_rounded && histogram.bins.size() > 2 * kMostShared &&
           hits < 4 * neighbours_of(
                          histogram, value, INFINITY, [](double) { return true; })[3];
  };
  for (const auto& [value, hits] : histogram.bins) {
    const double share = static_cast<double>(hits) / draws;
    if (hits >= kFewestHits && value > range.least && value < range.greatest &&
        stands_out(value, share, 8) && !repeats_like_others(value, hits))
      shared.push_back({value, share, hole_for(histogram, value)});
  }
  std::ranges::stable_sort(shared, std::greater(), &SharedValue::share);
  shared.resize(std::min(shared.size(), kMostShared));
  return shared;
}

}  // namespace thb::codec
