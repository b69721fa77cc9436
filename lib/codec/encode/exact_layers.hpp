// The layers that keep every bit without a field. Each is tried against the size to beat.
#pragma once

#include "codec/encode/field_layer.hpp"

namespace thb::codec {

/// Empty unless all the samples have the same bits.
std::optional<Coded> constant_layer(const Volume& samples);

Coded raw_layer(const Volume& samples);

/// These two replace `best` if they do better. They give up early if an excerpt says they will not.
void try_labels(const Volume& samples, int threads, Coded& best);
void try_packed(const Volume& samples, Effort effort, int threads, Coded& best);

}  // namespace thb::codec
