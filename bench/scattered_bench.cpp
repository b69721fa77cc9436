// Fits of scattered points, on one thread.
#include <benchmark/benchmark.h>
#include <thb/thb.hpp>

#include <random>

#include "ring.hpp"

namespace thb::bench {
namespace {

// Random points of the ring, with even noise of up to `noise`, to an error of 1e-3.
void scattered_ring(benchmark::State& state, std::size_t count, double noise) {
  std::mt19937 random(1);
  std::vector<double> points(2 * count);
  for (double& coordinate : points) coordinate = std::ldexp(random(), -32);
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) {
    values[i] = ring({&points[2 * i], 2}) + noise * (std::ldexp(random(), -31) - 1);
  }
  for ([[maybe_unused]] auto step : state) {
    const Spline spline = fit_scattered(points, 2, values, {.max_error = 1e-3, .threads = 1});
    state.counters["dofs"] = static_cast<double>(spline.dofs());
    state.counters["error"] = spline.reached_error();
  }
  state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(count));
}
BENCHMARK_CAPTURE(scattered_ring, million, 1000000, 0)->Unit(benchmark::kMillisecond);
// The worst case: the spline has to follow every point.
BENCHMARK_CAPTURE(scattered_ring, noise, 5000, 1e-2)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace thb::bench

BENCHMARK_MAIN();
