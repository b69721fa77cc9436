// Finds the step to which a grid's details may be rounded, so that the spline alone is within half
// a working unit of every sample.
#pragma once

#include <thb/parallel.hpp>

#include <utility>

#include "encode/lifted_spline.hpp"
#include "encode/probes.hpp"
#include "format/lifted_coefficients.hpp"
#include "spline/grid/samples.hpp"

namespace thb::codec {

/// A frame without corrections needs none, as the fit measures its spline itself.
class NoSamples : public FieldSource {
 public:
  void read(const Box&, std::size_t, const Working& out) const override {
    fill<float>(out.narrow, NAN);
    fill<double>(out.wide, NAN);
  }
  BlockCheck check(const Box&, std::span<const Working>, bool) const override { return {}; }
};

/// A step at which no sample misses would be small. So it takes a larger one, and *pushes* the
/// samples that miss: it fits them as if they lay further the other way, and rounds again.
template <class Real>
class StepSearch : public NoSamples {
 public:
  /// `grid` must outlive this. The spline keeps to the first `levels` levels.
  StepSearch(const spline::GridSamples& grid, const Affine& map, const std::array<int, 3>& degrees,
             int levels, int threads)
      : missing_(grid.layout().missing),
        task_{lifted_field(grid.extent(), grid.layout().channel_count(), sizeof(Real) == 8),
              this,
              {.threads = threads}},
        levels_(levels) {
    for (std::size_t c = 0; c < task_.field.channels; ++c)
      samples_.push_back(working_values(grid, c, map));
    plan_ = {.degree = degrees, .mixing = choose_mixing(task_)};
    refit();
  }

  /// The details before rounding, of the samples as they are pushed so far.
  const LiftedSpline<Real>& exact() const { return *exact_; }
  LiftedSpline<Real> take_exact() { return std::move(*exact_); }

  /// Whether most of the finest level's boxes have details.
  bool is_dense() const {
    // A large hierarchy takes several times the memory of one level.
    const double share = task_.samples() > 1 << 22 ? 0.5 : 0.95;
    const LiftedSpline<Real> spline = rounded(1);
    if (spline.levels() < spline.basis.space().levels()) return false;
    return std::ranges::any_of(spline.channels, [&](const Details<Real>& details) {
      const auto& boxes = details.mesh.back();
      return static_cast<double>(count_flags(boxes)) >
             share * static_cast<double>(volume(boxes.extent));
    });
  }

  /// Starts from a step that suits knots 2^octave samples apart.
  std::optional<double> find_step(int octave) {
    // Each round is a pass over all samples, so a large grid takes a step that needs few.
    constexpr std::size_t kSamplesInAllRounds = 1 << 26;
    constexpr std::size_t kMostRounds = 48;
    rounds_left_ = static_cast<int>(
        std::clamp<std::size_t>(kSamplesInAllRounds / task_.samples(), 2, kMostRounds));
    const double boldness = std::sqrt((rounds_left_ - 2.0) / (kMostRounds - 2));
    double step =
        std::max(kSafeStep + boldness * (kBoldStep - kSafeStep),
                 kCoarseStep * std::exp2(octave * exact_->basis.space().dimensions() / 2.0));
    while (step > kLeastStep) {
      Misses misses = misses_at(step);
      // Pushes hardly move the details of wide elements, whose error is in proportion to the step.
      if (step > 1 && misses.worst > kHopeless) {
        step *= std::clamp(kHopeless / misses.worst, 0.125, kRetreat);
        continue;
      }
      if (push_within_bound(step, std::move(misses))) return step;
      // Those pushes suit only the roundings of that step.
      pushes_.clear();
      refit();
      step *= is_patient(step) ? kRetreat : kHastyRetreat;
    }
    return {};
  }

  void read(const Box& box, std::size_t channel, const Working& out) const override {
    copy(samples_[channel].part(box), grid_in<Real>(out));
  }

 private:
  // In working units, where the bound is 1/2.
  static constexpr Real kLimit = 0.49;        // The rest is for the rounding of floats.
  static constexpr Real kAim = 0.35;          // Where a push would take a sample that misses.
  static constexpr double kBoldStep = 0.7;    // About one sample in a hundred misses at first.
  static constexpr double kSafeStep = 0.3;    // Hardly any does.
  static constexpr double kCoarseStep = 0.4;  // Over the root of the samples in an element.
  static constexpr double kLeastStep = 0.02;
  static constexpr double kHopeless = 1;  // An error that pushes do not mend on wide elements.
  static constexpr double kRetreat = 0.9;
  static constexpr double kHastyRetreat = 0.8;

  struct Push {
    Real* sample;
    Real amount;
  };
  struct Misses {
    std::vector<Push> pushes;
    double worst = 0;
  };

  /// With a smooth fill for missing samples.
  Buffer<Real> working_values(const spline::GridSamples& grid, std::size_t channel,
                              const Affine& map) const {
    Buffer<Real> values(grid.extent());
    const Tiling blocks = Tiling::of(values.extent, 15);
    parallel_for(blocks.size(), task_.options.threads, [&](std::size_t i) {
      const Grid<Real> own = values.part(blocks[i]);
      std::vector<double> read(volume(own.extent));
      grid.read_filled(spline::index_box(blocks[i]), channel, map.offset, read.data(),
                       own.extent[0]);
      for (double& value : read) value /= map.unit;
      copy(Grid<double>{read.data(), own.extent, {1, own.extent[0], own.extent[0] * own.extent[1]}},
           own);
    });
    return values;
  }

  void refit() {
    std::vector<Real> before;
    for (const Push& push : pushes_)
      before.push_back(std::exchange(*push.sample, *push.sample + push.amount));
    exact_.reset();
    exact_ = fit_and_lift<Real>(task_, plan_);
    for (auto& details : exact_->channels) details.levels.resize(levels_);
    for (std::size_t i = before.size(); i-- > 0;) *pushes_[i].sample = before[i];
  }

  LiftedSpline<Real> rounded(double step) const {
    LiftedSpline<Real> spline = copy_of(*exact_);
    mark_and_round(spline, step, 0, task_.options.threads);
    return spline;
  }

  Misses misses_in(const Box& box, const LiftedSpline<Real>& spline) const {
    const Extent& all = task_.field.extent;
    const std::vector<Buffer<Real>> values = spline.at_samples(box);
    Misses misses;
    for (std::size_t c = 0; c < values.size(); ++c) {
      const Grid<Real> wanted = samples_[c].part(box);
      for_each_row(wanted.extent, [&](std::size_t y, std::size_t z) {
        Real* samples = wanted.row(y, z);
        const Real* row = values[c].row(y, z);
        const std::uint64_t first =
            ((c * all[2] + box[2].begin + z) * all[1] + box[1].begin + y) * all[0] + box[0].begin;
        for (std::size_t x = 0, count = wanted.extent[0]; x < count; ++x) {
          const Real error = samples[x] - row[x];
          if (std::abs(error) <= kLimit || missing_.contains(first + x)) [[likely]]
            continue;
          misses.pushes.push_back({samples + x, error - std::copysign(kAim, error)});
          misses.worst = std::max<double>(misses.worst, std::abs(error));
        }
      });
    }
    return misses;
  }

  Misses misses_at(double step) const {
    const LiftedSpline<Real> spline = rounded(step);
    const Tiling blocks = sample_blocks(task_.field);
    std::vector<Misses> parts(blocks.size());
    parallel_for(parts.size(), task_.options.threads,
                 [&](std::size_t i) { parts[i] = misses_in(blocks[i], spline); });
    Misses all;
    for (const Misses& part : parts) {
      all.pushes.insert(all.pushes.end(), part.pushes.begin(), part.pushes.end());
      all.worst = std::max(all.worst, part.worst);
    }
    return all;
  }

  /// More rounds pay only on fine elements, and while the grid can afford them.
  bool is_patient(double step) const { return step <= 1 && rounds_left_ > 0; }

  /// False once the misses no longer halve within a few rounds.
  bool push_within_bound(double step, Misses misses) {
    std::size_t to_halve = SIZE_MAX;
    for (int since = 0; !misses.pushes.empty(); ++since, --rounds_left_) {
      const int patience = is_patient(step) ? 6 : 3;
      if (2 * misses.pushes.size() <= to_halve) {
        to_halve = misses.pushes.size();
        since = 0;
      } else if (since >= patience) {
        return false;
      }
      // Samples that keep missing are pushed harder.
      const auto gain = static_cast<Real>(1 + 0.5 * since);
      for (const Push& push : misses.pushes) pushes_.push_back({push.sample, gain * push.amount});
      refit();
      misses = misses_at(step);
    }
    return true;
  }

  const spline::Mask& missing_;
  Task task_;
  int levels_;
  Plan plan_;
  std::vector<Buffer<Real>> samples_;  // By channel, in working units.
  std::vector<Push> pushes_;
  std::optional<LiftedSpline<Real>> exact_;
  int rounds_left_ = 0;
};

}  // namespace thb::codec
