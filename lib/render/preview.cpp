#include "render/preview.hpp"

#include <thb/grid.hpp>
#include <thb/samples.hpp>
#include <thb/space.hpp>

#include "render/figure.hpp"
#include "render/grid.hpp"
#include "render/low_pass.hpp"

namespace thb::render {
namespace {

// What the spline leaves may be this share of the picture's range. It is 37 dB, since it is only
// an estimate, and the levels that are left out add a little.
constexpr double kMostPreviewError = 0.0141;

// The filter reads the spline this often in a step, and at least twice in an element.
constexpr double kReadsInStep = 8;

// For each position, its weights on the B-splines of `axis`.
std::vector<LowPass::Taps> taps_on(const Space::Axis& axis, const Positions& positions,
                                   std::size_t samples) {
  const Space line({axis});
  const auto values_at = [&](double x) {
    Space::BasisValues at = line.basis_at({&x, 1});
    return LowPass::Taps{x, at.dofs[0], std::move(at.values)};
  };
  std::vector<LowPass::Taps> taps;
  if (positions.step <= 1) {
    for (const double x : positions.at) taps.push_back(values_at(x));
    return taps;
  }

  const double last = samples - 1.0;
  const double elements = axis.breakpoints.size() - 1.0;
  const double gaps =
      std::min(last, std::ceil(std::max(last / positions.step * kReadsInStep, 2 * elements)));
  std::vector<LowPass::Taps> reads;
  for (const double x : spaced({0, last}, static_cast<std::size_t>(gaps) + 1))
    reads.push_back(values_at(x));
  std::vector<double> among_reads = positions.at;
  for (double& x : among_reads) x *= gaps / last;
  const LowPass filter(reads.size(), among_reads, positions.step * gaps / last);
  for (const LowPass::Taps& outer : filter.taps()) {
    LowPass::Taps& sum =
        taps.emplace_back(LowPass::Taps{outer.position, reads[outer.first].first, {}});
    for (std::size_t k = 0; k < outer.weights.size(); ++k) {
      const LowPass::Taps& read = reads[outer.first + k];
      const std::size_t offset = read.first - sum.first;
      sum.weights.resize(std::max(sum.weights.size(), offset + read.weights.size()));
      for (std::size_t i = 0; i < read.weights.size(); ++i)
        sum.weights[offset + i] += outer.weights[k] * read.weights[i];
    }
  }
  return taps;
}

// The most that the stored spline can leave around the positions: all its error might lie there.
double error_around(std::span<const Positions> axes, std::size_t channels, const Info& info) {
  if (info.levels.empty()) return HUGE_VAL;
  double share = static_cast<double>(channels) / static_cast<double>(sample_count(info.shape));
  for (const Positions& axis : axes) share *= axis.at.back() - axis.at.front() + axis.step;
  share = std::min(share, 1.0);
  const double error = info.levels.back().rms_error.value_or(HUGE_VAL) / std::sqrt(share);
  // Rounding turns an error of e < 1 into one of 1 at a share e of the samples.
  return is_float(info.dtype) ? error : std::max(error, std::sqrt(error));
}

}  // namespace

std::vector<double> preview(ByteSpan file, std::span<const Positions> axes,
                            const DecompressOptions& decoding) {
  const Info info =
      Reader(file).info({.threads = decoding.threads, .max_bytes = decoding.max_bytes});
  const Range channels = info.channels ? decoding.region.back() : Range{0, 1};
  const double error = error_around(axes, length(channels), info);
  if (std::isinf(error) || !info.fills.empty()) return {};
  double step = HUGE_VAL;
  for (const Positions& axis : axes) step = std::min(step, axis.step);
  const std::optional<CoarseSpline> coarse = coarse_spline(file, step / 2, decoding);
  if (!coarse) return {};

  const std::vector<Space::Axis> lines = Space(coarse->spline).axes();
  const std::vector<std::size_t> array_axes = dimension_axes(info.shape, info.channels);
  std::vector<double> planes = coefficients(coarse->spline);
  std::size_t count = 1;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    planes =
        weighted_sums(taps_on(lines[a], axes[a], length(decoding.region[array_axes[a]])), planes,
                      lines[a].breakpoints.size() + lines[a].degree - 1, count, decoding.threads);
    count *= axes[a].at.size();
  }

  std::vector<double> values(count * length(channels));
  for (std::size_t c = channels.begin; c < channels.end; ++c) {
    const Interval range = coarse->ranges[c];
    for (std::size_t i = 0; i < count; ++i)
      values[i * length(channels) + c - channels.begin] =
          std::clamp(planes[c * count + i], range.lo, range.hi);
  }
  const Interval range = range_of(values);
  if (!(error <= kMostPreviewError * (range.hi - range.lo))) values.clear();
  return values;
}

}  // namespace thb::render
