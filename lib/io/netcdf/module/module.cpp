#include "io/netcdf/module/module.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>

namespace thb::netcdf {
namespace {

static_assert(sizeof(hdf5::FilterClass) == sizeof(H5Z_class2_t) &&
              std::is_same_v<hdf5::Id, hid_t> && hdf5::kOptionalFlag == H5Z_FLAG_OPTIONAL &&
              hdf5::kReverseFlag == H5Z_FLAG_REVERSE &&
              hdf5::kShuffleFilter == H5Z_FILTER_SHUFFLE &&
              hdf5::kChecksumFilter == H5Z_FILTER_FLETCHER32 &&
              hdf5::kIntegerClass == H5T_INTEGER && hdf5::kFloatClass == H5T_FLOAT &&
              hdf5::kLittleEndianOrder == H5T_ORDER_LE && hdf5::kBigEndianOrder == H5T_ORDER_BE &&
              hdf5::kUserFill == H5D_FILL_VALUE_USER_DEFINED);

// HDF5 buries the system's message in a line of descriptors, addresses and offsets.
std::string shortened(const std::string& message) {
  constexpr std::string_view kBefore = "error message = '";
  const std::size_t at = message.find(kBefore);
  if (at == std::string::npos) return "HDF5: " + message;
  const std::size_t start = at + kBefore.size();
  return message.substr(0, message.find(':')) + ": " +
         message.substr(start, message.find('\'', start) - start);
}

// The structures of which releases after 1.10 have made new versions.
bool is_too_new(std::string_view cause) {
  return cause.starts_with("bad superblock version") ||
         cause.starts_with("bad version number for datatype") ||
         cause.starts_with("bad version number for layout");
}

std::string linked_release() {
  unsigned major = 0;
  unsigned minor = 0;
  unsigned patch = 0;
  H5get_libversion(&major, &minor, &patch);
  return std::to_string(major) + "." + std::to_string(minor) + "." + std::to_string(patch);
}

// The command's own, since it is the command's copy of the filter that runs.
std::string (*filter_failure)() = nullptr;

void start_libraries(const hdf5::FilterClass& filter, std::string (*take_filter_failure)()) {
  filter_failure = take_filter_failure;
  prepare_libraries();
  check(H5Zregister(&filter));
}

}  // namespace

void prepare_libraries() {
  // After a failed write, HDF5 crashes if it tries to close the file again at exit.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  setenv("NCRCENV_IGNORE", "1", 1);  // netCDF's settings files are about servers.
}

void throw_hdf5_error() {
  std::string cause;
  const auto take_first = [](unsigned, const H5E_error2_t* error, void* text) -> herr_t {
    if (error->desc != nullptr) static_cast<std::string*>(text)->assign(error->desc);
    return 1;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, take_first, &cause);
  const std::string own = filter_failure();
  if (!own.empty() && cause.find("filter") != std::string::npos) refuse(own);
  if (cause.starts_with("thb filter")) refuse(cause);
  if (is_too_new(cause)) {
    throw Error(Status::newer_format, "the file is too new for HDF5 " + linked_release() +
                                          ", which thb uses (" + cause + ")");
  }
  refuse(shortened(cause.empty() ? "unknown error" : cause));
}

Handle space_of(const Region& region) {
  std::vector<hsize_t> count;
  for (const Range& range : region) count.push_back(range.end - range.begin);
  return Handle(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr));
}

Handle select(Handle space, const Region& region) {
  if (region.empty()) return space;
  std::vector<hsize_t> start;
  std::vector<hsize_t> count;
  for (const Range& range : region) {
    start.push_back(range.begin);
    count.push_back(range.end - range.begin);
  }
  check(H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
  return space;
}

void to_machine_order(hid_t type, void* samples, std::size_t count) {
  if (H5Tget_order(type) != H5T_ORDER_BE) return;
  const std::size_t size = H5Tget_size(type);
  auto* sample = static_cast<std::uint8_t*>(samples);
  for (; count > 0; --count, sample += size) std::reverse(sample, sample + size);
}

extern "C" OpenFunction thb_netcdf_open;

Reader* thb_netcdf_open(int descriptor, Signature signature, const hdf5::FilterClass& filter,
                        std::string (*take_filter_failure)()) {
  [[maybe_unused]] static const bool kStarted =
      (start_libraries(filter, take_filter_failure), true);
  return (signature == Signature::classic ? open_classic : open_hdf5)(descriptor).release();
}

}  // namespace thb::netcdf
