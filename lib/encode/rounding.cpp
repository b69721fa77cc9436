#include "encode/rounding.hpp"

#include <thb/samples.hpp>

namespace thb::codec {
namespace {

constexpr std::size_t kRun = 512;

template <class T>
constexpr bool kIsWideInteger = sizeof(T) == 8 && !kIsFloat<T>;

/// One channel, and what must stay of it.
struct Roundable {
  const Volume& samples;
  const Census& census;
  const Goal& goal;
  const Declared& declared;
};

/// The samples that lie between two values that stay.
template <class T>
struct Stretch {
  T least = std::numeric_limits<T>::max();
  T greatest = std::numeric_limits<T>::lowest();
};

template <class T>
Stretch<T> stretch_between(const Volume& samples, double below, double above) {
  const std::array outside = {NoData{-INFINITY, below}, NoData{above, INFINITY}};
  Stretch<T> stretch;
  if constexpr (kIsWideInteger<T>) {
    for_each_index(whole(samples.extent), [&](const Extent& at) {
      const auto sample = load_unaligned<T>(samples.at(0, at));
      if (is_ordinary(static_cast<double>(sample), outside))
        stretch = {std::min(stretch.least, sample), std::max(stretch.greatest, sample)};
    });
  } else if (const Survey range = survey(samples, outside); range.count > 0) {
    stretch = {static_cast<T>(range.least), static_cast<T>(range.greatest)};
  }
  return stretch;
}

/// Ascending.
std::vector<NoData> values_that_stay(const Roundable& channel, const SharingRule& rule) {
  std::vector<NoData> kept = channel.declared.kept;
  if (!channel.declared.nodata.empty()) kept.push_back(channel.declared.nodata);
  for (const double fill : channel.census.fills) kept.push_back({fill, fill});
  for (const SharedValue& shared : find_shared_values(channel.samples, channel.census, rule))
    kept.push_back({shared.value, shared.value});
  std::ranges::sort(kept, {}, &NoData::lo);
  return kept;
}

template <class T, class Round>
double round_runs(const Volume& samples, std::span<const Stretch<T>> stretches,
                  const Round& round) {
  std::vector<T> fills;
  for (const double fill : customary_fills()) {
    const std::optional<double> sample = as_sample(fill, samples.dtype);
    if (sample && *sample >= static_cast<double>(stretches.front().least) &&
        *sample <= static_cast<double>(stretches.back().greatest))
      fills.push_back(static_cast<T>(*sample));
  }
  const Volume rows = samples.with_long_rows();
  const Tiling runs{rows.extent, {kRun, 1, 1}};
  std::array<T, kRun> before, rounded, after;
  double worst = 0;
  for (std::size_t r = 0; r < runs.size(); ++r) {
    const Volume run = rows.part(runs[r]);
    const std::size_t count = run.extent[0];
    copy_volume(run, run.packed_at(before.data()));
    for (std::size_t i = 0; i < count; ++i) rounded[i] = round(after[i] = before[i]);
    for (const auto [least, greatest] : stretches) {
      for (std::size_t i = 0; i < count; ++i) {
        const T within = rounded[i] < least ? least : rounded[i] > greatest ? greatest : rounded[i];
        const bool above = before[i] >= least, below = before[i] <= greatest;
        after[i] = above && below ? within : after[i];
      }
    }
    for (const T fill : fills) {
      for (std::size_t i = 0; i < count; ++i) after[i] = before[i] == fill ? fill : after[i];
    }
    for (std::size_t i = 0; i < count; ++i) {
      using Exact = std::conditional_t<kIsWideInteger<T>, __int128, double>;
      const double error = std::abs(
          static_cast<double>(static_cast<Exact>(after[i]) - static_cast<Exact>(before[i])));
      if (error > worst) worst = error;
    }
    copy_volume(run.packed_at(after.data()), run);
  }
  return worst;
}

/// `lattice` is 0 unless nearly all that `round` gives are multiples of it.
template <class T, class Round>
Rounded round_channel(const Roundable& channel, double lattice, const Round& round) {
  const auto is_rounded = [&](double value) {
    const T sample = to_sample<T>(value);
    return round(sample) == sample;
  };
  const std::vector<NoData> kept = values_that_stay(channel, {channel.goal.exact_ends, is_rounded});
  std::vector<Stretch<T>> stretches;
  Rounded result{.goal = {.lattice = lattice}};
  double below = -INFINITY;
  for (std::size_t i = 0; i <= kept.size(); ++i) {
    const auto own =
        stretch_between<T>(channel.samples, below, i < kept.size() ? kept[i].lo : INFINITY);
    if (own.least <= own.greatest) stretches.push_back(own);
    if (i < kept.size()) below = std::max(below, kept[i].hi);
  }
  if (stretches.empty()) return result;
  result.worst = round_runs<T>(channel.samples, stretches, round);
  if (lattice == 0) return result;

  // A value map clamps to the outermost ends. Masks give the other values that are off the lattice.
  std::vector<double>& apart = result.goal.apart;
  for (std::size_t i = 1; i < stretches.size(); ++i) {
    const T end = stretches[i - 1].greatest, start = stretches[i].least;
    if (round(end) > end) apart.push_back(static_cast<double>(end));
    if (round(start) < start) apart.push_back(static_cast<double>(start));
  }
  const T least = stretches.front().least, greatest = stretches.back().greatest;
  for (const NoData& values : kept) {
    if (!is_rounded(values.lo) ||
        (values.hi < static_cast<double>(least) && round(least) < least) ||
        (values.lo > static_cast<double>(greatest) && round(greatest) > greatest))
      apart.push_back(values.lo);
  }
  return result;
}

/// The nearest whole number to a size.
double nearest(double size) {
  return size < 0x1p52 ? (size + 0x1p52) - 0x1p52 : size;
}

/// The step has five significant bits, so that its multiples are exact floats up to a limit that
/// is far above the bound. Beyond that limit the step is a power of two.
template <class T>
Rounded round_floats(const Roundable& channel, double bound) {
  constexpr int kStepBits = 4;
  using Limits = std::numeric_limits<T>;
  if (bound < 0x1p-1000) return {};
  const double fine = shortened(2 * std::min(bound, 0x1p900), kStepBits);
  const double coarse = shortened(fine, 0);
  const double last_bit = std::ldexp(coarse, -kStepBits);
  const double limit = last_bit >= Limits::denorm_min() ? std::ldexp(last_bit, Limits::digits) : 0;
  const double exact_from = std::ldexp(coarse, Limits::digits);
  const double top = Limits::max(), by_fine = 1 / fine, by_coarse = 1 / coarse;
  const auto round = [=](T sample) -> T {
    const double size = std::abs(static_cast<double>(sample));
    const double rounded = size < limit ? std::min(nearest(size * by_fine) * fine, limit)
                                        : nearest(size * by_coarse) * coarse;
    const bool usable =
        (size < exact_from) & (rounded <= top) & (std::abs(rounded - size) <= bound);
    // Adding 0 turns -0 into +0.
    return usable ? static_cast<T>(std::copysign(rounded, static_cast<double>(sample)) + 0.0)
                  : sample;
  };
  return round_channel<T>(channel, fine, round);
}

template <class T>
Rounded round_integers(const Roundable& channel, std::uint64_t step) {
  constexpr T kLeast = std::numeric_limits<T>::min(), kGreatest = std::numeric_limits<T>::max();
  const auto unit = static_cast<double>(step);
  const double inverse = 1 / unit;
  const auto round = [=](T sample) {
    if constexpr (sizeof(T) < 8) {
      const auto value = static_cast<double>(sample);
      const double rounded = std::copysign(nearest(std::abs(value) * inverse) * unit, value);
      return static_cast<T>(std::min<double>(std::max<double>(rounded, kLeast), kGreatest));
    } else {
      const __int128 value = sample;
      const auto size = static_cast<std::uint64_t>(value < 0 ? -value : value);
      const __int128 rounded =
          (static_cast<__int128>(size / step) + (size % step > step / 2 ? 1 : 0)) * step;
      return static_cast<T>(
          std::clamp<__int128>(value < 0 ? -rounded : rounded, kLeast, kGreatest));
    }
  };
  return round_channel<T>(channel, unit, round);
}

/// Keeps as many bits below the highest as the share needs.
template <class T>
Rounded round_relative(const Roundable& channel, double share) {
  using Limits = std::numeric_limits<T>;
  const int kept = std::max(0, -std::ilogb(std::clamp(share, 0x1p-80, 1.0)) - 1);
  const auto round = [=](T sample) -> T {
    if constexpr (kIsFloat<T>) {
      const double value = sample;
      if (kept >= Limits::digits - 1 || !(std::abs(value) >= Limits::min()) || std::isinf(value))
        return sample;
      const std::uint64_t half = std::uint64_t{1} << (51 - kept);
      const auto rounded =
          std::bit_cast<double>((std::bit_cast<std::uint64_t>(value) + half) & -(2 * half));
      return std::abs(rounded) <= Limits::max() ? static_cast<T>(rounded) : sample;
    } else {
      const __int128 value = +sample;
      const __int128 size = value < 0 ? -value : value;
      const int shift =
          static_cast<int>(std::bit_width(static_cast<std::uint64_t>(size))) - 1 - kept;
      if (shift <= 0) return sample;
      const __int128 rounded = (size + (__int128{1} << (shift - 1))) >> shift << shift;
      return rounded <= Limits::max() ? static_cast<T>(value < 0 ? -rounded : rounded) : sample;
    }
  };
  return round_channel<T>(channel, 0, round);
}

}  // namespace

Rounded round_to_lattice(const Volume& samples, const Census& census, const Goal& goal,
                         const Declared& declared, bool binary) {
  if (goal.target == Target::lossless || goal.value == 0) return {};
  const Roundable channel{samples, census, goal, declared};
  return with_type(samples.dtype, [&]<class T>(T) {
    if (goal.target == Target::pointwise_error) return round_relative<T>(channel, goal.value);
    if constexpr (kIsFloat<T>) {
      return round_floats<T>(channel, goal.value);
    } else {
      const auto step = 2 * static_cast<std::uint64_t>(std::min(goal.value, 0x1p51)) + 1;
      return round_integers<T>(channel, binary ? std::bit_floor(step) : step);
    }
  });
}

}  // namespace thb::codec
