// The driver through which HDF5 reads an open file. It checks each global heap on the way. A heap
// holds strings and the links to dimensions, and has no checksum; HDF5 trusts the sizes in it, and
// loops for ever or crashes if they are wrong.
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <set>

#include "io/netcdf/module/module.hpp"

namespace thb::netcdf {
namespace {

struct OpenFile : H5FD_t {
  int descriptor = -1;
  haddr_t size = 0;
  haddr_t declared_size = 0;
};

herr_t fail_with(const char* cause) {
  H5Epush2(H5E_DEFAULT, "thb", "driver", 0, H5E_ERR_CLS, H5E_IO, H5E_READERROR, "%s", cause);
  return -1;
}

// "HDF5 File Format Specification", "Global Heap". The heap and each object in it start with 16
// bytes that end in a size. Object 0 is the free space, whose size includes those 16.
bool is_sound_heap(const OpenFile& file, haddr_t start) {
  struct Header {
    std::uint16_t index;
    std::array<std::uint8_t, 6> unused;
    std::uint64_t size;
  };
  Header header = {};
  if (pread(file.descriptor, &header, sizeof header, start) != sizeof header) return false;
  if (header.size < sizeof header || header.size > file.size - start) return false;
  Bytes heap(header.size);
  if (pread(file.descriptor, heap.data(), heap.size(), start) != std::ssize(heap)) return false;
  std::set<std::uint16_t> indices;
  for (std::size_t at = sizeof header; at + sizeof header <= heap.size();) {
    std::memcpy(&header, &heap[at], sizeof header);
    if (header.size > heap.size() - at || !indices.insert(header.index).second) return false;
    if (header.index == 0) return at + header.size == heap.size();
    at += sizeof header + (header.size + 7) / 8 * 8;
    if (at > heap.size()) return false;
  }
  return true;
}

herr_t read_bytes(H5FD_t* handle, H5FD_mem_t, hid_t, haddr_t start, std::size_t size,
                  void* buffer) {
  const auto& file = *static_cast<OpenFile*>(handle);
  auto* bytes = static_cast<char*>(buffer);
  for (std::size_t done = 0; done < size;) {
    const ssize_t got = pread(file.descriptor, bytes + done, size - done, start + done);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) return fail_with(std::strerror(errno));
    if (got == 0) std::memset(bytes + done, 0, size - done);  // HDF5 reads ahead, past the end.
    done = got == 0 ? size : done + got;
  }
  constexpr std::string_view kHeapStart("GCOL\1\0\0\0", 8);
  try {
    if (!std::string_view(bytes, size).starts_with(kHeapStart) || is_sound_heap(file, start))
      return 0;
  } catch (const std::bad_alloc&) {
    return fail_with("there is not enough memory");
  }
  return fail_with("the file is damaged: the sizes in a global heap do not add up");
}

// The name is one from path_of.
H5FD_t* open_file(const char* name, unsigned, hid_t, haddr_t) {
  const int descriptor = static_cast<int>(std::strtol(std::strrchr(name, '/') + 1, nullptr, 10));
  struct stat status = {};
  if (fstat(descriptor, &status) != 0) return nullptr;
  return new (std::nothrow) OpenFile{{}, descriptor, static_cast<haddr_t>(status.st_size)};
}

herr_t unlock_file(H5FD_t* file) {
  flock(static_cast<OpenFile*>(file)->descriptor, LOCK_UN);
  return 0;
}

hid_t register_driver() {
  static H5FD_class_t driver = {};
#ifdef H5FD_CLASS_VERSION
  driver.version = H5FD_CLASS_VERSION;
  driver.value = H5_VFD_RESERVED;
#endif
  driver.name = "thb";
  driver.maxaddr = INT64_MAX;
  driver.fc_degree = H5F_CLOSE_WEAK;
  driver.open = open_file;
  driver.close = [](H5FD_t* file) {
    unlock_file(file);
    delete static_cast<OpenFile*>(file);
    return 0;
  };
  driver.query = [](const H5FD_t*, unsigned long* flags) {
    *flags = H5FD_FEAT_ACCUMULATE_METADATA | H5FD_FEAT_DATA_SIEVE;
    return 0;
  };
  driver.get_eoa = [](const H5FD_t* file, H5FD_mem_t) {
    return static_cast<const OpenFile*>(file)->declared_size;
  };
  driver.set_eoa = [](H5FD_t* file, H5FD_mem_t, haddr_t size) {
    static_cast<OpenFile*>(file)->declared_size = size;
    return 0;
  };
  driver.get_eof = [](const H5FD_t* file, H5FD_mem_t) {
    return static_cast<const OpenFile*>(file)->size;
  };
  driver.read = read_bytes;
  driver.write = [](H5FD_t*, H5FD_mem_t, hid_t, haddr_t, std::size_t, const void*) { return -1; };
  driver.lock = [](H5FD_t* file, hbool_t) {
    const bool failed = flock(static_cast<OpenFile*>(file)->descriptor, LOCK_SH | LOCK_NB) != 0;
    return failed && errno == EWOULDBLOCK ? fail_with("another program is writing the file") : 0;
  };
  driver.unlock = unlock_file;
  return check(H5FDregister(&driver));
}

}  // namespace

Handle open_for_reading(int descriptor) {
  static const hid_t kDriver = register_driver();
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_driver(access, kDriver, nullptr));
  return Handle(H5Fopen(path_of(descriptor).c_str(), H5F_ACC_RDONLY, access));
}

}  // namespace thb::netcdf
