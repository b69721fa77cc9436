#include "encode/lifted_spline.hpp"

#include <thb/parallel.hpp>

#include "fit/level_fit.hpp"
#include "project/pseudo_inverse.hpp"
#include "spline/grid/fill.hpp"
#include "spline/grid/interpolant.hpp"

namespace thb::codec {
namespace {

/// The spline that a fully refined mesh would give for one channel.
template <class Real>
fitting::LevelSpline<Real> finest_spline(const Task& task, const spline::GridSpace& space,
                                         const SplinePlan& plan, std::size_t channel) {
  const int threads = task.options.threads;
  const int level = space.levels() - 1 - plan.coarseness;
  const bool projected = plan.coarseness > 0 && level >= 0;
  if (projected && !task.field.holes) {
    return fitting::project_samples<Real>(
        space, level, [&](const Box& box, const Grid<Real>& out) { task.read(box, channel, out); },
        threads);
  }
  Buffer<Real> grid(task.field.extent);
  const Tiling slabs = Tiling::slabs(grid.extent);
  parallel_for(slabs.size(), threads,
               [&](std::size_t i) { task.read(slabs[i], channel, grid.part(slabs[i])); });
  // A spline under predictions is too coarse to see the fill's flaws.
  const double updates = plan.most_bits == 0 ? task.effort().hole_updates : 0;
  if (task.field.holes) spline::fill_holes<Real>(grid, threads, updates);
  if (!projected) {
    spline::interpolate_in_place(space, grid, threads);
    return {space.levels() - 1, std::move(grid)};
  }
  return fitting::project_samples<Real>(
      space, level, [&](const Box& box, const Grid<Real>& out) { copy(grid.part(box), out); },
      threads);
}

template <class Real>
void unmix(std::span<const std::int8_t> mixing, std::span<const fitting::LevelSpline<Real>> splines,
           int threads) {
  std::vector<double> matrix;
  for (const std::int8_t weight : mixing) matrix.push_back(weight * SplineHeader::kMixingUnit);
  matrix = project::pseudo_inverse(matrix, splines.size(), splines.size());
  const Tiling slabs = Tiling::slabs(splines[0].coefficients.extent);
  parallel_for(slabs.size(), threads, [&](std::size_t i) {
    std::vector<Grid<Real>> parts;
    parts.reserve(splines.size());
    for (const auto& spline : splines) parts.push_back(spline.coefficients.part(slabs[i]));
    mix_channels<Real>(matrix, parts);
  });
}

/// Lifting amplifies rounding errors near the boundary, by a factor for each axis that grows with
/// its degree. In the corners of a volume those of floats can reach many steps.
bool needs_doubles(const Lattice& lattice, const spline::GridSpace& space) {
  const int degrees = space.line[0].degree + space.line[1].degree + space.line[2].degree;
  return std::ldexp(lattice.high / lattice.step, degrees) > 0x1p25;
}

template <class Real>
std::vector<Bands<Real>> lift(const Task& task, const GridBasis& basis,
                              const Grid<Real>& coefficients, int level) {
  if (sizeof(Real) == 8 || !needs_doubles(task.field.lattice, basis.space())) {
    basis.lift<Real>(coefficients, level, task.options.threads);
  } else {
    const Buffer<double> wide(coefficients.extent);
    copy(coefficients, wide);
    basis.lift<double>(wide, level, task.options.threads);
    copy(wide, coefficients);
  }
  return basis.bands_in<Real>(coefficients, level);
}

template <class Real>
std::vector<Grid<Real>> slabs_of(const LiftedSpline<Real>& spline, int level) {
  std::vector<Grid<Real>> parts;
  for (const auto& details : spline.channels) {
    for (const auto& band : details.levels[level].band) {
      if (band.data == nullptr) continue;
      const Tiling slabs = Tiling::slabs(band.extent);
      for (std::size_t i = 0; i < slabs.size(); ++i) parts.push_back(band.part(slabs[i]));
    }
  }
  return parts;
}

}  // namespace

template <class Real>
LiftedSpline<Real> fit_and_lift(const Task& task, const SplinePlan& plan) {
  const int threads = task.options.threads;
  const auto space = spline::GridSpace::of(task.field.extent, plan.degree);
  std::vector<fitting::LevelSpline<Real>> targets;
  for (std::size_t c = 0; c < task.field.channels; ++c)
    targets.push_back(finest_spline<Real>(task, space, plan, c));
  if (!plan.mixing.empty()) unmix<Real>(plan.mixing, targets, threads);

  LiftedSpline<Real> lifted{GridBasis(space), {}, plan.mixing};
  int levels = 1;
  for (auto& target : targets) {
    auto fit = fitting::fit_levels(space, std::move(target), plan.tolerance, threads);
    auto& details = lifted.channels.emplace_back();
    details.levels = lift<Real>(task, lifted.basis, fit.coefficients, fit.level);
    details.storage.push_back(std::move(fit.coefficients));
    levels = std::max(levels, fit.level + 1);
  }
  for (auto& details : lifted.channels) {
    for (auto level = static_cast<int>(details.levels.size()); level < levels; ++level)
      details.levels.push_back({whole(lifted.basis.entries(level))});
  }
  return lifted;
}

template <class Real>
double step_for_bits(const LiftedSpline<Real>& spline, double least, double bits) {
  // How many details fall in each quarter of a doubling, from the least step up.
  constexpr int kQuarters = 256;
  std::array<double, kQuarters> counts = {};
  const auto inverse = static_cast<Real>(1 / least);
  for (int level = 0; level < spline.levels(); ++level) {
    for (const Grid<Real>& part : slabs_of(spline, level)) {
      for_each_index(whole(part.extent), [&](const Extent& at) {
        const float size = 4 * rough_log2(static_cast<float>(part[at] * inverse)) + 3;
        if (size >= 0) ++counts[std::min(static_cast<int>(size), kQuarters - 1)];
      });
    }
  }
  // A detail that is kept costs its place and sign, and a bit for each doubling of its size.
  constexpr double kBitsToKeep = 5;
  double kept = 0, total = 0;
  int quarter = kQuarters;
  for (; quarter > 0; --quarter) {
    total += kept / 4 + kBitsToKeep * counts[quarter - 1];
    kept += counts[quarter - 1];
    if (total > bits) break;
  }
  return least * std::exp2(quarter / 4.0);
}

template <class Real>
void quantise_spline(LiftedSpline<Real>& spline, double step, int threads) {
  spline.step = storable_step(step);
  spline.totals.assign(spline.levels(), {});
  for (int level = 0; level < spline.levels(); ++level) {
    const auto parts = slabs_of(spline, level);
    std::vector<Quantised> results(parts.size());
    const bool large = volume(spline.basis.space().size(level)) > 1 << 16;
    parallel_for(parts.size(), large ? threads : 1,
                 [&](std::size_t i) { results[i] = quantise(parts[i], spline.step); });
    for (const Quantised& result : results) spline.totals[level].add(result);
  }
  while (spline.totals.size() > 1 && spline.totals.back().nonzero == 0) spline.totals.pop_back();
  for (auto& details : spline.channels) {
    details.levels.resize(spline.totals.size());
    find_mesh(spline.basis, details, threads);
  }
}

template <class Real>
LiftedSpline<Real> copy_of(const LiftedSpline<Real>& spline) {
  LiftedSpline<Real> result{spline.basis, {}, spline.mixing};
  for (const auto& details : spline.channels) {
    auto& twin = result.channels.emplace_back();
    const auto& original = details.storage[0];
    const auto& storage = twin.storage.emplace_back(original.extent);
    copy(original, storage);
    twin.levels = details.levels;
    for (auto& bands : twin.levels) {
      for (auto& band : bands.band) {
        if (band.data != nullptr) band.data = storage.data + (band.data - original.data);
      }
    }
  }
  return result;
}

#define THB_INSTANTIATE(Real)                                               \
  template LiftedSpline<Real> fit_and_lift(const Task&, const SplinePlan&); \
  template double step_for_bits(const LiftedSpline<Real>&, double, double); \
  template void quantise_spline(LiftedSpline<Real>&, double, int);          \
  template LiftedSpline<Real> copy_of(const LiftedSpline<Real>&);
THB_INSTANTIATE(float)
THB_INSTANTIATE(double)
#undef THB_INSTANTIATE

}  // namespace thb::codec
