#include "stream.hpp"

#include <thb/samples.hpp>

#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <csignal>
#include <cstring>

#include "io/formats.hpp"

namespace thb::cli {
namespace {

namespace fs = std::filesystem;

std::atomic<bool> asked_to_stop = false;

void catch_requests_to_stop() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    if (std::signal(signal, [](int) { asked_to_stop = true; }) == SIG_IGN)
      std::signal(signal, SIG_IGN);
  }
}

/// The writer, whose errors name its file.
struct Recording {
  Writer writer;
  std::string name;
  std::size_t steps = 0;

  void write(const View& some) {
    about(name, [&] { writer.write(some); });
    steps += some.shape[0];
  }

  void flush() {
    about(name, [&] { writer.flush(); });
  }
};

// Only time spent waiting counts towards a flush, so input that keeps coming fills whole slabs.
// Ctrl-C also ends the program before the pipe, so the input gets a moment to end.
void record(const io::Descriptor& input, double flush_seconds, Recording& out) {
  constexpr std::size_t kReadBytes = 1 << 20;
  constexpr double kTick = 0.1, kGrace = 1;
  const Info& file = out.writer.info();
  const std::size_t before = file.shape[0];
  View steps{nullptr, file.dtype, file.shape};
  const std::size_t step = sample_count(std::span(file.shape).subspan(1)) * size_of(file.dtype);
  const std::size_t room = step * ceil_div(kReadBytes, step);
  const auto buffer = std::make_unique_for_overwrite<char[]>(room);
  steps.data = buffer.get();
  std::size_t filled = 0;
  double waited = 0;
  std::optional<Stopwatch> stopping;
  const auto give_up = [&](const std::string& cause) {
    out.flush();
    io::refuse(out.steps == 0 ? cause
                              : fmt::format("{}; {} has the {} before that, and no end", cause,
                                            out.name, counted(out.steps, "step")));
  };
  for (catch_requests_to_stop();;) {
    if (asked_to_stop && !stopping) stopping.emplace();
    if (stopping && stopping->seconds() > kGrace) give_up("a signal came before its end");
    const bool holds = before + out.steps > file.shape[0];
    const double patience = holds ? std::clamp(flush_seconds - waited, 0.0, kTick) : kTick;
    const Stopwatch watch;
    pollfd wanted = {input.get(), POLLIN, 0};
    const bool ready = poll(&wanted, 1, static_cast<int>(std::ceil(1000 * patience))) > 0;
    waited = holds ? waited + watch.seconds() : 0;
    if (waited >= flush_seconds || (stopping && !ready)) out.flush();
    if (!ready) continue;

    const ssize_t got = read(input.get(), buffer.get() + filled, room - filled);
    if (got == 0) break;
    if (got < 0 && (errno == EINTR || errno == EAGAIN)) continue;
    if (got < 0) give_up("cannot read: " + std::generic_category().message(errno));
    filled += got;
    if (filled < step) continue;
    steps.shape[0] = filled / step;
    const std::size_t coded = file.shape[0];
    out.write(steps);
    if (file.shape[0] > coded) waited = 0;
    filled %= step;
    std::memmove(buffer.get(), buffer.get() + steps.shape[0] * step, filled);
  }
  if (filled > 0) give_up(fmt::format("it ends after {} of a step's {} bytes", filled, step));
}

void copy_steps(const ArraySource& samples, Recording& out) {
  constexpr std::size_t kPieceSamples = 1 << 24;
  std::vector<Range> region = to_ranges({}, samples.shape);
  if (samples.shape.size() < out.writer.info().shape.size()) {
    View step = samples.read(region);
    step.strides = checked_strides(step);
    step.shape.insert(step.shape.begin(), 1);
    step.strides.insert(step.strides.begin(), 0);
    return out.write(step);
  }
  const std::size_t each =
      ceil_div(kPieceSamples, sample_count(std::span(samples.shape).subspan(1)));
  for (std::size_t first = 0; first < samples.shape[0]; first += each) {
    region[0] = {first, std::min(first + each, samples.shape[0])};
    out.write(samples.read(region));
  }
}

// Other metadata tells of each row or page, or of the array's length.
bool suits_any_length(const io::Metadata& metadata) {
  return metadata == io::Metadata{.sample_rate = metadata.sample_rate,
                                  .bits = metadata.bits,
                                  .ending = metadata.ending,
                                  .chunks = metadata.chunks,
                                  .speakers = metadata.speakers};
}

constexpr const char* kOnlyPlain =
    "--append is for plain arrays and sound, and this has the metadata of a table, a picture or a "
    "scan";

// Gives the number of the file's axes.
std::size_t check_earlier_part(const Options& options, const Job& job, const io::Metadata& added) {
  const ThbInput earlier(job.output);
  const Reader file(earlier.bytes());
  const io::Metadata own = io::unpack_metadata(file.metadata(), options.read.max_bytes);
  if (!suits_any_length(own)) wrong_usage(kOnlyPlain);
  if (added.bits != own.bits || (added.sample_rate != 0 && added.sample_rate != own.sample_rate))
    wrong_usage("the file has another sample rate or depth than the input");
  if (!added.chunks.empty() && added.chunks != own.chunks)
    note(options, job.input, "its tags are left out, as the file keeps its own");
  return file.header().shape.size();
}

std::uint64_t size_or_zero(const std::string& path) {
  std::error_code failure;
  const std::uint64_t size = fs::file_size(path, failure);
  return failure ? 0 : size;
}

}  // namespace

bool comes_as_stream(const Options& options, const std::string& input) {
  return !options.read.raw_shape.empty() && options.read.raw_shape[0] == 0 &&
         !about(input_name(input), [&] { return io::open_regular(input); });
}

Streamed write_stream(const Options& options, const Job& job, const io::Dataset& head,
                      const ArraySource* samples, CompressOptions settings) {
  const std::string name = output_name(job.output);
  std::error_code ignored;
  const bool existed = fs::exists(job.output, ignored);
  const bool direct = job.output == "-" || job.output.starts_with("/dev/fd/") ||
                      job.output == "/dev/stdout" ||
                      (existed && !fs::is_regular_file(job.output, ignored));
  if (options.append && direct) wrong_usage("--append needs a regular file as its output");
  if (head.from_text || !suits_any_length(head.metadata))
    throw FileError(input_name(job.input), Status::invalid_argument, kOnlyPlain);
  Options opening = options;
  opening.force = options.force || options.append;
  Destination destination = Destination::open(job.output, {&job.input, 1}, opening);
  const io::Descriptor input =
      samples != nullptr ? io::Descriptor()
                         : about(input_name(job.input), [&] { return io::open_input(job.input); });

  const std::uint64_t earlier_size = options.append ? size_or_zero(job.output) : 0;
  const Bytes metadata = earlier_size > 0 ? Bytes() : io::pack_metadata(head.metadata);
  settings.metadata = metadata;
  StreamLayout layout{head.array.dtype, head.array.shape, head.array.channels};
  const std::size_t axes = earlier_size == 0 ? layout.step.size() : about(name, [&] {
    return check_earlier_part(options, job, head.metadata);
  });
  if (axes == 0) wrong_usage("an array without axes has none to append along");
  if (axes != layout.step.size() + 1 || samples == nullptr) layout.step.erase(layout.step.begin());

  Streamed result;
  const auto run = [&](Writer writer) {
    Recording out{std::move(writer), name};
    const bool exact =
        settings.target == Target::lossless && (options.rest || !options.named.empty());
    if (exact && out.writer.info().target != Target::lossless)
      wrong_usage("the file has another target; give the same, or none");
    if (earlier_size > 0 && out.writer.info().unfinished) {
      note(options, name,
           "its end was missing, so this goes on after its " +
               counted(out.writer.info().shape[0], "step"));
    }
    try {
      about(input_name(job.input), [&] {
        samples != nullptr ? copy_steps(*samples, out) : record(input, options.flush_seconds, out);
      });
    } catch (const Error&) {
      if (!direct && !existed && out.writer.info().shape[0] == 0) fs::remove(job.output, ignored);
      throw;
    }
    out.writer.finish();
    result = {out.writer.info(), out.steps};
  };
  if (direct) {
    const std::uint64_t size =
        destination.write([&](const io::Sink& sink) { run(Writer(sink, layout, settings)); });
    result.size = size;
    return result;
  }
  options.scopes->require_settled();
  const Writer::Mode mode = options.append  ? Writer::Mode::append
                            : options.force ? Writer::Mode::replace
                                            : Writer::Mode::create;
  about(name, [&] { run(Writer(job.output, layout, settings, mode)); });
  result.size = std::max(size_or_zero(job.output), earlier_size) - earlier_size;
  return result;
}

}  // namespace thb::cli
