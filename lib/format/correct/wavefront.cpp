// Prediction along the diagonals of sheared planes, with weights that the file stores. They vary
// with the surroundings: how large the residuals have been there, and which way the values slope.
#include "base/simd.hpp"
#include "format/correct/chooser.hpp"
#include "format/correct/shear.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/correct/wavefront.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "format/correct/batch_coder-inl.hpp"
#include "format/correct/surroundings-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace {

/// A predictor, ready for one plane.
template <class Real>
struct Weights {
  struct Source {
    std::array<Real, Predictor::kClasses> weight;
    const Real* plane;
  };

  /// A number for each lane, which spares each diagonal from spreading it.
  using Lanes = std::array<Real, kLanes<Real>>;

  std::vector<Source> sources;
  std::array<Lanes, kIndicators> indicator;
  std::array<Lanes, 3> limit;
  bool classes;
  bool layered;
  bool sloped;
  std::size_t used = 0;  ///< The sources after these have no weight.
  Real rate = 0.1875;    ///< Of the trend.
};

/// The entry of `table` for each lane's class.
HWY_INLINE Vector<float> pick(const std::array<float, Predictor::kClasses>& table,
                              hn::Vec<Integers> classes) {
#if HWY_TARGET == HWY_AVX2
  return hn::TableLookupLanes(load(table.data()), hn::IndicesFromVec(Floats(), classes));
#else
  return hn::GatherIndex(Floats(), table.data(), classes);
#endif
}

/// Codes the planes of a run, each with the help of the two before it.
template <class Real>
class Wavefront {
 public:
  Wavefront(const PredictedBlock<Real>& block, std::size_t planes, bool decoding)
      : block_(block), shear_(block.channels[0].extent) {
    const std::size_t values = std::min<std::size_t>(planes, 3);
    const std::size_t histories = std::min<std::size_t>(planes, 2);
    const std::size_t splines = block.splines.empty() ? 0 : histories;
    const bool reads = !decoding || block.holes;
    storage_ = Buffer<Real>({shear_.size(), values + 2 * histories + splines + (reads ? 1 : 0), 1});
    auto next = [this, row = 0]() mutable { return storage_.row(row++, 0) + shear_.origin(); };
    for (std::size_t i = 0; i < values; ++i) values_.push_back(next());
    for (std::size_t i = 0; i < histories; ++i) histories_.push_back({nullptr, next(), next()});
    for (std::size_t i = 0; i < splines; ++i) splines_.push_back(next());
    if (reads) wanted_ = next();
    classes_.resize(shear_.pitch() + Shear::kOverrun);
  }

  std::size_t longest_batch() const { return shear_.pitch(); }

  /// Takes up plane `i` of a run. Predictions start from `start`, or else from the plane before.
  void advance(const PredictedBlock<Real>& run, std::size_t i, std::optional<Real> start) {
    const Real corner = start ? *start : values_[0][0];
    const auto turn = [](auto& list) { std::rotate(list.begin(), list.end() - 1, list.end()); };
    turn(values_);
    turn(histories_);
    own_ = {values_[0], histories_[0].residual, histories_[0].trend};
    std::fill(own_.value - shear_.origin(), own_.value, corner);
    plane_ = run.channels[i];
    if (splines_.empty()) return;
    turn(splines_);
    spline_ = run.splines[i];
    std::fill(splines_[0] - shear_.origin(), splines_[0], corner);
  }

  std::ptrdiff_t diagonals() const { return shear_.diagonals(); }

  Weights<Real> start(const Predictor& predictor, Real unit) {
    for (Real* plane : {own_.residual, own_.trend})
      std::fill(plane - shear_.origin(), plane, first_residual());
    own_.value[0] = own_.value[-1];  // The next plane starts from it, even if no trial gets there.
    return weights_of(predictor, unit);
  }

  /// Calls visit(line) after each diagonal. Only a trial codes less than all.
  template <class Visitor>
  HWY_INLINE void code(BatchCoder<Real>& batch, Weights<Real>& weights, std::ptrdiff_t begin,
                       std::ptrdiff_t end, const Visitor& visit) {
    const Real usual_rate = weights.rate;
    fetch(begin - Shear::kMargin, end + kAhead);
    for (std::ptrdiff_t t = std::max<std::ptrdiff_t>(begin - Shear::kMargin, 0); t < begin; ++t)
      assume(shear_.diagonal(t));
    for (std::ptrdiff_t t = begin; t < end; ++t) {
      const Shear::Diagonal line = shear_.diagonal(t);
      // A trend that starts late starts from its own first residuals.
      if (begin > 0)
        weights.rate =
            std::max(usual_rate, 1 / static_cast<Real>(std::max<std::ptrdiff_t>(t - begin - 1, 1)));
      code_diagonal(batch, weights, line);
      visit(line);
      finish_diagonal(line);
    }
    weights.rate = usual_rate;
    for (auto t = end; t < std::min(end + kAhead, diagonals()) && values_.size() > 1; ++t)
      assume(shear_.diagonal(t));
    if (end == diagonals()) close_corner();
  }

  bool observe(const Weights<Real>& weights, BatchCoder<Real>& batch, const Shear::Diagonal& line,
               std::ptrdiff_t i, TriedSample& seen) const {
    const std::ptrdiff_t at = line.start + i;
    if (std::isnan(wanted_[at]) || (block_.stamped && is_carried(splines_[0][at]))) return false;
    using One = Surroundings<hn::CappedTag<Real, 1>>;
    const auto around = weights.layered ? One::template at<true, true>(own_, histories_.back(), at,
                                                                       shear_.pitch(), weights.rate)
                                        : One::template at<false, true>(
                                              own_, own_, at, shear_.pitch(), weights.rate);
    seen.wanted = wanted_[at];
    seen.prediction = batch.predictions()[i];
    seen.expected = batch.expected()[i];
    seen.residual = own_.residual[at];
    seen.trend = own_.trend[at];
    seen.direction = static_cast<int>(hn::GetLane(around.direction()));
    for (std::size_t k = 0; k < kIndicators; ++k)
      seen.indicators[k] = hn::GetLane(around.indicator[k]);
    for (std::size_t k = 0; k < weights.sources.size(); ++k)
      seen.taps[k] = weights.sources[k].plane[at];
    return true;
  }

  void deliver(const Grid<Real>& plane) const { shear_.unshear(own_.value, plane); }

 private:
  using Tag = Reals<Real>;
  static constexpr std::ptrdiff_t kWidth = kLanes<Real>;

  /// The next plane reads this many diagonals past its own.
  static constexpr std::ptrdiff_t kAhead = 3;
  static constexpr std::ptrdiff_t kFetched = 6;

  /// Shears some diagonals of the samples and of the spline.
  void fetch(std::ptrdiff_t begin, std::ptrdiff_t end) {
    if (wanted_ != nullptr) shear_.shear(plane_, wanted_, begin, end);
    if (!splines_.empty()) shear_.shear(spline_, splines_[0], begin, end);
  }

  Real first_residual() const { return block_.steps.kind == Steps::Kind::floats ? 0 : 1; }

  HWY_INLINE void code_diagonal(BatchCoder<Real>& batch, const Weights<Real>& weights,
                                const Shear::Diagonal& line) {
    if (!splines_.empty()) shear_.extend(splines_[0], line);
    if (weights.layered) {
      weights.sloped ? expect<true, true>(weights, line, batch.expected())
                     : expect<true, false>(weights, line, batch.expected());
    } else {
      weights.sloped ? expect<false, true>(weights, line, batch.expected())
                     : expect<false, false>(weights, line, batch.expected());
    }
    if constexpr (std::is_same_v<Real, float>) {
      weights.classes ? predict<true>(weights, line, batch.predictions())
                      : predict<false>(weights, line, batch.predictions());
    } else {
      predict<false>(weights, line, batch.predictions());
    }
    if (block_.stamped) batch.yield_to(splines_[0] + line.start, line.count);
    const bool holes =
        batch.code(line.count, wanted_ != nullptr ? wanted_ + line.start : nullptr, block_.holes,
                   own_.value + line.start, own_.residual + line.start);
    if (holes) bridge_holes(line);
  }

  HWY_INLINE void finish_diagonal(const Shear::Diagonal& line) {
    for (Real* plane : {own_.residual, own_.trend}) Shear::repeat_ends(plane, line);
    shear_.extend(own_.value, line);
  }

  /// In a trial, takes the samples of a diagonal as they are.
  void assume(const Shear::Diagonal& line) {
    const Real corner = own_.value[-shear_.origin()];
    for (std::ptrdiff_t i = line.start; i < line.start + line.count; i += kWidth) {
      const auto guess = splines_.empty() ? splat(corner) : load(splines_[0] + i);
      store(hn::IfThenElse(hn::IsNaN(load(wanted_ + i)), guess, load(wanted_ + i)), own_.value + i);
    }
    for (Real* plane : {own_.residual, own_.trend})
      std::fill_n(plane + line.start - 2, line.count + 4, first_residual());
    Shear::repeat_ends(own_.value, line);
    if (!splines_.empty()) Shear::repeat_ends(splines_[0], line);
  }

  Weights<Real> weights_of(const Predictor& predictor, Real unit) const {
    const bool classes = predictor.classes() > 1;
    Weights<Real> weights{{},
                          {},
                          {},
                          classes,
                          predictor.layered(),
                          classes || predictor.indicator_weights[kSlopes] != 0};
    for (const Tap tap : predictor.taps)
      weights.sources.push_back(
          {{}, (tap.spline ? splines_ : values_)[tap.back] + shear_.offset(tap.x, tap.y)});
    for (std::size_t c = 0; c < predictor.classes(); ++c) {
      const auto direct = predictor.tap_weights(c);
      for (std::size_t i = 0; i < direct.size(); ++i) {
        weights.sources[i].weight[c] = direct[i];
        if (direct[i] != 0) weights.used = std::max(weights.used, (i | 1) + 1);
      }
    }
    for (std::size_t k = 0; k < kIndicators; ++k) {
      const bool unused = k == kConstant && block_.steps.kind == Steps::Kind::floats;
      weights.indicator[k].fill(
          unused ? 0 : size_for(predictor.indicator_weights[k]) / (k == kSlopes ? unit : 1));
    }
    for (std::size_t k = 0; k < 3; ++k) weights.limit[k].fill(size_for(predictor.class_limits[k]));
    return weights;
  }

  /// Writes a diagonal's expected residuals, its trend, and if it is sloped its classes.
  template <bool kLayered, bool kSloped>
  HWY_NOINLINE void expect(const Weights<Real>& weights, const Shear::Diagonal& line,
                           Real* HWY_RESTRICT expected) {
    const CodedPlane<Real> own = own_, behind = histories_.back();
    const std::ptrdiff_t pitch = shear_.pitch(), start = line.start, count = line.count;
    const Real rate = weights.rate;
    std::int32_t* HWY_RESTRICT classes = classes_.data();
    for (std::ptrdiff_t i = 0; i < count; i += kWidth) {
      const std::ptrdiff_t at = start + i;
      // The planes are too large for the nearest caches, and too many for the hardware to follow.
      for (const Real* plane : {own.value, own.residual, own.trend})
        __builtin_prefetch(plane + at + kFetched * pitch, 1);
      const auto around =
          Surroundings<Tag>::template at<kLayered, kSloped>(own, behind, at, pitch, rate);
      const auto term = [&](Indicator indicator) HWY_ATTR {
        return load(weights.indicator[indicator].data()) * around.indicator[indicator];
      };
      auto sum = (term(kNearResiduals) + term(kFarResiduals)) + term(kTrend);
      if constexpr (kSloped) sum = sum + term(kSlopes);
      if constexpr (kLayered)
        sum = sum + ((term(kResidualBehind) + term(kResidualsAhead)) + term(kTrendBehind));
      store(sum + load(weights.indicator[kConstant].data()), expected + i);
      const auto trend = around.indicator[kTrend];
      store(trend, own.trend + at);
      if constexpr (kSloped && std::is_same_v<Real, float>) {
        const auto from = [&](int limit, Real first) HWY_ATTR {
          return hn::IfThenElseZero(trend >= load(weights.limit[limit].data()), splat(first));
        };
        const auto number =
            hn::IfThenElse(trend >= load(weights.limit[1].data()),
                           splat<Real>(2) + from(2, 3) + around.direction(), from(0, 1));
        store(hn::ConvertTo(Integers(), number), classes + i);
      }
    }
  }

  /// Predicts kCount vectors from sample `i` of a diagonal on. They share each tap's weights.
  template <bool kClasses, int kCount>
  HWY_INLINE void predict_vectors(const Weights<Real>& weights, std::ptrdiff_t start,
                                  std::ptrdiff_t i, Real* HWY_RESTRICT predictions) const {
    std::array<Vector<Real>, kCount> even, odd;
    std::array<hn::Vec<Integers>, kCount> classes;
    for (int v = 0; v < kCount; ++v) {
      even[v] = odd[v] = hn::Zero(Tag());
      if constexpr (kClasses) classes[v] = load(&classes_[i + v * kWidth]);
    }
    const auto term = [&](const auto& source, int v) HWY_ATTR {
      const auto values = load(source.plane + start + i + v * kWidth);
      if constexpr (kClasses) {
        return pick(source.weight, classes[v]) * values;
      } else {
        return splat(source.weight[0]) * values;
      }
    };
    for (auto *tap = weights.sources.data(), *end = tap + weights.used; tap < end; tap += 2) {
      for (int v = 0; v < kCount; ++v) {
        even[v] = even[v] + term(tap[0], v);
        odd[v] = odd[v] + term(tap[1], v);
      }
    }
    for (int v = 0; v < kCount; ++v) store(even[v] + odd[v], predictions + i + v * kWidth);
  }

  template <bool kClasses>
  HWY_NOINLINE void predict(const Weights<Real>& weights, const Shear::Diagonal& line,
                            Real* predictions) const {
    std::ptrdiff_t i = 0;
    for (; i + 3 * kWidth < line.count; i += 4 * kWidth)
      predict_vectors<kClasses, 4>(weights, line.start, i, predictions);
    if (i + 2 * kWidth < line.count) {
      predict_vectors<kClasses, 3>(weights, line.start, i, predictions);
    } else if (i + kWidth < line.count) {
      predict_vectors<kClasses, 2>(weights, line.start, i, predictions);
    } else if (i < line.count) {
      predict_vectors<kClasses, 1>(weights, line.start, i, predictions);
    }
  }

  /// A hole takes the mean of the values west and north of it, moved as the spline moves. Its
  /// residual is that of its surroundings.
  void bridge_holes(const Shear::Diagonal& line) {
    const std::ptrdiff_t w = shear_.offset(-1, 0), n = shear_.offset(0, -1);
    for (std::ptrdiff_t i = line.start; i < line.start + line.count; i += kWidth) {
      const auto hole = hn::IsNaN(load(wanted_ + i));
      const auto mean_of = [&](const Real* plane) HWY_ATTR {
        return splat<Real>(0.5) * (load(plane + i + w) + load(plane + i + n));
      };
      auto mean = mean_of(own_.value);
      if (!splines_.empty()) mean = mean + (load(splines_[0] + i) - mean_of(splines_[0]));
      store(hn::IfThenElse(hole, mean, load(own_.value + i)), own_.value + i);
      store(hn::IfThenElse(hole, load(own_.trend + i), load(own_.residual + i)), own_.residual + i);
    }
  }

  /// The next plane reads a few places past the last sample, which all take its values.
  void close_corner() {
    const std::ptrdiff_t last = shear_.diagonal(shear_.diagonals() - 1).start;
    for (std::ptrdiff_t beyond = 1; beyond <= kAhead && values_.size() > 1; ++beyond) {
      for (Real* plane : {own_.value, own_.residual, own_.trend})
        std::fill_n(plane + last + beyond * shear_.pitch() - 2, 5, plane[last]);
    }
  }

  const PredictedBlock<Real>& block_;
  Shear shear_;
  Buffer<Real> storage_;
  std::vector<Real*> values_;                // The plane being coded, then earlier ones.
  std::vector<CodedPlane<Real>> histories_;  // Likewise, without values.
  std::vector<Real*> splines_;
  Grid<Real> plane_, spline_;  // Those being coded, as they are in the block.
  CodedPlane<Real> own_;
  Real* wanted_ = nullptr;
  std::vector<std::int32_t> classes_;  // Of the diagonal being coded.
};

/// The planes that predict each other: the channels of a flat block, or one channel's slices.
template <class Real>
class Run final : WavefrontTrial {
 public:
  /// The channels of `run` are its planes.
  Run(BlockCoder& coder, const PredictedBlock<Real>& run, int reach, bool slices,
      Wavefront<Real>& wavefront)
      : coder_(coder), block_(run), planes_(run.channels), wavefront_(wavefront), reach_(reach) {
    // Slices after the second share a predictor. Every channel has its own.
    const std::size_t count = slices ? std::min<std::size_t>(planes_.size(), 3) : planes_.size();
    for (std::size_t i = 0; i < count; ++i) {
      predictors_.listed.emplace_back(reach, std::min<std::size_t>(i, 2), !run.splines.empty());
      if (i > 0 && slices) continue;
      starts_.push_back(run.splines.empty() ? code_start(coder.decisions, planes_[i])
                                            : *run.splines[i].data);
    }
  }

  /// With `exceptions`, a slice may have a predictor of its own in place of the shared one.
  void code(bool exceptions) {
    if (block_.chooser != nullptr) {
      batch_.emplace(nullptr, block_.steps, wavefront_.longest_batch());
      block_.chooser->train(block_, predictors_, *this);
    }
    for (Predictor& predictor : predictors_.listed) code(predictor);
    batch_.emplace(&coder_.symbols, block_.steps, wavefront_.longest_batch());
    Odds odds;
    for (std::size_t i = 0; i < planes_.size(); ++i) {
      if (exceptions && i >= 2 &&
          code_decision(coder_.decisions, predictors_.own.contains(i), -3, odds))
        code(predictors_.own.try_emplace(i, reach_, 2, !block_.splines.empty()).first->second);
      take_up(i, predictors_.of(i));
      run(0, diagonals(), [](std::ptrdiff_t, std::ptrdiff_t) {});
      wavefront_.deliver(planes_[i]);
      predictors_.own.erase(i);
    }
  }

 private:
  void code(Predictor& predictor) {
    predictor.code(coder_.decisions);
    require_intact(sizeof(Real) == 4 || predictor.classes() == 1, "wide values have classes");
  }

  std::ptrdiff_t diagonals() const override { return wavefront_.diagonals(); }

  void take_up(std::size_t i, const Predictor& predictor) override {
    wavefront_.advance(block_, i, i < starts_.size() ? std::optional(starts_[i]) : std::nullopt);
    weights_ = wavefront_.start(predictor, batch_->unit());
  }

  HWY_NOINLINE void run(std::ptrdiff_t begin, std::ptrdiff_t end,
                        Callback<std::ptrdiff_t, std::ptrdiff_t> visit) override {
    wavefront_.code(*batch_, weights_, begin, end, [&](const Shear::Diagonal& line) {
      line_ = line;
      visit(line.number, line.count);
    });
  }

  bool observe(std::ptrdiff_t i, TriedSample& sample) override {
    return wavefront_.observe(weights_, *batch_, line_, i, sample);
  }

  BlockCoder& coder_;
  const PredictedBlock<Real>& block_;
  std::span<const Grid<Real>> planes_;
  Wavefront<Real>& wavefront_;
  int reach_;
  RunPredictors predictors_;
  std::vector<Real> starts_;
  std::optional<BatchCoder<Real>> batch_;
  Weights<Real> weights_ = {};
  Shear::Diagonal line_ = {};
};

template <class Real>
std::vector<Grid<Real>> slices_of(const Grid<Real>& grid) {
  std::vector<Grid<Real>> slices;
  for (std::size_t z = 0; z < grid.extent[2]; ++z)
    slices.push_back(grid.part({{{0, grid.extent[0]}, {0, grid.extent[1]}, {z, z + 1}}}));
  return slices;
}

template <class Real>
void code_planes(BlockCoder& coder, const PredictedBlock<Real>& block) {
  const std::size_t depth = block.channels[0].extent[2];
  const auto code_reach = [&](int number) {
    return static_cast<int>(coder.decisions.code_raw(number, 2));
  };
  const int chosen = block.chooser != nullptr ? block.chooser->reach() : 0;
  // The number after the last reach says that slices may have their own predictors.
  const int first = code_reach(depth > 3 ? Predictor::kReaches : chosen);
  const bool exceptions = depth > 3 && first == Predictor::kReaches;
  const int reach = exceptions ? code_reach(chosen) : first;
  require_intact(reach < Predictor::kReaches, "a predictor reaches too far");
  Wavefront<Real> wavefront(block, depth > 1 ? depth : block.channels.size(), coder.decoding());
  if (depth == 1) return Run<Real>(coder, block, reach, false, wavefront).code(false);
  for (std::size_t c = 0; c < block.channels.size(); ++c) {
    const auto values = slices_of(block.channels[c]);
    const auto splines = slices_of(block.splines.empty() ? Grid<Real>() : block.splines[c]);
    PredictedBlock<Real> run = block;
    run.channels = values;
    run.splines = splines;
    Run<Real>(coder, run, reach, true, wavefront).code(exceptions);
  }
}

}  // namespace

auto wavefront_kernels() {
  return std::tuple(&code_planes<float>, &code_planes<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

template <class Real>
void code_wavefront(BlockCoder& coder, const PredictedBlock<Real>& block) {
  std::get<decltype(&code_wavefront<Real>)>(THB_KERNEL(wavefront_kernels)())(coder, block);
}

template void code_wavefront(BlockCoder&, const PredictedBlock<float>&);
template void code_wavefront(BlockCoder&, const PredictedBlock<double>&);

}  // namespace thb::codec
#endif
