// Small parts of a volume on which the encoder tries its choices.
#pragma once

#include "codec/format/value_map.hpp"

namespace thb::codec::v1 {

inline constexpr std::size_t kProbeLength = 64;

/// The working values of `run` samples along x. Successive numbers pick places all over the volume.
std::array<double, kProbeLength> probe(const Volume& samples, const ValueMap& map,
                                       std::size_t channel, std::size_t number, std::size_t run);

struct Excerpts {
  std::vector<Volume> parts;
  double busy = 1;  ///< The share of the volume that they stand for; the rest is quiet.
};

/// Parts that hold about `share` of the samples and are typical of where the bits go. A small
/// volume is its own excerpt.
Excerpts choose_excerpts(const Volume& samples, const ValueMap& map, double share,
                         std::size_t least_parts);

/// The share of the samples that differ from the polynomial through their eight neighbours along x
/// by more than about half a correction's step. No spline follows such noise cheaply.
double rough_share(const Volume& samples, const ValueMap& map);

}  // namespace thb::codec::v1
