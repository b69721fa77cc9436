#include <thb/grid.hpp>

#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "format/decode/stored_spline.hpp"
#include "spline/grid/interpolant.hpp"

namespace thb {

Spline interpolate(const View& samples, const FitOptions& options) {
  const StandardArithmetic arithmetic;
  checked_strides(samples);
  const spline::GridLayout layout{samples.dtype, samples.shape, samples.channels};
  require_single_volume(layout);
  std::vector<int> degrees = options.degree;
  if (degrees.size() <= 1)
    degrees.assign(layout.dimensions(), degrees.empty() ? 3 : options.degree[0]);
  const auto is_valid = [](int degree) { return degree >= 1 && degree <= spline::kMaxDegree; };
  if (std::ssize(degrees) != layout.dimensions() || !std::ranges::all_of(degrees, is_valid)) {
    throw Error(Status::invalid_argument, "the degree must be 1 to 5, for all " +
                                              std::to_string(layout.dimensions()) +
                                              " dimensions or for each");
  }
  return make_spline(spline::interpolate(
      samples, degrees, spline::Markers::found_in(samples, options.nodata, options.threads),
      options.threads));
}

std::optional<CoarseSpline> coarse_spline(ByteSpan file, double spacing,
                                          const DecompressOptions& options) {
  const StandardArithmetic arithmetic;
  if (!std::isfinite(spacing)) throw Error(Status::invalid_argument, "the spacing is not finite");
  const codec::File parsed(file);
  // The region is never decoded sample by sample, so its size does not count.
  const std::vector<Range> region =
      parsed.region({.region = options.region, .max_bytes = UINT64_MAX});
  if (sample_count(shape_of(region)) == 0)
    throw Error(Status::invalid_argument, "the region is empty");
  // Asking for levels gets them even where the spline is only a part of what is stored.
  DecompressOptions decoding = options;
  if (decoding.levels <= 0) decoding.levels = spline::kMaxLevels;
  std::optional<codec::StoredSpline> stored = codec::StoredSpline::of(parsed, decoding);
  const std::vector<std::size_t> axes =
      dimensions_of(parsed.header().shape, parsed.header().channels);
  if (!stored || stored->has_holes() || axes.size() > 3) return {};

  stored->coarsen_for(spacing);
  Box box = whole({1, 1, 1});
  for (std::size_t a = 0; a < axes.size(); ++a) box[a] = region[axes[a]];
  CoarseSpline coarse{make_spline({stored->function_in(box)}), {}};
  for (std::size_t c = 0; c < coarse.spline.channels(); ++c)
    coarse.ranges.push_back(stored->range(c));
  return coarse;
}

}  // namespace thb
