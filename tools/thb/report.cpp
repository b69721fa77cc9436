#include "report.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "files.hpp"

namespace thb::cli {
namespace {

void tell(const std::string& text) {
  std::fwrite(text.data(), 1, text.size(), stderr);
}

}  // namespace

void print(std::string_view text) {
  Destination("-", false).write(io::as_bytes(text));
}

void complain(std::string_view message) {
  tell("thb: " + printable(message) + "\n");
}

void note(const Options& options, const std::string& path, std::string_view message) {
  if (!options.quiet) complain(fmt::format("{}: note: {}", input_name(path), message));
}

void summarise(const Options& options, const std::string& output, const Json& json,
               std::string_view line) {
  if (!options.json) {
    if (!options.quiet) tell(printable(line) + "\n");
  } else if (output == "-" || output == "/dev/stdout") {
    tell(json.text() + "\n");
  } else {
    print(json.text() + "\n");
  }
}

void summarise(const Options& options, const std::string& output, const Summary& summary) {
  if (options.json) return summarise(options, output, summary.json, "");
  for (const std::string& line : summary.lines) summarise(options, output, {}, line);
}

std::string printable(std::string_view text) {
  std::string shown(text);
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
  return shown;
}

std::string grouped(std::uint64_t number) {
  if (number < 1000) return std::to_string(number);
  return fmt::format("{},{:03}", grouped(number / 1000), number % 1000);
}

std::string counted(std::uint64_t number, const std::string& noun) {
  return fmt::format("{} {}{}", grouped(number), noun, number == 1 ? "" : "s");
}

ProgressBar::ProgressBar(const Options& options, std::string_view label, bool prints) {
  if (options.quiet || !options.progress_bar) return;
  if (isatty(STDERR_FILENO) == 0 || (prints && isatty(STDOUT_FILENO) != 0)) return;
  try {
    painter_ = std::thread([this, text = std::string(label)] {
      try {
        draw_until_done(text);
      } catch (const std::bad_alloc&) {  // The job will say so, if it runs short too.
      }
    });
  } catch (const std::system_error&) {  // With no room for a thread, the job goes without a bar.
  }
}

ProgressBar::~ProgressBar() {
  if (!painter_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    done_ = true;
  }
  wake_.notify_one();
  painter_.join();
}

void ProgressBar::draw_until_done(const std::string& label) {
  using namespace std::chrono_literals;
  constexpr std::size_t kWidth = 30;
  const Stopwatch watch;
  std::unique_lock lock(mutex_);
  const auto done = [this] { return done_; };
  if (wake_.wait_for(lock, 1s, done)) return;
  do {
    const double share = std::clamp(share_.load(), 0.0, 1.0);
    const std::string bar(static_cast<std::size_t>(share * kWidth), '#');
    tell(fmt::format("\r{} [{:<{}}] {:3.0f}%  {:.0f} s\033[K", label, bar, kWidth, 100 * share,
                     watch.seconds()));
  } while (!wake_.wait_for(lock, 100ms, done));
  tell("\r\033[K");
}

}  // namespace thb::cli
