// NIfTI-1 and NIfTI-2 in one file. libnifti2 reads only named files and drops header fields that
// it does not know, so it serves for the header's meaning, and the bytes are kept as they were.
#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <nifti2_io.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "io/formats.hpp"
#include "io/units.hpp"

namespace thb::io {
namespace {

constexpr std::size_t kMostAxes = 7;

// Between the header and the samples lie at least the four bytes that announce extensions.
constexpr std::size_t kExtender = 4;

struct VoxelType {
  int code;
  Dtype dtype;
  std::size_t channels = 1;
};
constexpr auto kVoxelTypes = std::to_array<VoxelType>({
    {DT_UINT8, Dtype::u8},
    {DT_INT8, Dtype::i8},
    {DT_UINT16, Dtype::u16},
    {DT_INT16, Dtype::i16},
    {DT_UINT32, Dtype::u32},
    {DT_INT32, Dtype::i32},
    {DT_UINT64, Dtype::u64},
    {DT_INT64, Dtype::i64},
    {DT_FLOAT32, Dtype::f32},
    {DT_FLOAT64, Dtype::f64},
    {DT_RGB24, Dtype::u8, 3},
    {DT_RGBA32, Dtype::u8, 4},
    {DT_UINT8, Dtype::boolean},
});

template <class Header>
constexpr int kVersion = sizeof(Header) == sizeof(nifti_1_header) ? 1 : 2;

bool is_second_version(ByteSpan file) {
  return has_magic(file, "n+2", 4) && file[0] != 0x5c && file[3] != 0x5c;
}

bool is_swapped(ByteSpan file) {
  return file[0] == 0;
}

template <class Header>
Header header_of(ByteSpan file) {
  auto header = ByteReader{file}.fixed<Header>();
  if (is_swapped(file)) swap_nifti_header(&header, kVersion<Header>);
  require_intact(header.sizeof_hdr == sizeof(Header), "its NIfTI header has a wrong size");
  require_intact(header.dim[0] >= 1 && header.dim[0] <= std::int64_t{kMostAxes},
                 "it does not have 1 to 7 axes");
  return header;
}

// A slope of 0 says that there is none, and nibabel writes NaN for that.
template <class Header>
Scaling scaling_of(const Header& header) {
  const double slope = header.scl_slope;
  const double offset = header.scl_inter;
  if (slope == 0 || !std::isfinite(slope) || header.datatype == DT_RGB24 ||
      header.datatype == DT_RGBA32)
    return {};
  return {slope, std::isfinite(offset) ? offset : 0};
}

template <class Header>
nifti_dmat44 qform_of(const Header& header) {
  return nifti_quatern_to_dmat44(header.quatern_b, header.quatern_c, header.quatern_d,
                                 header.qoffset_x, header.qoffset_y, header.qoffset_z,
                                 header.pixdim[1], header.pixdim[2], header.pixdim[3],
                                 header.pixdim[0] < 0 ? -1 : 1);
}

// The scanner's coordinates if the voxels are lined up with them, and else lengths from the first.
template <class Header>
std::vector<GridAxis> axes_of(const Header& header) {
  nifti_dmat44 place = qform_of(header);
  for (std::size_t i = 0; i < 4 && header.sform_code > 0; ++i) {
    place.m[0][i] = header.srow_x[i];
    place.m[1][i] = header.srow_y[i];
    place.m[2][i] = header.srow_z[i];
  }
  bool lined_up = header.sform_code > 0 || header.qform_code > 0;
  for (std::size_t i = 0; i < 9; ++i) {
    const double along = std::abs(place.m[i % 3][i % 3]);
    lined_up &= i / 3 == i % 3 || std::abs(place.m[i / 3][i % 3]) < 1e-6 * along;
  }
  std::vector<GridAxis> axes(header.dim[0]);
  for (std::size_t i = 0; i < std::min<std::size_t>(axes.size(), 4); ++i) {
    const int unit = i < 3 ? XYZT_TO_SPACE(header.xyzt_units) : XYZT_TO_TIME(header.xyzt_units);
    GridAxis axis = {{"ijkt"[i]},
                     unit == 0 ? "" : nifti_units_string(unit),
                     i == 3 ? header.toffset : 0.0,
                     std::abs(header.pixdim[i + 1])};
    if (i < 3 && lined_up) axis = {{"xyz"[i]}, axis.unit, place.m[i][3], place.m[i][i]};
    if (std::isnormal(axis.step) && std::isfinite(axis.origin)) axes[i] = axis;
  }
  return axes;
}

template <class Header>
Dataset read_with(ByteSpan file, const ReadOptions& options) {
  const auto header = header_of<Header>(file);
  const auto type = std::ranges::find(kVoxelTypes, header.datatype, &VoxelType::code);
  if (type == kVoxelTypes.end()) {
    refuse("NIfTI of type " + std::to_string(header.datatype) + " (" +
           nifti_datatype_string(header.datatype) +
           ") is not supported; save it, or each part of complex values, as floats");
  }
  std::vector<std::size_t> shape;
  for (auto axis = header.dim[0]; axis > 0; --axis) {
    require_intact(header.dim[axis] > 0, "an axis has no voxels");
    shape.push_back(header.dim[axis]);
  }
  if (type->channels > 1) shape.push_back(type->channels);
  const auto offset = static_cast<double>(header.vox_offset);
  require_intact(offset >= 0 && offset <= static_cast<double>(file.size()),
                 "its voxels lie outside it");
  ByteReader in{file};
  const ByteSpan head =
      in.raw(std::max(static_cast<std::size_t>(offset), sizeof(Header) + kExtender));
  const std::size_t size = checked_size(type->dtype, shape, options);
  require_stored(size, in.rest.size());
  const ByteSpan voxels = in.raw(size);

  Dataset dataset{{type->dtype, shape, type->channels > 1, {voxels.begin(), voxels.end()}}};
  if (is_swapped(file)) swap_bytes(dataset.array.data, size_of(type->dtype));
  Metadata& metadata = dataset.metadata;
  metadata.header.assign(head.begin(), head.end());
  metadata.after.assign(in.rest.begin(), in.rest.end());
  metadata.scaling = scaling_of(header);
  metadata.axes = axes_of(header);
  metadata.classes =
      header.intent_code == NIFTI_INTENT_LABEL || header.intent_code == NIFTI_INTENT_NEURONAME;
  return dataset;
}

Dataset read_nifti(ByteSpan file, const ReadOptions& options) {
  return (is_second_version(file) ? read_with<nifti_2_header> : read_with<nifti_1_header>)(file,
                                                                                           options);
}

// Keeps each voxel at its place in the scanner. `maps` are slowest first.
template <class Header>
void follow_cut(Header& header, std::span<const AxisMap> maps) {
  const nifti_dmat44 qform = qform_of(header);
  for (std::size_t i = 0; i < maps.size(); ++i) {
    const AxisMap& map = maps[maps.size() - 1 - i];
    if (!map.changed()) continue;
    if (i < 3) {
      header.qoffset_x += qform.m[0][i] * map.offset;
      header.qoffset_y += qform.m[1][i] * map.offset;
      header.qoffset_z += qform.m[2][i] * map.offset;
      header.srow_x[3] += header.srow_x[i] * map.offset;
      header.srow_y[3] += header.srow_y[i] * map.offset;
      header.srow_z[3] += header.srow_z[i] * map.offset;
      header.srow_x[i] *= map.step;
      header.srow_y[i] *= map.step;
      header.srow_z[i] *= map.step;
    }
    if (i == 3) header.toffset += header.pixdim[4] * map.offset;
    // The order in which the slices were taken no longer fits them.
    if (i + 1 == DIM_INFO_TO_SLICE_DIM(header.dim_info)) {
      header.slice_code = 0;
      header.slice_start = header.slice_end = 0;
    }
    header.pixdim[i + 1] *= map.step;
  }
}

template <class Header>
Bytes new_header(Header* made, const std::vector<GridAxis>& axes) {
  const std::unique_ptr<Header, decltype(&std::free)> header(made, std::free);
  if (!header) throw std::bad_alloc();
  header->vox_offset = sizeof(Header) + kExtender;
  for (std::size_t i = 0; i < axes.size(); ++i) header->pixdim[i + 1] = std::abs(axes[i].step);
  const std::string& unit = axes[0].unit;
  header->xyzt_units = unit == "m"                                        ? NIFTI_UNITS_METER
                       : unit == "mm"                                     ? NIFTI_UNITS_MM
                       : unit == "µm" || unit == "um" || unit == "micron" ? NIFTI_UNITS_MICRON
                                                                          : 0;
  if (axes.size() > 3 && axes[3].unit == "s") header->xyzt_units |= NIFTI_UNITS_SEC;
  ByteWriter out;
  out.fixed(*header);
  out.raw(Bytes(kExtender));
  return out.bytes;
}

template <class Header>
void update_header(Bytes& bytes, const Dataset& dataset, const VoxelType& type,
                   std::span<const std::size_t> shape) {
  auto header = header_of<Header>(bytes);
  header.dim[0] = shape.size();
  for (std::size_t i = 0; i < shape.size(); ++i) {
    header.dim[i + 1] = shape[shape.size() - 1 - i];
    if (std::cmp_not_equal(header.dim[i + 1], shape[shape.size() - 1 - i])) {
      refuse_output(dataset.array, "NIfTI-1 holds up to 32767 voxels a side");
    }
  }
  header.datatype = type.code;
  header.bitpix = 8 * size_of(type.dtype) * type.channels;
  if (const Scaling& scaling = dataset.metadata.scaling; scaling != scaling_of(header)) {
    header.scl_slope = scaling.scale;
    header.scl_inter = scaling.offset;
  }
  if (!dataset.cut.empty()) follow_cut(header, std::span(dataset.cut).first(shape.size()));
  if (is_swapped(bytes)) swap_nifti_header(&header, kVersion<Header>);
  std::memcpy(bytes.data(), &header, sizeof header);
}

Losses write_nifti(const Dataset& dataset, Format, const Sink& sink) {
  const Array& array = dataset.array;
  const Metadata& metadata = dataset.metadata;
  const bool own = format_of_header(metadata) == Format::nii;
  std::vector<std::size_t> shape = array.shape;
  std::size_t channels = 1;
  if (array.channels && (!own || shape.size() > metadata.axes.size())) {
    channels = shape.back();
    shape.pop_back();
  }
  const auto type = std::ranges::find_if(kVoxelTypes, [&](const VoxelType& candidate) {
    return candidate.dtype == array.dtype && candidate.channels == channels;
  });
  if (type == kVoxelTypes.end() || shape.empty() || shape.size() > kMostAxes ||
      array.data.empty()) {
    refuse_output(array,
                  "NIfTI holds 1 to 7 axes of integers, f32 or f64, or of RGB or RGBA of u8");
  }

  Bytes header = metadata.header;
  if (!own) {
    constexpr std::array<std::int64_t, 8> kOneVoxel = {1, 1, 1, 1, 1, 1, 1, 1};
    const std::vector<GridAxis> axes = grid_axes(metadata, array.shape, array.channels);
    header = std::ranges::max(shape) > INT16_MAX
                 ? new_header(nifti_make_new_n2_header(kOneVoxel.data(), type->code), axes)
                 : new_header(nifti_make_new_n1_header(kOneVoxel.data(), type->code), axes);
  }
  const Dataset whole = {.array = {array.dtype, array.shape}};
  (is_second_version(header)
       ? update_header<nifti_2_header>
       : update_header<nifti_1_header>)(header, own ? dataset : whole, *type, shape);
  sink(header);
  if (is_swapped(header)) {
    Bytes swapped = array.data;
    swap_bytes(swapped, size_of(array.dtype));
    sink(swapped);
  } else {
    sink(array.data);
  }
  if (own) sink(metadata.after);
  return {};
}

}  // namespace

const Codec* thb_nifti() {
  static constexpr Codec kCodec = {read_nifti, write_nifti};
  return &kCodec;
}

}  // namespace thb::io
