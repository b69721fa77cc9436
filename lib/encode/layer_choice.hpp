// Sorts a volume's channels into layers, and finds the smallest way to code each.
#pragma once

#include "encode/field_layer.hpp"
#include "encode/value_choice.hpp"

namespace thb::codec {

struct Encoding {
  const CompressOptions& options;  ///< Of these, the effort, tune, degree and threads count.
  const Declared& declared;
  Stage stage = {};
  std::size_t most_bytes = SIZE_MAX;  ///< A larger result will not be used.

  Encoding part(double share) const { return {options, declared, stage.part(share), most_bytes}; }
};

/// By channel.
std::vector<Census> take_censuses(const Volume& samples, const NoData& nodata, int threads);

/// There is a census and a goal for each channel.
Coded encode_volume(const Volume& samples, std::span<const Census> censuses,
                    std::span<const Goal> goals, const Encoding& encoding);

/// The same, but it rounds the samples in place and then keeps them exactly.
Coded encode_rounded(const Volume& samples, std::span<const Census> censuses,
                     std::span<const Goal> goals, const Encoding& encoding);

}  // namespace thb::codec
