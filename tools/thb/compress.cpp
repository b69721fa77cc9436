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
#include "files.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/units.hpp"
#include "netcdf_commands.hpp"
#include "netcdf_input.hpp"
#include "report.hpp"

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

Original open_original(const Options& options, const std::string& input) {
  Original original{open_slabs(input, options)};
  io::Dataset& dataset = original.dataset;
  if (original.slabs) {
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

Summary compress_file(const Options& options, const Job& job) {
  const std::string& input = job.input;
  const std::string& output = job.output;
  if (writes_netcdf(options, input, output)) {
    const Options own = options_for_copy(options, input);
    options.scopes->require_settled();
    return compress_netcdf(own, input, output, {&input, 1});
  }
  if (options.output_dir.empty()) refuse_data_file_as_thb(output);
  const Stopwatch watch;
  Destination destination = Destination::open(output, {&input, 1}, options);
  Original original = open_original(options, input);
  const std::optional<io::Slabs>& slabs = original.slabs;
  io::Dataset& dataset = original.dataset;
  const std::string& why_exact = original.why_exact;
  const std::uint64_t input_size = original.file_size;
  const std::vector<double> alpha_ends = slabs ? std::vector<double>() : io::alpha_ends(dataset);
  options.scopes->require_settled();
  if (options.lossy() && !why_exact.empty()) {
    note(options, input, why_exact + ", so all are kept exactly");
  }
  const std::optional<ArraySource> parts = slabs ? std::optional(source_of(*slabs)) : std::nullopt;

  const io::Metadata units{.scaling = dataset.metadata.scaling};

  const auto encode = [&](const io::Sink& sink) {
    CompressOptions settings = options.compress;
    settings.threads = options.threads;
    if (why_exact.empty()) {
      settings.keep.insert(settings.keep.end(), alpha_ends.begin(), alpha_ends.end());
      plan_bounds(options, input, dataset, parts ? &*parts : nullptr, settings);
      io::adapt_bounds(dataset, settings);
    } else {
      settings = {.effort = settings.effort, .degree = settings.degree, .threads = options.threads};
    }
    const Bytes metadata = io::pack_metadata(std::exchange(dataset.metadata, {}));
    ProgressBar bar(options, "compressing", output == "-");
    settings.nodata = dataset.nodata;
    if (slabs) settings.keep.insert(settings.keep.end(), slabs->keep.begin(), slabs->keep.end());
    settings.metadata = metadata;
    settings.progress = bar.callback();
    return compress(parts ? *parts : thb::source_of(dataset.array.view()), settings, sink);
  };
  const bool measures = dataset.from_text && (options.json || !options.quiet) && options.lossy();
  Bytes copy;
  Info described;
  const std::uint64_t size = destination.write([&](const io::Sink& sink) {
    const io::Sink named = destination.naming(sink);
    const auto pass_on = [&](ByteSpan bytes) {
      if (measures) copy.insert(copy.end(), bytes.begin(), bytes.end());
      named(bytes);
    };
    described = about(input_name(input), [&] { return encode(pass_on); });
  });
  // Some targets have no bound but what the samples came to.
  if (std::isinf(described.max_error)) described.max_error = described.reached_error;
  io::to_physical_units(described, units);

  const Array& array = dataset.array;
  const ColumnFigures columns =
      measures ? measure_as_printed(options, dataset, copy, described) : ColumnFigures();
  for (const double fill : described.fills) {
    note(options, input,
         fmt::format("{:.6g} is taken for a fill value: it stays exact, and out of the range",
                     fill));
  }
  const std::size_t raw_size = sample_count(array.shape) * size_of(array.dtype);
  const double ratio = static_cast<double>(raw_size) / static_cast<double>(size);
  Summary result;
  result.json.set("input", input).set("output", output);
  result.json.set("shape", array.shape).set("dtype", name_of(array.dtype));
  result.json.set("input_bytes", input_size).set("raw_bytes", raw_size);
  result.json.set("bytes", size).set("ratio", ratio).set("grew", size > input_size);
  result.json.set("max_error", described.max_error).set("reached_error", described.reached_error);
  if (!columns.empty()) result.json.set("by_column", columns.json());
  result.json.set("seconds", watch.seconds());
  const std::string error = described.target == Target::lossless ? "lossless"
                            : !columns.empty()
                                ? "max error " + columns.text()
                                : fmt::format("max error {:.4g}", described.reached_error);
  const std::string gain = size > input_size ? describe_gain(input_size, size)
                                             : fmt::format("ratio {:.2f} to raw", ratio);
  result.lines = {fmt::format("{} -> {}: {}, {} -> {} bytes, {}, {}, {:.2f} s", input_name(input),
                              output_name(output), io::describe(array.dtype, array.shape),
                              grouped(input_size), grouped(size), gain, error, watch.seconds())};
  return result;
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
  // The header of scaled samples has only what the target came to.
  if (metadata.scaling != io::Scaling{}) return;
  if (header.target == Target::lossless || !options.named.empty()) return;
  if (options.rest == Bound{header.target, header.target_value}) return;
  io::refuse(job.output + " was written with another target; --force replaces it");
}

}  // namespace

int run_compress(const Options& options) {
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
  if (status == kDone && !options.rest && !options.lossy() && !options.quiet && !options.json) {
    complain(
        "no target was given, so this is lossless; --max-error, --rel-error or --psnr give a "
        "smaller file");
  }
  return status;
}

}  // namespace thb::cli
