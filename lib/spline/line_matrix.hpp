// Banded matrices that act along one axis of a uniform grid.
#pragma once

#include <thb/thb.hpp>

#include <type_traits>

namespace thb::spline {

/// The non-zero stretch of a row.
template <class Real>
struct RowView {
  std::size_t first = 0;
  std::size_t count = 0;
  const Real* weight = nullptr;

  std::size_t end() const { return first + count; }
  Real at(std::size_t column) const { return column - first < count ? weight[column - first] : 0; }
};

struct Row {
  std::size_t first = 0;
  std::vector<double> weight = {};

  /// Adds `factor` times `other`, widening the row as needed.
  void add(double factor, RowView<double> other);
  RowView<double> view() const { return {first, weight.size(), weight.data()}; }
};

/// But for `edge` rows at each end, row i + period is row i moved right by `shift` columns.
struct Repeat {
  std::size_t period = 1;
  std::size_t shift = 1;
  std::size_t edge = 24;
};

/// Stores the rows at each end and one period between them, so its size does not grow with the
/// axis. Everything here is plain double arithmetic in a fixed order, as decoders rely on it.
class LineMatrix {
 public:
  /// make(matrix, i) gives row i, and may read the rows above it from `matrix`.
  using Maker = std::function<Row(const LineMatrix&, std::size_t)>;

  LineMatrix() = default;
  LineMatrix(std::size_t rows, std::size_t columns, Repeat repeat, const Maker& make);

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  std::size_t widest() const { return widest_; }

  const Repeat& repeat() const { return repeat_; }

  /// The rows that follow the repeat to the last bit of Real, though some may be edge rows.
  template <class Real>
  Range even_rows() const {
    return std::is_same_v<Real, float> ? even_floats_ : even_doubles_;
  }

  template <class Real = double>
  RowView<Real> row(std::size_t i) const {
    std::size_t moved = 0;
    if (i >= tail_) {
      i -= tail_ - head_;
    } else if (i >= head_) {
      const std::size_t past = i - repeat_.edge;
      const std::size_t periods = period_bits_ >= 0 ? past >> period_bits_ : past / repeat_.period;
      moved = periods * repeat_.shift;
      i -= periods * repeat_.period;
    }
    const Slot& slot = slots_[i];
    if constexpr (std::is_same_v<Real, float>) {
      return {slot.first + moved, slot.count, floats_.data() + slot.offset};
    } else {
      return {slot.first + moved, slot.count, doubles_.data() + slot.offset};
    }
  }

  /// The columns that the given rows read.
  Range reach(Range rows) const {
    return rows.begin == 0 && rows.end == rows_ ? whole_reach_ : find_reach(rows);
  }

 private:
  struct Slot {
    std::size_t first;
    std::uint32_t count;
    std::uint32_t offset;
  };

  template <class Real>
  Range find_even_rows() const;
  Range find_reach(Range rows) const;

  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  std::size_t widest_ = 0;
  std::size_t head_ = 0;  // Rows in [head_, tail_) are not stored.
  std::size_t tail_ = 0;
  Repeat repeat_;
  Range even_floats_, even_doubles_;
  Range whole_reach_;
  int period_bits_ = -1;  // If the period is a power of two.
  std::vector<Slot> slots_;
  std::vector<double> doubles_;
  std::vector<float> floats_;
};

LineMatrix transposed(const LineMatrix& matrix, Repeat repeat);
LineMatrix product(const LineMatrix& left, const LineMatrix& right, Repeat repeat);

/// The sum of a[i] b[i], by ascending i.
double dot(RowView<double> a, RowView<double> b);

/// The solution of a square system as two recurrences. Going down, y = b + lower y. Going up,
/// x[i] = upper[i][i] y[i] + the sum of upper[i][j] x[j] over j > i.
struct LineSolver {
  LineMatrix lower;
  LineMatrix upper;
};

/// Eliminates without pivoting, which suits totally positive and diagonally dominant matrices.
LineSolver factorised(const LineMatrix& matrix, Repeat repeat = {});

}  // namespace thb::spline
