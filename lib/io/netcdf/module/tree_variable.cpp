// An HDF5 dataset as a Variable.
#include <thb/samples.hpp>

#include <algorithm>
#include <array>
#include <cstring>

#include "bindings/hdf5/dataset.hpp"
#include "bindings/hdf5/parameters.hpp"
#include "io/file.hpp"
#include "io/netcdf/module/tree.hpp"

namespace thb::netcdf {
namespace {

// Conventions have no use for longer attributes.
constexpr hssize_t kMostAttributeValues = 1024;

// What a string or sequence of unknown length is taken to need.
constexpr std::size_t kUsualVaryingSize = 256;

const hdf5::Host& host() {
  static const hdf5::Host kLinked(reinterpret_cast<const void*>(&H5open));
  return kLinked;
}

void describe_type(hid_t type, Variable& variable) {
  variable.varies_in_length = varies_in_length(type);
  variable.sample_size = H5Tget_size(type) + (variable.varies_in_length ? kUsualVaryingSize : 0);
  variable.dtype = hdf5::sample_type(host(), type);
  if (variable.dtype) return;
  switch (H5Tget_class(type)) {
    case H5T_ENUM:
      variable.kind = "enumeration";
      variable.dtype = hdf5::sample_type(host(), Handle(H5Tget_super(type)));
      break;
    case H5T_STRING:
      variable.kind = "text";
      break;
    case H5T_COMPOUND:
      variable.kind = "compound";
      break;
    case H5T_VLEN:
      variable.kind = "ragged";
      break;
    case H5T_REFERENCE:
      variable.kind = "references";
      break;
    default:
      variable.kind = "unusual type";
  }
}

void describe_space(hid_t space, Variable& variable) {
  std::array<hsize_t, H5S_MAX_RANK> lengths = {};
  std::array<hsize_t, H5S_MAX_RANK> limits = {};
  const bool null = H5Sget_simple_extent_type(space) == H5S_NULL;
  const int rank =
      null ? 1 : check(H5Sget_simple_extent_dims(space, lengths.data(), limits.data()));
  for (int axis = 0; axis < rank; ++axis) {
    variable.shape.push_back(lengths[axis]);
    variable.dimensions.push_back({.grows = limits[axis] != lengths[axis]});
  }
}

void describe_storage(hid_t dataset, hid_t settings, Variable& variable) {
  if (H5Pget_layout(settings) != H5D_CHUNKED) return;
  std::array<hsize_t, H5S_MAX_RANK> chunk = {};
  const int rank = check(H5Pget_chunk(settings, H5S_MAX_RANK, chunk.data()));
  variable.storage.chunk.assign(chunk.begin(), chunk.begin() + rank);
  if (variable.storage.chunk.size() != variable.shape.size() ||
      std::ranges::count(variable.storage.chunk, 0) > 0) {
    refuse("the file is damaged: a variable's chunks do not fit its shape");
  }
  hsize_t written = 0;
  double chunks = 1;
  for (int axis = 0; axis < rank; ++axis)
    chunks *= static_cast<double>(ceil_div(variable.shape[axis], chunk[axis]));
  if (variable.written) check(H5Dget_num_chunks(dataset, Handle(H5Dget_space(dataset)), &written));
  variable.sparse = variable.written && static_cast<double>(written) < chunks;
  for (const hdf5::FilterUse& filter : hdf5::pipeline_of(host(), settings)) {
    if (filter.id == hdf5::kFilterId) variable.storage.thb = filter.words;
    variable.storage.deflated |= filter.id == H5Z_FILTER_DEFLATE;
    variable.storage.checksummed |= filter.id == H5Z_FILTER_FLETCHER32;
    if (variable.written && H5Zfilter_avail(filter.id) <= 0) {
      variable.obstacle = "it needs HDF5 filter " + std::to_string(filter.id) +
                          ", which is not installed or not on HDF5_PLUGIN_PATH";
    }
  }
}

void name_dimensions(const Tree& tree, hid_t type, Values& list, Variable& variable) {
  if (list.count() != variable.shape.size() || H5Tget_class(type) != H5T_VLEN) return;
  std::size_t axis = 0;
  list.for_each_part([&](hid_t part, std::span<std::uint8_t> bytes) {
    Address address = 0;
    if (H5Tget_class(part) == H5T_VLEN) ++axis;
    if (bytes.size() != sizeof address || axis >= variable.shape.size()) return;
    std::memcpy(&address, bytes.data(), sizeof address);
    const auto found = tree.paths.find(address);
    if (found != tree.paths.end()) variable.dimensions[axis].path = found->second.substr(1);
  });
}

void add_attribute(const Tree& tree, hid_t owner, const std::string& name, Variable& variable) {
  const Handle source(H5Aopen(owner, name.c_str(), H5P_DEFAULT));
  const Handle type(H5Aget_type(source));
  const Handle space(H5Aget_space(source));
  const hssize_t count = H5Sget_simple_extent_npoints(space);
  Attribute attribute{.name = name, .dtype = hdf5::sample_type(host(), type)};
  const bool text = H5Tget_class(type) == H5T_STRING;
  const bool wanted = count > 0 && count <= kMostAttributeValues;
  if (wanted && attribute.dtype) {
    attribute.numbers.resize(count);
    check(H5Aread(source, H5T_NATIVE_DOUBLE, attribute.numbers.data()));
    const bool negative = attribute.dtype == Dtype::i64;
    attribute.wide.resize(negative || attribute.dtype == Dtype::u64 ? 8 * count : 0);
    if (!attribute.wide.empty()) {
      check(
          H5Aread(source, negative ? H5T_NATIVE_INT64 : H5T_NATIVE_UINT64, attribute.wide.data()));
    }
  } else if (wanted && (text || name == "DIMENSION_LIST")) {
    Values values(type, space);
    check(H5Aread(source, type, values.data()));
    if (!text) return name_dimensions(tree, type, values, variable);
    values.for_each_part([&](hid_t, std::span<std::uint8_t> bytes) {
      const std::string_view item = io::as_text(bytes);
      attribute.text.append(attribute.text.empty() ? "" : " ");
      attribute.text.append(item.substr(0, item.find('\0')));
    });
  }
  attribute.whole = count <= kMostAttributeValues && (text || attribute.dtype);
  variable.coordinate |= name == "CLASS" && attribute.text == "DIMENSION_SCALE";
  variable.attributes.push_back(std::move(attribute));
}

}  // namespace

Variable describe_dataset(const Tree& tree, hid_t dataset) {
  Variable variable;
  const Handle settings(H5Dget_create_plist(dataset));
  describe_type(Handle(H5Dget_type(dataset)), variable);
  // Even asking for the shape of a virtual dataset opens the files that it names.
  if (H5Pget_layout(settings) == H5D_VIRTUAL || H5Pget_external_count(settings) != 0) {
    variable.obstacle =
        "it is a virtual dataset or has external storage, and thb opens no file that it was not "
        "given";
    return variable;
  }
  describe_space(Handle(H5Dget_space(dataset)), variable);
  variable.stored_bytes = H5Dget_storage_size(dataset);
  // A size of 0 is also how that call fails.
  H5D_space_status_t status = H5D_SPACE_STATUS_ALLOCATED;
  if (variable.stored_bytes == 0) check(H5Dget_space_status(dataset, &status));
  variable.written = status != H5D_SPACE_STATUS_NOT_ALLOCATED;
  describe_storage(dataset, settings, variable);

  H5D_fill_value_t fill = H5D_FILL_VALUE_UNDEFINED;
  check(H5Pfill_value_defined(settings, &fill));
  if (fill == H5D_FILL_VALUE_USER_DEFINED && variable.kind.empty()) {
    check(H5Pget_fill_value(settings, H5T_NATIVE_DOUBLE, &variable.fill.emplace()));
  }
  for (const std::string& name : attribute_names(dataset)) {
    add_attribute(tree, dataset, name, variable);
  }
  return variable;
}

Group describe_group(const Tree& tree, const Link& link) {
  const Handle group(H5Gopen2(tree.file, link.path.c_str(), H5P_DEFAULT));
  Variable holder;
  for (const std::string& name : attribute_names(group)) add_attribute(tree, group, name, holder);
  return {link.path == "/" ? "" : link.path.substr(1) + "/", std::move(holder.attributes)};
}

}  // namespace thb::netcdf
