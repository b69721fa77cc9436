// thb info
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "bounds.hpp"
#include "field.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/table/numbers.hpp"
#include "io/table/text.hpp"
#include "io/units.hpp"
#include "netcdf_commands.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

// In the order of Target.
constexpr std::array kTargetNames = {"lossless", "max_error", "rel_error", "psnr",
                                     "pointwise_error"};

struct Description {
  Info info = {};
  std::uint64_t bytes = 0;
  bool imported = false;  // From G+Smo's XML, so it has no target and no parts.
  std::uint64_t dofs = 0;
  std::vector<Interval> domain = {};  // Only for a spline without a grid.
  std::vector<std::pair<std::string, std::uint64_t>> parts = {};
  io::Metadata metadata = {};
  bool also_bounded = false;    // Beside a PSNR.
  std::vector<Axis> axes = {};  // Of a grid that has coordinates.
};

Description describe(const std::string& path, const Options& options) {
  const ThbInput source(path);
  const ByteSpan file = source.bytes();
  Description d{.bytes = source.size(), .imported = source.imported()};
  d.info = info(
      file, {.max_bytes = options.read.max_bytes, .progress = [&](double) { source.forget(); }});
  d.also_bounded = d.info.target == Target::psnr && d.info.format_version > 2 &&
                   std::isfinite(Reader(file).header().max_error);
  for (const Info::Level& level : d.info.levels) d.dofs += level.dofs;
  if (d.info.fitted && d.info.shape.empty()) {
    d.domain = Spline::load(file, {.max_bytes = options.read.max_bytes}).domain();
  }
  d.metadata = io::unpack_metadata(d.info.metadata, options.read.max_bytes);
  if (const std::span shape = d.info.shape; !shape.empty() && sample_count(shape) > 0) {
    d.axes = axes_of(known_coordinates(d.metadata, shape, d.info.channels, options.read.max_bytes),
                     shape.first(shape.size() - (d.info.channels ? 1 : 0)));
    if (std::ranges::count(d.axes, "", &Axis::name) == std::ssize(d.axes)) d.axes.clear();
  }
  allow_for_rounding(d.info, d.metadata.table);
  io::to_physical_units(d.info, d.metadata);
  if (d.imported) return d;
  d.parts = {{"mesh", d.info.mesh_bytes},
             {"spline", d.info.spline_bytes},
             {"corrections", d.info.correction_bytes},
             {"mask", d.info.mask_bytes},
             {"metadata", d.info.metadata.size()}};
  std::uint64_t rest = d.bytes;
  for (const auto& part : d.parts) rest -= std::min(rest, part.second);
  d.parts.emplace_back("headers", rest);
  return d;
}

std::vector<std::string> column_names(const io::Table& table) {
  std::vector<std::string> names;
  if (!table.header) return names;
  for (const auto& column : table.columns) names.push_back(io::unquote(column.name));
  return names;
}

ColumnFigures bounds_by_column(const Description& d) {
  ColumnFigures columns(d.metadata.table, d.info.shape, d.info.channels);
  columns.add("max_error", column_bounds(d.metadata.table));
  return columns;
}

Json to_json(const Description& d) {
  const Info& info = d.info;
  Json json;
  json.set("format_version", info.format_version).set("fitted", info.fitted);
  json.set("shape", info.shape).set("dtype", name_of(info.dtype)).set("channels", info.channels);
  if (!d.domain.empty()) {
    Json domain = Json::array();
    for (const Interval& side : d.domain) domain.push(std::vector{side.lo, side.hi});
    json.set("domain", domain);
  }
  Json axes = Json::array();
  for (const Axis& axis : d.axes) {
    const auto [lo, hi] = extent_of(axis);
    axes.push(Json()
                  .set("name", axis.name)
                  .set("unit", axis.unit)
                  .set("extent", axis.fault.empty() ? Json(std::vector{lo, hi}) : Json()));
  }
  if (!d.axes.empty()) json.set("axes", axes);
  json.set("degree", info.degree).set("levels", info.levels.size()).set("dofs", d.dofs);
  Json levels = Json::array();
  for (const Info::Level& level : info.levels) {
    Json one = Json().set("dofs", level.dofs).set("elements", level.elements);
    levels.push(level.rms_error ? one.set("rms_error", *level.rms_error) : one);
  }
  json.set("per_level", levels);
  json.set("target", kTargetNames.at(static_cast<std::size_t>(info.target)));
  json.set("target_value", info.target_value);
  json.set("max_error", info.max_error).set("reached_error", info.reached_error);
  json.set("nodata", info.nodata ? Json(*info.nodata) : Json());
  if (!info.channel_errors.empty()) json.set("channel_errors", info.channel_errors);
  if (!info.fills.empty()) json.set("fills", info.fills);
  if (info.rewritable) json.set("rewritable", true);
  if (info.unfinished) json.set("unfinished", true);
  if (d.metadata.sample_rate != 0) json.set("sample_rate", std::uint64_t{d.metadata.sample_rate});
  if (d.metadata.table.header) json.set("columns", column_names(d.metadata.table));
  if (const auto columns = bounds_by_column(d); !columns.empty())
    json.set("by_column", columns.json());
  Json parts;
  for (const auto& [name, size] : d.parts) parts.set(name, size);
  return json.set("bytes", d.bytes).set("parts", parts);
}

void append_item(std::string& list, const std::string& item) {
  list.append(list.empty() ? "" : ", ").append(item);
}

std::string describe_numbers(std::span<const double> numbers) {
  std::string list;
  for (const double number : numbers) append_item(list, fmt::format("{:.6g}", number));
  return list;
}

std::string describe_metadata(const io::Metadata& metadata) {
  std::string list;
  if (metadata.sample_rate != 0) append_item(list, fmt::format("{} Hz", metadata.sample_rate));
  if (metadata.bits != 0) append_item(list, fmt::format("{} bits", metadata.bits));
  if (metadata.maxval != 0) append_item(list, fmt::format("maxval {}", metadata.maxval));
  if (!metadata.icc_profile.empty()) append_item(list, "colour profile");
  for (const auto& chunk : metadata.png_chunks) append_item(list, "PNG " + chunk.first);
  const auto& tags = metadata.tiff_tags;
  if (tags.contains(io::kTiePoints) || tags.contains(io::kTransformation)) {
    append_item(list, "georeferencing");
  }
  if (tags.contains(io::kColourMap)) append_item(list, "palette");
  if (!metadata.exif.empty()) append_item(list, "EXIF");
  if (!metadata.chunks.empty()) append_item(list, "text and tags");
  if (!metadata.header.empty()) append_item(list, "NIfTI or FITS header");
  if (!metadata.mask.empty()) append_item(list, "mask");
  for (const auto& column : metadata.table.columns) {
    if (column.name.empty() && !column.exact) continue;
    append_item(list, io::quoted(io::unquote(column.name)) + (column.exact ? " (exact)" : ""));
  }
  return list;
}

std::string describe_target(const Info& info, bool also_bounded) {
  const std::string value = io::format_number(info.target_value);
  switch (info.target) {
    case Target::lossless:
      return "lossless";
    case Target::max_error:
      return "max error " + value;
    case Target::rel_error:
      return fmt::format("relative error {}, which is {:.6g}", value, info.max_error);
    case Target::psnr:
      return fmt::format("PSNR {} dB", value) +
             (also_bounded ? fmt::format(" and max error {:.6g}", info.max_error) : "");
    case Target::pointwise_error:
      return "pointwise error " + value;
  }
  return "";
}

std::string to_text(const Description& d, const std::string& name) {
  const Info& info = d.info;
  std::string text;
  const auto field = [&](const char* label, const std::string& value) {
    if (!value.empty()) text += fmt::format("{:<15}{}\n", label, printable(value));
  };
  field("file", d.imported
                    ? name + " (G+Smo XML)"
                    : fmt::format("{} ({}, format {})", name, info.fitted ? "fitted" : "compressed",
                                  info.format_version));
  std::string domain;
  for (std::size_t axis = 0; axis < d.domain.size(); ++axis) {
    append_item(domain,
                fmt::format("{} {} to {}", "xyz"[axis], io::format_number(d.domain[axis].lo),
                            io::format_number(d.domain[axis].hi)));
  }
  field("domain", domain);
  const double samples = domain.empty() ? static_cast<double>(sample_count(info.shape)) : 0;
  const auto bytes = static_cast<double>(d.bytes);
  if (domain.empty()) {
    field("samples",
          io::describe(info.dtype, info.shape) + (info.channels ? ", channels last" : ""));
  }
  for (std::size_t a = 0; a < std::min(d.axes.size(), kAxisLetters.size()); ++a) {
    const Axis& axis = d.axes[a];
    const auto [lo, hi] = extent_of(axis);
    if (axis.name.empty()) continue;
    field(fmt::format("axis {}", kAxisLetters[a]).c_str(),
          !axis.fault.empty() ? axis.fault
                              : fmt::format("{}: {:.12g} to {:.12g}{}{}", axis.name, lo, hi,
                                            axis.unit.empty() ? "" : " ", axis.unit));
  }
  std::string degrees;
  for (const int degree : info.degree) append_item(degrees, std::to_string(degree));
  field("degree", degrees);
  if (!d.imported) {
    field("asked for",
          describe_target(info, d.also_bounded) + (info.rewritable ? ", rewritable" : ""));
    field("by channel", describe_numbers(info.channel_errors));
    field("column bounds", bounds_by_column(d).text());
    field("error reached", fmt::format("{:.6g}", info.reached_error));
  }
  field("no-data value", info.nodata ? io::format_number(*info.nodata) : "");
  field("fill values", describe_numbers(info.fills));
  field("also kept", describe_metadata(d.metadata));
  std::string size = counted(d.bytes, "byte");
  if (samples > 0) {
    size += fmt::format(", ratio {:.2f} to raw, {:.3g} bits a sample",
                        samples * static_cast<double>(size_of(info.dtype)) / bytes,
                        8 * bytes / samples);
  }
  field("size", size);

  const auto row = [&](const std::string& label, const std::string& first,
                       const std::string& second, const std::string& third = {}) {
    text += fmt::format("{:<12}{:>14}{:>14}", label, first, second);
    text += third.empty() ? "\n" : fmt::format("{:>14}\n", third);
  };
  text += '\n';
  const bool estimated = !info.levels.empty() && info.levels.back().rms_error;
  row("level", "dofs", "elements", estimated ? "RMS left" : "");
  std::uint64_t elements = 0;
  for (std::size_t level = 0; level < info.levels.size(); ++level) {
    const Info::Level& one = info.levels[level];
    row(std::to_string(level), grouped(one.dofs), grouped(one.elements),
        one.rms_error ? fmt::format("{:.2g}", *one.rms_error) : "");
    elements += one.elements;
  }
  row("total", grouped(d.dofs), grouped(elements));
  if (d.imported) return text;
  text += '\n';
  row("part", "bytes", "share");
  for (const auto& [part, count] : d.parts) {
    row(part, grouped(count), fmt::format("{:.1f}%", 100 * static_cast<double>(count) / bytes));
  }
  return text;
}

}  // namespace

int run_info(const Options& options) {
  require_files(options, 1, "IN.thb");
  const std::string& input = options.files[0];
  if (reads_as_netcdf(input, options)) {
    print_netcdf_info(options, input);
    return kDone;
  }
  const Description description =
      about(input_name(input), [&] { return describe(input, options); });
  options.scopes->require_settled();
  print(options.json ? to_json(description).text() + "\n"
                     : to_text(description, input_name(input)));
  if (!description.info.unfinished) return kDone;
  complain(fmt::format("{}: the end of the stream is missing; decompress gives the {} flushed",
                       input_name(input), counted(description.info.shape[0], "step")));
  return kFailed;
}

}  // namespace thb::cli
