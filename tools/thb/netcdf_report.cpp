// thb info and thb compare on whole NetCDF and HDF5 files.
#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include "difference.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/netcdf/chunks.hpp"
#include "netcdf_commands.hpp"
#include "netcdf_input.hpp"

namespace thb::cli {
namespace {

using netcdf::Variable;
using Rows = std::vector<std::vector<std::string>>;

void print_table(const Rows& rows, std::string_view alignment) {
  std::string text;
  for (const std::string& line : aligned(rows, alignment)) text.append(line).append("\n");
  print(text);
}

// ---- info ----

std::string filter_name(const Variable& variable) {
  return !variable.storage.thb.empty() ? "thb" : variable.storage.deflated ? "deflate" : "";
}

std::string describe_bounds(const Variable& variable) {
  std::string text;
  if (const auto bound = netcdf::number_attribute(variable, netcdf::kMaxErrorAttribute)) {
    text = fmt::format("{:.6g}", *bound);
  }
  if (const auto share = netcdf::number_attribute(variable, netcdf::kPointwiseErrorAttribute)) {
    text += fmt::format("{}{:.6g} pointwise", text.empty() ? "" : " and ", *share);
  }
  return variable.obstacle.empty() ? text : "unreadable: " + variable.obstacle;
}

Json info_json(const Variable& variable) {
  Json json = variable_json(variable);
  std::vector<std::string> dimensions;
  for (const netcdf::Dimension& dimension : variable.dimensions)
    dimensions.push_back(dimension.path);
  json.set("dimensions", dimensions).set("chunks", variable.storage.chunk);
  json.set("filter", filter_name(variable).empty() ? Json() : Json(filter_name(variable)));
  json.set("max_error", netcdf::number_attribute(variable, netcdf::kMaxErrorAttribute).value_or(0));
  if (const auto share = netcdf::number_attribute(variable, netcdf::kPointwiseErrorAttribute)) {
    json.set("pointwise_error", *share);
  }
  if (!variable.obstacle.empty()) json.set("unreadable", variable.obstacle);
  return json;
}

// ---- compare ----

struct Side {
  std::string name;
  NetcdfInput file;
  std::optional<double> nodata;

  Side(const std::string& path, const Options& options)
      : name(input_name(path)),
        file(about(name, [&] { return NetcdfInput(path, options); })),
        nodata(options.nodata) {}

  std::optional<std::size_t> number_of(const std::string& path) const {
    const auto found = std::ranges::find(file.variables(), path, &Variable::path);
    if (found == file.variables().end()) return {};
    return found - file.variables().begin();
  }
};

// A variable of one side.
struct Operand {
  const Side& side;
  std::size_t index;
  const Variable& variable = side.file.variables()[index];
  netcdf::Meaning meaning = netcdf::meaning_of(variable);
  std::optional<double> nodata = as_sample(side.nodata.value_or(NAN), meaning.dtype);

  bool is_missing(long double stored) const {
    const auto value = static_cast<double>(stored);
    return std::isnan(value) || value == nodata || meaning.missing(value);
  }

  Array read(const netcdf::Region& region) const {
    return about(side.name, [&] { return side.file.read(index, meaning, region); });
  }
  Bytes contents(const netcdf::Region& region) const {
    return about(side.name + ": " + variable.path,
                 [&] { return side.file.reader().contents(index, region); });
  }
};

struct Comparison {
  Difference numbers = {};
  std::optional<bool> same = {};  // Instead, for what is not numbers.
};

void add_numbers(Difference& sum, const Operand& a, const Operand& b,
                 const netcdf::Region& region) {
  const Array right = b.read(region);
  std::vector<long double> values(sample_count(right.shape));  // These hold every 64-bit integer.
  load_doubles(right, 0, std::span(values));
  const bool alike = a.meaning.scale == b.meaning.scale && a.meaning.offset == b.meaning.offset;
  const Array left = a.read(region);
  if (!a.meaning.packed) sum.look_for_shared(left);
  for_each_value<long double>(left, [&](std::size_t i, long double x) {
    const long double y = values[i];
    const bool x_missing = a.is_missing(x);
    const bool y_missing = b.is_missing(y);
    if (!x_missing && !y_missing && std::isfinite(x) && std::isfinite(y)) {
      sum.add_ordinary(a.meaning.physical(x), b.meaning.physical(y));
    } else {
      // Files that are packed differently cannot mark missing samples alike.
      sum.add_special(x_missing == y_missing &&
                      (x == y || (std::isnan(x) && std::isnan(y)) || (!alike && x_missing)));
    }
  });
}

Comparison compare_variable(const Operand& a, const Operand& b) {
  if (a.variable.shape != b.variable.shape || !a.variable.dtype != !b.variable.dtype) {
    io::refuse(fmt::format("the shapes differ: {} is {} in {}, and {} in {}", a.variable.path,
                           describe(a.variable), a.side.name, describe(b.variable), b.side.name));
  }
  Comparison result;
  if (!a.variable.dtype) result.same = true;
  if (!a.variable.written && !b.variable.written) return result;
  for (const Operand* operand : {&a, &b}) {
    about(operand->side.name, [&] { operand->side.file.require_readable(operand->index); });
  }
  const netcdf::Shape piece =
      netcdf::piece_shape((b.variable.storage.thb.empty() ? a : b).variable);
  netcdf::for_each_cell(netcdf::whole(a.variable.shape), piece, [&](const netcdf::Region& region) {
    if (a.variable.dtype) return add_numbers(result.numbers, a, b, region);
    if (a.contents(region) != b.contents(region)) result.same = false;
  });
  return result;
}

std::vector<std::string> comparison_row(const Variable& variable, const Comparison& result) {
  if (result.same)
    return {variable.path, describe(variable), *result.same ? "the same" : "DIFFERS"};
  const Difference& d = result.numbers;
  return {variable.path,
          describe(variable),
          fmt::format("{:.9g}", d.max_error),
          fmt::format("{:.3g}", d.mean_error()),
          fmt::format("{:.6g}", d.rmse()),
          fmt::format("{:.2f}", d.psnr(variable.dtype == Dtype::u8)),
          d.describe_special(),
          d.describe_shared()};
}

}  // namespace

void print_netcdf_info(const Options& options, const std::string& path) {
  const Side side(path, options);
  std::span<const Variable> variables = side.file.variables();
  if (!options.variable.empty()) {
    variables =
        variables.subspan(about(side.name, [&] { return side.file.find(options.variable); }), 1);
  }
  const std::string& format = side.file.reader().format;
  if (options.json) {
    Json list = Json::array();
    for (const Variable& variable : variables) list.push(info_json(variable));
    print(
        Json().set("format", format).set("bytes", side.file.size()).set("variables", list).text() +
        "\n");
    return;
  }
  print(fmt::format("{:<15}{} ({})\n{:<15}{}\n\n", "file", printable(side.name), format, "size",
                    counted(side.file.size(), "byte")));
  Rows rows = {{"variable", "samples", "filter", "bytes", "ratio", "max error"}};
  for (const Variable& variable : variables) {
    const double ratio =
        static_cast<double>(raw_bytes(variable)) / static_cast<double>(variable.stored_bytes);
    const bool has_ratio = variable.stored_bytes > 0 && !variable.varies_in_length;
    rows.push_back({variable.path, describe(variable), filter_name(variable),
                    grouped(variable.stored_bytes), has_ratio ? fmt::format("{:.2f}", ratio) : "",
                    describe_bounds(variable)});
  }
  print_table(rows, "lllrrl");
}

void print_netcdf_comparison(const Options& options, const std::string& a, const std::string& b) {
  const Side left(a, options);
  const Side right(b, options);
  Rows rows = {{"variable", "samples", "max error", "mean error", "RMSE", "PSNR", "special values",
                "shared values"}};
  Json list = Json::array();
  std::vector<std::string> unmatched;
  Difference all;
  bool texts_match = true;
  {
    ProgressBar bar(options, "comparing");
    const std::vector<Variable>& variables = left.file.variables();
    for (std::size_t i = 0; i < variables.size(); ++i) {
      bar.callback()(static_cast<double>(i) / static_cast<double>(variables.size()));
      const Variable& variable = variables[i];
      const std::optional<std::size_t> other = right.number_of(variable.path);
      if (!other) continue;
      const Comparison result = compare_variable({left, i}, {right, *other});
      rows.push_back(comparison_row(variable, result));
      Json json = Json().set("name", variable.path).set("shape", variable.shape);
      if (result.same) json.set("matches", *result.same);
      if (!result.same) result.numbers.add_to(json, variable.dtype == Dtype::u8);
      list.push(json);
      all.max_error = std::max(all.max_error, result.numbers.max_error);
      all.mismatched += result.numbers.mismatched;
      texts_match &= result.same.value_or(true);
    }
  }
  if (rows.size() == 1)
    io::refuse(left.name + " and " + right.name + " have no variable in common");
  for (const auto& [side, other] : {std::pair(&left, &right), std::pair(&right, &left)}) {
    for (const Variable& variable : side->file.variables()) {
      if (other->number_of(variable.path)) continue;
      unmatched.push_back(variable.path);
      rows.push_back({variable.path, describe(variable), "", "", "", "", "ONLY in " + side->name});
    }
  }
  if (!options.json) return print_table(rows, "llrrrrll");
  Json json;
  json.set("max_error", all.max_error).set("special_mismatches", all.mismatched);
  json.set("text_matches", texts_match).set("unmatched", unmatched).set("variables", list);
  print(json.text() + "\n");
}

}  // namespace thb::cli
