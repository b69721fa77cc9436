// Copies an HDF5 file object by object. H5Ocopy would keep each dataset's chunks and filters.
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "bindings/hdf5/parameters.hpp"
#include "io/netcdf/module/tree.hpp"

namespace thb::netcdf {
namespace {

// An attribute of the root, for whoever looks at the header of a file that they cannot read.
constexpr const char* kAdviceName = "thb_filter";
constexpr std::string_view kAdvice =
    "Variables with HDF5 filter 52842 need the plugin of the thb compressor. Install thb, then set "
    "HDF5_PLUGIN_PATH to the folder of libthb_hdf5.so, or import thb.hdf5 in Python, or make a "
    "plain copy with: thb decompress IN OUT";

void add_advice(hid_t file) {
  const Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, kAdvice.size()));
  const Handle attribute(
      H5Acreate2(file, kAdviceName, type, Handle(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute, type, kAdvice.data()));
}

Handle create_file(int descriptor, hid_t settings, bool guarded) {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_fapl_sec2(access));
  check(H5Pset_libver_bounds(access, guarded ? H5F_LIBVER_V110 : H5F_LIBVER_V18, H5F_LIBVER_V110));
  return Handle(H5Fcreate(path_of(descriptor).c_str(), H5F_ACC_TRUNC, settings, access));
}

// netCDF numbers its variables and attributes by their order of creation. Old files keep that of
// attributes without being asked, and new ones do not.
Handle settings_like(hid_t original, hid_t kind) {
  Handle settings(H5Pcreate(kind));
  unsigned order = 0;
  check(H5Pget_attr_creation_order(original, &order));
  check(H5Pset_attr_creation_order(settings, order | H5P_CRT_ORDER_TRACKED));
  check(H5Pset_obj_track_times(settings, false));
  if (kind == H5P_DATASET_CREATE) return settings;
  check(H5Pget_link_creation_order(original, &order));
  check(H5Pset_link_creation_order(settings, order));
  return settings;
}

void copy_fill_value(hid_t from, hid_t type, hid_t to) {
  H5D_fill_time_t time = H5D_FILL_TIME_IFSET;
  H5D_fill_value_t defined = H5D_FILL_VALUE_UNDEFINED;
  check(H5Pget_fill_time(from, &time));
  check(H5Pset_fill_time(to, time));
  check(H5Pfill_value_defined(from, &defined));
  if (defined != H5D_FILL_VALUE_USER_DEFINED) return;
  const Handle scalar(H5Screate(H5S_SCALAR));
  Values fill(type, scalar);
  check(H5Pget_fill_value(from, type, fill.data()));
  check(H5Pset_fill_value(to, type, fill.data()));
}

void set_storage(hid_t settings, const Storage& storage) {
  if (storage.compact) check(H5Pset_layout(settings, H5D_COMPACT));
  if (storage.chunk.empty()) return;
  const std::vector<hsize_t> chunk(storage.chunk.begin(), storage.chunk.end());
  check(H5Pset_chunk(settings, static_cast<int>(chunk.size()), chunk.data()));
  if (storage.deflated) {
    check(H5Pset_shuffle(settings));
    check(H5Pset_deflate(settings, kDeflateLevel));
  }
  if (!storage.thb.empty()) {
    check(H5Pset_filter(settings, hdf5::kFilterId, H5Z_FLAG_MANDATORY, storage.thb.size(),
                        storage.thb.data()));
  }
  if (storage.checksummed) check(H5Pset_fletcher32(settings));
}

// The original's, but for the number of records, which the skeleton of a classic file lacks.
Handle space_for_copy(hid_t dataset, const Variable* variable) {
  Handle space(H5Dget_space(dataset));
  if (variable == nullptr || H5Sget_simple_extent_type(space) != H5S_SIMPLE) return space;
  const std::vector<hsize_t> shape(variable->shape.begin(), variable->shape.end());
  std::vector<hsize_t> limits(H5S_MAX_RANK);
  check(H5Sget_simple_extent_dims(space, nullptr, limits.data()));
  check(H5Sset_extent_simple(space, static_cast<int>(shape.size()), shape.data(), limits.data()));
  return space;
}

// The bytes before HDF5's own, such as MATLAB's header.
void copy_user_block(int from, int to, std::size_t size) {
  Bytes block(size);
  if (pread(from, block.data(), size, 0) != std::ssize(block) ||
      pwrite(to, block.data(), size, 0) != std::ssize(block)) {
    refuse(std::string("cannot copy the user block: ") + std::strerror(errno));
  }
}

// Points references, which are addresses in the original, at the same objects of the copy.
struct References {
  const Tree& tree;
  hid_t file;

  void redirect_all(hid_t type, Values& values) const {
    if (H5Tdetect_class(type, H5T_REFERENCE) <= 0) return;
    values.for_each_part([this](hid_t part, std::span<std::uint8_t> bytes) {
      if (H5Tget_class(part) != H5T_REFERENCE) return;
      if (std::ranges::count(bytes, 0) == std::ssize(bytes)) return;
      const bool to_region = H5Tequal(part, H5T_STD_REF_DSETREG) > 0;
      if (!to_region && H5Tequal(part, H5T_STD_REF_OBJ) <= 0) {
        refuse("the file has references of a kind that cannot be copied");
      }
      redirect(to_region, bytes);
    });
  }

  // A reference to an object that is gone becomes a null reference.
  void redirect(bool to_region, std::span<std::uint8_t> bytes) const {
    std::vector<Address> reference(2);  // Aligned, and large enough for either kind.
    std::memcpy(reference.data(), bytes.data(), bytes.size());
    Address address = reference[0];
    Handle region;
    if (to_region) {
      const Handle object(
          H5Rdereference2(tree.file, H5P_DEFAULT, H5R_DATASET_REGION, reference.data()));
      address = address_of(object, ".");
      region = Handle(H5Rget_region(tree.file, H5R_DATASET_REGION, reference.data()));
    }
    std::ranges::fill(reference, 0);
    if (const auto found = tree.paths.find(address); found != tree.paths.end()) {
      check(H5Rcreate(reference.data(), file, found->second.c_str(),
                      to_region ? H5R_DATASET_REGION : H5R_OBJECT, region));
    }
    std::memcpy(bytes.data(), reference.data(), bytes.size());
  }
};

// Makes the copy's objects and attributes.
class TreeCopy {
 public:
  TreeCopy(const Tree& tree, std::span<const Variable> variables, const CopyPlan& plan, hid_t file)
      : tree_(tree), variables_(variables), plan_(plan), file_(file) {}

  void create(const Link& link) {
    const Handle naming(H5Pcreate(H5P_LINK_CREATE));
    check(H5Pset_char_encoding(naming, link.encoding));
    const char* path = link.path.c_str();
    const char* target = link.target.c_str();
    switch (link.kind) {
      case Link::Kind::group: {
        const Handle settings =
            settings_like(Handle(H5Gget_create_plist(original(link))), H5P_GROUP_CREATE);
        Handle(H5Gcreate2(file_, path, naming, settings, H5P_DEFAULT)).close();
        break;
      }
      case Link::Kind::dataset:
        create_dataset(link, naming);
        break;
      case Link::Kind::type:
        check(H5Olink(type_for_copy(original(link)), file_, path, naming, H5P_DEFAULT));
        break;
      case Link::Kind::repeat:
        check(H5Lcreate_hard(file_, target, file_, path, naming, H5P_DEFAULT));
        break;
      case Link::Kind::soft:
        check(H5Lcreate_soft(target, file_, path, naming, H5P_DEFAULT));
        break;
      case Link::Kind::external:
        check(H5Lcreate_external(link.file.c_str(), target, file_, path, naming, H5P_DEFAULT));
    }
  }

  // Attributes hold references, so every object must exist before this.
  void annotate(const Link& link) {
    const Handle from = original(link);
    const Handle to(H5Oopen(file_, link.path.c_str(), H5P_DEFAULT));
    for (const std::string& name : attribute_names(from)) {
      if (link.path == "/" && name == kAdviceName) continue;
      const bool outdated = link.variable && !plan_.outdated.empty() &&
                            std::ranges::count(plan_.outdated[*link.variable], name) > 0;
      std::string new_name = name;
      while (outdated && check(H5Aexists(from, new_name.c_str())) > 0)
        new_name.insert(0, kRenamedPrefix);
      copy_attribute(from, name, to, new_name);
    }
    std::vector<char> comment(check(H5Oget_comment(from, nullptr, 0)) + 1);
    if (comment.size() == 1) return;
    check(H5Oget_comment(from, comment.data(), comment.size()));
    check(H5Oset_comment(to, comment.data()));
  }

 private:
  Handle original(const Link& link) const {
    return Handle(H5Oopen(tree_.file, link.path.c_str(), H5P_DEFAULT));
  }

  // A shared type stays shared. Its first user may come before its name, and it may have none.
  Handle type_for_copy(hid_t type) {
    if (H5Tcommitted(type) <= 0) return Handle(H5Tcopy(type));
    const auto [shared, added] = shared_types_.try_emplace(address_of(type, "."));
    if (added) {
      shared->second = Handle(H5Tcopy(type));
      check(H5Tcommit_anon(file_, shared->second, H5P_DEFAULT, H5P_DEFAULT));
    }
    check(H5Iinc_ref(shared->second));
    return Handle(static_cast<hid_t>(shared->second));
  }

  // One that is no variable holds no samples, and keeps its own storage.
  void create_dataset(const Link& link, hid_t naming) {
    const Handle from = original(link);
    const Handle type(H5Dget_type(from));
    Handle settings(H5Dget_create_plist(from));
    if (link.variable) {
      Handle fresh = settings_like(settings, H5P_DATASET_CREATE);
      copy_fill_value(settings, Handle(H5Tcopy(type)), fresh);
      set_storage(fresh, plan_.storage[*link.variable]);
      settings = std::move(fresh);
    }
    const Handle space =
        space_for_copy(from, link.variable ? &variables_[*link.variable] : nullptr);
    Handle(H5Dcreate2(file_, link.path.c_str(), type_for_copy(type), space, naming, settings,
                      H5P_DEFAULT))
        .close();
  }

  void copy_attribute(hid_t from, const std::string& name, hid_t to, const std::string& new_name) {
    const Handle source(H5Aopen(from, name.c_str(), H5P_DEFAULT));
    const Handle stored(H5Aget_type(source));
    const Handle type(H5Tcopy(stored));
    const Handle space(H5Aget_space(source));
    const Handle copy(H5Acreate2(to, new_name.c_str(), type_for_copy(stored), space,
                                 Handle(H5Aget_create_plist(source)), H5P_DEFAULT));
    Values values(type, space);
    if (values.count() == 0) return;
    check(H5Aread(source, type, values.data()));
    References{tree_, file_}.redirect_all(type, values);
    check(H5Awrite(copy, type, values.data()));
  }

  const Tree& tree_;
  std::span<const Variable> variables_;
  const CopyPlan& plan_;
  hid_t file_;
  std::map<Address, Handle> shared_types_;
};

}  // namespace

std::unique_ptr<Writer> copy_tree(const Tree& tree, std::span<const Variable> variables, int from,
                                  int to, const CopyPlan& plan, ReadSamples read) {
  const Handle root(H5Gopen2(tree.file, "/", H5P_DEFAULT));
  const Handle settings = settings_like(Handle(H5Gget_create_plist(root)), H5P_FILE_CREATE);
  hsize_t user_block = 0;
  check(H5Pget_userblock(Handle(H5Fget_create_plist(tree.file)), &user_block));
  check(H5Pset_userblock(settings, user_block));
  Handle file = create_file(to, settings, plan.guarded);
  copy_user_block(from, to, user_block);

  TreeCopy copy(tree, variables, plan, file);
  for (const Link& link : std::span(tree.links).subspan(1)) copy.create(link);
  std::vector<std::string> paths(variables.size());
  for (const Link& link : tree.links) {
    if (link.kind <= Link::Kind::type) copy.annotate(link);
    if (link.variable) paths[*link.variable] = link.path;
  }
  if (std::ranges::any_of(plan.storage, [](const Storage& one) { return !one.thb.empty(); }))
    add_advice(file);

  const References references{tree, file};
  return make_writer(
      std::move(file), std::move(paths),
      [references, read = std::move(read)](std::size_t variable, const Region& region,
                                           hid_t dataset) {
        const Handle type(H5Tcopy(Handle(H5Dget_type(dataset))));
        const Handle space = space_of(region);
        Values values(type, space);
        read(variable, region, values.data());
        references.redirect_all(type, values);
        check(H5Dwrite(dataset, type, space, select(Handle(H5Dget_space(dataset)), region),
                       H5P_DEFAULT, values.data()));
      });
}

}  // namespace thb::netcdf
