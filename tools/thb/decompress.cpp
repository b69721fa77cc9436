// thb decompress
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include "batch.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "netcdf_commands.hpp"
#include "region.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

io::Metadata metadata_of(const Reader& file, const Options& options) {
  return io::unpack_metadata(file.metadata(), options.read.max_bytes);
}

// What was written. The array has no samples.
struct Written {
  Array array = {};
  std::uint64_t size = 0;
};

struct Restorer {
  const Options& options;
  const std::string& input;
  const std::string& output;
  const std::string& format_name;
  io::Format format;
  Destination& destination;

  bool takes_slabs() const { return format == io::Format::npy || format == io::Format::raw; }

  // Another rate on the same samples would change the sound's pitch.
  void set_rate(io::Dataset& dataset) const {
    std::uint32_t& rate = dataset.metadata.sample_rate;
    if (rate != 0 && rate != options.rate && !dataset.array.shape.empty()) {
      const double length = static_cast<double>(dataset.array.shape[0]) * options.rate / rate;
      wrong_usage(
          fmt::format("--rate is for samples without a rate, and these have {} Hz; "
                      "--shape {:.0f} resamples them to {} Hz",
                      rate, length, options.rate));
    }
    rate = options.rate;
  }

  Written write_whole(io::Dataset dataset) const {
    if (options.rate != 0) set_rate(dataset);
    std::vector<std::string> lost;
    const std::uint64_t size = destination.write([&](const io::Sink& sink) {
      ProgressBar bar(options, "writing", output == "-");
      // The size of the file is not known yet, but it is rarely more than that of the samples.
      double bytes = 0;
      lost = io::write_dataset(dataset, format, [&, report = bar.callback()](ByteSpan piece) {
        sink(piece);
        bytes += static_cast<double>(piece.size());
        report(bytes / static_cast<double>(dataset.array.data.size() + 1));
      });
    });
    for (const std::string& what : lost) {
      note(options, output_name(output),
           fmt::format(".{} has no place for the {}", format_name, what));
    }
    return {{dataset.array.dtype, dataset.array.shape}, size};
  }

  // `produce` gives the samples in C order. The header waits for the first of them, so that a pipe
  // gets nothing from a file that is refused at once.
  Written write_slabs(const Array& array,
                      const std::function<void(const io::Sink&, const Progress&)>& produce) const {
    const auto write = [&](const io::Sink& sink) {
      ProgressBar bar(options, "decoding", output == "-");
      Bytes header = format == io::Format::npy ? io::npy_header(array.dtype, array.shape) : Bytes();
      const auto after_header = [&](ByteSpan samples) {
        sink(std::exchange(header, {}));
        sink(samples);
      };
      about(input_name(input), [&] { produce(after_header, bar.callback()); });
      sink(header);
    };
    return {array,
            destination.write([&](const io::Sink& sink) { write(destination.naming(sink)); })};
  }

  Written from_thb(const ThbInput& source) const {
    if (!takes_slabs() || !options.shape.empty()) {
      return write_whole(decode_dataset(source.bytes(), input, options));
    }
    const Reader file = about(input_name(input), [&] { return Reader(source.bytes()); });
    // Metadata may call for changes to the samples, or for notes.
    const io::Metadata metadata =
        about(input_name(input), [&] { return metadata_of(file, options); });
    if (file.header().fitted || !io::leaves_samples_alone(metadata)) {
      return write_whole(decode_dataset(source.bytes(), input, options));
    }
    DecompressOptions settings =
        about(input_name(input), [&] { return decoding_options(options, file.header()); });
    if (!metadata.coordinates.empty())
      note(options, output_name(output), "." + format_name + " has no place for the coordinates");
    const Array array{file.header().dtype, shape_of(settings.region)};
    return write_slabs(array, [&](const io::Sink& sink, const Progress& progress) {
      settings.progress = progress;
      file.read_slabs(settings, [&](std::span<const Range>, const View& slab) {
        source.forget();
        sink({static_cast<const std::uint8_t*>(slab.data),
              sample_count(slab.shape) * size_of(slab.dtype)});
      });
    });
  }

  Written from_variable() const {
    constexpr int kSlabBits = 24;
    if (!takes_slabs()) return write_whole(read_dataset(input, options));
    const io::Slabs slabs = open_variable(input, options);
    for (const std::string& message : slabs.head.notes) note(options, input, message);
    const std::vector<Range> region = to_ranges(options.region, slabs.head.array.shape);
    const Array array{slabs.head.array.dtype, shape_of(region)};
    return write_slabs(array, [&](const io::Sink& sink, const Progress& progress) {
      const Partition parts(array.shape, kSlabBits);
      Bytes samples;
      for (std::size_t i = 0; i < parts.size(); ++i) {
        std::vector<Range> part = parts[i];
        for (std::size_t axis = 0; axis < part.size(); ++axis) {
          part[axis] = {region[axis].begin + part[axis].begin, region[axis].begin + part[axis].end};
        }
        samples.resize(sample_count(shape_of(part)) * size_of(array.dtype));
        slabs.read(part, samples.data());
        sink(samples);
        progress(static_cast<double>(i + 1) / static_cast<double>(parts.size()));
      }
    });
  }
};

// These are names of tables, though .dat otherwise means raw samples.
bool suits_a_table(const std::string& ending) {
  constexpr std::array<std::string_view, 8> kEndings = {"dat", "data", "xyz", "pts",
                                                        "log", "tab",  "prn", "asc"};
  return std::ranges::count(kEndings, ending) > 0;
}

// The format of a file's original, or if that is not recorded one with a place for its metadata.
std::string own_ending(const io::Metadata& metadata) {
  if (!metadata.ending.empty() || !metadata.coordinates.empty())
    return io::restored_ending(metadata);
  if (metadata.sample_rate != 0) return "wav";
  if (!metadata.table.columns.empty()) return "csv";
  return metadata == io::Metadata{} ? "npy" : "tif";
}

// a.png for a.thb and for a.png.thb. a.jpg.thb becomes a.png, or beside that a.jpg.png.
Naming name_restored(const Options& options, const std::filesystem::path& input,
                     bool /*in_folder*/) {
  const std::string name = input.filename();
  if (is_netcdf(input)) {
    if (options.variable.empty() && options.format.empty()) return {name, name};
    const std::string ending = "." + (options.format.empty() ? "npy" : options.format);
    return {io::without_extension(name) + ending, name + ending};
  }
  const ThbInput source(input);
  const Reader file(source.bytes());
  const io::Metadata metadata = metadata_of(file, options);
  const std::string ending = options.format.empty() ? own_ending(metadata) : options.format;
  const std::string stem = io::extension_of(name) == "thb" ? io::without_extension(name) : name;
  const std::string inner = io::extension_of(stem);
  Naming naming{stem + "." + ending, stem + "." + ending};
  if (inner == io::lower_case(ending) || (ending == "txt" && suits_a_table(inner))) {
    naming = {stem, stem};
  } else if (inner == io::lower_case(metadata.ending) || inner == "jpeg" || inner == "npy") {
    naming.name = io::without_extension(stem) + "." + ending;
  }
  if (options.shape.empty())
    naming.bytes = sample_count(file.header().shape) * size_of(file.header().dtype);
  return naming;
}

// Enters the job's scopes, and gives the name of its output format. That of a copy is empty.
std::string enter_job(const Options& options, const Job& job) {
  if (writes_netcdf(options, job.input, job.output)) return "";
  const bool variable = reads_as_netcdf(job.input, options);
  std::string name = output_format(options, job.output, "npy");
  if (!options.output_dir.empty() && options.format.empty() && !variable) {
    const ThbInput source(job.input);
    name = io::lower_case(own_ending(metadata_of(Reader(source.bytes()), options)));
  }
  options.scopes->enter(variable ? Scope::variable : Scope::thb_input);
  options.scopes->enter(Scope::array_output);
  if (name == "wav" || name == "flac") options.scopes->enter(Scope::audio_output);
  return name;
}

Summary decompress_file(const Options& options, const Job& job) {
  const std::string& input = job.input;
  const std::string& output = job.output;
  const std::string format_name = enter_job(options, job);
  options.scopes->require_settled();
  if (format_name.empty()) return decompress_netcdf(options, input, output);
  if (names_netcdf(format_name)) return restore_netcdf(options, input, output);
  const Stopwatch watch;
  const io::Format format =
      about(output_name(output), [&] { return io::format_named(format_name); });
  const bool text = format == io::Format::csv || format == io::Format::tsv ||
                    format == io::Format::text || format == io::Format::asc;
  std::optional<ThbInput> source;
  Info header;
  if (!reads_as_netcdf(input, options) && options.box.empty())
    header =
        about(input_name(input), [&] { return Reader(source.emplace(input).bytes()).header(); });
  Options own = options;
  own.partial = true;
  // A later run over a folder must not take a part for the whole.
  if (header.unfinished) own.modified.reset();
  Destination destination = Destination::open(output, {&input, 1}, own, !text);
  const Restorer restorer{own, input, output, format_name, format, destination};
  const auto [array, size] = !options.box.empty()
                                 ? restorer.write_whole(read_in_coordinates(options, input))
                             : source ? restorer.from_thb(*source)
                                      : restorer.from_variable();
  if (header.unfinished) {
    throw FileError(
        input_name(input), Status::bad_data,
        fmt::format("the end of the stream is missing; {} was written from the {} flushed",
                    output_name(output), counted(header.shape[0], "step")));
  }

  Json json;
  json.set("input", input).set("output", output);
  json.set("shape", array.shape).set("dtype", name_of(array.dtype));
  json.set("bytes", size).set("seconds", watch.seconds());
  return {json,
          {fmt::format("{} -> {}: {}, {} bytes, {:.2f} s", input_name(input), output_name(output),
                       io::describe(array.dtype, array.shape), grouped(size), watch.seconds())}};
}

}  // namespace

int run_decompress(const Options& options) {
  if (!options.output_dir.empty()) {
    const auto survey = [](const Options& given, const Job& job) { enter_job(given, job); };
    return run_batch(options, {name_restored, survey, nullptr, decompress_file});
  }
  require_files(options, 2, "IN.thb OUT, or inputs with --output-dir");
  refuse_folder(options.files[0]);
  const Job job{options.files[0], options.files[1]};
  summarise(options, job.output, decompress_file(options, job));
  return kDone;
}

}  // namespace thb::cli
