// Compressing, describing and decompressing.
#include <thb/file.hpp>
#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include "calls.hpp"

namespace thb::python {
namespace {

using Region = std::vector<std::pair<std::size_t, std::size_t>>;

CompressOptions compress_options(int target, double value, int effort, int degree,
                                 std::optional<double> nodata, int threads, int tune,
                                 std::vector<double> channel_errors, std::vector<double> keep,
                                 bool rewritable, std::optional<double> max_error,
                                 std::uint64_t file_size, double ratio) {
  return {.target = static_cast<Target>(target),
          .value = value,
          .effort = static_cast<Effort>(effort),
          .degree = degree,
          .nodata = nodata,
          .threads = threads,
          .tune = static_cast<Tune>(tune),
          .channel_errors = std::move(channel_errors),
          .keep = std::move(keep),
          .rewritable = rewritable,
          .max_error = max_error,
          .file_size = file_size,
          .ratio = ratio};
}

DecompressOptions decompress_options(const Region& region, int threads, std::uint64_t max_bytes,
                                     bool smooth, int levels, bool partial) {
  DecompressOptions options{.threads = threads,
                            .max_bytes = max_bytes,
                            .smooth = smooth,
                            .levels = levels,
                            .partial = partial};
  for (const auto& [begin, end] : region) options.region.push_back({begin, end});
  return options;
}

py::tuple slices_of(std::span<const Range> slab) {
  py::tuple slices(slab.size());
  for (std::size_t a = 0; a < slab.size(); ++a)
    slices[a] = py::slice(py::int_(slab[a].begin), py::int_(slab[a].end), py::none());
  return slices;
}

py::bytes compress_array(const py::buffer& array, int dtype, bool channels,
                         const py::buffer& metadata, CompressOptions options) {
  const py::buffer_info samples = array.request(), extra = metadata.request();
  options.metadata = bytes_of(extra);
  return to_python(without_gil(
      [&] { return compress(view_of<const void>(samples, dtype, channels), options); }));
}

// `write` must outlive the sink.
ByteSink sink_of(py::handle write) {
  return [write](ByteSpan bytes) {
    const py::gil_scoped_acquire locked;
    write(to_python(bytes));
  };
}

// `target` is the bytes of a path, or a function that takes the file's.
Writer open_writer(const py::object& target, int mode, int dtype, const Shape& step, bool channels,
                   std::size_t slab_samples, const py::buffer& metadata, CompressOptions options) {
  const py::buffer_info extra = metadata.request();
  options.metadata = bytes_of(extra);
  const StreamLayout layout{static_cast<Dtype>(dtype), step, channels, slab_samples};
  if (!py::isinstance<py::bytes>(target)) return {sink_of(target), layout, options};
  return {target.cast<std::string>(), layout, options, static_cast<Writer::Mode>(mode)};
}

void write_steps(Writer& writer, const py::buffer& array, int dtype) {
  const py::buffer_info samples = array.request();
  without_gil([&] { writer.write(view_of<const void>(samples, dtype, false)); });
}

void compress_slabs(const py::function& read, int dtype, const Shape& shape, bool channels,
                    std::optional<int> part_bits, const py::buffer& metadata,
                    CompressOptions options, const py::function& write) {
  const py::buffer_info extra = metadata.request();
  options.metadata = bytes_of(extra);
  py::buffer_info samples;
  const auto source = [&](std::span<const Range> slab) {
    const py::gil_scoped_acquire locked;
    samples = {};
    samples = py::buffer(read(slices_of(slab))).request();
    return view_of<const void>(samples, dtype, channels);
  };
  const ByteSink sink = sink_of(write);
  without_gil([&] {
    compress({static_cast<Dtype>(dtype), shape, channels, source, part_bits}, options, sink);
  });
}

void decompress_array(const py::buffer& data, const py::buffer& out, int dtype, bool channels,
                      const DecompressOptions& options) {
  const py::buffer_info file = data.request(), samples = out.request(/*writable=*/true);
  without_gil(
      [&] { decompress(bytes_of(file), view_of<void>(samples, dtype, channels), options); });
}

// Each slab is copied, as Python may keep it.
void decompress_slabs(const py::buffer& data, const DecompressOptions& options,
                      const py::function& write) {
  const py::buffer_info file = data.request();
  const auto sink = [&](std::span<const Range> slab, const View& samples) {
    const py::gil_scoped_acquire locked;
    write(slices_of(slab), py::bytearray(static_cast<const char*>(samples.data),
                                         sample_count(samples.shape) * size_of(samples.dtype)));
  };
  without_gil([&] { Reader(bytes_of(file)).read_slabs(options, sink); });
}

// Counting the levels decodes the mesh, which is too slow for reading a small region.
Info header_of(ByteSpan file) {
  const Reader parsed(file);
  Info header = parsed.header();
  header.metadata.assign(parsed.metadata().begin(), parsed.metadata().end());
  return header;
}

py::dict describe(const py::buffer& data, bool with_levels, std::uint64_t max_bytes) {
  const py::buffer_info file = data.request();
  const Info found = without_gil([&] {
    return with_levels ? info(bytes_of(file), {.max_bytes = max_bytes}) : header_of(bytes_of(file));
  });
  py::list dofs, elements;
  for (const Info::Level& level : found.levels) {
    dofs.append(level.dofs);
    elements.append(level.elements);
  }
  using namespace py::literals;
  return py::dict("fitted"_a = found.fitted, "dtype"_a = static_cast<int>(found.dtype),
                  "shape"_a = py::tuple(py::cast(found.shape)), "channels"_a = found.channels,
                  "degree"_a = py::tuple(py::cast(found.degree)), "dofs"_a = py::tuple(dofs),
                  "elements"_a = py::tuple(elements), "max_error"_a = found.max_error,
                  "reached_error"_a = found.reached_error, "nodata"_a = found.nodata,
                  "metadata"_a = to_python(found.metadata),
                  "channel_errors"_a = py::tuple(py::cast(found.channel_errors)),
                  "fills"_a = py::tuple(py::cast(found.fills)), "rewritable"_a = found.rewritable,
                  "unfinished"_a = found.unfinished);
}

// The two ends of the range, and the fills that were not among `missing`.
py::tuple find_range(const py::iterable& slabs, int dtype, const std::vector<double>& missing) {
  std::vector<NoData> marks;
  marks.reserve(missing.size());
  for (const double value : missing) marks.push_back(NoData::of(value, static_cast<Dtype>(dtype)));
  RangeFinder finder(marks);
  for (const py::handle slab : slabs) {
    const py::buffer_info samples = slab.cast<py::buffer>().request();
    without_gil([&] { finder.add(view_of<const void>(samples, dtype, false)); });
  }
  const DataRange range = finder.finish();
  return py::make_tuple(range.lo, range.hi, range.fills);
}

}  // namespace

void bind_arrays(py::module_& module) {
  module.attr("max_bytes") = DecompressOptions{}.max_bytes;
  py::class_<CompressOptions>(module, "CompressOptions", py::module_local())
      .def(py::init(&compress_options));
  py::class_<DecompressOptions>(module, "DecompressOptions", py::module_local())
      .def(py::init(&decompress_options), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(),
           py::arg() = false);
  py::class_<Writer>(module, "Writer", py::module_local())
      .def(py::init(&open_writer))
      .def("write", &write_steps)
      .def("flush", [](Writer& writer) { without_gil([&] { writer.flush(); }); })
      .def("finish", [](Writer& writer) { without_gil([&] { writer.finish(); }); })
      .def("nodata", [](const Writer& writer) { return writer.info().nodata; });
  module.def("compress", &compress_array)
      .def("compress_slabs", &compress_slabs)
      .def("decompress", &decompress_array)
      .def("decompress_slabs", &decompress_slabs)
      .def("info", &describe)
      .def("find_range", &find_range);
}

}  // namespace thb::python
