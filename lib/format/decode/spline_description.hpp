// What a coded spline looks like, without decoding any samples.
#pragma once

#include "format/coded_spline.hpp"
#include "format/field.hpp"

namespace thb::codec {

/// All but the bytes of the corrections.
FieldDescription describe_coded_spline(const CodedSpline<ByteSpan>& spline, std::size_t channels,
                                       bool levels, Allowance& allowance);

/// The mesh of its first channel.
std::vector<Patch> patches_of(const CodedSpline<ByteSpan>& spline, std::size_t channels,
                              Allowance& allowance);

}  // namespace thb::codec
