#include "io/netcdf/module/tree.hpp"

#include <cstring>

namespace thb::netcdf {
namespace {

constexpr int kMaxDepth = 256;

using Entries = std::vector<std::pair<std::string, H5L_info_t>>;
using Visit = Callback<hid_t, std::span<std::uint8_t>>;

Entries entries_of(hid_t group) {
  const Handle settings(H5Gget_create_plist(group));
  unsigned order = 0;
  check(H5Pget_link_creation_order(settings, &order));
  Entries entries;
  const auto take = [](hid_t, const char* name, const H5L_info_t* link, void* list) -> herr_t {
    static_cast<Entries*>(list)->emplace_back(name, *link);
    return 0;
  };
  check(H5Literate(group, order != 0 ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME, H5_ITER_INC, nullptr,
                   take, &entries));
  return entries;
}

void read_target(hid_t file, const H5L_info_t& entry, Link& link) {
  std::vector<char> value(entry.u.val_size + 1);
  check(H5Lget_val(file, link.path.c_str(), value.data(), entry.u.val_size, H5P_DEFAULT));
  if (entry.type == H5L_TYPE_SOFT) {
    link.kind = Link::Kind::soft;
    link.target = value.data();
    return;
  }
  const char* other_file = nullptr;
  const char* target = nullptr;
  check(H5Lunpack_elink_val(value.data(), entry.u.val_size, nullptr, &other_file, &target));
  link.kind = Link::Kind::external;
  link.file = other_file;
  link.target = target;
}

void add_object(Tree& tree, Link link, int depth) {
  if (depth > kMaxDepth) refuse("groups are nested more than 256 deep");
  link.address = address_of(tree.file, link.path);
  if (const auto [known, added] = tree.paths.emplace(link.address, link.path); !added) {
    link.kind = Link::Kind::repeat;
    link.target = known->second;
    tree.links.push_back(link);
    return;
  }
  const Handle object(H5Oopen(tree.file, link.path.c_str(), H5P_DEFAULT));
  const H5I_type_t type = H5Iget_type(object);
  link.kind = type == H5I_GROUP     ? Link::Kind::group
              : type == H5I_DATASET ? Link::Kind::dataset
                                    : Link::Kind::type;
  tree.links.push_back(link);
  if (type != H5I_GROUP) return;
  for (const auto& [name, entry] : entries_of(object)) {
    if (name.find('/') != std::string::npos) refuse("the file is damaged: a name has a slash");
    Link child{.path = (depth == 0 ? "/" : link.path + "/") + name, .encoding = entry.cset};
    if (entry.type == H5L_TYPE_HARD) {
      add_object(tree, child, depth + 1);
    } else if (entry.type == H5L_TYPE_SOFT || entry.type == H5L_TYPE_EXTERNAL) {
      read_target(tree.file, entry, child);
      tree.links.push_back(child);
    } else {
      refuse(child.path + " is a link of a kind that only its own program knows");
    }
  }
}

void visit_parts(hid_t type, std::uint8_t* data, std::size_t count, Visit visit);

void visit_members(hid_t type, std::uint8_t* data, std::size_t count, Visit visit) {
  const std::size_t size = H5Tget_size(type);
  const auto members = static_cast<unsigned>(check(H5Tget_nmembers(type)));
  for (unsigned member = 0; member < members; ++member) {
    const Handle part(H5Tget_member_type(type, member));
    const std::size_t offset = H5Tget_member_offset(type, member);
    for (std::size_t i = 0; i < count; ++i) visit_parts(part, data + i * size + offset, 1, visit);
  }
}

// Members of a compound type need not be aligned.
template <class T>
T load(const std::uint8_t* at) {
  T value;
  std::memcpy(&value, at, sizeof value);
  return value;
}

void visit_parts(hid_t type, std::uint8_t* data, std::size_t count, Visit visit) {
  const std::size_t size = H5Tget_size(type);
  const H5T_class_t kind = H5Tget_class(type);
  if (kind == H5T_COMPOUND) {
    visit_members(type, data, count, visit);
  } else if (kind == H5T_ARRAY) {
    const Handle item(H5Tget_super(type));
    visit_parts(item, data, count * (size / H5Tget_size(item)), visit);
  } else if (kind == H5T_VLEN) {
    const Handle item(H5Tget_super(type));
    for (std::size_t i = 0; i < count; ++i) {
      const auto sequence = load<hvl_t>(data + i * size);
      visit_parts(item, static_cast<std::uint8_t*>(sequence.p), sequence.len, visit);
      visit(type, {});
    }
  } else if (kind == H5T_STRING) {
    const bool varies = H5Tis_variable_str(type) > 0;
    for (std::size_t i = 0; i < count; ++i) {
      std::uint8_t* text = varies ? load<std::uint8_t*>(data + i * size) : data + i * size;
      const auto* start = reinterpret_cast<const char*>(text);
      visit(type, {text, !varies ? size : text != nullptr ? std::strlen(start) : 0});
    }
  } else if (kind == H5T_REFERENCE) {
    for (std::size_t i = 0; i < count; ++i) visit(type, {data + i * size, size});
  } else {
    visit(type, {data, count * size});
  }
}

}  // namespace

Tree read_tree(int descriptor) {
  Tree tree{open_for_reading(descriptor), {}, {}};
  add_object(tree, {.path = "/"}, 0);
  return tree;
}

Address address_of(hid_t file, const std::string& path) {
  Address address = 0;
  check(H5Rcreate(&address, file, path.c_str(), H5R_OBJECT, H5I_INVALID_HID));
  return address;
}

std::vector<std::string> attribute_names(hid_t object) {
  std::vector<std::string> names;
  const auto take = [](hid_t, const char* name, const H5A_info_t*, void* list) -> herr_t {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  if (H5Aiterate2(object, H5_INDEX_CRT_ORDER, H5_ITER_INC, nullptr, take, &names) >= 0)
    return names;
  names.clear();
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, take, &names));
  return names;
}

bool varies_in_length(hid_t type) {
  const H5T_class_t kind = H5Tget_class(type);
  if (kind == H5T_ARRAY) return varies_in_length(Handle(H5Tget_super(type)));
  for (int member = 0; kind == H5T_COMPOUND && member < H5Tget_nmembers(type); ++member) {
    if (varies_in_length(Handle(H5Tget_member_type(type, member)))) return true;
  }
  return kind == H5T_VLEN || H5Tis_variable_str(type) > 0;
}

Values::Values(hid_t type, hid_t space)
    : type_(type),
      space_(space),
      count_(check(H5Sget_simple_extent_npoints(space))),
      allocates_(varies_in_length(type)) {
  std::size_t size = 0;
  if (__builtin_mul_overflow(std::max<std::size_t>(count_, 1), H5Tget_size(type), &size)) {
    throw std::bad_alloc();
  }
  bytes_.resize(size);
}

Values::~Values() {
  if (count_ > 0 && allocates_) H5Dvlen_reclaim(type_, space_, H5P_DEFAULT, bytes_.data());
}

void Values::for_each_part(Visit visit) {
  visit_parts(type_, bytes_.data(), count_, visit);
}

}  // namespace thb::netcdf
