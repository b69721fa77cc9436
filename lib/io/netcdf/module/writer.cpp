// Putting samples into a copy whose datasets exist.
#include "bindings/hdf5/dataset.hpp"
#include "io/netcdf/module/module.hpp"

namespace thb::netcdf {
namespace {

class DatasetWriter final : public Writer {
 public:
  DatasetWriter(Handle file, std::vector<std::string> paths, CopyRegion copy)
      : file_(std::move(file)), paths_(std::move(paths)), copy_(std::move(copy)) {}

  void copy(std::size_t variable, const Region& region) override {
    copy_(variable, region, dataset(variable));
  }

  void write_chunk(std::size_t variable, const Region& region, Bytes bytes) override {
    const hid_t target = dataset(variable);
    if (filters_ > 1) hdf5::append_checksum(bytes);  // No other filter comes after thb.
    std::vector<hsize_t> corner;
    for (const Range& range : region) corner.push_back(range.begin);
    check(H5Dwrite_chunk(target, H5P_DEFAULT, 0, corner.data(), bytes.size(), bytes.data()));
  }

  Bytes padding(std::size_t variable) override {
    const Handle settings(H5Dget_create_plist(dataset(variable)));
    const Handle type(H5Dget_type(dataset(variable)));
    Bytes sample(H5Tget_size(type));
    H5D_fill_time_t time = H5D_FILL_TIME_IFSET;
    check(H5Pget_fill_time(settings, &time));
    if (time != H5D_FILL_TIME_NEVER) check(H5Pget_fill_value(settings, type, sample.data()));
    to_machine_order(type, sample.data(), 1);
    return sample;
  }

  void set_attribute(std::size_t variable, const char* name, double value) override {
    const hid_t owner = dataset(variable);
    const hsize_t length = 1;  // netCDF's numbers are arrays.
    const Handle space(H5Screate_simple(1, &length, nullptr));
    if (check(H5Aexists(owner, name)) > 0) check(H5Adelete(owner, name));
    const Handle attribute(
        H5Acreate2(owner, name, H5T_IEEE_F64LE, space, H5P_DEFAULT, H5P_DEFAULT));
    check(H5Awrite(attribute, H5T_NATIVE_DOUBLE, &value));
  }

  void close() override {
    dataset_.close();
    copy_ = {};
    check(H5Fflush(file_, H5F_SCOPE_LOCAL));
    file_.close();
  }

 private:
  // One is open at a time, since each holds a cache.
  hid_t dataset(std::size_t variable) {
    if (open_ != variable) {
      dataset_.close();
      dataset_ = Handle(H5Dopen2(file_, paths_[variable].c_str(), H5P_DEFAULT));
      filters_ = check(H5Pget_nfilters(Handle(H5Dget_create_plist(dataset_))));
      open_ = variable;
    }
    return dataset_;
  }

  Handle file_;
  std::vector<std::string> paths_;
  CopyRegion copy_;
  Handle dataset_;
  int filters_ = 0;
  std::optional<std::size_t> open_;
};

}  // namespace

std::unique_ptr<Writer> make_writer(Handle file, std::vector<std::string> paths, CopyRegion copy) {
  return std::make_unique<DatasetWriter>(std::move(file), std::move(paths), std::move(copy));
}

}  // namespace thb::netcdf
