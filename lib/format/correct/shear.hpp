// A plane stored by its diagonals x + 2y = t. No prediction needs a sample of its own diagonal, so
// a sheared plane is predicted with plain vector loads.
#pragma once

#include "base/grid.hpp"

namespace thb::codec {

/// Sample (x, y) lies at (x + 2y) pitch + y. The pitch exceeds the longest diagonal.
class Shear {
 public:
  /// Loops may run this far past the end of a diagonal.
  static constexpr std::ptrdiff_t kOverrun = 16;
  /// The diagonals before the first and after the last that may be read.
  static constexpr std::ptrdiff_t kMargin = 8;

  /// Of at least two rows and two columns.
  explicit Shear(const Extent& extent);

  struct Diagonal {
    std::ptrdiff_t number;
    std::ptrdiff_t first_row;
    std::ptrdiff_t count;
    std::ptrdiff_t start;  ///< The offset of its first sample.
  };

  std::ptrdiff_t pitch() const { return pitch_; }
  std::ptrdiff_t diagonals() const { return width_ + 2 * (height_ - 1); }
  std::ptrdiff_t offset(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return (x + 2 * y) * pitch_ + y;
  }
  Diagonal diagonal(std::ptrdiff_t t) const {
    const std::ptrdiff_t first = std::max<std::ptrdiff_t>(t - width_ + 2, 0) / 2;
    return {t, first, std::min(t / 2 + 1, height_) - first, t * pitch_ + first};
  }

  /// The values that a plane takes with its margins, and where sample (0, 0) lies among them.
  std::size_t size() const { return (diagonals() + 2 * kMargin) * pitch_ + height_; }
  std::ptrdiff_t origin() const { return kMargin * pitch_; }

  /// Writes at least the diagonals from `begin` to `end`, and rubbish just past their ends.
  template <class Real>
  void shear(const Grid<Real>& from, Real* to, std::ptrdiff_t begin, std::ptrdiff_t end) const;
  template <class Real>
  void unshear(const Real* from, const Grid<Real>& to) const;

  /// Gives the two places past each end of a diagonal the value of a nearby sample. The rest of the
  /// overrun gets it too: fresh memory often holds denormals, which are slow to multiply.
  template <class Real>
  [[gnu::always_inline]] void extend(Real* plane, const Diagonal& diagonal) const {
    Real* line = plane + diagonal.start;
    // Right of the plane: the last sample of the same row. Above it: the diagonal's own end.
    line[-1] = diagonal.first_row > 0 ? line[-1 - pitch_] : line[0];
    line[-2] = diagonal.first_row > 1 ? line[-2 - pitch_] : line[-1];
    // Left of the plane: the first sample of the row above. Below it: the sample above.
    const std::ptrdiff_t last = diagonal.count - 1;
    const std::ptrdiff_t x = diagonal.number - 2 * (diagonal.first_row + last);
    fill_overrun(line + last + 1, line[last - std::min<std::ptrdiff_t>(x, 2) * pitch_]);
  }

  /// The same, but with the values at the ends themselves.
  template <class Real>
  [[gnu::always_inline]] static void repeat_ends(Real* plane, const Diagonal& diagonal) {
    Real* line = plane + diagonal.start;
    line[-2] = line[-1] = line[0];
    fill_overrun(line + diagonal.count, line[diagonal.count - 1]);
  }

 private:
  template <class Real>
  [[gnu::always_inline]] static void fill_overrun(Real* end, Real value) {
    for (std::ptrdiff_t i = 0; i < kOverrun; ++i) end[i] = value;
  }

  std::ptrdiff_t width_, height_, pitch_;
};

}  // namespace thb::codec
