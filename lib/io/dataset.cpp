#include "io/dataset.hpp"

#include "io/formats.hpp"

namespace thb::io {

Dataset parse_dataset(Bytes file, const ReadOptions& options) {
  if (options.raw_dtype) return read_raw(std::move(file), options);
  if (has_magic(file, "\x93NUMPY")) return read_npy(std::move(file), options);
  if (has_magic(file, "\x89PNG")) return read_png(file, options);
  if (has_magic(file, "WAVE", 8) || has_magic(file, "fLaC")) return read_audio(file, options);
  refuse("the format is not recognised");
}

std::vector<std::string> write_dataset(const Dataset& dataset, Format format, const Sink& sink) {
  if (format == Format::npy) {
    write_npy(dataset.array, sink);
  } else if (format == Format::png) {
    write_png(dataset, sink);
  } else if (format == Format::wav || format == Format::flac) {
    write_audio(dataset, format, sink);
  } else {
    refuse("the format is not supported");
  }
  return {};
}

}  // namespace thb::io
