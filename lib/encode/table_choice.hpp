// The encoder's choice of a table for each context of a stream of symbols.
#pragma once

#include "format/entropy/symbol_coder.hpp"

namespace thb::codec {

/// About what finish_symbols would give, without coding anything.
double expected_bits(const SymbolCoder& coder);

/// The stream, which is empty if there were no symbols.
Bytes finish_symbols(SymbolCoder& coder);

}  // namespace thb::codec
