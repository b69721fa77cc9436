// thb decompress
#include <fmt/core.h>

#include "base/view.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "report.hpp"

namespace thb::cli {

int run_decompress(const Options& options) {
  require_files(options, 2, "IN.thb OUT");
  const std::string& input = options.files[0];
  const std::string& output = options.files[1];
  const Stopwatch watch;
  const std::string format_name = output_format(options, output, "npy");
  const io::Format format =
      about(output_name(output), [&] { return io::format_named(format_name); });
  const bool text = format == io::Format::csv || format == io::Format::tsv ||
                    format == io::Format::text || format == io::Format::asc;
  Destination destination = Destination::open(output, {&input, 1}, options, !text);

  io::Dataset dataset = decode_dataset(to_thb(read_input(input), input), input, options);
  if (options.rate != 0) dataset.metadata.sample_rate = options.rate;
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

  const Array& array = dataset.array;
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
