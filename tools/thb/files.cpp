#include "files.hpp"

#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <filesystem>

#include "bounds.hpp"
#include "exchange/gismo.hpp"
#include "io/axes/time_column.hpp"
#include "io/formats.hpp"
#include "io/image/geo.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/restore.hpp"
#include "io/table/numbers.hpp"
#include "io/table/rounding.hpp"
#include "io/table/spelling.hpp"
#include "netcdf_commands.hpp"
#include "render/resample.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

// Samples of a fit to points have no columns of coordinates. Only a curve's values are columns,
// and numbers in place of their names would be read back as a row.
void keep_names_of_values(io::Metadata& metadata, std::size_t dimensions) {
  std::vector<io::Table::Column>& columns = metadata.table.columns;
  std::erase_if(columns, [](const io::Table::Column& column) { return column.exact; });
  const auto numbered = [](const io::Table::Column& column) { return io::is_number(column.name); };
  if (dimensions > 1 || std::ranges::all_of(columns, numbered)) metadata.table = {};
}

}  // namespace

std::vector<Range> to_ranges(std::span<const Interval> region, std::span<const std::size_t> shape) {
  if (region.size() > shape.size()) {
    wrong_usage(
        fmt::format("--region has {} axes, and the array has {}", region.size(), shape.size()));
  }
  std::vector<Range> ranges;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    ranges.push_back({0, shape[axis]});
    if (axis >= region.size()) continue;
    const auto length = static_cast<double>(shape[axis]);
    const double lo = std::isinf(region[axis].lo) ? 0 : region[axis].lo;
    const double hi = std::isinf(region[axis].hi) ? length : region[axis].hi;
    if (lo < 0 || hi > length || lo >= hi || lo != std::floor(lo) || hi != std::floor(hi)) {
      wrong_usage(
          fmt::format("--region {}:{} is not a range of whole numbers within 0:{} on axis {}", lo,
                      hi, shape[axis], axis));
    }
    ranges.back() = {static_cast<std::size_t>(lo), static_cast<std::size_t>(hi)};
  }
  return ranges;
}

void require_files(const Options& options, std::size_t count, const std::string& usage) {
  if (options.files.size() == count) return;
  wrong_usage(fmt::format("expected {}, but got {}", usage, counted(options.files.size(), "file")));
}

std::string output_format(const Options& options, const std::string& path, const char* fallback) {
  if (!options.format.empty()) return options.format;
  std::string extension = io::extension_of(path);
  if (!extension.empty()) return extension;
  if (path == "-" || path.starts_with("/dev/")) return fallback;
  wrong_usage(path + ": the name has no ending to tell the format; add one, or give --format");
}

void refuse_data_file_as_thb(const std::string& output) {
  std::error_code ignored;
  if (output == "-" || io::extension_of(output) == "thb" || output.starts_with("/dev/") ||
      !std::filesystem::is_regular_file(output, ignored)) {
    return;
  }
  std::string start(4, 0);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(output.c_str(), "rb"),
                                                             std::fclose);
  if (!file || std::fread(start.data(), 1, start.size(), file.get()) == 0) return;
  if (has_signature(io::as_bytes(start))) return;
  throw FileError(output, Status::bad_data,
                  "the file exists and is not a .thb file, so even --force does not replace it");
}

Bytes read_input(const std::string& path) {
  return about(input_name(path), [&] { return io::read_file(path); });
}

void apply_options(io::Dataset& dataset, const std::string& path, const Options& options) {
  const Array& array = dataset.array;
  options.scopes->enter(Scope::array);
  options.scopes->enter(Scope::values);
  if (options.channels) io::declare_channels(dataset);
  if (options.nodata && !std::isnan(*options.nodata)) {  // NaN is always missing.
    const std::optional<double> value = io::as_sample(*options.nodata, array.dtype);
    if (!value) {
      wrong_usage(
          fmt::format("--nodata {} is not a value of {}", *options.nodata, name_of(array.dtype)));
    }
    io::declare_nodata(dataset, *value);
  }
  for (const std::string& message : std::exchange(dataset.notes, {})) note(options, path, message);
}

io::Dataset to_dataset(Bytes file, const std::string& path, const Options& options) {
  return about(input_name(path), [&] {
    io::Dataset dataset = io::parse_dataset(std::move(file), options.read);
    if (path != "-" && !options.read.raw_dtype) io::read_side_files(path, dataset);
    if (options.read.raw_dtype) options.scopes->enter(Scope::raw);
    if (is_csv(dataset)) {
      options.scopes->enter(Scope::table);
      find_names(options, dataset);
    }
    apply_options(dataset, path, options);
    return dataset;
  });
}

std::optional<io::Slabs> open_slabs(const std::string& path, const Options& options) {
  return about(input_name(path), [&] {
    const bool variable = reads_as_netcdf(path, options);
    std::optional<io::Slabs> slabs =
        variable ? open_variable(path, options) : io::open_array_file(path, options.read);
    if (!slabs) return slabs;
    if (variable || options.read.raw_dtype) {
      options.scopes->enter(variable ? Scope::variable : Scope::raw);
    }
    const std::optional<double> declared = slabs->head.nodata;
    apply_options(slabs->head, path, options);
    if (declared && declared != slabs->head.nodata) slabs->keep.push_back(*declared);
    return slabs;
  });
}

io::Dataset gather(const io::Slabs& slabs, const std::string& path, const Options& options) {
  return about(input_name(path), [&] {
    io::Dataset dataset = slabs.head;
    Array& array = dataset.array;
    const std::vector<Range> region = to_ranges(options.region, array.shape);
    for (std::size_t axis = 0; axis < region.size(); ++axis) {
      array.shape[axis] = region[axis].end - region[axis].begin;
    }
    array.data.resize(io::checked_size(array.dtype, array.shape, options.read));
    slabs.read(region, array.data.data());
    return dataset;
  });
}

io::Dataset read_dataset(const std::string& path, const Options& options) {
  if (const auto slabs = open_slabs(path, options)) return gather(*slabs, path, options);
  return to_dataset(read_input(path), path, options);
}

io::Points to_points(Bytes file, const std::string& path, const Options& options,
                     const io::PointColumns& fitted) {
  io::Points points = about(input_name(path), [&] {
    return io::parse_scattered(std::move(file), options.read.table,
                               {options.coordinates, options.values, options.weights}, fitted);
  });
  for (const Scope scope : {Scope::table, Scope::points, Scope::values})
    options.scopes->enter(scope);
  for (const std::string& message : points.notes) note(options, path, message);
  if (options.nodata) std::ranges::replace(points.values, *options.nodata, NAN);
  return points;
}

Bytes to_thb(Bytes file, const std::string& path) {
  return about(input_name(path), [&] {
    if (file.empty()) io::refuse("the file is empty");
    return exchange::is_xml(file) ? exchange::read_gismo(file) : std::move(file);
  });
}

ThbInput::ThbInput(const std::string& path) {
  about(input_name(path), [&] {
    if (const std::optional<io::Descriptor> file = io::open_regular(path)) {
      try {
        mapping_ = io::Mapping(*file, 0, io::regular_size(*file).value_or(0), false);
      } catch (const Error&) {
        mapping_ = {};  // Some file systems cannot map.
      }
    }
    if (!has_signature(mapping_.bytes())) {
      mapping_ = {};
      Bytes source = io::read_file(path);
      size_ = source.size();
      imported_ = !has_signature(source);
      copy_ = to_thb(std::move(source), path);
    } else {
      size_ = mapping_.bytes().size();
    }
  });
}

DecompressOptions decoding_options(const Options& options, const Info& header) {
  return {.region = to_ranges(options.region, header.shape),
          .threads = options.threads,
          .max_bytes = options.read.max_bytes,
          .smooth = options.smooth,
          .partial = options.partial};
}

io::Dataset decode_dataset(ByteSpan file, const std::string& path, const Options& options) {
  io::Dataset dataset = about(input_name(path), [&] {
    const Reader parsed(file);
    const Info& described = parsed.header();
    const std::uint64_t max_bytes = options.read.max_bytes;
    io::Dataset decoded{.metadata = io::unpack_metadata(parsed.metadata(), max_bytes),
                        .nodata = described.nodata};
    io::imply_format_1_alpha(decoded.metadata, described);
    ProgressBar bar(options, "decoding");
    // A spline without a grid has no samples to count, so its region is in its own coordinates.
    const bool on_grid = !described.fitted || !described.shape.empty();
    const auto ranges = on_grid ? to_ranges(options.region, described.shape) : std::vector<Range>();
    if (!options.shape.empty()) {
      render::ResampleOptions settings = {options.shape, options.region, options.threads, max_bytes,
                                          bar.callback()};
      settings.nearest = !io::why_exact(decoded.metadata, described.dtype).empty();
      settings.smooth = options.smooth;
      decoded.array = render::resample(file, settings);
    } else if (on_grid) {
      DecompressOptions settings = decoding_options(options, described);
      settings.progress = bar.callback();
      decoded.array = parsed.read(settings);
    } else {
      wrong_usage("this spline has no grid of its own; choose one with --shape");
    }
    if (!on_grid) keep_names_of_values(decoded.metadata, described.degree.size());
    if (on_grid) io::apply_rounding(decoded, ranges.size() == 2 ? ranges[1].begin : 0);
    if (!options.shape.empty() || options.smooth) io::forget_spellings(decoded.metadata.table);
    if (!ranges.empty()) io::shift_spellings(decoded.metadata.table, ranges[0].begin);
    io::follow_with_time(decoded, described.shape, ranges);
    io::clamp_to_depth(decoded);
    return decoded;
  });
  for (const std::string& message : std::exchange(dataset.notes, {})) note(options, path, message);
  return dataset;
}

Destination::Destination(const std::string& path, bool replace)
    : name_(output_name(path)),
      output_(about(name_, [&] { return std::make_unique<io::Output>(path, replace); })) {}

Destination Destination::open(const std::string& path, std::span<const std::string> inputs,
                              const Options& options, bool binary) {
  for (const std::string& input : inputs) {
    if (!io::same_file(input, path)) continue;
    throw FileError(output_name(path), Status::bad_data, "this is an input, so it is not replaced");
  }
  if (binary && path == "-" && isatty(STDOUT_FILENO) != 0 && !options.force) {
    wrong_usage("binary output is not written to a terminal; redirect it, or give --force");
  }
  Destination destination(path, options.force);
  destination.scopes_ = options.scopes;
  if (options.modified) destination.output_->set_modified(*options.modified);
  return destination;
}

std::uint64_t Destination::write(const std::function<void(const io::Sink&)>& produce) {
  if (scopes_) scopes_->require_settled();
  return about(name_, [&] {
    produce(output_->sink());
    output_->commit();
    return output_->size();
  });
}

io::Descriptor Destination::seekable() {
  if (scopes_) scopes_->require_settled();
  return about(name_, [&] { return output_->seekable(); });
}

std::uint64_t Destination::write(ByteSpan bytes) {
  return write([&](const io::Sink& sink) { sink(bytes); });
}

}  // namespace thb::cli
