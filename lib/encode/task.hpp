// What the encoder is asked for, and what it chooses.
#pragma once

#include "encode/effort.hpp"
#include "encode/field_encoder.hpp"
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

  double step() const { return Steps::of(field.lattice).size; }  ///< Of the corrections.

  template <class Real>
  void read(const Box& box, std::size_t channel, const Grid<Real>& out) const {
    source->read(box, channel, as_working(out));
  }
};

/// Arrays of fewer samples, such as the chunks of Zarr and HDF5, get no trials, and
/// no spline if all is predicted: each would cost more time or bytes than it is worth.
inline constexpr std::size_t kTiny = 1 << 14;

inline PredictionSettings prediction_for(const Task& task) {
  const bool hurried = task.samples() < kTiny && !task.effort().adaptive;
  return hurried ? PredictionSettings{.reach = 0, .classes = false} : task.effort().prediction;
}

inline BandModel::Kind model_for(const Task& task) {
  return task.effort().adaptive ? BandModel::Kind::learning : BandModel::Kind::quick;
}

/// The encoder's choices for one field. Sizes are in working units.
struct Plan {
  std::array<int, 3> degree = {};  ///< 0 leaves an axis at one coefficient a sample.
  std::vector<std::int8_t> mixing = {};
  double step = 1;  ///< Of the details.
  /// The squared error, in squared steps of the details, that a bit is worth. Refining must save
  /// more.
  double bit_price = 0;
  bool dense = true;    ///< Most tiles need the finest levels, so all get them without a test.
  bool smooth = false;  ///< Few details will be left, so the flaws of a fill would be most of them.
  double rough_from = INFINITY;  ///< Cells of more Roughness::bend are predicted.
  bool spline = true;            ///< Else there is one only if some cell is not predicted.
  bool serial = true;            ///< Whether the best effort may take the serial predictor.
  Corrections corrections = Corrections::none;  ///< Where the spline carries the samples.
};

}  // namespace thb::codec
