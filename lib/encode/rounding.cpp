#include "encode/rounding.hpp"

#include <thb/samples.hpp>

namespace thb::codec {
namespace {

constexpr std::size_t kRun = 512;

/// Calls round(in, out, count) on runs of the samples, then puts back those that must stay.
template <class T, class Round>
double round_runs(const Volume& samples, const Declared& declared, const Round& round) {
  std::vector<NoData> reserved = declared.kept;
  if (!declared.nodata.empty()) reserved.push_back(declared.nodata);
  const Survey range = survey(samples, {});
  std::vector<NoData> fills;
  for (const double fill : customary_fills()) {
    const std::optional<double> sample = as_sample(fill, samples.dtype);
    if (sample && *sample >= range.least && *sample <= range.greatest)
      fills.push_back({*sample, *sample});
  }

  const Volume rows = samples.with_long_rows();
  const Tiling runs{rows.extent, {kRun, 1, 1}};
  std::array<T, kRun> before, after;
  double worst = 0;
  for (std::size_t r = 0; r < runs.size(); ++r) {
    const Volume run = rows.part(runs[r]);
    const std::size_t count = run.extent[0];
    copy_volume(run, run.packed_at(before.data()));
    for (std::size_t i = 0; i < count; ++i) after[i] = round(before[i]);
    const auto restore = [&](const NoData values, const std::array<T, kRun>& tested) {
      for (std::size_t i = 0; i < count; ++i) {
        const auto sample = static_cast<double>(tested[i]);
        after[i] = ((sample >= values.lo) & (sample <= values.hi)) ? before[i] : after[i];
      }
    };
    for (const NoData& values : fills) restore(values, before);
    for (const NoData& values : reserved) {
      restore(values, before);
      restore(values, after);
    }
    for (std::size_t i = 0; i < count; ++i) {
      using Exact = std::conditional_t<sizeof(T) == 8 && !kIsFloat<T>, __int128, double>;
      const double error = std::abs(
          static_cast<double>(static_cast<Exact>(after[i]) - static_cast<Exact>(before[i])));
      if (error > worst) worst = error;
    }
    copy_volume(run.packed_at(after.data()), run);
  }
  return worst;
}

/// The nearest whole number to a size.
double nearest(double size) {
  return size < 0x1p52 ? (size + 0x1p52) - 0x1p52 : size;
}

/// The step has five significant bits, so that its multiples are exact floats up to a limit that
/// is far above the bound. Beyond that limit the step is a power of two.
template <class T>
Rounded round_floats(const Volume& samples, double bound, const Declared& declared) {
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
  return {round_runs<T>(samples, declared, round), fine};
}

template <class T>
Rounded round_integers(const Volume& samples, std::uint64_t step, T least, T greatest,
                       const Declared& declared) {
  const auto unit = static_cast<double>(step);
  const double inverse = 1 / unit;
  const auto round = [=](T sample) {
    if constexpr (sizeof(T) < 8) {
      const auto value = static_cast<double>(sample);
      const double rounded = std::copysign(nearest(std::abs(value) * inverse) * unit, value);
      return static_cast<T>(std::min<double>(std::max<double>(rounded, least), greatest));
    } else {
      const __int128 value = sample;
      const auto size = static_cast<std::uint64_t>(value < 0 ? -value : value);
      const __int128 rounded =
          (static_cast<__int128>(size / step) + (size % step > step / 2 ? 1 : 0)) * step;
      return static_cast<T>(std::clamp<__int128>(value < 0 ? -rounded : rounded, least, greatest));
    }
  };
  return {round_runs<T>(samples, declared, round), unit};
}

/// Keeps as many bits below the highest as the share needs.
template <class T>
Rounded round_relative(const Volume& samples, double share, const Declared& declared) {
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
  return {round_runs<T>(samples, declared, round)};
}

std::uint64_t whole_bound(double bound) {
  return static_cast<std::uint64_t>(std::min(bound, 0x1p51));
}

template <class T>
Rounded round_within_range(const Volume& samples, double bound, const Declared& declared) {
  T least = std::numeric_limits<T>::max();
  T greatest = std::numeric_limits<T>::min();
  for_each_index(whole(samples.extent), [&](const Extent& at) {
    const auto sample = load_unaligned<T>(samples.at(0, at));
    if (declared.nodata.marks(static_cast<double>(sample))) return;
    least = std::min(least, sample);
    greatest = std::max(greatest, sample);
  });
  if (least > greatest) return {};
  return round_integers<T>(samples, std::bit_floor(2 * whole_bound(bound) + 1), least, greatest,
                           declared);
}

}  // namespace

Rounded round_for_rewriting(const Volume& samples, const Goal& goal, const Declared& declared) {
  if (goal.target == Target::lossless || goal.value == 0) return {};
  return with_type(samples.dtype, [&]<class T>(T) {
    using Limits = std::numeric_limits<T>;
    if (goal.target == Target::pointwise_error)
      return round_relative<T>(samples, goal.value, declared);
    if constexpr (kIsFloat<T>) {
      return round_floats<T>(samples, goal.value, declared);
    } else {
      return round_integers<T>(samples, 2 * whole_bound(goal.value) + 1, Limits::min(),
                               Limits::max(), declared);
    }
  });
}

Rounded round_wide_integers(const Volume& samples, const Goal& goal, const Declared& declared) {
  if (goal.target != Target::max_error && goal.target != Target::psnr)
    return round_for_rewriting(samples, goal, declared);
  return samples.dtype == Dtype::i64
             ? round_within_range<std::int64_t>(samples, goal.value, declared)
             : round_within_range<std::uint64_t>(samples, goal.value, declared);
}

}  // namespace thb::codec
