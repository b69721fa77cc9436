// Walks a classic header, as "The NetCDF Classic Format Specification" lays it out.
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "io/netcdf/module/classic.hpp"

namespace thb::netcdf {
namespace {

// Wide enough for any product of a length in the file and a count.
__extension__ using Size = unsigned __int128;

// By nc_type.
constexpr std::array<Size, 12> kTypeSizes = {0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};

Size padded(Size size) {
  return (size + 3) / 4 * 4;
}

void require(bool condition) {
  if (!condition) refuse("the NetCDF header is damaged or cut short");
}

class Header {
 public:
  Header(int descriptor, std::uint64_t file_size) : descriptor_(descriptor), size_(file_size) {
    version_ = number(4) & 0xff;
  }

  std::uint64_t count() { return number(version_ == 5 ? 8 : 4); }
  std::uint64_t offset() { return number(version_ == 1 ? 4 : 8); }

  // The count that a writer leaves when it does not know the number of records.
  std::uint64_t unknown() const { return version_ == 5 ? UINT64_MAX : UINT32_MAX; }

  std::uint64_t list_length() {
    number(4);
    return count();
  }

  Size type_size() {
    const std::uint64_t type = number(4);
    require(type > 0 && type < kTypeSizes.size() && (version_ == 5 || type <= NC_DOUBLE));
    return kTypeSizes[type];
  }

  void skip_name() {
    const std::uint64_t length = count();
    require(length > 0 && length <= NC_MAX_NAME);
    skip(padded(length));
  }

  void skip_attributes() {
    for (std::uint64_t left = list_length(); left > 0; --left) {
      skip_name();
      const Size size = type_size();
      skip(padded(size * count()));
    }
  }

 private:
  void skip(Size bytes) {
    require(bytes <= size_ - at_);
    at_ += static_cast<std::uint64_t>(bytes);
  }

  std::uint64_t number(ssize_t size) {
    std::array<std::uint8_t, 8> bytes = {};
    require(pread(descriptor_, bytes.data(), size, static_cast<off_t>(at_)) == size);
    skip(size);
    std::uint64_t value = 0;
    for (ssize_t i = 0; i < size; ++i) value = value << 8 | bytes[i];
    return value;
  }

  int descriptor_;
  std::uint64_t size_;
  std::uint64_t at_ = 0;
  std::uint64_t version_ = 0;
};

struct Placement {
  Size begin = 0;
  Size size = 1;  // Of one record, if it has records.
  bool has_records = false;
};

Placement read_variable(Header& header, std::span<const std::uint64_t> lengths) {
  Placement place;
  header.skip_name();
  const std::uint64_t rank = header.count();
  require(rank <= NC_MAX_VAR_DIMS);
  for (std::uint64_t axis = 0; axis < rank; ++axis) {
    const std::uint64_t dimension = header.count();
    require(dimension < lengths.size());
    place.has_records |= lengths[dimension] == 0;
    place.size *= std::max<Size>(lengths[dimension], 1);
    require(place.size <= INT64_MAX / 8);
  }
  header.skip_attributes();
  place.size *= header.type_size();
  header.count();  // The size again, but capped.
  place.begin = header.offset();
  return place;
}

}  // namespace

void check_classic_header(int descriptor) {
  struct stat status = {};
  require(fstat(descriptor, &status) == 0);
  Header header(descriptor, status.st_size);
  const std::uint64_t records = header.count();
  if (records == header.unknown()) refuse("the header does not say how many records the file has");
  std::vector<std::uint64_t> lengths;
  for (std::uint64_t left = header.list_length(); left > 0; --left) {
    header.skip_name();
    lengths.push_back(header.count());
  }
  header.skip_attributes();
  std::vector<Placement> places;
  for (std::uint64_t left = header.list_length(); left > 0; --left) {
    places.push_back(read_variable(header, lengths));
  }

  // The records of a single variable have no padding between them.
  const bool single = std::ranges::count(places, true, &Placement::has_records) == 1;
  Size record_size = 0;
  for (const Placement& place : places) {
    if (place.has_records) record_size += single ? place.size : padded(place.size);
  }
  require(record_size <= INT64_MAX);
  Size end = 0;
  for (const Placement& place : places) {
    if (place.has_records && records == 0) continue;
    const Size before = place.has_records ? (records - 1) * record_size : 0;
    end = std::max(end, place.begin + before + place.size);
  }
  require(end <= INT64_MAX);
  if (const auto needed = static_cast<off_t>(end); needed > status.st_size) {
    refuse("the file is cut short: its variables need " + std::to_string(needed) +
           " bytes, and it has " + std::to_string(status.st_size));
  }
}

}  // namespace thb::netcdf
