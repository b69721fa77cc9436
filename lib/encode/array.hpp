// Codes an array part by part, so that it need not be in memory.
#pragma once

#include "format/container.hpp"

namespace thb::codec {

/// Checks the options, but for a size. A relative target's bound is still infinite.
Header start_header(const ArraySource& source, const CompressOptions& options);

/// The header has the target. Of the options, the others count.
class ArrayEncoder {
 public:
  ArrayEncoder(Header header, CompressOptions options);
  ~ArrayEncoder();

  /// Writes the whole file of an array that is not a stream.
  void encode(const ArraySource& source, const ByteSink& sink);

  /// The parts of a stream's next slab. The first `tight_parts` get the absolute bound `tight`.
  std::vector<Bytes> encode_steps(const ArraySource& source, std::size_t tight_parts = 0,
                                  double tight = 0);

  /// It has the fills and the error reached so far.
  Header& header();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace thb::codec
