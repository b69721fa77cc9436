// Rounds a grid's details so that the spline alone is within half a working unit of every sample.
#pragma once

#include "encode/lifted_spline.hpp"
#include "format/hierarchy.hpp"
#include "spline/grid/samples.hpp"

namespace thb::codec {

/// A step at which no sample misses would be small. So it takes a larger one, and *pushes* the
/// samples that miss: it fits them as if they lay further the other way, and rounds again.
template <class Real>
class BoundKeeper : public FieldSource {
 public:
  BoundKeeper(const spline::GridSamples& grid, const Affine& map, const std::array<int, 3>& degrees,
              int threads);

  const Task& task() const { return task_; }

  /// The details before rounding, of the samples as they are pushed so far.
  const LiftedSpline<Real>& exact() const { return *exact_; }

  /// Whether most of the finest level's boxes have details.
  bool is_dense() const;

  /// Starts from a step that suits knots 2^octave samples apart. False if it finds none.
  bool find_step(int octave);
  double step() const { return step_; }

  /// Leaves no exact details.
  LiftedSpline<Real> take_rounded();

  void read(const Box& box, std::size_t channel, const Working& out) const override;
  BlockCheck check(const Box&, std::span<const Working>, bool) const override { return {}; }

 private:
  void read_working(const Box& box, std::size_t channel, bool filled, const Grid<Real>& out) const;
  LiftedSpline<Real> rounded(double step) const;
  /// Returns how many samples miss at the step.
  std::size_t push_misses();

  const spline::GridSamples& grid_;
  Affine map_;
  Task task_;
  Plan plan_;
  std::optional<LiftedSpline<Real>> exact_;
  std::vector<Buffer<Real>> pushes_;  // By channel, once there are any.
  double step_ = 1;
};

}  // namespace thb::codec
