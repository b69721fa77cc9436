#include "format/v1/verbatim.hpp"

#include <thb/bytes.hpp>

#include <cmath>

#include "format/entropy/flag_coder.hpp"

namespace thb::codec::v1 {
namespace {

/// Calls visit(x) for each set flag of a row.
template <class Visitor>
void for_each_flag(const std::uint8_t* row, std::size_t width, Visitor&& visit) {
  const auto* first = static_cast<const std::uint8_t*>(std::memchr(row, 1, width));
  for (std::size_t x = first != nullptr ? first - row : width; x < width; ++x) {
    if (row[x] != 0) visit(x);
  }
}

bool holds(const Box& box, const Extent& at) {
  for (int a = 0; a < 3; ++a) {
    if (at[a] - box[a].begin >= length(box[a])) return false;
  }
  return true;
}

/// Writes the sample at `at` of a block to `out`, if it lies in the `part` that `out` holds.
void put(SampleBits bits, std::size_t size, std::size_t channel, const Extent& at, const Box& part,
         const Volume& out) {
  if (!holds(part, at)) return;
  char* place =
      out.at(channel, {at[0] - part[0].begin, at[1] - part[1].begin, at[2] - part[2].begin});
  store_bits(place, size, bits);
}

SampleBits read_bits(BitCoder& coder, Dtype dtype) {
  return coder.code_raw(0, 8 * static_cast<int>(size_of(dtype)));
}

}  // namespace

Specials Specials::read(ByteSpan stream, const Volume& block) {
  BitCoder coder(stream);
  Specials specials;
  auto& [flags, values] = specials;
  FlagModel model;
  std::size_t count = 0;
  for (std::size_t c = 0; c < block.channels; ++c) {
    flags.emplace_back(block.extent, 0);
    if (!coder.code(false, BitCoder::kHalf)) continue;
    code_flags(coder, model, flags[c], c > 0 ? flags[c - 1] : Grid<std::uint8_t>{});
    count += count_flags(flags[c]);
  }
  if (count == 0) return specials;
  values.resize(coder.code(false, BitCoder::kHalf) ? count : 1);

  // Each value is one of the last few, or new.
  std::array<SampleBits, 4> recent = {};
  std::array<Odds, 4> older = {};
  for (SampleBits& value : values) {
    std::size_t age = 0;
    while (age < recent.size() && code_decision(coder, false, 0, older[age])) ++age;
    value = age < recent.size() ? recent[age] : read_bits(coder, block.dtype);
    std::shift_right(recent.begin(), recent.begin() + std::min(age + 1, recent.size()), 1);
    recent[0] = value;
  }
  return specials;
}

template <class Real>
void Specials::blank(std::size_t channel, const Grid<Real>& working) const {
  for_each_row(working.extent, [&](std::size_t y, std::size_t z) {
    Real* row = working.row(y, z);
    for_each_flag(flags[channel].row(y, z), working.extent[0],
                  [&](std::size_t x) { row[x] = NAN; });
  });
}

void Specials::restore(const Box& part, const Volume& out) const {
  const std::size_t size = size_of(out.dtype);
  const std::size_t advance = values.size() > 1 ? 1 : 0;
  std::size_t next = 0;
  for (std::size_t c = 0; c < flags.size(); ++c) {
    for_each_row(flags[c].extent, [&](std::size_t y, std::size_t z) {
      for_each_flag(flags[c].row(y, z), flags[c].extent[0], [&](std::size_t x) {
        put(values[next], size, c, {x, y, z}, part, out);
        next += advance;
      });
    });
  }
}

std::vector<Mend> read_mends(BitCoder& coder, const Volume& block) {
  NumberModel numbers;
  const std::uint64_t count = NumberModel().code(coder, 0);
  require_intact(count <= block.samples(), "a block has too many mends");
  std::vector<Mend> mends(count);
  Odds fresh;
  Mend next;
  for (Mend& mend : mends) {
    const std::uint64_t gap = numbers.code(coder, 0);
    require_intact(gap < block.samples() - next.number, "a mend lies outside its block");
    mend.number = next.number + gap;
    mend.bits = code_decision(coder, false, 0, fresh) ? read_bits(coder, block.dtype) : next.bits;
    next = {mend.number + 1, mend.bits};
  }
  return mends;
}

void apply_mends(std::span<const Mend> mends, const Extent& block, const Box& part,
                 const Volume& out) {
  for (const Mend& mend : mends) {
    const std::size_t row = mend.number / block[0];
    const std::size_t plane = row / block[1];
    put(mend.bits, size_of(out.dtype), plane / block[2],
        {mend.number % block[0], row % block[1], plane % block[2]}, part, out);
  }
}

template void Specials::blank(std::size_t, const Grid<float>&) const;
template void Specials::blank(std::size_t, const Grid<double>&) const;

}  // namespace thb::codec::v1
