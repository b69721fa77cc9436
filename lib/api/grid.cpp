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

namespace {

/// With `whole_only`, a file of several parts or with missing data gives none.
std::vector<CoarseSpline> coarse_parts(ByteSpan file, double spacing,
                                       const DecompressOptions& options, bool whole_only) {
  const StandardArithmetic arithmetic;
  if (!std::isfinite(spacing)) throw Error(Status::invalid_argument, "the spacing is not finite");
  const codec::File parsed(file);
  // The region is never decoded sample by sample, so its size does not count.
  const std::vector<Range> region = parsed.region(
      {.region = options.region, .max_bytes = UINT64_MAX, .partial = options.partial});
  if (sample_count(shape_of(region)) == 0)
    throw Error(Status::invalid_argument, "the region is empty");
  if (whole_only && parsed.part_count() > 1) return {};
  // Asking for levels gets them even where the spline is only a part of what is stored.
  DecompressOptions decoding = options;
  if (decoding.levels <= 0) decoding.levels = spline::kMaxLevels;

  std::vector<CoarseSpline> found;
  for (std::size_t i = 0; i < parsed.part_count(); ++i) {
    std::vector<Range> common = parsed.sections().region_of(i);
    for (std::size_t a = 0; a < region.size(); ++a) common[a] = intersect(common[a], region[a]);
    if (sample_count(shape_of(common)) == 0) continue;
    const codec::Part part = parsed.part(i);
    std::optional<codec::StoredSpline> stored = codec::StoredSpline::of(part, decoding);
    if (!stored || (whole_only && stored->has_holes())) continue;

    stored->coarsen_for(spacing);
    const std::vector<std::size_t> axes =
        dimensions_of(shape_of(part.region), parsed.header().channels);
    Box box = whole({1, 1, 1});
    for (std::size_t a = 0; a < axes.size(); ++a) {
      const std::size_t corner = part.region[axes[a]].begin;
      box[a] = {common[axes[a]].begin - corner, common[axes[a]].end - corner};
    }
    CoarseSpline coarse{make_spline({stored->function_in(box)}), {}, common, axes};
    for (std::size_t c = 0; c < coarse.spline.channels(); ++c)
      coarse.ranges.push_back(stored->range(c));
    found.push_back(std::move(coarse));
  }
  return found;
}

}  // namespace

std::optional<CoarseSpline> coarse_spline(ByteSpan file, double spacing,
                                          const DecompressOptions& options) {
  const std::vector<CoarseSpline> found = coarse_parts(file, spacing, options, true);
  if (found.empty()) return {};
  return found[0];
}

std::vector<CoarseSpline> coarse_splines(ByteSpan file, double spacing,
                                         const DecompressOptions& options) {
  return coarse_parts(file, spacing, options, false);
}

}  // namespace thb
