// thb compress
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>
#include <utility>

#include "bounds.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/image/tiff_tags.hpp"
#include "netcdf_commands.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

namespace fs = std::filesystem;

// The user should see which columns the bound does not apply to.
void note_exact_columns(const Options& options, const std::string& input, const io::Table& table) {
  std::string names;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    if (!table.columns[i].exact) continue;
    names += names.empty() ? "" : ", ";
    names +=
        table.columns[i].name.empty() ? fmt::format("column {}", i + 1) : table.columns[i].name;
  }
  if (!names.empty()) note(options, input, "kept exactly: " + names);
}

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

Summary compress_file(const Options& options, const std::string& input, const std::string& output,
                      std::span<const std::string> inputs) {
  if (writes_netcdf(options, input, output)) {
    options.scopes->enter(Scope::netcdf_copy);
    options.scopes->enter(Scope::values);
    if (options.lossy()) options.scopes->enter(Scope::lossy);
    // The copy itself refuses a name that the file lacks.
    for (const NamedTarget& given : options.named) options.scopes->find_name(given.name);
    for (const ChunkSide& side : options.chunks) options.scopes->find_name(side.dimension);
    options.scopes->require_settled();
    return compress_netcdf(options, input, output, inputs);
  }
  if (options.output_dir.empty()) refuse_data_file_as_thb(output);
  const Stopwatch watch;
  Destination destination = Destination::open(output, inputs, options);
  const std::optional<io::Slabs> slabs = open_slabs(input, options);
  Bytes source = slabs ? Bytes() : read_input(input);
  const std::size_t input_size = slabs ? slabs->file_size : source.size();
  io::Dataset dataset = slabs ? slabs->head : to_dataset(std::move(source), input, options);
  const std::vector<double> alpha_ends = slabs ? std::vector<double>() : io::alpha_ends(dataset);
  const std::string why_exact = io::why_exact(dataset.metadata, dataset.array.dtype);
  find_names(options, dataset);
  if (options.lossy() && why_exact.empty()) options.scopes->enter(Scope::lossy);
  options.scopes->require_settled();
  if (options.lossy() && !why_exact.empty()) {
    note(options, input, why_exact + ", so all are kept exactly");
  }
  const std::optional<ArraySource> parts = slabs ? std::optional(source_of(*slabs)) : std::nullopt;

  const auto encode = [&](const io::Sink& sink) {
    CompressOptions settings = options.compress;
    settings.threads = options.threads;
    if (why_exact.empty()) {
      settings.keep.insert(settings.keep.end(), alpha_ends.begin(), alpha_ends.end());
      plan_bounds(options, input, dataset, parts ? &*parts : nullptr, settings);
      if (settings.target != Target::lossless)
        note_exact_columns(options, input, dataset.metadata.table);
    } else {
      settings = {.effort = settings.effort, .threads = options.threads};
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
  result.json.set("bytes", size).set("ratio", ratio);
  result.json.set("max_error", described.max_error).set("reached_error", described.reached_error);
  if (!columns.empty()) result.json.set("by_column", columns.json());
  result.json.set("seconds", watch.seconds());
  const std::string error = described.target == Target::lossless ? "lossless"
                            : !columns.empty()
                                ? "max error " + columns.text()
                                : fmt::format("max error {:.4g}", described.reached_error);
  result.lines = {fmt::format("{} -> {}: {}, {} -> {} bytes, ratio {:.2f} to raw, {}, {:.2f} s",
                              input_name(input), output_name(output),
                              io::describe(array.dtype, array.shape), grouped(input_size),
                              grouped(size), ratio, error, watch.seconds())};
  return result;
}

// NAME.thb for NAME.png, or NAME.png.thb where two inputs differ only in their ending. A NetCDF
// or HDF5 file keeps its name.
std::vector<std::string> output_paths(const Options& options) {
  std::map<fs::path, std::set<fs::path>> names_by_stem;
  for (const fs::path input : options.files) names_by_stem[input.stem()].insert(input.filename());
  std::vector<std::string> paths;
  for (const fs::path input : options.files) {
    const fs::path name = names_by_stem[input.stem()].size() > 1 ? input.filename() : input.stem();
    if (options.variable.empty() && writes_netcdf(options, input, input)) {
      paths.push_back(options.output_dir / input.filename());
    } else {
      paths.push_back((options.output_dir / name).string() + ".thb");
    }
  }
  return paths;
}

int compress_many(const Options& options) {
  const std::vector<std::string>& inputs = options.files;
  if (inputs.empty()) wrong_usage("expected at least one input");
  if (std::ranges::count(inputs, "-") > 0)
    wrong_usage("standard input has no name for --output-dir");
  std::error_code failure;
  fs::create_directories(options.output_dir, failure);
  if (failure) io::refuse(options.output_dir + ": cannot create the folder: " + failure.message());

  const std::vector<std::string> outputs = output_paths(options);
  std::map<std::string, std::string> written;  // The input of each output.
  std::vector<std::string> failures;
  Json results = Json::array();
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    try {
      if (written.contains(outputs[i])) {
        io::refuse(
            fmt::format("{}: {} already holds {}", inputs[i], outputs[i], written[outputs[i]]));
      }
      // Only an output that exists can be one of the inputs.
      const auto guarded =
          std::span(inputs).first(fs::exists(outputs[i], failure) ? inputs.size() : 0);
      const Summary result = compress_file(options, inputs[i], outputs[i], guarded);
      written[outputs[i]] = inputs[i];
      results.push(result.json);
      if (!options.json) summarise(options, outputs[i], result);
    } catch (const Error& error) {
      failures.emplace_back(error.what());
      results.push(Json().set("input", inputs[i]).set("error", error.what()));
    }
  }
  if (options.json)
    print(Json().set("files", results).set("failed", failures.size()).text() + "\n");
  if (failures.empty()) return kDone;
  for (const std::string& cause : failures) complain(cause);
  complain(fmt::format("{} of {} failed", failures.size(), counted(inputs.size(), "input")));
  return kFailed;
}

}  // namespace

int run_compress(const Options& options) {
  int status = kDone;
  if (options.output_dir.empty()) {
    require_files(options, 2, "IN OUT.thb, or inputs with --output-dir");
    const std::string& output = options.files[1];
    const Summary result =
        compress_file(options, options.files[0], output, std::span(options.files).first(1));
    summarise(options, output, result);
  } else {
    status = compress_many(options);
  }
  if (status == kDone && !options.rest && !options.lossy() && !options.quiet && !options.json) {
    complain(
        "no target was given, so this is lossless; --max-error, --rel-error or --psnr give a "
        "smaller file");
  }
  return status;
}

}  // namespace thb::cli
