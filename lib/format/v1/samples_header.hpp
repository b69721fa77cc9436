// The start of a compressed body: the array's type and shape, and what was asked and reached.
#pragma once

#include <thb/bytes.hpp>

namespace thb::codec::v1 {

enum class Storage : std::uint8_t {
  frames,    ///< A frame for each volume.
  constant,  ///< One sample, which all the others equal bit for bit.
  raw,       ///< The samples in C order.
};

struct SamplesHeader {
  Storage storage = Storage::frames;
  Info info;  ///< Type, shape, channels, target, errors and nodata.

  static SamplesHeader read(ByteReader& in);
};

}  // namespace thb::codec::v1
