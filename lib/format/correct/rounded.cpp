#include "format/correct/rounded.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/correct/rounded.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "format/entropy/symbols-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace {

class RoundedRows {
 public:
  RoundedRows(BlockCoder& coder, const CorrectedBlock<float>& block)
      : decisions_(coder.decisions),
        symbols_(coder.symbols),
        width_(block.values[0].extent[0]),
        height_(block.values[0].extent[1]),
        planes_(block.values.size() * block.values[0].extent[2]),
        step_(static_cast<float>(block.lattice.step)),
        high_(static_cast<float>(block.lattice.high)),
        whole_(block.lattice.kind == Lattice::Kind::whole),
        rows_({width_ + 3 * kMargin, (planes_ > 1 ? height_ : 2) + 2, 3}, 0),
        lines_({width_ + 3 * kMargin, 2, 1}, 0),
        words_({width_ + kMargin, 2, 1}, 0) {}

  /// Without `layered`, the plane before counts as zeros.
  void code_plane(const RowPredictor& predictor, bool layered, const Grid<float>& wanted,
                  const Grid<float>& values) {
    own_ = 1 - own_;
    layered_ = layered;
    for (std::size_t k = 0; k < weights_.size(); ++k)
      weights_[k] = RowPredictor::kUnit * static_cast<float>(predictor.weights[k]);
    std::fill_n(row(kSizes, -1) - 1, width_ + 2, 1.0F);
    for (std::size_t y = 0; y < height_; ++y) {
      const auto at = static_cast<std::ptrdiff_t>(y);
      const bool decoding = symbols_.decoding();
      const bool any = !decoding && round_row(predictor.order, wanted.row(y, 0), values.row(y, 0),
                                              row(own_, at));
      corrected_ = code_decision(decisions_, any, 0, odds_[corrected_ ? 1 : 0]);
      if (corrected_) {
        decoding ? read_row(at) : write_row(at);
      } else {
        std::memset(row(own_, at), 0, width_ * sizeof(float));
        std::memset(row(kSizes, at), 0, width_ * sizeof(float));
      }
      if (decoding) add_row(corrected_ ? predictor.order : 0, row(own_, at), values.row(y, 0));
      row(own_, at)[width_] = 0;
      float* sizes = row(kSizes, at);
      sizes[-1] = sizes[0];
      sizes[width_] = sizes[width_ - 1];
    }
  }

 private:
  static constexpr std::size_t kMargin = 8;
  static constexpr std::size_t kSizes = 2;  // The other two slices of `rows_` hold differences.

  /// A lone plane needs only its last few rows.
  float* row(std::size_t slice, std::ptrdiff_t y) const {
    return rows_.row(planes_ > 1 ? y + 2 : (y + 2) & 3, slice) + kMargin;
  }

  /// What the earlier rows say about one row.
  struct Above {
    const float *north, *far_north, *behind, *behind_north, *sizes_north;
    float* sizes;  // Those of the plane before, until they are replaced.
    std::array<Vector<float>, RowPredictor::kTaps.size()> weights;
    bool layered;

    HWY_INLINE Vector<float> prediction(std::size_t x) const {
      auto sum = (weights[0] * load(north + x) + weights[1] * load(north + x - 1)) +
                 (weights[2] * load(north + x + 1) + weights[3] * load(far_north + x));
      if (layered)
        sum = sum + (weights[4] * load(behind + x) + weights[5] * load(behind_north + x));
      return hn::Round(hn::Min(hn::Max(sum, splat(-0x1p19F)), splat(0x1p19F)));
    }

    HWY_INLINE Vector<float> expected(std::size_t x) const {
      const auto near = splat(0.3125F) * (load(sizes_north + x - 1) + load(sizes_north + x + 1)) +
                        splat(0.375F) * load(sizes_north + x);
      return layered ? splat(0.625F) * near + splat(0.375F) * load(sizes + x) : near;
    }

    HWY_INLINE void learn(std::size_t x, Vector<float> expected, Vector<float> size) const {
      // The last term keeps the mean of a long calm from becoming a slow denormal.
      store(splat(0.75F) * expected + (splat(0.25F) * size + splat(0x1p-20F)), sizes + x);
    }
  };

  HWY_INLINE Above above(std::ptrdiff_t y) const {
    Above above{row(own_, y - 1),
                row(own_, y - 2),
                row(1 - own_, y),
                row(1 - own_, y - 1),
                row(kSizes, y - 1),
                row(kSizes, y),
                {},
                layered_};
    for (std::size_t k = 0; k < weights_.size(); ++k) above.weights[k] = splat(weights_[k]);
    return above;
  }

  /// A copy of the lattice, which stays in registers.
  struct Rounder {
    float step, high;
    bool whole;

    template <class Tag>
    HWY_INLINE auto centre(Tag d, const float* spline) const {
      const auto value = hn::LoadU(d, spline);
      const auto within = hn::IfThenElseZero(value > hn::Zero(d), hn::Min(value, hn::Set(d, high)));
      return whole ? hn::Round(within) : within;
    }
  };

  /// A hole repeats the number above it, or takes 0 below another hole. Returns whether any number
  /// is not 0.
  bool round_row(int order, const float* wanted, float* values, float* differences) const {
    float *numbers = lines_.row(0, 0) + kMargin, *known = lines_.row(1, 0);
    const Rounder rounder{step_, high_, whole_};
    const float inverse = 1 / step_;
    along_row<float>(width_, [=](auto d, std::size_t x) HWY_ATTR {
      const auto centre = rounder.centre(d, values + x);
      const auto number = hn::Round((hn::LoadU(d, wanted + x) - centre) * hn::Set(d, inverse));
      const auto ordinary = hn::Abs(number) <= hn::Set(d, 0x1p19F);
      const auto taken = hn::IfThenElse(ordinary, number, hn::LoadU(d, known + x));
      hn::StoreU(taken, d, numbers + x);
      hn::StoreU(hn::IfThenElseZero(ordinary, number), d, known + x);
      hn::StoreU(centre + hn::Set(d, rounder.step) * taken, d, values + x);
    });
    const auto west = splat(static_cast<float>(order)), far_west = splat(order == 2 ? 1.0F : 0.0F);
    auto any = splat(0.0F);
    for (std::size_t x = 0, width = width_; x < width; x += kLanes<float>) {
      any = hn::Or(any, load(numbers + x));
      store(load(numbers + x) - west * load(numbers + x - 1) + far_west * load(numbers + x - 2),
            differences + x);
    }
    return !hn::AllTrue(Floats(), any == splat(0.0F));
  }

  void write_row(std::ptrdiff_t y) {
    const Above rows = above(y);
    const float* differences = row(own_, y);
    Symbol* HWY_RESTRICT symbols = symbols_.room(width_);
    for (std::size_t x = 0, width = width_; x < width; x += kLanes<float>) {
      const auto residual = load(differences + x) - rows.prediction(x), expected = rows.expected(x);
      store(symbols_of(residual, contexts_for(expected)), symbols + x);
      rows.learn(x, expected, hn::Abs(residual));
    }
    symbols_.add(width_);
  }

  void read_row(std::ptrdiff_t y) {
    const Above rows = above(y);
    float *differences = row(own_, y), *expected = lines_.data;
    std::uint32_t *words = words_.row(0, 0), *bits = words_.row(1, 0);
    const std::size_t width = width_;
    for (std::size_t x = 0; x < width; x += kLanes<float>) {
      const auto size = rows.expected(x);
      store(size, expected + x);
      store(contexts_for(size), words + x);
    }
    symbols_.decode({width}, words, bits);
    for (std::size_t x = 0; x < width; x += kLanes<float>) {
      const auto folded = folded_of(load(words + x), load(bits + x));
      store(values_of(folded) + rows.prediction(x), differences + x);
      rows.learn(x, load(expected + x), magnitudes_of(folded));
    }
  }

  /// The sums wrap around, so those of a damaged file are still defined.
  void add_row(int order, const float* differences, float* values) const {
    std::uint32_t* numbers = words_.data;
    std::array<WordVector, RowPredictor::kMostOrder> carried = {splat(0U), splat(0U)};
    for (std::size_t x = 0, width = width_; x < width; x += kLanes<float>) {
      auto sums = hn::BitCast(Words(), hn::ConvertTo(Integers(), load(differences + x)));
      for (int k = 0; k < RowPredictor::kMostOrder; ++k) {
        if (k < order) carried[k] = last_lane(sums = running_sums(sums) + carried[k]);
      }
      store(sums, numbers + x);
    }
    const Rounder rounder{step_, high_, whole_};
    along_row<float>(width_, [=](auto d, std::size_t x) HWY_ATTR {
      const hn::RebindToSigned<decltype(d)> integers;
      const auto number =
          hn::ConvertTo(d, hn::LoadU(integers, reinterpret_cast<std::int32_t*>(numbers) + x));
      hn::StoreU(rounder.centre(d, values + x) + hn::Set(d, rounder.step) * number, d, values + x);
    });
  }

  BitCoder& decisions_;
  SymbolCoder& symbols_;
  std::size_t width_, height_, planes_;
  float step_, high_;
  bool whole_;
  Buffer<float> rows_, lines_;
  Buffer<std::uint32_t> words_;
  std::size_t own_ = 0;
  bool layered_ = false;
  bool corrected_ = false;  // Whether the last row had a number that is not 0.
  std::array<Odds, 2> odds_ = {};
  std::array<float, RowPredictor::kTaps.size()> weights_ = {};
};

}  // namespace

void code_rounded_rows(BlockCoder& coder, const CorrectedBlock<float>& block,
                       std::span<const RowPredictor> predictors) {
  RoundedRows rows(coder, block);
  const Extent extent = block.values[0].extent;
  if (!coder.decoding()) coder.symbols.room(volume(extent) * block.values.size());
  for (std::size_t c = 0; c < block.values.size(); ++c) {
    RowPredictor predictor = predictors.empty() ? RowPredictor() : predictors[c];
    predictor.order = static_cast<int>(coder.decisions.code_raw(predictor.order, 2));
    require_intact(predictor.order <= RowPredictor::kMostOrder, "a row's order is too high");
    for (std::int8_t& weight : predictor.weights)
      weight = static_cast<std::int8_t>(coder.decisions.code_raw(weight & 0xff, 8));
    for (std::size_t z = 0; z < extent[2]; ++z) {
      const Box slice = {{{0, extent[0]}, {0, extent[1]}, {z, z + 1}}};
      rows.code_plane(predictor, extent[2] > 1 ? z > 0 : c > 0,
                      block.wanted.empty() ? Grid<float>() : block.wanted[c].part(slice),
                      block.values[c].part(slice));
    }
  }
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

void code_rounded(BlockCoder& coder, const CorrectedBlock<float>& block,
                  std::span<const RowPredictor> predictors) {
  THB_KERNEL(code_rounded_rows)(coder, block, predictors);
}

}  // namespace thb::codec
#endif
