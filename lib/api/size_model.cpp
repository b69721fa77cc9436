#include "api/size_model.hpp"

#include <thb/nodata.hpp>

#include "encode/census.hpp"

namespace thb {
namespace {

constexpr double kBinsInOctave = 4;
constexpr std::size_t kCubicReach = 3;

}  // namespace

SizeModel::SizeModel(const ArraySource& source, const Partition& parts,
                     std::optional<double> nodata)
    : nodata_(nodata) {
  for (std::size_t i = 0; i < parts.size(); ++i) {
    View slab = source.read(parts[i]);
    slab.strides = checked_strides(slab);
    // Each scale and axis halves the samples that are left.
    double left = static_cast<double>(sample_count(slab.shape)) /
                  static_cast<double>(sample_count(source.shape));
    for (std::size_t stride = 1; stride < sample_count(slab.shape); stride *= 2) {
      for (std::size_t axis = slab.shape.size() - (source.channels ? 1 : 0); axis-- > 0;) {
        if (slab.shape[axis] > 2 * kCubicReach * stride) draw(slab, axis, stride, left /= 2);
      }
    }
  }
  if (!is_float(source.dtype)) return;
  const int digits = source.dtype == Dtype::f64 ? 53 : source.dtype == Dtype::f32 ? 24 : 11;
  grain_ = std::exp2(std::max(exponents_ / static_cast<double>(values_ + 1) - digits, -1000.0));
}

void SizeModel::draw(const View& slab, std::size_t axis, std::size_t stride, double weight) {
  constexpr std::size_t kMostDraws = 256;
  const std::size_t draws = std::min(kMostDraws, 8 + sample_count(slab.shape) / 256);
  const NoData marked = NoData::of(nodata_, slab.dtype);
  const std::ptrdiff_t step = slab.strides[axis] * static_cast<std::ptrdiff_t>(stride);
  for (std::size_t i = 0; i < draws; ++i) {
    const auto* at = static_cast<const char*>(slab.data);
    for (std::size_t a = 0; a < slab.shape.size(); ++a) {
      const std::size_t margin = a == axis ? kCubicReach * stride : 0;
      at += slab.strides[a] *
            static_cast<std::ptrdiff_t>(
                margin + codec::scattered_below(slab.shape[a] - 2 * margin, ++seed_));
    }
    const auto value = [&](std::ptrdiff_t steps) {
      const double sample =
          codec::value_of(codec::load_bits(at + steps * step, size_of(slab.dtype)), slab.dtype);
      return marked.marks(sample) ? NAN : sample;
    };
    const double own = value(0);
    const double residual =
        std::abs(own - (9 * (value(-1) + value(1)) - value(-3) - value(3)) / 16);
    if (!std::isnormal(residual) || !std::isnormal(own + residual)) continue;
    shares_[static_cast<int>(std::lround(kBinsInOctave * std::log2(residual)))] +=
        weight / static_cast<double>(draws);
    roughest_ = std::max(roughest_, residual);
    exponents_ += std::ilogb(own + residual);
    ++values_;
  }
}

double SizeModel::bits(double bound) const {
  // A residual costs half a bit at a third of the bound, and one more for each doubling far above.
  const double knee = std::log2(bound + grain_) - 1.5;
  double sum = 0;
  for (const auto& [bin, share] : shares_) {
    const double above = bin / kBinsInOctave - knee;
    sum +=
        share * (std::max(above, 0.0) + std::log1p(std::exp2(-2 * std::abs(above))) / std::log(4));
  }
  return sum;
}

double SizeModel::bound(double wanted) const {
  if (wanted >= bits(0)) return 0;
  double lo = std::log2(grain_), hi = std::min(std::log2(roughest_ + grain_) + 16, 1023.0);
  while (hi - lo > 1e-3) {
    const double middle = (lo + hi) / 2;
    (bits(std::exp2(middle) - grain_) > wanted ? lo : hi) = middle;
  }
  return std::exp2(hi) - grain_;
}

}  // namespace thb
