// The codec's speed on each kind of data, as a multiple of a peer's. See docs/benchmarks.md.
//
//   speed_bench [--only TEXT] [FOLDER...]    TEXT is a part of "kind/name"
#include <thb/samples.hpp>

#include <malloc.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <filesystem>
#include <iostream>
#include <map>

#include "io/dataset.hpp"
#include "peer_codecs.hpp"

namespace {

using namespace thb;

struct Kind {
  const char* name;
  std::unique_ptr<bench::Peer> (*peer)(const Array&, double);
  std::array<double, 2> target;  ///< Encoding and decoding.
  Effort effort = Effort::normal;
};

const Kind kFields = {"fields", bench::zfp, {2, 3}};
const Kind kFastFields = {"fast", bench::zfp, {3.5, 4.5}, Effort::fast};
const Kind kSmooth = {"smooth", bench::zfp, {3, 5}};  // Those of kFields that shrink this much:
constexpr double kSmoothRatio = 50;
const Kind kTight = {"tight", bench::zfp, {1.5, 3}};
const Kind kChunks = {"chunks", bench::zfp, {0.5, 1}};
const Kind kImages = {"images", bench::jpeg_ls, {1.7, 2.7}};
const Kind kSignals = {"signals", bench::flac, {1.3, 1.3}};

using Pair = std::array<double, 2>;

/// Arrays that are coded one after the other.
struct Case {
  const Kind* kind;
  std::string name;
  std::vector<Array> arrays;
  double bound = 0;

  CompressOptions options() const {
    return {.target = bound > 0 ? Target::max_error : Target::lossless,
            .value = bound,
            .effort = kind->effort,
            .threads = 1};
  }
};

std::span<const float> floats(const Array& array) {
  return {reinterpret_cast<const float*>(array.data.data()), array.data.size() / sizeof(float)};
}

/// The part of that shape which starts a share `where` of the way along the room that it has.
Array crop(const Array& array, std::vector<std::size_t> shape, double where) {
  View from = array.view();
  from.strides = checked_strides(from);
  const std::size_t dropped = array.shape.size() - shape.size();
  for (std::size_t a = 0; a < array.shape.size(); ++a) {
    from.shape[a] =
        a < dropped ? 1 : shape[a - dropped] = std::min(shape[a - dropped], array.shape[a]);
    const auto start =
        static_cast<std::size_t>(where * static_cast<double>(array.shape[a] - from.shape[a]));
    from.data = static_cast<const char*>(from.data) + start * from.strides[a];
  }
  Array part = make_array(array.dtype, from.shape);
  copy_samples(from, part.mutable_view());
  part.shape = shape;
  return part;
}

/// Doubles with all their bits in use: each float, moved a little towards the one before it.
Array widened(const Array& array) {
  Array wide = make_array(Dtype::f64, array.shape);
  const auto values = floats(array);
  auto* out = reinterpret_cast<double*>(wide.data.data());
  for (std::size_t i = 0; i < values.size(); ++i)
    out[i] =
        values[i] + (double{values[std::max<std::size_t>(i, 1) - 1]} - values[i]) / std::sqrt(1e3);
  return wide;
}

void add_field(const std::string& name, const Array& all, std::vector<Case>& cases) {
  const bool flat = all.shape.size() == 2;
  using Shape = std::vector<std::size_t>;
  const Array large = crop(all, flat ? Shape{540, 920} : Shape{30, 128, 192}, 0.5);
  const Array small = crop(all, flat ? Shape{300, 400} : Shape{16, 80, 100}, 0.3);
  const double range = std::ranges::max(floats(all)) - std::ranges::min(floats(all));
  for (const Kind* kind : {&kFields, &kFastFields}) {
    cases.push_back({kind, name + " large", {large}, 1e-3 * range});
    cases.push_back({kind, name + " small", {small}, 1e-3 * range});
  }
  cases.push_back({&kTight, name + " f32 1e-6", {large}, 1e-6 * range});
  cases.push_back({&kTight, name + " f32 lossless", {large}});
  cases.push_back({&kTight, name + " f64 1e-9", {widened(large)}, 1e-9 * range});
  cases.push_back({&kTight, name + " f64 lossless", {widened(large)}});
  for (const Shape& shape : {Shape{64, 64}, Shape{73, 144}}) {
    Case chunks{&kChunks,
                name + " " + std::to_string(shape[0]) + "x" + std::to_string(shape[1]),
                {},
                1e-3 * range};
    for (int i = 1; i < 10; ++i) chunks.arrays.push_back(crop(all, shape, i / 10.0));
    cases.push_back(chunks);
  }
}

std::vector<Case> cases_in(std::span<const std::string> folders) {
  std::vector<std::filesystem::path> paths;
  for (const std::string& folder : folders)
    paths.insert(paths.end(), std::filesystem::directory_iterator(folder), {});
  std::ranges::sort(paths);
  std::vector<Case> cases;
  for (const auto& path : paths) {
    if (path.extension() != ".npy" && path.extension() != ".png" && path.extension() != ".wav")
      continue;
    const Array array = io::read_dataset(path).array;
    const std::string name = path.stem();
    const std::size_t axes = array.shape.size();
    if (array.dtype == Dtype::f32 && axes > 1 && axes < 4 &&
        std::ranges::all_of(floats(array), [](float value) { return std::isfinite(value); })) {
      add_field(name, array, cases);
    }
    const Kind* kind = array.dtype == Dtype::u8                 ? &kImages
                       : array.dtype == Dtype::i16 && axes == 1 ? &kSignals
                                                                : nullptr;
    for (const int bound : {0, 2, 8}) {
      if (kind != nullptr)
        cases.push_back({kind, name + " " + std::to_string(bound), {array}, 1.0 * bound});
    }
  }
  std::ranges::stable_sort(cases, {},
                           [](const Case& one) { return std::string_view(one.kind->name); });
  return cases;
}

/// The processor's time, which other programs disturb less than the clock's.
double seconds(const std::function<void()>& job) {
  const std::clock_t start = std::clock();
  job();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

/// The best time of each, as they take turns, so that a busy machine favours neither.
Pair race(const std::array<std::function<void()>, 2>& jobs) {
  constexpr double kSeconds = 0.15;
  constexpr int kLeastTurns = 5;
  Pair best = {INFINITY, INFINITY};
  double spent = 0;
  for (int turn = 0; turn < kLeastTurns || spent < kSeconds; ++turn) {
    for (int i = 0; i < 2; ++i) {
      const double time = seconds(jobs[i]);
      best[i] = std::min(best[i], time);
      spent += time;
    }
  }
  return best;
}

void in_child(const std::function<void()>& job) {
  malloc_trim(0);  // Else the child would copy the free pages that it uses.
  if (fork() == 0) {
    job();
    _exit(0);
  }
  if (int status = 0; wait(&status) < 0 || status != 0) throw std::runtime_error("a child failed");
}

/// What the child processes leave for their parent.
struct Shared {
  Pair first, later;
  std::size_t size;
  std::array<std::uint8_t, 1 << 24> file;
};

/// The time of a process's first call over that of its later ones. This process must have made
/// none.
Pair first_calls(const Case& one) {
  static auto& shared = *static_cast<Shared*>(
      mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  shared.first = shared.later = {INFINITY, INFINITY};
  const auto time = [](int i, const std::function<void()>& job) {
    shared.first[i] = std::min(shared.first[i], seconds(job));
    for (int turn = 0; turn < 2; ++turn) shared.later[i] = std::min(shared.later[i], seconds(job));
  };
  for (int process = 0; process < 5; ++process) {
    in_child([&] {
      Bytes file;
      time(0, [&] { file = compress(one.arrays[0].view(), one.options()); });
      shared.size = file.size();
      std::ranges::copy(file, shared.file.begin());
    });
    in_child([&] {
      const Bytes file(shared.file.begin(), shared.file.begin() + shared.size);
      Array out = one.arrays[0];
      time(1, [&] { decompress(file, out.mutable_view(), {.threads = 1}); });
    });
  }
  return {shared.first[0] / shared.later[0], shared.first[1] / shared.later[1]};
}

using Results = std::map<const Kind*, std::vector<Pair>>;

/// Prints a case's row, and adds its two ratios to the results.
void run(const Case& one, Results& results) {
  const CompressOptions options = one.options();
  std::vector<std::unique_ptr<bench::Peer>> peers;
  for (const Array& array : one.arrays) peers.push_back(one.kind->peer(array, one.bound));
  std::vector<Bytes> files(one.arrays.size());
  Array out = one.arrays[0];
  const auto each = [&](const auto& job) {
    return [&, job] {
      for (std::size_t i = 0; i < files.size(); ++i) job(i);
    };
  };
  const auto encoding =
      race({each([&](std::size_t i) { files[i] = compress(one.arrays[i].view(), options); }),
            each([&](std::size_t i) { peers[i]->encode(); })});
  const auto decoding =
      race({each([&](std::size_t i) { decompress(files[i], out.mutable_view(), {.threads = 1}); }),
            each([&](std::size_t i) { peers[i]->decode(); })});
  const auto samples = static_cast<double>(sample_count(out.shape) * files.size());
  double bytes = 0;
  for (const Bytes& file : files) bytes += static_cast<double>(file.size());
  const std::array ratios = {encoding[1] / encoding[0], decoding[1] / decoding[0]};
  std::printf("| %s | %s | %.3f | %.0f / %.0f | %.2f / %.2f |\n", one.kind->name, one.name.c_str(),
              8 * bytes / samples, samples / encoding[0] / 1e6, samples / decoding[0] / 1e6,
              ratios[0], ratios[1]);
  results[one.kind].push_back(ratios);
  if (one.kind == &kFields && kSmoothRatio * bytes < samples * sizeof(float))
    results[&kSmooth].push_back(ratios);
}

void summarise(const char* name, std::span<const Pair> ratios, const Pair& target, bool speeds) {
  if (ratios.empty()) return;
  Pair mean = {1, 1}, worst = ratios[0];
  for (const Pair& pair : ratios) {
    for (int i = 0; i < 2; ++i) {
      mean[i] *= std::pow(pair[i], 1 / static_cast<double>(ratios.size()));
      worst[i] = speeds ? std::min(worst[i], pair[i]) : std::max(worst[i], pair[i]);
    }
  }
  std::printf("| %s | %zu | %.2f / %.2f | %.2f / %.2f | %g / %g |\n", name, ratios.size(), mean[0],
              mean[1], worst[0], worst[1], target[0], target[1]);
}

}  // namespace

int main(int count, char** arguments) try {
  const bool some = count > 2 && arguments[1] == std::string("--only");
  std::vector<std::string> folders(arguments + (some ? 3 : 1), arguments + count);
  if (folders.empty()) folders = {THB_SOURCE_DIR "/data"};
  std::vector<Case> cases = cases_in(folders);
  std::erase_if(cases, [&](const Case& one) {
    return some && (one.kind->name + ("/" + one.name)).find(arguments[2]) == std::string::npos;
  });
  std::vector<Pair> firsts;
  for (const Case& one : cases) {
    if (one.kind == &kFields) firsts.push_back(first_calls(one));
  }
  std::puts(
      "| Kind | Case | Bits a sample | Million samples a second | Times the peer "
      "|\n|---|---|---|---|---|");
  Results results;
  for (const Case& one : cases) run(one, results);
  std::puts("\n| Kind | Cases | Geometric mean | Worst | Target |\n|---|---|---|---|---|");
  for (const Kind* kind :
       {&kFields, &kFastFields, &kSmooth, &kTight, &kChunks, &kImages, &kSignals})
    summarise(kind->name, results[kind], kind->target, true);
  summarise("fields: the first call's time over a later one's", firsts, {1.15, 1.15}, false);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "speed_bench: " << error.what() << "\n";
  return 1;
}
