#include "format/details/band_coder.hpp"

#include <bit>
#include <cstring>

namespace thb::codec {
namespace {

constexpr SizeEstimator::Indicators kFirstWeights = {0.20F, 0.20F, 0.06F, 0.06F, 0.06F, 0.02F,
                                                     0.10F, 0.02F, 0.03F, 0.01F, 0.04F, 0.01F,
                                                     0.03F, 0.05F, 0.01F, 0.02F};

/// Reads around one position of a plane.
struct Around {
  const float* at;
  std::ptrdiff_t y;
  std::ptrdiff_t z;
  std::ptrdiff_t step;  ///< Along x: 0 for a plane that is missing.

  float size(std::ptrdiff_t offset) const { return std::abs(at[offset]); }
  float cross(std::ptrdiff_t centre = 0, std::ptrdiff_t reach = 1) const {
    return (size(centre - reach) + size(centre + reach)) +
           (size(centre - reach * y) + size(centre + reach * y));
  }
};

/// What is known around one value of a band.
struct Neighbourhood {
  Around own, parent, first, second, channel;
  std::ptrdiff_t north;  ///< In one dimension, the value before the last stands in for it.

  Neighbourhood(const BandContext& context, const Extent& at) {
    static constexpr std::array<float, 8> kZeros = {};
    const auto y = static_cast<std::ptrdiff_t>(context.own->stride[1]);
    const auto z = static_cast<std::ptrdiff_t>(context.own->stride[2]);
    const auto around = [&](const ContextPlane* plane) {
      return plane != nullptr ? Around{&(*plane)[at], y, z, 1} : Around{&kZeros[4], 0, 0, 0};
    };
    own = around(context.own);
    parent = around(context.parent);
    first = around(context.sibling[0]);
    second = around(context.sibling[1]);
    channel = around(context.channel);
    north = y == 0 ? -2 : -y;
  }

  void move_east() {
    for (Around* plane : {&own, &parent, &first, &second, &channel}) plane->at += plane->step;
  }

  SizeEstimator::Indicators indicators(float trail) const {
    const std::ptrdiff_t y = own.y;
    return {own.size(-1),
            own.size(north),
            own.size(-y - 1) + own.size(-y + 1),
            trail,
            own.size(-2 * y),
            (own.size(-y - 2) + own.size(-y + 2)) + (own.size(-2 * y - 1) + own.size(-2 * y + 1)),
            own.size(-own.z),
            own.z != 0 ? own.cross(-own.z) : 0,
            parent.size(0),
            parent.cross(0, 2),
            first.size(0),
            first.cross() + second.cross(),
            second.size(0),
            channel.size(0),
            channel.cross(),
            1};
  }

  /// Whether the nearest known values are all 0.
  bool calm() const {
    return (own.size(-1) + own.size(north)) + (own.size(-own.y - 1) + own.size(-own.y + 1)) +
               (own.size(-own.z) + channel.size(0)) +
               (parent.size(0) + (first.size(0) + second.size(0))) ==
           0;
  }

  /// From 0 to 3 each: how large the next nearest are in this band, and in the others.
  std::pair<unsigned, unsigned> activity() const {
    const std::ptrdiff_t y = own.y;
    const auto capped = [](float sum) { return static_cast<unsigned>(std::min(3.0F, sum)); };
    const auto ahead = [](const Around& plane) { return plane.size(1) + plane.size(plane.y); };
    return {
        capped((own.size(-2) + own.size(-2 * y)) + (own.size(-y - 2) + own.size(-y + 2)) +
               own.size(-2 * y + 1)),
        capped((ahead(first) + ahead(second)) + (ahead(channel) + own.size(1 - own.z)) +
               (own.size(y - own.z) + parent.size(2 * parent.step)) + parent.size(2 * parent.y))};
  }

  SignModel::Hints sign_hints(float expected) const {
    const std::ptrdiff_t y = own.y;
    SignModel::Hints hints = {own.at[-1],  own.at[north],  own.at[-y - 1], own.at[-y + 1],
                              own.at[-2],  own.at[-2 * y], own.at[-own.z], own.at[-2 * own.z],
                              first.at[0], second.at[0],   channel.at[0],  parent.at[0]};
    for (float& hint : hints) hint = squashed(hint, 0.5F * expected + 0.25F);
    return hints;
  }

  void add_inputs(const SizeEstimator::Indicators& indicators,
                  LearningModel::Context& known) const {
    const float soft = known.expected + 0.5F;
    float* input = known.inputs.data();
    const auto add = [&](const Around& plane, std::initializer_list<std::ptrdiff_t> places) {
      for (const std::ptrdiff_t place : places) *input++ = 2 * squashed(plane.at[place], soft);
    };
    const std::ptrdiff_t y = own.y;
    add(own, {-1, north, -y - 1, -y + 1, -2, -2 * y, -y - 2, -2 * y - 1, -own.z, -2 * own.z});
    add(first, {0, -1, 1, -first.y, first.y, first.y - 1, 1 - first.y});
    add(second, {0, -1, 1, -second.y, second.y});
    add(channel, {0, -1, 1, -channel.y, channel.y});
    add(parent, {0, -1, 1, -parent.y, parent.y, 2, 2 * parent.y});
    for (std::size_t i = 0; i + 1 < indicators.size(); ++i)
      *input++ = 2 * squashed(indicators[i], 2 * soft);
    for (int axis = 0; axis < 3; ++axis) *input++ = (known.kind >> axis & 1) != 0 ? 0.5F : -0.5F;
  }
};

[[gnu::always_inline]] inline std::int64_t code_value(BitCoder& coder, BandModel& model, int band,
                                                      const Neighbourhood& around, float trail,
                                                      std::int64_t wanted) {
  const SizeEstimator::Indicators indicators = around.indicators(trail);
  const float expected = model.size[band].expected(indicators);
  // Contexts: how the nearest two compare with what is expected, and how other bands do.
  const unsigned near =
      8 * relative_class(indicators[0], expected) + relative_class(indicators[1], expected);
  const unsigned far =
      8 * relative_class(indicators[8], expected) +
      relative_class(indicators[10] + indicators[12] + indicators[13] + indicators[6], expected);
  std::int64_t coded = 0;
  if (model.learning.empty()) {
    const std::uint64_t magnitude =
        model.magnitude.code(coder, magnitude_of(wanted), expected, near, far);
    coded = with_sign(
        magnitude,
        magnitude != 0 && model.sign[band].code(coder, wanted < 0, around.sign_hints(expected)));
  } else {
    LearningModel::Context known{expected, near, far, static_cast<unsigned>(band)};
    around.add_inputs(indicators, known);
    coded = model.learning[0].code(coder, wanted, known);
  }
  model.size[band].train(indicators, expected, static_cast<float>(magnitude_of(coded)));
  return coded;
}

/// Most values in calm surroundings are 0, and take one decision.
std::int64_t code_calm_value(BitCoder& coder, BandModel& model, int band,
                             const Neighbourhood& around, std::int64_t wanted) {
  constexpr float kPrior = -4;
  const auto [own, others] = around.activity();
  if (!code_decision(coder, wanted != 0, kPrior, model.calm[band > 0][own][others])) return 0;
  const std::uint64_t magnitude = 1 + model.calm_size.code(coder, magnitude_of(wanted) - 1);
  return with_sign(magnitude, model.sign[band].code(coder, wanted < 0, around.sign_hints(0)));
}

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

BandModel::BandModel(Kind kind) : kind(kind), learning(kind == Kind::learning ? 1 : 0) {
  size.fill(SizeEstimator(kFirstWeights));
}

template <class Real>
void code_band(BitCoder& coder, BandModel& model, const BandContext& context,
               const Grid<Real>& values, Real factor) {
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
      Neighbourhood around(context, {box * side, y, z});
      const std::size_t end = std::min((box + 1) * side, context.extent[0]);
      for (std::size_t x = box * side; x < end; ++x, around.move_east()) {
        const auto wanted = coder.decoding() ? 0 : static_cast<std::int64_t>(value[x]);
        const std::int64_t coded =
            model.kind == BandModel::Kind::quick && around.calm()
                ? code_calm_value(coder, model, context.band, around, wanted)
                : code_value(coder, model, context.band, around, trail, wanted);
        trail = 0.7F * trail + 0.3F * std::abs(row[static_cast<std::ptrdiff_t>(x) - 1]);
        if (coded == 0) continue;
        row[x] = static_cast<float>(coded);
        if (coder.decoding()) value[x] += factor * static_cast<Real>(coded);
      }
    }
  });
}

template void code_band(BitCoder&, BandModel&, const BandContext&, const Grid<float>&, float);
template void code_band(BitCoder&, BandModel&, const BandContext&, const Grid<double>&, double);

}  // namespace thb::codec
