// Compressing samples as they come, and adding to a file.
#pragma once

#include <thb/file.hpp>

#include "batch.hpp"
#include "files.hpp"

namespace thb::cli {

/// Whether the first axis of the raw input ends only when a pipe does.
bool comes_as_stream(const Options& options, const std::string& input);

/// What a stream or an append came to.
struct Streamed {
  Info info;               ///< Of the whole file.
  std::size_t steps = 0;   ///< That were added.
  std::uint64_t size = 0;  ///< The same in bytes of the file.
};

/// `head` has the type, the shape and the metadata of the samples. Those come from `samples`, or
/// without that as raw steps from the job's input.
Streamed write_stream(const Options& options, const Job& job, const io::Dataset& head,
                      const ArraySource* samples, CompressOptions settings);

}  // namespace thb::cli
