// The definitions of a classic file, made again as NetCDF-4.
#include <thb/nodata.hpp>

#include <algorithm>
#include <array>

#include "bindings/hdf5/dataset.hpp"
#include "io/netcdf/module/classic.hpp"

namespace thb::netcdf {
namespace {

constexpr const char* kFillValue = "_FillValue";

using Text = std::array<char, NC_MAX_NAME + 1>;

const Attribute* attribute_named(const Variable& variable, std::string_view name) {
  const auto found = std::ranges::find(variable.attributes, name, &Attribute::name);
  return found == variable.attributes.end() ? nullptr : &*found;
}

// The sample that a fill value of another type marks. libnetcdf's own conversion would make 0 of
// NaN or 0.5, and so mark valid samples.
std::optional<double> marked_sample(const Variable& variable, const Attribute& fill) {
  if (!variable.dtype || fill.numbers.size() != 1) return {};
  const double value = fill.numbers[0];
  if (as_sample(value, *variable.dtype)) return value;
  const Attribute* sign = attribute_named(variable, "_Unsigned");
  if (sign == nullptr || sign->text != "true" ||
      !as_sample(value, hdf5::unsigned_type(*variable.dtype)))
    return {};
  return value - std::ldexp(1, 8 * static_cast<int>(variable.sample_size));
}

struct Definer {
  int from;
  int to;
  std::span<const Variable> variables;
  std::vector<std::string>& notes;

  void dimensions() const {
    int count = 0;
    int unlimited = -1;
    check_nc(nc_inq(from, &count, nullptr, nullptr, &unlimited));
    for (int dimension = 0; dimension < count; ++dimension) {
      Text name = {};
      std::size_t length = 0;
      int made = 0;
      check_nc(nc_inq_dim(from, dimension, name.data(), &length));
      check_nc(nc_def_dim(to, name.data(), dimension == unlimited ? NC_UNLIMITED : length, &made),
               std::string("dimension ") + name.data());
    }
  }

  // Classic files allow a fill value of any type and length, and NetCDF-4 one of the variable's.
  int copy_fill_value(int variable, const std::string& label) const {
    nc_type wanted = NC_NAT;
    nc_type type = NC_NAT;
    std::size_t length = 0;
    check_nc(nc_inq_vartype(from, variable, &wanted));
    check_nc(nc_inq_att(from, variable, kFillValue, &type, &length));
    if (length != 1) return NC_EBADTYPE;
    if (type == wanted) return nc_copy_att(from, variable, kFillValue, to, variable);
    const Variable& owner = variables[variable];
    const std::optional<double> sample = marked_sample(owner, *attribute_named(owner, kFillValue));
    if (!sample) return NC_EBADTYPE;
    // libnetcdf calls an infinity out of range, and so is given floats as floats.
    const double largest = std::isinf(*sample) ? HUGE_VAL : std::numeric_limits<float>::max();
    const auto narrow = static_cast<float>(std::clamp(*sample, -largest, largest));
    check_nc(wanted == NC_FLOAT ? nc_put_att(to, variable, kFillValue, wanted, 1, &narrow)
                                : nc_put_att_double(to, variable, kFillValue, wanted, 1, &*sample),
             label);
    notes.push_back(label + " now has its variable's type, as NetCDF-4 requires");
    return NC_NOERR;
  }

  // For a name that NetCDF-4 forbids, or keeps for itself.
  void copy_renamed(int variable, const std::string& name, const std::string& label) const {
    // Readers take a list of fill values as they take a list of missing values.
    const bool list = name == kFillValue && variable != NC_GLOBAL &&
                      attribute_named(variables[variable], name)->numbers.size() > 1 &&
                      attribute_named(variables[variable], "missing_value") == nullptr;
    std::string other = list ? "missing_value" : std::string(kRenamedPrefix) + name;
    std::ranges::replace_if(
        other, [](unsigned char c) { return c <= ' ' || c == '/' || c >= 0x7f; }, '_');
    nc_type type = NC_NAT;
    std::size_t length = 0;
    check_nc(nc_inq_att(from, variable, name.c_str(), &type, &length), label);
    std::vector<double> room(length + 1);  // No classic type is larger.
    check_nc(nc_get_att(from, variable, name.c_str(), room.data()), label);
    check_nc(nc_put_att(to, variable, other.c_str(), type, length, room.data()), label);
    notes.push_back("NetCDF-4 does not allow " + label + ", so it is now " + other);
  }

  void attributes(int variable, const std::string& owner) const {
    int count = 0;
    check_nc(nc_inq_varnatts(from, variable, &count));
    for (int number = 0; number < count; ++number) {
      Text name = {};
      check_nc(nc_inq_attname(from, variable, number, name.data()));
      const std::string label = "the attribute " + owner + ":" + name.data();
      const bool fill = variable != NC_GLOBAL && std::string_view(name.data()) == kFillValue;
      const int status = fill ? copy_fill_value(variable, label)
                              : nc_copy_att(from, variable, name.data(), to, variable);
      if (status != NC_NOERR) copy_renamed(variable, name.data(), label);
    }
  }

  void variable(int number) const {
    Text name = {};
    nc_type type = NC_NAT;
    int rank = 0;
    int made = 0;
    std::array<int, NC_MAX_VAR_DIMS> dimensions = {};
    check_nc(nc_inq_var(from, number, name.data(), &type, &rank, dimensions.data(), nullptr));
    const std::string label = std::string("variable ") + name.data();
    check_nc(nc_def_var(to, name.data(), type, rank, dimensions.data(), &made), label);
    attributes(number, name.data());
  }
};

}  // namespace

void write_skeleton(int classic, int descriptor, std::span<const Variable> variables,
                    std::vector<std::string>& notes) {
  NcFile copy;
  check_nc(nc_create(path_of(descriptor).c_str(), NC_NETCDF4 | NC_CLOBBER, &copy.id));
  const Definer define{classic, copy.id, variables, notes};
  define.dimensions();
  define.attributes(NC_GLOBAL, "");
  for (std::size_t i = 0; i < variables.size(); ++i) define.variable(static_cast<int>(i));
  check_nc(nc_close(std::exchange(copy.id, -1)), "cannot write");
}

}  // namespace thb::netcdf
