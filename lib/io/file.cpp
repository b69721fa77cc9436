#include "io/file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <system_error>
#include <utility>

namespace thb::io {
namespace {

namespace fs = std::filesystem;

constexpr const char* kExists = "the file exists; use --force to replace it";

// The temporary files that a signal handler must remove.
std::array<std::atomic<const char*>, 1024> pending_names = {};

void replace_pending(const char* from, const char* to) {
  for (std::atomic<const char*>& slot : pending_names) {
    const char* expected = from;
    if (slot.compare_exchange_strong(expected, to)) return;
  }
}

void remove_pending_and_die(int signal) {
  for (const std::atomic<const char*>& slot : pending_names) {
    if (const char* name = slot.load()) unlink(name);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

// N for /dev/fd/N, under any name of that folder.
std::optional<int> descriptor_named(const fs::path& path) {
  const std::string name = path.filename().string();
  int descriptor = 0;
  const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), descriptor);
  if (error != std::errc() || end != name.data() + name.size()) return {};
  std::error_code ignored;
  const fs::path folder = path.parent_path() / ".";
  if (!fs::equivalent(folder, "/proc/self/fd", ignored)) return {};
  return descriptor;
}

// Replacing a symbolic link would cut it, so the file behind it is replaced instead. The link of
// an open descriptor is not followed: whoever holds that would never see the new file.
fs::path behind_links(fs::path path) {
  std::error_code ignored;
  for (int hops = 0; hops < 40 && fs::is_symlink(path, ignored) && !descriptor_named(path);
       ++hops) {
    path = path.parent_path() / fs::read_symlink(path, ignored);
  }
  return path;
}

// Only root may give a file away, but anyone may keep a group that they belong to.
void inherit_access(int descriptor, const struct stat& old) {
  constexpr auto kUnchanged = static_cast<uid_t>(-1);
  for (const uid_t owner : {old.st_uid, kUnchanged}) {
    if (fchown(descriptor, owner, old.st_gid) == 0) break;
  }
  fchmod(descriptor, old.st_mode & 0777);
}

std::string folder_of(const std::string& path) {
  return (fs::path(path).parent_path() / ".").string();
}

std::string link_to(int descriptor) {
  return "/proc/self/fd/" + std::to_string(descriptor);
}

}  // namespace

std::string extension_of(const std::string& path) {
  std::string extension = fs::path(path).extension().string();
  if (extension == ".gz" || extension == ".GZ")
    extension.insert(0, fs::path(path).stem().extension());
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return extension.empty() ? extension : extension.substr(1);
}

std::string without_extension(const std::string& path) {
  const std::size_t length = extension_of(path).size();
  return path.substr(0, path.size() - (length > 0 ? length + 1 : 0));
}

Bytes read_file(const std::string& path) {
  const Descriptor file = open_input(path);
  Bytes bytes;
  std::size_t filled = 0;
  // One spare byte lets the read that finds the end happen without growing the buffer.
  const std::size_t known = regular_size(file).value_or(0);
  for (std::size_t room = known + 1;; room = std::size_t{1} << 16) {
    if (filled == bytes.size()) bytes.resize(filled + room);
    const ssize_t got = read(file.get(), bytes.data() + filled, bytes.size() - filled);
    if (got == 0) break;
    if (got < 0 && errno != EINTR) throw_errno("read");
    if (got > 0) filled += got;
  }
  bytes.resize(filled);
  return bytes;
}

bool same_file(const std::string& input, const std::string& output) {
  struct stat in = {};
  struct stat out = {};
  return (input == "-" ? fstat(STDIN_FILENO, &in) : stat(input.c_str(), &in)) == 0 &&
         (output == "-" ? fstat(STDOUT_FILENO, &out) : stat(output.c_str(), &out)) == 0 &&
         S_ISREG(in.st_mode) && in.st_dev == out.st_dev && in.st_ino == out.st_ino;
}

Output::Output(const std::string& path, bool replace) : replace_(replace) {
  const fs::path target = behind_links(path);
  const std::optional<int> given =
      path == "-" || path == "/dev/stdout" ? STDOUT_FILENO : descriptor_named(target);
  struct stat old = {};
  const bool exists = !given && stat(path.c_str(), &old) == 0;
  if (given || (exists && !S_ISREG(old.st_mode))) {
    descriptor_ = given ? dup(*given) : open(path.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) throw_errno("write");
    return;
  }
  if (!exists && (errno != ENOENT || path.empty())) throw_errno("create");
  if (exists && !replace) throw Error(Status::bad_data, kExists);
  target_ = target.string();
  open_temporary();
  if (exists) inherit_access(descriptor_, old);
}

void Output::open_temporary() {
#ifdef O_TMPFILE
  // A file without a name vanishes even when the process is killed. Naming it needs /proc.
  descriptor_ = open(folder_of(target_).c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
  if (descriptor_ >= 0 && access(link_to(descriptor_).c_str(), F_OK) == 0) return;
  if (descriptor_ >= 0) close(descriptor_);
#endif
  choose_temporary_name();
  descriptor_ = open(temporary_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
  if (descriptor_ < 0) {
    replace_pending(temporary_.c_str(), nullptr);
    throw_errno("create");
  }
}

void Output::choose_temporary_name() {
  static std::atomic<unsigned> made = 0;
  const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
  temporary_ = folder_of(target_) + "/.thb-" + std::to_string(getpid()) + "-" +
               std::to_string(now) + "-" + std::to_string(made++);
  replace_pending(nullptr, temporary_.c_str());
}

Output::~Output() {
  if (descriptor_ >= 0) close(descriptor_);
  if (temporary_.empty()) return;
  unlink(temporary_.c_str());
  replace_pending(temporary_.c_str(), nullptr);
}

void Output::write(ByteSpan bytes) {
  size_ += bytes.size();
  while (!bytes.empty()) {
    const ssize_t put = ::write(descriptor_, bytes.data(), bytes.size());
    if (put < 0 && errno != EINTR) throw_errno("write");
    if (put > 0) bytes = bytes.subspan(put);
  }
}

void Output::name_temporary() {
  if (target_.empty() || !temporary_.empty()) return;
  choose_temporary_name();
  if (linkat(AT_FDCWD, link_to(descriptor_).c_str(), AT_FDCWD, temporary_.c_str(),
             AT_SYMLINK_FOLLOW) != 0) {
    throw_errno("create");
  }
}

Descriptor Output::seekable() {
  if (target_.empty()) {
    throw Error(Status::bad_data, "this format cannot be written to a pipe or a device");
  }
  name_temporary();
  Descriptor file(open(temporary_.c_str(), O_RDWR | O_CLOEXEC));
  if (file.get() < 0) throw_errno("write");
  return file;
}

void Output::commit() {
  if (modified_ && !target_.empty()) {
    const std::array<std::timespec, 2> times = {{{0, UTIME_OMIT}, *modified_}};
    futimens(descriptor_, times.data());
  }
  // Otherwise a power cut could leave neither the old contents nor the new. Some file systems have
  // nothing to flush.
  if (replace_ && access(target_.c_str(), F_OK) == 0 && fsync(descriptor_) != 0 &&
      errno != EINVAL) {
    throw_errno("write");
  }
  name_temporary();
  // Network file systems report a full disk only here.
  if (close(std::exchange(descriptor_, -1)) != 0) throw_errno("write");
  if (target_.empty()) return;
  if (!replace_) {
    // Unlike rename, link fails if the file has appeared meanwhile. Not every file system has it.
    if (link(temporary_.c_str(), target_.c_str()) == 0) {
      unlink(temporary_.c_str());
      return;
    }
    if (access(target_.c_str(), F_OK) == 0) throw Error(Status::bad_data, kExists);
  }
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) throw_errno("create");
}

void write_file(const std::string& path, ByteSpan bytes, bool replace) {
  Output output(path, replace);
  output.write(bytes);
  output.commit();
}

void guard_outputs_against_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT}) {
    // A signal that the parent had us ignore, as nohup does, stays ignored.
    if (std::signal(signal, remove_pending_and_die) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

}  // namespace thb::io
