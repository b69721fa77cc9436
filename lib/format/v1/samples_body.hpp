// A compressed body, split into its parts but not yet decoded.
#pragma once

#include "format/v1/frame.hpp"
#include "format/v1/samples_header.hpp"
#include "format/v1/stack.hpp"

namespace thb::codec::v1 {

struct SamplesBody {
  /// Checks that `body` holds every stream that its shape calls for, and nothing else.
  explicit SamplesBody(ByteSpan body);

  /// The frame of volume number `index`.
  Frame frame(std::size_t index) const;

  SamplesHeader header;
  Arrangement arrangement;
  Volume shape;                  ///< Of each volume; it has no data.
  ByteSpan stored;               ///< Constant or raw samples.
  std::vector<ByteSpan> frames;  ///< By volume.

 private:
  explicit SamplesBody(ByteReader in);
};

}  // namespace thb::codec::v1
