// The filter's number and parameters, which files keep for good. See docs/format-hdf5.md.
#pragma once

#include "bindings/hdf5/chunk.hpp"

namespace thb::hdf5 {

/// Not registered. The HDF Group leaves 32768 to 65535 for private use.
inline constexpr int kFilterId = 52842;

struct Parameters {
  // What the writer gives:
  Target target = Target::lossless;  ///< lossless, max_error or pointwise_error.
  double bound = 0;                  ///< Stored with nine digits, rounded down.
  Effort effort = Effort::normal;
  Tune tune = Tune::balanced;
  bool once = false;  ///< Chunks are written whole and once, so they need not be rewritable.
  bool channels = false;
  bool as_unsigned = false;  ///< Signed integers stand for unsigned ones.
  Missing missing = {};

  // What the filter adds when the dataset is created:
  std::optional<Dtype> dtype = {};  ///< Empty if the filter cannot code the dataset's type.
  bool big_endian = false;
  bool checksummed = false;  ///< HDF5's Fletcher-32 filter comes before this one,
  bool shuffled = false;     ///< and then its shuffle filter.
  std::vector<std::size_t> chunk = {};
};

/// Throws Status::invalid_argument, and names the parameter that is wrong.
Parameters parse_parameters(std::span<const unsigned> words);

std::vector<unsigned> to_words(const Parameters& parameters);

/// The bound as it comes back from the parameters.
double storable_bound(double bound);

}  // namespace thb::hdf5
