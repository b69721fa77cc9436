// How the codec scales with threads and with size, and what parts of a file cost. See
// docs/benchmarks.md.
#include <thb/samples.hpp>
#include <thb/thb.hpp>

#include <benchmark/benchmark.h>

#include <chrono>
#include <cmath>

#include <fstream>
#include <iostream>
#include <map>

#include <thb/file.hpp>
#include "render/resample.hpp"

namespace {

using namespace thb;

std::span<float> floats(Array& array) {
  return {reinterpret_cast<float*>(array.data.data()), array.data.size() / sizeof(float)};
}

/// Runs the two in turns, reports the time of `ours`, and returns the best time of `other` over its
/// best. Taking turns and the best of each keeps a busy machine from favouring either.
double race(benchmark::State& state, std::size_t samples, const std::function<void()>& ours,
            const std::function<void()>& other) {
  const auto seconds = [](const std::function<void()>& work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  double our_best = INFINITY;
  double other_best = INFINITY;
  while (state.KeepRunning()) {
    other_best = std::min(other_best, seconds(other));
    const double time = seconds(ours);
    our_best = std::min(our_best, time);
    state.SetIterationTime(time);
  }
  state.counters["samples/s"] = static_cast<double>(samples) / our_best;
  return other_best / our_best;
}

CompressOptions options_for(double bound, Effort effort, int threads = 1) {
  return {.target = Target::max_error, .value = bound, .effort = effort, .threads = threads};
}

/// Waves of several lengths, of height about 1, and noise of width 0.002.
Array waves(const std::vector<std::size_t>& shape) {
  Array array = make_array(Dtype::f32, shape);
  const std::size_t width = shape.back();
  const std::size_t height = shape.size() > 1 ? shape[shape.size() - 2] : 1;
  std::vector<float> along(width + 2 * height + 3 * shape[0] * (shape.size() / 3));
  for (std::size_t i = 0; i < along.size(); ++i) {
    const auto t = static_cast<double>(i);
    along[i] =
        static_cast<float>(std::sin(t / 37) + 0.3 * std::sin(t / 5.3 + 4 * std::sin(t / 91)) +
                           0.05 * std::sin(t / 1.7));
  }
  std::uint64_t random = 1;
  float* sample = floats(array).data();
  for (std::size_t row = 0; row < sample_count(shape) / width; ++row) {
    const std::size_t y = row % height;
    const std::size_t z = row / height;
    for (std::size_t x = 0; x < width; ++x) {
      random = random * 6364136223846793005 + 1442695040888963407;
      *sample++ = along[x + 2 * y + 3 * z] * (1 + along[y + z]) +
                  0.002F * static_cast<float>(random >> 40) * 0x1p-24F;
    }
  }
  return array;
}

/// One bound that the spline meets, and one under the noise, where corrections are predicted.
const std::map<std::string, double> kBounds = {{"loose", 0.02}, {"tight", 0.0003}};

void two_threads(benchmark::State& state, double bound, bool decoding) {
  Array array = waves({4096, 4096});
  const Bytes file = compress(array.view(), options_for(bound, Effort::normal));
  const auto run = [&](int threads) {
    if (decoding) {
      decompress(file, array.mutable_view(), {.threads = threads});
    } else if (compress(array.view(), options_for(bound, Effort::normal, threads)) != file) {
      state.SkipWithError("the bytes differ");
    }
  };
  state.counters["x_one_thread"] = race(
      state, floats(array).size(), [&] { run(2); }, [&] { run(1); });
}

void ten_times(benchmark::State& state, const std::vector<std::size_t>& small_shape,
               const std::vector<std::size_t>& large_shape, double bound) {
  Array small = waves(small_shape);
  Array large = waves(large_shape);
  const auto round_trip = [bound](const Array& array) {
    decompress(compress(array.view(), options_for(bound, Effort::normal)), {.threads = 1});
  };
  state.counters["x_time"] =
      1 / race(
              state, floats(large).size(), [&] { round_trip(large); }, [&] { round_trip(small); });
}

/// What reading a part of a large field costs, as a share of reading it all.
void part_of_large(benchmark::State& state, double bound,
                   const std::function<void(const Bytes&)>& read) {
  Array array = waves({8192, 8192});
  const Bytes file = compress(array.view(), options_for(bound, Effort::normal, 0));
  state.counters["percent_of_full"] =
      100 / race(
                state, 1, [&] { read(file); },
                [&] { decompress(file, array.mutable_view(), {.threads = 1}); });
}

// The middle is the corner of four blocks at every level: the worst place.
const std::map<std::string, std::function<void(const Bytes&)>> kParts = {
    {"region",
     [](const Bytes& file) {
       decompress(file, {.region = {{3968, 4224}, {3968, 4224}}, .threads = 1});
     }},
    {"point",
     [](const Bytes& file) {
       const std::array point = {4095.5, 4095.5};
       std::array<double, 3> out = {};
       Reader(file)
           .spline({.threads = 1})
           .evaluate(point, std::span(out).first(1), std::span(out).last(2));
     }},
    {"preview", [](const Bytes& file) {
       render::resample(file, {.shape = {512, 512}, .threads = 1, .smooth = true});
     }}};

/// The process's peak, input and file included, while a 1 GB volume is compressed.
void peak_memory(benchmark::State& state, double bound) {
  const Array array = waves({256, 1024, 1024});
  std::ofstream("/proc/self/clear_refs") << "5";
  while (state.KeepRunning())
    benchmark::DoNotOptimize(compress(array.view(), options_for(bound, Effort::normal, 0)));
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word && word != "VmHWM:";) continue;
  double kibibytes = 0;
  status >> kibibytes;
  state.counters["bytes/sample"] =
      1024 * kibibytes / static_cast<double>(sample_count(array.shape));
}

template <class Function>
void add(const std::string& name, int iterations, Function function) {
  benchmark::RegisterBenchmark(name.c_str(), function)
      ->UseManualTime()
      ->Iterations(iterations)
      ->Unit(benchmark::kMillisecond);
}

void add_all() {
  for (const bool decoding : {false, true}) {
    const std::string way = decoding ? "/decode/" : "/encode/";
    for (const auto& bound : kBounds)
      add("threads" + way + bound.first, 5,
          [&, decoding](benchmark::State& state) { two_threads(state, bound.second, decoding); });
  }
  for (const auto& bound : kBounds) {
    add("scaling/1d/" + bound.first, 2,
        [&](benchmark::State& state) { ten_times(state, {300000}, {3000000}, bound.second); });
    add("scaling/2d/" + bound.first, 3, [&](benchmark::State& state) {
      ten_times(state, {1300, 1300}, {4111, 4111}, bound.second);
    });
    add("scaling/3d/" + bound.first, 3, [&](benchmark::State& state) {
      ten_times(state, {130, 130, 130}, {280, 280, 280}, bound.second);
    });
    for (const auto& part : kParts) {
      add(part.first + "/" + bound.first, 3,
          [&](benchmark::State& state) { part_of_large(state, bound.second, part.second); });
    }
    benchmark::RegisterBenchmark(("memory/" + bound.first).c_str(), peak_memory, bound.second)
        ->Iterations(1)
        ->Unit(benchmark::kSecond);
  }
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  add_all();
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return 0;
} catch (const std::exception& error) {
  std::cerr << "codec_bench: " << error.what() << "\n";
  return 1;
}
