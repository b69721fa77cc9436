#include "codec/details/band_coder.hpp"

namespace thb::codec {
namespace {

constexpr SizeEstimator::Clues kFirstWeights = {0.20F, 0.20F, 0.06F, 0.06F, 0.06F, 0.02F,
                                                0.10F, 0.02F, 0.03F, 0.01F, 0.04F, 0.01F,
                                                0.03F, 0.05F, 0.01F, 0.02F};

/// Reads around one position of a plane.
struct Around {
  const float* at;
  std::ptrdiff_t y;
  std::ptrdiff_t z;

  float size(std::ptrdiff_t offset) const { return std::abs(at[offset]); }
  float cross(std::ptrdiff_t centre = 0, std::ptrdiff_t reach = 1) const {
    return (size(centre - reach) + size(centre + reach)) +
           (size(centre - reach * y) + size(centre + reach * y));
  }
};

}  // namespace

ContextPlane::ContextPlane(const Extent& size) {
  constexpr std::size_t kVectorOverrun = 8;
  Extent padded = size;
  Extent corner = {};
  for (int a = 0; a < 3; ++a) {
    if (a > 0 && size[a] == 1) continue;
    padded[a] += 2 * kMargin + (a == 0 ? kVectorOverrun : 0);
    corner[a] = kMargin;
  }
  storage_ = Buffer<float>(padded, 0);
  data = &storage_[corner];
  extent = size;
  stride = {1, size[1] == 1 ? 0 : storage_.stride[1], size[2] == 1 ? 0 : storage_.stride[2]};
}

BandModel::BandModel() {
  size.fill(SizeEstimator(kFirstWeights));
}

template <class Real>
void code_band(BitCoder& coder, BandModel& model, const BandContext& context,
               const Grid<Real>& values, Real factor) {
  const auto sy = static_cast<std::ptrdiff_t>(context.own->stride[1]);
  const auto sz = static_cast<std::ptrdiff_t>(context.own->stride[2]);
  // In one dimension, farther values of the row stand in for the row above.
  const bool line = sy == 0;
  const std::array<std::ptrdiff_t, 6> near = {-1, line ? -2 : -sy, -sy - 1, -sy + 1, -2, -2 * sy};
  static constexpr std::array<float, 8> kZeros = {};
  SizeEstimator& estimator = model.size[context.band];
  const std::size_t side = context.box_side;

  for_each_row(context.extent, [&](std::size_t y, std::size_t z) {
    const std::uint8_t* active = context.active.row(y / side, z / side);
    float* row = context.own->row(y, z);
    Real* value = values.row(y, z);
    float trail = 0;
    for (std::size_t box = 0; box * side < context.extent[0]; ++box) {
      if (active[box] == 0) {
        trail = 0;
        continue;
      }
      for (std::size_t x = box * side; x < std::min((box + 1) * side, context.extent[0]); ++x) {
        const auto around = [&](const ContextPlane* plane) {
          return plane != nullptr ? Around{plane->row(y, z) + x, sy, sz} : Around{&kZeros[4], 0, 0};
        };
        const Around own{row + x, sy, sz};
        const Around parent = around(context.parent);
        const Around first = around(context.sibling[0]);
        const Around second = around(context.sibling[1]);
        const Around channel = around(context.channel);
        const SizeEstimator::Clues clues = {own.size(near[0]),
                                            own.size(near[1]),
                                            own.size(near[2]) + own.size(near[3]),
                                            trail,
                                            own.size(near[5]),
                                            (own.size(-sy - 2) + own.size(-sy + 2)) +
                                                (own.size(-2 * sy - 1) + own.size(-2 * sy + 1)),
                                            own.size(-sz),
                                            sz != 0 ? own.cross(-sz) : 0,
                                            parent.size(0),
                                            parent.cross(0, 2),
                                            first.size(0),
                                            first.cross() + second.cross(),
                                            second.size(0),
                                            channel.size(0),
                                            channel.cross(),
                                            1};
        const float expected = estimator.expected(clues);
        const auto wanted = coder.decoding() ? 0 : static_cast<std::int64_t>(value[x]);
        const std::uint64_t magnitude = model.magnitude.code(
            coder, magnitude_of(wanted), expected,
            8 * relative_class(clues[0], expected) + relative_class(clues[1], expected),
            8 * relative_class(clues[8], expected) +
                relative_class(clues[10] + clues[12] + clues[13] + clues[6], expected));
        estimator.train(clues, expected, static_cast<float>(magnitude));
        trail = 0.7F * trail + 0.3F * clues[0];
        if (magnitude == 0) continue;

        SignModel::Hints hints = {own.at[near[0]], own.at[near[1]], own.at[near[2]],
                                  own.at[near[3]], own.at[near[4]], own.at[near[5]],
                                  own.at[-sz],     own.at[-2 * sz], first.at[0],
                                  second.at[0],    channel.at[0],   parent.at[0]};
        const float soft = 0.5F * expected + 0.25F;
        for (float& hint : hints) hint /= std::abs(hint) + soft;
        const std::int64_t coded =
            with_sign(magnitude, model.sign[context.band].code(coder, wanted < 0, hints));
        row[x] = static_cast<float>(coded);
        if (coder.decoding()) value[x] += factor * static_cast<Real>(coded);
      }
    }
  });
}

template <class Real>
void mark_nonzero(const Grid<Real>& values, std::size_t box_side,
                  const Grid<std::uint8_t>& active) {
  if (values.data == nullptr) return;
  const std::size_t width = values.extent[0];
  const Extent boxes = {ceil_div(width, box_side), ceil_div(values.extent[1], box_side),
                        ceil_div(values.extent[2], box_side)};
  std::vector<Real> sums(boxes[0] * box_side);
  for_each_row(boxes, [&](std::size_t y, std::size_t z) {
    std::ranges::fill(sums, 0);
    const Box rows = {
        {{0, 1}, {y * box_side, (y + 1) * box_side}, {z * box_side, (z + 1) * box_side}}};
    for_each_index(intersect(rows, whole(values.extent)), [&](const Extent& at) {
      const Real* __restrict row = &values[at];
      Real* __restrict sum = sums.data();
      for (std::size_t x = 0; x < width; ++x) sum[x] += std::abs(row[x]);
    });
    std::uint8_t* flags = active.row(y, z);
    for (std::size_t box = 0; box < boxes[0]; ++box) {
      Real sum = 0;
      for (const Real *at = &sums[box * box_side], *end = at + box_side; at < end; at += 4)
        sum += (at[0] + at[1]) + (at[2] + at[3]);
      flags[box] |= sum != 0 ? 1 : 0;
    }
  });
}

template void code_band(BitCoder&, BandModel&, const BandContext&, const Grid<float>&, float);
template void code_band(BitCoder&, BandModel&, const BandContext&, const Grid<double>&, double);
template void mark_nonzero(const Grid<float>&, std::size_t, const Grid<std::uint8_t>&);
template void mark_nonzero(const Grid<double>&, std::size_t, const Grid<std::uint8_t>&);

}  // namespace thb::codec
