// Plain loops, which the compiler vectorises for each Highway target. Floats are compared through
// their bits where a loop reduces them, as compilers may not reorder float comparisons.
#include "codec/format/sample_rows.hpp"

#include "base/simd.hpp"
#include "base/view.hpp"

#ifndef THB_SAMPLE_ROWS_JOB
#define THB_SAMPLE_ROWS_JOB
namespace thb::codec {

/// The arguments of any of the passes, so that one exported function serves them all.
struct RowJob {
  enum class Pass { survey, load, store, check } pass;
  const Volume& samples;
  std::size_t channel;
  std::span<const double> special;
  const ValueMap* map = nullptr;
  const Grid<float>* narrow = nullptr;
  const Grid<double>* wide = nullptr;
  Promise promise = {};
  std::vector<std::size_t>* broken = nullptr;
  Survey survey = {};
  Outcome outcome = {};

  void use(const Grid<float>& grid) { narrow = &grid; }
  void use(const Grid<double>& grid) { wide = &grid; }
};

}  // namespace thb::codec
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codec/format/sample_rows.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {

constexpr std::size_t kRun = 1024;

template <class T>
using Signed = hwy::SignedFromSize<sizeof(T)>;

template <class To, class From>
HWY_INLINE To bits_as(From from) {
  return __builtin_bit_cast(To, from);
}

/// Sorts like `value`.
template <class T>
HWY_INLINE auto key_of(T value) {
  if constexpr (std::is_integral_v<T>) {
    return value;
  } else {
    const auto bits = bits_as<Signed<T>>(value);
    return bits ^ (bits >> (8 * sizeof(T) - 1) & std::numeric_limits<Signed<T>>::max());
  }
}

/// The special values that `T` can hold.
template <class T>
struct SpecialTest {
  bool listed = false;
  T first = 0;
  T second = 0;

  explicit SpecialTest(std::span<const double> values) : listed(!values.empty()) {
    if (!listed) return;
    first = static_cast<T>(values.front());
    second = static_cast<T>(values.back());
  }

  HWY_INLINE bool has(T value) const {
    const bool named = listed & ((value == first) | (value == second));
    if constexpr (std::is_integral_v<T>) {
      return named;
    } else {
      constexpr auto kExponent = std::bit_cast<Signed<T>>(std::numeric_limits<T>::infinity());
      return named | ((bits_as<Signed<T>>(value) & kExponent) == kExponent);
    }
  }
};

template <class T>
bool is_packed(const Volume& samples, const char* at) {
  return samples.stride[0] == sizeof(T) && reinterpret_cast<std::uintptr_t>(at) % sizeof(T) == 0;
}

/// The samples at `at`, in place or gathered into `spare`.
template <class T>
const T* read_run(const Volume& samples, const char* at, std::size_t count, T* spare) {
  if (is_packed<T>(samples, at)) return reinterpret_cast<const T*>(at);
  const std::ptrdiff_t stride = samples.stride[0];
  for (std::size_t i = 0; i < count; ++i)
    std::memcpy(spare + i, at + static_cast<std::ptrdiff_t>(i) * stride, sizeof(T));
  return spare;
}

template <class T>
void survey_run(const T* HWY_RESTRICT run, std::size_t count, SpecialTest<T> specials,
                Survey& total) {
  using Key = decltype(key_of(T{}));
  using Limits = std::numeric_limits<Key>;
  Key least = Limits::max();
  Key greatest = Limits::min();
  Key bits_set = 0;
  std::uint32_t skipped = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const auto skip = static_cast<Key>(-static_cast<Key>(specials.has(run[i])));
    const auto key = static_cast<Key>(key_of(run[i]) & ~skip);
    const auto low = static_cast<Key>(key | (Limits::max() & skip));
    const auto high = static_cast<Key>(key | (Limits::min() & skip));
    least = low < least ? low : least;
    greatest = high > greatest ? high : greatest;
    bits_set |= bits_as<Key>(run[i]) & ~skip;
    skipped += skip & 1;
  }
  if (skipped == count) return;
  const auto value = [](Key key) {
    return static_cast<double>(bits_as<T>(key_of(bits_as<T>(key))));
  };
  total.add({value(least), value(greatest), count - skipped,
             static_cast<std::make_unsigned_t<Key>>(bits_set)});
}

/// Conversions use float where it is exact enough, as that is twice as fast.
template <class T, class Real>
using Exact = std::conditional_t<sizeof(Real) == 4 && (sizeof(T) < 4 || std::is_same_v<T, float>),
                                 float, double>;

template <class T, class Real>
void load_run(const ValueMap& map, const T* HWY_RESTRICT run, std::size_t count,
              SpecialTest<T> specials, Real* HWY_RESTRICT out) {
  const auto convert = [&](auto to_working) HWY_ATTR {
    for (std::size_t i = 0; i < count; ++i) {
      const auto missing = -static_cast<Signed<Real>>(specials.has(run[i]));
      out[i] =
          bits_as<Real>(bits_as<Signed<Real>>(static_cast<Real>(to_working(run[i]))) | missing);
    }
  };
  const double inverse = 1 / map.unit;
  if (map.kind == ValueMap::Kind::whole && (std::is_floating_point_v<T> || map.unit != 1)) {
    convert([&, offset = map.offset](T value)
                HWY_ATTR { return __builtin_nearbyint((value - offset) * inverse); });
  } else {
    using E = Exact<T, Real>;
    convert([offset = static_cast<E>(map.offset), scale = static_cast<E>(inverse)](T value)
                HWY_ATTR { return (static_cast<E>(value) - offset) * scale; });
  }
}

/// NaN gives `least`.
template <class T>
HWY_INLINE T confined(T value, T least, T greatest) {
  const T above = value >= least ? value : least;
  return above <= greatest ? above : greatest;
}

template <class T, class Real>
void store_run(const ValueMap& map, const Real* HWY_RESTRICT working, std::size_t count,
               T* HWY_RESTRICT out) {
  using E = Exact<T, Real>;
  if constexpr (std::is_floating_point_v<T>) {
    if (map.kind != ValueMap::Kind::scaled) {
      const bool whole = map.kind == ValueMap::Kind::whole;
      const double high = map.high();
      for (std::size_t i = 0; i < count; ++i) {
        const double k = whole ? __builtin_nearbyint(confined<double>(working[i], 0, high)) : 0;
        const double sample = !whole              ? map.unit * working[i]
                              : map.rungs.empty() ? map.offset + map.unit * k
                                                  : map.rungs[static_cast<std::size_t>(k)];
        out[i] = static_cast<T>(confined(sample, map.least, map.greatest));
      }
      return;
    }
  }
  const auto offset = static_cast<E>(map.offset);
  const auto unit = static_cast<E>(map.unit);
  const auto least = static_cast<E>(map.least);
  const auto greatest = static_cast<E>(map.greatest);
  // Whole maps round before scaling, and scaled ones after.
  const bool whole = map.kind == ValueMap::Kind::whole;
  const E before = whole ? 1 : unit;
  const E after = whole ? unit : 1;
  for (std::size_t i = 0; i < count; ++i) {
    E change = before * static_cast<E>(working[i]);
    if constexpr (std::is_integral_v<T>) change = after * std::nearbyint(change);
    out[i] = static_cast<T>(confined(offset + change, least, greatest));
  }
}

/// Wide enough to hold the difference of two samples, or to round it like them.
template <class T>
using Difference = std::conditional_t<std::is_floating_point_v<T>, T,
                                      std::conditional_t<sizeof(T) < 4, float, double>>;

/// Whether |a - b| is at most `bound`, without rounding.
HWY_INLINE bool within(double a, double b, double bound) {
  const double rounded = a - b;
  if (std::abs(rounded) != bound || std::isinf(bound)) return std::abs(rounded) <= bound;
  const double b_part = a - rounded;
  const double lost = (a - (rounded + b_part)) + (b_part - b);
  return lost == 0 || (lost < 0) != (rounded < 0);
}

template <class T>
void check_run(RowJob& job, const T* HWY_RESTRICT wanted, const T* HWY_RESTRICT got,
               std::size_t count, SpecialTest<T> specials, std::size_t first) {
  using D = Difference<T>;
  const double bound = job.promise.bound;
  const int exact = bound == 0 ? 1 : 0;
  Signed<D> largest = 0;
  for (std::size_t i = 0; i < count; ++i) {
    constexpr auto kMagnitude = std::numeric_limits<Signed<D>>::max();
    const auto error = bits_as<Signed<D>>(static_cast<D>(wanted[i]) - static_cast<D>(got[i]));
    // A special result, or a zero of the other sign, sends the run to the careful loop.
    const int differs = key_of(wanted[i]) != key_of(got[i]) ? exact : 0;
    const int suspect = differs | (specials.has(got[i]) ? 1 : 0);
    const auto size = (error | -static_cast<Signed<D>>(suspect)) & kMagnitude &
                      (static_cast<Signed<D>>(specials.has(wanted[i])) - 1);
    largest = size > largest ? size : largest;
  }
  // A float difference was rounded, so the true one may be up to the next float.
  const double worst = bits_as<D>(largest);
  const double ceiling =
      std::is_integral_v<T> || largest == 0
          ? worst
          : std::nextafter(bits_as<D>(largest), std::numeric_limits<D>::infinity());
  if (ceiling <= bound && !job.promise.count_squares) {
    job.outcome.add({ceiling});
    return;
  }
  Outcome outcome;
  for (std::size_t i = 0; i < count; ++i) {
    if (specials.has(wanted[i])) continue;
    const double error = std::abs(static_cast<double>(wanted[i]) - static_cast<double>(got[i]));
    if (!specials.has(got[i]) &&
        (bound == 0 ? key_of(wanted[i]) == key_of(got[i]) : within(wanted[i], got[i], bound))) {
      outcome.add({error, (error / job.map->unit) * (error / job.map->unit)});
    } else {
      job.broken->push_back(first + i);
    }
  }
  job.outcome.add(outcome);
}

template <class T, class Real>
void run_pass(RowJob& job, const Grid<Real>* grid) {
  const Volume& samples = job.samples;
  const SpecialTest<T> specials(job.special);
  std::array<T, kRun> spare;
  std::array<T, kRun> decoded;
  std::size_t index = 0;
  for_each_row(samples.extent, [&](std::size_t y, std::size_t z) HWY_ATTR {
    for (std::size_t x = 0; x < samples.extent[0]; x += kRun) {
      const std::size_t count = std::min(kRun, samples.extent[0] - x);
      char* at = samples.at(job.channel, {x, y, z});
      if (y + 1 < samples.extent[1] && samples.stride[0] == sizeof(T))
        prefetch(at + samples.stride[1], count * sizeof(T));
      Real* working = grid != nullptr ? grid->row(y, z) + x : nullptr;
      if (job.pass == RowJob::Pass::survey) {
        survey_run(read_run(samples, at, count, spare.data()), count, specials, job.survey);
      } else if (job.pass == RowJob::Pass::load) {
        load_run(*job.map, read_run(samples, at, count, spare.data()), count, specials, working);
      } else {
        const bool direct = job.pass == RowJob::Pass::store && is_packed<T>(samples, at);
        store_run(*job.map, working, count, direct ? reinterpret_cast<T*>(at) : decoded.data());
        if (job.pass == RowJob::Pass::check) {
          check_run(job, read_run(samples, at, count, spare.data()), decoded.data(), count,
                    specials, index);
        } else if (!direct) {
          for (std::size_t i = 0; i < count; ++i)
            std::memcpy(at + static_cast<std::ptrdiff_t>(i) * samples.stride[0], &decoded[i],
                        sizeof(T));
        }
      }
      index += count;
    }
  });
}

void run_row_job(RowJob& job) {
  with_type(job.samples.dtype, [&](auto type) HWY_ATTR {
    using T = decltype(type);
    if constexpr (std::is_same_v<T, Half> || (std::is_integral_v<T> && sizeof(T) == 8)) {
      throw Error(Status::invalid_argument, "format 1 does not hold this type");
    } else {
      if constexpr (sizeof(T) >= 4) {
        if (job.wide != nullptr) return run_pass<T>(job, job.wide);
      }
      run_pass<T>(job, job.narrow);
    }
  });
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

HWY_EXPORT(run_row_job);

void Survey::add(const Survey& other) {
  // By rank, so that -0 counts as less than +0.
  if (rank_of(other.least, Dtype::f64) < rank_of(least, Dtype::f64)) least = other.least;
  if (rank_of(other.greatest, Dtype::f64) > rank_of(greatest, Dtype::f64))
    greatest = other.greatest;
  ordinary += other.ordinary;
  bits_set |= other.bits_set;
}

Survey survey(const Volume& samples, std::size_t channel, std::span<const double> special) {
  RowJob job{RowJob::Pass::survey, samples, channel, special};
  HWY_DYNAMIC_DISPATCH(run_row_job)(job);
  return job.survey;
}

template <class Real>
void load_working(const ValueMap& map, const Volume& samples, std::size_t channel,
                  const Grid<Real>& working) {
  RowJob job{RowJob::Pass::load, samples, channel, map.special, &map};
  job.use(working);
  HWY_DYNAMIC_DISPATCH(run_row_job)(job);
}

template <class Real>
void store_working(const ValueMap& map, const Grid<Real>& working, const Volume& samples,
                   std::size_t channel) {
  RowJob job{RowJob::Pass::store, samples, channel, {}, &map};
  job.use(working);
  HWY_DYNAMIC_DISPATCH(run_row_job)(job);
}

template <class Real>
Outcome check_working(const ValueMap& map, const Grid<Real>& working, const Volume& samples,
                      std::size_t channel, const Promise& promise,
                      std::vector<std::size_t>& broken) {
  RowJob job{RowJob::Pass::check, samples, channel, map.special, &map};
  job.use(working);
  job.promise = promise;
  job.broken = &broken;
  HWY_DYNAMIC_DISPATCH(run_row_job)(job);
  return job.outcome;
}

#define THB_INSTANTIATE(Real)                                                                    \
  template void load_working(const ValueMap&, const Volume&, std::size_t, const Grid<Real>&);    \
  template void store_working(const ValueMap&, const Grid<Real>&, const Volume&, std::size_t);   \
  template Outcome check_working(const ValueMap&, const Grid<Real>&, const Volume&, std::size_t, \
                                 const Promise&, std::vector<std::size_t>&);
THB_INSTANTIATE(float)
THB_INSTANTIATE(double)
#undef THB_INSTANTIATE

}  // namespace thb::codec
#endif
