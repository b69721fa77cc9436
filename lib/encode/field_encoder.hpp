// Encodes a field: the working values that the upper half of the codec makes of the samples.
#pragma once

#include <cmath>

#include "format/field.hpp"

namespace thb::codec {

/// What the upper half finds when it compares a block, as a decoder gives it, with the samples.
struct BlockCheck {
  double worst = 0;    ///< The largest error that stays, in the samples' units.
  double squares = 0;  ///< The sum of the squared errors in working units, if it was asked for.
  std::vector<double> sums = {};  ///< By channel: of the errors, in working units.
  Bytes mends = {};               ///< What a decoder needs for the samples that broke the bound.
};

/// Its functions are called from several threads, and may be called again for the same box.
class FieldSource {
 public:
  virtual ~FieldSource() = default;

  /// How far a channel's errors may sum from 0, in working units, and how many samples have one.
  virtual std::pair<double, double> sum_limit(std::size_t /*channel*/) const {
    return {INFINITY, 0};
  }

  /// As `read`, but holes for shared values near the others have those values. False if none has.
  virtual bool read_shared(const Box&, std::size_t /*channel*/, const Working&) const {
    return false;
  }

  /// Fills `out`, which has the extent of `box`. Holes are NaN.
  virtual void read(const Box& box, std::size_t channel, const Working& out) const = 0;

  /// `decoded` has a grid for each channel of the sample block `box`; at holes it holds anything.
  virtual BlockCheck check(const Box& box, std::span<const Working> decoded,
                           bool squares) const = 0;
};

struct FieldOptions {
  Effort effort = Effort::normal;
  Tune tune = Tune::balanced;
  int degree = 0;
  bool exact = false;  ///< No error is allowed, so there is none to weigh and no spline is needed.
  int threads = 1;
  Stage stage = {};
  bool only_predicted = false;  ///< Give up unless the plan predicts, and sum the squared errors.
};

struct EncodedField {
  Bytes bytes;
  std::vector<BlockCheck> checks;  ///< By sample block.
  std::size_t correction_bytes = 0;
};

/// Brings every working value within half a step, but for rounding, which `check` must catch.
/// Empty if it gave up.
std::optional<EncodedField> encode_field(const Field& field, const FieldSource& source,
                                         const FieldOptions& options);

/// A spline without corrections whose squared errors sum to just under `budget`, if there is one.
/// `error` is the RMS error that this stands for. Both are in working units.
std::optional<EncodedField> encode_field_near(const Field& field, const FieldSource& source,
                                              double error, double budget,
                                              const FieldOptions& options);

}  // namespace thb::codec
