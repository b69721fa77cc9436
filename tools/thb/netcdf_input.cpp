#include "netcdf_input.hpp"

#include <thb/samples.hpp>

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bindings/hdf5/filter.hpp"
#include "io/formats.hpp"
#include "io/netcdf/chunks.hpp"
#include "io/netcdf/roles.hpp"
#include "netcdf_commands.hpp"

namespace thb::cli {
namespace {

mode_t mode_of(const std::string& path) {
  struct stat status = {};
  const int failed = path == "-" ? fstat(STDIN_FILENO, &status) : stat(path.c_str(), &status);
  return failed != 0 ? 0 : status.st_mode;
}

}  // namespace

bool is_netcdf(const std::string& path) {
  if (!S_ISREG(mode_of(path))) return false;
  try {
    return netcdf::signature_of(io::open_input(path).get()) != netcdf::Signature::none;
  } catch (const Error&) {
    return false;  // Whoever reads it next says why that fails.
  }
}

bool is_pipe(const std::string& path) {
  return S_ISFIFO(mode_of(path));
}

bool reads_as_netcdf(const std::string& path, const Options& options) {
  if (options.read.raw_dtype && options.variable.empty()) return false;
  return is_netcdf(path) || (!options.variable.empty() && is_pipe(path));
}

NetcdfInput::NetcdfInput(const std::string& path, const Options& options)
    : descriptor_(io::open_input(path)), max_bytes_(options.read.max_bytes) {
  std::optional<io::Spool> spool;
  if (!io::regular_size(descriptor_))
    descriptor_ = io::open_input(spool.emplace(descriptor_).path());
  size_ = io::regular_size(descriptor_).value_or(0);
  if (netcdf::signature_of(descriptor_.get()) == netcdf::Signature::none) {
    io::refuse("this is not a NetCDF or HDF5 file");
  }
  hdf5::set_filter_threads(options.threads);
  reader_ = netcdf::open(descriptor_.get());
}

std::vector<std::size_t> NetcdfInput::matches(const std::string& name) const {
  const std::string path = name.substr(name.starts_with('/') ? 1 : 0);
  std::vector<std::size_t> alike;
  for (std::size_t i = 0; i < variables().size(); ++i) {
    const netcdf::Variable& variable = variables()[i];
    const auto ends_so = [&](const std::string& other) { return other.ends_with("/" + name); };
    if (variable.path == path || std::ranges::count(variable.aliases, path) > 0) return {i};
    if (ends_so(variable.path) || std::ranges::any_of(variable.aliases, ends_so))
      alike.push_back(i);
  }
  return alike;
}

bool NetcdfInput::has_dimension(const std::string& name) const {
  return std::ranges::any_of(variables(), [&](const netcdf::Variable& variable) {
    for (std::size_t axis = 0; axis < variable.shape.size(); ++axis) {
      if (names_axis(name, variable, axis)) return true;
    }
    return false;
  });
}

std::size_t NetcdfInput::find(const std::string& name) const {
  const std::vector<std::size_t> alike = matches(name);
  if (alike.size() == 1) return alike[0];
  std::string list;
  for (std::size_t i = 0; i < variables().size(); ++i) {
    if (!alike.empty() && std::ranges::count(alike, i) == 0) continue;
    list.append(list.empty() ? "" : ", ").append(variables()[i].path);
  }
  wrong_usage(alike.empty() ? fmt::format("there is no variable {}; the file has {}",
                                          io::quoted(name), list.empty() ? "none" : list)
                            : fmt::format("{} could be any of {}", io::quoted(name), list));
}

void NetcdfInput::require_readable(std::size_t index) const {
  const netcdf::Variable& variable = variables()[index];
  if (!variable.obstacle.empty()) io::refuse(variable.path + ": " + variable.obstacle);
  // Samples that the file really holds are no surprise, however many they are.
  const std::uint64_t bytes = raw_bytes(variable);
  if (bytes > max_bytes_ && (bytes > size_ || max_bytes_ < io::ReadOptions().max_bytes)) {
    throw Error(Status::limit_exceeded, fmt::format("{} takes {} bytes; the limit is {}",
                                                    variable.path, bytes, max_bytes_));
  }
}

Array NetcdfInput::read(std::size_t variable, const netcdf::Meaning& meaning,
                        const netcdf::Region& region) const {
  Array samples = make_array(meaning.dtype, shape_of(region));
  try {
    if (!samples.data.empty()) reader_->read(variable, region, samples.data.data());
  } catch (const Error& error) {
    throw Error(error.status(), variables()[variable].path + ": " + error.what());
  }
  return samples;
}

bool names_axis(const std::string& name, const netcdf::Variable& variable, std::size_t axis) {
  const std::string path = "/" + variable.dimensions[axis].path;
  return name == std::to_string(axis) ||
         (path.size() > 1 && (name == path || path.ends_with("/" + name)));
}

bool have_same_samples(const NetcdfInput& a, const NetcdfInput& b) {
  bool same = a.variables().size() == b.variables().size();
  for (std::size_t i = 0; same && i < a.variables().size(); ++i) {
    const netcdf::Variable& variable = a.variables()[i];
    const auto other = std::ranges::find(b.variables(), variable.path, &netcdf::Variable::path);
    if (other == b.variables().end() || other->shape != variable.shape ||
        other->dtype != variable.dtype)
      return false;
    netcdf::for_each_chunk(
        a.reader(), i, netcdf::piece_shape(variable), [&](const netcdf::Region& region) {
          same = same && a.reader().contents(i, region) ==
                             b.reader().contents(other - b.variables().begin(), region);
        });
  }
  return same;
}

std::size_t only_data_variable(const NetcdfInput& file) {
  const std::vector<netcdf::Role> roles = netcdf::roles_of(file.reader());
  std::vector<std::size_t> arrays;
  std::vector<std::size_t> data;
  std::string list;
  for (std::size_t i = 0; i < roles.size(); ++i) {
    const netcdf::Variable& variable = file.variables()[i];
    if (!variable.dtype || (variable.shape.empty() && variable.obstacle.empty())) continue;
    arrays.push_back(i);
    if (roles[i] != netcdf::Role::coordinate && roles[i] != netcdf::Role::bounds) data.push_back(i);
    list += fmt::format("{}{} ({})", list.empty() ? "" : ", ", variable.path, describe(variable));
  }
  if (arrays.empty()) io::refuse("the file has no array of numbers");
  if (arrays.size() == 1) return arrays[0];
  if (data.size() == 1) return data[0];
  io::refuse("the file has several variables, so choose one with --variable: " + list);
}

std::string describe(const netcdf::Variable& variable) {
  std::string text = io::describe(variable.dtype.value_or(Dtype::u8), variable.shape);
  return variable.kind.empty() ? text : text.replace(0, text.find(' '), variable.kind);
}

std::uint64_t raw_bytes(const netcdf::Variable& variable) {
  std::uint64_t bytes = 0;
  const bool overflows =
      __builtin_mul_overflow(sample_count(variable.shape), variable.sample_size, &bytes);
  return overflows ? UINT64_MAX : bytes;
}

Json variable_json(const netcdf::Variable& variable) {
  Json json;
  json.set("name", variable.path).set("shape", variable.shape);
  json.set("dtype", variable.kind.empty() ? name_of(variable.dtype.value_or(Dtype::u8))
                                          : std::string_view(variable.kind));
  if (!variable.varies_in_length) json.set("raw_bytes", raw_bytes(variable));
  return json.set("bytes", variable.stored_bytes);
}

std::vector<std::string> aligned(std::span<const std::vector<std::string>> rows,
                                 std::string_view alignment) {
  std::vector<std::size_t> widths(alignment.size());
  for (const auto& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::vector<std::string> lines;
  for (const auto& row : rows) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string gap(widths[i] - row[i].size(), ' ');
      line += (alignment[i] == 'r' ? gap + row[i] : row[i] + gap) + "  ";
    }
    lines.push_back(printable(line.substr(0, line.find_last_not_of(' ') + 1)));
  }
  return lines;
}

}  // namespace thb::cli
