// The codec's speed as ratios to zfp, and how it scales. See docs/benchmarks.md.
#include <benchmark/benchmark.h>
#include <zfp.h>
#include <thb/thb.hpp>

#include <chrono>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>

#include "base/view.hpp"
#include "io/dataset.hpp"

namespace {

using namespace thb;

const std::map<std::string, Effort> kEfforts = {
    {"fast", Effort::fast}, {"default", Effort::normal}, {"best", Effort::best}};

/// By what was measured, then by file: the ratio to zfp.
std::map<std::string, std::map<std::string, double>> ratios;

struct Field {
  std::string name;
  Array array;
  double bound = 0;
};

std::span<float> floats(Array& array) {
  return {reinterpret_cast<float*>(array.data.data()), array.data.size() / sizeof(float)};
}

/// The folder's f32 fields without NaN, at the middle bound of its peers.csv or 1e-3 of the range.
std::vector<Field> read_fields(const std::filesystem::path& folder) {
  std::map<std::string, std::vector<double>> bounds;
  std::ifstream table(folder / "peers.csv");
  for (std::string name, kind, rest; std::getline(table, name, ',') &&
                                     std::getline(table, kind, ',') && std::getline(table, rest);) {
    bounds[name].push_back(std::strtod(rest.c_str(), nullptr));
  }
  std::vector<Field> fields;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() != ".npy") continue;
    Field field{entry.path().stem(), io::read_dataset(entry.path()).array};
    const auto values = floats(field.array);
    if (field.array.dtype != Dtype::f32 || field.array.shape.size() > 3 ||
        std::ranges::any_of(values, [](float value) { return !std::isfinite(value); }))
      continue;
    const auto& listed = bounds[entry.path().filename()];
    field.bound = listed.empty() ? 1e-3 * (std::ranges::max(values) - std::ranges::min(values))
                                 : listed[listed.size() / 2];
    fields.push_back(std::move(field));
  }
  std::ranges::sort(fields, {}, &Field::name);
  return fields;
}

/// zfp in fixed-accuracy mode, with its buffer made beforehand.
class Zfp {
 public:
  Zfp(const Array& array, double bound)
      : stream_(zfp_stream_open(nullptr)), field_(zfp_field_alloc()) {
    const auto& n = array.shape;
    zfp_field_set_type(field_, zfp_type_float);
    if (n.size() == 1) zfp_field_set_size_1d(field_, n[0]);
    if (n.size() == 2) zfp_field_set_size_2d(field_, n[1], n[0]);
    if (n.size() == 3) zfp_field_set_size_3d(field_, n[2], n[1], n[0]);
    zfp_stream_set_accuracy(stream_, bound);
    buffer_.resize(zfp_stream_maximum_size(stream_, field_));
    zfp_stream_set_bit_stream(stream_, stream_open(buffer_.data(), buffer_.size()));
  }
  ~Zfp() {
    stream_close(zfp_stream_bit_stream(stream_));
    zfp_stream_close(stream_);
    zfp_field_free(field_);
  }
  Zfp(const Zfp&) = delete;
  Zfp& operator=(const Zfp&) = delete;

  void run(bool decoding, Array& array) {
    zfp_stream_rewind(stream_);
    zfp_field_set_pointer(field_, array.data.data());
    benchmark::DoNotOptimize(decoding ? zfp_decompress(stream_, field_)
                                      : zfp_compress(stream_, field_));
  }

 private:
  zfp_stream* stream_;
  zfp_field* field_;
  Bytes buffer_;
};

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

void against_zfp(benchmark::State& state, Field& field, const std::string& effort, bool decoding) {
  const auto options = options_for(field.bound, kEfforts.at(effort));
  Bytes file = compress(field.array.view(), options);
  Array out = field.array;
  Zfp zfp(field.array, field.bound);
  zfp.run(false, field.array);
  const auto ours = [&] {
    if (decoding) {
      decompress(file, out.mutable_view(), {.threads = 1});
    } else {
      file = compress(field.array.view(), options);
    }
  };
  const double ratio = race(state, floats(out).size(), ours,
                            [&] { zfp.run(decoding, decoding ? out : field.array); });
  state.counters["x_zfp"] = ratios[(decoding ? "decode/" : "encode/") + effort][field.name] = ratio;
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

void region(benchmark::State& state, double bound) {
  Array array = waves({8192, 8192});
  const Bytes file = compress(array.view(), options_for(bound, Effort::normal, 0));
  // The middle is the corner of four blocks at every level: the worst place.
  const DecompressOptions middle{.region = {{3968, 4224}, {3968, 4224}}, .threads = 1};
  state.counters["percent_of_full"] =
      100 / race(
                state, 256 * 256, [&] { decompress(file, middle); },
                [&] { decompress(file, array.mutable_view(), {.threads = 1}); });
}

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

void add_all(std::vector<Field>& fields) {
  for (const bool decoding : {false, true}) {
    const std::string way = decoding ? "/decode/" : "/encode/";
    for (const auto& effort : kEfforts) {
      for (Field& field : fields) {
        add("zfp" + way + effort.first + "/" + field.name, effort.second == Effort::best ? 4 : 30,
            [&, decoding](benchmark::State& state) {
              against_zfp(state, field, effort.first, decoding);
            });
      }
    }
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
    add("region/" + bound.first, 3, [&](benchmark::State& state) { region(state, bound.second); });
    benchmark::RegisterBenchmark(("memory/" + bound.first).c_str(), peak_memory, bound.second)
        ->Iterations(1)
        ->Unit(benchmark::kSecond);
  }
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  std::filesystem::path folder = argc > 1 ? argv[1] : THB_SOURCE_DIR "/../shared/corpus";
  if (argc <= 1 && !std::filesystem::exists(folder)) {
    std::cerr << "../shared/corpus is not there, so data/ is used\n";
    folder = THB_SOURCE_DIR "/data";
  }
  auto fields = read_fields(folder);
  add_all(fields);
  benchmark::RunSpecifiedBenchmarks();
  for (const auto& [name, by_file] : ratios) {
    double sum = 0;
    for (const auto& entry : by_file) sum += std::log(entry.second);
    std::cerr << name << ": " << std::exp(sum / static_cast<double>(by_file.size()))
              << " times zfp (geometric mean)\n";
  }
  benchmark::Shutdown();
  return 0;
} catch (const std::exception& error) {
  std::cerr << "codec_bench: " << error.what() << "\n";
  return 1;
}
