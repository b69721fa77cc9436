// No result depends on the caller's floating-point settings, and no call changes them.
#include <thb/thb.h>
#include <thb/parallel.hpp>
#include <thb/space.hpp>

#include <cfenv>
#include <latch>
#include <limits>

#include "support/samples.hpp"

#ifdef __x86_64__
#include <pmmintrin.h>
#else
#include <fpu_control.h>
#endif

namespace thb::test {
namespace {

void flush_to_zero() {
#ifdef __x86_64__
  _mm_setcsr(_mm_getcsr() | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
#else
  constexpr fpu_control_t kFlushToZero = 1 << 24;
  _FPU_SETCW(kFlushToZero);
#endif
}

const std::vector<std::function<void()>> kOddModes = {
    [] { std::fesetround(FE_UPWARD); }, [] { std::fesetround(FE_TOWARDZERO); }, flush_to_zero};

// Shows the mode in force by what it does to three sums.
std::array<bool, 3> mode_now() {
  const volatile double tiny = std::numeric_limits<double>::denorm_min();
  const volatile double small = 1e-30;
  return {tiny + tiny == 0, 1 + small > 1, 1 - small < 1};
}
constexpr std::array<bool, 3> kStandard = {};

// The odd modes go first, so that they would also spoil the library's caches and threads.
template <class Job>
void expect_same_in_every_mode(const Job& job) {
  std::vector<decltype(job(1))> results;
  for (const auto& set_mode : kOddModes) {
    for (const int threads : {3, 1}) {
      set_mode();
      const auto before = mode_now();
      results.push_back(job(threads));
      const auto after = mode_now();
      std::fesetenv(FE_DFL_ENV);
      EXPECT_NE(before, kStandard);
      EXPECT_EQ(before, after);
    }
  }
  results.push_back(job(0));
  const auto expected = job(1);
  for (std::size_t i = 0; i < results.size(); ++i) EXPECT_TRUE(results[i] == expected) << i;
}

template <class T>
void append(Bytes& bytes, const std::vector<T>& values) {
  const auto* first = reinterpret_cast<const std::uint8_t*>(values.data());
  bytes.insert(bytes.end(), first, first + values.size() * sizeof(T));
}

double front(std::span<const double> p) {
  return ridge(p[0], p[1], 0);
}

std::vector<double> scattered_points(std::size_t count) {
  std::vector<double> points(2 * count);
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = std::fmod(0.731 * i * i, 29);
  return points;
}

// oneTBB's threads take their mode from whoever first used the pool, here the embedder.
TEST(Arithmetic, TasksRunInTheStandardModeWhateverThePoolHas) {
  if (thread_count(0) < 2) GTEST_SKIP() << "there is only one core";
  std::fesetround(FE_UPWARD);
  std::latch both(2);
  std::array<std::array<bool, 3>, 2> seen = {};
  parallel_for(2, 0, [&](std::size_t i) {
    both.arrive_and_wait();
    seen[i] = mode_now();
  });
  std::fesetenv(FE_DFL_ENV);
  EXPECT_EQ(seen[0], kStandard);
  EXPECT_EQ(seen[1], kStandard);
}

TEST(Arithmetic, FitsOfFunctionsAndPoints) {
  const std::vector<Interval> domain = {{0.1, 40}, {0.3, 30}};
  const std::vector<double> points = scattered_points(300);
  std::vector<double> values;
  for (std::size_t i = 0; i < points.size(); i += 2) values.push_back(front({&points[i], 2}));
  expect_same_in_every_mode([&](int threads) {
    const FitOptions options{.max_error = 1e-2, .threads = threads};
    return std::pair(fit(front, domain, options).save(),
                     fit_scattered(points, 2, values, options).save());
  });
}

TEST(Arithmetic, CompressionOfTinyValuesInSeveralBlocks) {
  const Array array = sampled(Dtype::f32, {520, 520},
                              [](double x, double y, double) { return 1e-38 * ridge(x, y, 0); });
  expect_same_in_every_mode([&](int threads) {
    const Bytes exact = compress(array.view(), {.effort = Effort::fast, .threads = threads});
    EXPECT_TRUE(decompress(exact, {.threads = threads}).data == array.data);
    const Bytes file =
        compress(array.view(), {.target = Target::rel_error, .value = 1e-3, .threads = threads});
    return std::tuple(file, decompress(file, {.threads = threads}).data, info(file).max_error);
  });
}

TEST(Arithmetic, LoadingAndEvaluating) {
  const Array grid = sampled(Dtype::f64, {30, 40}, ridge);
  const std::vector<double> points = scattered_points(9000);
  expect_same_in_every_mode([&](int threads) {
    Bytes all;
    for (const Bytes& file : {compress(grid.view(), {.target = Target::max_error, .value = 1e-3}),
                              fit(grid.view(), {.max_error = 1e-2, .threads = threads}).save()}) {
      std::vector<double> values(points.size() / 2), gradients(points.size());
      Spline::load(file, {.threads = threads}).evaluate(points, values, gradients, {}, threads);
      append(all, values);
      append(all, gradients);
      append(all, decompress(file).data);
    }
    return all;
  });
}

TEST(Arithmetic, Spaces) {
  const Space::Axis axis{2, {0, 0.1, 3.3, 7.7, 11.1, 19.9, 29.3}};
  const std::vector<double> point = {1.7, 2.9};
  expect_same_in_every_mode([&](int threads) {
    const Space coarse({axis, axis});
    const Space space = coarse.refine({coarse.element_at(point)});
    ProjectOptions options;
    options.threads = threads;
    const Spline spline = space.project(front, options);
    Bytes all = space.with_coefficients(coefficients(spline)).save();
    append(all, space.axes()[0].breakpoints);
    append(all, space.basis_at(point).values);
    append(all, coefficients(spline));
    return all;
  });
}

TEST(Arithmetic, TheCInterface) {
  const std::vector<double> points = scattered_points(200);
  expect_same_in_every_mode([&](int threads) {
    thb_fit_options options{};
    options.size = sizeof options;
    options.max_error = 1e-3;
    options.threads = threads;
    thb_spline* spline = nullptr;
    std::vector<double> values(points.size());
    EXPECT_EQ(
        thb_fit_scattered(points.data(), points.data(), 200, 2, 2, &options, &spline, nullptr),
        THB_OK);
    thb_spline_evaluate(spline, points.data(), 200, values.data(), nullptr, nullptr, nullptr);
    thb_spline_free(spline);
    return values;
  });
}

}  // namespace
}  // namespace thb::test
