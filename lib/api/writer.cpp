// Streams: steps are gathered into slabs, and those are added to a new file or to an old one.
#include <unistd.h>

#include <utility>

#include "api/size_search.hpp"
#include "api/stream_file.hpp"
#include "base/arithmetic.hpp"
#include "encode/array.hpp"
#include "format/file.hpp"

namespace thb {
namespace {

[[noreturn]] void refuse_call(const std::string& cause) {
  throw Error(Status::invalid_argument, cause);
}

std::string describe_steps(Dtype dtype, std::span<const std::size_t> step) {
  std::string text = std::string(name_of(dtype)) + " of shape :";
  for (const std::size_t length : step) text += "," + std::to_string(length);
  return text;
}

codec::Header stream_header(const StreamLayout& layout, const CompressOptions& options) {
  if (asks_for_size(options)) refuse_call("a size cannot be the target of a stream");
  if (sample_count(layout.step) == 0) refuse_call("a stream's steps must have samples");
  if (layout.channels && layout.step.empty())
    refuse_call("a stream's first axis cannot be that of the channels");
  ArraySource source{layout.dtype, layout.step, layout.channels};
  source.shape.insert(source.shape.begin(), 0);
  sample_count(source.shape);
  codec::Header header = codec::start_header(source, options);
  header.stream = true;
  return header;
}

/// A volume's spline needs some depth.
std::size_t steps_in_slab(const StreamLayout& layout) {
  constexpr std::size_t kUsual = 1 << 22, kMost = 1 << 24, kDeep = 16;
  const std::size_t step = sample_count(layout.step);
  const std::size_t samples =
      layout.slab_samples > 0 ? layout.slab_samples : std::clamp(kDeep * step, kUsual, kMost);
  return std::max<std::size_t>(samples / step, 1);
}

void check_continuation(const Info& file, const Info& asked) {
  if (file.fitted) refuse_call("the file holds a fitted spline, which cannot be appended to");
  if (file.format_version < 2)
    refuse_call("the file has format 1, which cannot be appended to; compress its samples anew");
  if (file.shape.size() <= (file.channels ? 1U : 0U))
    refuse_call("the file's array has no axis to append along");
  const std::span step = std::span(file.shape).subspan(1), own = std::span(asked.shape).subspan(1);
  if (file.dtype != asked.dtype || !std::ranges::equal(step, own)) {
    refuse_call("the file holds " + describe_steps(file.dtype, step) + ", not " +
                describe_steps(asked.dtype, own));
  }
  if (asked.channels && !file.channels) refuse_call("the file's last axis does not hold channels");
  const bool same_target = asked.target == file.target && asked.target_value == file.target_value &&
                           asked.channel_errors == file.channel_errors &&
                           (asked.target != Target::psnr || asked.max_error == file.max_error);
  if ((asked.target != Target::lossless && !same_target) || (asked.rewritable && !file.rewritable))
    refuse_call("the file has another target; give the same, or none");
  if (asked.nodata && !std::isnan(*asked.nodata) && asked.nodata != file.nodata)
    refuse_call("the file has another no-data value; give the same, or none");
}

/// What a part of `from` starts with in a stream, and the rest of it.
std::pair<Bytes, ByteSpan> as_stream_part(const codec::Sections& from, std::size_t index,
                                          const codec::Header& stream) {
  const ByteSpan part = codec::checked_part(from, index);
  ByteReader in{part};
  from.header.read_reached(in);
  ByteWriter start;
  start.raw(part.first(part.size() - in.rest.size()));
  stream.write_fills(start, from.header.read_fills(in));
  return {std::move(start.bytes), in.rest};
}

}  // namespace

class Writer::Impl {
 public:
  Impl(ByteSink sink, const StreamLayout& layout, const CompressOptions& options)
      : sink_(std::move(sink)) {
    start(stream_header(layout, options), layout, options);
  }

  Impl(const std::string& path, const StreamLayout& layout, const CompressOptions& options,
       Mode mode)
      : sink_([this](ByteSpan bytes) { file_->write(bytes); }) {
    const codec::Header asked = stream_header(layout, options);
    file_ = std::make_unique<StreamFile>(path, mode);
    if (!file_->contents().empty()) {
      old_ = std::make_unique<codec::File>(file_->contents());
      check_continuation(old_->header(), asked.info);
      if (!options.metadata.empty() &&
          !std::ranges::equal(options.metadata, old_->sections().metadata)) {
        refuse_call("the file has other metadata; give the same, or none");
      }
      require_intact(!old_->sections().damaged_tail,
                     "more follows its last whole slab, and appending would cut that off");
    }
    start(old_ ? continued_header() : asked, layout, options);
  }

  Impl(const Impl&) = delete;
  Impl& operator=(const Impl&) = delete;

  ~Impl() {
    try {
      if (closed_because_ == nullptr && getpid() == process_) flush();
    } catch (...) {  // The file then says that its end is missing.
    }
  }

  void write(View steps) {
    require_open();
    const Info& all = info();
    if (steps.shape.size() + 1 == all.shape.size()) {
      steps.shape.insert(steps.shape.begin(), 1);
      if (!steps.strides.empty()) steps.strides.insert(steps.strides.begin(), 0);
    }
    steps.strides = checked_strides(steps);
    steps.channels = all.channels;
    const std::span step = std::span(all.shape).subspan(1);
    const std::span own = std::span(steps.shape).subspan(steps.shape.empty() ? 0 : 1);
    if (steps.dtype != all.dtype || !std::ranges::equal(step, own)) {
      refuse_call("the stream holds " + describe_steps(all.dtype, step) + ", not " +
                  describe_steps(steps.dtype, own));
    }
    if (all.shape[0] + held_.shape[0] + steps.shape[0] > kMaxSamples / sample_count(step))
      throw Error(Status::limit_exceeded, "a file has at most 2^40 samples");
    for (std::size_t done = 0; done < steps.shape[0];) {
      const std::size_t count = std::min(steps.shape[0] - done, slab_steps_ - held_.shape[0]);
      const Range range{done, done + count};
      const View some = cut(steps, {&range, 1});
      count == slab_steps_ ? write_slab(some) : hold(some);
      done += count;
    }
  }

  void flush() {
    require_open();
    if (held_.shape[0] == 0) return;
    write_slab(held_.view());
    held_.shape[0] = 0;
    held_.data.clear();
  }

  void finish() {
    flush();
    if (!old_ || info().unfinished) change_file([&] { parts_->end_stream(); });
    encoder_->header().info.unfinished = false;
    closed_because_ = "the stream is finished";
    old_.reset();
    file_.reset();
  }

  const Info& info() const { return encoder_->header().info; }

 private:
  codec::Header continued_header() const {
    codec::Header header = old_->sections().header;
    // Format 2 does not always list its fills.
    if (header.info.format_version < codec::kFormatVersion)
      header.info.fills = old_->outline().fills;
    header.info.format_version = codec::kFormatVersion;
    header.stream = true;
    return header;
  }

  void start(const codec::Header& header, const StreamLayout& layout, CompressOptions options) {
    const ByteSpan metadata = std::exchange(options.metadata, {});
    options.progress = {};
    if (options.degree == 0) options.degree = header.degree;
    encoder_ = std::make_unique<codec::ArrayEncoder>(header, std::move(options));
    slab_steps_ = steps_in_slab(layout);
    held_ = {header.info.dtype, header.info.shape, header.info.channels};
    held_.shape[0] = 0;
    if (!old_)
      change_file([&] { parts_ = std::make_unique<codec::PartWriter>(header, metadata, sink_); });
  }

  void require_open() const {
    if (closed_because_ != nullptr) refuse_call(closed_because_);
  }

  void hold(const View& steps) {
    const std::size_t before = held_.data.size();
    held_.data.resize(before + sample_count(steps.shape) * size_of(steps.dtype));
    copy_samples(steps, {held_.data.data() + before, steps.dtype, steps.shape});
    held_.shape[0] += steps.shape[0];
    if (held_.shape[0] == slab_steps_) flush();
  }

  void write_slab(const View& steps) {
    std::vector<Bytes> coded;
    {
      const StandardArithmetic arithmetic;
      coded = encoder_->encode_steps(source_of(steps));
    }
    change_file([&] { parts_->write_slab(steps.shape[0], coded); });
    encoder_->header().info.shape[0] += steps.shape[0];
  }

  /// An old file is not touched until there is something to add.
  template <class Change>
  void change_file(const Change& change) {
    closed_because_ = "an earlier write to the stream failed";
    if (old_) reopen(old_->sections());
    old_.reset();
    encoder_->header().info.unfinished = true;
    change();
    if (file_) file_->sync();
    closed_because_ = nullptr;
  }

  /// The parts of a file that is not a stream are copied into one, as its first slab.
  void reopen(const codec::Sections& old) {
    if (old.header.stream) {
      parts_ = std::make_unique<codec::PartWriter>(old, sink_);
      return file_->cut(old.tail.data() - file_->contents().data());
    }
    const codec::Header& header = encoder_->header();
    file_->rewrite([&] {
      parts_ = std::make_unique<codec::PartWriter>(header, old.metadata, sink_);
      std::vector<std::size_t> sizes;
      for (std::size_t i = 0; i < old.parts.size(); ++i) {
        const auto [start, rest] = as_stream_part(old, i, header);
        sizes.push_back(start.size() + rest.size());
      }
      if (!sizes.empty()) parts_->start_slab(header.info.shape[0], sizes);
      for (std::size_t i = 0; i < old.parts.size(); ++i) {
        auto [part, rest] = as_stream_part(old, i, header);
        part.insert(part.end(), rest.begin(), rest.end());
        parts_->write(part);
      }
    });
  }

  ByteSink sink_;
  std::unique_ptr<StreamFile> file_;
  std::unique_ptr<codec::File> old_;  // What the file holds, until it is changed.
  std::unique_ptr<codec::ArrayEncoder> encoder_;
  std::unique_ptr<codec::PartWriter> parts_;
  std::size_t slab_steps_ = 1;
  Array held_;
  const char* closed_because_ = nullptr;
  pid_t process_ = getpid();  // A forked child would write the held steps again.
};

Writer::Writer(const std::string& path, const StreamLayout& layout, const CompressOptions& options,
               Mode mode) {
  const StandardArithmetic arithmetic;
  impl_ = std::make_unique<Impl>(path, layout, options, mode);
}

Writer::Writer(ByteSink sink, const StreamLayout& layout, const CompressOptions& options) {
  const StandardArithmetic arithmetic;
  impl_ = std::make_unique<Impl>(std::move(sink), layout, options);
}

Writer::Writer(Writer&& other) noexcept = default;
Writer& Writer::operator=(Writer&& other) noexcept = default;
Writer::~Writer() = default;

void Writer::write(const View& steps) {
  impl_->write(steps);
}

void Writer::flush() {
  impl_->flush();
}

void Writer::finish() {
  impl_->finish();
}

const Info& Writer::info() const {
  return impl_->info();
}

}  // namespace thb
