#include "io/netcdf/file.hpp"

#include <unistd.h>

#include <array>

#include "bindings/hdf5/filter.hpp"
#include "io/module.hpp"

namespace thb::netcdf {
namespace {

bool holds_at(int descriptor, off_t offset, std::string_view magic) {
  std::array<char, 8> bytes = {};
  const ssize_t got = pread(descriptor, bytes.data(), magic.size(), offset);
  return got > 0 && std::string_view(bytes.data(), got) == magic;
}

}  // namespace

Signature signature_of(int descriptor) {
  for (const char* magic : {"CDF\1", "CDF\2", "CDF\5"}) {
    if (holds_at(descriptor, 0, magic)) return Signature::classic;
  }
  // HDF5 may follow a block of the user's own, as in MATLAB's files. Its size is a power of two.
  constexpr off_t kSmallestBlock = 512;
  constexpr off_t kLargestBlock = 1 << 20;
  for (off_t at = 0; at <= kLargestBlock; at = std::max(2 * at, kSmallestBlock)) {
    if (holds_at(descriptor, at, "\x89HDF\r\n\x1a\n")) return Signature::hdf5;
  }
  return Signature::none;
}

std::unique_ptr<Reader> open(int descriptor) {
  static OpenFunction* const kOpen = io::module_function<OpenFunction>("netcdf", "thb_netcdf_open");
  return std::unique_ptr<Reader>(
      kOpen(descriptor, signature_of(descriptor), hdf5::filter_class(), hdf5::take_filter_failure));
}

void create(int descriptor, const Contents& contents,
            const std::function<void(const PutRegion&)>& produce, std::vector<std::string>& notes) {
  io::module_function<CreateFunction>("netcdf", "thb_netcdf_create")(descriptor, contents, produce,
                                                                     notes);
}

}  // namespace thb::netcdf
