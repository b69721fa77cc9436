#include "api/stream_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

namespace thb {
namespace {

void require_done(bool done, const char* action) {
  if (done) return;
  throw Error(Status::file_error, std::string("cannot ") + action +
                                      " the file: " + std::generic_category().message(errno));
}

struct stat status_of(std::FILE* file) {
  struct stat status = {};
  require_done(fstat(fileno(file), &status) == 0, "read");
  return status;
}

/// Some file systems have no locks.
bool is_locked_by_another(std::FILE* file) {
  return flock(fileno(file), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

}  // namespace

StreamFile::StreamFile(std::string path, Writer::Mode mode) : path_(std::move(path)) {
  const bool appends = mode == Writer::Mode::append;
  const char* flags = appends ? "a+e" : mode == Writer::Mode::create ? "wxe" : "ae";
  file_.reset(std::fopen(path_.c_str(), flags));
  require_done(file_ != nullptr, appends ? "open" : "create");
  regular_ = S_ISREG(status_of(file_.get()).st_mode);
  if (!regular_) {
    if (appends) throw Error(Status::file_error, "only a regular file can be appended to");
    return;
  }
  // Another writer may have put a new file under the name, between the opening and the lock.
  if (is_locked_by_another(file_.get()) || status_of(file_.get()).st_nlink == 0)
    throw Error(Status::file_error, "another writer has the file open");
  std::error_code error;
  if (const auto real = std::filesystem::canonical(path_, error); !error) path_ = real;
  if (mode == Writer::Mode::replace) cut(0);
  size_ = status_of(file_.get()).st_size;
  if (size_ == 0) {
    sync_name();
    return;
  }
  void* pages = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, fileno(file_.get()), 0);
  require_done(pages != MAP_FAILED, "read");
  contents_.reset(static_cast<const std::uint8_t*>(pages),
                  [pages, size = size_](const std::uint8_t*) { munmap(pages, size); });
}

void StreamFile::cut(std::size_t size) {
  contents_.reset();
  size_ = 0;
  require_done(ftruncate(fileno(file_.get()), static_cast<off_t>(size)) == 0, "write");
}

void StreamFile::rewrite(const std::function<void()>& produce) {
  const struct stat old = status_of(file_.get());
  std::string temporary = std::filesystem::path(path_).replace_filename(".thb-XXXXXX");
  const int descriptor = mkostemp(temporary.data(), O_CLOEXEC);
  require_done(descriptor >= 0, "copy");
  Handle other(fdopen(descriptor, "a"), std::fclose);
  std::swap(file_, other);
  try {
    require_done(file_ != nullptr && !is_locked_by_another(file_.get()), "copy");
    // Only root may give a file away, but anyone may keep a group that they belong to.
    for (const uid_t owner : {old.st_uid, static_cast<uid_t>(-1)}) {
      if (fchown(descriptor, owner, old.st_gid) == 0) break;
    }
    fchmod(descriptor, old.st_mode & 0777);
    produce();
    sync();
    require_done(std::rename(temporary.c_str(), path_.c_str()) == 0, "replace");
  } catch (...) {
    unlink(temporary.c_str());
    std::swap(file_, other);
    throw;
  }
  contents_.reset();
  size_ = 0;
  sync_name();
}

// Past the buffer of stdio, which a forked child would write again.
void StreamFile::write(ByteSpan bytes) {
  while (!bytes.empty()) {
    const ssize_t put = ::write(fileno(file_.get()), bytes.data(), bytes.size());
    require_done(put >= 0 || errno == EINTR, "write");
    if (put > 0) bytes = bytes.subspan(put);
  }
}

void StreamFile::sync() {
  require_done(!regular_ || fsync(fileno(file_.get())) == 0 || errno == EINVAL, "write");
}

// A folder need not be readable, so this may fail.
void StreamFile::sync_name() const {
  const int folder = open(std::filesystem::path(path_).parent_path().c_str(), O_RDONLY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  close(folder);
}

}  // namespace thb
