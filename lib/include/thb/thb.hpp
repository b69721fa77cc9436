// thb: error-bounded compression and fitting with truncated hierarchical B-splines.
//
// Unless a declaration says otherwise:
// - Arguments are borrowed for the length of the call, and results are owned by the caller.
// - Any function may be called from many threads at once.
// - Failures throw thb::Error, or std::bad_alloc. Nothing is printed.
// - Shapes, strides and regions list the slowest axis first, as NumPy does. Points, domains,
//   degrees and element counts list x first, and x is the fastest axis of a grid.
// - Structs gain members only at their end.
#ifndef THB_THB_HPP
#define THB_THB_HPP

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace thb {

using Bytes = std::vector<std::uint8_t>;
using ByteSpan = std::span<const std::uint8_t>;

/// The library's version, such as "1.0.0". The string is static.
const char* version();

enum class Status {
  invalid_argument = 1,  ///< The call is wrong, whatever the data.
  bad_data = 2,          ///< The input is damaged, or not what it should be.
  newer_format = 3,      ///< The file needs a later release.
  limit_exceeded = 4,    ///< The input is larger than a stated or requested limit.
  target_not_met = 5,    ///< A fit could not reach its tolerance, or a file its size.
  file_error = 6,        ///< A Writer's file cannot be opened or written.
};

/// what() is one line that names the cause.
class Error : public std::runtime_error {
 public:
  Error(Status status, const std::string& cause) : std::runtime_error(cause), status_(status) {}
  Status status() const { return status_; }

 private:
  Status status_;
};

// ---- Arrays ----

/// Sample types, in the machine's byte order. f16 is IEEE half precision, and a boolean is a byte.
enum class Dtype { u8, i8, u16, i16, u32, i32, f32, f64, u64, i64, f16, boolean };

/// Bytes in one sample.
std::size_t size_of(Dtype dtype);

/// Someone else's array: at most 32 axes and 2^40 samples, with no alignment required.
/// Axes of length 1 do not count as dimensions. The last three that do form a volume, and any
/// before them a stack of volumes.
template <class Void>
struct BasicView {
  Void* data = nullptr;
  Dtype dtype = Dtype::f32;
  std::vector<std::size_t> shape = {};
  std::vector<std::ptrdiff_t> strides = {};  ///< In bytes, of any sign. Empty means C order.
  bool channels = false;  ///< The last axis holds colour or audio channels, not a dimension.
};
using View = BasicView<const void>;
using MutableView = BasicView<void>;

/// An array that owns its samples, in C order.
struct Array {
  Dtype dtype = Dtype::f32;
  std::vector<std::size_t> shape = {};
  bool channels = false;
  Bytes data = {};

  View view() const { return {data.data(), dtype, shape, {}, channels}; }
  MutableView mutable_view() { return {data.data(), dtype, shape, {}, channels}; }
};

/// Receives the finished share of a job, from 0 to 1. It may be called from any of the job's
/// threads, but never from two at once.
using Progress = std::function<void(double)>;

// ---- Compression ----

enum class Target {
  lossless,         ///< Every bit comes back.
  max_error,        ///< No sample moves by more than `value`.
  rel_error,        ///< The same, with `value` a fraction of the range of the finite values.
  psnr,             ///< At least `value` dB. The peak is 255 for u8, and otherwise that range.
  pointwise_error,  ///< No sample moves by more than `value` times its size. Signs and zeros stay.
};

/// `fast` makes one pass with no planning, for about 1.3 times the bytes.
enum class Effort { fast, normal, best };

enum class Tune {
  balanced,  ///< Weighs the mean error as well as the bytes, and keeps calm places calm.
  size,      ///< Counts bytes alone.
};

struct CompressOptions {
  Target target = Target::lossless;
  double value = 0;  ///< Not negative, not NaN. It must be 0 for `lossless`.
  Effort effort = Effort::normal;
  int degree = 0;                     ///< 1 to 5, or 0 to choose it from the data.
  std::optional<double> nodata = {};  ///< Marks missing samples, which come back exactly.
  int threads = 0;                    ///< 0 uses every core. The result does not depend on it.
  ByteSpan metadata = {};             ///< Stored as it is; see Info::metadata.
  Progress progress = {};
  Tune tune = Tune::balanced;
  /// For max_error and rel_error: an absolute bound for each channel, in place of the one that
  /// `value` gives. 0 keeps a channel exact.
  std::vector<double> channel_errors = {};
  std::vector<double> keep = {};  ///< Samples of these values come back exactly.
  /// Decoded values may be compressed again with the same bound, even beside new samples, and stay
  /// within it of their originals. For max_error and pointwise_error.
  bool rewritable = false;
  /// With the target psnr: no sample moves by more than this, either.
  std::optional<double> max_error = {};
  /// In place of a target: about the smallest bound at which the file has at most this many bytes.
  /// It takes 95 to 100% of them, or less if it is lossless. The target is then max_error.
  std::uint64_t file_size = 0;
  double ratio = 0;  ///< The same, with the samples' bytes over this for the size.
};

/// The bytes of a .thb file. NaN, infinities, fills, and values that are far more frequent than
/// their neighbours come back bit for bit. It holds a spline, which carries the samples where they
/// are smooth at the bound; the others are predicted. Labels have no spline. Nor has an array that
/// is rough throughout, if it is tiny, tuned for size, lossless or rewritable.
Bytes compress(const View& samples, const CompressOptions& options = {});

/// The indices begin <= i < end of one axis.
struct Range {
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// Threads of your own. It calls `work` on one to `threads` of them, and returns when all have.
using Runner = std::function<void(int threads, const std::function<void()>& work)>;

struct DecompressOptions {
  std::vector<Range> region = {};  ///< For the first axes; the others are taken whole.
  int threads = 0;
  /// Larger decoded arrays are refused, as is work that needs over 8 times this and 32 MiB.
  std::uint64_t max_bytes = std::uint64_t{1} << 36;
  Progress progress = {};
  bool smooth = false;  ///< Use the stored spline alone, unless it is too coarse. No bound holds.
  int levels = 0;       ///< With `smooth`: use the spline in any case, up to this many levels.
  /// Takes the place of the library's threads, of which libthb_decode has none. Set `threads` too.
  Runner runner = {};
  /// Gives the whole steps of a stream whose end is missing, which is otherwise Status::bad_data.
  bool partial = false;
};

/// The samples of a compressed file, or of a fitted grid. The bits are the same on every machine,
/// and a region equals that part of the whole.
Array decompress(ByteSpan file, const DecompressOptions& options = {});

/// The same into `out`, which must have the file's type and the region's shape. After a failure
/// its contents are unspecified.
void decompress(ByteSpan file, const MutableView& out, const DecompressOptions& options = {});

/// What a file holds.
struct Info {
  struct Level {
    std::uint64_t dofs = 0;
    std::uint64_t elements = 0;
    /// An estimate of the error that the spline leaves with the levels up to this one.
    std::optional<double> rms_error = {};
  };

  int format_version = 0;
  bool fitted = false;  ///< Written by Spline::save, not by compress.
  Dtype dtype = Dtype::f64;
  std::vector<std::size_t> shape = {};  ///< Empty for a fit of a function or of points.
  bool channels = false;
  std::vector<int> degree = {};    ///< One for each dimension, x first.
  std::vector<Level> levels = {};  ///< Coarsest first.
  Target target = Target::lossless;
  double target_value = 0;
  double max_error = 0;      ///< The absolute bound that holds for every sample.
  double reached_error = 0;  ///< The largest error measured; rounded up, but not past the bound.
  std::optional<double> nodata = {};
  std::uint64_t mesh_bytes = 0;
  std::uint64_t spline_bytes = 0;
  std::uint64_t correction_bytes = 0;
  std::uint64_t mask_bytes = 0;  ///< Missing and special values.
  Bytes metadata = {};
  std::vector<double> channel_errors = {};  ///< The bound of each channel, if they differ.
  std::vector<double> fills = {};  ///< Values that were taken for fills, though not declared.
  bool rewritable = false;
  /// The end of a stream is missing: its writer is at work or died, or the file was cut short. The
  /// shape counts the steps that are whole. See DecompressOptions::partial.
  bool unfinished = false;
};

/// Checks the file and describes it without decoding its samples.
Info info(ByteSpan file);

/// The same within the options' `max_bytes`.
Info info(ByteSpan file, const DecompressOptions& options);

// ---- Splines ----

struct Interval {
  double lo = 0;
  double hi = 1;
};

/// A function from a box in 1 to 3 dimensions to one or more channels. It is immutable: copies
/// share their data, and any number of threads may use one. On a grid, sample i lies at i.
class Spline {
 public:
  struct Impl;
  explicit Spline(std::shared_ptr<const Impl> impl) : impl_(std::move(impl)) {}

  /// Opens any .thb file. A compressed one gives the spline through its decoded samples, or with
  /// `smooth` the stored spline. It keeps a copy of the file, and decodes what each call needs.
  static Spline load(ByteSpan file, const DecompressOptions& options = {});

  /// The bytes of a .thb file that loads to the same function.
  Bytes save(ByteSpan metadata = {}) const;

  int dimensions() const;
  std::size_t channels() const;
  std::size_t dofs() const;  ///< For each channel.
  std::vector<Interval> domain() const;
  double reached_error() const;  ///< The largest error that its fit measured.

  /// With n points, d dimensions and c channels, `points` is [n][d], `values` [n][c], `gradients`
  /// [n][c][d] and `hessians` [n][c][d][d]. An empty output is skipped. Missing data gives NaN,
  /// and a point outside the domain an Error that names its index.
  void evaluate(std::span<const double> points, std::span<double> values,
                std::span<double> gradients = {}, std::span<double> hessians = {},
                int threads = 1) const;

  /// For the library's own use.
  const Impl& impl() const { return *impl_; }

 private:
  std::shared_ptr<const Impl> impl_;
};

enum class Scheme {
  pbox,       ///< Graded blocks of p elements an axis: any degree and dimension.
  paper,      ///< Dijkstra and Toshniwal's Algorithms 1 and 2: 2-D quadratics and cubics.
  wide,       ///< Wide projection elements, which do not amplify noise or kinks.
  automatic,  ///< Wide for a grid. P-boxes for a function, but wide where they raise the error.
};

struct FitOptions {
  double max_error = 0;
  std::vector<int> degree = {};  ///< 1 to 5; one for all axes or one each. Empty means cubic.
  Scheme scheme = Scheme::automatic;
  double theta = 0;    ///< Dörfler's marking share, up to 1. 0 takes the scheme's default.
  int max_levels = 0;  ///< 0 takes the default.
  std::vector<std::size_t> elements = {};  ///< Of the start mesh; given like `degree`.
  std::optional<double> smoothing = {};    ///< Scattered points only: 1e-6 to 1; default 3e-3.
  bool polish = false;                     ///< End with the global L2 projection, if it is better.
  std::optional<double> nodata = {};       ///< Grids only.
  int threads = 0;
  Progress progress = {};
};

/// Takes a point, x first. Unless FitOptions::threads is 1, it is called from several threads.
using Function = std::function<double(std::span<const double>)>;

/// Each fit refines until the measured error is at most `max_error`. If it cannot, it throws
/// Status::target_not_met, saying what it reached and why it stopped.
Spline fit(const View& samples, const FitOptions& options);
Spline fit(const Function& function, std::span<const Interval> domain, const FitOptions& options);

/// `points` is [n][dimensions] and `values` [n][channels]. NaN values are missing.
Spline fit_scattered(std::span<const double> points, int dimensions, std::span<const double> values,
                     const FitOptions& options);

}  // namespace thb

#endif  // THB_THB_HPP
