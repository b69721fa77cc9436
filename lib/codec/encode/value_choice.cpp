#include "codec/encode/value_choice.hpp"

#include <numeric>

#include "base/parallel.hpp"
#include "base/view.hpp"

namespace thb::codec {
namespace {

double value_of(SampleBits bits, Dtype dtype) {
  return with_type(dtype, [&](auto sample) {
    std::memcpy(&sample, &bits, sizeof sample);
    return static_cast<double>(sample);
  });
}

bool is_ordinary(double sample, std::span<const double> special) {
  return std::isfinite(sample) && std::ranges::find(special, sample) == special.end();
}

Survey survey_all(const Volume& samples, std::span<const double> special, int threads) {
  const Tiling slabs = Tiling::slabs(samples.extent);
  std::vector<Survey> parts(slabs.size());
  parallel_for(parts.size(), threads, [&](std::size_t i) {
    for (std::size_t c = 0; c < samples.channels; ++c)
      parts[i].add(survey(samples.part(slabs[i]), c, special));
  });
  Survey total;
  for (const Survey& part : parts) total.add(part);
  return total;
}

/// Up to `count` distinct ordinary samples, ascending, from places spread by the golden ratio.
std::vector<double> draw(const Volume& samples, std::span<const double> special,
                         std::size_t count) {
  const std::size_t total = samples.samples();
  std::vector<double> drawn;
  for (std::size_t i = 0; i < std::min(count, total); ++i) {
    const auto spread = static_cast<std::size_t>(static_cast<double>(i * 0x9e3779b97f4a7c15 >> 11) *
                                                 0x1p-53 * static_cast<double>(total));
    const double sample = value_of(samples.bits(total <= count ? i : spread), samples.dtype);
    if (is_ordinary(sample, special)) drawn.push_back(sample);
  }
  std::ranges::sort(drawn);
  drawn.erase(std::unique(drawn.begin(), drawn.end()), drawn.end());
  return drawn;
}

/// Finds an extreme value, such as -9999 or 1e30, that lies far outside the range of the rest.
void find_fill(const Volume& samples, Census& census, int threads) {
  constexpr double kFar = 16;
  for (const double fill : {census.finite.greatest, census.finite.least}) {
    auto rest = census.drawn;
    std::erase(rest, fill);
    const auto far_from = [fill](double least, double greatest) {
      return least < greatest && std::max(fill - greatest, least - fill) / kFar > greatest - least;
    };
    if (rest.empty() || !far_from(rest.front(), rest.back())) continue;
    auto special = census.special;
    special.push_back(fill);
    const Survey others = survey_all(samples, special, threads);
    if (!far_from(others.least, others.greatest)) continue;
    census = {census.finite, others, special, rest};
    return;
  }
}

double largest_magnitude(const Survey& survey) {
  return std::max(std::abs(survey.least), std::abs(survey.greatest));
}

/// Fits offset + unit k to ascending values, if they all lie within `slack` of such a ladder.
bool fit_ladder(std::span<const double> values, double unit, double slack, ValueMap& map) {
  // Short gaps are counted first: they sharpen the unit enough to count the longer ones.
  std::vector<double> gaps;
  for (std::size_t i = 1; i < values.size(); ++i) gaps.push_back(values[i] - values[i - 1]);
  std::ranges::sort(gaps);
  double length = 0;
  double rungs = 0;
  for (const double gap : gaps) {
    const double count = std::nearbyint(gap / unit);
    if (std::abs(gap / unit - count) > 0.3) return false;
    length += gap;
    rungs += count;
    if (rungs > 0) unit = length / rungs;
  }
  if (rungs < 1 || rungs > 0x1p32) return false;

  const auto misfit = [&](double value, double offset) {
    const double k = std::nearbyint((value - offset) / unit);
    return std::pair(k, std::fma(-k, unit, value - offset));
  };
  unit = (values.back() - values.front()) / rungs;
  double n = 0, sum_k = 0, sum_kk = 0, sum_r = 0, sum_kr = 0;
  for (const double value : values) {
    const auto [k, rest] = misfit(value, values.front());
    if (std::abs(rest) > slack) return false;
    n += 1;
    sum_k += k;
    sum_kk += k * k;
    sum_r += rest;
    sum_kr += k * rest;
  }
  const double slope = (n * sum_kr - sum_k * sum_r) / (n * sum_kk - sum_k * sum_k);
  map.unit = unit + slope;
  map.offset = values.front() + (sum_r - slope * sum_k) / n;
  return map.low() == 0;
}

/// Notes the sample on each rung. Returns whether they are all what the formula gives.
bool find_rungs(const Volume& samples, Dtype precision, ValueMap& map) {
  map.rungs.resize(static_cast<std::size_t>(map.high()) + 1);
  for (std::size_t k = 0; k < map.rungs.size(); ++k) {
    const double formula =
        std::clamp(map.offset + map.unit * static_cast<double>(k), map.least, map.greatest);
    map.rungs[k] = sample_of_rank(rank_of(formula, precision), precision);
  }
  const auto formula = map.rungs;
  for (std::size_t c = 0; c < samples.channels; ++c) {
    for_each_index(whole(samples.extent), [&](const Extent& at) {
      SampleBits bits = 0;
      std::memcpy(&bits, samples.at(c, at), map.dtype == Dtype::f32 ? 4 : 8);
      const double sample = value_of(bits, map.dtype);
      if (!is_ordinary(sample, map.special)) return;
      const auto k = static_cast<std::size_t>(std::llround((sample - map.offset) / map.unit));
      if (k < map.rungs.size()) map.rungs[k] = sample;
    });
  }
  return map.rungs == formula && precision == map.dtype;
}

/// Makes `map` a ladder if the floats lie on one and that gives larger corrections than `bound`.
bool choose_ladder(const Volume& samples, const Census& census, double bound, ValueMap& map) {
  constexpr double kMostRungsInBound = 8;
  const auto least_gap = [](const std::vector<double>& values) {
    double gap = INFINITY;
    for (std::size_t i = 1; i < values.size(); ++i) gap = std::min(gap, values[i] - values[i - 1]);
    return gap;
  };
  constexpr int kBitsBeyondSingle = 29;
  const Dtype precision = std::countr_zero(census.ordinary.bits_set) >= kBitsBeyondSingle &&
                                  largest_magnitude(census.ordinary) < 0x1p100
                              ? Dtype::f32
                              : map.dtype;
  const double slack = 3 * spacing_at(largest_magnitude(census.ordinary), precision);
  if (least_gap(census.drawn) * kMostRungsInBound < bound) return false;

  auto values = draw(samples, census.special, 8192);
  if (values.empty() || values.front() > map.least) values.insert(values.begin(), map.least);
  if (values.back() < map.greatest) values.push_back(map.greatest);
  const double gap = least_gap(values);
  if (gap * kMostRungsInBound < bound || gap < 0x1p-100 || map.greatest - map.least > 0x1p100)
    return false;
  for (const double parts : {1, 2, 3, 4, 5}) {
    // A ladder no coarser than the rounding of its values must hold them exactly.
    const double allowed = gap / parts > 4 * slack ? slack : 0;
    if (!fit_ladder(values, gap / parts, allowed, map)) continue;
    const double reach = std::floor(std::max(bound - 2 * allowed, 0.0) / map.unit);
    map.step = 2 * std::min(reach, map.high()) + 1;
    if (map.step * map.unit < 2 * bound) return false;
    if (bound >= 2 * allowed && bound > 0) return true;
    if (allowed == 0) return true;
    if (map.high() < 0x1p20) {
      if (find_rungs(samples, precision, map)) map.rungs.clear();
      return true;
    }
    return fit_ladder(values, map.unit, 0, map);
  }
  return false;
}

/// The largest whole number that divides every difference of two ordinary integers.
double integer_ladder(const Volume& samples, const Census& census) {
  const Survey& range = census.ordinary;
  const auto distance = [&](double sample) {
    return static_cast<std::uint32_t>(sample - range.least);
  };
  std::uint32_t unit = distance(range.greatest);
  for (const double sample : census.drawn) unit = std::gcd(unit, distance(sample));
  with_type(samples.dtype, [&](auto sample) {
    for (std::size_t start = 0; start < samples.samples() && unit > 1; start += samples.extent[0]) {
      const char* row = samples.numbered(start);
      for (std::ptrdiff_t x = 0; x < static_cast<std::ptrdiff_t>(samples.extent[0]); ++x) {
        std::memcpy(&sample, row + x * samples.stride[0], sizeof sample);
        if (is_ordinary(sample, census.special) && distance(sample) % unit != 0)
          unit = std::gcd(unit, distance(sample));
      }
    }
  });
  return unit;
}

ValueMap plain_map(Dtype dtype, const Census& census) {
  ValueMap map{ValueMap::Kind::whole, dtype};
  map.special = census.special;
  if (census.ordinary.ordinary == 0) return map;
  map.offset = map.least = census.ordinary.least;
  map.greatest = census.ordinary.greatest;
  return map;
}

/// Float arithmetic on working values is safe, and leaves most of the bound to the corrections.
bool make_scaled(ValueMap& map, double bound) {
  const double range = map.greatest - map.least;
  const double largest = std::max(std::abs(map.least), std::abs(map.greatest));
  const double rounding = is_float(map.dtype) ? spacing_at(largest, map.dtype) / 2 : 0;
  const double unit = 2 * (bound - rounding - range * 0x1p-22);
  if (largest > 0x1p100 || unit < 0x1p-100 || unit < 2 * bound * (15.0 / 16)) return false;
  map.kind = ValueMap::Kind::scaled;
  map.unit = shortened(unit, 12);
  return true;
}

void make_precise(ValueMap& map, const Census& census, double bound) {
  map.kind = ValueMap::Kind::precise;
  map.offset = 0;
  const double largest = largest_magnitude(census.ordinary);
  map.unit = std::ldexp(1.0, largest == 0 ? 0 : std::max(std::ilogb(largest) - 20, -1022));
  map.step = shortened(std::min(bound / map.unit, 0x1p22) * (63.0 / 32), 12);
  if (map.step < 0x1p-200) map.step = 0;
  map.zero_bits =
      std::min(std::countr_zero(census.ordinary.bits_set), map.dtype == Dtype::f32 ? 23 : 52);
}

}  // namespace

Census take_census(const Volume& samples, std::optional<double> nodata, int threads) {
  Census census;
  if (nodata) census.special.push_back(*nodata);
  census.ordinary = census.finite = survey_all(samples, census.special, threads);
  census.drawn = draw(samples, census.special, 256);
  find_fill(samples, census, threads);
  return census;
}

ValueMap choose_map(const Volume& samples, const Census& census, double bound) {
  ValueMap map = plain_map(samples.dtype, census);
  const double range = map.greatest - map.least;
  bound = std::min(bound, range);
  if (!is_float(map.dtype)) {
    map.step = 2 * std::floor(bound) + 1;
    if (const double unit = range > 0 ? integer_ladder(samples, census) : 1; unit > 1) {
      const double step = 2 * std::floor(bound / unit) + 1;
      if (step * unit >= map.step) {
        map.unit = unit;
        map.step = step;
      }
    }
    if (map.wide() && make_scaled(map, std::floor(bound) + 0.499)) map.step = 1;
    return map;
  }
  // One value is a ladder of one rung, but the formula cannot give -0.
  if (range == 0 && !(map.least == 0 && std::signbit(map.least))) return map;
  if (ValueMap ladder = map; range > 0 && choose_ladder(samples, census, bound, ladder))
    return ladder;
  if (!make_scaled(map, bound)) make_precise(map, census, bound);
  return map;
}

ValueMap choose_uncorrected_map(const Volume& samples, const Census& census, double error) {
  ValueMap map = plain_map(samples.dtype, census);
  if (is_float(map.dtype) && map.least < map.greatest &&
      !make_scaled(map, std::min(error, map.greatest - map.least)))
    make_precise(map, census, error);
  return map;
}

}  // namespace thb::codec
