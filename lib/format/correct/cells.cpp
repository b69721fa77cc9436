#include "format/correct/cells.hpp"

#include "format/entropy/flag_coder.hpp"

namespace thb::codec {
namespace {

/// Replaces each value of a row by change(value, its cell), a whole cell at once where it can.
template <class Real, class Change>
void for_each_cell(Real* row, std::size_t width, const Change& change) {
  std::size_t x = 0;
  for (; x + kCellSide <= width; x += kCellSide) {
    std::array<Real, kCellSide> changed;
    for (std::size_t i = 0; i < kCellSide; ++i) changed[i] = change(row[x + i], x / kCellSide);
    std::ranges::copy(changed, row + x);
  }
  for (; x < width; ++x) row[x] = change(row[x], x / kCellSide);
}

}  // namespace

bool code_marks(BitCoder& coder, std::span<const CellMarks> channels) {
  const auto marked = [](const CellMarks& marks) { return count_flags(marks) > 0; };
  if (!coder.code(std::ranges::any_of(channels, marked), BitCoder::kHalf)) return false;
  FlagModel model;
  Grid<std::uint8_t> before;
  for (const CellMarks& marks : channels) {
    code_flags(coder, model, marks, before);
    before = marks;
  }
  return true;
}

template <class Real>
void stamp_marks(const CellMarks& marks, const Grid<Real>& spline) {
  using Bits = BitsOf<Real>;
  for_each_row(spline.extent, [&](std::size_t y, std::size_t z) {
    const std::uint8_t* marked = marks.row(y / kCellSide, z);
    for_each_cell(spline.row(y, z), spline.extent[0], [=](Real value, std::size_t cell) {
      // A zero would become a denormal, which is slow to multiply.
      return std::bit_cast<Real>((std::bit_cast<Bits>(value + Real{0x1p-40}) | 1) ^ marked[cell]);
    });
  });
}

template <class Real>
void add_bias(float bias, const Grid<Real>& spline) {
  for_each_row(spline.extent, [&](std::size_t y, std::size_t z) {
    for_each_cell(spline.row(y, z), spline.extent[0],
                  [=](Real value, std::size_t) { return value + bias; });
  });
}

template void stamp_marks(const CellMarks&, const Grid<float>&);
template void stamp_marks(const CellMarks&, const Grid<double>&);
template void add_bias(float, const Grid<float>&);
template void add_bias(float, const Grid<double>&);

}  // namespace thb::codec
