// What the image formats share: the shape of a picture, its channels and its orientation.
#pragma once

#include "io/dataset.hpp"

namespace thb::io {

struct ImageShape {
  std::size_t height = 0;
  std::size_t width = 0;
  std::size_t channels = 1;

  /// The axes of its array; one channel needs none.
  std::vector<std::size_t> axes() const;
  bool operator==(const ImageShape&) const = default;
};

/// An array of zeros for a picture that a header describes, after checking the limits.
Array make_image(Dtype dtype, const ImageShape& shape, const ReadOptions& options);

/// An array's axes without its channels, and the number of channels. A last axis of 2 to 4 beyond
/// `most_axes` counts as channels, and axes of length 1 beyond `most_axes` are left out.
std::pair<std::vector<std::size_t>, std::size_t> split_channels(const Array& array,
                                                                std::size_t most_axes);

/// The dataset as one picture of grey, grey and alpha, RGB or RGBA. Anything else is refused with
/// `holds`, which says what the format takes.
ImageShape picture_shape(const Dataset& dataset, const std::string& holds);

/// Turns each picture of `array` from the EXIF orientation it is stored in to upright.
void make_upright(Array& array, int orientation);
void make_upright(Dataset& dataset, int orientation);

/// The orientation that undoes this one.
inline int opposite_orientation(int orientation) {
  return orientation == 6 ? 8 : orientation == 8 ? 6 : orientation;
}

/// The picture that a viewer shows for samples whose TIFF tags give them a palette, white at 0, a
/// few bits, premultiplied alpha or an orientation. Empty if that is the samples themselves.
/// A palette that is not a TIFF's stays if `format` can hold it. Appends to `lost` what is lost.
std::optional<Dataset> as_shown(const Dataset& dataset, Format format,
                                std::vector<std::string>& lost);

/// Turns indices into the colours of their palette. Returns false if there is none.
bool apply_palette(Dataset& dataset);

/// Moves `axis` of the pages to the end of the array, as channels.
void fold_channels(Dataset& dataset, std::size_t axis);

/// Undoes that, if it was done.
void unfold_channels(Dataset& dataset);

/// Packs values of `bits` bits into bytes, the first into the highest bits.
Bytes pack_bits(ByteSpan values, int bits);

/// Whether all samples are among the 2^`bits` even steps from 0 to 255.
bool has_grey_levels(const Array& array, std::uint32_t bits);

/// For formats in which the last of two or four channels is always alpha: records that it is.
void mark_alpha(Dataset& dataset);

/// The values for transparent and for opaque, where only some pixels of an alpha channel have them.
std::vector<double> alpha_ends(const Dataset& dataset);

/// Pixels a metre. This is 96 to the inch, which BMP has where no one chose a resolution.
inline constexpr std::uint32_t kUsualBmpResolution = 3780;

inline constexpr const char* kPaletteNote = "the palette's indices become its colours";

/// Refuses a rare kind of a format that is otherwise read.
[[noreturn]] void refuse_variant(const std::string& variant);

}  // namespace thb::io
