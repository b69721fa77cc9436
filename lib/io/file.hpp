// Reading whole files, and writing them so that a failure leaves nothing behind.
// The path "-" is standard input or output. Errors name the cause; the caller adds the path.
#pragma once

#include <thb/thb.hpp>

#include <ctime>
#include <string_view>

#include "io/input.hpp"

namespace thb::io {

/// Takes the next bytes of a file.
using Sink = std::function<void(ByteSpan)>;

inline ByteSpan as_bytes(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view as_text(ByteSpan bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// The lower-case ending of a file's name, without the dot: "png", or "nii.gz".
std::string extension_of(const std::string& path);

std::string without_extension(const std::string& path);

Bytes read_file(const std::string& path);

/// Whether both paths lead to one regular file. `input` may be "-".
bool same_file(const std::string& input, const std::string& output);

/// A file that gets its name only in commit(). Until then an older file of that name stays whole,
/// and the destructor removes what was written. Pipes, devices and /dev/fd/N are written
/// directly.
class Output {
 public:
  /// Fails at once if the file cannot be made, or if it exists and `replace` is false.
  Output(const std::string& path, bool replace);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  void write(ByteSpan bytes);

  /// A file that replaces another is flushed to the disk first.
  void commit();

  /// The file gets this time of modification, in place of the present.
  void set_modified(std::timespec time) { modified_ = time; }

  /// For a library that does its own writing, and needs the file to have some name meanwhile.
  Descriptor seekable();

  Sink sink() {
    return [this](ByteSpan bytes) { write(bytes); };
  }
  std::uint64_t size() const { return size_; }

 private:
  void open_temporary();
  void choose_temporary_name();
  void name_temporary();

  std::string target_;     // Empty when writing directly.
  std::string temporary_;  // Empty while the file has no name.
  bool replace_ = false;
  std::optional<std::timespec> modified_;
  int descriptor_ = -1;
  std::uint64_t size_ = 0;
};

/// Writes a whole file through an Output.
void write_file(const std::string& path, ByteSpan bytes, bool replace);

/// For a program's main: an interrupt removes the Outputs' temporary files, and a closed
/// pipe or a file size limit gives an error instead of a signal.
void guard_outputs_against_signals();

}  // namespace thb::io
