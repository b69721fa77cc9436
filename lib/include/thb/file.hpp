// Writing and reading .thb files in slabs, for arrays that need not fit in memory or whose length
// is not known. The conventions of thb.hpp hold.
#pragma once

#include <thb/thb.hpp>

#include <array>

namespace thb {

/// Receives a file's bytes in order.
using ByteSink = std::function<void(ByteSpan)>;

/// Receives a range of the array for each axis, and those samples in C order.
using SlabSink = std::function<void(std::span<const Range>, const View&)>;

/// An array that is read a slab at a time.
struct ArraySource {
  Dtype dtype = Dtype::f32;
  std::vector<std::size_t> shape = {};
  bool channels = false;

  /// Gives the samples of a slab, which has a range for each axis and is one stretch of the array
  /// in C order. The view must stay valid until the next call. Slabs come in order. For a relative
  /// or a PSNR target they come twice, unless there is only one, and for a size several times.
  std::function<View(std::span<const Range>)> read = {};

  /// Slabs have at most 2 to this power samples. By default it follows from the type and the
  /// options, so that a slab and its working values take less than a gigabyte.
  std::optional<int> part_bits = {};

  /// For relative and PSNR targets, in place of the range that the samples show.
  std::optional<Interval> range = {};
};

/// A source that cuts its slabs from `samples`, which must outlive it.
ArraySource source_of(const View& samples);

/// Gives `sink` the file, which may therefore be a pipe. Returns what Reader::header would, and the
/// error reached.
Info compress(const ArraySource& source, const CompressOptions& options, const ByteSink& sink);

/// An array whose first axis is as long as what is written. One index of that axis is a *step*.
struct StreamLayout {
  Dtype dtype = Dtype::f32;
  std::vector<std::size_t> step = {};  ///< The shape without the first axis.
  bool channels = false;
  /// Steps are held until they have this many samples. 0 takes 2^22, or up to 2^24 for 16 steps.
  std::size_t slab_samples = 0;
};

/// Compresses steps as they come, in constant memory. It is for one thread at a time.
///
/// Relative and PSNR targets go by the range so far, so they hold for the whole array too. A size
/// cannot be the target, and there is no progress.
class Writer {
 public:
  enum class Mode {
    create,   ///< Fails if the file exists.
    replace,  ///< Empties a file that exists.
    /// Goes on with a compressed file, finished or not, or creates it. Its samples are not coded
    /// again, and a crash does not lose them. Its target, no-data value and metadata stay: the
    /// options may leave those out, or repeat them.
    append,
  };

  /// The file is locked against other writers, and each slab is synced to the disk.
  Writer(const std::string& path, const StreamLayout& layout, const CompressOptions& options,
         Mode mode = Mode::create);
  /// `sink` gets a new file's bytes, and must outlive the writer.
  Writer(ByteSink sink, const StreamLayout& layout, const CompressOptions& options);
  Writer(Writer&& other) noexcept;
  Writer& operator=(Writer&& other) noexcept;
  /// Without finish(), it flushes if it can, and leaves the file unfinished.
  ~Writer();

  /// Takes any number of steps, or one without the first axis. It codes a slab when that is full.
  void write(const View& steps);

  /// Codes the steps that it holds. They can then be read, whatever happens to the process. Short
  /// slabs take more bytes.
  void flush();

  /// Flushes, and marks the end of the file. Nothing can follow.
  void finish();

  /// What Reader::header would give now, and the error reached by this writer.
  const Info& info() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// Whether `start` begins like a .thb file of any version.
bool has_signature(ByteSpan start);

/// A block of active elements of one level, in the domain's coordinates, x first.
struct Patch {
  int level = 0;
  std::array<double, 3> lo = {};
  std::array<double, 3> hi = {};
  std::array<std::size_t, 3> elements = {};
};

/// A file that is parsed once and read many times. It borrows the bytes, which may be a memory map:
/// of a large file, only the slabs that are asked for are touched. Copies share their data, and any
/// number of threads may use one.
class Reader {
 public:
  /// Checks the header, and the whole file unless it has several slabs.
  explicit Reader(ByteSpan file);

  /// What the header alone gives: no degrees, levels, byte counts, metadata or reached error, nor a
  /// finite `max_error` where the target sets no absolute bound beforehand.
  const Info& header() const;
  ByteSpan metadata() const;

  /// As thb::info.
  Info info(const DecompressOptions& options = {}) const;
  /// The same, but of a compressed file without its levels, whose meshes take long to decode.
  Info outline(const DecompressOptions& options = {}) const;

  /// As thb::decompress.
  Array read(const DecompressOptions& options = {}) const;
  void read(const MutableView& out, const DecompressOptions& options = {}) const;

  /// Decodes the options' region slab by slab into one reused buffer. The slabs follow each other
  /// in C order. `max_bytes` applies to the whole region.
  void read_slabs(const DecompressOptions& options, const SlabSink& sink) const;

  /// As Spline::load, but with no copy of the bytes, which must outlive the result.
  Spline spline(const DecompressOptions& options = {}) const;

  /// Of a compressed file: patches that tile the domain, from the mesh of the first channel. Of a
  /// stack of volumes they stand for no one of them.
  std::vector<Patch> patches(const DecompressOptions& options = {}) const;

  /// The same for the places where the first channel's samples are predicted from their neighbours,
  /// as they are too rough for the spline. Files of format 1 give none.
  std::vector<Patch> predicted(const DecompressOptions& options = {}) const;

  struct Impl;

 private:
  std::shared_ptr<const Impl> impl_;
};

}  // namespace thb
