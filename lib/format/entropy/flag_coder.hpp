// Codes grids of flags: the refined boxes of a mesh, and the places of missing samples.
#pragma once

#include "base/grid.hpp"
#include "format/entropy/bit_coder.hpp"

namespace thb::codec {

/// What a flag's surroundings outside its own grid say about it: below kHints, or kNever.
inline constexpr std::uint8_t kHints = 16;
inline constexpr std::uint8_t kNever = 255;  ///< The flag is 0 and is not coded.

struct FlagModel {
  Odds any;
  std::array<Odds, 2> repeat = {};
  std::array<Odds, 1024> by_plane = {};
  std::array<Odds, 512> by_depth = {};
  std::array<std::array<Odds, 8>, kHints> by_hint = {};
};

/// `hints` has the extent of `flags`, or no data. A decoder's flags must start as zeros.
void code_flags(BitCoder& coder, FlagModel& model, const Grid<std::uint8_t>& flags,
                const Grid<std::uint8_t>& hints);

}  // namespace thb::codec
