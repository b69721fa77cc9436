// What the parts of a compressed file say of its spline and its bytes.
#pragma once

#include "format/part.hpp"

namespace thb::codec {

/// Adds a part's degrees, levels, error and bytes to `info`, which has the header's members.
void describe_part(const Part& part, bool levels, Allowance& allowance, Info& info);

/// False if the part's layers show that it has no fill.
bool may_hold_fills(const Part& part, Allowance& allowance);

/// The mesh of a part's first channel, in the array's coordinates, x first.
std::vector<Patch> part_patches(const Part& part, const Info& header, PatchKind kind,
                                Allowance& allowance);

}  // namespace thb::codec
