#include <future>
#include <latch>
#include <thb/estimate.hpp>

#include "support/samples.hpp"

namespace thb::test {
namespace {

constexpr int kCallers = 6;

// All callers start together, before anything has warmed the library's caches. Each must get what
// a call on one thread gives afterwards.
template <class Job>
void expect_same_from_many_threads(const Job& job) {
  std::latch start(kCallers);
  std::vector<std::future<decltype(job(0, 1))>> results(kCallers);
  for (int caller = 0; caller < kCallers; ++caller) {
    results[caller] = std::async(std::launch::async, [&, caller] {
      start.arrive_and_wait();
      return job(caller, caller % 3);
    });
  }
  for (const auto& result : results) result.wait();
  for (int caller = 0; caller < kCallers; ++caller) {
    EXPECT_TRUE(results[caller].get() == job(caller, 1)) << "caller " << caller;
  }
}

TEST(ManyThreads, CompressAndDecompressAsOneDoes) {
  const std::vector<Array> arrays = {sampled(Dtype::f32, {600, 700}, ridge),
                                     sampled(Dtype::f64, {20, 30, 40}, ridge),
                                     sampled(Dtype::f32, {5000}, ridge)};
  expect_same_from_many_threads([&](int caller, int threads) {
    double progress = 0;
    const Bytes file =
        compress(arrays[caller / 2].view(), {.target = Target::max_error,
                                             .value = 1e-4,
                                             .effort = static_cast<Effort>(caller % 3),
                                             .threads = threads,
                                             .progress = [&](double share) { progress = share; }});
    return std::pair(file, decompress(file, {.threads = threads}).data);
  });
}

TEST(ManyThreads, FitGridsAsOneDoes) {
  const Array grid = sampled(Dtype::f32, {150, 200}, ridge);
  expect_same_from_many_threads([&](int caller, int threads) {
    return fit(grid.view(), {.max_error = 1e-3, .degree = {2 + caller % 2}, .threads = threads})
        .save();
  });
}

TEST(ManyThreads, FitFunctionsAsOneDoes) {
  const std::vector<Interval> domain = {{0, 40}, {0, 30}};
  const auto function = [](std::span<const double> p) { return ridge(p[0], p[1], 0); };
  expect_same_from_many_threads([&](int caller, int threads) {
    return fit(function, domain,
               {.max_error = 1e-3, .degree = {3 + caller % 2}, .threads = threads})
        .save();
  });
}

// Enough points for strips of elements, of points and of the matrix's rows.
TEST(ManyThreads, EstimateAsOneDoes) {
  constexpr std::size_t kPoints = 9000;
  std::vector<double> points(kPoints), values(kPoints);
  for (std::size_t i = 0; i < kPoints; ++i) {
    points[i] = static_cast<double>(i);
    values[i] = std::sin(0.9 * points[i]);
  }
  const Spline shared = estimate_scattered(points, 1, values, {.threads = 2}).spline;
  EXPECT_GT(shared.dofs(), 4096U);
  EXPECT_EQ(shared.save(), estimate_scattered(points, 1, values, {.threads = 1}).spline.save());
}

TEST(ManyThreads, EvaluateOneSplineAsOneDoes) {
  const Bytes file = fit(sampled(Dtype::f32, {60, 80}, ridge).view(), {.max_error = 1e-3}).save();
  const Spline shared = Spline::load(file);
  constexpr std::size_t kPoints = 20000;
  std::vector<double> points(2 * kPoints);
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = std::fmod(0.37 * i, 59);
  expect_same_from_many_threads([&](int, int threads) {
    std::vector<double> values(kPoints), gradients(2 * kPoints);
    shared.evaluate(points, values, gradients, {}, threads);
    return std::pair(values, gradients);
  });
}

}  // namespace
}  // namespace thb::test
