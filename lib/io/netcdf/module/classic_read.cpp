#include <thb/samples.hpp>

#include <array>

#include "io/netcdf/module/classic.hpp"

namespace thb::netcdf {
namespace {

using Name = std::array<char, NC_MAX_NAME + 1>;

std::optional<Dtype> dtype_of(nc_type type) {
  constexpr std::array<std::pair<nc_type, Dtype>, 10> kTypes = {{
      {NC_BYTE, Dtype::i8},
      {NC_UBYTE, Dtype::u8},
      {NC_SHORT, Dtype::i16},
      {NC_USHORT, Dtype::u16},
      {NC_INT, Dtype::i32},
      {NC_UINT, Dtype::u32},
      {NC_INT64, Dtype::i64},
      {NC_UINT64, Dtype::u64},
      {NC_FLOAT, Dtype::f32},
      {NC_DOUBLE, Dtype::f64},
  }};
  for (const auto& [known, dtype] : kTypes) {
    if (known == type) return dtype;
  }
  return {};
}

Attribute read_attribute(int file, int variable, int number) {
  Name name = {};
  nc_type type = NC_NAT;
  std::size_t length = 0;
  check_nc(nc_inq_attname(file, variable, number, name.data()));
  check_nc(nc_inq_att(file, variable, name.data(), &type, &length), name.data());
  Attribute attribute{.name = name.data(), .dtype = dtype_of(type)};
  if (length == 0) return attribute;
  if (attribute.dtype) {
    attribute.numbers.resize(length);
    check_nc(nc_get_att_double(file, variable, name.data(), attribute.numbers.data()));
  } else {
    attribute.text.resize(length);
    check_nc(nc_get_att_text(file, variable, name.data(), attribute.text.data()));
    attribute.text.resize(std::min(length, attribute.text.find('\0')));
  }
  return attribute;
}

Variable read_variable(int file, int number) {
  Name name = {};
  nc_type type = NC_NAT;
  int rank = 0;
  int attributes = 0;
  int unlimited = -1;
  std::array<int, NC_MAX_VAR_DIMS> dimensions = {};
  check_nc(nc_inq_var(file, number, name.data(), &type, &rank, dimensions.data(), &attributes));
  check_nc(nc_inq_unlimdim(file, &unlimited));
  Variable variable{.path = name.data(), .dtype = dtype_of(type)};
  variable.kind = variable.dtype ? "" : "text";
  check_nc(nc_inq_type(file, type, nullptr, &variable.sample_size));
  for (const int dimension : std::span(dimensions).first(rank)) {
    check_nc(nc_inq_dim(file, dimension, name.data(), &variable.shape.emplace_back()));
    variable.dimensions.push_back({name.data(), dimension == unlimited});
  }
  variable.coordinate = rank == 1 && variable.dimensions[0].path == variable.path;
  variable.stored_bytes = sample_count(variable.shape) * variable.sample_size;
  for (int i = 0; i < attributes; ++i) {
    variable.attributes.push_back(read_attribute(file, number, i));
  }
  return variable;
}

class ClassicReader final : public Reader {
 public:
  explicit ClassicReader(int descriptor) {
    check_classic_header(descriptor);
    check_nc(nc_open(path_of(descriptor).c_str(), NC_NOWRITE, &file_.id));
    format = "NetCDF classic";
    int count = 0;
    check_nc(nc_inq_nvars(file_.id, &count));
    for (int number = 0; number < count; ++number) {
      variables.push_back(read_variable(file_.id, number));
    }
  }

  void read(std::size_t variable, const Region& region, void* samples) override {
    std::vector<std::size_t> start;
    std::vector<std::size_t> count;
    for (const Range& range : region) {
      start.push_back(range.begin);
      count.push_back(range.end - range.begin);
    }
    check_nc(
        nc_get_vara(file_.id, static_cast<int>(variable), start.data(), count.data(), samples));
  }

  Bytes contents(std::size_t variable, const Region& region) override {
    std::size_t size = variables[variable].sample_size;
    for (const Range& range : region) size *= range.end - range.begin;
    Bytes bytes(size);
    read(variable, region, bytes.data());
    return bytes;
  }

  // libnetcdf cannot store a chunk that is filtered already, so HDF5 takes over for the samples.
  std::unique_ptr<Writer> start_copy(int descriptor, std::span<const Storage> storage,
                                     std::vector<std::string>& notes) override {
    define_copy(file_.id, descriptor, storage, notes);
    Handle copy(H5Fopen(path_of(descriptor).c_str(), H5F_ACC_RDWR, file_access()));
    std::vector<std::string> paths;
    for (const Variable& variable : variables) {
      const std::string prefixed = std::string(kNotCoordinatePrefix) + variable.path;
      const bool renamed = check(H5Lexists(copy, prefixed.c_str(), H5P_DEFAULT)) > 0;
      paths.push_back(renamed ? prefixed : variable.path);
      if (variable.shape.empty() || !variable.dimensions[0].grows) continue;
      const Handle dataset(H5Dopen2(copy, paths.back().c_str(), H5P_DEFAULT));
      const std::vector<hsize_t> shape(variable.shape.begin(), variable.shape.end());
      check(H5Dset_extent(dataset, shape.data()));
    }
    return make_writer(std::move(copy), std::move(paths),
                       [this](std::size_t variable, const Region& region, hid_t dataset) {
                         const Selection part(dataset, region);
                         const Handle type(H5Dget_type(dataset));
                         check(H5Dwrite(dataset, type, part.in_memory, part.in_file, H5P_DEFAULT,
                                        contents(variable, region).data()));
                       });
  }

 private:
  NcFile file_;
};

}  // namespace

std::unique_ptr<Reader> open_classic(int descriptor) {
  return std::make_unique<ClassicReader>(descriptor);
}

}  // namespace thb::netcdf
