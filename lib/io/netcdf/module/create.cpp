// A new NetCDF-4 file, through libnetcdf.
#include <algorithm>
#include <map>

#include "io/netcdf/module/classic.hpp"

namespace thb::netcdf {
namespace {

// Of the two types that NetCDF lacks, booleans are bytes, and the caller widens half floats.
nc_type nc_type_of(Dtype dtype) {
  if (dtype == Dtype::f16) return NC_FLOAT;
  const auto* found = std::ranges::find(kNcTypes, dtype, &std::pair<nc_type, Dtype>::second);
  return found == kNcTypes.end() ? NC_UBYTE : found->first;
}

// HDF5 allows more than NetCDF does.
std::string allowed_name(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return c < ' ' || c == '/' || c == 0x7f; }, '_');
  if (name.empty() || name.back() == ' ') name += '_';
  const auto first = static_cast<unsigned char>(name[0]);
  return first < 0x80 && std::isalnum(first) == 0 && first != '_' ? "_" + name : name;
}

int put_attribute(int file, int owner, const std::string& name, const Attribute& attribute) {
  if (!attribute.dtype)
    return nc_put_att_text(file, owner, name.c_str(), attribute.text.size(), attribute.text.data());
  const nc_type type = nc_type_of(*attribute.dtype);
  const std::vector<double>& numbers = attribute.numbers;
  if (!attribute.wide.empty())
    return nc_put_att(file, owner, name.c_str(), type, numbers.size(), attribute.wide.data());
  if (type != NC_FLOAT)
    return nc_put_att_double(file, owner, name.c_str(), type, numbers.size(), numbers.data());
  // libnetcdf calls an infinity out of range, and so is given floats as floats.
  const std::vector<float> narrow(numbers.begin(), numbers.end());
  return nc_put_att(file, owner, name.c_str(), type, narrow.size(), narrow.data());
}

void put_attributes(int file, int owner, std::span<const Attribute> attributes,
                    std::vector<std::string>& notes) {
  for (const Attribute& attribute : attributes) {
    const std::string name = allowed_name(attribute.name);
    if (put_attribute(file, owner, name, attribute) == NC_NOERR) continue;
    const std::string other = std::string(kRenamedPrefix) + name;
    const bool renamed = put_attribute(file, owner, other, attribute) == NC_NOERR;
    notes.push_back("NetCDF-4 does not allow the attribute " + name + ", so it is " +
                    (renamed ? "now " + other : "left out"));
  }
}

}  // namespace

extern "C" CreateFunction thb_netcdf_create;

void thb_netcdf_create(int descriptor, const Contents& contents,
                       const std::function<void(const PutRegion&)>& produce,
                       std::vector<std::string>& notes) {
  prepare_libraries();
  NcFile file;
  check_nc(nc_create(path_of(descriptor).c_str(), NC_NETCDF4 | NC_CLOBBER, &file.id));
  std::map<std::string, int> dimensions;
  for (const Variable& variable : contents.variables) {
    std::vector<int> own;
    for (std::size_t axis = 0; axis < variable.shape.size(); ++axis) {
      const Dimension& dimension = variable.dimensions[axis];
      const auto [known, fresh] = dimensions.try_emplace(dimension.path);
      if (fresh) {
        check_nc(nc_def_dim(file.id, allowed_name(dimension.path).c_str(),
                            dimension.grows ? NC_UNLIMITED : variable.shape[axis], &known->second),
                 "dimension " + allowed_name(dimension.path));
      }
      own.push_back(known->second);
    }
    int made = 0;
    const std::string name = allowed_name(variable.path);
    check_nc(nc_def_var(file.id, name.c_str(), nc_type_of(variable.dtype.value_or(Dtype::u8)),
                        static_cast<int>(own.size()), own.data(), &made),
             "variable " + name);
    put_attributes(file.id, made, variable.attributes, notes);
  }
  put_attributes(file.id, NC_GLOBAL, contents.attributes, notes);

  const auto put = [&](int variable, std::span<const Range> region, const void* samples) {
    std::vector<std::size_t> start;
    std::vector<std::size_t> count;
    for (const Range& range : region) {
      start.push_back(range.begin);
      count.push_back(range.end - range.begin);
    }
    check_nc(nc_put_vara(file.id, variable, start.data(), count.data(), samples), "cannot write");
  };
  for (std::size_t i = 1; i < contents.variables.size(); ++i) {
    Region all;
    for (const std::size_t length : contents.variables[i].shape) all.push_back({0, length});
    const Bytes& samples = contents.samples[i].data;
    if (!samples.empty()) put(static_cast<int>(i), all, samples.data());
  }
  produce([&](std::span<const Range> region, const void* samples) { put(0, region, samples); });
  check_nc(nc_close(std::exchange(file.id, -1)), "cannot write");
}

}  // namespace thb::netcdf
