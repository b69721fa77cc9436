// What one call of the decoder may use, beside its output.
#pragma once

#include <thb/thb.hpp>

#include <algorithm>
#include <atomic>

namespace thb::codec {

class Allowance {
 public:
  /// A byte of output may need a float of working memory twice over, and a small region whole
  /// blocks.
  explicit Allowance(std::uint64_t max_bytes)
      : limit_(8 * std::min(max_bytes, std::uint64_t{1} << 56) + (std::uint64_t{32} << 20)) {}

  /// For memory that is released again.
  void require(std::uint64_t bytes) const {
    if (bytes <= limit_) return;
    throw Error(Status::limit_exceeded, "reading the file would take " + std::to_string(bytes) +
                                            " bytes of working memory; the limit allows " +
                                            std::to_string(limit_));
  }

  /// For work that the output does not account for. It adds up over the call.
  void spend(std::uint64_t bytes) { require(spent_ += bytes); }

 private:
  std::uint64_t limit_;
  std::atomic<std::uint64_t> spent_ = 0;
};

}  // namespace thb::codec
