#include "format/correct/cells.hpp"

#include "format/entropy/flag_coder.hpp"

namespace thb::codec {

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
  std::vector<Bits> carried(marks.extent[0] * kCellSide);
  for_each_row(spline.extent, [&](std::size_t y, std::size_t z) {
    for (std::size_t x = 0; x < marks.extent[0] && y % kCellSide == 0; ++x)
      std::fill_n(&carried[x * kCellSide], kCellSide, 1 - marks.row(y / kCellSide, z)[x]);
    Real* row = spline.row(y, z);
    for (std::size_t x = 0; x < spline.extent[0]; ++x) {
      // A zero would become a denormal, which is slow to multiply.
      const Real normal = row[x] + Real{0x1p-40};
      row[x] = std::bit_cast<Real>((std::bit_cast<Bits>(normal) & ~Bits{1}) | carried[x]);
    }
  });
}

template <class Real>
void add_bias(float bias, const Grid<Real>& spline) {
  for_each_row(spline.extent, [&](std::size_t y, std::size_t z) {
    for (Real& value : std::span(spline.row(y, z), spline.extent[0])) value += bias;
  });
}

template void stamp_marks(const CellMarks&, const Grid<float>&);
template void stamp_marks(const CellMarks&, const Grid<double>&);
template void add_bias(float, const Grid<float>&);
template void add_bias(float, const Grid<double>&);

}  // namespace thb::codec
