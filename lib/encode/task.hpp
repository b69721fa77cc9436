// What the encoder is asked for, and what it chooses.
#pragma once

#include "encode/effort.hpp"
#include "format/frame.hpp"

namespace thb::codec {

template <class Real>
const Grid<Real>& grid_in(const Working& working) {
  return std::get<const Grid<Real>&>(std::tie(working.narrow, working.wide));
}

/// A field to encode.
struct Task {
  Field field;
  const FieldSource* source = nullptr;
  FieldOptions options;

  const EffortSettings& effort() const { return settings_for(options.effort); }
  std::size_t samples() const { return volume(field.extent) * field.channels; }

  template <class Real>
  void read(const Box& box, std::size_t channel, const Grid<Real>& out) const {
    source->read(box, channel, as_working(out));
  }
};

/// Arrays of fewer samples, such as the chunks of Zarr and HDF5, get no trials, no rehearsals and
/// no spline under their predictions: each would cost more time or bytes than it is worth.
inline constexpr std::size_t kTiny = 1 << 14;

inline PredictionSettings prediction_for(const Task& task) {
  const bool hurried = task.samples() < kTiny && !task.effort().adaptive;
  return hurried ? PredictionSettings{.reach = 0, .classes = false} : task.effort().prediction;
}

inline BandModel::Kind model_for(const Task& task) {
  return task.effort().adaptive ? BandModel::Kind::learning : BandModel::Kind::quick;
}

/// How to fit and round a spline. Sizes are in working units.
struct SplinePlan {
  std::array<int, 3> degree = {};  ///< 0 leaves an axis at one coefficient a sample.
  double tolerance = 0;            ///< Of the fit.
  double step = 1;                 ///< Of the details.
  int coarseness = 0;  ///< 0, or from 2 up: the fit keeps its knots 2^coarseness samples apart.
  std::vector<std::int8_t> mixing = {};
  /// Unless it is 0, the step is raised until the spline takes about this many bits.
  double most_bits = 0;
};

/// The encoder's choices for one field.
struct Plan {
  std::optional<SplinePlan> spline;
  Corrections corrections = Corrections::none;
};

}  // namespace thb::codec
