// Reads format 1's prediction along diagonals x + 2y = t. No sample needs another of its own
// diagonal, so a plane that is sheared to make diagonals contiguous is predicted with plain vector
// loads.
#include <thb/samples.hpp>
#include "base/simd.hpp"
#include "format/v1/corrections.hpp"

#include "spline/line_sweep.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/v1/corrections_wavefront.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "format/v1/ans-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::v1::HWY_NAMESPACE {

constexpr std::size_t kWidth = kLanes<float>;

/// An even number of taps, those of the plane itself first.
struct StoredPredictor {
  std::vector<Tap> taps;
  std::vector<float> weights;
};

std::vector<Tap> choose_taps(int order, std::size_t earlier_planes) {
  static constexpr std::array<std::array<int, 2>, 10> kCausal = {{{-1, 0},
                                                                  {0, -1},
                                                                  {-1, -1},
                                                                  {1, -1},
                                                                  {-2, 0},
                                                                  {0, -2},
                                                                  {-2, -1},
                                                                  {-1, -2},
                                                                  {1, -2},
                                                                  {-2, -2}}};
  static constexpr std::array<std::array<int, 2>, 10> kAround = {
      {{0, 0}, {-1, 0}, {0, -1}, {-1, -1}, {1, 0}, {0, 1}, {1, -1}, {-1, 1}, {-2, 0}, {0, -2}}};
  // By order, then by the number of earlier planes: the taps in each plane.
  static constexpr std::array<std::array<std::array<int, 3>, 3>, 2> kCounts = {
      {{{{6}, {6, 4}, {6, 4, 2}}}, {{{10}, {10, 8}, {10, 10, 4}}}}};
  std::vector<Tap> taps;
  for (int back = 0; back < 3; ++back) {
    for (int i = 0; i < kCounts[order][earlier_planes][back]; ++i) {
      const auto [x, y] = back == 0 ? kCausal[i] : kAround[i];
      taps.push_back({back, x, y});
    }
  }
  return taps;
}

StoredPredictor read_predictor(BitCoder& coder, int order, std::size_t earlier_planes) {
  constexpr double kWeightUnit = 0x1p-12;
  constexpr std::int64_t kLargestWeight = 1 << 17;
  StoredPredictor predictor{choose_taps(order, earlier_planes), {}};
  NumberModel model;
  while (predictor.weights.size() < predictor.taps.size()) {
    const std::int64_t units = model.code_signed(coder, 0);
    require_intact(units >= -kLargestWeight && units <= kLargestWeight,
                   "a predictor's weight is out of range");
    predictor.weights.push_back(static_cast<float>(static_cast<double>(units) * kWeightUnit));
  }
  return predictor;
}

/// Sample (x, y) lies at (x + 2y) pitch + y. The pitch exceeds the longest diagonal.
class Shear {
 public:
  explicit Shear(const Extent& extent)
      : width(static_cast<std::ptrdiff_t>(extent[0])),
        height(static_cast<std::ptrdiff_t>(extent[1])),
        pitch((std::min(height, width / 2 + 1) + 2 * kStride + 15) / 16 * 16 + 8) {}

  static constexpr std::ptrdiff_t kStride = 16;  ///< Samples a turn of the main loop.
  std::ptrdiff_t width, height, pitch;

  std::ptrdiff_t diagonals() const { return width + 2 * (height - 1); }
  std::ptrdiff_t offset(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return (x + 2 * y) * pitch + y;
  }

  /// Zeros, with room for the taps before the first diagonal and after the last.
  struct Plane {
    Buffer<float> storage;
    float* origin = nullptr;
  };
  Plane plane() const {
    constexpr std::ptrdiff_t kMargin = 8;
    Buffer<float> storage(
        {static_cast<std::size_t>((diagonals() + 2 * kMargin) * pitch + height), 1, 1}, 0);
    float* origin = storage.data + kMargin * pitch;
    return {std::move(storage), origin};
  }

  /// Copies between a grid and a sheared plane. Within 8 rows, a shear is a transposition.
  void move(const Grid<float>& grid, float* sheared, bool into_grid) const {
    const auto stride = static_cast<std::ptrdiff_t>(grid.stride[1]);
    for (std::ptrdiff_t y = 0; y < height; y += 8) {
      const std::ptrdiff_t rows = std::min<std::ptrdiff_t>(8, height - y);
      const std::ptrdiff_t lead = 2 * (rows - 1);
      const std::ptrdiff_t shared = std::max<std::ptrdiff_t>(width - lead, 0);
      if (shared > 0 && into_grid) {
        spline::Lines<float>::transpose(sheared + offset(lead, y), pitch, shared, rows,
                                        grid.row(y, 0) + lead, stride - 2);
      } else if (shared > 0) {
        spline::Lines<float>::transpose(grid.row(y, 0) + lead, stride - 2, rows, shared,
                                        sheared + offset(lead, y), pitch);
      }
      for (std::ptrdiff_t r = 0; r < rows; ++r) {
        float* row = grid.row(y + r, 0);
        float* line = sheared + offset(0, y + r);
        const auto ends = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
          for (std::ptrdiff_t x = begin; x < end; ++x)
            (into_grid ? row[x] : line[x * pitch]) = into_grid ? line[x * pitch] : row[x];
        };
        ends(0, std::min(lead - 2 * r, width));
        ends(lead - 2 * r + shared, width);
      }
    }
  }
};

class Wavefront {
 public:
  Wavefront(SymbolCoder& symbols, const ValueMap& map, const Extent& extent, std::size_t planes)
      : symbols_(symbols),
        shear_(extent),
        whole_(map.kind == ValueMap::Kind::whole),
        textured_(whole_ && !is_float(map.dtype)),
        step_(static_cast<float>(map.step)),
        high_(static_cast<float>(map.high())),
        values_(shear_.plane()),
        centres_(shear_.pitch),
        words_(shear_.pitch),
        bits_(shear_.pitch),
        present_(shear_.pitch) {
    for (std::size_t i = 0; i < std::min<std::size_t>(planes, 3); ++i)
      distance_.push_back(shear_.plane());
    for (std::size_t i = 0; i < std::min<std::size_t>(planes, 2); ++i)
      size_.push_back(shear_.plane());
  }

  void read_plane(const Grid<float>& plane, const StoredPredictor& predictor) {
    std::rotate(distance_.begin(), distance_.end() - 1, distance_.end());
    std::rotate(size_.begin(), size_.end() - 1, size_.end());
    // What is left of an earlier plane would be read around the first sample.
    for (float* origin : {distance_[0].origin, size_[0].origin})
      std::fill(origin - 7 * shear_.pitch, origin, 0.0F);
    taps_.clear();
    for (std::size_t i = 0; i < predictor.taps.size(); ++i) {
      const Tap tap = predictor.taps[i];
      taps_.push_back(
          {distance_[tap.back].origin + shear_.offset(tap.x, tap.y), predictor.weights[i]});
    }
    layered_ = predictor.taps.back().back > 0;

    shear_.move(plane, values_.origin, false);

    for (std::ptrdiff_t t = 0; t < shear_.diagonals(); ++t) {
      const std::ptrdiff_t first = std::max<std::ptrdiff_t>(t - shear_.width + 2, 0) / 2;
      const std::ptrdiff_t count = std::min(t / 2 + 1, shear_.height) - first;
      const std::ptrdiff_t at = t * shear_.pitch + first;
      predict(at, count);
      correct(at, count);
      for (float* line : {distance_[0].origin + at, size_[0].origin + at})
        extend(line, t, first, count);
    }
    shear_.move(plane, values_.origin, true);
  }

 private:
  struct Source {
    const float* origin;
    float weight;
  };

  /// Finds the centre and the context of each sample of a diagonal.
  void predict(std::ptrdiff_t at, std::ptrdiff_t count) {
    constexpr std::size_t kVectors = 2;
    const std::ptrdiff_t pitch = shear_.pitch;
    const std::ptrdiff_t w = -pitch, n = -2 * pitch - 1;
    const auto high = splat(high_);
    const auto texture = splat(0.125F / step_);
    const float* distances = distance_[0].origin + at;
    const bool whole = whole_, textured = textured_, layered = layered_;
    float* HWY_RESTRICT centres = centres_.data();
    std::uint32_t* HWY_RESTRICT words = words_.data();
    const float* values = values_.origin + at;
    float* sizes = size_[0].origin + at;
    const float* behind = size_.back().origin + at;
    for (std::ptrdiff_t i = 0; i < count; i += kVectors * kWidth) {
      auto even0 = splat(0.0F), even1 = splat(0.0F), odd0 = splat(0.0F), odd1 = splat(0.0F);
      for (const Source *tap = taps_.data(), *end = tap + taps_.size(); tap < end; tap += 2) {
        const float* a = tap[0].origin + at + i;
        const float* b = tap[1].origin + at + i;
        even0 = even0 + splat(tap[0].weight) * load(a);
        even1 = even1 + splat(tap[0].weight) * load(a + kWidth);
        odd0 = odd0 + splat(tap[1].weight) * load(b);
        odd1 = odd1 + splat(tap[1].weight) * load(b + kWidth);
      }
      const auto finish = [&](std::ptrdiff_t j, Vector<float> distance) HWY_ATTR {
        const auto centre = hn::Min(hn::Max(load(values + j) + distance, splat(0.0F)), high);
        hn::StoreU(whole ? hn::Round(centre) : centre, Floats(), centres + j);
        const float* s = sizes + j;
        auto expected =
            splat(0.375F) * load(s + w) + splat(0.3125F) * (load(s + n) + load(s + n - w));
        if (layered)
          expected = splat(0.625F) * expected +
                     splat(0.1875F) * (load(behind + j) + load(behind + j - n - w));
        hn::StoreU(expected, Floats(), sizes + j);
        if (textured) {
          // In pictures an edge announces large residuals before they happen.
          const float* d = distances + j;
          const auto across = hn::Abs(load(d + w) - load(d + n + w)) +
                              hn::Abs(load(d + n) - load(d + n + w)) +
                              hn::Abs(load(d + n) - load(d + n - w));
          expected = expected + texture * across;
        }
        hn::StoreU(context_of(expected), Words(), words + j);
      };
      finish(i, even0 + odd0);
      finish(i + kWidth, even1 + odd1);
    }
  }

  /// Reads the diagonal's corrections and applies them.
  void correct(std::ptrdiff_t at, std::ptrdiff_t count) {
    float* HWY_RESTRICT values = values_.origin + at;
    float* HWY_RESTRICT distances = distance_[0].origin + at;
    float* HWY_RESTRICT sizes = size_[0].origin + at;
    const float* HWY_RESTRICT centres = centres_.data();
    std::uint32_t* words = words_.data();
    std::uint32_t* bits = bits_.data();
    const std::ptrdiff_t w = -shear_.pitch, n = -2 * shear_.pitch - 1;
    const auto step = splat(step_), high = splat(high_);

    // Lanes past the end see zeros or stale values, which are never NaN.
    auto missing = hn::FirstN(Floats(), 0);
    for (std::ptrdiff_t i = 0; i < count; i += kWidth)
      missing = hn::Or(missing, hn::IsNaN(load(values + i)));
    const bool complete = hn::AllFalse(Floats(), missing);
    std::size_t present = 0;
    for (std::ptrdiff_t i = 0; i < count && !complete; ++i) {
      present_[present] = i;
      present += std::isnan(values[i]) ? 0 : 1;
    }
    const auto extent = static_cast<std::size_t>(count);
    symbols_.decode({extent, complete ? extent : present, complete ? nullptr : present_.data()},
                    words, bits);
    for (std::ptrdiff_t i = 0; i < count; i += kWidth) {
      const auto centre = load(centres + i);
      const auto coded = hn::LoadU(Words(), words + i);
      const auto spline = load(values + i);
      const auto steps = values_of(coded, load(bits + i));
      const auto value = hn::Min(hn::Max(centre + step * steps, splat(0.0F)), high);
      auto distance = value - spline;
      // Sizes are running averages, so a few of them speak for a wide neighbourhood.
      const auto expected = load(sizes + i);
      auto size = splat(0.6875F) * expected + (splat(0.625F) * hn::Abs(steps) + splat(0x1p-20F));
      if (!complete) {
        const auto absent = hn::IsNaN(spline);
        distance = hn::IfThenElse(
            absent, splat(0.5F) * (load(distances + i + w) + load(distances + i + n)), distance);
        size = hn::IfThenElse(absent, expected, size);
      }
      hn::StoreU(hn::IfThenElseZero(value == value, value), Floats(), values + i);
      hn::StoreU(distance, Floats(), distances + i);
      hn::StoreU(size, Floats(), sizes + i);
    }
  }

  /// Gives the two places past each end of diagonal t the value of a nearby known sample.
  void extend(float* line, std::ptrdiff_t t, std::ptrdiff_t first, std::ptrdiff_t count) const {
    const std::ptrdiff_t pitch = shear_.pitch;
    // Right of the plane: the last sample of the same row. Above it: the diagonal's own end.
    line[-1] = first > 0 ? line[-1 - pitch] : line[0];
    line[-2] = first > 1 ? line[-2 - pitch] : line[-1];
    // Left of the plane: the first sample of the row above. Below it: the sample above.
    const std::ptrdiff_t x = t - 2 * (first + count - 1);
    line[count] = line[count + 1] = line[count - 1 - std::min<std::ptrdiff_t>(x, 2) * pitch];
  }

  SymbolCoder& symbols_;
  Shear shear_;
  bool whole_, textured_;
  float step_, high_;
  bool layered_ = false;
  Shear::Plane values_;
  std::vector<Shear::Plane> distance_, size_;  // The plane being coded, then earlier ones.
  std::vector<Source> taps_;
  std::vector<float> centres_;
  std::vector<std::uint32_t> words_, bits_, present_;
};

void read_diagonals(BitCoder& coder, SymbolCoder& symbols, const ValueMap& map, int order,
                    std::span<const Grid<float>> channels) {
  const Extent extent = channels[0].extent;
  const auto runs = plane_runs(channels);

  Wavefront wavefront(symbols, map, extent, runs[0].size());
  for (const auto& run : runs) {
    // Slices after the second share a predictor; every channel has its own.
    const std::size_t count = extent[2] > 1 ? std::min<std::size_t>(run.size(), 3) : run.size();
    std::vector<StoredPredictor> predictors;
    for (std::size_t i = 0; i < count; ++i) {
      predictors.push_back(read_predictor(coder, order, std::min<std::size_t>(i, 2)));
    }
    for (std::size_t i = 0; i < run.size(); ++i)
      wavefront.read_plane(run[i], predictors[std::min(i, count - 1)]);
  }
}

}  // namespace thb::codec::v1::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec::v1 {

void read_wavefront(BitCoder& coder, SymbolCoder& symbols, const ValueMap& map, int order,
                    std::span<const Grid<float>> channels) {
  THB_KERNEL(read_diagonals)(coder, symbols, map, order, channels);
}

}  // namespace thb::codec::v1
#endif
