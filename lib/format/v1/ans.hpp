// Format 1's use of the fast coder, for reading only: 32 contexts whose tables a frame describes
// once, and which its blocks share.
#pragma once

#include "format/entropy/symbol_coder.hpp"

namespace thb::codec::v1 {

class AnsTables {
 public:
  static constexpr std::size_t kCount = 32;

  explicit AnsTables(ByteSpan description);

  SymbolCoder reader(ByteSpan stream) const { return {tables_, stream}; }

 private:
  std::vector<DecodingTable> tables_;
};

}  // namespace thb::codec::v1
