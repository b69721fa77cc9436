// The C functions that compress.
#include "api/c_support.hpp"

using namespace thb;
using namespace thb::c_api;

struct thb_writer {
  Writer writer;
};

namespace {

static_assert(THB_FILE_ERROR == static_cast<int>(Status::file_error));
static_assert(THB_APPEND == static_cast<int>(Writer::Mode::append));

CompressOptions convert(const thb_compress_options& given) {
  require(given.target >= THB_LOSSLESS && given.target <= THB_POINTWISE_ERROR, "unknown target");
  require(given.tune == THB_TUNE_BALANCED || given.tune == THB_TUNE_SIZE, "unknown tuning");
  require(given.effort >= THB_EFFORT_FAST && given.effort <= THB_EFFORT_BEST, "unknown effort");
  constexpr std::array kEfforts = {Effort::fast, Effort::normal, Effort::best};
  CompressOptions options{.target = static_cast<Target>(given.target),
                          .value = given.value,
                          .effort = kEfforts[given.effort - THB_EFFORT_FAST],
                          .degree = given.degree,
                          .threads = given.threads,
                          .metadata = bytes_of(given.metadata, given.metadata_size, "metadata"),
                          .progress = progress_of(given),
                          .tune = static_cast<Tune>(given.tune),
                          .rewritable = given.rewritable != 0,
                          .file_size = given.file_size,
                          .ratio = given.ratio};
  if (given.max_error != 0) options.max_error = given.max_error;
  if (given.nodata != nullptr) options.nodata = *given.nodata;
  const auto bounds = span_of(given.channel_errors, given.channel_error_count, "channel_errors");
  options.channel_errors.assign(bounds.begin(), bounds.end());
  const auto kept = span_of(given.keep, given.keep_count, "keep");
  options.keep.assign(kept.begin(), kept.end());
  return options;
}

void write_file(ArraySource source, const thb_compress_options* options, const ByteSink& sink) {
  const thb_compress_options given = read_options(options);
  if (given.slab_samples > 0) source.part_bits = std::ilogb(given.slab_samples);
  compress(source, convert(given), sink);
}

template <class Open>
thb_status make_writer(const thb_layout* layout, const thb_compress_options* options,
                       thb_writer** writer, thb_error* error, const Open& open) {
  return guarded(error, [&] {
    deref(writer, "writer") = nullptr;
    const View all = view_of<const void>(nullptr, layout);
    require(layout->strides == nullptr, "steps are in C order, so their layout takes no strides");
    require(layout->axes > 0, "a stream needs an axis to grow along");
    const thb_compress_options given = read_options(options);
    const StreamLayout stream{
        all.dtype, {all.shape.begin() + 1, all.shape.end()}, all.channels, given.slab_samples};
    *writer = new thb_writer{open(stream, convert(given))};
  });
}

}  // namespace

thb_status thb_compress(const void* samples, const thb_layout* layout,
                        const thb_compress_options* options, thb_file* file, thb_error* error) {
  return make_file(file, error, [&] {
    Bytes all;
    write_file(source_of(view_of(samples, layout)), options,
               [&](ByteSpan bytes) { all.insert(all.end(), bytes.begin(), bytes.end()); });
    return all;
  });
}

thb_status thb_compress_into(const void* samples, const thb_layout* layout,
                             const thb_compress_options* options, void* buffer, size_t capacity,
                             size_t* size, thb_error* error) {
  return guarded(error, [&] {
    deref(size, "size") = 0;
    require(buffer != nullptr || capacity == 0, "buffer is null");
    std::size_t end = 0;
    write_file(source_of(view_of(samples, layout)), options, [&](ByteSpan bytes) {
      if (end + bytes.size() <= capacity)
        std::ranges::copy(bytes, static_cast<std::uint8_t*>(buffer) + end);
      end += bytes.size();
    });
    *size = end;
    if (end > capacity) {
      throw failure_of(THB_BUFFER_TOO_SMALL, "the file takes " + std::to_string(end) +
                                                 " bytes, and the buffer holds " +
                                                 std::to_string(capacity));
    }
  });
}

thb_status thb_compress_slabs(thb_slab_source source, const thb_layout* layout,
                              const thb_compress_options* options, thb_byte_sink sink,
                              void* context, thb_error* error) {
  return guarded(error, [&] {
    require(source != nullptr, "source is null");
    require(sink != nullptr, "sink is null");
    const View all = view_of<const void>(nullptr, layout);
    require(layout->strides == nullptr, "slabs are in C order, so their layout takes no strides");
    Bytes room;
    const auto read = [&](std::span<const Range> slab) -> View {
      const std::vector<std::size_t> shape = shape_of(slab);
      room.resize(sample_count(shape) * size_of(all.dtype));
      go_on(source(ranges_of(slab).data(), room.data(), room.size(), context));
      return {room.data(), all.dtype, shape};
    };
    write_file({all.dtype, all.shape, all.channels, read}, options,
               [&](ByteSpan bytes) { go_on(sink(bytes.data(), bytes.size(), context)); });
  });
}

thb_status thb_writer_open(const char* path, int mode, const thb_layout* layout,
                           const thb_compress_options* options, thb_writer** writer,
                           thb_error* error) {
  return make_writer(layout, options, writer, error, [&](const auto& stream, const auto& settings) {
    require(mode >= THB_CREATE && mode <= THB_APPEND, "unknown mode");
    return Writer(&deref(path, "path"), stream, settings, static_cast<Writer::Mode>(mode));
  });
}

thb_status thb_writer_open_sink(thb_byte_sink sink, void* context, const thb_layout* layout,
                                const thb_compress_options* options, thb_writer** writer,
                                thb_error* error) {
  return make_writer(layout, options, writer, error, [&](const auto& stream, const auto& settings) {
    require(sink != nullptr, "sink is null");
    return Writer([=](ByteSpan bytes) { go_on(sink(bytes.data(), bytes.size(), context)); }, stream,
                  settings);
  });
}

thb_status thb_writer_write(thb_writer* writer, const void* samples, size_t steps,
                            thb_error* error) {
  return guarded(error, [&] {
    const Info& so_far = deref(writer, "writer").writer.info();
    View view{samples, so_far.dtype, so_far.shape};
    view.shape[0] = steps;
    writer->writer.write(view);
  });
}

thb_status thb_writer_flush(thb_writer* writer, thb_error* error) {
  return guarded(error, [&] { deref(writer, "writer").writer.flush(); });
}

thb_status thb_writer_finish(thb_writer* writer, thb_error* error) {
  return guarded(error, [&] { deref(writer, "writer").writer.finish(); });
}

void thb_writer_free(thb_writer* writer) {
  delete writer;
}
