// What a file holds beside its samples. docs/format-metadata.md specifies the stored form.
#pragma once

#include <thb/thb.hpp>

#include <map>

namespace thb::io {

inline constexpr std::size_t kMaxColumns = 1 << 16;
inline constexpr int kMaxDecimals = 30;

inline constexpr int kMaxRoundingDecimals = 300;

/// The bound of one column of numbers from text, and how its decoded values are rounded.
struct Rounding {
  double bound = 0;                  ///< It holds for the rounded values.
  bool pointwise = false;            ///< The bound is a share of each value.
  std::optional<int> decimals = {};  ///< Empty if nothing is rounded; -2 rounds to hundreds.
  std::optional<std::pair<double, double>> range = {};  ///< Rounding may not leave it.
  std::vector<double> exact = {};                       ///< Left as they are; ascending.
  bool operator==(const Rounding&) const = default;
};

/// The layout of a CSV or TSV file, and the columns that are kept as text. Names and cells are
/// spelled as in the file, with any quotes.
struct Table {
  struct Column {
    std::string name = {};
    bool exact = false;                   ///< Held in `cells`; the others are the array's columns.
    std::vector<std::string> cells = {};  ///< One for each row, if exact.
    int decimals = 0;                     ///< Numbers are padded to this many.
    std::string missing = {};             ///< How a missing number is spelled.
    bool operator==(const Column&) const = default;
  };

  char delimiter = ',';
  bool decimal_comma = false;
  bool crlf = false;
  bool byte_order_mark = false;
  bool header = false;
  std::string above = {};  ///< Whole lines before the header, such as a title.
  std::string below = {};  ///< Whole lines between the header and the data, such as units.
  std::string after = {};  ///< Whole lines after the data, such as totals.
  std::vector<Column> columns = {};
  std::vector<Rounding> roundings = {};  ///< One for each channel of the array, or none.
  bool operator==(const Table&) const = default;
};

/// Little-endian values, by tag number.
using TiffTags = std::map<std::uint32_t, Bytes>;

/// The numbers of valid and of masked pixels in turn, over all pages in C order. The first is of
/// valid ones.
using Mask = std::vector<std::uint64_t>;

struct Metadata {
  std::uint32_t sample_rate = 0;  ///< In hertz.
  std::uint32_t bits = 0;         ///< Of signed samples that do not fill their type: 24-bit audio.
  std::uint32_t maxval = 0;       ///< Of unsigned samples that do not fill their type.
  Bytes icc_profile = {};
  std::map<std::string, Bytes> png_chunks = {};  ///< gAMA, cHRM, sRGB and cICP, by name.
  TiffTags tiff_tags = {};                       ///< Of the first page.
  std::string pfm_scale = {};                    ///< Without its sign; empty for 1.
  Table table = {};
  std::map<std::uint64_t, TiffTags> later_tiff_tags = {};  ///< By the page from which they hold.
  Mask mask = {};                                          ///< Empty if there is none.
  std::uint32_t orientation = 0;  ///< 2 to 8 if a TIFF's samples were turned upright from it.
  bool high_byte_first = false;   ///< How a TIFF stored its 24-bit integers.
  bool operator==(const Metadata&) const = default;
};

/// The bytes for CompressOptions::metadata. They are empty if there is nothing to keep.
Bytes pack_metadata(const Metadata& metadata);

/// Bytes that pack_metadata did not write, such as another program's, give an empty result.
Metadata unpack_metadata(ByteSpan bytes, std::uint64_t max_bytes);

}  // namespace thb::io
