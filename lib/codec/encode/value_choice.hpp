// The encoder's look at a volume's values, and its choice of a ValueMap.
#pragma once

#include "codec/format/sample_rows.hpp"

namespace thb::codec {

struct Census {
  Survey finite;    ///< Of the samples that are finite and not `nodata`.
  Survey ordinary;  ///< The same without a fill value far from all others, if there is one.
  std::vector<double> special;
  std::vector<double> drawn;  ///< Some of the ordinary samples, from all over the volume.
};

/// `nodata`, if any, is a value of the volume's type.
Census take_census(const Volume& samples, std::optional<double> nodata, int threads);

/// A map under which corrections can keep the ordinary samples within `bound`.
ValueMap choose_map(const Volume& samples, const Census& census, double bound);

/// A map under which the spline alone can come within about `error` of them.
ValueMap choose_uncorrected_map(const Volume& samples, const Census& census, double error);

}  // namespace thb::codec
