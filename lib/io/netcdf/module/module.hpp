// What the module's files share.
#pragma once

#include <hdf5.h>

#include <utility>

#include "io/netcdf/file.hpp"

namespace thb::netcdf {

inline constexpr int kDeflateLevel = 4;

/// netCDF puts this before the name of a variable that shares it with a dimension not its own.
inline constexpr std::string_view kNotCoordinatePrefix = "_nc4_non_coord_";

[[noreturn]] inline void refuse(const std::string& cause) {
  throw Error(Status::bad_data, cause);
}

/// A name for an open file, which no library takes for anything else.
inline std::string path_of(int descriptor) {
  return "/proc/self/fd/" + std::to_string(descriptor);
}

/// Comes before any other call to them.
void prepare_libraries();

/// Throws the deepest cause on HDF5's error stack.
[[noreturn]] void throw_hdf5_error();

template <class Result>
Result check(Result result) {
  if (result < 0) throw_hdf5_error();
  return result;
}

/// Owns an HDF5 identifier of any kind. Making one from a failed call throws.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(check(id)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }

  /// Closing writes what is left, so it can fail.
  void close() {
    if (id_ >= 0) check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID)));
  }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

Handle open_for_reading(int descriptor);

/// The dataspace of a region's samples, packed in memory.
Handle space_of(const Region& region);

/// Selects a region of a dataspace, and returns that.
Handle select(Handle space, const Region& region);

/// Reverses each sample of a type that is big-endian.
void to_machine_order(hid_t type, void* samples, std::size_t count);

/// Writes a region of one variable of the original into its `dataset` in the copy.
using CopyRegion = std::function<void(std::size_t variable, const Region& region, hid_t dataset)>;

/// `paths` has each variable's dataset in `file`.
std::unique_ptr<Writer> make_writer(Handle file, std::vector<std::string> paths, CopyRegion copy);

std::unique_ptr<Reader> open_classic(int descriptor);
std::unique_ptr<Reader> open_hdf5(int descriptor);

}  // namespace thb::netcdf
