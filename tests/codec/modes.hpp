// Small arrays that between them take every way in which the encoder holds samples.
#pragma once

#include <thb/thb.hpp>

namespace thb::test {

struct Mode {
  std::string name;
  Array array;
  CompressOptions options = {};
  std::optional<int> part_bits = {};

  Bytes compressed() const;
};

const std::vector<Mode>& modes();

Bytes compress_in_parts(const View& samples, const CompressOptions& options,
                        std::optional<int> part_bits);

/// Short runs of one height each, which is drawn evenly from 768.
Array terraces();
inline constexpr std::size_t kTerraceRows = 60, kTerraceWidth = 3, kTerracesInRow = 30;

/// Volumes of 8 levels, one after the other. The levels follow rough ground, at uneven heights.
Array stacked_levels(std::size_t volumes, std::size_t side);

/// Names the layers, value maps, types and so on that none of `files` uses.
std::vector<std::string> modes_missing_from(const std::vector<Bytes>& files, int version);

}  // namespace thb::test
