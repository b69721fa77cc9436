// Arrays in other people's file formats; docs/files.md describes each.
// Errors name the cause; the caller adds the path.
#pragma once

#include <thb/thb.hpp>

#include "io/axis_map.hpp"
#include "io/file.hpp"
#include "io/metadata.hpp"

namespace thb::io {

/// Grey images are 2-D and mono audio is 1-D. Colour and further audio channels add a last axis.
struct Dataset {
  Array array = {};
  Metadata metadata = {};
  std::optional<double> nodata = {};    ///< The value that marks missing samples.
  std::vector<std::string> notes = {};  ///< What the user should know about how it was read.
  bool turned = false;                  ///< The file stores the picture in another orientation.
  bool from_text = false;               ///< The samples were written as decimal numbers.
  std::string ending = {};              ///< The usual one of the format that it was read from.
  std::vector<AxisMap> cut = {};  ///< For each axis, if it is a part of what its header describes.
};

/// Settles what a CSV file leaves ambiguous.
struct TableOptions {
  char delimiter = 0;                   ///< 0 detects it.
  char decimal = 0;                     ///< '.' or ',', or 0 to detect it.
  std::vector<std::string> exact = {};  ///< Names or numbers (from 1) of columns to keep as text.
};

struct ReadOptions {
  std::uint64_t max_bytes = DecompressOptions{}.max_bytes;  ///< Larger arrays are refused.
  std::optional<Dtype> raw_dtype = {};                      ///< If set, the file is raw samples.
  std::vector<std::size_t> raw_shape = {};
  TableOptions table = {};
};

/// Recognises the format by content. It takes the file's memory, so that no second copy remains.
Dataset parse_dataset(Bytes file, const ReadOptions& options = {});

/// Whether the file is none of the binary formats, and so could only be a table.
bool is_table(ByteSpan file);

inline Dataset read_dataset(const std::string& path, const ReadOptions& options = {}) {
  return parse_dataset(read_file(path), options);
}

/// `text` is a table with the delimiter that it came with.
enum class Format {
  npy,
  raw,
  png,
  pbm,
  pgm,
  ppm,
  pnm,
  pfm,
  bmp,
  tga,
  tiff,
  wav,
  flac,
  csv,
  tsv,
  text,
  asc,
  nii,
  nii_gz,
  fits,
  fits_gz
};

/// The output format that a lower-case extension such as "png" or "nii.gz" stands for.
/// Throws Status::invalid_argument for an unknown one.
Format format_named(const std::string& extension);

/// Puts into the metadata which format the dataset was read from, spelled as `path` ends if that
/// names the same format. Nothing is recorded for .npy.
void record_ending(Dataset& dataset, const std::string& path);

/// The ending, without its dot, under which to restore a file: the recorded one, or for a format
/// that is only read the nearest that is written. In lower case, format_named() takes it, unless
/// it is "nc".
std::string restored_ending(const Metadata& metadata);

/// Refuses a format that cannot hold every sample exactly. Returns the kinds of metadata, such as
/// "colour profile", that the format has no place for.
std::vector<std::string> write_dataset(const Dataset& dataset, Format format, const Sink& sink);

}  // namespace thb::io
