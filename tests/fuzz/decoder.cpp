// .thb files of every format. The checksums are recomputed, so that damage reaches the decoder.
// thb_mutator.cpp keeps the structure valid and the shapes small.
#include <thb/file.hpp>

#include "fuzz/fuzz.hpp"
#include "support/seal.hpp"

namespace thb::fuzz {
namespace {

/// The mutator shrinks what it takes, so a file of this many samples is decoded only once.
constexpr std::size_t kLargestSeed = 40000;

/// The middle of the array: its samples if `manner` is below 2, and else its spline to some level.
void decode_region(const Reader& reader, DecompressOptions options, unsigned manner) {
  for (const std::size_t length : reader.header().shape)
    options.region.push_back({length / 3, length - length / 4});
  options.smooth = manner > 1;
  options.levels = manner > 1 ? static_cast<int>(manner) - 2 : 0;
  require(reader.read(options).shape == shape_of(options.region));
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
  const Reader reader(file);
  const Info& header = reader.header();
  if (sample_count(header.shape) > std::max(kLargestSeed, 2 * most_samples())) return;
  const DecompressOptions options = {
      .threads = 1, .max_bytes = 16 * most_samples() + (1 << 18), .partial = true};
  // Each entry point decodes the file anew and must stand on its own, so an input takes only one.
  // Its hash chooses. Making a function of samples is slow, and adds little.
  const unsigned choice = XXH3_64bits(file.data(), file.size()) % 32;
  if (choice < 2) {
    reader.info(options);
  } else if (choice == 2) {
    reader.patches(options);
  } else if (choice == 3) {
    reader.predicted(options);
  } else if (choice < 9) {
    decode_region(reader, options, choice - 4);
  } else if (choice < (header.fitted ? 24 : 10)) {
    evaluate_corners(reader.spline(options));
  } else {
    require(reader.read(options).shape == header.shape);
  }
}

}  // namespace thb::fuzz
