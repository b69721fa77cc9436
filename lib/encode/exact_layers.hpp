// The layers that keep every bit without a field. Each is tried against the size to beat.
#pragma once

#include "encode/field_layer.hpp"

namespace thb::codec {

/// Empty unless all the samples have the same bits.
std::optional<Coded> constant_layer(const Volume& samples);

Coded raw_layer(const Volume& samples);

/// What the draws say of the samples' values.
struct Patterns {
  bool labels = false;   ///< There are areas of one value, or only a few values.
  bool repeats = false;  ///< Runs of samples come again,
  bool shared = false;   ///< or at least single values do.
};

/// How hard to try.
struct ExactTrial {
  Effort effort = Effort::normal;
  int threads = 1;
  std::size_t most_bytes = SIZE_MAX;  ///< A larger result will not be used.
};

/// Replaces `best` with labels or with Zstandard's bytes, if those do better. Each is given up
/// early if an excerpt says that it will not.
void try_exact_layers(const Volume& samples, const Patterns& patterns, const ExactTrial& trial,
                      Coded& best);

}  // namespace thb::codec
