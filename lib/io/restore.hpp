// Keeping samples and their metadata in agreement.
#pragma once

#include "io/axis_map.hpp"
#include "io/dataset.hpp"

namespace thb::io {

/// Brings samples back within the file's maxval or bit depth. The originals lay within it, so no
/// error grows.
void clamp_to_depth(Dataset& dataset);

/// Adapts georeferencing, the sample rate and text columns to a dataset whose array was cut from
/// one of `whole` shape by `region` (a range for every axis), and perhaps resampled so that its
/// first and last samples stay in place. What cannot follow is dropped, with a note.
void follow_region(Dataset& dataset, std::span<const std::size_t> whole,
                   std::span<const Range> region);

/// The same for any grid. `speed` is how many of the old samples of a sound make a new one.
void follow_maps(Dataset& dataset, const std::vector<AxisMap>& maps, double speed);

/// The part of follow_region that concerns TIFF tags, the mask and the colour profile.
void follow_picture(Dataset& dataset, std::span<const AxisMap> maps);

/// Only for files of format 1, which did not record that a picture's last channel is alpha.
void imply_format_1_alpha(Metadata& metadata, const Info& info);

/// For what the user says of a dataset, which overrides what its file said.
void declare_nodata(Dataset& dataset, double value);
void declare_channels(Dataset& dataset);

}  // namespace thb::io
