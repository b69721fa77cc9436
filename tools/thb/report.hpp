// Talking to the user. Results go to standard output, and everything else to standard error.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "commands.hpp"
#include "json.hpp"

namespace thb::cli {

/// To standard output. Throws if that fails.
void print(std::string_view text);

/// "thb: message" on one line of standard error.
void complain(std::string_view message);

/// Says something about a file, unless --quiet.
void note(const Options& options, const std::string& path, std::string_view message);

/// Ends a job that wrote `output`: prints `json` with --json, and otherwise the line, unless
/// --quiet. JSON moves to standard error when the output took standard output.
void summarise(const Options& options, const std::string& output, const Json& json,
               std::string_view line);

/// What a job has to say at its end, as JSON and as lines.
struct Summary {
  Json json = {};
  std::vector<std::string> lines = {};
};

void summarise(const Options& options, const std::string& output, const Summary& summary);

/// `text` with control characters replaced, so that it cannot break a line or steer a terminal.
std::string printable(std::string_view text);

/// "1,234,567"
std::string grouped(std::uint64_t number);

/// "1 level", "2 levels"
std::string counted(std::uint64_t number, const std::string& noun);

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Appears on a terminal once it has lived for a second, and wipes itself when it ends.
class ProgressBar {
 public:
  /// A job that `prints` gets no bar while standard output is the terminal too.
  ProgressBar(const Options& options, std::string_view label, bool prints = false);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  Progress callback() {
    return [this](double share) { share_ = share; };
  }

 private:
  void draw_until_done(const std::string& label);

  std::atomic<double> share_ = 0;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool done_ = false;
  std::thread painter_;
};

}  // namespace thb::cli
