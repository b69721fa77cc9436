#include "spline/line_matrix.hpp"

#include <algorithm>
#include <bit>

namespace thb::spline {

void Row::add(double factor, RowView<double> other) {
  if (other.count == 0) return;
  if (weight.empty()) first = other.first;
  if (other.first < first) {
    weight.insert(weight.begin(), first - other.first, 0.0);
    first = other.first;
  }
  if (other.end() > first + weight.size()) weight.resize(other.end() - first);
  double* target = weight.data() + (other.first - first);
  for (std::size_t i = 0; i < other.count; ++i) target[i] += factor * other.weight[i];
}

LineMatrix::LineMatrix(std::size_t rows, std::size_t columns, Repeat repeat, const Maker& make)
    : rows_(rows), columns_(columns), head_(rows), tail_(rows), repeat_(repeat) {
  if (rows > 2 * repeat.edge + repeat.period) {
    head_ = repeat.edge + repeat.period;
    tail_ = rows - repeat.edge;
  }
  if (std::has_single_bit(repeat.period)) period_bits_ = std::countr_zero(repeat.period);
  slots_.reserve(head_ + rows - tail_);
  for (std::size_t i = 0; i < rows; i = i + 1 == head_ ? tail_ : i + 1) {
    const Row row = make(*this, i);
    std::size_t begin = 0;
    std::size_t end = row.weight.size();
    while (end > begin && row.weight[end - 1] == 0) --end;
    while (begin < end && row.weight[begin] == 0) ++begin;
    slots_.push_back({row.first + begin, static_cast<std::uint32_t>(end - begin),
                      static_cast<std::uint32_t>(doubles_.size())});
    widest_ = std::max(widest_, end - begin);
    doubles_.insert(doubles_.end(), row.weight.data() + begin, row.weight.data() + end);
  }
  floats_.assign(doubles_.begin(), doubles_.end());
  even_floats_ = find_even_rows<float>();
  even_doubles_ = find_even_rows<double>();
  whole_reach_ = find_reach({0, rows});
}

template <class Real>
Range LineMatrix::find_even_rows() const {
  const std::size_t period = repeat_.period;
  if (rows_ < 2 * period) return {};
  const auto repeats = [&](std::size_t i) {
    const auto one = row<Real>(i), next = row<Real>(i + period);
    return next.first == one.first + repeat_.shift &&
           std::equal(one.weight, one.weight + one.count, next.weight, next.weight + next.count);
  };
  Range even = head_ < tail_ ? Range{repeat_.edge, tail_} : Range{rows_ / 2, rows_ / 2 + period};
  while (even.begin > 0 && repeats(even.begin - 1)) --even.begin;
  while (even.end < rows_ && repeats(even.end - period)) ++even.end;
  return even;
}

Range LineMatrix::find_reach(Range rows) const {
  Range columns{columns_, 0};
  // Rows move right as they go down, give or take a trimmed zero, so the ends decide.
  constexpr std::size_t kChecked = 4;
  for (std::size_t i = rows.begin; i < rows.end; ++i) {
    if (i == rows.begin + kChecked && i + kChecked < rows.end) i = rows.end - kChecked;
    const auto stretch = row(i);
    if (stretch.count == 0) continue;
    columns = {std::min(columns.begin, stretch.first), std::max(columns.end, stretch.end())};
  }
  return columns.begin < columns.end ? columns : Range{};
}

LineMatrix transposed(const LineMatrix& matrix, Repeat repeat) {
  const auto column = [&](const LineMatrix&, std::size_t j) {
    // Every row that holds column j lies this near the diagonal.
    constexpr std::size_t kNear = 24;
    const auto middle = static_cast<std::size_t>(static_cast<double>(j) * matrix.rows() /
                                                 static_cast<double>(matrix.columns()));
    Row result{middle - std::min(middle, kNear)};
    result.weight.resize(std::min(middle + kNear, matrix.rows()) - result.first);
    for (std::size_t i = 0; i < result.weight.size(); ++i) {
      result.weight[i] = matrix.row(result.first + i).at(j);
    }
    return result;
  };
  return {matrix.columns(), matrix.rows(), repeat, column};
}

LineMatrix product(const LineMatrix& left, const LineMatrix& right, Repeat repeat) {
  const auto combine = [&](const LineMatrix&, std::size_t i) {
    Row result;
    const auto factors = left.row(i);
    for (std::size_t k = 0; k < factors.count; ++k) {
      result.add(factors.weight[k], right.row(factors.first + k));
    }
    return result;
  };
  return {left.rows(), right.columns(), repeat, combine};
}

double dot(RowView<double> a, RowView<double> b) {
  double sum = 0;
  for (std::size_t j = std::max(a.first, b.first); j < std::min(a.end(), b.end()); ++j) {
    sum += a.weight[j - a.first] * b.weight[j - b.first];
  }
  return sum;
}

LineSolver factorised(const LineMatrix& matrix, Repeat repeat) {
  const std::size_t n = matrix.rows();
  // Row i holds L's multipliers left of the diagonal and U from the diagonal on.
  const LineMatrix both(n, n, repeat, [&](const LineMatrix& above, std::size_t i) {
    Row row;
    row.add(1, matrix.row(i));
    for (std::size_t k = row.first; k < i; ++k) {
      const auto pivot_row = above.row(k);
      const double factor = row.view().at(k) / pivot_row.at(k);
      row.add(-factor, {k, pivot_row.end() - k, pivot_row.weight + (k - pivot_row.first)});
      row.weight[k - row.first] = factor;
    }
    return row;
  });
  const auto lower = [&](const LineMatrix&, std::size_t i) {
    const auto stretch = both.row(i);
    Row row{i};
    row.add(-1, {stretch.first, i - stretch.first, stretch.weight});
    return row;
  };
  const auto upper = [&](const LineMatrix&, std::size_t i) {
    const auto stretch = both.row(i);
    Row row;
    row.add(-1 / stretch.at(i), {i, stretch.end() - i, stretch.weight + (i - stretch.first)});
    row.weight[0] = 1 / stretch.at(i);
    return row;
  };
  return {{n, n, repeat, lower}, {n, n, repeat, upper}};
}

}  // namespace thb::spline
