#include "format/correct/shear.hpp"

#include "spline/line_sweep.hpp"

namespace thb::codec {
namespace {

/// Within this many rows, a shear is a transposition of all but their ends.
constexpr std::ptrdiff_t kRows = 8;

}  // namespace

Shear::Shear(const Extent& extent)
    : width_(static_cast<std::ptrdiff_t>(extent[0])),
      height_(static_cast<std::ptrdiff_t>(extent[1])),
      pitch_((std::min(height_, width_ / 2 + 1) + kOverrun + 11) / 16 * 16 + 8) {}

template <class Real>
void Shear::shear(const Grid<Real>& from, Real* to, std::ptrdiff_t begin,
                  std::ptrdiff_t end) const {
  const auto stride = static_cast<std::ptrdiff_t>(from.stride[1]);
  for (std::ptrdiff_t y = 0; y < height_; y += kRows) {
    const std::ptrdiff_t rows = std::min(kRows, height_ - y);
    const std::ptrdiff_t first = std::max<std::ptrdiff_t>(begin - 2 * y, 0);
    const std::ptrdiff_t last = std::min(end - 2 * y, width_ + 2 * (rows - 1));
    if (first >= last) continue;
    // At its ends a row runs into its neighbours, whose values land past the diagonals.
    spline::Lines<Real>::transpose(from.row(y, 0) + first, stride - 2, rows, last - first,
                                   to + offset(first, y), pitch_);
  }
}

template <class Real>
void Shear::unshear(const Real* from, const Grid<Real>& to) const {
  const auto stride = static_cast<std::ptrdiff_t>(to.stride[1]);
  for (std::ptrdiff_t y = 0; y < height_; y += kRows) {
    const std::ptrdiff_t rows = std::min(kRows, height_ - y);
    const std::ptrdiff_t lead = 2 * (rows - 1);
    const std::ptrdiff_t shared = std::max<std::ptrdiff_t>(width_ - lead, 0);
    if (shared > 0) {
      spline::Lines<Real>::transpose(from + offset(lead, y), pitch_, shared, rows,
                                     to.row(y, 0) + lead, stride - 2);
    }
    for (std::ptrdiff_t r = 0; r < rows; ++r) {
      Real* row = to.row(y + r, 0);
      const Real* line = from + offset(0, y + r);
      const auto one_by_one = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
        for (std::ptrdiff_t x = begin; x < end; ++x) row[x] = line[x * pitch_];
      };
      one_by_one(0, std::min(lead - 2 * r, width_));
      one_by_one(lead - 2 * r + shared, width_);
    }
  }
}

template void Shear::shear(const Grid<float>&, float*, std::ptrdiff_t, std::ptrdiff_t) const;
template void Shear::shear(const Grid<double>&, double*, std::ptrdiff_t, std::ptrdiff_t) const;
template void Shear::unshear(const float*, const Grid<float>&) const;
template void Shear::unshear(const double*, const Grid<double>&) const;

}  // namespace thb::codec
