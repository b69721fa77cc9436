// Codes samples as a field: feeds the codec's lower half, checks what it gives, and adds the rest.
#pragma once

#include "encode/field_encoder.hpp"
#include "encode/sample_passes.hpp"
#include "format/part.hpp"

namespace thb::codec {

/// Layers for some channels, which they count from 0.
struct Coded {
  std::vector<CodedLayer> layers = {};
  double worst = 0;
  std::size_t mend_bytes = 0;
  double error_norm =
      0;  ///< At least the root of the sum of the squared errors, where they were summed.

  static Coded of(CodedLayer layer, std::size_t channels);

  std::size_t size() const;

  /// Adds the layers of `other`, whose channels start at `first`.
  void append(Coded other, std::size_t first);
};

struct FieldTask {
  Coding coding = Coding::field;
  Volume samples = {};
  std::vector<const Mapping*> mappings = {};  ///< By channel, or by slice.
  const ValueMap* shared = nullptr;           ///< Of bands.
  bool holes = false;
  FieldOptions options = {};
};

/// As encode_field.
std::optional<Coded> encode_field_layer(const FieldTask& task);

/// As encode_field_near.
std::optional<Coded> encode_field_layer_near(const FieldTask& task, double error, double budget);

}  // namespace thb::codec
