// thb decompress
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include "files.hpp"
#include "io/formats.hpp"
#include "netcdf_commands.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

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

  Written from_thb() const {
    const ThbInput source(input);
    options.scopes->enter(Scope::thb_input);
    if (!takes_slabs() || !options.shape.empty()) {
      return write_whole(decode_dataset(source.bytes(), input, options));
    }
    const Reader file = about(input_name(input), [&] { return Reader(source.bytes()); });
    // Metadata may call for changes to the samples, or for notes.
    if (file.header().fitted || !file.metadata().empty()) {
      return write_whole(decode_dataset(source.bytes(), input, options));
    }
    DecompressOptions settings =
        about(input_name(input), [&] { return decoding_options(options, file.header()); });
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
    options.scopes->enter(Scope::variable);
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

}  // namespace

int run_decompress(const Options& options) {
  require_files(options, 2, "IN.thb OUT");
  const std::string& input = options.files[0];
  const std::string& output = options.files[1];
  if (writes_netcdf(options, input, output)) {
    options.scopes->require_settled();
    summarise(options, output, decompress_netcdf(options, input, output));
    return kDone;
  }
  const Stopwatch watch;
  const std::string format_name = output_format(options, output, "npy");
  const io::Format format =
      about(output_name(output), [&] { return io::format_named(format_name); });
  const bool text = format == io::Format::csv || format == io::Format::tsv ||
                    format == io::Format::text || format == io::Format::asc;
  Destination destination = Destination::open(output, {&input, 1}, options, !text);
  options.scopes->enter(Scope::array_output);
  if (format == io::Format::wav || format == io::Format::flac) {
    options.scopes->enter(Scope::audio_output);
  }
  const Restorer restorer{options, input, output, format_name, format, destination};
  const auto [array, size] =
      reads_as_netcdf(input, options) ? restorer.from_variable() : restorer.from_thb();

  Json json;
  json.set("input", input).set("output", output);
  json.set("shape", array.shape).set("dtype", name_of(array.dtype));
  json.set("bytes", size).set("seconds", watch.seconds());
  summarise(options, output, json,
            fmt::format("{} -> {}: {}, {} bytes, {:.2f} s", input_name(input), output_name(output),
                        io::describe(array.dtype, array.shape), grouped(size), watch.seconds()));
  return kDone;
}

}  // namespace thb::cli
