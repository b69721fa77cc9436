// Reading JPEG through libjpeg, so that the pixels are those that other programs see. Its error
// callback throws, in place of longjmp.
#include <cstdio>  // jpeglib.h needs FILE.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include <thb/bytes.hpp>

#include <algorithm>
#include <array>
#include <map>

#include "io/image/exif.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/picture/picture.hpp"

namespace thb::io {
namespace {

using namespace std::string_view_literals;

// Encoders write about ten. Each costs a pass over the picture, however few bytes it takes.
constexpr int kMaxScans = 500;

// Huffman coding spends at least a bit on each block of 8x8.
constexpr std::uint64_t kMaxPixelsPerByte = 512;

[[noreturn]] void on_error(j_common_ptr state) {
  constexpr int kJpegLsMarker = 0xf7;
  const int detail = state->err->msg_parm.i[0];
  switch (state->err->msg_code) {
    case JERR_OUT_OF_MEMORY:
      throw std::bad_alloc();
    case JWRN_JPEG_EOF:
      refuse("the image is cut short");
    case JERR_BAD_PRECISION:
      refuse_variant("JPEG of " + std::to_string(detail) + " bits");
    case JERR_SOF_UNSUPPORTED:
      refuse_variant("lossless or hierarchical JPEG");
    default:
      if (state->err->msg_code == JERR_UNKNOWN_MARKER && detail == kJpegLsMarker) {
        refuse_variant("JPEG-LS");
      }
      std::array<char, JMSG_LENGTH_MAX> message = {};
      state->err->format_message(state, message.data());
      refuse(std::string("bad JPEG: ") + message.data());
  }
}

// After any warning but these, libjpeg makes up the pixels that it lacks.
void on_message(j_common_ptr state, int level) {
  constexpr std::array kHarmless = {JWRN_EXTRANEOUS_DATA, JWRN_JFIF_MAJOR, JWRN_ADOBE_XFORM,
                                    JWRN_NOT_SEQUENTIAL};
  if (level < 0 && std::ranges::count(kHarmless, state->err->msg_code) == 0) on_error(state);
}

void on_progress(j_common_ptr state) {
  if (reinterpret_cast<j_decompress_ptr>(state)->input_scan_number > kMaxScans) {
    throw Error(Status::limit_exceeded, "the JPEG image has over 500 scans");
  }
}

struct Decoder {
  Decoder() {
    state.err = jpeg_std_error(&errors);
    errors.error_exit = on_error;
    errors.emit_message = on_message;
    jpeg_create_decompress(&state);
    progress.progress_monitor = on_progress;
    state.progress = &progress;
  }
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder() { jpeg_destroy_decompress(&state); }

  jpeg_error_mgr errors = {};
  jpeg_progress_mgr progress = {};
  jpeg_decompress_struct state = {};
};

// Returns the EXIF data.
Bytes read_markers(const jpeg_decompress_struct& state, Dataset& dataset) {
  constexpr auto kXmpMark = "http://ns.adobe.com/xap/1.0/\0"sv;
  Metadata& metadata = dataset.metadata;
  Bytes exif;
  std::map<int, ByteSpan> profile_parts;
  LeftOut left_out;
  for (const auto* marker = state.marker_list; marker != nullptr; marker = marker->next) {
    const ByteSpan data(marker->data, marker->data_length);
    if (marker->marker == JPEG_COM) {
      ByteWriter text;
      text.raw(as_bytes("Comment\0"sv));
      text.raw({data.begin(), std::ranges::find(data, 0)});
      metadata.chunks.push_back({Chunk::png, "tEXt", text.bytes});
    } else if (has_magic(data, "Exif\0\0"sv)) {
      if (exif.empty()) exif.assign(data.begin() + 6, data.end());
    } else if (has_magic(data, "ICC_PROFILE\0"sv) && data.size() > 14) {
      profile_parts[data[12]] = data.subspan(14);
    } else if (has_magic(data, "MPF\0"sv)) {
      left_out.add("the pictures after the first");
    } else if (has_magic(data, kXmpMark)) {
      set_text(metadata.tiff_tags, kXmp, as_text(data).substr(kXmpMark.size()));
    } else if (has_magic(data, "http://ns.adobe.com/xmp/extension")) {
      left_out.add("extended XMP data");
    } else if (has_magic(data, "Photoshop")) {
      left_out.add("IPTC and Photoshop data");
    }
  }
  left_out.note_in(dataset);
  if (state.density_unit <= 2 && (state.density_unit != 0 || state.X_density != state.Y_density)) {
    set_resolution(metadata.tiff_tags, state.X_density, state.Y_density, 1,
                   static_cast<ResolutionUnit>(kNoUnit + state.density_unit));
  }
  Bytes& profile = metadata.icc_profile;
  for (const auto& [number, part] : profile_parts) {
    profile.insert(profile.end(), part.begin(), part.end());
  }
  return exif;
}

// JPEG stores the complement of each ink.
void inks_to_rgb(ByteSpan inks, std::uint8_t* out) {
  for (std::size_t at = 0; at < inks.size(); at += 4) {
    for (std::size_t c = 0; c < 3; ++c) *out++ = (inks[at + c] * inks[at + 3] + 127) / 255;
  }
}

}  // namespace

Dataset read_jpeg(ByteSpan file, const ReadOptions& options) {
  Decoder decoder;
  jpeg_decompress_struct& state = decoder.state;
  jpeg_mem_src(&state, file.data(), file.size());
  for (const int marker : {JPEG_COM, JPEG_APP0 + 1, JPEG_APP0 + 2, JPEG_APP0 + 13}) {
    jpeg_save_markers(&state, marker, UINT16_MAX);
  }
  jpeg_read_header(&state, TRUE);
  // Its decoder reads zeros once the data ends, so missing pixels would go unnoticed.
  if (state.arith_code != FALSE) {
    refuse("arithmetic-coded JPEG is not supported; convert it with jpegtran, or to PNG");
  }
  const bool cmyk = state.out_color_space == JCS_CMYK;
  const ImageShape shape = {state.image_height, state.image_width,
                            cmyk ? 3 : static_cast<std::size_t>(state.num_components)};
  if (shape.channels != 1 && shape.channels != 3) refuse_variant("JPEG that is not grey or colour");
  checked_size(Dtype::u8, shape.axes(), options);
  require_stored(shape.height * shape.width / kMaxPixelsPerByte, file.size());

  Dataset dataset{make_image(Dtype::u8, shape, options)};
  const Bytes exif = read_markers(state, dataset);
  jpeg_start_decompress(&state);
  Bytes inks(cmyk ? 4 * shape.width : 0);
  for (std::size_t y = 0; y < shape.height; ++y) {
    std::uint8_t* row = &dataset.array.data[y * shape.width * shape.channels];
    std::uint8_t* target = cmyk ? inks.data() : row;
    jpeg_read_scanlines(&state, &target, 1);
    inks_to_rgb(inks, row);
  }
  jpeg_finish_decompress(&state);
  if (cmyk) {
    dataset.metadata.icc_profile.clear();
    dataset.notes.emplace_back("CMYK becomes RGB, without a colour profile");
  }
  take_exif(dataset, exif);
  return dataset;
}

}  // namespace thb::io
