// Decodes as much of a frame's spline as some samples need.
#pragma once

#include "codec/format/frame.hpp"

namespace thb::codec {

struct DetailsRequest {
  Box samples = {};
  int finest = 0;      ///< Not finer than the frame's.
  bool busy = false;   ///< Also what busy_cells reads for those samples.
  bool values = true;  ///< Else only the mesh, and the values of the head.
  int threads = 1;
  std::uint64_t max_bytes = UINT64_MAX;
};

/// For each channel. Throws Status::limit_exceeded if they would take over `max_bytes`.
template <class Real>
std::vector<Details<Real>> decode_details(const Field& field, const Frame<ByteSpan>& frame,
                                          const GridBasis& basis, const DetailsRequest& request);

/// Throws Status::limit_exceeded if `bytes` of working memory are more than a call may take. A few
/// blocks are always allowed, so that a small limit does not refuse a small region.
void require_room(double bytes, std::uint64_t max_bytes);

}  // namespace thb::codec
