// A field is a volume of working values. This is the codec's lower half: it fits a field with a
// THB-spline, corrects that to within half a step, and codes both. It knows nothing of sample
// types, masks or bounds, which the upper half maps to working values and checks.
#pragma once

#include <thb/file.hpp>

#include "base/grid.hpp"
#include "base/progress.hpp"
#include "format/decode/allowance.hpp"

namespace thb::codec {

/// The values that corrections may give a sample: those a whole number of steps from a centre.
struct Lattice {
  enum class Kind : std::uint8_t {
    whole,    ///< Values are whole numbers, and the step is odd.
    scaled,   ///< Values are any numbers, and the step is 1.
    precise,  ///< Values are floats over `unit`, and their own spacing matters. The step may be 0.
  };

  Kind kind = Kind::whole;
  double low = 0;  ///< Of every channel; 0 unless precise. Decoded values are not clamped to it.
  double high = 0;
  double step = 1;

  // Of a precise lattice:
  Dtype precision = Dtype::f32;  ///< f32 or f64.
  double unit = 1;               ///< A power of two.
  int zero_bits = 0;             ///< Every float ends in this many zero bits.

  /// Whether working values are doubles. Otherwise they are floats.
  bool wide() const { return kind == Kind::precise || high > 0x1p19; }
};

/// What both the encoder and the decoder know of a field, from outside its bytes.
struct Field {
  static constexpr std::size_t kMaxChannels = 64;

  Extent extent = {1, 1, 1};
  std::size_t channels = 1;
  Lattice lattice = {};
  bool holes = false;         ///< Some samples have no working value.
  bool large_blocks = false;  ///< A plane's sample blocks are as large as a volume's.
};

/// The blocks in which corrections are coded, and in which values are checked and delivered.
Tiling sample_blocks(const Field& field);

/// Whether it is a plane that can have large blocks.
bool is_large_plane(const Field& field);

/// One channel's working values. The field's lattice says which member is used.
struct Working {
  Grid<float> narrow = {};
  Grid<double> wide = {};
};

inline Working as_working(const Grid<float>& grid) {
  return {grid, {}};
}

inline Working as_working(const Grid<double>& grid) {
  return {{}, grid};
}

/// Its functions are called from several threads, once for each sample block that is needed.
class FieldSink {
 public:
  virtual ~FieldSink() = default;

  /// Writes NaN at the holes of a whole block, and leaves the rest. Only a field that has holes
  /// and predicts its corrections calls it, before `write`.
  virtual void mark_holes(std::size_t block, std::span<const Working> channels) = 0;

  /// `channels` holds `part` of the field, which lies in `block`. At holes it holds anything.
  virtual void write(std::size_t block, const Box& part, std::span<const Working> channels) = 0;
};

struct FieldRequest {
  Box region = {};
  bool smooth = false;  ///< Leave out the corrections; predicted ones only with `levels`.
  int levels = 0;       ///< With `smooth`: 0, or how many levels to use.
  int threads = 1;

  Stage stage = {};
};

void decode_field(const Field& field, ByteSpan bytes, const FieldRequest& request,
                  Allowance& allowance, FieldSink& sink);

struct FieldDescription {
  std::array<int, 3> degree = {};
  /// Coarsest first, summed over the channels, with errors in working units. Empty if the field
  /// has no spline.
  std::vector<Info::Level> levels = {};
  std::uint64_t mesh_bytes = 0;
  std::uint64_t spline_bytes = 0;
  std::uint64_t correction_bytes = 0;
};

/// Without `levels` it decodes nothing, and gives no levels.
FieldDescription describe_field(const Field& field, ByteSpan bytes, bool levels,
                                Allowance& allowance);

enum class PatchKind : std::uint8_t {
  mesh,       ///< They tile the field, unless it has no spline.
  predicted,  ///< They hold the samples that are predicted.
};

/// Of the first channel.
std::vector<Patch> field_patches(const Field& field, ByteSpan bytes, PatchKind kind,
                                 Allowance& allowance);

}  // namespace thb::codec
