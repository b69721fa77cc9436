#include <utility>

#include "format/correct/direct.hpp"
#include "format/correct/rows.hpp"
#include "format/level_mesh.hpp"

namespace thb::codec {
namespace {

constexpr std::size_t kCell = 64;

Extent list_cell_side(const Extent& extent) {
  return extent[1] > 1 ? Extent{8, 8, 1} : Extent{kCell, 1, 1};
}

Extent list_cell_counts(const Extent& extent) {
  const Extent side = list_cell_side(extent);
  return {ceil_div(extent[0], side[0]), ceil_div(extent[1], side[1]), extent[2]};
}

/// Corrections that do not depend on each other. Most distances from the spline that need one are
/// little more than half a step, so the first step is the shorter one.
template <class Real>
class DirectSteps {
 public:
  explicit DirectSteps(const Lattice& lattice)
      : size_(static_cast<Real>(Steps::of(lattice).size)),
        low_(static_cast<Real>(lattice.low)),
        high_(static_cast<Real>(lattice.high)) {}

  Real half() const { return size_ / 2; }

  /// 0 for NaN, and where the decoder's clamping is all that `value` needs.
  Real number(Real wanted, Real value) const {
    if (!(std::abs(wanted - std::min(std::max(value, low_), high_)) >= half())) return 0;
    const Real steps = std::nearbyint(std::abs(wanted - value) / size_ + kShortfall);
    return steps < kMost ? std::copysign(steps, wanted - value) : 0;
  }

  Real change(Real number) const { return size_ * (number - std::copysign(kShortfall, number)); }

 private:
  static constexpr Real kShortfall = 0.1875;
  static constexpr Real kMost = sizeof(Real) == 4 ? 0x1p20 : 0x1p60;
  Real size_, low_, high_;
};

/// The samples of a grid that are at least `limit` from those wanted, by cells of 64.
struct Misses {
  explicit Misses(const Extent& extent);

  Extent side;                  ///< Of a cell: 8 by 8, or 64 in a single row.
  Buffer<std::uint64_t> cells;  ///< A bit for each sample, x fastest.

  template <class Real>
  void find(const Grid<Real>& wanted, const Grid<Real>& values, Real limit);

  Extent place(const Extent& cell, std::size_t bit) const {
    return {cell[0] * side[0] + bit % side[0], cell[1] * side[1] + bit / side[0], cell[2]};
  }
};

constexpr std::uint8_t kBusyClasses = 12;

template <class Real>
struct Channel {
  Grid<Real> wanted, values;
};

template <class Real>
std::vector<Channel<Real>> channels_of(const CorrectedBlock<Real>& block) {
  std::vector<Channel<Real>> channels;
  for (std::size_t c = 0; c < block.values.size(); ++c)
    channels.push_back({block.wanted.empty() ? Grid<Real>() : block.wanted[c], block.values[c]});
  return channels;
}

/// Calls visit(bit, place, number) for each correction of a cell, and applies it.
template <class Real, class Visitor>
void correct_cell(const DirectSteps<Real>& steps, const Misses& misses, const Extent& cell,
                  const Channel<Real>& channel, Visitor&& visit) {
  for (std::uint64_t left = misses.cells[cell]; left != 0; left &= left - 1) {
    const std::size_t bit = std::countr_zero(left);
    const Extent at = misses.place(cell, bit);
    const Real number = steps.number(channel.wanted[at], channel.values[at]);
    if (number == 0) continue;
    channel.values[at] += steps.change(number);
    visit(bit, at, number);
  }
}

/// The cells, busiest first.
std::vector<std::array<std::uint32_t, 3>> by_class(const Grid<std::uint8_t>& busy) {
  std::array<std::size_t, kBusyClasses> next = {};
  for_each_index(whole(busy.extent), [&](const Extent& cell) { ++next[busy[cell]]; });
  std::size_t start = 0;
  for (std::size_t i = kBusyClasses; i-- > 0;) start += std::exchange(next[i], start);
  std::vector<std::array<std::uint32_t, 3>> cells(start);
  for_each_index(whole(busy.extent), [&](const Extent& cell) {
    std::ranges::copy(cell, cells[next[busy[cell]]++].begin());
  });
  return cells;
}

/// Codes a correction as the gap since the one before, with its sign, and then its size.
class ListCoder {
 public:
  explicit ListCoder(SymbolCoder& symbols) : symbols_(symbols) {}

  /// Returns the gap and the number.
  std::pair<std::uint64_t, std::int64_t> code(std::uint64_t gap, std::int64_t number) {
    const std::int64_t coded = symbols_.code_wide(with_sign(gap + 1, number < 0), usual_gap_);
    const std::uint64_t size = magnitude_of(symbols_.code_wide(magnitude_of(number) - 1, 0)) + 1;
    const auto span = static_cast<float>(magnitude_of(coded));
    usual_gap_ += 0.125F * (std::min(span, 8 * usual_gap_) - usual_gap_);
    return {magnitude_of(coded) - 1, with_sign(size, coded < 0)};
  }

 private:
  SymbolCoder& symbols_;
  float usual_gap_ = 32;
};

/// The sums of the capped details of one level, for each box that `samples` meets.
template <class Real>
Buffer<float> box_sums(const GridBasis& basis, int level, std::span<const Details<Real>> channels,
                       const Box& boxes) {
  const std::size_t side = box_side(basis.space());
  Buffer<float> sums(extent_of(boxes), 0);
  std::vector<Real> columns(length(boxes[0]) * side);
  std::array<Box, kBands> all;
  for (int band = 1; band < kBands; ++band) all[band] = whole(basis.band_extent(level, band));
  for_each_row(sums.extent, [&](std::size_t y, std::size_t z) {
    const Box entries = {{{boxes[0].begin * side, boxes[0].end * side},
                          {(boxes[1].begin + y) * side, (boxes[1].begin + y + 1) * side},
                          {(boxes[2].begin + z) * side, (boxes[2].begin + z + 1) * side}}};
    std::ranges::fill(columns, 0);
    for (int band = 1; band < kBands; ++band) {
      const Box held = intersect(entries, all[band]);
      for (const Details<Real>& details : channels) {
        const Bands<Real>& bands = details.levels[level];
        if (bands.band[band].data == nullptr || volume(extent_of(held)) == 0) continue;
        add_capped_sizes(bands.band[band].part(relative_to(bands.window, held)), columns.data());
      }
    }
    for (std::size_t x = 0; x < sums.extent[0]; ++x) {
      for (const Real *at = &columns[x * side], *end = at + side; at < end; at += 4)
        sums.row(y, z)[x] += static_cast<float>((at[0] + at[1]) + (at[2] + at[3]));
    }
  });
  return sums;
}

Misses::Misses(const Extent& extent)
    : side(list_cell_side(extent)), cells(list_cell_counts(extent), 0) {}

template <class Real>
void Misses::find(const Grid<Real>& wanted, const Grid<Real>& values, Real limit) {
  for_each_row(values.extent, [&](std::size_t y, std::size_t z) {
    auto* bytes = reinterpret_cast<std::uint8_t*>(cells.row(y / side[1], z));
    mark_apart(wanted.row(y, z), values.row(y, z), values.extent[0], limit, bytes + y % side[1],
               side[1]);
  });
}

/// For each cell of Misses: a class for the size of the finest details there.
template <class Real>
Buffer<std::uint8_t> busy_cells(const SplinePart<Real>& spline) {
  const GridBasis& basis = spline.basis;
  const Box& box = spline.box;
  const auto levels = static_cast<int>(spline.channels[0].levels.size());
  const spline::GridSpace& space = basis.space();
  const Extent side = list_cell_side(extent_of(box));
  Buffer<float> busy(list_cell_counts(extent_of(box)), 0);
  float weight = 1;
  for (int level = levels - 1; level >= std::max(levels - kBusyLevels, 1); --level) {
    const Box boxes = busy_boxes(space, level, box);
    const Buffer<float> sums = box_sums(basis, level, spline.channels, boxes);
    std::array<int, 3> shift;
    for (int a = 0; a < 3; ++a)
      shift[a] = std::countr_zero(box_side(space)) +
                 std::min(space.octave(level - 1), space.line[a].coarsest());
    const auto box_of = [&](int a, std::size_t cell) {
      return ((box[a].begin + cell * side[a]) >> shift[a]) - boxes[a].begin;
    };
    for_each_row(busy.extent, [&](std::size_t y, std::size_t z) {
      const float* row = sums.row(box_of(1, y), box_of(2, z));
      for (std::size_t x = 0; x < busy.extent[0]; ++x)
        busy.row(y, z)[x] += weight * row[box_of(0, x)];
    });
    weight /= 8;
  }
  Buffer<std::uint8_t> classes(busy.extent);
  for_each_index(whole(busy.extent), [&](const Extent& cell) {
    classes[cell] =
        std::min<int>(static_cast<int>(rough_log2(1 + 8 * busy[cell])), kBusyClasses - 1);
  });
  return classes;
}

template <class Real>
void code_listed(BlockCoder& coder, const CorrectedBlock<Real>& block) {
  const DirectSteps<Real> steps(block.lattice);
  const auto cells = by_class(busy_cells(block.spline));
  NumberModel counts;
  for (const Channel<Real>& channel : channels_of(block)) {
    Misses misses(channel.values.extent);
    ListCoder list(coder.symbols);
    std::uint64_t next = 0;  // Counts the samples of the cells in their order.
    if (!coder.decoding()) {
      misses.find(channel.wanted, channel.values, steps.half());
      std::size_t count = 0;
      for (std::size_t i = 0; i < cells.size(); ++i) {
        correct_cell(steps, misses, {cells[i][0], cells[i][1], cells[i][2]}, channel,
                     [&](std::size_t bit, const Extent&, Real number) {
                       list.code(i * kCell + bit - next, static_cast<std::int64_t>(number));
                       next = i * kCell + bit + 1;
                       ++count;
                     });
      }
      counts.code(coder.decisions, count);
      continue;
    }
    for (std::uint64_t count = counts.code(coder.decisions, 0); count > 0; --count, ++next) {
      const auto [gap, number] = list.code(0, 1);
      require_intact(gap < cells.size() * kCell - next, "a correction lies outside its block");
      next += gap;
      const auto& cell = cells[next / kCell];
      const Extent at = misses.place({cell[0], cell[1], cell[2]}, next % kCell);
      require_intact(at[0] < channel.values.extent[0] && at[1] < channel.values.extent[1],
                     "a correction lies outside its block");
      channel.values[at] += steps.change(static_cast<Real>(number));
    }
  }
}

template <class Real>
void code_patches(BitCoder& coder, const CorrectedBlock<Real>& block) {
  const DirectSteps<Real> steps(block.lattice);
  const Extent extent = block.values[0].extent;
  const std::size_t side = extent[2] > 1 ? 4 : extent[1] > 1 ? 8 : 32;
  const Extent boxes = {ceil_div(extent[0], side), ceil_div(extent[1], side),
                        ceil_div(extent[2], side)};
  FlagModel flag_model;
  // The learning model gains nothing here.
  using Kind = BandModel::Kind;
  BandModel band_model(block.model == Kind::learning ? Kind::plain : block.model);
  ContextPlane previous;
  Buffer<std::uint8_t> previous_active;
  for (const Channel<Real>& channel : channels_of(block)) {
    Buffer<std::uint8_t> active(boxes, 0);
    Buffer<Real> numbers;
    if (!coder.decoding()) {
      Misses misses(extent);
      misses.find(channel.wanted, channel.values, steps.half());
      for_each_index(whole(misses.cells.extent), [&](const Extent& cell) {
        correct_cell(steps, misses, cell, channel, [&](std::size_t, const Extent& at, Real number) {
          if (numbers.data == nullptr) numbers = Buffer<Real>(extent, 0);
          numbers[at] = number;
          active[{at[0] / side, at[1] / side, at[2] / side}] = 1;
        });
      });
    }
    ContextPlane own;
    if (coder.code(numbers.data != nullptr, BitCoder::kHalf)) {
      code_flags(coder, flag_model, active, previous_active);
      own = ContextPlane(extent);
      if (coder.decoding()) numbers = Buffer<Real>(extent, 0);
      const BandContext context{.extent = extent,
                                .active = active,
                                .box_side = side,
                                .own = &own,
                                .channel = previous.data != nullptr ? &previous : nullptr};
      code_band<Real>(coder, band_model, context, numbers, 1);
      for_each_index(coder.decoding() ? whole(boxes) : Box{}, [&](const Extent& box) {
        if (active[box] == 0) return;
        Box held;
        for (int a = 0; a < 3; ++a)
          held[a] = {box[a] * side, std::min((box[a] + 1) * side, extent[a])};
        for_each_index(held, [&](const Extent& at) {
          if (numbers[at] != 0) channel.values[at] += steps.change(numbers[at]);
        });
      });
    }
    previous = std::move(own);
    previous_active = std::move(active);
  }
}

}  // namespace

Box busy_boxes(const spline::GridSpace& space, int level, Box samples) {
  for (int a = 0; a < 3; ++a) {
    const std::size_t side = box_side(space)
                             << std::min(space.octave(level - 1), space.line[a].coarsest());
    samples[a] = {samples[a].begin / side, ceil_div(samples[a].end, side)};
  }
  return samples;
}

template <class Real>
void code_direct(BlockCoder& coder, Corrections kind, const CorrectedBlock<Real>& block) {
  kind == Corrections::listed ? code_listed(coder, block) : code_patches(coder.decisions, block);
}

template void code_direct(BlockCoder&, Corrections, const CorrectedBlock<float>&);
template void code_direct(BlockCoder&, Corrections, const CorrectedBlock<double>&);

}  // namespace thb::codec
