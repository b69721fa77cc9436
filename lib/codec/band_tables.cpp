// code_band with fixed tables. Each row is coded in two passes, even columns and then odd ones, so
// that no context waits for a value of its own pass.
#include "base/simd.hpp"
#include "codec/band_coder.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codec/band_tables.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "codec/ans-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {

/// The columns of one row of boxes that are coded.
struct Columns {
  static constexpr std::size_t kChunk = 8;
  std::vector<std::uint32_t> chunks;  ///< Starts of the runs of kChunk columns that hold any.
  std::array<std::vector<std::uint32_t>, 2> by_parity;
  std::vector<std::uint32_t> turn;  ///< By column: 1 + its pass, or 0 if it is not coded.

  void find(const std::uint8_t* active, std::size_t side, std::size_t width) {
    chunks.clear();
    turn.assign(width + kChunk, 0);
    for (auto& list : by_parity) list.resize(width / 2 + side);
    std::size_t pairs = 0;
    for (std::size_t begin = 0; begin < width; begin += side) {
      if (*active++ == 0) continue;
      for (std::size_t x = begin; x < std::min(begin + side, width); x += 2, ++pairs) {
        by_parity[0][pairs] = x;
        by_parity[1][pairs] = x + 1;
        turn[x] = 1;
        turn[x + 1] = 2;
        if (chunks.empty() || chunks.back() + kChunk <= x) chunks.push_back(x / kChunk * kChunk);
      }
    }
    by_parity[0].resize(pairs);
    by_parity[1].resize(pairs - (turn[width] != 0 ? 1 : 0));
    turn[width] = 0;
  }

  template <class Visitor>
  HWY_INLINE void for_each_vector(Visitor&& visit) const {
    for (const std::size_t chunk : chunks) {
      for (std::size_t x = chunk; x < chunk + kChunk; x += kLanes) visit(x);
    }
  }
};

HWY_INLINE FloatVector size_at(const float* at) {
  return hn::Abs(load(at));
}

HWY_INLINE FloatVector cross_at(const float* at, std::ptrdiff_t x, std::ptrdiff_t y) {
  return (size_at(at - x) + size_at(at + x)) + (size_at(at - y) + size_at(at + y));
}

void code_band_with_tables(SymbolCoder& coder, const BandContext& context,
                           const Grid<float>& values, float factor) {
  const auto sy = static_cast<std::ptrdiff_t>(context.own->stride[1]);
  const auto sz = static_cast<std::ptrdiff_t>(context.own->stride[2]);
  const std::size_t width = context.extent[0];
  const std::size_t side = context.box_side;

  // Each source of context counts in proportion to how well it tends to predict.
  const float kAbove = tune("BA", 1), kParent = tune("BP", 0.25), kSibling = tune("BS", 0.3),
              kChannel = tune("BC", 0.3), kBehind = tune("BZ", 0.8), kBeside = tune("BB", 0.8);
  const std::array<const ContextPlane*, 3> others = {context.sibling[0], context.sibling[1],
                                                     context.channel};
  const std::array<float, 3> other_weights = {kSibling, kSibling, kChannel};
  float total = kAbove + (context.parent != nullptr ? kParent : 0) + (sz != 0 ? kBehind : 0);
  for (int i = 0; i < 3; ++i) total += others[i] != nullptr ? other_weights[i] : 0;
  const auto even_scale = splat(1 / total);
  const auto odd_scale = splat(1 / (total + kBeside));

  Columns columns;
  std::vector<float> known(width + Columns::kChunk);
  std::vector<std::uint32_t> words(width + Columns::kChunk);
  const std::uint8_t* found = nullptr;
  for (std::size_t z = 0; z < context.extent[2]; ++z) {
    for (std::size_t y = 0; y < context.extent[1]; ++y) {
      if (const auto* active = context.active.row(y / side, z / side); active != found) {
        columns.find(found = active, side, width);
      }
      if (columns.chunks.empty()) continue;
      float* row = context.own->row(y, z);
      float* value = values.row(y, z);

      const auto gather = [&](const ContextPlane* plane, std::ptrdiff_t shift, std::ptrdiff_t reach,
                              float weight) HWY_ATTR {
        const float* at = plane->row(y, z) + shift;
        const auto centre = splat(weight * 0.375F);
        const auto ring = splat(weight * 0.15625F);
        columns.for_each_vector([&](std::size_t x) HWY_ATTR {
          const auto sum = centre * size_at(at + x) + ring * cross_at(at + x, reach, reach * sy);
          hn::StoreU(load(&known[x]) + sum, Floats(), &known[x]);
        });
      };
      columns.for_each_vector([&](std::size_t x) HWY_ATTR {
        const float* above = row + x - sy;
        const auto near = (size_at(above - 1) + size_at(above + 1)) + size_at(above - sy);
        const auto far = (size_at(above - 2) + size_at(above + 2)) +
                         (size_at(above - sy - 1) + size_at(above - sy + 1));
        hn::StoreU(
            splat(0.34375F) * size_at(above) + splat(0.140625F) * near + splat(0.0625F) * far,
            Floats(), &known[x]);
      });
      if (sz != 0) gather(context.own, -sz, 1, kBehind);
      if (context.parent != nullptr) gather(context.parent, 0, 2, kParent);
      for (int i = 0; i < 3; ++i) {
        if (others[i] != nullptr) gather(others[i], 0, 1, other_weights[i]);
      }

      if (!coder.decoding()) std::copy_n(value, width, row);
      for (std::uint32_t pass = 0; pass < 2; ++pass) {
        columns.for_each_vector([&](std::size_t x) HWY_ATTR {
          const auto expected =
              pass == 0 ? load(&known[x]) * even_scale
                        : (load(&known[x]) +
                           splat(kBeside / 2) * (size_at(row + x - 1) + size_at(row + x + 1))) *
                              odd_scale;
          const auto contexts = context_of(expected * splat(tune("BG", 4)));
          hn::StoreU(coder.decoding() ? contexts : symbol_of(load(row + x), contexts), Words(),
                     &words[x]);
        });
        const auto& list = columns.by_parity[pass];
        const auto at = [column = list.data()](std::size_t i) HWY_ATTR { return column[i]; };
        if (!coder.decoding()) {
          collect_symbols(coder, words.data(), list.size(), at);
          continue;
        }
        decode_symbols(coder, words.data(), list.size(), at);
        columns.for_each_vector([&](std::size_t x) HWY_ATTR {
          const auto fresh = hn::LoadU(Words(), &columns.turn[x]) == word(pass + 1);
          const auto decoded = value_of(hn::IfThenElseZero(fresh, hn::LoadU(Words(), &words[x])));
          hn::StoreU(load(row + x) + decoded, Floats(), row + x);
        });
      }
      if (!coder.decoding()) continue;
      columns.for_each_vector([&](std::size_t x) HWY_ATTR {
        if (x + kLanes <= width) {
          hn::StoreU(load(value + x) + splat(factor) * load(row + x), Floats(), value + x);
        } else {
          for (; x < width; ++x) value[x] += factor * row[x];
        }
      });
    }
  }
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

HWY_EXPORT(code_band_with_tables);

void code_band(SymbolCoder& coder, const BandContext& context, const Grid<float>& values,
               float factor) {
  HWY_DYNAMIC_DISPATCH(code_band_with_tables)(coder, context, values, factor);
}

}  // namespace thb::codec
#endif
