#include "encode/ladders.hpp"

#include <numeric>

#include <thb/samples.hpp>

namespace thb::codec {
namespace {

/// For places that are not negative. It is several times faster than std::llround.
std::int64_t rung_near(double place) {
  const double raised = place + 0.5;
  return static_cast<std::int64_t>(raised);
}

/// Doubles that were once floats are rounded as floats.
Dtype precision_of(const Survey& range, Dtype dtype) {
  constexpr int kBitsBeyondSingle = 29;
  return dtype == Dtype::f64 && zero_bits_of(range, dtype) >= kBitsBeyondSingle &&
                 range.largest_magnitude() < 0x1p100
             ? Dtype::f32
             : dtype;
}

/// The number of units that the ascending `gaps` add up to, or 0 if they are not whole numbers of
/// about `unit`. Short gaps come first, and sharpen the unit enough to count the longer ones.
double count_rungs(std::span<const double> gaps, double unit) {
  double length = 0;
  double rungs = 0;
  for (const double gap : gaps) {
    const double count = std::nearbyint(gap / unit);
    if (std::abs(gap / unit - count) > 0.3) return 0;
    length += gap;
    rungs += count;
    unit = length / rungs;
  }
  return rungs <= 0x1p32 ? rungs : 0;
}

/// Fits offset + unit k to ascending values, if they all lie within `slack` of such a ladder.
bool fit_ladder(std::span<const double> values, double rungs, double slack, ValueMap& map) {
  const double unit = (values.back() - values.front()) / rungs;
  double n = 0, sum_k = 0, sum_kk = 0, sum_r = 0, sum_kr = 0;
  for (const double value : values) {
    const double k = std::nearbyint((value - values.front()) / unit);
    const double rest = std::fma(-k, unit, value - values.front());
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
  return map.working(map.least) == 0;
}

/// Whether the formula gives each of `values` exactly.
bool gives(const ValueMap& map, std::span<const double> values) {
  return std::ranges::all_of(values, [&](double value) {
    const double sample = std::min(map.offset + map.unit * map.working(value), map.greatest);
    return (map.dtype == Dtype::f32 ? static_cast<float>(sample) : sample) == value;
  });
}

/// Tries the plainer numbers that a fitted unit and offset may stand for. They take fewer bytes,
/// and need no rungs.
void simplify(std::span<const double> values, ValueMap& map) {
  const double decade = std::pow(10.0, std::clamp(3 - std::floor(std::log10(map.unit)), 0.0, 15.0));
  for (const double unit : {std::exp2(std::nearbyint(std::log2(map.unit))),
                            std::nearbyint(map.unit * decade) / decade}) {
    for (const double offset : {map.least, std::nearbyint(map.least * decade) / decade}) {
      ValueMap plain = map;
      plain.unit = unit;
      plain.offset = offset;
      if (std::abs(unit / map.unit - 1) > 0.01 || plain.working(map.least) != 0 ||
          !gives(plain, values))
        continue;
      map = plain;
      return;
    }
  }
}

/// The largest power of two that divides all of `values`.
double binary_unit(std::span<const double> values) {
  int least = INT32_MAX;
  for (const double value : values) {
    const auto bits = std::bit_cast<std::uint64_t>(value);
    const int exponent = static_cast<int>(bits >> 52 & 0x7ff) - 1075;
    if (value != 0)
      least = std::min(least, exponent + std::countr_zero(bits | std::uint64_t{1} << 52));
  }
  return std::ldexp(1.0, least);
}

/// Whether most rungs that are in use have the next one in use too. It is far quicker than a table.
bool is_dense(const Volume& samples, Holes holes, const ValueMap& map) {
  std::vector<std::uint8_t> used(static_cast<std::size_t>(map.high()) + 2);
  const double offset = map.offset, inverse = 1 / map.unit, spare = map.high() + 1;
  visit_samples(samples, holes, [=, flags = used.data()](std::span<const double> run) {
    for (const double sample : run) {
      const double place = (sample - offset) * inverse;
      flags[rung_near(place > -0.5 && place < spare ? place : spare)] = 1;
    }
    return true;
  });
  std::size_t all = 0, followed = 0;
  for (std::size_t k = 0; k + 2 < used.size(); ++k) {
    all += used[k];
    followed += used[k] & used[k + 1];
  }
  return 2 * followed > all;
}

}  // namespace

int zero_bits_of(const Survey& range, Dtype dtype) {
  return std::min(std::countr_zero(range.bits_set), dtype == Dtype::f64 ? 52 : 23);
}

double common_divisor(const Volume& samples, Holes holes, const ValueStatistics& statistics,
                      const ValueMap& map) {
  const auto distance = [&](double sample) {
    return static_cast<std::uint64_t>(sample - map.least);
  };
  std::uint64_t unit = distance(map.greatest);
  for (std::size_t i = 0; i < statistics.values.size() && unit > 1; ++i)
    unit = std::gcd(unit, distance(statistics.values[i]));
  if (unit <= 1) return 1;
  visit_samples(samples, holes, [&](std::span<const double> run) {
    for (const double sample : run) {
      if (std::isfinite(sample) && distance(sample) % unit != 0)
        unit = std::gcd(unit, distance(sample));
    }
    return unit > 1;
  });
  return static_cast<double>(unit);
}

std::optional<double> find_ladder(const Survey& range, const ValueStatistics& statistics,
                                  double least_unit, ValueMap& map) {
  if (statistics.grain < least_unit || range.largest_magnitude() > 0x1p100) return {};
  std::vector<double> values = statistics.values;
  values.insert(values.end(), {map.least, map.greatest});
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  std::vector<double> gaps(values.size() - 1);
  for (std::size_t i = 0; i < gaps.size(); ++i) gaps[i] = values[i + 1] - values[i];
  const double gap = std::ranges::min(gaps);
  if (gap < least_unit || gap < 0x1p-100) return {};

  const double spacing = spacing_at(range.largest_magnitude(), precision_of(range, map.dtype));
  const double slack = 3 * spacing;
  // A ladder no coarser than the rounding of its values can only be one of powers of two.
  if (gap > 4 * slack && map.dtype != Dtype::f16) {
    std::ranges::sort(gaps);
    for (double parts = 1; parts <= 5 && gap / parts > std::max(4 * slack, least_unit); ++parts) {
      const double rungs = count_rungs(gaps, gap / parts);
      if (rungs == 0 || !fit_ladder(values, rungs, slack, map)) continue;
      simplify(values, map);
      return slack;
    }
  }
  map.offset = map.least;
  map.unit = binary_unit(values);
  if (map.unit < std::max(spacing, least_unit) || map.high() > 0x1p32) return {};
  return 0;
}

bool find_codebook(const Volume& samples, Holes holes, const Survey& range, ValueMap& map) {
  const Dtype precision = precision_of(range, map.dtype);
  const auto formula = [&](double k) {
    const double sample = std::clamp(map.offset + map.unit * k, map.least, map.greatest);
    return precision == Dtype::f32 ? static_cast<float>(sample) : sample;
  };
  const bool listed = map.high() < static_cast<double>(most_entries(samples.samples()));
  std::vector<double> rungs(listed ? static_cast<std::size_t>(map.high()) + 1 : 0);
  for (std::size_t k = 0; k < rungs.size(); ++k) rungs[k] = formula(static_cast<double>(k));
  bool same = precision == map.dtype || map.unit == std::exp2(std::ilogb(map.unit));
  const double inverse = 1 / map.unit;
  visit_samples(samples, holes, [&](std::span<const double> run) {
    for (const double sample : run) {
      if (!std::isfinite(sample)) continue;
      const auto k = rung_near((sample - map.offset) * inverse);
      if (!listed) {
        same = same && sample == formula(static_cast<double>(k));
      } else if (static_cast<std::size_t>(k) < rungs.size() && rungs[k] != sample) {
        rungs[k] = sample;
        same = false;
      }
    }
    return listed || same;
  });
  if (listed && (!same || (precision != map.dtype && !gives(map, rungs))))
    map.codebook = std::move(rungs);
  return listed || same;
}

bool is_sparse(const ValueStatistics& statistics, const ValueMap& map) {
  // Where every rung is in use, two draws are on neighbouring rungs twice as often as on the same.
  IdMap rungs(statistics.values.size());
  std::vector<double> counts(statistics.values.size());
  const double inverse = 1 / map.unit;
  for (std::size_t i = 0; i < statistics.values.size(); ++i) {
    const auto rung = rung_near((statistics.values[i] - map.offset) * inverse);
    counts[rungs.add(rung)] +=
        std::min<double>(statistics.counts[i], static_cast<double>(statistics.runner_up));
  }
  double same = 0, beside = 0;
  for (std::size_t i = 0; i < rungs.size(); ++i) {
    same += counts[i] * (counts[i] - 1) / 2;
    if (const std::uint32_t next = rungs.find(rungs.keys()[i] + 1); next != IdMap::kNone)
      beside += counts[i] * counts[next];
  }
  return beside + 2 * std::sqrt(same) < 1.2 * same;
}

bool find_table(const Volume& samples, const Survey& range, double unit, Mapping& mapping) {
  if (unit == mapping.map.unit && mapping.map.high() < 4 * static_cast<double>(samples.samples()) &&
      is_dense(samples, mapping.holes, mapping.map))
    return false;
  const std::size_t most = std::min(range.count / 2, most_entries(samples.samples()) / 2);
  IdMap seen;
  visit_samples(samples, mapping.holes, [&](std::span<const double> run) {
    for (const double sample : run) {
      if (std::isfinite(sample)) seen.add(std::bit_cast<std::uint64_t>(sample));
    }
    return seen.size() <= most;
  });
  if (seen.size() > most) return false;
  std::vector<double> entries(seen.size());
  std::ranges::transform(seen.keys(), entries.begin(),
                         [](std::uint64_t bits) { return std::bit_cast<double>(bits); });
  std::ranges::sort(entries, [](double a, double b) {
    return a < b || (a == b && std::signbit(a) && !std::signbit(b));
  });

  const Dtype dtype = mapping.map.dtype;
  const double coarseness = dtype == Dtype::f16 ? 1 : std::exp2(zero_bits_of(range, dtype));
  std::size_t wide = 0;
  for (std::size_t k = 1; k < entries.size(); ++k) {
    const double least = unit > 0 ? unit : spacing_at(entries[k], dtype) * coarseness;
    wide += entries[k] - entries[k - 1] > 1.5 * least ? 1 : 0;
  }
  if (2 * wide < entries.size() - 1) return false;

  auto places = std::make_shared<IdMap>(entries.size());
  for (const double entry : entries) places->add(std::bit_cast<std::uint64_t>(entry));
  mapping.places = std::move(places);
  mapping.map = {
      .dtype = dtype, .least = entries.front(), .greatest = entries.back(), .table = true};
  mapping.map.codebook = std::move(entries);
  return true;
}

}  // namespace thb::codec
