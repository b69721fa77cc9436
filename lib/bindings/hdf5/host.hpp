// The few parts of HDF5's interface that a filter needs, as they are from release 1.10 on.
//
// A process may hold several copies of HDF5: the wheels of h5py and netCDF4 each bring their own.
// A handle means something only to the copy that made it. So the filter links to none, and looks
// its functions up in whichever copy calls it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace thb::hdf5 {

using Id = std::int64_t;  ///< hid_t

/// H5Z_class2_t
struct FilterClass {
  int version;
  int id;
  unsigned can_encode;
  unsigned can_decode;
  const char* name;
  int (*can_apply)(Id settings, Id type, Id space);
  int (*set_local)(Id settings, Id type, Id space);
  std::size_t (*filter)(unsigned flags, std::size_t count, const unsigned* words, std::size_t size,
                        std::size_t* capacity, void** buffer);
};

inline constexpr unsigned kOptionalFlag = 1;     // H5Z_FLAG_OPTIONAL
inline constexpr unsigned kReverseFlag = 0x100;  // H5Z_FLAG_REVERSE
inline constexpr int kShuffleFilter = 2;         // H5Z_FILTER_SHUFFLE
inline constexpr int kChecksumFilter = 3;        // H5Z_FILTER_FLETCHER32
inline constexpr int kIntegerClass = 0;          // H5T_INTEGER
inline constexpr int kFloatClass = 1;            // H5T_FLOAT
inline constexpr int kLittleEndianOrder = 0;     // H5T_ORDER_LE
inline constexpr int kBigEndianOrder = 1;        // H5T_ORDER_BE
inline constexpr int kUserFill = 2;              // H5D_FILL_VALUE_USER_DEFINED

/// The copy of HDF5 that holds the code at an address.
class Host {
 public:
  explicit Host(const void* address) noexcept;
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;
  ~Host();

  /// The arguments must have exactly the types that the function declares.
  template <class Result = int, class... Arguments>
  Result call(const char* name, Arguments... arguments) const {
    return reinterpret_cast<Result (*)(Arguments...)>(find(name))(arguments...);
  }

  /// A program that is linked to a static HDF5 exports none of its functions.
  bool exports(const char* name) const noexcept { return look_up(name) != nullptr; }

  /// The memory of chunks, which HDF5 and its filters hand to each other.
  void* allocate(std::size_t size) const;
  void release(void* memory) const;

  /// Adds a line to HDF5's error stack, which its callers print or raise.
  void report(const char* cause) const noexcept;

 private:
  void* look_up(const char* name) const noexcept;
  void* find(const char* name) const;

  void* library_ = nullptr;
};

}  // namespace thb::hdf5
