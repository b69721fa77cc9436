// NetCDF's classic formats, through libnetcdf. It sees no other file that thb did not make.
#pragma once

#include <netcdf.h>

#include <array>

#include "io/netcdf/module/module.hpp"

namespace thb::netcdf {

inline constexpr std::array<std::pair<nc_type, Dtype>, 10> kNcTypes = {{
    {NC_BYTE, Dtype::i8},
    {NC_UBYTE, Dtype::u8},
    {NC_SHORT, Dtype::i16},
    {NC_USHORT, Dtype::u16},
    {NC_INT, Dtype::i32},
    {NC_UINT, Dtype::u32},
    {NC_INT64, Dtype::i64},
    {NC_UINT64, Dtype::u64},
    {NC_FLOAT, Dtype::f32},
    {NC_DOUBLE, Dtype::f64},
}};

inline void check_nc(int status, const std::string& what = "") {
  if (status != NC_NOERR) refuse(what + (what.empty() ? "" : ": ") + nc_strerror(status));
}

/// An open file of libnetcdf's.
struct NcFile {
  NcFile() = default;
  NcFile(const NcFile&) = delete;
  NcFile& operator=(const NcFile&) = delete;
  ~NcFile() {
    if (id >= 0) nc_close(id);
  }

  int id = -1;
};

/// Makes `descriptor` a NetCDF-4 file with the dimensions, variables and attributes of `classic`,
/// and no samples.
void write_skeleton(int classic, int descriptor, std::span<const Variable> variables,
                    std::vector<std::string>& notes);

/// libnetcdf trusts a header's counts, and reads zeros past the end of a file that is cut short.
/// This refuses both.
void check_classic_header(int descriptor);

}  // namespace thb::netcdf
