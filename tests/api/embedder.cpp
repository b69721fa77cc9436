// A program that uses the library and nothing else, for test_memory.py to run under limits.
// It exits with 0 if all went well, with 1 if memory was short, and with 2 for any other outcome.
#include <thb/thb.h>
#include <thb/thb.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

namespace {

constexpr std::size_t kSide = 600;  // More than one block, so that threads are used.
constexpr double kBound = 1e-3;

double wave(std::span<const double> point) {
  return std::sin(point[0] / 40) * std::cos(point[1] / 30);
}

thb_status round_trip_in_c() {
  std::vector<double> field, restored(kSide * kSide);
  for (double y = 0; y < kSide; ++y) {
    for (double x = 0; x < kSide; ++x) field.push_back(wave(std::vector{x, y}));
  }
  thb_layout layout{};
  layout.dtype = THB_F64;
  layout.axes = 2;
  layout.shape[0] = layout.shape[1] = kSide;
  thb_compress_options options{};
  options.size = sizeof options;
  options.target = THB_MAX_ERROR;
  options.value = kBound;
  thb_file file;
  thb_status status = thb_compress(field.data(), &layout, &options, &file, nullptr);
  if (status != THB_OK) return status;
  status = thb_decompress(file.data, file.size, nullptr, restored.data(), &layout, nullptr);
  thb_file_free(&file);
  const auto close = [](double a, double b) { return std::abs(a - b) <= kBound; };
  return status != THB_OK || std::ranges::equal(field, restored, close) ? status
                                                                        : THB_INTERNAL_ERROR;
}

}  // namespace

int main() {
  // With less room than this, the C++ runtime has none for any exception.
  void* volatile room = std::malloc(100'000);
  if (room == nullptr) return 1;
  std::free(room);
  std::puts("loaded");
  std::fflush(stdout);
  try {
    const thb_status status = round_trip_in_c();
    if (status != THB_OK) return status == THB_OUT_OF_MEMORY ? 1 : 2;
    const std::vector<thb::Interval> domain(2, {0, kSide});
    return thb::fit(wave, domain, {.max_error = kBound}).reached_error() <= kBound ? 0 : 2;
  } catch (const std::bad_alloc&) {
    return 1;
  } catch (const std::exception& error) {
    std::puts(error.what());
    return 2;
  }
}
