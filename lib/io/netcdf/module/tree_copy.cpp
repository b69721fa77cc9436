// Copies an HDF5 file object by object. H5Ocopy would keep each dataset's chunks and filters.
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "bindings/hdf5/parameters.hpp"
#include "io/netcdf/module/tree.hpp"

namespace thb::netcdf {
namespace {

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
  if (storage.chunk.empty()) return;
  const std::vector<hsize_t> chunk(storage.chunk.begin(), storage.chunk.end());
  check(H5Pset_chunk(settings, static_cast<int>(chunk.size()), chunk.data()));
  if (storage.deflated) {
    check(H5Pset_shuffle(settings));
    check(H5Pset_deflate(settings, kDeflateLevel));
  }
  if (storage.thb.empty()) return;
  check(H5Pset_filter(settings, hdf5::kFilterId, H5Z_FLAG_MANDATORY, storage.thb.size(),
                      storage.thb.data()));
}

// The bytes before HDF5's own, such as MATLAB's header.
void copy_user_block(int from, int to, std::size_t size) {
  Bytes block(size);
  if (pread(from, block.data(), size, 0) != std::ssize(block) ||
      pwrite(to, block.data(), size, 0) != std::ssize(block)) {
    refuse(std::string("cannot copy the user block: ") + std::strerror(errno));
  }
}

class TreeCopy {
 public:
  TreeCopy(const Tree& tree, hid_t file) : tree_(tree), file_(file) {}

  void create(const Link& link, std::span<const Storage> storage) const {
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
        create_dataset(link, naming, link.variable ? &storage[*link.variable] : nullptr);
        break;
      case Link::Kind::type:
        check(H5Tcommit2(file_, path, Handle(H5Tcopy(original(link))), naming, H5P_DEFAULT,
                         H5P_DEFAULT));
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
  void annotate(const Link& link) const {
    const Handle from = original(link);
    const Handle to(H5Oopen(file_, link.path.c_str(), H5P_DEFAULT));
    for (const std::string& name : attribute_names(from)) copy_attribute(from, to, name.c_str());
    std::vector<char> comment(check(H5Oget_comment(from, nullptr, 0)) + 1);
    if (comment.size() == 1) return;
    check(H5Oget_comment(from, comment.data(), comment.size()));
    check(H5Oset_comment(to, comment.data()));
  }

  void copy_samples(hid_t from, const Region& region, hid_t to) const {
    const Selection part(from, region);
    const Handle type(H5Tcopy(Handle(H5Dget_type(from))));
    Values values(type, part.in_memory);
    check(H5Dread(from, type, part.in_memory, part.in_file, H5P_DEFAULT, values.data()));
    redirect_references(type, values);
    check(H5Dwrite(to, type, part.in_memory, part.in_file, H5P_DEFAULT, values.data()));
  }

 private:
  Handle original(const Link& link) const {
    return Handle(H5Oopen(tree_.file, link.path.c_str(), H5P_DEFAULT));
  }

  // A named type stays shared, once its copy exists.
  Handle type_for_copy(hid_t type) const {
    if (H5Tcommitted(type) > 0) {
      const auto named = tree_.paths.find(address_of(type, "."));
      if (named != tree_.paths.end()) {
        const hid_t copy = H5Topen2(file_, named->second.c_str(), H5P_DEFAULT);
        if (copy >= 0) return Handle(copy);
      }
    }
    return Handle(H5Tcopy(type));
  }

  // Without `storage`, the dataset holds no samples and keeps its own.
  void create_dataset(const Link& link, hid_t naming, const Storage* storage) const {
    const Handle from = original(link);
    const Handle type(H5Dget_type(from));
    Handle settings(H5Dget_create_plist(from));
    if (storage != nullptr) {
      Handle fresh = settings_like(settings, H5P_DATASET_CREATE);
      copy_fill_value(settings, Handle(H5Tcopy(type)), fresh);
      set_storage(fresh, *storage);
      settings = std::move(fresh);
    }
    Handle(H5Dcreate2(file_, link.path.c_str(), type_for_copy(type), Handle(H5Dget_space(from)),
                      naming, settings, H5P_DEFAULT))
        .close();
  }

  void copy_attribute(hid_t from, hid_t to, const char* name) const {
    const Handle source(H5Aopen(from, name, H5P_DEFAULT));
    const Handle stored(H5Aget_type(source));
    const Handle type(H5Tcopy(stored));
    const Handle space(H5Aget_space(source));
    const Handle copy(H5Acreate2(to, name, type_for_copy(stored), space,
                                 Handle(H5Aget_create_plist(source)), H5P_DEFAULT));
    Values values(type, space);
    if (values.count() == 0) return;
    check(H5Aread(source, type, values.data()));
    redirect_references(type, values);
    check(H5Awrite(copy, type, values.data()));
  }

  void redirect_references(hid_t type, Values& values) const {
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
          H5Rdereference2(tree_.file, H5P_DEFAULT, H5R_DATASET_REGION, reference.data()));
      address = address_of(object, ".");
      region = Handle(H5Rget_region(tree_.file, H5R_DATASET_REGION, reference.data()));
    }
    std::ranges::fill(reference, 0);
    if (const auto found = tree_.paths.find(address); found != tree_.paths.end()) {
      check(H5Rcreate(reference.data(), file_, found->second.c_str(),
                      to_region ? H5R_DATASET_REGION : H5R_OBJECT, region));
    }
    std::memcpy(bytes.data(), reference.data(), bytes.size());
  }

  const Tree& tree_;
  hid_t file_;
};

}  // namespace

std::unique_ptr<Writer> copy_tree(const Tree& tree, int from, int to,
                                  std::span<const Storage> storage, OpenDataset open) {
  const Handle root(H5Gopen2(tree.file, "/", H5P_DEFAULT));
  const Handle settings = settings_like(Handle(H5Gget_create_plist(root)), H5P_FILE_CREATE);
  hsize_t user_block = 0;
  check(H5Pget_userblock(Handle(H5Fget_create_plist(tree.file)), &user_block));
  check(H5Pset_userblock(settings, user_block));
  Handle file(H5Fcreate(path_of(to).c_str(), H5F_ACC_TRUNC, settings, file_access()));
  copy_user_block(from, to, user_block);

  const TreeCopy copy(tree, file);
  for (const Link& link : std::span(tree.links).subspan(1)) copy.create(link, storage);
  std::vector<std::string> paths;
  for (const Link& link : tree.links) {
    if (link.kind <= Link::Kind::type) copy.annotate(link);
    if (link.variable) paths.push_back(link.path);
  }
  return make_writer(
      std::move(file), std::move(paths),
      [copy, open = std::move(open)](std::size_t variable, const Region& region, hid_t dataset) {
        copy.copy_samples(open(variable), region, dataset);
      });
}

}  // namespace thb::netcdf
