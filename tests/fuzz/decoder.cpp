// .thb files of both formats. The checksums are recomputed, so that damage reaches the decoder.
// thb_mutator.cpp keeps the structure valid and the shapes small.
#include "format/file.hpp"
#include "fuzz/fuzz.hpp"
#include "support/seal.hpp"

namespace thb::fuzz {
namespace {

constexpr std::uint64_t kMaxDecoded = 1 << 15;

void decode_region(ByteSpan file, const Array& whole) {
  DecompressOptions options = {.threads = 1, .max_bytes = kMaxDecoded};
  options.region.reserve(whole.shape.size());
  for (const std::size_t length : whole.shape) {
    options.region.push_back({length / 3, length - length / 4});
  }
  require(decompress(file, options).data.size() <= whole.data.size());
  options.smooth = true;
  options.levels = static_cast<int>(file.size() % 3);
  require(decompress(file, options).data.size() <= whole.data.size());
}

void evaluate_corners(const Spline& spline) {
  const std::vector<Interval> domain = spline.domain();
  std::vector<double> points;
  points.reserve(2 * domain.size());
  for (const Interval& side : domain) points.push_back(side.lo);
  for (const Interval& side : domain) points.push_back(side.hi);
  std::vector<double> values(2 * spline.channels());
  std::vector<double> gradients(values.size() * domain.size());
  std::vector<double> hessians(gradients.size() * domain.size());
  spline.evaluate(points, values, gradients, hessians);
}

}  // namespace

void run(ByteSpan input) {
  Bytes file(input.begin(), input.end());
  test::seal(file);
  const DecompressOptions options = {.threads = 1, .max_bytes = kMaxDecoded};
  // Each entry point must stand on its own, so one's refusal does not spare the next.
  unless_refused([&] { info(file, options); });
  unless_refused([&] { Reader(file).patches(options); });
  unless_refused([&] {
    const Array whole = decompress(file, options);
    if (!whole.data.empty()) decode_region(file, whole);
  });
  // Making a function of samples takes far longer than decoding them, and adds little.
  unless_refused([&] {
    if (codec::File(file).header().fitted || file.size() % 16 == 0)
      evaluate_corners(Spline::load(file, options));
  });
}

}  // namespace thb::fuzz
