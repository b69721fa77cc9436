#include "io/input.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

namespace thb::io {
namespace {

bool copy_rest(int from, int to) {
  Bytes buffer(std::size_t{1} << 16);
  for (;;) {
    const ssize_t got = read(from, buffer.data(), buffer.size());
    if (got == 0) return true;
    if (got < 0 && errno != EINTR) return false;
    for (ssize_t done = 0; done < got;) {
      const ssize_t put = write(to, buffer.data() + done, got - done);
      if (put < 0 && errno != EINTR) return false;
      done += std::max<ssize_t>(put, 0);
    }
  }
}

}  // namespace

void throw_errno(const char* action) {
  throw Error(Status::bad_data,
              std::string("cannot ") + action + ": " + std::generic_category().message(errno));
}

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

Descriptor open_input(const std::string& path) {
  Descriptor file(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0) throw_errno("open");
  return file;
}

std::optional<std::uint64_t> regular_size(const Descriptor& file) {
  struct stat status = {};
  if (fstat(file.get(), &status) != 0) throw_errno("read");
  return S_ISREG(status.st_mode) ? std::optional<std::uint64_t>(status.st_size) : std::nullopt;
}

Mapping::Mapping(const Descriptor& file, std::uint64_t offset, std::size_t size, bool all) {
  if (size == 0) return;
  const std::size_t before = offset % static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  length_ = before + size;
  void* start = mmap(nullptr, length_, PROT_READ, MAP_PRIVATE | (all ? MAP_POPULATE : 0),
                     file.get(), static_cast<off_t>(offset - before));
  if (start == MAP_FAILED && errno == ENOMEM) throw std::bad_alloc();
  if (start == MAP_FAILED) throw_errno("read");
  pages_.reset(start, [length = length_](void* pages) { munmap(pages, length); });
  bytes_ = {static_cast<const std::uint8_t*>(start) + before, size};
}

void Mapping::forget() const {
  if (pages_) madvise(pages_.get(), length_, MADV_DONTNEED);
}

std::optional<Descriptor> open_regular(const std::string& path) {
  struct stat status = {};
  const int failed = path == "-" ? fstat(STDIN_FILENO, &status) : stat(path.c_str(), &status);
  if (failed != 0 || !S_ISREG(status.st_mode) || status.st_size == 0) return {};
  if (path == "-" && lseek(STDIN_FILENO, 0, SEEK_CUR) != 0) return {};
  return open_input(path);
}

Spool::Spool(const Descriptor& pipe) {
  const char* folder = std::getenv("TMPDIR");
  path_ = std::string(folder != nullptr && *folder != 0 ? folder : "/tmp") + "/thb-XXXXXX";
  const Descriptor copy(mkstemp(path_.data()));
  if (copy.get() < 0) throw_errno("create a temporary file");
  if (copy_rest(pipe.get(), copy.get())) return;
  const int cause = errno;
  unlink(path_.c_str());
  errno = cause;
  throw_errno("copy it to a temporary file");
}

Spool::~Spool() {
  unlink(path_.c_str());
}

}  // namespace thb::io
