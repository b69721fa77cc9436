#include "encode/value_choice.hpp"

#include <thb/samples.hpp>

#include "encode/ladders.hpp"

namespace thb::codec {
namespace {

using Kind = ValueMap::Kind;

/// A table pays for its entries once this many samples share each.
constexpr double kTableMultiplicity = 2.5;

/// About the bits that a step of `change` takes, counted in `step`.
double bits_of_change(double change, double step) {
  return std::log2(1 + std::min(std::abs(change) / step, 0x1p30));
}

/// The mean bits of the steps between `value` and its other neighbours, along some of the rows.
/// Infinite if they never meet there, as then the outline is short.
double bits_of_edges(const Volume& samples, Holes holes, double value, double step) {
  constexpr std::size_t kRuns = 32;
  constexpr std::size_t kEnough = 64;
  const Tiling runs{samples.extent, {std::min<std::size_t>(samples.extent[0], 512), 1, 1}};
  const std::size_t count = std::min(kRuns, runs.size());
  double bits = 0;
  std::size_t edges = 0;
  for (std::size_t i = 0; i < count && edges < kEnough; ++i) {
    const Box box = runs[count < kRuns ? i : scattered_below(runs.size(), i)];
    visit_samples(samples.part(box), holes, [&](std::span<const double> run) {
      for (std::size_t x = 1; x < run.size(); ++x) {
        const double change = run[x] - run[x - 1];
        if ((run[x] == value) == (run[x - 1] == value) || !std::isfinite(change)) continue;
        bits += bits_of_change(change, step);
        ++edges;
      }
      return true;
    });
  }
  return edges > 0 ? bits / static_cast<double>(edges) : INFINITY;
}

class Chooser {
 public:
  Chooser(const Volume& samples, const Census& census, const Goal& goal, int threads)
      : samples_(samples),
        census_(census),
        dtype_(samples.dtype),
        threads_(threads),
        range_(census.ordinary),
        choice_{goal, ValueStatistics::of(census.draws, census.holes, range_.count)},
        goal_(choice_.goal) {
    mapping_.holes = census.holes;
    choice_.measured = census.measured.count;
  }

  /// Empty if the goal comes to keeping every bit, though it does not say so.
  std::optional<Choice> choose(const Declared& declared) {
    if (goal_.target == Target::max_error && !is_float(dtype_))
      goal_.value = std::floor(goal_.value);
    if (lossy() && (goal_.value == 0 || below_precision())) return {};
    if (lossy()) {
      reserve(declared);
    } else {
      for (const double value : goal_.apart) add_hole({value, value});
      mask_costly_values();
    }
    const Found found = choose_map();
    if (found == Found::exact && lossy()) return {};
    if (goal_.target == Target::max_error) limit_mean();
    choice_.copied = statistics().predicted;
    if (found != Found::none) choice_.mapping = std::move(mapping_);
    choice_.ordinary = range_.count;
    return std::move(choice_);
  }

 private:
  enum class Found : std::uint8_t { none, exact, lossy };

  bool lossy() const { return goal_.target != Target::lossless; }

  /// Of the ordinary samples as they are now, where `choice_` has that of them all.
  const ValueStatistics& statistics() {
    if (mapping_.holes.size() == census_.holes.size()) return choice_.statistics;
    if (!narrowed_) narrowed_ = ValueStatistics::of(census_.draws, mapping_.holes, range_.count);
    return *narrowed_;
  }

  bool below_precision() const {
    if (goal_.target != Target::max_error || !is_float(dtype_) ||
        goal_.value >= spacing_at(range_.largest_magnitude(), dtype_)) {
      return false;
    }
    return std::ranges::all_of(choice_.statistics.values, [&](double value) {
      return value == 0 || goal_.value < spacing_at(value, dtype_);
    });
  }

  bool reaches(const NoData& values) const {
    return values.lo <= range_.greatest && values.hi >= range_.least;
  }

  void add_hole(const NoData& hole) {
    if (!reaches(hole)) return;
    mapping_.holes.push_back(hole);
    const Survey rest = survey(samples_, mapping_.holes, threads_);
    if (rest.count == range_.count) return mapping_.holes.pop_back();
    range_ = rest;
    narrowed_.reset();
  }

  /// Clamping a skewed field to its range moves its mean, and so do corrections of one sign.
  void limit_mean() {
    constexpr double kOfBound = 0.008, kOfMean = 0.03, kLeast = 0x1p-13;
    double share = kOfBound;
    if (range_.least >= 0 || range_.greatest <= 0) {
      double sum = 0;
      for (const Draw& draw : census_.draws)
        sum += is_ordinary(draw.own, mapping_.holes) ? draw.own / goal_.value : 0;
      const auto draws = static_cast<double>(std::max<std::size_t>(statistics().draws, 1));
      share = std::clamp(kOfMean * std::abs(sum) / draws, kLeast, kOfBound);
    }
    mapping_.mean_limit = share * goal_.value;
    mapping_.ordinary = range_.count;
  }

  /// The declared values and the shared ones come back exactly, and no other sample takes them.
  void reserve(const Declared& declared) {
    std::vector<NoData> kept = declared.kept;
    if (goal_.target == Target::pointwise_error) add_hole({0, 0});
    for (const NoData& values : kept) add_hole(values);
    const std::size_t before = mapping_.holes.size();
    for (const SharedValue& shared : find_shared_values(samples_, census_, {goal_.exact_ends})) {
      kept.push_back(shared.hole);
      if (is_ordinary(shared.value, mapping_.holes) || shared.hole.lo < shared.hole.hi)
        mapping_.holes.push_back(shared.hole);
    }
    if (mapping_.holes.size() > before) {
      range_ = survey(samples_, mapping_.holes, threads_);
      narrowed_.reset();
    }
    kept.push_back(declared.nodata);
    std::ranges::copy_if(kept, std::back_inserter(mapping_.reserved),
                         [&](const NoData& values) { return reaches(values); });
  }

  /// The mean bits of the steps between samples other than `value`.
  double usual_bits(double value, double step) const {
    constexpr std::size_t kEnough = 64;
    double bits = 0, count = 0;
    const std::size_t stride = ceil_div(census_.draws.size(), kEnough);
    for (std::size_t i = 0; i < census_.draws.size(); i += stride) {
      const Draw& draw = census_.draws[i];
      if (draw.own == value || draw.west == value || !is_ordinary(draw.own, mapping_.holes) ||
          !is_ordinary(draw.west, mapping_.holes))
        continue;
      bits += bits_of_change(draw.own - draw.west, step);
      ++count;
    }
    return bits / std::max(count, 1.0);
  }

  /// In a lossless file, a mask may cost less than the steps to and from the commonest value.
  void mask_costly_values() {
    const ValueStatistics& all = choice_.statistics;
    if (!(range_.least < range_.greatest) || all.draws == 0 || size_of(dtype_) == 1) return;
    const double value = all.values[all.commonest];
    const std::size_t count = all.counts[all.commonest];
    if (count < 4 || 100 * count < all.draws || count < 3 * all.runner_up ||
        !is_ordinary(value, mapping_.holes)) {
      return;
    }
    const double grain = !is_float(dtype_) ? 1 : std::isfinite(all.grain) ? all.grain : 0x1p-1000;
    const double step = std::max(grain, goal_.lattice);
    const double edge_bits = bits_of_edges(samples_, mapping_.holes, value, step);
    if (edge_bits > usual_bits(value, step) + 2 || (edge_bits > 4 && 16 * count > all.draws))
      add_hole({value, value});
  }

  Found choose_map() {
    ValueMap& map = mapping_.map = {.dtype = dtype_};
    mapping_.bound = goal_.target == Target::psnr ? INFINITY : goal_.value;
    if (range_.count == 0) return Found::exact;
    // Only a lossless file tells the zeros apart.
    map.offset = map.least = lossy() && range_.least == 0 ? 0 : range_.least;
    map.greatest = range_.greatest;
    if (!is_float(dtype_) && range_.largest_magnitude() > ValueMap::kLargestInteger)
      return Found::none;
    // One value is a ladder of one rung, but the formula cannot give -0.
    if (map.least == map.greatest && !(map.least == 0 && std::signbit(map.least)))
      return Found::exact;
    if (goal_.target == Target::pointwise_error) return make_logarithmic();
    if (goal_.target == Target::psnr) return make_uncorrected();
    if (!lossy()) return make_exact();
    return is_float(dtype_) ? bound_floats() : bound_integers();
  }

  double span() const { return range_.greatest - range_.least; }

  Found bound_integers() {
    ValueMap& map = mapping_.map;
    const double bound = std::min(goal_.value, span());
    map.step = 2 * bound + 1;
    if (const double unit = common_divisor(samples_, mapping_.holes, statistics(), map); unit > 1) {
      const double step = 2 * std::floor(bound / unit) + 1;
      if (step * unit >= map.step) {
        map.unit = unit;
        map.step = step;
      }
    }
    if (map.step == 1) return Found::exact;
    choice_.few_values =
        statistics().multiplicity >= kTableMultiplicity && is_sparse(statistics(), map);
    if (map.wide() && make_scaled(bound + 0.499)) return Found::lossy;
    return map.high() <= 0x1p32 ? Found::lossy : Found::none;
  }

  Found bound_floats() {
    constexpr double kMostRungsInBound = 8;
    const double bound = std::min(goal_.value, span());
    ValueMap ladder = mapping_.map;
    const auto slack = goal_.ladders
                           ? find_ladder(range_, statistics(), bound / kMostRungsInBound, ladder)
                           : std::nullopt;
    const ValueStatistics& seen = statistics();
    const bool all_drawn = 2 * seen.values.size() <= seen.draws;
    const double gap = all_drawn ? span() / static_cast<double>(seen.values.size()) : seen.grain;
    choice_.few_values = seen.multiplicity >= kTableMultiplicity && 2 * gap > bound;
    if (slack) {
      const double reach = std::floor(
          std::max(bound - 2 * *slack * (ladder.unit == std::exp2(std::ilogb(ladder.unit)) ? 0 : 1),
                   0.0) /
          ladder.unit);
      ladder.step = 2 * std::min(reach, ladder.high()) + 1;
      if (ladder.step * ladder.unit >= 2 * bound) {
        mapping_.map = ladder;
        return ladder.step == 1 ? Found::exact : Found::lossy;
      }
    }
    if (make_scaled(bound)) return Found::lossy;
    if (dtype_ == Dtype::f16) return Found::exact;
    make_precise(bound);
    return Found::lossy;
  }

  Found make_exact() {
    ValueMap& map = mapping_.map;
    const ValueStatistics& seen = statistics();
    const bool tables = seen.multiplicity >= kTableMultiplicity && !goal_.plain;
    std::optional<double> slack;
    if (use_lattice()) {
      slack = 0;
    } else if (!is_float(dtype_)) {
      map.unit = common_divisor(samples_, mapping_.holes, seen, map);
      if (map.high() <= 0x1p32) slack = 0;
    } else if (goal_.ladders && span() > 0) {
      slack = find_ladder(range_, seen, 0, map);
    }
    choice_.few_values = tables && (!slack || is_sparse(seen, map)) &&
                         find_table(samples_, range_,
                                    slack              ? map.unit
                                    : is_float(dtype_) ? 0
                                                       : 1,
                                    mapping_);
    if (choice_.few_values || slack == 0) return Found::exact;
    if (!is_float(dtype_)) return Found::none;
    if (slack && find_codebook(samples_, mapping_.holes, range_, map) &&
        (map.codebook.empty() || !goal_.plain))
      return Found::exact;
    if (slack && tables && find_table(samples_, range_, 0, mapping_)) return Found::exact;
    make_precise(0);
    return Found::exact;
  }

  /// Takes the goal's lattice for the ladder, if nearly all the draws are on it.
  bool use_lattice() {
    const double unit = goal_.lattice;
    if (unit == 0 || !(span() / unit <= 0x1p31) || range_.largest_magnitude() / unit > 0x1p47)
      return false;
    const auto& values = statistics().values;
    const auto off = std::ranges::count_if(values, [&](double value) {
      return std::nearbyint(value / unit) * unit != value && value != range_.least &&
             value != range_.greatest;
    });
    if (16 * off > std::ssize(values)) return false;
    mapping_.map.unit = unit;
    mapping_.map.offset = std::nearbyint(range_.least / unit) * unit;
    return true;
  }

  /// Float arithmetic on working values is safe, and leaves most of the bound to the corrections.
  bool make_scaled(double bound) {
    const double largest = range_.largest_magnitude();
    double rounding = is_float(dtype_) ? spacing_at(largest, dtype_) / 2 : 0;
    // Rounding to the nearest half at most doubles an error, as the sample is a half itself.
    const bool halves = dtype_ == Dtype::f16;
    if (halves) rounding = std::min(rounding, bound / 2) + largest * 0x1p-23;
    const double unit = 2 * (bound - rounding - span() * 0x1p-22);
    if (largest > 0x1p100 || !(unit >= 0x1p-100) ||
        unit < 2 * bound * (halves ? 7.0 / 16 : 15.0 / 16))
      return false;
    mapping_.map.scale(unit);
    return true;
  }

  void make_precise(double bound) {
    ValueMap& map = mapping_.map;
    map.kind = Kind::precise;
    map.offset = 0;
    map.codebook.clear();
    // Channels of like size take one unit, so that they can share a field.
    const double own = range_.largest_magnitude();
    const double largest =
        own <= goal_.magnitude && own >= goal_.magnitude / 256 ? goal_.magnitude : own;
    map.unit = std::ldexp(1.0, largest == 0 ? 0 : std::max(std::ilogb(largest) - 20, -1022));
    map.step = shortened(std::min(bound / map.unit, 0x1p22) * (63.0 / 32), 12);
    if (map.step < 0x1p-200) map.step = 0;
    map.zero_bits = zero_bits_of(range_, dtype_);
  }

  Found make_uncorrected() {
    const double error = std::min(goal_.value, span());
    if (!is_float(dtype_) && span() <= 0x1p32) return Found::lossy;
    if (make_scaled(error)) {
      // The unit is the same for every channel, so that their errors add up.
      mapping_.map.scale(2 * error);
    } else if (is_float(dtype_)) {
      make_precise(error);
    } else {
      return Found::exact;
    }
    return Found::lossy;
  }

  Found make_logarithmic() {
    constexpr double kLargestShare = 0.875;  // Less than 1, so that signs stay.
    double smallest = std::max(range_.least, -range_.greatest);
    if (smallest <= 0) {
      smallest = INFINITY;
      visit_samples(samples_, mapping_.holes, [&](std::span<const double> run) {
        for (const double sample : run)
          smallest = std::abs(sample) < smallest ? std::abs(sample) : smallest;
        return true;
      });
    }
    const double share = mapping_.bound = std::min(goal_.value, kLargestShare);
    // Rounding to the type at most doubles an error, as the sample is of that type itself.
    const double rounding = is_float(dtype_) ? spacing_at(2, dtype_) : 0.5 / smallest;
    const double step = 2 * std::log2(1 + std::max(share - rounding, share / 2)) - 0x1p-38;
    ValueMap& map = mapping_.map;
    map.kind = Kind::logarithmic;
    map.offset = std::floor(std::log2(smallest));
    const double octaves = std::log2(range_.largest_magnitude()) - map.offset;
    if (!(step > 0 && octaves / step < 0x1p32)) return Found::exact;
    map.unit = shortened(octaves / step > 0x1p19 ? step : step - octaves * 0x1p-21, 12);
    map.top = std::ceil(octaves / map.unit);
    return Found::lossy;
  }

  const Volume& samples_;
  const Census& census_;
  Dtype dtype_;
  int threads_;
  Survey range_;  // Of the samples that `mapping_` leaves ordinary.
  Choice choice_;
  Goal& goal_;
  Mapping mapping_;
  std::optional<ValueStatistics> narrowed_;
};

}  // namespace

Choice choose_values(const Volume& samples, const Census& census, const Goal& goal,
                     const Declared& declared, int threads) {
  if (auto choice = Chooser(samples, census, goal, threads).choose(declared))
    return std::move(*choice);
  return Chooser(samples, census, goal.exact(), threads).choose(declared).value_or(Choice{});
}

}  // namespace thb::codec
