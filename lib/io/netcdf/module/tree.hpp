// NetCDF-4 and other HDF5 files, through libhdf5 alone. libnetcdf would follow links to other
// files, and pass over whatever its data model has no place for.
#pragma once

#include <thb/callback.hpp>

#include <map>

#include "io/netcdf/module/module.hpp"

namespace thb::netcdf {

/// Where an object lies in its file. This is also what a reference to it holds.
using Address = hobj_ref_t;

struct Link {
  enum class Kind { group, dataset, type, repeat, soft, external };

  Kind kind = Kind::group;
  std::string path = {};  ///< From the root, through hard links only.
  H5T_cset_t encoding = H5T_CSET_ASCII;
  Address address = 0;                       ///< Of the first four kinds.
  std::string target = {};                   ///< The path that the last three kinds lead to,
  std::string file = {};                     ///< and for an external link the file.
  std::optional<std::size_t> variable = {};  ///< Empty for netCDF's bare dimensions.
};

struct Tree {
  Handle file;
  std::vector<Link> links;  ///< The root first, and then depth first in the order of creation.
  std::map<Address, std::string> paths;
};

Tree read_tree(int descriptor);

Address address_of(hid_t file, const std::string& path);

/// In the order of creation, if the file knows it.
std::vector<std::string> attribute_names(hid_t object);

/// Samples of any type in memory. It frees the parts of variable length that HDF5 has allocated.
class Values {
 public:
  Values(hid_t type, hid_t space);
  Values(const Values&) = delete;
  Values& operator=(const Values&) = delete;
  ~Values();

  std::uint8_t* data() { return bytes_.data(); }
  std::size_t count() const { return count_; }

  /// Calls visit(type, bytes) for each run of numbers, each string and each reference, in order.
  /// A sequence of variable length is visited too, with no bytes, after its items.
  void for_each_part(Callback<hid_t, std::span<std::uint8_t>> visit);

 private:
  hid_t type_;
  hid_t space_;
  std::size_t count_;
  bool allocates_;
  Bytes bytes_;
};

/// Whether a type is or holds strings or sequences of variable length.
bool varies_in_length(hid_t type);

/// All but `path`, `aliases` and the samples.
Variable describe_dataset(const Tree& tree, hid_t dataset);

Group describe_group(const Tree& tree, const Link& link);

/// Reads a region of a variable of the original, in the type that it has there.
using ReadSamples = std::function<void(std::size_t variable, const Region& region, void* samples)>;

/// The datasets of `variables` get the shapes that those have. `from` is the tree's file.
std::unique_ptr<Writer> copy_tree(const Tree& tree, std::span<const Variable> variables, int from,
                                  int to, const CopyPlan& plan, ReadSamples read);

}  // namespace thb::netcdf
