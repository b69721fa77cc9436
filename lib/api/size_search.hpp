// Finds the bound at which a file has a given size.
#pragma once

#include <thb/file.hpp>

namespace thb {

inline bool asks_for_size(const CompressOptions& options) {
  return options.file_size != 0 || options.ratio != 0;
}

/// As compress, for options that ask for a size.
Info compress_to_size(const ArraySource& source, const CompressOptions& options,
                      const ByteSink& sink);

}  // namespace thb
