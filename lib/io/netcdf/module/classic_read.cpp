#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>
#include <thb/samples.hpp>

#include <array>
#include <cerrno>
#include <cstring>

#include "io/netcdf/module/classic.hpp"
#include "io/netcdf/module/tree.hpp"

namespace thb::netcdf {
namespace {

using Name = std::array<char, NC_MAX_NAME + 1>;

std::optional<Dtype> dtype_of(nc_type type) {
  for (const auto& [known, dtype] : kNcTypes) {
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
    attribute.wide.resize(type == NC_INT64 || type == NC_UINT64 ? 8 * length : 0);
    if (!attribute.wide.empty())
      check_nc(nc_get_att(file, variable, name.data(), attribute.wide.data()));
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

// A copy in memory of what libnetcdf has written.
class Skeleton {
 public:
  Skeleton() : descriptor_(memfd_create("skeleton", MFD_CLOEXEC)) {}
  Skeleton(const Skeleton&) = delete;
  Skeleton& operator=(const Skeleton&) = delete;
  ~Skeleton() {
    tree_ = {};
    if (descriptor_ >= 0) close(descriptor_);
  }

  const Tree& load(int file, std::span<const Variable> variables) {
    off_t at = 0;
    for (ssize_t got = 1; got != 0;) {
      got = sendfile(descriptor_, file, &at, std::size_t{1} << 30);
      if (got < 0) refuse(std::string("cannot read the new header: ") + std::strerror(errno));
    }
    tree_ = read_tree(descriptor_);
    std::map<std::string, Link*> links;
    for (Link& link : tree_.links) links[link.path.substr(1)] = &link;
    for (std::size_t i = 0; i < variables.size(); ++i) {
      auto found = links.find(std::string(kNotCoordinatePrefix) + variables[i].path);
      if (found == links.end()) found = links.find(variables[i].path);
      if (found == links.end()) refuse("NetCDF-4 does not allow the name " + variables[i].path);
      found->second->variable = i;
    }
    return tree_;
  }

  int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
  Tree tree_;
};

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
    Group& root = groups.emplace_back();
    check_nc(nc_inq_natts(file_.id, &count));
    for (int number = 0; number < count; ++number) {
      root.attributes.push_back(read_attribute(file_.id, NC_GLOBAL, number));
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

  std::vector<std::size_t> written_chunks(std::size_t) override { return {}; }

  // libnetcdf knows how NetCDF-4 spells the definitions, but cannot store a chunk that is filtered
  // already. So its file is copied like any other.
  std::unique_ptr<Writer> start_copy(int descriptor, const CopyPlan& plan,
                                     std::vector<std::string>& notes) override {
    write_skeleton(file_.id, descriptor, variables, notes);
    const Tree& tree = skeleton_.emplace().load(descriptor, variables);
    return copy_tree(tree, variables, skeleton_->descriptor(), descriptor, plan,
                     [this](std::size_t variable, const Region& region, void* samples) {
                       read(variable, region, samples);
                     });
  }

 private:
  std::optional<Skeleton> skeleton_;
  NcFile file_;
};

}  // namespace

std::unique_ptr<Reader> open_classic(int descriptor) {
  return std::make_unique<ClassicReader>(descriptor);
}

}  // namespace thb::netcdf
