// Flags for the samples of a block. Coding them takes time only where their outline runs.
#pragma once

#include "base/grid.hpp"
#include "format/entropy/bit_coder.hpp"

namespace thb::codec {

/// Flags, each 0 or 1, which start as zeros. Their rows have margins for the coder.
class Mask : public Grid<std::uint8_t> {
 public:
  static constexpr std::size_t kMargin = 2;

  Mask() = default;
  explicit Mask(const Extent& size);
  Mask(Mask&&) = default;
  Mask& operator=(Mask&&) = default;
  Mask(const Mask&) = delete;
  Mask& operator=(const Mask&) = delete;

  bool any() const;

  /// A row of zeros, with margins.
  const std::uint8_t* blank_row() const { return data + stride[2] * extent[2]; }

 private:
  Bytes storage_;
};

struct MaskModel {
  std::array<std::array<Odds, 16>, 3> by_span = {};
  std::array<Odds, 16> by_near = {};
  std::array<Odds, 1024> by_plane = {};
  std::array<Odds, 512> by_depth = {};
};

/// `before`, if given, is a coded mask that may be like this one. Where `allowed` is given, the
/// flags that it lacks are 0. A decoder's flags start as zeros.
void code_mask(BitCoder& coder, MaskModel& model, const Mask& flags, const Mask* before,
               const Mask* allowed);

}  // namespace thb::codec
