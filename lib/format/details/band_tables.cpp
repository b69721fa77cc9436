// code_band with tables. Each row is coded in two passes, even columns and then odd ones, so that
// no context waits for a value of its own pass.
#include <utility>

#include "base/simd.hpp"
#include "format/details/details.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/details/band_tables.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "format/entropy/symbols-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace {

// How much each kind of neighbour counts towards the magnitude that is expected.
constexpr float kAbove = 1;  // All of those in the two rows above.
constexpr float kBeside = 1.25F;
constexpr float kBehind = 0.375F;
constexpr float kParent = 0.125F;
constexpr float kSibling = 0.125F;
constexpr float kChannel = 0.25F;

/// The columns of one row of boxes that are coded.
struct Columns {
  static constexpr std::size_t kChunk = 8;
  std::vector<std::uint32_t> chunks;  ///< Starts of the runs of kChunk columns that hold any.
  std::array<std::vector<std::uint32_t>, 2> by_pass;
  std::vector<std::uint32_t> turn;  ///< By column: 1 + its pass, or 0 if it is not coded.

  void find(const std::uint8_t* active, std::size_t side, std::size_t width) {
    chunks.resize(width / kChunk + 2);
    turn.assign(width + side + kChunk, 0);
    for (auto& list : by_pass) list.resize(width / 2 + side);
    std::uint32_t *even = by_pass[0].data(), *odd = by_pass[1].data();
    std::size_t pairs = 0, runs = 0, covered = 0;
    // Boxes are multiples of four columns wide.
    constexpr std::array<std::uint32_t, 4> kTurns = {1, 2, 1, 2};
    const int shift = std::countr_zero(side);
    for (std::uint32_t x = 0; x < width; x += 4) {
      if (active[x >> shift] == 0) continue;
      std::ranges::copy(kTurns, &turn[x]);
      even[pairs] = x;
      odd[pairs++] = x + 1;
      even[pairs] = x + 2;
      odd[pairs++] = x + 3;
      chunks[runs] = x / kChunk * kChunk;
      runs += x >= covered ? 1 : 0;
      covered = x / kChunk * kChunk + kChunk;
    }
    chunks.resize(runs);
    for (auto& list : by_pass) {
      list.resize(pairs);
      while (!list.empty() && list.back() >= width) list.pop_back();
    }
    std::fill_n(&turn[width], 4, 0);
  }

  Selection of_pass(std::size_t pass, std::size_t width) const {
    return {width, by_pass[pass].size(), by_pass[pass].data()};
  }

  template <class Visitor>
  HWY_INLINE void for_each_vector(Visitor&& visit) const {
    for (const std::size_t chunk : chunks) {
      for (std::size_t x = chunk; x < chunk + kChunk; x += kLanes<float>) visit(x);
    }
  }
};

HWY_INLINE Vector<float> size_at(const float* at) {
  return hn::Abs(load(at));
}

class BandRows {
 public:
  BandRows(SymbolCoder& coder, const BandContext& context)
      : coder_(coder),
        context_(context),
        width_(context.extent[0]),
        down_(static_cast<std::ptrdiff_t>(context.own->stride[1])),
        known_(width_ + Columns::kChunk),
        words_(known_.size()),
        bits_(known_.size()) {
    const auto back = static_cast<std::ptrdiff_t>(context.own->stride[2]);
    sources_ = {{back != 0 ? context.own : nullptr, -back, kBehind},
                {context.parent, 0, kParent},
                {context.sibling[0], 0, kSibling},
                {context.sibling[1], 0, kSibling},
                {context.channel, 0, kChannel}};
    std::erase_if(sources_, [](const Source& source) { return source.plane == nullptr; });
    float total = down_ != 0 ? kAbove : 0;
    for (const Source& source : sources_) total += source.weight;
    scale_ = {1 / std::max(total, kParent), 1 / (total + kBeside)};
  }

  template <class Real>
  void code(const Grid<Real>& values) {
    const std::uint8_t* found = nullptr;
    for_each_row(context_.extent, [&](std::size_t y, std::size_t z) HWY_ATTR {
      const auto* active = context_.active.row(y / context_.box_side, z / context_.box_side);
      if (active != found) columns_.find(found = active, context_.box_side, width_);
      if (columns_.chunks.empty()) return;
      if (y + 2 < context_.extent[1]) prefetch(values.row(y + 2, z), width_ * sizeof(Real));
      gather_known(y, z);
      code_row(context_.own->row(y, z), values.row(y, z));
    });
  }

 private:
  struct Source {
    const ContextPlane* plane;
    std::ptrdiff_t shift;
    float weight;
  };

  /// Sums the weighted magnitudes around each column, but for those in its own row.
  void gather_known(std::size_t y, std::size_t z) {
    const std::ptrdiff_t down = down_;
    const float* row_above = context_.own->row(y, z) - down;
    float* HWY_RESTRICT known = known_.data();
    columns_.for_each_vector([=](std::size_t x) HWY_ATTR {
      if (down == 0) return store(splat(0.0F), known + x);
      const float* above = row_above + x;
      const auto near = (size_at(above - 1) + size_at(above + 1)) + size_at(above - down);
      const auto far = (size_at(above - 2) + size_at(above + 2)) +
                       (size_at(above - down - 1) + size_at(above - down + 1));
      store(splat(0.34375F) * size_at(above) + splat(0.140625F) * near + splat(0.0625F) * far,
            known + x);
    });
    for (const Source& source : sources_) {
      const float* at = source.plane->row(y, z) + source.shift;
      const float weight = source.weight;
      columns_.for_each_vector([=](std::size_t x) HWY_ATTR {
        const auto sum = splat(weight / 2) * size_at(at + x) +
                         splat(weight / 4) * (size_at(at + x + 1) + size_at(at + x + down));
        store(load(known + x) + sum, known + x);
      });
    }
  }

  HWY_INLINE Vector<float> expected(std::uint32_t pass, const float* row, std::size_t x) const {
    auto sum = load(&known_[x]);
    if (pass == 1) sum = sum + splat(kBeside / 2) * (size_at(row + x - 1) + size_at(row + x + 1));
    return sum * splat(scale_[pass]);
  }

  void code_row(float* row, float* values) {
    coder_.decoding() ? decode_row(row) : encode_row(std::copy_n(values, width_, row) - width_);
    if (coder_.decoding()) std::copy_n(row, width_, values);
  }

  void encode_row(const float* row) {
    std::uint32_t* HWY_RESTRICT words = words_.data();
    const auto odd = (hn::Iota(Words(), 0) & splat(1U)) == splat(1U);
    columns_.for_each_vector([&](std::size_t x) HWY_ATTR {
      const auto both = kLanes<float> == 1
                            ? expected(x % 2, row, x)
                            : hn::IfThenElse(hn::RebindMask(Floats(), odd), expected(1, row, x),
                                             expected(0, row, x));
      store(symbols_of(load(row + x), contexts_for(both)), words + x);
    });
    for (const auto& list : columns_.by_pass) {
      Symbol* HWY_RESTRICT out = coder_.room(list.size());
      for (const std::uint32_t x : list) *out++ = words[x];
      coder_.add(list.size());
    }
  }

  void decode_row(float* row) {
    std::uint32_t* words = words_.data();
    std::uint32_t* bits = bits_.data();
    const std::uint32_t* turn = columns_.turn.data();
    for (std::uint32_t pass = 0; pass < 2; ++pass) {
      columns_.for_each_vector(
          [&](std::size_t x) HWY_ATTR { store(contexts_for(expected(pass, row, x)), words + x); });
      coder_.decode(columns_.of_pass(pass, width_), words, bits);
      columns_.for_each_vector([=](std::size_t x) HWY_ATTR {
        const auto entries = hn::IfThenElseZero(load(turn + x) == splat(pass + 1), load(words + x));
        store(load(row + x) + values_of(entries, load(bits + x)), row + x);
      });
    }
  }

  void code_row(float* row, double* values) {
    expected_.resize(known_.size());
    numbers_.resize(known_.size());
    for (std::uint32_t pass = 0; pass < 2; ++pass) {
      const auto& list = columns_.by_pass[pass];
      columns_.for_each_vector([&](std::size_t x)
                                   HWY_ATTR { store(expected(pass, row, x), &expected_[x]); });
      for (const std::uint32_t x : list) numbers_[x] = static_cast<std::int64_t>(values[x]);
      coder_.code_wide(columns_.of_pass(pass, width_), numbers_.data(), expected_.data());
      for (const std::uint32_t x : list) {
        row[x] = static_cast<float>(numbers_[x]);
        if (coder_.decoding()) values[x] = static_cast<double>(numbers_[x]);
      }
    }
  }

  SymbolCoder& coder_;
  const BandContext& context_;
  std::size_t width_;
  std::ptrdiff_t down_;  // 0 in a band of one row.
  std::vector<Source> sources_;
  std::array<float, 2> scale_ = {};  // By pass: takes a weighted sum to a mean.
  Columns columns_;
  std::vector<float> known_;
  std::vector<std::uint32_t> words_, bits_;
  // Of wide values.
  std::vector<float> expected_;
  std::vector<std::int64_t> numbers_;
};

/// A band of one row has no row above to learn from, so its values are coded one by one.
template <class Real>
void code_line(SymbolCoder& coder, const BandContext& context, Real* values) {
  float* row = context.own->data;
  const auto around = [](const ContextPlane* plane, std::size_t x) {
    const float* at = plane->data + x;
    return 0.5F * std::abs(at[0]) + 0.25F * (std::abs(at[-2]) + std::abs(at[2]));
  };
  const std::size_t side = context.box_side;
  // The two magnitudes before stay in registers, as each value waits for them.
  float west = 0, far_west = 0, trail = 0;
  for (std::size_t box = 0; box * side < context.extent[0]; ++box) {
    if (context.active.data[box] == 0) {
      west = far_west = trail = 0;
      continue;
    }
    for (std::size_t x = box * side; x < std::min((box + 1) * side, context.extent[0]); ++x) {
      float expected = 0.3F * west + 0.15F * far_west + 0.3F * trail;
      if (context.parent != nullptr) expected += 0.125F * around(context.parent, x);
      if (context.channel != nullptr)
        expected = 0.75F * expected + 0.25F * around(context.channel, x);
      trail += 0.125F * (west + 0x1p-20F - trail);
      const auto number =
          sizeof(Real) == 4
              ? coder.code(static_cast<std::int32_t>(values[x]), context_for(expected))
              : coder.code_wide(static_cast<std::int64_t>(values[x]), expected);
      row[x] = static_cast<float>(number);
      far_west = std::exchange(west, std::abs(row[x]));
      if (coder.decoding()) values[x] = static_cast<Real>(number);
    }
  }
}

template <class Real>
void code_rows(SymbolCoder& coder, const BandContext& context, const Grid<Real>& values) {
  if (context.own->extent[0] == volume(context.own->extent))
    return code_line(coder, context, values.data);
  BandRows(coder, context).code(values);
}

}  // namespace

auto band_kernels() {
  return std::tuple(&code_rows<float>, &code_rows<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

template <class Real>
void code_band(SymbolCoder& coder, const BandContext& context, const Grid<Real>& values) {
  using Kernel = void (*)(SymbolCoder&, const BandContext&, const Grid<Real>&);
  std::get<Kernel>(THB_KERNEL(band_kernels)())(coder, context, values);
}

template void code_band(SymbolCoder&, const BandContext&, const Grid<float>&);
template void code_band(SymbolCoder&, const BandContext&, const Grid<double>&);

}  // namespace thb::codec
#endif
