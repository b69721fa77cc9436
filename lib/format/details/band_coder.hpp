// Codes a grid of mostly small whole numbers inside the active boxes of a mesh.
#pragma once

#include "base/grid.hpp"
#include "format/entropy/learning_model.hpp"

namespace thb::codec {

/// Coded values as context for later ones: zeros at first, with a margin of zeros on every side.
/// Planes of one extent have the same strides. An axis of length 1 has no margin and stride 0, so
/// the neighbours along it are the value itself.
class ContextPlane : public Grid<float> {
 public:
  static constexpr std::size_t kMargin = 2;

  ContextPlane() = default;
  explicit ContextPlane(const Extent& size);

 private:
  Buffer<float> storage_;
};

/// One band of one block, and what the decoder already knows about it. The planes share an extent
/// that covers the band's. Null ones count as zeros.
struct BandContext {
  Extent extent = {};
  Grid<std::uint8_t> active;  ///< A flag for each box.
  std::size_t box_side = 1;
  int band = 0;
  const ContextPlane* own = nullptr;      ///< Receives the values.
  const ContextPlane* parent = nullptr;   ///< The coarser band's magnitudes, on this band's grid.
  const ContextPlane* channel = nullptr;  ///< This band of the previous channel.
  std::array<const ContextPlane*, 2> sibling = {};  ///< The bands coded last, latest first.
};

/// What the adaptive coder has learnt.
struct BandModel {
  enum class Kind : std::uint8_t {
    plain,     ///< Format 1's.
    quick,     ///< The same, with a short cut where the surroundings are 0.
    learning,  ///< A network helps with every value.
  };

  explicit BandModel(Kind kind = Kind::plain);

  Kind kind;
  std::array<SizeEstimator, 8> size;
  std::array<SignModel, 8> sign;
  MagnitudeModel magnitude;
  std::vector<LearningModel> learning;  ///< None, or one that takes the place of the last two.
  std::array<std::array<std::array<Odds, 4>, 4>, 2> calm = {};
  NumberModel calm_size;
};

/// Codes `values`, one by one, with `model`. A decoder adds `factor` times each value to them.
template <class Real>
void code_band(BitCoder& coder, BandModel& model, const BandContext& context,
               const Grid<Real>& values, Real factor);

}  // namespace thb::codec
