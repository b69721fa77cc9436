// thb compress
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "batch.hpp"
#include "bounds.hpp"
#include "field.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/units.hpp"
#include "netcdf_commands.hpp"
#include "netcdf_input.hpp"
#include "report.hpp"
#include "stream.hpp"

namespace thb::cli {
namespace {

namespace fs = std::filesystem;

// A table's numbers are rounded after they are decoded, so the codec has not seen their errors.
ColumnFigures measure_as_printed(const Options& options, const io::Dataset& original, ByteSpan file,
                                 Info& described) {
  const io::Dataset restored = decode_dataset(file, "-", options);
  const io::Table& table = restored.metadata.table;
  const std::vector<double> errors =
      errors_by_column(original.array, restored.array, original.nodata);
  allow_for_rounding(described, table);
  if (is_float(described.dtype)) described.reached_error = std::ranges::max(errors);
  ColumnFigures columns(table, described.shape, described.channels);
  if (const auto bounds = column_bounds(table); !bounds.empty()) columns.add("max_error", bounds);
  columns.add("reached_error", errors);
  return columns;
}

ArraySource source_of(const io::Slabs& slabs) {
  const Array& array = slabs.head.array;
  if (slabs.borrow) return {array.dtype, array.shape, array.channels, slabs.borrow};
  struct Room {
    std::unique_ptr<char[]> bytes;
    std::size_t size = 0;
  };
  const auto room = std::make_shared<Room>();
  const auto read = [&slabs, room](std::span<const Range> region) {
    View view{nullptr, slabs.head.array.dtype, shape_of(region)};
    const std::size_t bytes = sample_count(view.shape) * size_of(view.dtype);
    if (room->size < bytes) {
      *room = {};
      *room = {std::make_unique_for_overwrite<char[]>(bytes), bytes};
    }
    slabs.read(region, room->bytes.get());
    view.data = room->bytes.get();
    return view;
  };
  return {array.dtype, array.shape, array.channels, read, {}, slabs.range};
}

// One list of names serves files with different variables. A lone file refuses those that it lacks.
Options options_for_copy(Options options, const std::string& input) {
  if (options.sized() || options.compress.max_error || options.append) {
    throw FileError(input, Status::invalid_argument,
                    "--size, --ratio, --append, and --psnr with --max-error are for one array, "
                    "not for a whole NetCDF or HDF5 file; choose one with --variable");
  }
  if (!options.output_dir.empty() && !(options.named.empty() && options.chunks.empty())) {
    const NetcdfInput file = about(input, [&] { return NetcdfInput(input, options); });
    std::erase_if(options.named,
                  [&](const NamedTarget& one) { return !file.has_variable(one.name); });
    std::erase_if(options.chunks,
                  [&](const ChunkSide& one) { return !file.has_dimension(one.dimension); });
  }
  for (const NamedTarget& given : options.named) options.scopes->find_name(given.name);
  for (const ChunkSide& side : options.chunks) options.scopes->find_name(side.dimension);
  options.scopes->enter(Scope::netcdf_copy);
  options.scopes->enter(Scope::values);
  return options;
}

// An array to compress. Its samples are in `slabs` if it has those.
struct Original {
  std::optional<io::Slabs> slabs;
  io::Dataset dataset = {};
  std::uint64_t file_size = 0;
  std::string why_exact = {};
};

Original open_original(const Options& options, const std::string& input, bool stream = false) {
  Original original{stream ? std::nullopt : open_slabs(input, options)};
  io::Dataset& dataset = original.dataset;
  if (stream) {
    dataset = {.array = {options.read.raw_dtype.value(), options.read.raw_shape}, .ending = "raw"};
    dataset.array.shape[0] = 1;
    io::checked_size(dataset.array.dtype, dataset.array.shape, options.read);
    options.scopes->enter(Scope::raw);
    options.scopes->enter(Scope::stream);
    apply_options(dataset, input, options);
  } else if (original.slabs) {
    dataset = original.slabs->head;
    original.file_size = original.slabs->file_size;
  } else {
    Bytes file = read_input(input);
    original.file_size = file.size();
    dataset = to_dataset(std::move(file), input, options);
  }
  io::record_ending(dataset, input);
  original.why_exact = io::why_exact(dataset.metadata, dataset.array.dtype);
  find_names(options, dataset);
  return original;
}

// It settles how a table's numbers are rounded, and so changes the metadata.
CompressOptions settings_for(const Options& options, const std::string& input, Original& original,
                             const ArraySource* parts) {
  io::Dataset& dataset = original.dataset;
  CompressOptions settings = options.compress;
  if (original.why_exact.empty()) {
    if (parts == nullptr)
      std::ranges::copy(io::alpha_ends(dataset), std::back_inserter(settings.keep));
    plan_bounds(options, input, dataset, parts, settings);
    io::adapt_bounds(dataset, settings);
    if (settings.target != Target::psnr) {  // Names have covered all.
      settings.max_error.reset();
    } else if (options.sized()) {
      settings.target = Target::lossless;
      settings.value = 0;
    } else if (settings.max_error) {
      CompressOptions stored{Target::max_error, *settings.max_error};
      io::adapt_bounds(dataset, stored);
      settings.max_error = stored.value;
    }
  } else {
    if (options.lossy()) note(options, input, original.why_exact + ", so all are kept exactly");
    settings = {.effort = settings.effort, .degree = settings.degree};
  }
  settings.threads = options.threads;
  settings.nodata = dataset.nodata;
  if (original.slabs) std::ranges::copy(original.slabs->keep, std::back_inserter(settings.keep));
  return settings;
}

// What --size or --ratio allows an array.
double most_bytes(const Options& options, Dtype dtype, std::span<const std::size_t> shape) {
  if (!options.sized()) return INFINITY;
  if (options.compress.file_size > 0) return static_cast<double>(options.compress.file_size);
  return std::floor(static_cast<double>(sample_count(shape) * size_of(dtype)) /
                    options.compress.ratio);
}

// What was compressed, and what it came to.
struct Outcome {
  Info info = {};  // With the shape of the input.
  std::uint64_t input_size = 0;
  std::uint64_t size = 0;
  ColumnFigures columns = {};
  std::optional<std::size_t> all_steps = {};  // Of a file that was appended to.
};

Outcome compress_whole(const Options& options, const Job& job) {
  Destination destination = Destination::open(job.output, {&job.input, 1}, options);
  Original original = open_original(options, job.input);
  options.scopes->require_settled();
  io::Dataset& dataset = original.dataset;
  const auto parts = original.slabs ? std::optional(source_of(*original.slabs)) : std::nullopt;
  const io::Metadata units{.scaling = dataset.metadata.scaling};
  const bool measures = dataset.from_text && (options.json || !options.quiet) && options.lossy();
  Bytes copy;
  Outcome outcome{.input_size = original.file_size};

  const auto encode = [&](const io::Sink& sink) {
    CompressOptions settings =
        settings_for(options, job.input, original, parts ? &*parts : nullptr);
    const Bytes metadata =
        pack_with_coordinates(std::exchange(dataset.metadata, {}), dataset.array);
    ProgressBar bar(options, "compressing", job.output == "-");
    settings.metadata = metadata;
    settings.progress = bar.callback();
    const double most = most_bytes(options, dataset.array.dtype, dataset.array.shape);
    const ArraySource source = parts ? *parts : thb::source_of(dataset.array.view());
    outcome.info = compress(source, settings, [&](ByteSpan bytes) {
      outcome.size += bytes.size();
      if (static_cast<double>(outcome.size) > most) {
        throw Error(Status::target_not_met,
                    fmt::format("its exact samples take more than {:.0f} bytes", most));
      }
      if (measures) copy.insert(copy.end(), bytes.begin(), bytes.end());
      sink(bytes);
    });
  };
  destination.write([&](const io::Sink& sink) {
    about(input_name(job.input), [&] { encode(destination.naming(sink)); });
  });
  // Some targets have no bound but what the samples came to.
  if (std::isinf(outcome.info.max_error)) outcome.info.max_error = outcome.info.reached_error;
  io::to_physical_units(outcome.info, units);
  if (measures) outcome.columns = measure_as_printed(options, dataset, copy, outcome.info);
  return outcome;
}

Outcome compress_steps(const Options& options, const Job& job) {
  const bool piped = comes_as_stream(options, job.input);
  Original original =
      about(input_name(job.input), [&] { return open_original(options, job.input, piped); });
  const Array& array = original.dataset.array;
  // The samples of a stream are never looked at beforehand.
  const ArraySource unread{array.dtype, array.shape, array.channels};
  const CompressOptions settings = about(
      input_name(job.input), [&] { return settings_for(options, job.input, original, &unread); });
  const ArraySource samples = piped            ? unread
                              : original.slabs ? source_of(*original.slabs)
                                               : thb::source_of(array.view());
  const Streamed result =
      write_stream(options, job, original.dataset, piped ? nullptr : &samples, settings);
  Outcome outcome{result.info, original.file_size, result.size};
  Info& info = outcome.info;
  if (options.append) outcome.all_steps = info.shape[0];
  info.shape[0] = result.steps;
  if (piped) outcome.input_size = sample_count(info.shape) * size_of(info.dtype);
  if (std::isinf(info.max_error)) info.max_error = info.reached_error;
  return outcome;
}

Summary summary_of(const Options& options, const Job& job, const Outcome& outcome, double seconds) {
  const auto& [info, input_size, size, columns, all_steps] = outcome;
  const std::size_t raw_size = sample_count(info.shape) * size_of(info.dtype);
  const double ratio = static_cast<double>(raw_size) / std::max(static_cast<double>(size), 1.0);
  Summary result;
  result.json.set("input", job.input).set("output", job.output);
  result.json.set("shape", info.shape).set("dtype", name_of(info.dtype));
  if (all_steps) result.json.set("steps", *all_steps);
  result.json.set("input_bytes", input_size).set("raw_bytes", raw_size);
  result.json.set("bytes", size).set("ratio", ratio).set("grew", size > input_size);
  result.json.set("max_error", info.max_error).set("reached_error", info.reached_error);
  if (!columns.empty()) result.json.set("by_column", columns.json());
  result.json.set("seconds", seconds);
  std::string error = info.target == Target::lossless ? "lossless"
                      : options.sized()               ? fmt::format("bound {:.6g}", info.max_error)
                      : !columns.empty()              ? "max error " + columns.text()
                                         : fmt::format("max error {:.4g}", info.reached_error);
  if (all_steps) error += fmt::format(", {} in all", counted(*all_steps, "step"));
  const std::string gain = size > input_size && input_size > 0
                               ? describe_gain(input_size, size)
                               : fmt::format("ratio {:.2f} to raw", ratio);
  result.lines = {fmt::format("{} -> {}: {}, {} -> {} bytes, {}, {}, {:.2f} s",
                              input_name(job.input), output_name(job.output),
                              io::describe(info.dtype, info.shape), grouped(input_size),
                              grouped(size), gain, error, seconds)};
  return result;
}

Summary compress_file(const Options& options, const Job& job) {
  const std::string& input = job.input;
  if (writes_netcdf(options, input, job.output)) {
    const Options own = options_for_copy(options, input);
    options.scopes->require_settled();
    return compress_netcdf(own, input, job.output, {&input, 1});
  }
  if (options.output_dir.empty()) refuse_data_file_as_thb(job.output);
  const Stopwatch watch;
  const bool by_steps =
      options.append || (options.output_dir.empty() && comes_as_stream(options, input));
  const Outcome outcome = by_steps ? compress_steps(options, job) : compress_whole(options, job);
  for (const double fill : outcome.info.fills) {
    note(options, input,
         fmt::format("{:.6g} is taken for a fill value: it stays exact, and out of the range",
                     fill));
  }
  return summary_of(options, job, outcome, watch.seconds());
}

// A folder's files keep their endings, so that no name depends on what else the folder holds.
Naming name_compressed(const Options& options, const fs::path& input, bool in_folder) {
  const std::string name = input.filename();
  if (options.variable.empty() && writes_netcdf(options, input, input)) return {name, name};
  Naming naming{(in_folder ? name : io::without_extension(name)) + ".thb", name + ".thb"};
  std::error_code ignored;
  if (!is_netcdf(input)) naming.bytes = fs::file_size(input, ignored);
  return naming;
}

void survey_original(const Options& options, const Job& job) {
  if (writes_netcdf(options, job.input, job.output)) {
    options_for_copy(options, job.input);
  } else {
    open_original(options, job.input);
  }
}

// An exact file is within every bound.
void check_earlier_bound(const Options& options, const Job& job) {
  if (writes_netcdf(options, job.input, job.output)) return;
  const ThbInput earlier(job.output);
  const Reader file = about(job.output, [&] { return Reader(earlier.bytes()); });
  const io::Metadata metadata = io::unpack_metadata(file.metadata(), options.read.max_bytes);
  Info header = file.header();
  allow_for_rounding(header, metadata.table);
  const auto most = most_bytes(options, header.dtype, header.shape);
  if (static_cast<double>(earlier.size()) > most)
    io::refuse(job.output + " is larger than was asked for; --force replaces it");
  // The header of scaled samples has only what the target came to.
  if (metadata.scaling != io::Scaling{}) return;
  if (header.target == Target::lossless || !options.named.empty()) return;
  if (options.sized() ? static_cast<double>(earlier.size()) >= 0.95 * most
                      : options.rest == Bound{header.target, header.target_value} &&
                            header.max_error <= options.compress.max_error.value_or(INFINITY)) {
    return;
  }
  io::refuse(job.output + " was written with another target; --force replaces it");
}

}  // namespace

int run_compress(const Options& options) {
  if (options.sized() &&
      (options.rest || (options.compress.file_size > 0 && options.compress.ratio > 0)))
    wrong_usage("--size or --ratio takes the place of any other target");
  if (options.append && (!options.output_dir.empty() || options.force))
    wrong_usage("--append adds to one file, so it does not go with --output-dir or --force");
  int status = kDone;
  if (options.output_dir.empty()) {
    require_files(options, 2, "IN OUT.thb, or inputs with --output-dir");
    refuse_folder(options.files[0]);
    const Job job{options.files[0], options.files[1]};
    summarise(options, job.output, compress_file(options, job));
  } else {
    status = run_batch(options, {name_compressed, survey_original, check_earlier_bound,
                                 compress_file, /*shrinks=*/true});
  }
  if (status == kDone && !options.rest && !options.lossy() && !options.append && !options.quiet &&
      !options.json) {
    complain(
        "no target was given, so this is lossless; --max-error, --rel-error or --psnr give a "
        "smaller file");
  }
  return status;
}

}  // namespace thb::cli
