// Prediction along the diagonals of sheared planes, with weights that the file stores. They vary
// with the surroundings: how large the misses have been there, and which way the values slope.
#include "base/simd.hpp"
#include "encode/training.hpp"
#include "format/correct/least_squares.hpp"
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
  std::array<Lanes, kClues> clue;
  std::array<Lanes, 3> limit;
  bool classes;
  bool layered;
  bool sloped;
  Real rate = 0.1875;  ///< Of the trend.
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
    own_ = {values_[0], histories_[0].miss, histories_[0].trend};
    std::fill(own_.value - shear_.origin(), own_.value, corner);
    plane_ = run.channels[i];
    if (splines_.empty()) return;
    turn(splines_);
    spline_ = run.splines[i];
    std::fill(splines_[0] - shear_.origin(), splines_[0], corner);
  }

  void code(BatchCoder<Real>& batch, const Predictor& predictor) {
    const Weights<Real> weights = start(predictor, batch.unit());
    fetch(0, shear_.diagonals());
    for (std::ptrdiff_t t = 0; t < shear_.diagonals(); ++t) {
      const Shear::Diagonal line = shear_.diagonal(t);
      code_diagonal(batch, weights, line);
      finish_diagonal(line);
    }
    close_corner();
  }

  /// Codes some bands of diagonals, and shows the trainer some of their samples.
  void rehearse(BatchCoder<Real>& batch, const Predictor& predictor, const Rehearsal& pace,
                Trainer& trainer) {
    Weights<Real> weights = start(predictor, batch.unit());
    const Real usual_rate = weights.rate;
    const std::ptrdiff_t all = shear_.diagonals();
    const std::ptrdiff_t bands = pace.bands(all);
    own_.value[0] = own_.value[-1];  // The next plane starts from it.
    for (std::ptrdiff_t band = 0; band < std::max<std::ptrdiff_t>(bands, 1); ++band) {
      const std::ptrdiff_t begin =
          bands == 0 ? 0 : (2 * band + 1) * all / (2 * bands) - Rehearsal::kBand / 2;
      const std::ptrdiff_t end = bands == 0 ? all : begin + Rehearsal::kBand;
      fetch(begin - Shear::kMargin, end + kAhead);
      for (std::ptrdiff_t t = std::max<std::ptrdiff_t>(begin - Shear::kMargin, 0); t < begin; ++t)
        assume(shear_.diagonal(t));
      for (std::ptrdiff_t t = begin; t < end; ++t) {
        const Shear::Diagonal line = shear_.diagonal(t);
        // A band's trend starts from its own first misses.
        const auto age = static_cast<Real>(std::max<std::ptrdiff_t>(t - begin - 1, 1));
        if (bands > 0) weights.rate = std::max(usual_rate, 1 / age);
        code_diagonal(batch, weights, line);
        if (bands == 0 ||
            (t >= begin + Rehearsal::kWarmUp && t + (weights.layered ? 2 : 0) < end)) {
          for (; skipped_ < line.count; skipped_ += 1 + dice_.below(2 * pace.spacing - 1))
            observe(trainer, weights, batch, line, skipped_);
          skipped_ -= line.count;
        }
        finish_diagonal(line);
      }
      for (std::ptrdiff_t t = end; t < std::min(end + kAhead, all) && values_.size() > 1; ++t)
        assume(shear_.diagonal(t));
    }
    if (bands == 0) close_corner();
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

  Weights<Real> start(const Predictor& predictor, Real unit) const {
    for (Real* plane : {own_.miss, own_.trend})
      std::fill(plane - shear_.origin(), plane, first_miss());
    return weights_of(predictor, unit);
  }

  Real first_miss() const { return block_.steps.kind == Steps::Kind::floats ? 0 : 1; }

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
    const bool holes = batch.code(line.count, wanted_ != nullptr ? wanted_ + line.start : nullptr,
                                  block_.holes, own_.value + line.start, own_.miss + line.start);
    if (holes) bridge_holes(line);
  }

  HWY_INLINE void finish_diagonal(const Shear::Diagonal& line) {
    for (Real* plane : {own_.miss, own_.trend}) Shear::repeat_ends(plane, line);
    shear_.extend(own_.value, line);
  }

  /// In a rehearsal, takes the samples of a diagonal as they are. They have no holes.
  void assume(const Shear::Diagonal& line) {
    std::copy_n(wanted_ + line.start, line.count, own_.value + line.start);
    for (Real* plane : {own_.miss, own_.trend})
      std::fill_n(plane + line.start - 2, line.count + 4, first_miss());
    Shear::repeat_ends(own_.value, line);
    if (!splines_.empty()) Shear::repeat_ends(splines_[0], line);
  }

  Weights<Real> weights_of(const Predictor& predictor, Real unit) const {
    const bool classes = predictor.classes() > 1;
    Weights<Real> weights{
        {}, {}, {}, classes, predictor.layered(), classes || predictor.clue_weights[kSlopes] != 0};
    for (const Tap tap : predictor.taps)
      weights.sources.push_back(
          {{}, (tap.spline ? splines_ : values_)[tap.back] + shear_.offset(tap.x, tap.y)});
    for (std::size_t c = 0; c < predictor.classes(); ++c) {
      const auto direct = predictor.tap_weights(c);
      for (std::size_t i = 0; i < direct.size(); ++i) weights.sources[i].weight[c] = direct[i];
    }
    for (std::size_t k = 0; k < kClues; ++k) {
      const bool unused = k == kConstant && block_.steps.kind == Steps::Kind::floats;
      weights.clue[k].fill(
          unused ? 0 : size_for(predictor.clue_weights[k]) / (k == kSlopes ? unit : 1));
    }
    for (std::size_t k = 0; k < 3; ++k) weights.limit[k].fill(size_for(predictor.class_limits[k]));
    return weights;
  }

  /// Writes a diagonal's expected misses, its trend, and if it is sloped its classes.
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
      for (const Real* plane : {own.value, own.miss, own.trend})
        __builtin_prefetch(plane + at + kFetched * pitch, 1);
      const auto around =
          Surroundings<Tag>::template at<kLayered, kSloped>(own, behind, at, pitch, rate);
      const auto term = [&](Clue clue) HWY_ATTR {
        return load(weights.clue[clue].data()) * around.clue[clue];
      };
      auto sum = (term(kNearMisses) + term(kFarMisses)) + term(kTrend);
      if constexpr (kSloped) sum = sum + term(kSlopes);
      if constexpr (kLayered)
        sum = sum + ((term(kMissBehind) + term(kMissesAhead)) + term(kTrendBehind));
      store(sum + load(weights.clue[kConstant].data()), expected + i);
      const auto trend = around.clue[kTrend];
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
    for (auto *tap = weights.sources.data(), *end = tap + weights.sources.size(); tap < end;
         tap += 2) {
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

  /// The next plane reads a few places past the last sample, which all take its values.
  void close_corner() {
    const std::ptrdiff_t last = shear_.diagonal(shear_.diagonals() - 1).start;
    for (std::ptrdiff_t beyond = 1; beyond <= kAhead && values_.size() > 1; ++beyond) {
      for (Real* plane : {own_.value, own_.miss, own_.trend})
        std::fill_n(plane + last + beyond * shear_.pitch() - 2, 5, plane[last]);
    }
  }

  void observe(Trainer& trainer, const Weights<Real>& weights, BatchCoder<Real>& batch,
               const Shear::Diagonal& line, std::ptrdiff_t i) const {
    const std::ptrdiff_t at = line.start + i;
    if (std::isnan(wanted_[at])) return;
    using One = Surroundings<hn::CappedTag<Real, 1>>;
    const auto around = weights.layered ? One::template at<true, true>(own_, histories_.back(), at,
                                                                       shear_.pitch(), weights.rate)
                                        : One::template at<false, true>(
                                              own_, own_, at, shear_.pitch(), weights.rate);
    const bool floats = block_.steps.kind == Steps::Kind::floats;
    const double expected = batch.expected()[i] + (floats ? 0x1p-100 : 0.3);
    Observation seen{.miss = static_cast<float>(std::min(own_.miss[at] / expected, 0x1p20)),
                     .trend = static_cast<float>(own_.trend[at]),
                     .direction = static_cast<int>(hn::GetLane(around.direction()))};
    const double inverse = 1 / expected;
    for (std::size_t k = 0; k < kClues; ++k) seen.clues[k] = hn::GetLane(around.clue[k]) * inverse;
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
  std::vector<Real*> values_;                // The plane being coded, then earlier ones.
  std::vector<CodedPlane<Real>> histories_;  // Likewise, without values.
  std::vector<Real*> splines_;
  Grid<Real> plane_, spline_;  // Those being coded, as they are in the block.
  CodedPlane<Real> own_;
  Real* wanted_ = nullptr;
  std::vector<std::int32_t> classes_;  // Of the diagonal being coded.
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
      if (block_.settings.classes && !rehearse(wavefront, block_.holes)) rehearse(wavefront, true);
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

  /// Runs through parts of the planes with the guessed weights, to learn from the real errors and
  /// misses.
  /// Returns false, and changes nothing, if it must see them `whole`.
  bool rehearse(Wavefront<Real>& wavefront, bool whole) {
    BatchCoder<Real> batch(nullptr, block_.steps, wavefront.longest_batch());
    const std::size_t area = volume(planes_[0].extent);
    const auto pace = Rehearsal::of(area * length(served_by(predictors_.size() - 1)), whole);
    std::vector<Trainer> trainers;
    for (std::size_t p = 0; p < predictors_.size(); ++p) {
      Trainer& trainer = trainers.emplace_back(predictors_[p]);
      for (std::size_t i = served_by(p).begin; i < served_by(p).end; ++i) {
        advance(wavefront, i);
        wavefront.rehearse(batch, predictors_[p], pace, trainer);
      }
    }
    if (pace.share < 1 && trainers.back().calm()) return false;
    for (std::size_t p = 0; p < predictors_.size(); ++p) {
      predictors_[p] = trainers[p].trained(area * length(served_by(p)),
                                           sizeof(Real) == 4 ? Predictor::kClasses : 1);
    }
    return true;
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

template <class Real>
void code_wavefront(BlockCoder& coder, const PredictedBlock<Real>& block) {
  std::get<decltype(&code_wavefront<Real>)>(THB_KERNEL(wavefront_kernels)())(coder, block);
}

template void code_wavefront(BlockCoder&, const PredictedBlock<float>&);
template void code_wavefront(BlockCoder&, const PredictedBlock<double>&);

}  // namespace thb::codec
#endif
