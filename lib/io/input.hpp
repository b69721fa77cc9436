// Files that are read in parts. The path "-" is standard input.
// Errors name the cause; the caller adds the path.
#pragma once

#include <thb/thb.hpp>

#include <utility>

namespace thb::io {

/// Throws "cannot `action`", with the cause that errno gives.
[[noreturn]] void throw_errno(const char* action);

/// Owns an open file.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }

 private:
  int number_;
};

Descriptor open_input(const std::string& path);

/// Empty for a pipe or a device.
std::optional<std::uint64_t> regular_size(const Descriptor& file);

/// A part of a regular file, mapped for reading.
class Mapping {
 public:
  Mapping() = default;

  /// If `all` of it will be read, one request for it is quicker than a fault for each page.
  Mapping(const Descriptor& file, std::uint64_t offset, std::size_t size, bool all);

  ByteSpan bytes() const { return bytes_; }

  /// Gives back the memory of the pages that have been read. They can be read again.
  void forget() const;

 private:
  std::shared_ptr<void> pages_;
  std::size_t length_ = 0;
  ByteSpan bytes_;
};

/// Empty unless the path is a regular file, and for standard input one that is at its start.
/// Nothing else is opened, since a pipe can be read only once.
std::optional<Descriptor> open_regular(const std::string& path);

/// A copy of the rest of a pipe in the folder for temporary files, for readers that must seek.
class Spool {
 public:
  explicit Spool(const Descriptor& pipe);
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;
  ~Spool();

  /// The name goes with the spool, and the contents with the last descriptor.
  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

}  // namespace thb::io
