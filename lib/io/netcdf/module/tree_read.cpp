#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <algorithm>
#include <set>

#include "io/netcdf/chunks.hpp"
#include "io/netcdf/module/tree.hpp"

namespace thb::netcdf {
namespace {

// A chunk of the original can reach into several of the copy, and should be inflated only once.
constexpr std::size_t kCacheBytes = std::size_t{192} << 20;
constexpr std::size_t kCacheSlots = 100003;

// HDF5 takes several kilobytes for each chunk that one call reads.
constexpr std::size_t kChunksPerRead = 1024;

bool is_written(hid_t dataset, const std::vector<hsize_t>& corner) {
  hsize_t size = 0;
  return H5Dget_chunk_storage_size(dataset, corner.data(), &size) >= 0 && size > 0;
}

std::vector<hsize_t> corner_of(const Region& part, const Shape& chunk) {
  std::vector<hsize_t> corner;
  for (std::size_t axis = 0; axis < part.size(); ++axis)
    corner.push_back(part[axis].begin / chunk[axis] * chunk[axis]);
  return corner;
}

// HDF5 1.10 walks the whole index to find the n-th chunk, and gives wrong places for some indices.
// So that serves only for a few chunks, and each answer is checked.
std::set<std::vector<hsize_t>> find_written(hid_t dataset, const Variable& variable) {
  constexpr hsize_t kStepsPerLookup = 20;
  const Shape& chunk = variable.storage.chunk;
  const Handle space(H5Dget_space(dataset));
  hsize_t count = 0;
  check(H5Dget_num_chunks(dataset, space, &count));
  std::set<std::vector<hsize_t>> corners;
  const bool few =
      count * count / kStepsPerLookup < sample_count(variable.shape) / sample_count(chunk);
  for (hsize_t i = 0; few && i < count; ++i) {
    std::vector<hsize_t> corner(chunk.size());
    check(H5Dget_chunk_info(dataset, space, i, corner.data(), nullptr, nullptr, nullptr));
    const bool inside = std::ranges::equal(corner, variable.shape, std::less());
    if (inside && is_written(dataset, corner)) corners.insert(corner);
  }
  if (corners.size() == count) return corners;
  for_each_cell(whole(variable.shape), chunk, [&](const Region& part) {
    const std::vector<hsize_t> corner = corner_of(part, chunk);
    if (is_written(dataset, corner)) corners.insert(corner);
  });
  if (corners.size() != count) refuse("the file is damaged: the index of chunks does not add up");
  return corners;
}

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
      if (link.kind == Link::Kind::group) groups.push_back(describe_group(tree_, link));
      if (link.variable) numbers[link.address] = *link.variable;
    }
    for (const Link& link : tree_.links) {
      if (link.kind != Link::Kind::soft && link.kind != Link::Kind::repeat) continue;
      const auto found = numbers.find(resolve(tree_.file, link.path).value_or(0));
      if (found != numbers.end()) variables[found->second].aliases.push_back(link.path.substr(1));
    }
  }

  void read(std::size_t variable, const Region& region, void* samples) override {
    read_stored(variable, region, samples);
    to_machine_order(Handle(H5Dget_type(dataset(variable))), samples,
                     sample_count(shape_of(region)));
  }

  Bytes contents(std::size_t variable, const Region& region) override {
    const Handle type(H5Dget_type(dataset(variable)));
    const Handle space = space_of(region);
    Values values(type, space);
    read_stored(variable, region, values.data());
    ByteWriter out;
    values.for_each_part([&](hid_t leaf, std::span<std::uint8_t> bytes) {
      if (H5Tget_class(leaf) == H5T_REFERENCE) return;  // They differ from file to file.
      variables[variable].varies_in_length ? out.sized(bytes) : out.raw(bytes);
    });
    return std::move(out.bytes);
  }

  std::vector<std::size_t> written_chunks(std::size_t variable) override {
    std::vector<std::size_t> list;
    for (const auto& corner : find_written(dataset(variable), variables[variable])) {
      list.insert(list.end(), corner.begin(), corner.end());
    }
    return list;
  }

  std::unique_ptr<Writer> start_copy(int descriptor, const CopyPlan& plan,
                                     std::vector<std::string>& notes) override {
    for (const Link& link : tree_.links) {
      if (link.kind != Link::Kind::external) continue;
      notes.push_back(link.path.substr(1) + " stays a link to " + link.file +
                      ", which is not read");
    }
    return copy_tree(tree_, variables, descriptor_, descriptor, plan,
                     [this](std::size_t variable, const Region& region, void* samples) {
                       read_stored(variable, region, samples);
                     });
  }

 private:
  void read_stored(std::size_t index, const Region& region, void* samples) {
    const Variable& variable = variables[index];
    const hid_t source = dataset(index);
    const Handle type(H5Dget_type(source));
    const auto read_part = [&](const Region& part) {
      Region within = part;
      for (std::size_t axis = 0; axis < part.size(); ++axis) {
        within[axis] = {part[axis].begin - region[axis].begin, part[axis].end - region[axis].begin};
      }
      check(H5Dread(source, type, select(space_of(region), within),
                    select(Handle(H5Dget_space(source)), part), H5P_DEFAULT, samples));
    };
    const Shape& chunk = variable.storage.chunk;
    if (chunk.empty()) return read_part(region);
    if (!variable.sparse || !variable.varies_in_length) {
      return for_each_cell(region, multiple_of(chunk, shape_of(region), kChunksPerRead), read_part);
    }
    // To make up an unwritten string, HDF5 would write to the file.
    for_each_cell(region, chunk, [&](const Region& part) {
      if (is_written(source, corner_of(part, chunk))) read_part(part);
    });
  }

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
