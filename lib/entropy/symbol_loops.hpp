// The inner loops of SymbolCoder. They are scalar, but each Highway target brings faster shifts.
#pragma once

#include "entropy/symbol_coder.hpp"

namespace thb::codec {

/// See SymbolCoder::decode. `places` may be null.
void read_symbols(SymbolCoder::Reader& reader, std::uint32_t* words, std::uint32_t* bits,
                  const std::uint32_t* places, std::size_t count);

/// Codes the symbols last to first and fills the bytes before `end`, so that a decoder reads
/// forwards. `rules` has those of each context. Returns the first byte.
std::uint8_t* write_symbols(std::span<const Symbol> symbols,
                            const EncodingTable::Rule* const* rules, std::uint8_t* end);

}  // namespace thb::codec
