#include "codec/correct/shear.hpp"

#include "spline/line_sweep.hpp"

namespace thb::codec {

Shear::Shear(const Extent& extent)
    : width_(static_cast<std::ptrdiff_t>(extent[0])),
      height_(static_cast<std::ptrdiff_t>(extent[1])),
      pitch_((std::min(height_, width_ / 2 + 1) + kOverrun + 11) / 16 * 16 + 8) {}

template <bool kShearing, class Real>
void Shear::move(const Grid<Real>& grid, Real* sheared) const {
  // Within a few rows, a shear is a transposition of all but their ends.
  constexpr std::ptrdiff_t kRows = 8;
  const auto stride = static_cast<std::ptrdiff_t>(grid.stride[1]);
  for (std::ptrdiff_t y = 0; y < height_; y += kRows) {
    const std::ptrdiff_t rows = std::min(kRows, height_ - y);
    const std::ptrdiff_t lead = 2 * (rows - 1);
    const std::ptrdiff_t shared = std::max<std::ptrdiff_t>(width_ - lead, 0);
    if (shared > 0) {
      Real* straight = grid.row(y, 0) + lead;
      Real* turned = sheared + offset(lead, y);
      kShearing
          ? spline::Lines<Real>::transpose(straight, stride - 2, rows, shared, turned, pitch_)
          : spline::Lines<Real>::transpose(turned, pitch_, shared, rows, straight, stride - 2);
    }
    for (std::ptrdiff_t r = 0; r < rows; ++r) {
      Real* row = grid.row(y + r, 0);
      Real* line = sheared + offset(0, y + r);
      const auto one_by_one = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
        for (std::ptrdiff_t x = begin; x < end; ++x)
          (kShearing ? line[x * pitch_] : row[x]) = kShearing ? row[x] : line[x * pitch_];
      };
      one_by_one(0, std::min(lead - 2 * r, width_));
      one_by_one(lead - 2 * r + shared, width_);
    }
  }
}

template <class Real>
void Shear::shear(const Grid<Real>& from, Real* to) const {
  move<true>(from, to);
}

template <class Real>
void Shear::unshear(const Real* from, const Grid<Real>& to) const {
  move<false>(to, const_cast<Real*>(from));
}

template void Shear::shear(const Grid<float>&, float*) const;
template void Shear::shear(const Grid<double>&, double*) const;
template void Shear::unshear(const float*, const Grid<float>&) const;
template void Shear::unshear(const double*, const Grid<double>&) const;

}  // namespace thb::codec
