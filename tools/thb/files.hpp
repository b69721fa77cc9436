// The commands' inputs and outputs. Every error from here names its file.
#pragma once

#include "commands.hpp"
#include "io/slabs.hpp"
#include "io/table/points.hpp"

namespace thb::cli {

inline std::string input_name(const std::string& path) {
  return path == "-" ? "standard input" : path;
}

inline std::string output_name(const std::string& path) {
  return path == "-" ? "standard output" : path;
}

inline bool is_csv(const io::Dataset& dataset) {
  return dataset.ending == "txt";
}

/// An Error whose message already names its file.
struct FileError : Error {
  FileError(const std::string& name, Status status, const std::string& cause)
      : Error(status, name + ": " + cause) {}
};

/// Runs `work`, and puts `name` before the message of whatever it throws.
template <class Work>
auto about(const std::string& name, const Work& work) {
  try {
    return work();
  } catch (const FileError&) {
    throw;
  } catch (const Error& error) {
    throw FileError(name, error.status(), error.what());
  } catch (const std::bad_alloc&) {
    throw FileError(name, Status::limit_exceeded, "there is not enough memory");
  }
}

/// Checks the number of positional arguments. `usage` names them, as in "IN OUT.thb".
void require_files(const Options& options, std::size_t count, const std::string& usage);

/// --format, or else the output's ending, or `fallback` for standard output and devices.
std::string output_format(const Options& options, const std::string& path, const char* fallback);

/// `thb compress *.png --force` with two matches would replace the second picture. So a .thb file
/// may replace only another, an empty file, or a file whose name ends in .thb.
void refuse_data_file_as_thb(const std::string& output);

Bytes read_input(const std::string& path);

/// Applies --channels and --nodata to an input, and prints the reader's notes.
void apply_options(io::Dataset& dataset, const std::string& path, const Options& options);

/// An array in any format, after apply_options.
io::Dataset to_dataset(Bytes file, const std::string& path, const Options& options);

/// The same for an input that can be read in parts, and empty for any other.
std::optional<io::Slabs> open_slabs(const std::string& path, const Options& options);

/// Reads the samples, or those of --region.
io::Dataset gather(const io::Slabs& slabs, const std::string& path, const Options& options);

/// An array from any input.
io::Dataset read_dataset(const std::string& path, const Options& options);

/// Points with values. It applies --coordinates, --values and --nodata, and prints the reader's
/// notes. `fitted` has the columns of an earlier fit.
io::Points to_points(Bytes file, const std::string& path, const Options& options,
                     const io::PointColumns& fitted = {});

/// The bytes of a .thb file; G+Smo's XML is converted.
Bytes to_thb(Bytes file, const std::string& path);

/// The same from a path. Where it can, it maps the file, so that only what is used is read.
class ThbInput {
 public:
  explicit ThbInput(const std::string& path);

  ByteSpan bytes() const { return copy_.empty() ? mapping_.bytes() : ByteSpan(copy_); }
  std::uint64_t size() const { return size_; }  ///< Before any conversion.
  bool imported() const { return imported_; }

  /// Gives back the memory of what has been read so far.
  void forget() const { mapping_.forget(); }

 private:
  io::Mapping mapping_;
  Bytes copy_;
  std::uint64_t size_ = 0;
  bool imported_ = false;
};

/// --region as a range for every axis of `shape`.
std::vector<Range> to_ranges(std::span<const Interval> region, std::span<const std::size_t> shape);

/// For decoding a file that has a grid, with --region.
DecompressOptions decoding_options(const Options& options, const Info& header);

/// The samples and metadata of a .thb file, with --region and --shape applied.
io::Dataset decode_dataset(ByteSpan file, const std::string& path, const Options& options);

/// An output that appears whole or not at all. Open it before the work, to fail early.
class Destination {
 public:
  Destination(const std::string& path, bool replace);

  /// Refuses to replace any of `inputs`, and to send binary data to a terminal. Writing is then
  /// refused while an option has found nothing to act on.
  static Destination open(const std::string& path, std::span<const std::string> inputs,
                          const Options& options, bool binary = true);

  /// `produce` writes the whole file. Returns its size.
  std::uint64_t write(const std::function<void(const io::Sink&)>& produce);
  std::uint64_t write(ByteSpan bytes);

  /// `sink` for use inside work on another file. Its errors name this one.
  io::Sink naming(const io::Sink& sink) const {
    return [this, &sink](ByteSpan bytes) { about(name_, [&] { sink(bytes); }); };
  }

  /// See io::Output::seekable. Writing no bytes then completes the file.
  io::Descriptor seekable();

 private:
  std::string name_;
  std::unique_ptr<io::Output> output_;
  std::shared_ptr<const Scopes> scopes_;
};

}  // namespace thb::cli
