// Runs of samples as floats or doubles, and the formulas that give them from working values.
// These are plain loops, which the compiler vectorises for each Highway target.
#if defined(THB_SAMPLE_RUNS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_SAMPLE_RUNS_INL
#undef THB_SAMPLE_RUNS_INL
#else
#define THB_SAMPLE_RUNS_INL
#endif

#include <thb/samples.hpp>
#include "base/simd.hpp"
#include "format/value_map.hpp"

// After base/simd.hpp, which chooses the targets.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {

inline constexpr std::size_t kRun = 1024;

template <class E>
using Run = std::array<E, kRun>;

/// Floats are twice as fast as doubles, so they hold the samples wherever they can.
inline bool fits_float(Dtype dtype) {
  return dtype == Dtype::f32 || size_of(dtype) < 4;
}

/// Calls visit(start, count) for each run of at most kRun samples along x.
template <class Visitor>
HWY_INLINE void for_each_run(const Extent& extent, Visitor&& visit) {
  for (std::size_t z = 0; z < extent[2]; ++z) {
    for (std::size_t y = 0; y < extent[1]; ++y) {
      for (std::size_t x = 0; x < extent[0]; x += kRun)
        visit(Extent{x, y, z}, std::min(kRun, extent[0] - x));
    }
  }
}

/// Whether the rows of each slice follow on in memory. They then count as one, since short rows
/// would spend most of their time on their ends.
inline bool has_joined_rows(const Volume& samples) {
  return samples.stride[1] == static_cast<std::ptrdiff_t>(samples.extent[0]) * samples.stride[0];
}

template <class T>
bool has_joined_rows(const Grid<T>& grid) {
  return grid.data == nullptr || grid.stride[1] == grid.extent[0];
}

inline Extent run_extent(const Extent& extent, bool joined) {
  return joined ? Extent{extent[0] * extent[1], 1, extent[2]} : extent;
}

/// NaN gives `least`.
template <class T>
HWY_INLINE T confined(T value, T least, T greatest) {
  const T above = value >= least ? value : least;
  return above <= greatest ? above : greatest;
}

/// 2^power from additions and multiplications alone, so that every machine gives the same bits.
HWY_INLINE double exact_exp2(double power) {
  constexpr int kTerms = 13;
  const double within = confined(power, -1100.0, 1100.0);
  const double whole = __builtin_nearbyint(within);
  const double rest = (within - whole) * 0.6931471805599453;
  double sum = 1;
  for (int term = kTerms; term > 0; --term) sum = 1 + sum * (rest * (1.0 / term));
  // In two halves, each of which a double can hold.
  const auto half = static_cast<std::int64_t>(whole) / 2;
  const auto other = static_cast<std::int64_t>(whole) - half;
  return sum * std::bit_cast<double>((1023 + half) << 52) *
         std::bit_cast<double>((1023 + other) << 52);
}

/// The kinds of map that work in doubles.
template <class E, class Real>
void precise_samples(const ValueMap& map, const Real* HWY_RESTRICT working,
                     const std::uint8_t* negative, std::size_t count, E* HWY_RESTRICT out) {
  const double offset = map.offset, unit = map.unit, high = map.high();
  const double least = map.least, greatest = map.greatest;
  const auto each = [&](auto formula) HWY_ATTR {
    for (std::size_t i = 0; i < count; ++i)
      out[i] = static_cast<E>(confined<double>(formula(i), least, greatest));
  };
  const auto rung = [&](std::size_t i) HWY_ATTR {
    return __builtin_nearbyint(confined<double>(working[i], 0, high));
  };
  if (map.kind == ValueMap::Kind::precise) {
    each([&](std::size_t i) HWY_ATTR { return unit * working[i]; });
  } else if (map.kind == ValueMap::Kind::logarithmic) {
    const bool whole = !is_float(map.dtype);
    each([&](std::size_t i) HWY_ATTR {
      const double size = exact_exp2(offset + unit * working[i]);
      const double rounded = whole ? __builtin_nearbyint(size) : size;
      return negative[i] != 0 ? -rounded : rounded;
    });
  } else if (map.codebook.empty()) {
    each([&](std::size_t i) HWY_ATTR { return offset + unit * rung(i); });
  } else {
    const double* codebook = map.codebook.data();
    each([&](std::size_t i) HWY_ATTR { return codebook[static_cast<std::int32_t>(rung(i))]; });
  }
}

/// The samples that working values stand for, rounded to the type. Any working value, even NaN,
/// gives a sample in the map's range. Only a logarithmic map reads the flags `negative`.
template <class E, class Real>
void to_samples(const ValueMap& map, const Real* HWY_RESTRICT working, const std::uint8_t* negative,
                std::size_t count, E* HWY_RESTRICT out) {
  const bool floats = is_float(map.dtype);
  const bool scaled = map.kind == ValueMap::Kind::scaled;
  if (scaled || (!floats && map.kind == ValueMap::Kind::whole && !map.table)) {
    const auto offset = static_cast<E>(map.offset), unit = static_cast<E>(map.unit);
    const auto least = static_cast<E>(map.least), greatest = static_cast<E>(map.greatest);
    const auto each = [&](auto change) HWY_ATTR {
      for (std::size_t i = 0; i < count; ++i)
        out[i] = confined<E>(offset + change(static_cast<E>(working[i])), least, greatest);
    };
    if (floats) {
      each([&](E value) HWY_ATTR { return unit * value; });
    } else if (scaled) {
      each([&](E value) HWY_ATTR { return std::nearbyint(unit * value); });
    } else {
      each([&](E value) HWY_ATTR { return unit * std::nearbyint(value); });
    }
  } else {
    precise_samples(map, working, negative, count, out);
  }
  if (map.dtype == Dtype::f16) {
    for (std::size_t i = 0; i < count; ++i) out[i] = Half(out[i]);
  } else if (map.dtype == Dtype::f32 && sizeof(E) > sizeof(float)) {
    for (std::size_t i = 0; i < count; ++i) out[i] = static_cast<float>(out[i]);
  }
}

/// Calls visit(E{}, grid) with the grid of working values that is in use, and the type in which
/// their samples are computed.
template <class Visitor>
HWY_INLINE void with_working(const Working& working, Dtype dtype, Visitor&& visit) {
  if (working.wide.data != nullptr) return visit(double{}, working.wide);
  fits_float(dtype) ? visit(float{}, working.narrow) : visit(double{}, working.narrow);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
