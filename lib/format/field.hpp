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

/// What the upper half finds when it compares a block, as a decoder gives it, with the samples.
struct BlockCheck {
  double worst = 0;    ///< The largest error that stays, in the samples' units.
  double squares = 0;  ///< The sum of the squared errors in working units, if it was asked for.
  Bytes mends = {};    ///< What a decoder needs for the samples that broke the bound.
};

/// Its functions are called from several threads, and may be called again for the same box.
class FieldSource {
 public:
  virtual ~FieldSource() = default;

  /// Fills `out`, which has the extent of `box`. Holes are NaN.
  virtual void read(const Box& box, std::size_t channel, const Working& out) const = 0;

  /// `decoded` has a grid for each channel of the sample block `box`; at holes it holds anything.
  virtual BlockCheck check(const Box& box, std::span<const Working> decoded,
                           bool squares) const = 0;
};

struct FieldOptions {
  Effort effort = Effort::normal;
  Tune tune = Tune::balanced;
  int degree = 0;
  bool exact = false;  ///< No error is allowed, so there is none to weigh and no spline is needed.
  int threads = 1;
  Stage stage = {};
};

struct EncodedField {
  Bytes bytes;
  std::vector<BlockCheck> checks;  ///< By sample block.
};

/// Brings every working value within half a step, but for rounding, which `check` must catch.
EncodedField encode_field(const Field& field, const FieldSource& source,
                          const FieldOptions& options);

/// A spline without corrections whose squared errors sum to just under `budget`, if there is one.
/// `error` is the RMS error that this stands for. Both are in working units.
std::optional<EncodedField> encode_field_near(const Field& field, const FieldSource& source,
                                              double error, double budget,
                                              const FieldOptions& options);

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
  bool smooth = false;  ///< Leave out the corrections, if the field has a spline.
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

/// Patches that tile the field: the mesh of its first channel. None if it has no spline.
std::vector<Patch> field_patches(const Field& field, ByteSpan bytes, Allowance& allowance);

}  // namespace thb::codec
