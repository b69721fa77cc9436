// Codes the residuals of a batch of predictions that do not depend on each other.
#if defined(THB_CODEC_BATCH_CODER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef THB_CODEC_BATCH_CODER_INL
#undef THB_CODEC_BATCH_CODER_INL
#else
#define THB_CODEC_BATCH_CODER_INL
#endif

#include "format/correct/wide_residuals.hpp"
#include "format/entropy/symbols-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {

/// Arrays have room for whole vectors. What lands past a batch's end, or at holes, is rubbish.
template <class Real>
class BatchCoder {
 public:
  /// Without a coder it is only a trial: it gives the same results and writes nothing.
  BatchCoder(SymbolCoder* coder, const Steps& steps, std::size_t longest)
      : coder_(coder),
        steps_(steps),
        wide_(steps, sizeof(Real) == 8 ? longest : 0),
        decoding_(coder != nullptr && coder->decoding()),
        reals_(2 * (longest + kSpare)),
        words_(3 * (longest + kSpare)),
        room_(longest + kSpare) {}

  bool decoding() const { return decoding_; }

  /// Sizes are measured in this.
  Real unit() const { return steps_.kind == Steps::Kind::floats ? 1 : steps_.size; }

  // The caller fills these in before each batch.
  Real* predictions() { return reals_.data(); }
  Real* expected() { return reals_.data() + room_; }

  /// Where the `stamped` spline carries a sample, it is the prediction.
  HWY_INLINE void yield_to(const Real* stamped, std::size_t count) {
    const hn::RebindToUnsigned<Reals<Real>> bits;
    for (std::size_t i = 0; i < count; i += kLanes<Real>) {
      const auto spline = load(stamped + i);
      const auto carried =
          hn::RebindMask(Reals<Real>(), hn::TestBit(hn::BitCast(bits, spline), hn::Set(bits, 1)));
      store(hn::IfThenElse(carried, spline, load(predictions() + i)), predictions() + i);
      const auto expect = load(expected() + i);
      store(hn::IfThenElse(carried, splat<Real>(0.25) * expect, expect), expected() + i);
    }
  }

  /// `wanted` is null for a decoder without holes. Writes the results and the sizes of the
  /// residuals. Returns whether there were holes.
  HWY_INLINE bool code(std::size_t count, const Real* wanted, bool holes, Real* values,
                       Real* sizes) {
    const std::size_t present = holes ? list_present(count, wanted) : count;
    const Selection batch{count, present, present < count ? places() : nullptr};
    if constexpr (std::is_same_v<Real, float>) {
      decoding_ ? decode(batch, values, sizes) : encode(batch, wanted, values, sizes);
    } else {
      wide_.code(coder_, {batch, wanted, predictions(), expected(), values, sizes});
    }
    return present < count;
  }

 private:
  static constexpr std::size_t kSpare = 32;

  std::uint32_t* places() { return words_.data() + 2 * room_; }

  std::size_t list_present(std::size_t count, const Real* wanted) {
    auto missing = hn::FirstN(Reals<Real>(), 0);
    for (std::size_t i = 0; i < count; i += kLanes<Real>)
      missing = hn::Or(missing, hn::IsNaN(load(wanted + i)));
    if (hn::AllFalse(Reals<Real>(), missing)) return count;
    std::uint32_t* list = places();
    std::size_t present = 0;
    for (std::size_t i = 0; i < count; ++i) {
      list[present] = i;
      present += std::isnan(wanted[i]) ? 0 : 1;
    }
    return present;
  }

  /// The steps as vectors.
  struct Quantiser {
    Vector<float> size, low, high;
    bool whole;

    HWY_INLINE Vector<float> within(Vector<float> value) const {
      return hn::Min(hn::Max(value, low), high);
    }
    HWY_INLINE Vector<float> centre(Vector<float> prediction) const {
      return whole ? hn::Round(within(prediction)) : within(prediction);
    }
  };

  HWY_INLINE Quantiser make_quantiser() const {
    return {splat<float>(steps_.size), splat<float>(steps_.low), splat<float>(steps_.high),
            steps_.kind == Steps::Kind::whole};
  }

  HWY_INLINE void encode(const Selection& batch, const float* HWY_RESTRICT wanted,
                         float* HWY_RESTRICT values, float* HWY_RESTRICT sizes) {
    const std::size_t count = batch.extent, present = batch.count;
    const Quantiser quantiser = make_quantiser();
    const auto inverse = splat(1 / static_cast<float>(steps_.size));
    const float* HWY_RESTRICT predicted = predictions();
    const float* HWY_RESTRICT expect = expected();
    Symbol* HWY_RESTRICT symbols = coder_ != nullptr ? coder_->room(count) : nullptr;
    for (std::size_t i = 0; i < count; i += kLanes<float>) {
      const auto centre = quantiser.centre(load(predicted + i));
      auto number = hn::Round((load(wanted + i) - centre) * inverse);
      number = hn::IfThenElseZero(hn::Abs(number) < splat(kMaxTableValue), number);
      store(quantiser.within(centre + quantiser.size * number), values + i);
      store(hn::Abs(number), sizes + i);
      if (symbols != nullptr)
        store(symbols_of(number, contexts_for(load(expect + i))), symbols + i);
    }
    if (symbols == nullptr) return;
    for (std::size_t i = 0; i < present && present < count; ++i) symbols[i] = symbols[places()[i]];
    coder_->add(present);
  }

  HWY_INLINE void decode(const Selection& batch, float* HWY_RESTRICT values,
                         float* HWY_RESTRICT sizes) {
    const std::size_t count = batch.extent;
    const Quantiser quantiser = make_quantiser();
    const float* HWY_RESTRICT predicted = predictions();
    const float* HWY_RESTRICT expect = expected();
    const auto take = [=](std::size_t i, WordVector entry, WordVector bits) HWY_ATTR {
      const auto folded = folded_of(entry, bits);
      store(quantiser.within(quantiser.centre(load(predicted + i)) +
                             quantiser.size * values_of(folded)),
            values + i);
      store(magnitudes_of(folded), sizes + i);
    };
#if HWY_TARGET == HWY_AVX2
    SymbolCoder::Reader& reader = coder_->reader_for(batch.count);
    if (batch.places == nullptr && reader.lanes == SymbolCoder::kManyLanes) {
      const TableFinder finder(reader.used);
      return read_vectors(
          reader, count, [&](std::size_t i) HWY_ATTR { return finder.for_sizes(load(expect + i)); },
          take);
    }
#endif
    std::uint32_t* words = words_.data();
    std::uint32_t* bits = words + room_;
    for (std::size_t i = 0; i < count; i += kLanes<float>)
      store(contexts_for(load(expect + i)), words + i);
    coder_->decode(batch, words, bits);
    for (std::size_t i = 0; i < count; i += kLanes<float>) take(i, load(words + i), load(bits + i));
  }

  SymbolCoder* coder_;
  Steps steps_;
  WideResiduals wide_;
  bool decoding_;
  std::vector<Real> reals_;
  std::vector<std::uint32_t> words_;  // Contexts or entries, then bits, then places.
  std::size_t room_;
};

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
