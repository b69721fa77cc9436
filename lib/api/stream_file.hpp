// The file of a Writer.
#pragma once

#include <thb/file.hpp>

#include <cstdio>

namespace thb {

/// It is locked against other writers for as long as it is open. Failures are Status::file_error.
class StreamFile {
 public:
  StreamFile(std::string path, Writer::Mode mode);

  /// What the file held when it was opened for appending. It lasts until cut() or rewrite().
  ByteSpan contents() const { return {contents_.get(), size_}; }

  /// Keeps only the first `size` bytes.
  void cut(std::size_t size);

  /// What `produce` writes takes the file's place, whole or not at all.
  void rewrite(const std::function<void()>& produce);

  /// To the end of the file.
  void write(ByteSpan bytes);

  /// Waits until the disk has what was written.
  void sync();

 private:
  using Handle = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

  void sync_name() const;

  std::string path_;
  Handle file_ = {nullptr, std::fclose};
  bool regular_ = false;
  std::shared_ptr<const std::uint8_t> contents_;
  std::size_t size_ = 0;
};

}  // namespace thb
