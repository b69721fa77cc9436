// Prediction of a signal. It is cut into segments that advance side by side in SIMD lanes. Each has
// a lattice filter whose reflection coefficients follow Burg's estimate over the recent past
// (Makhoul, 1978), so the file stores no weights.
#include "base/simd.hpp"
#include "format/correct/chooser.hpp"
#include "spline/line_sweep.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/correct/segments.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "format/correct/batch_coder-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {
namespace {

constexpr std::size_t kSegments = 32;
constexpr std::size_t kFirstTimes = 128;  // After these, filters adapt at every other sample.

template <class Real>
using Lanes = std::array<Real, kSegments>;

/// The state of every segment.
template <class Real>
class Filters {
 public:
  Filters(std::size_t stages, bool floats, Real unit)
      : stages_(stages), per_unit_(1 / unit), floor_(floats ? 0x1p-200 : 0.25) {
    for (Lanes<Real>* size : {&quick_, &steady_, &slow_}) size->fill(floats ? 0 : 4);
  }

  /// For the lanes from `i` on: the next value, and the size of residual to expect. `hints` is
  /// null, or the residual of the channel before at the same time.
  HWY_INLINE void predict(std::size_t i, const Real* hints, const Real* base, Real* predictions,
                          Real* expected) const {
    auto next = load(&next_[i]);
    if (hints != nullptr)
      next = next + load(&shared_[i]) / (load(&hint_energy_[i]) + splat<Real>(1)) * load(hints + i);
    store(next + load(base + i), predictions + i);
    store(splat<Real>(0.375) * load(&quick_[i]) + splat<Real>(0.5) * load(&steady_[i]) +
              splat<Real>(0.125) * load(&slow_[i]),
          expected + i);
  }

  /// Takes in the decoded `value`, whose residual had the given size. The reflections change only
  /// if they are to `adapt`. Returns the filter's own residual.
  HWY_INLINE Vector<Real> learn(std::size_t i, Vector<Real> value, Vector<Real> size,
                                const Real* hints, bool adapt) {
    const auto follow = [&](Lanes<Real>& mean, Real rate) HWY_ATTR {
      const auto old = load(&mean[i]);
      store(old + splat(rate) * ((size + splat(kTiny)) - old), &mean[i]);
    };
    follow(quick_, 0.25);
    follow(steady_, 0.0625);
    follow(slow_, 0x1p-7);
    const auto own_residual = value - load(&next_[i]);
    if (!adapt) {
      advance(i, value);
      return own_residual;
    }
    // Loud passages count no more than quiet ones.
    const auto scale = splat(per_unit_) /
                       (splat<Real>(0.5) * (load(&quick_[i]) + load(&steady_[i])) + splat(floor_));
    const auto weight = scale * scale;
    const auto decay = splat(kDecay);
    if (hints != nullptr) {
      const auto hint = load(hints + i);
      store(decay * load(&shared_[i]) + (weight * own_residual * hint + splat(kTiny)), &shared_[i]);
      store(decay * load(&hint_energy_[i]) + (weight * hint * hint + splat(kTiny)),
            &hint_energy_[i]);
    }

    auto forward = value, backward = value;
    auto next = hn::Zero(Reals<Real>());
    for (Stage& stage : stages_) {
      const auto earlier = load(&stage.backward[i]);
      const auto reflection = load(&stage.reflection[i]);
      const auto weighted = weight * forward;
      const auto product = decay * load(&stage.product[i]) + (weighted * earlier + splat(kTiny));
      const auto energy = decay * load(&stage.energy[i]) +
                          (weighted * forward + (weight * earlier * earlier + splat(kDoubt)));
      const auto renewed = (product + product) / energy;
      store(product, &stage.product[i]);
      store(energy, &stage.energy[i]);
      store(renewed, &stage.reflection[i]);
      store(backward, &stage.backward[i]);
      next = next + renewed * backward;
      backward = earlier - reflection * forward;
      forward = forward - reflection * earlier;
    }
    store(next, &next_[i]);
    return own_residual;
  }

 private:
  static constexpr Real kDecay = 1 - 0x1p-6;
  static constexpr Real kTiny = sizeof(Real) == 4 ? 0x1p-40 : 0x1p-400;  // Keeps denormals away.
  static constexpr Real kDoubt = 0x1p-5;  // Draws the reflections to 0 where there is no signal.

  struct Stage {
    Lanes<Real> backward = {};  // The stage's backward residual, one sample ago.
    Lanes<Real> reflection = {};
    Lanes<Real> product = {};
    Lanes<Real> energy = {};
    Stage() { energy.fill(2); }
  };

  HWY_INLINE void advance(std::size_t i, Vector<Real> value) {
    auto forward = value, backward = value;
    auto next = hn::Zero(Reals<Real>());
    for (Stage& stage : stages_) {
      const auto earlier = load(&stage.backward[i]);
      const auto reflection = load(&stage.reflection[i]);
      store(backward, &stage.backward[i]);
      next = next + reflection * backward;
      backward = earlier - reflection * forward;
      forward = forward - reflection * earlier;
    }
    store(next, &next_[i]);
  }

  std::vector<Stage> stages_;
  Real per_unit_, floor_;
  Lanes<Real> next_ = {};
  Lanes<Real> quick_, steady_, slow_;  // Running means of the size of the residuals.
  Lanes<Real> shared_ = {}, hint_energy_ = {};
};

/// The channels of a block, one after the other. Samples lie by time, then by segment.
template <class Real>
class Segments {
 public:
  explicit Segments(const PredictedBlock<Real>& block)
      : block_(block),
        samples_(volume(block.channels[0].extent)),
        count_(std::clamp<std::size_t>(samples_ / block.shortest_segment, 1, kSegments)),
        length_(ceil_div(samples_, count_)),
        wanted_({kSegments * (length_ + 1), 1, 1}, 0),
        values_({kSegments * (length_ + 1), 1, 1}, 0),
        base_({block.splines.empty() ? kSegments : kSegments * length_, 1, 1}, 0),
        hints_(block.channels.size() > 1 ? Buffer<Real>({kSegments * length_, 1, 1}, 0)
                                         : Buffer<Real>()) {}

  /// `spline` may have no data. `links` has an encoder's.
  void code(BlockCoder& coder, const Grid<Real>& channel, const Grid<Real>& spline,
            std::vector<std::int64_t> links) {
    if (spline.data != nullptr) {
      turn<true>(spline.data, base_.data);
    } else {
      std::fill_n(base_.data, kSegments, code_start(coder.decisions, channel));
    }
    links.resize(earlier_.size());
    links_.clear();
    for (std::size_t k = 0; k < links.size(); ++k) {
      const auto weight = static_cast<Real>(
          kLinkUnit * static_cast<double>(link_model_.code_signed(coder.decisions, links[k])));
      if (weight != 0) links_.emplace_back(weight, earlier_.rbegin()[k].data);
    }
    const bool reads = !coder.decoding() || block_.holes;
    if (reads) turn<true>(channel.data, wanted_.data);
    const std::size_t stages =
        coder.decoding()
            ? 0
            : block_.chooser->stages(
                  block_.steps, [&](SegmentTrial trial, auto visit) { try_out(trial, visit); });
    const std::size_t groups = 1 + coder.decisions.code_raw(stages / kStagesAtOnce - 1, 3);
    BatchCoder<Real> batch(&coder.symbols, block_.steps, kSegments);
    run(batch, {groups * kStagesAtOnce, count_, length_, reads}, [](std::size_t, const Real*) {});
    turn<false>(channel.data, values_.data);
    if (block_.linked) remember();
  }

 private:
  template <bool kIn>
  void turn(Real* line, Real* lanes) const {
    const std::size_t last = samples_ - (count_ - 1) * length_;
    const auto stride = static_cast<std::ptrdiff_t>(length_);
    const auto move = [&](std::size_t first, std::size_t segments, std::size_t times) {
      kIn ? spline::Lines<Real>::transpose(line + first, stride, segments, times,
                                           lanes + first * kSegments, kSegments)
          : spline::Lines<Real>::transpose(lanes + first * kSegments, kSegments, times, segments,
                                           line + first, stride);
    };
    move(0, count_, last);
    if (last < length_) move(last, count_ - 1, length_ - last);
  }

  /// What one run of the filters covers.
  struct Pass {
    std::size_t stages, segments, times;
    bool reads = true;
    bool trial = false;
  };

  void try_out(SegmentTrial trial, typename PredictionChooser<Real>::ResidualVisitor visit) {
    BatchCoder<Real> batch(nullptr, block_.steps, kSegments);
    const Pass pass{trial.stages, std::min(count_, trial.segments), std::min(length_, trial.times),
                    true, true};
    run(batch, pass, [&](std::size_t time, const Real* sizes) {
      visit(time, {sizes, pass.segments});
    });
  }

  std::size_t base_step() const { return block_.splines.empty() ? 0 : kSegments; }

  /// Keeps how far the channel lies from its base, for the channels that link to it.
  void remember() {
    if (earlier_.size() == kMostLinks) earlier_.erase(earlier_.begin());
    Real* kept = earlier_.emplace_back(Extent{kSegments * length_, 1, 1}).data;
    for (std::size_t t = 0; t < length_; ++t) {
      for (std::size_t i = 0; i < kSegments; ++i)
        kept[t * kSegments + i] = values_.data[t * kSegments + i] - base_.data[t * base_step() + i];
    }
  }

  template <class Visitor>
  void run(BatchCoder<Real>& batch, const Pass pass, Visitor&& visit) {
    Filters<Real> filters(pass.stages, block_.steps.kind == Steps::Kind::floats, batch.unit());
    const std::size_t last = samples_ - (count_ - 1) * length_;
    Lanes<Real> linked;
    std::array<Real, 2 * kSegments> sizes = {};
    for (std::size_t t = 0; t < pass.times; ++t) {
      const std::size_t count = std::min(pass.segments, t < last ? count_ : count_ - 1);
      const Real* wanted = wanted_.data + t * kSegments;
      Real* values = values_.data + t * kSegments;
      const Real* own_base = base_.data + t * base_step();
      const Real* base = own_base;
      for (const auto& [weight, earlier] : links_) {
        for (std::size_t i = 0; i < kSegments; i += kLanes<Real>)
          store(load(base + i) + splat(weight) * load(earlier + t * kSegments + i), &linked[i]);
        base = linked.data();
      }
      Real* hints = hints_.data != nullptr ? hints_.data + t * kSegments : nullptr;
      for (std::size_t i = 0; i < count; i += kLanes<Real>)
        filters.predict(i, hints, base, batch.predictions(), batch.expected());
      if (block_.stamped) batch.yield_to(own_base, count);
      const bool holes =
          batch.code(count, pass.reads ? wanted : nullptr, block_.holes, values, sizes.data());
      for (std::size_t i = 0; i < count && holes; ++i) {
        if (!std::isnan(wanted[i])) continue;
        values[i] = base_step() == 0 && t > 0 ? (values - kSegments)[i] : base[i];
        sizes[i] = batch.expected()[i];
      }
      visit(t, sizes.data());
      for (std::size_t i = 0; i < count; i += kLanes<Real>) {
        const auto residual = filters.learn(i, load(values + i) - load(base + i), load(&sizes[i]),
                                            hints, t < kFirstTimes || t % 2 == 0);
        if (hints != nullptr && !pass.trial) store(residual, hints + i);
      }
    }
  }

  const PredictedBlock<Real>& block_;
  std::size_t samples_, count_, length_;
  Buffer<Real> wanted_, values_;
  Buffer<Real> base_;  // What the filters see the samples from: the spline, or their mean.
  Buffer<Real> hints_;
  std::vector<Buffer<Real>> earlier_;
  std::vector<std::pair<Real, const Real*>> links_;
  NumberModel link_model_;
};

template <class Real>
void code_channels(BlockCoder& coder, const PredictedBlock<Real>& block) {
  Segments<Real> segments(block);
  for (std::size_t c = 0; c < block.channels.size(); ++c) {
    const Grid<Real>& channel = block.channels[c];
    const Grid<Real> spline = block.splines.empty() ? Grid<Real>() : block.splines[c];
    if (channel.extent[0] == volume(channel.extent)) {
      const bool links = block.linked && block.chooser != nullptr;
      segments.code(coder, channel, spline,
                    links ? block.chooser->links(block, c) : std::vector<std::int64_t>());
      continue;
    }
    // A thin block at the end of a field: its rows follow each other.
    const Extent extent = channel.extent;
    const Buffer<Real> lines({volume(extent), 2, 1});
    const auto packed = [&](std::size_t i) {
      return Grid<Real>{lines.row(i, 0), extent, {1, extent[0], extent[0] * extent[1]}};
    };
    if (!coder.decoding() || block.holes) copy(channel, packed(0));
    copy(spline, packed(1));
    segments.code(coder, packed(0), spline.data != nullptr ? packed(1) : spline, {});
    copy(packed(0), channel);
  }
}

}  // namespace

auto segment_kernels() {
  return std::tuple(&code_channels<float>, &code_channels<double>);
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

template <class Real>
void code_segments(BlockCoder& coder, const PredictedBlock<Real>& block) {
  std::get<decltype(&code_segments<Real>)>(THB_KERNEL(segment_kernels)())(coder, block);
}

template void code_segments(BlockCoder&, const PredictedBlock<float>&);
template void code_segments(BlockCoder&, const PredictedBlock<double>&);

}  // namespace thb::codec
#endif
