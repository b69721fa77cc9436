#include <thb/bytes.hpp>

#include <algorithm>

#include "io/netcdf/module/tree.hpp"

namespace thb::netcdf {
namespace {

// A chunk of the original can reach into several of the copy, and should be inflated only once.
constexpr std::size_t kCacheBytes = std::size_t{192} << 20;
constexpr std::size_t kCacheSlots = 100003;

bool has_attribute(const Variable& variable, std::string_view name, std::string_view start = "") {
  return std::ranges::any_of(variable.attributes, [&](const Attribute& attribute) {
    return attribute.name == name && attribute.text.starts_with(start);
  });
}

std::string variable_path(const std::string& dataset_path) {
  std::string path = dataset_path.substr(1);
  const std::size_t name = path.rfind('/') + 1;
  if (path.compare(name, kNotCoordinatePrefix.size(), kNotCoordinatePrefix) == 0) {
    path.erase(name, kNotCoordinatePrefix.size());
  }
  return path;
}

// What a soft link leads to, unless that is nothing or lies in another file.
std::optional<Address> resolve(hid_t file, const std::string& path) {
  const Handle access(H5Pcreate(H5P_LINK_ACCESS));
  const auto forbid = [](const char*, const char*, const char*, const char*, unsigned*, hid_t,
                         void*) -> herr_t { return -1; };
  check(H5Pset_elink_cb(access, forbid, nullptr));
  const hid_t object = H5Oopen(file, path.c_str(), access);
  if (object < 0) return {};
  return address_of(Handle(object), ".");
}

class TreeReader final : public Reader {
 public:
  explicit TreeReader(int descriptor) : descriptor_(descriptor), tree_(read_tree(descriptor)) {
    format = H5Aexists(tree_.file, "_NCProperties") > 0 ? "NetCDF-4" : "HDF5";
    std::map<Address, std::size_t> numbers;
    for (Link& link : tree_.links) {
      if (link.kind == Link::Kind::dataset) add_variable(link);
      if (link.variable) numbers[link.address] = *link.variable;
    }
    for (const Link& link : tree_.links) {
      if (link.kind != Link::Kind::soft && link.kind != Link::Kind::repeat) continue;
      const auto found = numbers.find(resolve(tree_.file, link.path).value_or(0));
      if (found != numbers.end()) variables[found->second].aliases.push_back(link.path.substr(1));
    }
  }

  void read(std::size_t variable, const Region& region, void* samples) override {
    const hid_t source = dataset(variable);
    const Selection part(source, region);
    const Handle type(H5Dget_type(source));
    check(H5Dread(source, type, part.in_memory, part.in_file, H5P_DEFAULT, samples));
    if (H5Tget_order(type) != H5T_ORDER_BE) return;
    const std::size_t size = H5Tget_size(type);
    auto* sample = static_cast<std::uint8_t*>(samples);
    for (hssize_t left = H5Sget_simple_extent_npoints(part.in_memory); left > 0; --left) {
      std::reverse(sample, sample + size);
      sample += size;
    }
  }

  Bytes contents(std::size_t variable, const Region& region) override {
    const hid_t source = dataset(variable);
    const Selection part(source, region);
    const Handle type(H5Dget_type(source));
    Values values(type, part.in_memory);
    check(H5Dread(source, type, part.in_memory, part.in_file, H5P_DEFAULT, values.data()));
    ByteWriter out;
    values.for_each_part([&](hid_t leaf, std::span<std::uint8_t> bytes) {
      if (H5Tget_class(leaf) == H5T_REFERENCE) return;  // They differ from file to file.
      variables[variable].varies_in_length ? out.sized(bytes) : out.raw(bytes);
    });
    return std::move(out.bytes);
  }

  std::unique_ptr<Writer> start_copy(int descriptor, std::span<const Storage> storage,
                                     std::vector<std::string>& notes) override {
    for (const Link& link : tree_.links) {
      if (link.kind != Link::Kind::external) continue;
      notes.push_back(link.path.substr(1) + " stays a link to " + link.file +
                      ", which is not read");
    }
    return copy_tree(tree_, descriptor_, descriptor, storage,
                     [this](std::size_t variable) { return dataset(variable); });
  }

 private:
  void add_variable(Link& link) {
    const Handle source(H5Dopen2(tree_.file, link.path.c_str(), H5P_DEFAULT));
    Variable variable = describe_dataset(tree_, source);
    if (has_attribute(variable, "_Netcdf4Dimid")) format = "NetCDF-4";
    const char* bare = "This is a netCDF dimension but not a netCDF variable";
    if (!variable.written && has_attribute(variable, "NAME", bare)) return;
    variable.path = variable_path(link.path);
    if (variable.coordinate && !variable.shape.empty()) variable.dimensions[0].path = variable.path;
    link.variable = variables.size();
    variables.push_back(std::move(variable));
    paths_.push_back(link.path);
  }

  // One is open at a time, since each holds a cache.
  hid_t dataset(std::size_t variable) {
    if (open_ == variable) return dataset_;
    if (!variables[variable].obstacle.empty()) refuse(variables[variable].obstacle);
    const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
    check(H5Pset_chunk_cache(access, kCacheSlots, kCacheBytes, 1));
    dataset_ = Handle(H5Dopen2(tree_.file, paths_[variable].c_str(), access));
    open_ = variable;
    return dataset_;
  }

  int descriptor_;
  Tree tree_;
  std::vector<std::string> paths_;
  Handle dataset_;
  std::optional<std::size_t> open_;
};

}  // namespace

std::unique_ptr<Reader> open_hdf5(int descriptor) {
  return std::make_unique<TreeReader>(descriptor);
}

}  // namespace thb::netcdf
