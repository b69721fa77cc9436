#include "encode/sample_passes.hpp"

#include <thb/parallel.hpp>
#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "encode/sample_passes.cpp"
#include <hwy/foreach_target.h>

#include "format/sample_runs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class E>
constexpr E kInfinity = std::numeric_limits<E>::infinity();

/// With a constant step, in samples, this becomes shuffles. 0 takes `stride`.
template <class T, std::ptrdiff_t kStep, class E>
void widen(const char* HWY_RESTRICT at, std::ptrdiff_t stride, std::size_t count,
           E* HWY_RESTRICT out) {
  if constexpr (kStep != 0) stride = kStep * sizeof(T);
  for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(count); ++i)
    out[i] = static_cast<E>(load_unaligned<T>(at + i * stride));
}

/// Copies a run with NaN for the values that `hole` marks. `out` may be `run`.
template <class E>
void blank(const NoData& hole, const E* run, std::size_t count, E* out) {
  auto lo = static_cast<E>(hole.lo);
  auto hi = static_cast<E>(hole.hi);
  if (lo < hole.lo) lo = std::nextafter(lo, kInfinity<E>);
  if (hi > hole.hi) hi = std::nextafter(hi, -kInfinity<E>);
  for (std::size_t i = 0; i < count; ++i) out[i] = ((run[i] >= lo) & (run[i] <= hi)) ? NAN : run[i];
}

/// Gives runs of one channel's samples, in which holes are not finite.
template <class E>
class RunReader {
 public:
  RunReader(const Volume& samples, Holes holes) : samples_(samples), holes_(holes) {
    with_type(samples.dtype, [&]<class T>(T) HWY_ATTR {
      const auto stepped = [&](std::ptrdiff_t step) {
        return samples.stride[0] == step * static_cast<std::ptrdiff_t>(sizeof(T));
      };
      in_place_ = std::is_same_v<T, E> && stepped(1);
      if constexpr (sizeof(T) <= sizeof(E)) widen_ = stepped(1) ? widen<T, 1, E> : widen<T, 0, E>;
      if constexpr (sizeof(E) == sizeof(float) && sizeof(T) <= 2 && std::is_integral_v<T>) {
        if (stepped(2)) widen_ = widen<T, 2, E>;
        if (stepped(3)) widen_ = widen<T, 3, E>;
        if (stepped(4)) widen_ = widen<T, 4, E>;
      }
    });
  }

  const E* read(const Extent& start, std::size_t count) {
    const char* at = samples_.at(0, start);
    const E* run = spare_.data();
    if (in_place_ && reinterpret_cast<std::uintptr_t>(at) % sizeof(E) == 0) {
      run = reinterpret_cast<const E*>(at);
      if (start[1] + 1 < samples_.extent[1] && !has_joined_rows(samples_))
        prefetch(at + samples_.stride[1], count * sizeof(E));
    } else {
      widen_(at, samples_.stride[0], count, spare_.data());
    }
    for (const NoData& hole : holes_) {
      blank(hole, run, count, spare_.data());
      run = spare_.data();
    }
    return run;
  }

 private:
  const Volume& samples_;
  Holes holes_;
  bool in_place_ = false;
  void (*widen_)(const char*, std::ptrdiff_t, std::size_t, E*) = nullptr;
  Run<E> spare_;
};

/// Calls visit(a, b) with vectors of both runs. The last of `a` is filled up with NaN.
template <class E, class Visitor>
HWY_INLINE void for_each_vector(const E* a, const E* b, std::size_t count, Visitor&& visit) {
  const hn::ScalableTag<E> d;
  constexpr std::size_t kLanes = hn::MaxLanes(d);
  std::size_t i = 0;
#pragma GCC unroll 2
  for (; i + kLanes <= count; i += kLanes) visit(hn::LoadU(d, a + i), hn::LoadU(d, b + i));
  if (i == count) return;
  if (count >= kLanes) {
    const auto seen = hn::FirstN(d, i + kLanes - count);
    return visit(hn::IfThenElse(seen, hn::NaN(d), hn::LoadU(d, a + count - kLanes)),
                 hn::LoadU(d, b + count - kLanes));
  }
  std::array<E, kLanes> few_a, few_b;
  for (std::size_t l = 0; l < kLanes; ++l) {
    few_a[l] = l < count ? a[l] : NAN;
    few_b[l] = l < count ? b[l] : NAN;
  }
  visit(hn::LoadU(d, few_a.data()), hn::LoadU(d, few_b.data()));
}

template <class E>
std::size_t count_equal(const E* run, std::size_t count, E value) {
  hwy::MakeUnsigned<E> equal = 0;
  for (std::size_t i = 0; i < count; ++i) equal += run[i] == value ? 1 : 0;
  return equal;
}

/// `seen` samples came before, holes included.
template <class E>
void survey_run(const E* run, std::size_t count, std::size_t seen, Survey& total) {
  const hn::ScalableTag<E> d;
  const auto infinity = hn::Set(d, kInfinity<E>);
  auto low = infinity;
  auto high = hn::Neg(infinity);
  auto bits = hn::Zero(d);
  Survey own;
  // Most runs have no holes, and any number times 0 is 0.
  auto zeros = hn::Zero(d);
  constexpr std::size_t kLanes = hn::MaxLanes(d);
  const std::size_t whole = total.count < seen ? 0 : count / kLanes * kLanes;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < whole; i += kLanes) {
    const auto value = hn::LoadU(d, run + i);
    low = hn::Min(low, value);
    high = hn::Max(high, value);
    bits = hn::Or(bits, value);
    zeros = hn::Or(zeros, hn::Mul(value, hn::Zero(d)));
  }
  own.count = hn::AllTrue(d, hn::Eq(zeros, hn::Zero(d))) ? whole : 0;
  if (own.count == 0) {
    low = infinity;
    high = hn::Neg(infinity);
    bits = hn::Zero(d);
  }
  const E* rest = run + own.count;
  for_each_vector(rest, rest, count - own.count, [&](auto value, auto) HWY_ATTR {
    const auto finite = hn::Lt(hn::Abs(value), infinity);
    low = hn::Min(low, hn::IfThenElse(finite, value, infinity));
    high = hn::Max(high, hn::IfThenElse(finite, value, hn::Neg(infinity)));
    bits = hn::Or(bits, hn::IfThenElseZero(finite, value));
    own.count += hn::CountTrue(d, finite);
  });
  if (own.count == 0) return;
  const E least = hn::GetLane(hn::MinOfLanes(d, low));
  const E greatest = hn::GetLane(hn::MaxOfLanes(d, high));
  std::array<E, hn::MaxLanes(d)> lanes;
  hn::StoreU(bits, d, lanes.data());
  for (const E lane : lanes) own.bits_set |= std::bit_cast<hwy::MakeUnsigned<E>>(lane);
  // A range that ends at zero takes in both zeros, if there are both.
  own.least = least != 0 ? least : own.bits_set >> (8 * sizeof(E) - 1) != 0 ? -0.0 : 0.0;
  own.greatest = greatest != 0 ? greatest : 0.0;
  if (least <= total.least) own.at_least = count_equal(run, count, least);
  if (greatest >= total.greatest) own.at_greatest = count_equal(run, count, greatest);
  total.add(own);
}

template <class Visitor>
HWY_INLINE void read_runs(const Volume& samples, Holes holes, Visitor&& visit) {
  const auto read_as = [&]<class E>(E) HWY_ATTR {
    RunReader<E> reader(samples, holes);
    for_each_run(samples.extent, [&](const Extent& start, std::size_t count)
                                     HWY_ATTR { visit(reader.read(start, count), count, start); });
  };
  fits_float(samples.dtype) ? read_as(float{}) : read_as(double{});
}

Survey survey_rows(const Volume& samples, Holes holes) {
  Survey total;
  std::size_t seen = 0;
  read_runs(samples.with_long_rows(), holes,
            [&](const auto* run, std::size_t count, const Extent&) HWY_ATTR {
              survey_run(run, count, seen, total);
              seen += count;
            });
  return total;
}

void visit_rows(const Volume& samples, Holes holes,
                const std::function<bool(std::span<const double>)>& visit) {
  const Volume joined = samples.with_long_rows();
  RunReader<double> reader(joined, holes);
  bool going = true;
  for_each_run(joined.extent, [&](const Extent& start, std::size_t count) HWY_ATTR {
    going = going && visit({reader.read(start, count), count});
  });
}

template <class E>
void flag_run(const E* HWY_RESTRICT run, std::size_t count, bool negative,
              std::uint8_t* HWY_RESTRICT out) {
  if (negative) {
    for (std::size_t i = 0; i < count; ++i) out[i] = (run[i] < 0) & (run[i] > -kInfinity<E>);
  } else {
    for (std::size_t i = 0; i < count; ++i) out[i] = !(std::abs(run[i]) < kInfinity<E>);
  }
}

void flag_rows(const Volume& samples, Holes holes, bool negative, const Grid<std::uint8_t>& flags) {
  read_runs(samples, holes, [&](const auto* run, std::size_t count, const Extent& start) HWY_ATTR {
    flag_run(run, count, negative, &flags[start]);
  });
}

template <class E, class Real>
void load_run(const Mapping& mapping, const E* HWY_RESTRICT run, std::size_t count,
              Real* HWY_RESTRICT out) {
  const ValueMap& map = mapping.map;
  const auto each = [&](auto convert) HWY_ATTR {
#pragma GCC unroll 2
    for (std::size_t i = 0; i < count; ++i)
      out[i] = std::abs(run[i]) < kInfinity<E> ? static_cast<Real>(convert(run[i])) : NAN;
  };
  const double origin = map.offset, inverse = 1 / map.unit;
  const auto offset = static_cast<E>(origin), scale = static_cast<E>(inverse);
  if (map.table) {
    each([&](double value)
             HWY_ATTR { return mapping.places->find(std::bit_cast<std::uint64_t>(value)); });
  } else if (map.kind == ValueMap::Kind::logarithmic) {
    each([&](double value) HWY_ATTR { return (std::log2(std::abs(value)) - origin) * inverse; });
  } else if (map.kind == ValueMap::Kind::whole && (is_float(map.dtype) || map.unit != 1)) {
    each([&](double value) HWY_ATTR { return __builtin_nearbyint((value - origin) * inverse); });
  } else {
    each([&](E value) HWY_ATTR { return (value - offset) * scale; });
  }
}

void load_rows(const Mapping& mapping, const Volume& samples, const Working& working) {
  with_working(working, samples.dtype, [&]<class E>(E, const auto& grid) HWY_ATTR {
    RunReader<E> reader(samples, mapping.holes);
    const Extent runs =
        run_extent(samples.extent, has_joined_rows(samples) && has_joined_rows(grid));
    for_each_run(runs, [&](const Extent& start, std::size_t count) HWY_ATTR {
      load_run(mapping, reader.read(start, count), count, &grid[start]);
    });
  });
}

/// Compares runs of decoded samples with the true ones.
template <class E>
class Checker {
 public:
  Checker(const Mapping& mapping, bool count_squares, Outcome& outcome)
      : mapping_(mapping), map_(mapping.map), count_squares_(count_squares), outcome_(outcome) {
    // The difference of two floats was rounded, so the true one may be up to the next float.
    limit_ = static_cast<E>(std::min<double>(mapping.bound, std::numeric_limits<E>::max()));
    if (is_float(map_.dtype) || limit_ > mapping.bound) limit_ = std::nextafter(limit_, E{0});
  }

  void check(const E* wanted, const E* got, std::size_t count, std::size_t first) {
    const E* allowed = got;
    for (const NoData& reserved : mapping_.reserved) {
      blank(reserved, allowed, count, spare_.data());
      allowed = spare_.data();
    }
    if (std::isfinite(mapping_.mean_limit)) add_errors(wanted, got, count);
    if (map_.kind == ValueMap::Kind::logarithmic || !check_quickly(wanted, allowed, count))
      check_each(wanted, got, count, first);
  }

  void finish() {
    const bool rounded = is_float(map_.dtype) && worst_ > 0;
    outcome_.worst =
        std::max<double>(outcome_.worst, rounded ? std::nextafter(worst_, kInfinity<E>) : worst_);
  }

 private:
  /// Each is first rounded to a small share of the bound, so that their sum is exact in any order.
  void add_errors(const E* wanted, const E* got, std::size_t count) {
    constexpr E kShares = 1 << 14;
    static_assert(kShares * kRun <= 1 << 24);
    const hn::ScalableTag<E> d;
    const auto scale = hn::Set(d, static_cast<E>(kShares / mapping_.bound));
    auto sum = hn::Zero(d);
    for_each_vector(wanted, got, count, [&](auto a, auto b) HWY_ATTR {
      const auto error = hn::Round(hn::Mul(hn::Sub(b, a), scale));
      sum = hn::Add(sum, hn::IfThenElseZero(hn::Le(hn::Abs(error), hn::Set(d, kShares)), error));
    });
    outcome_.sum += hn::GetLane(hn::SumOfLanes(d, sum)) / kShares * (mapping_.bound / map_.unit);
  }

  /// Counts the run only if it surely needs no mend.
  bool check_quickly(const E* wanted, const E* got, std::size_t count) {
    const hn::ScalableTag<E> d;
    const hn::RebindToUnsigned<decltype(d)> bits;
    const auto infinity = hn::Set(d, kInfinity<E>);
    const auto limit = hn::Set(d, limit_);
    auto worst = hn::Zero(d);
    auto squares = hn::Zero(d);
    auto fine = hn::Eq(worst, worst);
    const auto each = [&](auto more) HWY_ATTR {
      for_each_vector(wanted, got, count, [&](auto a, auto b) HWY_ATTR {
        const auto ordinary = hn::Lt(hn::Abs(a), infinity);
        const auto error = hn::IfThenElseZero(ordinary, hn::Abs(hn::Sub(a, b)));
        fine = hn::And(fine, hn::Le(error, limit));
        worst = hn::Max(worst, error);
        more(a, b, ordinary, error);
      });
    };
    if (count_squares_) {
      const auto scale = hn::Set(d, static_cast<E>(1 / map_.unit));
      each([&](auto, auto, auto, auto error) HWY_ATTR {
        squares = hn::Add(squares, hn::Mul(hn::Mul(error, scale), hn::Mul(error, scale)));
      });
    } else {
      each([](auto...) HWY_ATTR {});
    }
    if (mapping_.bound == 0 && is_float(map_.dtype)) {
      each([&](auto a, auto b, auto ordinary, auto) HWY_ATTR {
        const auto same = hn::RebindMask(d, hn::Eq(hn::BitCast(bits, a), hn::BitCast(bits, b)));
        fine = hn::AndNot(hn::AndNot(same, ordinary), fine);
      });
    }
    if (!hn::AllTrue(d, fine)) return false;
    worst_ = std::max(worst_, hn::GetLane(hn::MaxOfLanes(d, worst)));
    if (count_squares_) outcome_.squares += hn::GetLane(hn::SumOfLanes(d, squares));
    return true;
  }

  bool will_do(double wanted, double got) const {
    if (!is_ordinary(got, mapping_.reserved)) return false;
    if (mapping_.bound == 0)
      return wanted == got && (!is_float(map_.dtype) || std::signbit(wanted) == std::signbit(got));
    if (map_.kind != ValueMap::Kind::logarithmic) return within(wanted, got, mapping_.bound);
    return std::abs(wanted - got) / std::abs(wanted) <= mapping_.bound * (1 - 0x1p-50);
  }

  void check_each(const E* wanted, const E* got, std::size_t count, std::size_t first) {
    const Dtype dtype = map_.dtype;
    for (std::size_t i = 0; i < count; ++i) {
      if (!std::isfinite(wanted[i])) continue;
      double result = got[i];
      if (!will_do(wanted[i], result)) {
        // The next whole number is the cheapest way off a reserved one.
        result += wanted[i] > result ? 1 : -1;
        if (is_float(dtype) || !will_do(wanted[i], result)) result = wanted[i];
        outcome_.mends.push_back({first + i, bit_distance(bits_of(result, dtype),
                                                          bits_of(got[i], dtype), size_of(dtype))});
      }
      const double error = std::abs(static_cast<double>(wanted[i]) - result);
      outcome_.worst = std::max(outcome_.worst, error);
      if (count_squares_) outcome_.squares += (error / map_.unit) * (error / map_.unit);
    }
  }

  const Mapping& mapping_;
  const ValueMap& map_;
  bool count_squares_;
  Outcome& outcome_;
  E limit_ = 0;
  E worst_ = 0;
  Run<E> spare_;
};

void check_rows(const Mapping& mapping, const Working& working, const Volume& samples,
                std::size_t first, bool count_squares, Outcome& outcome) {
  with_working(working, samples.dtype, [&]<class E>(E, const auto& grid) HWY_ATTR {
    RunReader<E> reader(samples, mapping.holes);
    Checker<E> checker(mapping, count_squares, outcome);
    Run<E> got;
    Run<std::uint8_t> negative;
    const Extent runs =
        run_extent(samples.extent, has_joined_rows(samples) && has_joined_rows(grid));
    for_each_run(runs, [&](const Extent& start, std::size_t count) HWY_ATTR {
      const E* wanted = reader.read(start, count);
      if (mapping.map.kind == ValueMap::Kind::logarithmic)
        flag_run(wanted, count, true, negative.data());
      to_samples(mapping.map, &grid[start], negative.data(), count, got.data());
      checker.check(wanted, got.data(), count, first);
      first += count;
    });
    checker.finish();
  });
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

void Survey::add(const Survey& other) {
  if (other.least <= least) {
    at_least = other.at_least + (other.least == least ? at_least : 0);
    if (other.least < least || std::signbit(other.least)) least = other.least;
  }
  if (other.greatest >= greatest) {
    at_greatest = other.at_greatest + (other.greatest == greatest ? at_greatest : 0);
    greatest = other.greatest;
  }
  count += other.count;
  bits_set |= other.bits_set;
}

Survey survey(const Volume& samples, Holes holes, int threads) {
  const Tiling slabs = Tiling::slabs(samples.extent);
  if (slabs.size() == 1) return THB_KERNEL(survey_rows)(samples, holes);
  std::vector<Survey> parts(slabs.size());
  parallel_for(parts.size(), threads, [&](std::size_t i) {
    parts[i] = THB_KERNEL(survey_rows)(samples.part(slabs[i]), holes);
  });
  Survey total;
  for (const Survey& part : parts) total.add(part);
  return total;
}

void visit_samples(const Volume& samples, Holes holes,
                   const std::function<bool(std::span<const double>)>& visit) {
  THB_KERNEL(visit_rows)(samples, holes, visit);
}

void flag_samples(const Volume& samples, Holes holes, bool negative,
                  const Grid<std::uint8_t>& flags) {
  THB_KERNEL(flag_rows)(samples, holes, negative, flags);
}

void load_working(const Mapping& mapping, const Volume& samples, const Working& working) {
  THB_KERNEL(load_rows)(mapping, samples, working);
}

void check_working(const Mapping& mapping, const Working& working, const Volume& samples,
                   std::size_t first, bool count_squares, Outcome& outcome) {
  THB_KERNEL(check_rows)(mapping, working, samples, first, count_squares, outcome);
}

}  // namespace thb::codec
#endif
