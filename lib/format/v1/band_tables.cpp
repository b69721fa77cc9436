// Reads format 1's bands with tables. Each row is coded in two passes, even columns and then odd
// ones, so that no context waits for a value of its own pass.
#include "base/simd.hpp"
#include "format/v1/frame.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/v1/band_tables.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "format/v1/ans-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::v1::HWY_NAMESPACE {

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
      for (std::size_t x = chunk; x < chunk + kChunk; x += kLanes<float>) visit(x);
    }
  }
};

HWY_INLINE Vector<float> size_at(const float* at) {
  return hn::Abs(load(at));
}

void read_rows(SymbolCoder& coder, const BandContext& context, const Grid<float>& values) {
  const auto sy = static_cast<std::ptrdiff_t>(context.own->stride[1]);
  const auto sz = static_cast<std::ptrdiff_t>(context.own->stride[2]);
  const std::size_t width = context.extent[0];
  const std::size_t side = context.box_side;

  // Each source of context counts in proportion to how well it tends to predict. The row above
  // counts 1, and the context is the weighted mean, times 4.
  constexpr float kBeside = 1.25F;
  struct Source {
    const ContextPlane* plane;
    std::ptrdiff_t shift;
    float weight;
  };
  std::vector<Source> sources = {{sz != 0 ? context.own : nullptr, -sz, 0.375F},
                                 {context.parent, 0, 0.125F},
                                 {context.sibling[0], 0, 0.125F},
                                 {context.sibling[1], 0, 0.125F},
                                 {context.channel, 0, 0.25F}};
  std::erase_if(sources, [](const Source& source) { return source.plane == nullptr; });
  float total = 1;
  for (const Source& source : sources) total += source.weight;
  const auto even_scale = splat(4 / total);
  const auto odd_scale = splat(4 / (total + kBeside));

  Columns columns;
  std::vector<float> known(width + Columns::kChunk);
  std::vector<std::uint32_t> words(width + Columns::kChunk);
  std::vector<std::uint32_t> bits(words.size());
  const std::uint8_t* found = nullptr;
  for (std::size_t z = 0; z < context.extent[2]; ++z) {
    for (std::size_t y = 0; y < context.extent[1]; ++y) {
      if (const auto* active = context.active.row(y / side, z / side); active != found) {
        columns.find(found = active, side, width);
      }
      if (columns.chunks.empty()) continue;
      float* row = context.own->row(y, z);
      float* value = values.row(y, z);
      if (y + 2 < context.extent[1]) prefetch(values.row(y + 2, z), width * sizeof(float));

      columns.for_each_vector([&](std::size_t x) HWY_ATTR {
        const float* above = row + x - sy;
        const auto near = (size_at(above - 1) + size_at(above + 1)) + size_at(above - sy);
        const auto far = (size_at(above - 2) + size_at(above + 2)) +
                         (size_at(above - sy - 1) + size_at(above - sy + 1));
        hn::StoreU(
            splat(0.34375F) * size_at(above) + splat(0.140625F) * near + splat(0.0625F) * far,
            Floats(), &known[x]);
      });
      for (const Source& source : sources) {
        const float* at = source.plane->row(y, z) + source.shift;
        const auto centre = splat(source.weight / 2);
        const auto side_weight = splat(source.weight / 4);
        columns.for_each_vector([&](std::size_t x) HWY_ATTR {
          const auto sum =
              centre * size_at(at + x) + side_weight * (size_at(at + x + 1) + size_at(at + x + sy));
          hn::StoreU(load(&known[x]) + sum, Floats(), &known[x]);
        });
      }

      for (std::uint32_t pass = 0; pass < 2; ++pass) {
        columns.for_each_vector([&](std::size_t x) HWY_ATTR {
          const auto expected =
              pass == 0 ? load(&known[x]) * even_scale
                        : (load(&known[x]) +
                           splat(kBeside / 2) * (size_at(row + x - 1) + size_at(row + x + 1))) *
                              odd_scale;
          store(context_of(expected), &words[x]);
        });
        const auto& list = columns.by_parity[pass];
        coder.decode({words.size(), list.size(), list.data()}, words.data(), bits.data());
        columns.for_each_vector([&](std::size_t x) HWY_ATTR {
          const auto fresh = hn::LoadU(Words(), &columns.turn[x]) == splat(pass + 1);
          const auto decoded = values_of(hn::IfThenElseZero(fresh, hn::LoadU(Words(), &words[x])),
                                         hn::LoadU(Words(), &bits[x]));
          hn::StoreU(load(row + x) + decoded, Floats(), row + x);
        });
      }
      std::copy_n(row, width, value);
    }
  }
}

}  // namespace thb::codec::v1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec::v1 {

void read_band(SymbolCoder& coder, const BandContext& context, const Grid<float>& values) {
  THB_KERNEL(read_rows)(coder, context, values);
}

}  // namespace thb::codec::v1
#endif
