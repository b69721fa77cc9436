#include "encode/bound_keeper.hpp"

#include <thb/parallel.hpp>

#include <utility>

#include "encode/probes.hpp"
#include "format/lifted_coefficients.hpp"

namespace thb::codec {
namespace {

// In working units, where the bound is 1/2.
constexpr double kLimit = 0.49;      // The rest is for the rounding of floats.
constexpr double kAim = 0.35;        // Where a push would take a sample that misses.
constexpr double kBoldStep = 0.7;    // About one sample in a hundred misses at first.
constexpr double kSafeStep = 0.3;    // Hardly any does.
constexpr double kCoarseStep = 0.4;  // Over the root of the samples in an element.
constexpr double kRetreat = 0.9;

}  // namespace

template <class Real>
BoundKeeper<Real>::BoundKeeper(const spline::GridSamples& grid, const Affine& map,
                               const std::array<int, 3>& degrees, int threads)
    : grid_(grid),
      map_(map),
      task_{lifted_field(grid.extent(), grid.layout().channel_count(), sizeof(Real) == 8),
            this,
            {.threads = threads}} {
  plan_ = {.degree = degrees, .mixing = choose_mixing(task_)};
  exact_ = fit_and_lift<Real>(task_, plan_);
}

template <class Real>
void BoundKeeper<Real>::read_working(const Box& box, std::size_t channel, bool filled,
                                     const Grid<Real>& out) const {
  std::vector<double> row(length(box[0]));
  const double inverse = 1 / map_.unit;
  for_each_row(out.extent, [&](std::size_t y, std::size_t z) {
    spline::IndexBox one = spline::IndexBox::at({static_cast<std::int64_t>(box[0].begin),
                                                 static_cast<std::int64_t>(box[1].begin + y),
                                                 static_cast<std::int64_t>(box[2].begin + z)});
    one.hi[0] = static_cast<std::int64_t>(box[0].end);
    filled ? grid_.read_filled(one, channel, 0, row.data(), row.size())
           : grid_.read_observed(one, channel, row.data(), row.size());
    std::ranges::transform(row, out.row(y, z), [offset = map_.offset, inverse](double value) {
      return (value - offset) * inverse;
    });
  });
}

template <class Real>
void BoundKeeper<Real>::read(const Box& box, std::size_t channel, const Working& either) const {
  const Grid<Real>& out = grid_in<Real>(either);
  read_working(box, channel, true, out);
  if (pushes_.empty()) return;
  const Grid<Real> pushes = pushes_[channel].part(box);
  for_each_row(out.extent, [&](std::size_t y, std::size_t z) {
    std::transform(out.row(y, z), out.row(y, z) + out.extent[0], pushes.row(y, z), out.row(y, z),
                   std::plus());
  });
}

template <class Real>
LiftedSpline<Real> BoundKeeper<Real>::rounded(double step) const {
  LiftedSpline<Real> spline = copy_of(*exact_);
  mark_and_round(spline, step, 0, task_.options.threads);
  return spline;
}

template <class Real>
LiftedSpline<Real> BoundKeeper<Real>::take_rounded() {
  pushes_.clear();
  mark_and_round(*exact_, step_, 0, task_.options.threads);
  return *std::exchange(exact_, {});
}

template <class Real>
bool BoundKeeper<Real>::is_dense() const {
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

template <class Real>
std::size_t BoundKeeper<Real>::push_misses() {
  struct Miss {
    std::size_t channel;
    Extent at;
    Real push;
  };
  const Tiling blocks = sample_blocks(task_.field);
  std::vector<std::vector<Miss>> misses(blocks.size());
  {
    const LiftedSpline<Real> spline = rounded(step_);
    parallel_for(blocks.size(), task_.options.threads, [&](std::size_t i) {
      const Box box = blocks[i];
      const auto values = spline.at_samples(box);
      const Buffer<Real> wanted(thb::extent_of(box));
      for (std::size_t c = 0; c < values.size(); ++c) {
        read_working(box, c, false, wanted);
        for_each_row(wanted.extent, [&](std::size_t y, std::size_t z) {
          for (std::size_t x = 0; x < wanted.extent[0]; ++x) {
            const Real error = wanted.row(y, z)[x] - values[c].row(y, z)[x];
            if (!(std::abs(error) > kLimit)) continue;
            misses[i].push_back({c,
                                 {box[0].begin + x, box[1].begin + y, box[2].begin + z},
                                 error - std::copysign(static_cast<Real>(kAim), error)});
          }
        });
      }
    });
  }
  std::size_t count = 0;
  for (const auto& some : misses) {
    count += some.size();
    while (count > 0 && pushes_.size() < task_.field.channels)
      pushes_.emplace_back(task_.field.extent, 0);
    for (const Miss& miss : some) pushes_[miss.channel][miss.at] += miss.push;
  }
  return count;
}

template <class Real>
bool BoundKeeper<Real>::find_step(int octave) {
  // Each round is a pass over all samples, so a large grid takes a step that needs few.
  constexpr std::size_t kSamplesInAllRounds = 1 << 26;
  constexpr std::size_t kMostRounds = 48;
  const auto rounds = static_cast<int>(
      std::clamp<std::size_t>(kSamplesInAllRounds / task_.samples(), 2, kMostRounds));
  const int dimensions = exact_->basis.space().dimensions();
  const double boldness = std::sqrt(static_cast<double>(rounds - 2) / (kMostRounds - 2));
  step_ = std::max(kSafeStep + boldness * (kBoldStep - kSafeStep),
                   kCoarseStep * std::exp2(octave * dimensions / 2.0));

  constexpr int kPatience = 6;  // Rounds that the misses may take to halve.
  constexpr double kLeastStep = 0.02;
  std::size_t to_halve = SIZE_MAX;
  for (int round = 0, since = 0; step_ > kLeastStep; ++round, ++since) {
    const std::size_t misses = push_misses();

    if (misses == 0) return true;
    if (2 * misses <= to_halve) {
      to_halve = misses;
      since = 0;
    } else if (since >= kPatience || round >= rounds) {
      step_ *= kRetreat;
      since = 0;
      to_halve = SIZE_MAX;
    }
    exact_.reset();
    exact_ = fit_and_lift<Real>(task_, plan_);
  }
  return false;
}

template class BoundKeeper<float>;
template class BoundKeeper<double>;

}  // namespace thb::codec
