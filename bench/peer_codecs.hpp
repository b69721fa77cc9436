// The codecs that speeds are compared with, in memory and with their buffers made beforehand.
#pragma once

#include <thb/thb.hpp>

namespace thb::bench {

class Peer {
 public:
  virtual ~Peer() = default;
  virtual void encode() = 0;
  virtual void decode() = 0;  ///< What was last encoded.
};

/// In fixed-accuracy mode, or reversible at a bound of 0. The array must outlive each peer.
std::unique_ptr<Peer> zfp(const Array& floats, double bound);

/// CharLS, near-lossless, with colours interleaved by line.
std::unique_ptr<Peer> jpeg_ls(const Array& image, double bound);

/// libFLAC at level 5. Under a bound it gets the samples already rounded.
std::unique_ptr<Peer> flac(const Array& signal, double bound);

}  // namespace thb::bench
