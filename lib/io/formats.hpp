// The reader and the writer of each format, and what they share.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

/// What an output had no place for.
using Losses = std::vector<std::string>;

/// The formats of one module. `write` names only the losses that lost_metadata() cannot know of.
struct Codec {
  Dataset (*read)(ByteSpan file, const ReadOptions& options);
  Losses (*write)(const Dataset& dataset, Format format, const Sink& sink);
};

extern "C" {
[[gnu::visibility("default")]] const Codec* thb_audio();
[[gnu::visibility("default")]] const Codec* thb_fits();
[[gnu::visibility("default")]] const Codec* thb_nifti();
[[gnu::visibility("default")]] const Codec* thb_picture();  ///< Writes only PNG.
[[gnu::visibility("default")]] const Codec* thb_tiff();
}

/// The usual ending of the binary format that the file begins like. Empty if there is none.
std::string_view recognise(ByteSpan file);

Dataset read_npy(Bytes file, const ReadOptions& options);
Dataset read_raw(Bytes file, const ReadOptions& options);
Dataset read_pnm(ByteSpan file, const ReadOptions& options);
Dataset read_csv(Bytes file, const ReadOptions& options);

/// Esri's and Surfer's grids in text.
bool is_ascii_grid(ByteSpan file);
Dataset read_ascii_grid(Bytes file, const ReadOptions& options);
void write_esri_grid(const Dataset& dataset, const Sink& sink);

/// Refuses a file of a well-known format that has no reader here, by name.
void refuse_unsupported_format(ByteSpan file);

/// DICOM leaves its first 128 bytes free, and some writers put a TIFF header there.
bool is_dicom(ByteSpan file);
inline constexpr std::size_t kDicomSignatureEnd = 134;

void write_npy(const Array& array, const Sink& sink);
void write_pbm(const Dataset& dataset, const Sink& sink);
void write_pnm(const Dataset& dataset, Format format, const Sink& sink);
void write_pfm(const Dataset& dataset, const Sink& sink);
void write_bmp(const Dataset& dataset, const Sink& sink);
void write_tga(const Dataset& dataset, const Sink& sink);
void write_csv(const Dataset& dataset, Format format, const Sink& sink);

/// Whether the format holds only what a viewer shows.
inline bool is_picture(Format format) {
  return format >= Format::png && format <= Format::tga;
}

/// The kinds of metadata that `format` has no place for.
Losses lost_metadata(const Dataset& dataset, Format format);

/// The format, `nii` or `fits`, whose header the metadata holds.
std::optional<Format> format_of_header(const Metadata& metadata);

[[noreturn]] inline void refuse(const std::string& cause) {
  throw Error(Status::bad_data, cause);
}

/// Gathers what a reader does not keep into one note.
class LeftOut {
 public:
  void add(const std::string& what);
  bool empty() const { return items_.empty(); }
  void note_in(Dataset& dataset) const;

 private:
  std::vector<std::string> items_;
};

inline bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

/// Whether `magic` stands at `offset`.
inline bool has_magic(ByteSpan file, std::string_view magic, std::size_t offset = 0) {
  return file.size() >= offset && as_text(file.subspan(offset)).starts_with(magic);
}

/// An unsigned field of up to 8 bytes. Throws if the file ends before it does.
std::uint64_t little_endian(ByteSpan file, std::size_t offset, std::size_t size);
std::uint64_t big_endian(ByteSpan file, std::size_t offset, std::size_t size);

/// Overwrites a field that the file has.
void put_field(std::span<std::uint8_t> field, std::uint64_t value, bool high_byte_first = false);

/// Reverses the bytes of each sample.
void swap_bytes(std::span<std::uint8_t> samples, std::size_t sample_size);

/// The size of an array that a header claims. Throws Status::limit_exceeded past the limits.
std::size_t checked_size(Dtype dtype, std::span<const std::size_t> shape,
                         const ReadOptions& options);

/// Refuses a header that needs more bytes than the file has.
void require_stored(std::uint64_t needed, std::uint64_t stored);

/// Such as "f32 41x128x128".
std::string describe(Dtype dtype, std::span<const std::size_t> shape);

/// Text from a file, in quotes, shortened and without control characters, for a message.
/// It is an object, as argument-dependent lookup would prefer std::quoted to a function.
inline constexpr struct Quoted { std::string operator()(std::string_view text) const; } quoted;

/// Refuses to write `array` in a format that `holds` only something else.
[[noreturn]] void refuse_output(const Array& array, const std::string& holds);

/// No deflate stream grows by more than this factor.
inline constexpr std::uint64_t kMaxDeflateRatio = 1032;

/// zlib streams.
Bytes deflate_bytes(ByteSpan bytes);
Bytes inflate_bytes(ByteSpan stream, std::uint64_t max_bytes);

/// The contents of a gzip file. It stops soon after `enough` bytes.
Bytes gunzip(ByteSpan file, std::uint64_t enough);

/// Gives `sink` a gzip file of what `produce` writes.
void write_gzip(const std::function<void(const Sink&)>& produce, const Sink& sink);

/// A file in memory, for libraries that want to seek.
struct MemoryFile {
  ByteSpan input = {};
  Bytes output = {};
  std::uint64_t position = 0;

  ByteSpan contents() const { return output.empty() ? input : ByteSpan(output); }
  std::size_t read(void* target, std::size_t size) noexcept;
  /// Writes nothing and returns 0 if memory runs out.
  std::size_t write(const void* source, std::size_t size) noexcept;
  std::uint64_t seek(std::int64_t offset, int whence) noexcept;
};

}  // namespace thb::io
