// Projection, refinement, fitting and evaluation, on one thread.
#include <thb/samples.hpp>
#include <thb/space.hpp>

#include <benchmark/benchmark.h>
#include <sys/resource.h>

#include <chrono>
#include <cstring>
#include <random>

#include "fit/grid_source.hpp"
#include "fit/refine.hpp"
#include "project/projector.hpp"
#include "project/sample_projector.hpp"

#include "ring.hpp"
#include "spline/basis.hpp"

namespace thb {
namespace {

using bench::ring;
using benchmark::Counter;
using benchmark::State;
using spline::Index;
using spline::IndexBox;
using Point = std::span<const double>;

struct RingGrid {
  RingGrid(std::size_t dimensions, std::size_t side) : shape(dimensions, side) {
    IndexBox box;
    std::fill_n(box.hi.begin(), dimensions, side);
    values.reserve(box.count());
    for_each(box, [&](const Index& i) {
      std::array<double, 3> x;
      for (int a = 0; a < 3; ++a)
        x[a] = (static_cast<double>(i[a]) + 0.5) / static_cast<double>(side);
      values.push_back(static_cast<float>(ring({x.data(), dimensions})));
    });
  }
  View view() const { return {values.data(), Dtype::f32, shape}; }

  std::vector<std::size_t> shape;
  std::vector<float> values;
};

void report_rate(State& state, const char* name, std::size_t count) {
  state.counters[name] = {static_cast<double>(count), Counter::kIsIterationInvariantRate};
}

double seconds_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// Nested discs that leave about a quarter of the square to each of four levels.
spline::LevelSets discs(std::int64_t elements) {
  spline::LevelSets marked(3);
  for (int level = 0; level < 3; ++level) {
    const std::int64_t n = elements << level;
    const double radius = std::sqrt((3 - level) / (4 * 3.1416)) * static_cast<double>(n);
    for_each(IndexBox{{}, {n, n, 1}}, [&](const Index& i) {
      if (std::hypot(2 * i[0] + 1 - n, 2 * i[1] + 1 - n) < 2 * radius) marked[level].append(i, 1);
    });
  }
  return marked;
}

// A square grid under a cubic mesh with elements of 32 down to 4 samples.
struct Scene {
  explicit Scene(std::int64_t side)
      : samples(2, side),
        grid(samples.view(), {}, 1),
        root(std::vector(2, spline::Axis(3, 0, static_cast<double>(side - 1), side / 32))),
        basis(fitting::refine_pboxes(root, discs(side / 32))),
        source(grid, root.axes()) {}

  void project(project::PatternCache& cache) const {
    benchmark::DoNotOptimize(project::Projector(source, 1, cache)
                                 .project(basis, project::pbox_elements(basis.mesh(), false)));
  }

  RingGrid samples;
  spline::GridSamples grid;
  spline::Mesh root;
  spline::Basis basis;
  fitting::GridSource source;
};

// The projection of compress and of a grid's fit: from the samples to knots eight samples apart.
void projection(State& state) {
  static const RingGrid samples(2, 4096);
  const auto space = spline::GridSpace::of({4096, 4096, 1}, {3, 3, 0});
  const Grid<float> grid{const_cast<float*>(samples.values.data()), space.samples(), {1, 4096, 0}};
  const auto read = [&](const Box& box, const Grid<float>& out) { thb::copy(grid.part(box), out); };
  const std::vector<float>& values = samples.values;
  std::vector<float> copy(values.size(), 1);
  double projecting = 0;
  double copying = 0;
  for ([[maybe_unused]] auto step : state) {
    const double seconds =
        seconds_of([&] { project::project_samples<float>(space, space.levels() - 4, read, 1); });
    state.SetIterationTime(seconds);
    projecting += seconds;
    copying += seconds_of([&] {
      std::memcpy(copy.data(), values.data(), values.size() * sizeof(float));
      benchmark::DoNotOptimize(copy.data());
    });
  }
  report_rate(state, "samples", values.size());
  state.counters["share_of_memcpy"] = copying / projecting;
}
BENCHMARK(projection)

    ->UseManualTime()
    ->Unit(benchmark::kMillisecond);

// The gain of a cache that starts empty, over solving the local problem of each element.
void pattern_cache(State& state) {
  static const Scene scene(1024);
  double cached = 0;
  double each = 0;
  for ([[maybe_unused]] auto step : state) {
    project::PatternCache empty(1 << 24);
    project::PatternCache none(0);
    cached += seconds_of([&] { scene.project(empty); });
    each += seconds_of([&] { scene.project(none); });
    state.counters["patterns"] = static_cast<double>(empty.box_patterns());
  }
  state.counters["gain"] = each / cached;
}
BENCHMARK(pattern_cache)->Unit(benchmark::kMillisecond);

// Grading the marks of the projection's mesh, and building its THB basis.
void refinement(State& state) {
  const spline::Mesh root(std::vector(2, spline::Axis(3, 0, 4095, 128)));
  const spline::LevelSets marked = discs(128);
  std::size_t elements = 0;
  for ([[maybe_unused]] auto step : state) {
    elements = spline::Basis(fitting::refine_pboxes(root, marked)).mesh().element_count();
  }
  report_rate(state, "samples", 4096 * 4096);
  report_rate(state, "elements", elements);
}
BENCHMARK(refinement)->Unit(benchmark::kMillisecond);

// Pairs of sizes differ tenfold in their samples.
void fit_grid(State& state) {
  const RingGrid samples(state.range(0), state.range(1));
  std::size_t dofs = 0;
  for ([[maybe_unused]] auto step : state) {
    dofs = fit(samples.view(), {.max_error = 2e-3, .threads = 1}).dofs();
  }
  report_rate(state, "samples", samples.values.size());
  state.counters["dofs"] = static_cast<double>(dofs);
}
BENCHMARK(fit_grid)
    ->ArgNames({"dimensions", "side"})
    ->Args({1, 200000})
    ->Args({1, 2000000})
    ->Args({2, 512})
    ->Args({2, 1619})
    ->Args({3, 100})
    ->Args({3, 215})
    ->Unit(benchmark::kMillisecond);

// The worst case: every level is refined everywhere.
void fit_noise(State& state) {
  std::mt19937 random(1);
  Array noise = make_array(Dtype::u8, std::vector<std::size_t>(state.range(0), state.range(1)));
  for (std::uint8_t& sample : noise.data) sample = static_cast<std::uint8_t>(random());
  std::size_t dofs = 0;
  for ([[maybe_unused]] auto step : state) {
    dofs = fit(noise.view(), {.max_error = 1, .threads = 1}).dofs();
  }
  report_rate(state, "samples", noise.data.size());
  state.counters["dofs_per_sample"] =
      static_cast<double>(dofs) / static_cast<double>(noise.data.size());
}
BENCHMARK(fit_noise)
    ->ArgNames({"dimensions", "side"})
    ->Args({1, 30000})
    ->Args({1, 300000})
    ->Args({2, 512})
    ->Args({2, 1619})
    ->Args({3, 50})
    ->Args({3, 108})
    ->Unit(benchmark::kMillisecond);

void fit_ring_function(State& state) {
  const FitOptions options{
      .max_error = 1e-4, .degree = {static_cast<int>(state.range(0))}, .threads = 1};
  for ([[maybe_unused]] auto step : state) {
    state.counters["dofs"] =
        static_cast<double>(fit(ring, std::vector<Interval>(2), options).dofs());
  }
}
BENCHMARK(fit_ring_function)->ArgName("degree")->Arg(2)->Arg(3)->Unit(benchmark::kMillisecond);

// The peak memory is that of the process, so it tells only when this runs alone.
void point_singularity(State& state) {
  const Function cusp = [](Point x) { return std::sqrt(std::hypot(x[0] - 0.3, x[1] - 0.6)); };
  for ([[maybe_unused]] auto step : state) {
    const Space space(fit(cusp, std::vector<Interval>(2), {.max_error = 3e-5, .threads = 1}));
    state.counters["levels"] = space.levels();
    state.counters["dofs"] = static_cast<double>(space.dofs());
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  state.counters["peak_MB"] = static_cast<double>(usage.ru_maxrss) / 1024;
}
BENCHMARK(point_singularity)->Unit(benchmark::kMillisecond);

// Random points of the cubic fit of the ring, with the derivatives up to the given order.
void evaluation(State& state) {
  constexpr std::size_t kPoints = 1 << 18;
  const Spline spline = fit(ring, std::vector<Interval>(2),
                            {.max_error = 1e-4, .degree = {static_cast<int>(state.range(1))}});
  std::mt19937 random(1);
  std::vector<double> points(2 * kPoints);
  for (double& coordinate : points) coordinate = std::ldexp(random(), -32);
  std::vector<double> values(kPoints);
  std::vector<double> gradients(state.range(0) >= 1 ? 2 * kPoints : 0);
  std::vector<double> hessians(state.range(0) >= 2 ? 4 * kPoints : 0);
  for ([[maybe_unused]] auto step : state) spline.evaluate(points, values, gradients, hessians);
  report_rate(state, "points", kPoints);
}
BENCHMARK(evaluation)
    ->ArgNames({"order", "degree"})
    ->ArgsProduct({{0, 1, 2}, {2, 3, 5}})
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace thb

BENCHMARK_MAIN();
