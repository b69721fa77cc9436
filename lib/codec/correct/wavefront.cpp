// Prediction along the diagonals of sheared planes, with weights that the file stores. They vary
// with the surroundings: how large the misses have been there, and which way the values slope.
#include "base/simd.hpp"
#include "codec/correct/least_squares.hpp"
#include "codec/correct/shear.hpp"
#include "codec/encode/training.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codec/correct/wavefront.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "codec/correct/batch_coder-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace {

/// What is kept of a coded plane. Each points at sample (0, 0) of a sheared plane.
template <class Real>
struct Layer {
  Real* value = nullptr;
  Real* miss = nullptr;   ///< Its size.
  Real* trend = nullptr;  ///< A running mean of those sizes.
};

/// What the samples at one offset and the next few can know. D is a Highway tag.
template <class D>
struct Surroundings {
  using Real = hn::TFromD<D>;
  std::array<hn::Vec<D>, kClues> clue;
  hn::Vec<D> along_x, along_y;

  template <bool kLayered>
  HWY_INLINE static Surroundings at(const Layer<Real>& own, const Layer<Real>& behind,
                                    std::ptrdiff_t i, std::ptrdiff_t pitch) {
    const D d;
    const std::ptrdiff_t w = -pitch, n = -2 * pitch - 1;
    const auto value = [&](std::ptrdiff_t away)
                           HWY_ATTR { return hn::LoadU(d, own.value + i + away); };
    const auto miss = [&](std::ptrdiff_t away)
                          HWY_ATTR { return hn::LoadU(d, own.miss + i + away); };
    const auto trend = [&](std::ptrdiff_t away)
                           HWY_ATTR { return hn::LoadU(d, own.trend + i + away); };
    Surroundings s;
    s.along_x = (hn::Abs(value(w) - value(2 * w)) + hn::Abs(value(n) - value(n + w))) +
                hn::Abs(value(n - w) - value(n));
    s.along_y = (hn::Abs(value(w) - value(n + w)) + hn::Abs(value(n) - value(2 * n))) +
                hn::Abs(value(n - w) - value(2 * n - w));
    s.clue[kNearMisses] = miss(w) + miss(n);
    s.clue[kFarMisses] = (miss(n + w) + miss(n - w)) + (miss(2 * w) + miss(2 * n));
    s.clue[kTrend] = hn::Set(d, 0.375) * trend(w) + hn::Set(d, 0.3125) * (trend(n) + trend(n - w));
    s.clue[kSlopes] = s.along_x + s.along_y;
    s.clue[kMissBehind] = kLayered ? hn::LoadU(d, behind.miss + i) : hn::Zero(d);
    s.clue[kMissesAhead] =
        kLayered ? hn::LoadU(d, behind.miss + i - w) + hn::LoadU(d, behind.miss + i - n)
                 : hn::Zero(d);
    s.clue[kTrendBehind] = kLayered ? hn::LoadU(d, behind.trend + i - n - w) : hn::Zero(d);
    s.clue[kConstant] = hn::Set(d, 1);
    return s;
  }

  /// 1 where values change much more along x than along y, 2 the other way round, and else 0.
  HWY_INLINE hn::Vec<D> direction() const {
    const D d;
    const auto ratio = hn::Set(d, 1.5);
    return hn::IfThenElseZero(along_x > ratio * along_y, hn::Set(d, 1)) +
           hn::IfThenElseZero(along_y > ratio * along_x, hn::Set(d, 2));
  }
};

/// A predictor, ready for one plane.
template <class Real>
struct Weights {
  struct Source {
    std::array<Real, Predictor::kClasses> weight;
    const Real* plane;
  };

  std::vector<Source> sources;
  std::array<Real, kClues> clue;
  std::array<Real, 3> limit;
  bool classes;
  bool layered;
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
  }

  std::size_t longest_batch() const { return shear_.pitch(); }

  /// Takes up plane `i` of a run. Predictions start from `start`, or else from the plane before.
  void advance(const PredictedBlock<Real>& run, std::size_t i, std::optional<Real> start) {
    const Real corner = start ? *start : values_[0][0];
    const auto turn = [](auto& list) { std::rotate(list.begin(), list.end() - 1, list.end()); };
    turn(values_);
    turn(histories_);
    own_ = {values_[0], histories_[0].miss, histories_[0].trend};
    std::fill(own_.value - shear_.origin(), own_.value, corner);
    if (wanted_ != nullptr) shear_.shear(run.channels[i], wanted_);
    if (splines_.empty()) return;
    turn(splines_);
    shear_.shear(run.splines[i], splines_[0]);
    std::fill(splines_[0] - shear_.origin(), splines_[0], corner);
  }

  /// Codes the plane. A trainer sees about one sample in `spacing`.
  void code(BatchCoder<Real>& batch, const Predictor& predictor, Trainer* trainer = nullptr,
            std::size_t spacing = 1) {
    const Weights<Real> weights = weights_of(predictor, batch.unit());
    for (Real* plane : {own_.miss, own_.trend})
      std::fill(plane - shear_.origin(), plane, block_.steps.kind == Steps::Kind::floats ? 0 : 1);
    for (std::ptrdiff_t t = 0; t < shear_.diagonals(); ++t) {
      const Shear::Diagonal line = shear_.diagonal(t);
      predict(batch, weights, line);
      const bool holes = batch.code(line.count, wanted_ != nullptr ? wanted_ + line.start : nullptr,
                                    block_.holes, own_.value + line.start, own_.miss + line.start);
      if (holes) bridge_holes(line);
      for (; trainer != nullptr && skipped_ < line.count;
           skipped_ += 1 + dice_.below(2 * spacing - 1))
        observe(*trainer, weights, batch, line, skipped_);
      if (trainer != nullptr) skipped_ -= line.count;
      follow_trend(line);
      for (Real* plane : {own_.value, own_.miss, own_.trend}) shear_.extend(plane, line);
      if (!splines_.empty()) shear_.extend(splines_[0], line);
    }
    for (std::ptrdiff_t t = 0; t < 3 && values_.size() > 1; ++t) close_corner(t);
  }

  void deliver(const Grid<Real>& plane) const { shear_.unshear(own_.value, plane); }

 private:
  using Tag = Reals<Real>;
  static constexpr std::ptrdiff_t kWidth = kLanes<Real>;

  Weights<Real> weights_of(const Predictor& predictor, Real unit) const {
    Weights<Real> weights{{}, {}, {}, predictor.classes() > 1, predictor.layered()};
    for (const Tap tap : predictor.taps)
      weights.sources.push_back(
          {{}, (tap.spline ? splines_ : values_)[tap.back] + shear_.offset(tap.x, tap.y)});
    for (std::size_t c = 0; c < predictor.classes(); ++c) {
      const auto direct = predictor.tap_weights(c);
      for (std::size_t i = 0; i < direct.size(); ++i) weights.sources[i].weight[c] = direct[i];
    }
    std::ranges::transform(predictor.clue_weights, weights.clue.begin(), size_for);
    std::ranges::transform(predictor.class_limits, weights.limit.begin(), size_for);
    weights.clue[kSlopes] /= unit;
    if (block_.steps.kind == Steps::Kind::floats) weights.clue[kConstant] = 0;
    return weights;
  }

  void predict(BatchCoder<Real>& batch, const Weights<Real>& weights, const Shear::Diagonal& line) {
    if constexpr (std::is_same_v<Real, float>) {
      if (weights.classes) {
        return weights.layered ? predict<true, true>(batch, weights, line)
                               : predict<false, true>(batch, weights, line);
      }
    }
    weights.layered ? predict<true, false>(batch, weights, line)
                    : predict<false, false>(batch, weights, line);
  }

  /// Writes the expected misses at one vector, and their trend so far. Returns their classes.
  template <bool kLayered, bool kClasses>
  HWY_INLINE Vector<Real> expect(const Weights<Real>& weights, const Layer<Real>& own,
                                 const Layer<Real>& behind, std::ptrdiff_t at, std::ptrdiff_t pitch,
                                 Real* expected) const {
    const auto around = Surroundings<Tag>::template at<kLayered>(own, behind, at, pitch);
    const auto term = [&](Clue clue)
                          HWY_ATTR { return splat(weights.clue[clue]) * around.clue[clue]; };
    auto sum = (term(kNearMisses) + term(kFarMisses)) + (term(kTrend) + term(kSlopes));
    if constexpr (kLayered)
      sum = sum + ((term(kMissBehind) + term(kMissesAhead)) + term(kTrendBehind));
    store(sum + splat(weights.clue[kConstant]), expected);
    const auto trend = around.clue[kTrend];
    store(trend, own.trend + at);
    if constexpr (!kClasses) return trend;
    const auto from = [&](int limit, Real first) HWY_ATTR {
      return hn::IfThenElseZero(trend >= splat(weights.limit[limit]), splat(first));
    };
    return hn::IfThenElse(trend >= splat(weights.limit[1]),
                          splat<Real>(2) + from(2, 3) + around.direction(), from(0, 1));
  }

  template <bool kLayered, bool kClasses>
  HWY_NOINLINE void predict(BatchCoder<Real>& batch, const Weights<Real>& weights,
                            const Shear::Diagonal& line) {
    const Layer<Real> own = own_, behind = histories_.back();
    const std::ptrdiff_t pitch = shear_.pitch();
    Real* HWY_RESTRICT predictions = batch.predictions();
    Real* HWY_RESTRICT expected = batch.expected();
    for (std::ptrdiff_t i = 0; i < line.count; i += 2 * kWidth) {
      const std::ptrdiff_t at = line.start + i;
      const std::array classes = {
          expect<kLayered, kClasses>(weights, own, behind, at, pitch, expected + i),
          expect<kLayered, kClasses>(weights, own, behind, at + kWidth, pitch,
                                     expected + i + kWidth)};
      const auto term = [&](const auto& source, int half) HWY_ATTR {
        const auto values = load(source.plane + at + half * kWidth);
        if constexpr (kClasses) {
          return pick(source.weight, hn::ConvertTo(Integers(), classes[half])) * values;
        } else {
          return splat(source.weight[0]) * values;
        }
      };
      auto even0 = hn::Zero(Tag()), even1 = even0, odd0 = even0, odd1 = even0;
      for (auto *tap = weights.sources.data(), *end = tap + weights.sources.size(); tap < end;
           tap += 2) {
        even0 = even0 + term(tap[0], 0);
        even1 = even1 + term(tap[0], 1);
        odd0 = odd0 + term(tap[1], 0);
        odd1 = odd1 + term(tap[1], 1);
      }
      store(even0 + odd0, predictions + i);
      store(even1 + odd1, predictions + i + kWidth);
    }
  }

  /// A hole takes the mean of the values west and north of it, moved as the spline moves. It misses
  /// as its surroundings do.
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
      store(hn::IfThenElse(hole, load(own_.trend + i), load(own_.miss + i)), own_.miss + i);
    }
  }

  void follow_trend(const Shear::Diagonal& line) {
    // The last term keeps the mean of a long calm from becoming a slow denormal.
    const auto kept = splat<Real>(0.8125), taken = splat<Real>(0.1875);
    const auto least = splat<Real>(sizeof(Real) == 4 ? 0x1p-30 : 0x1p-900);
    Real* HWY_RESTRICT trend = own_.trend + line.start;
    const Real* HWY_RESTRICT miss = own_.miss + line.start;
    for (std::ptrdiff_t i = 0, count = line.count; i < count; i += kWidth)
      store(kept * load(trend + i) + (taken * load(miss + i) + least), trend + i);
  }

  /// The next plane reads a few places past the last sample, which all take its values.
  void close_corner(std::ptrdiff_t beyond) {
    const std::ptrdiff_t last = shear_.diagonal(shear_.diagonals() - 1).start;
    for (Real* plane : {own_.value, own_.miss, own_.trend})
      std::fill_n(plane + last + (beyond + 1) * shear_.pitch() - 2, 5, plane[last]);
  }

  void observe(Trainer& trainer, const Weights<Real>& weights, BatchCoder<Real>& batch,
               const Shear::Diagonal& line, std::ptrdiff_t i) const {
    const std::ptrdiff_t at = line.start + i;
    if (std::isnan(wanted_[at])) return;
    using One = Surroundings<hn::CappedTag<Real, 1>>;
    const auto around = weights.layered
                            ? One::template at<true>(own_, histories_.back(), at, shear_.pitch())
                            : One::template at<false>(own_, own_, at, shear_.pitch());
    const bool floats = block_.steps.kind == Steps::Kind::floats;
    const double expected = batch.expected()[i] + (floats ? 0x1p-100 : 0.3);
    Observation seen{.miss = static_cast<float>(std::min(own_.miss[at] / expected, 0x1p20)),
                     .trend = static_cast<float>(own_.trend[at]),
                     .direction = static_cast<int>(hn::GetLane(around.direction()))};
    for (std::size_t k = 0; k < kClues; ++k) seen.clues[k] = hn::GetLane(around.clue[k]) / expected;
    seen.clues[kSlopes] /= batch.unit();
    if (floats) seen.clues[kConstant] = 0;
    std::array<double, kMaxWidth> taps;
    for (std::size_t k = 0; k < weights.sources.size(); ++k) taps[k] = weights.sources[k].plane[at];
    // Large misses count for less, as they cost only their logarithm in bits.
    const double missed = std::abs(wanted_[at] - batch.predictions()[i]) / batch.unit();
    trainer.add(seen, {taps.data(), weights.sources.size()}, wanted_[at],
                batch.unit() * std::sqrt(expected * (0.7 * expected + 0.3 * missed)));
  }

  const PredictedBlock<Real>& block_;
  Shear shear_;
  Buffer<Real> storage_;
  std::vector<Real*> values_;           // The plane being coded, then earlier ones.
  std::vector<Layer<Real>> histories_;  // Likewise, without values.
  std::vector<Real*> splines_;
  Layer<Real> own_;
  Real* wanted_ = nullptr;
  Dice dice_;
  std::ptrdiff_t skipped_ = 0;  // Samples before the next that a trainer sees.
};

/// The planes that predict each other: the channels of a flat block, or one channel's slices.
template <class Real>
class Run {
 public:
  /// The channels of `run` are its planes.
  Run(BlockCoder& coder, const PredictedBlock<Real>& run, int reach, bool slices)
      : coder_(coder), block_(run), planes_(run.channels) {
    // Slices after the second share a predictor. Every channel has its own.
    const std::size_t count = slices ? std::min<std::size_t>(planes_.size(), 3) : planes_.size();
    for (std::size_t i = 0; i < count; ++i) {
      predictors_.emplace_back(reach, std::min<std::size_t>(i, 2), !run.splines.empty());
      if (i > 0 && slices) continue;
      starts_.push_back(run.splines.empty() ? code_start(coder.decisions, planes_[i])
                                            : *run.splines[i].data);
    }
  }

  void code(Wavefront<Real>& wavefront) {
    if (!coder_.decoding()) {
      for (std::size_t i = 0; i < predictors_.size(); ++i)
        guess_weights<Real>(predictors_[i], block_, served_by(i));
      if (block_.settings.classes) rehearse(wavefront);
    }
    for (Predictor& predictor : predictors_) {
      predictor.code(coder_.decisions);
      require_intact(sizeof(Real) == 4 || predictor.classes() == 1, "wide values have classes");
    }
    BatchCoder<Real> batch(&coder_.symbols, block_.steps, wavefront.longest_batch());
    for (std::size_t i = 0; i < planes_.size(); ++i) {
      advance(wavefront, i);
      wavefront.code(batch, predictors_[std::min(i, predictors_.size() - 1)]);
      wavefront.deliver(planes_[i]);
    }
  }

 private:
  Range served_by(std::size_t predictor) const {
    return {predictor, predictor + 1 < predictors_.size() ? predictor + 1 : planes_.size()};
  }

  void advance(Wavefront<Real>& wavefront, std::size_t i) const {
    wavefront.advance(block_, i, i < starts_.size() ? std::optional(starts_[i]) : std::nullopt);
  }

  /// Runs through the planes with the guessed weights, to learn from the real errors and misses.
  void rehearse(Wavefront<Real>& wavefront) {
    constexpr std::size_t kLeastSpacing = 16;
    constexpr std::size_t kMostObservations = 8192;
    BatchCoder<Real> batch(nullptr, block_.steps, wavefront.longest_batch());
    for (std::size_t p = 0; p < predictors_.size(); ++p) {
      const Range served = served_by(p);
      const std::size_t samples = length(served) * volume(planes_[0].extent);
      const std::size_t spacing = std::max(kLeastSpacing, samples / kMostObservations);
      Trainer trainer(predictors_[p], samples / spacing * 9 / 8);
      for (std::size_t i = served.begin; i < served.end; ++i) {
        advance(wavefront, i);
        wavefront.code(batch, predictors_[p], &trainer, spacing);
      }
      predictors_[p] = trainer.trained(samples, sizeof(Real) == 4 ? Predictor::kClasses : 1);
    }
  }

  BlockCoder& coder_;
  const PredictedBlock<Real>& block_;
  std::span<const Grid<Real>> planes_;
  std::vector<Predictor> predictors_;
  std::vector<Real> starts_;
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
  const auto reach = static_cast<int>(coder.decisions.code_raw(block.settings.reach, 2));
  require_intact(reach < Predictor::kReaches, "a predictor reaches too far");
  const std::size_t depth = block.channels[0].extent[2];
  Wavefront<Real> wavefront(block, depth > 1 ? depth : block.channels.size(), coder.decoding());
  if (depth == 1) return Run<Real>(coder, block, reach, false).code(wavefront);
  for (std::size_t c = 0; c < block.channels.size(); ++c) {
    const auto values = slices_of(block.channels[c]);
    const auto splines = slices_of(block.splines.empty() ? Grid<Real>() : block.splines[c]);
    Run<Real>(coder, {values, splines, block.steps, block.holes, block.settings}, reach, true)
        .code(wavefront);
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

HWY_EXPORT(wavefront_kernels);

template <class Real>
void code_wavefront(BlockCoder& coder, const PredictedBlock<Real>& block) {
  std::get<decltype(&code_wavefront<Real>)>(HWY_DYNAMIC_DISPATCH(wavefront_kernels)())(coder,
                                                                                       block);
}

template void code_wavefront(BlockCoder&, const PredictedBlock<float>&);
template void code_wavefront(BlockCoder&, const PredictedBlock<double>&);

}  // namespace thb::codec
#endif
