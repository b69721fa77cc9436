// The commands' inputs and outputs. Every error from here names its file.
#pragma once

#include "commands.hpp"

namespace thb::cli {

inline std::string input_name(const std::string& path) {
  return path == "-" ? "standard input" : path;
}

inline std::string output_name(const std::string& path) {
  return path == "-" ? "standard output" : path;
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

/// An array in any format. It applies --channels and --nodata, and prints the reader's notes.
io::Dataset to_dataset(Bytes file, const std::string& path, const Options& options);

/// The bytes of a .thb file; G+Smo's XML is converted.
Bytes to_thb(Bytes file, const std::string& path);

/// The samples and metadata of a .thb file, with --region and --shape applied.
io::Dataset decode_dataset(ByteSpan file, const std::string& path, const Options& options);

/// An output that appears whole or not at all. Open it before the work, to fail early.
class Destination {
 public:
  Destination(const std::string& path, bool replace);

  /// Refuses to replace any of `inputs`, and to send binary data to a terminal.
  static Destination open(const std::string& path, std::span<const std::string> inputs,
                          const Options& options, bool binary = true);

  /// `produce` writes the whole file. Returns its size.
  std::uint64_t write(const std::function<void(const io::Sink&)>& produce);
  std::uint64_t write(ByteSpan bytes);

 private:
  std::string name_;
  std::unique_ptr<io::Output> output_;
};

}  // namespace thb::cli
