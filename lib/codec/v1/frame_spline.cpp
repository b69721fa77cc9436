#include "codec/v1/frame_spline.hpp"

#include <numeric>

#include "base/parallel.hpp"
#include "codec/format/sample_rows.hpp"
#include "codec/v1/excerpts.hpp"
#include "codec/v1/quantiser.hpp"
#include "fit/fill.hpp"
#include "fit/level_fit.hpp"
#include "project/pseudo_inverse.hpp"

namespace thb::codec::v1 {
namespace {

/// Sums of the products of the channels' changes along x.
std::vector<double> change_products(const Volume& samples, const ValueMap& map) {
  const std::size_t count = samples.channels;
  const std::size_t run = std::min(samples.extent[0], kProbeLength);
  std::vector<double> products(count * count);
  std::vector<std::array<double, kProbeLength>> rows(count);
  for (std::size_t i = 0; i < 128; ++i) {
    for (std::size_t c = 0; c < count; ++c) rows[c] = probe(samples, map, c, i, run);
    for (std::size_t x = 1; x < run; ++x) {
      std::array<double, FrameHeader::kMaxMixed> change{};
      for (std::size_t c = 0; c < count; ++c) change[c] = rows[c][x] - rows[c][x - 1];
      if (std::isnan(std::accumulate(change.begin(), change.end(), 0.0))) continue;
      for (std::size_t k = 0; k < count * count; ++k)
        products[k] += change[k / count] * change[k % count];
    }
  }
  return products;
}

}  // namespace

template <class Real>
LiftedSpline<Real> fit_and_lift(const Volume& all, const ValueMap& map, bool specials,
                                const Plan& plan, int threads) {
  const auto space = spline::GridSpace::of(all.extent, plan.degree);
  // The coarsest level is one polynomial on any grid, so a thinned grid gives nearly the same one.
  Volume samples = all;
  for (int a = 0; a < 3 && std::isinf(plan.tolerance); ++a) {
    const std::size_t kept = space.dimensions() == 3 ? 12 : 32;
    const std::size_t skip =
        plan.degree[a] > 0 ? std::max<std::size_t>((all.extent[a] - 1) / kept, 1) : 1;
    samples.extent[a] = (all.extent[a] - 1) / skip + 1;
    samples.stride[a] *= static_cast<std::ptrdiff_t>(skip);
  }
  const auto sampled = spline::GridSpace::of(samples.extent, plan.degree);
  std::vector<fitting::LevelSpline<Real>> targets;
  for (std::size_t c = 0; c < samples.channels; ++c) {
    const auto read = [&](const Box& box, const Grid<Real>& out) {
      load_working(map, samples.part(box), c, out);
    };
    if (plan.depth > 0 && plan.depth <= sampled.coarsest() && !specials) {
      targets.push_back(fitting::project_samples<Real>(sampled, plan.depth, read, threads));
      continue;
    }
    Buffer<Real> grid(samples.extent);
    const Tiling slabs = Tiling::slabs(samples.extent);
    parallel_for(slabs.size(), threads,
                 [&](std::size_t i) { read(slabs[i], grid.part(slabs[i])); });
    if (specials) fitting::fill_holes<Real>(grid, threads);
    targets.push_back(fitting::interpolate_samples(sampled, std::move(grid), threads));
  }
  if (!plan.mixing.empty()) {
    std::vector<double> matrix;
    for (const std::int8_t weight : plan.mixing)
      matrix.push_back(weight * FrameHeader::kMixingUnit);
    matrix = project::pseudo_inverse(matrix, samples.channels, samples.channels);
    const Tiling slabs = Tiling::slabs(targets[0].coefficients.extent);
    parallel_for(slabs.size(), threads, [&](std::size_t i) {
      std::vector<Grid<Real>> parts;
      parts.reserve(targets.size());
      for (const auto& target : targets) parts.push_back(target.coefficients.part(slabs[i]));
      mix_channels<Real>(matrix, parts);
    });
  }

  LiftedSpline<Real> lifted{GridBasis(space), space.coarsest(), {}};
  for (auto& target : targets) {
    auto fit = fitting::fit_levels(sampled, std::move(target), plan.tolerance, threads);
    if (fit.scale == sampled.coarsest()) fit.scale = space.coarsest();
    auto& details = lifted.channels.emplace_back();
    details.scales = lifted.basis.template lift<Real>(fit.coefficients, fit.scale, threads);
    details.storage.push_back(std::move(fit.coefficients));
    for (int scale = 0; scale < fit.scale; ++scale)
      details.scales[scale].window = whole(space.size(scale + 1));
    lifted.finest = std::min(lifted.finest, fit.scale);
  }
  return lifted;
}

template <class Real>
void quantise_spline(LiftedSpline<Real>& spline, double step, int threads) {
  const int coarsest = spline.basis.coarsest();
  spline.nonzero.assign(coarsest + 1, 0);
  spline.largest.assign(coarsest + 1, 0);
  for (int scale = spline.finest; scale <= coarsest; ++scale) {
    std::vector<Grid<Real>> parts;
    for (const auto& details : spline.channels) {
      for (const auto& band : details.scales[scale].band) {
        if (band.data == nullptr) continue;
        const Tiling slabs = Tiling::slabs(band.extent);
        for (std::size_t i = 0; i < slabs.size(); ++i) parts.push_back(band.part(slabs[i]));
      }
    }
    std::vector<Quantised> results(parts.size());
    const bool large = volume(spline.basis.space().size(scale)) > 1 << 16;
    parallel_for(parts.size(), large ? threads : 1,
                 [&](std::size_t i) { results[i] = quantise(parts[i], step, parts[i]); });
    for (const Quantised& result : results) {
      spline.nonzero[scale] += result.nonzero;
      spline.largest[scale] = std::max(spline.largest[scale], result.largest);
    }
  }
  while (spline.finest < coarsest && spline.nonzero[spline.finest] == 0) ++spline.finest;
  for (auto& details : spline.channels) find_mesh(spline.basis, spline.finest, details, threads);
}

template <class Real>
LiftedSpline<Real> copy_of(const LiftedSpline<Real>& spline) {
  LiftedSpline<Real> result{spline.basis, spline.finest, {}};
  for (const auto& details : spline.channels) {
    auto& twin = result.channels.emplace_back();
    const auto& original = details.storage[0];
    const auto& storage = twin.storage.emplace_back(original.extent);
    copy<Real>(original, storage);
    twin.scales = details.scales;
    for (auto& bands : twin.scales) {
      for (auto& band : bands.band) {
        if (band.data != nullptr) band.data = storage.data + (band.data - original.data);
      }
    }
  }
  return result;
}

std::vector<std::int8_t> choose_mixing(const Volume& samples, const ValueMap& map) {
  const std::size_t n = samples.channels;
  if (n < 2 || n > FrameHeader::kMaxMixed || volume(samples.extent) < 16 * n * n) return {};
  std::vector<double> products = change_products(samples, map);

  // Jacobi rotations turn `products` diagonal and `axes` into its eigenvectors, by column.
  const auto log_volume = [&] {
    double sum = 0;
    for (std::size_t c = 0; c < n; ++c) sum += std::log2(std::abs(products[c * n + c]) + 1);
    return sum;
  };
  const double before = log_volume();
  std::vector<double> axes(n * n);
  for (std::size_t c = 0; c < n; ++c) axes[c * n + c] = 1;
  for (std::size_t turn = 0; turn < 6 * n * n; ++turn) {
    const std::size_t p = turn / n % n;
    const std::size_t q = turn % n;
    if (p >= q) continue;
    // This angle leaves the larger variance first.
    const double angle =
        std::atan2(2 * products[p * n + q], products[p * n + p] - products[q * n + q]) / 2;
    const auto rotate = [c = std::cos(angle), s = std::sin(angle)](double& a, double& b) {
      std::tie(a, b) = std::pair(c * a + s * b, c * b - s * a);
    };
    for (std::size_t k = 0; k < n; ++k) rotate(products[p * n + k], products[q * n + k]);
    for (std::size_t k = 0; k < n; ++k) {
      rotate(products[k * n + p], products[k * n + q]);
      rotate(axes[k * n + p], axes[k * n + q]);
    }
  }
  if (before - log_volume() < 0.1) return {};
  std::vector<std::int8_t> mixing;
  mixing.reserve(axes.size());
  for (const double weight : axes)
    mixing.push_back(static_cast<std::int8_t>(std::lround(weight / FrameHeader::kMixingUnit)));
  return mixing;
}

#define THB_INSTANTIATE(Real)                                                                 \
  template LiftedSpline<Real> fit_and_lift(const Volume&, const ValueMap&, bool, const Plan&, \
                                           int);                                              \
  template void quantise_spline(LiftedSpline<Real>&, double, int);                            \
  template LiftedSpline<Real> copy_of(const LiftedSpline<Real>&);
THB_INSTANTIATE(float)
THB_INSTANTIATE(double)
#undef THB_INSTANTIATE

}  // namespace thb::codec::v1
