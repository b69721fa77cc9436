// The commands, and the options that the command line gives them.
#pragma once

#include <thb/field.hpp>

#include <algorithm>
#include <ctime>

#include "arguments.hpp"
#include "io/dataset.hpp"
#include "scope.hpp"

namespace thb::cli {

enum ExitStatus { kDone = 0, kFailed = 1, kWrongUsage = 2 };

struct Options {
  /// The chosen command. It returns the exit status, or throws Error.
  int (*command)(const Options&) = nullptr;
  std::vector<std::string> files;  ///< The positional arguments.
  int threads = 0;
  bool help = false;
  bool json = false;
  bool quiet = false;
  bool force = false;
  bool progress_bar = true;
  std::optional<std::timespec> modified;  ///< For the output, in place of the present.
  std::shared_ptr<Scopes> scopes = std::make_shared<Scopes>();

  io::ReadOptions read;
  std::string variable;  ///< Of a NetCDF or HDF5 file.
  bool channels = false;
  std::optional<double> nodata;
  std::string format;  ///< Of the output; empty means its extension.

  std::vector<NamedTarget> named;  ///< Each name once. Those of --exact are lossless.
  std::optional<Bound> rest;       ///< For all that is not named. Without it, that stays exact.
  CompressOptions compress;        ///< All but the target and the bounds by name.
  std::vector<ChunkSide> chunks;
  std::string output_dir;
  bool append = false;
  double flush_seconds = 1;
  bool partial = false;  ///< The command gives what an unfinished stream has, and says so.

  std::vector<Interval> region;  ///< An open end is infinite.
  std::vector<std::size_t> shape;
  std::uint32_t rate = 0;

  FitOptions fit;
  std::optional<std::string> function;
  bool bounded = false;  ///< Whether the fit was given an error to reach.
  std::optional<std::string> scattered;
  std::vector<std::string> coordinates;  ///< Columns of the point file.
  std::vector<std::string> values;
  std::vector<std::string> weights;
  std::vector<Period> periodic;
  std::vector<Interval> domain;

  bool smooth = false;
  bool geometry = false;
  bool gradient = false;
  bool hessian = false;
  bool by_index = false;
  bool physical = false;
  Outside outside = Outside::error;
  std::vector<Stretch> box;  ///< A region in coordinates.

  std::optional<std::string> original;
  std::vector<Stretch> slices;  ///< One without `from` is in the middle.

  bool sized() const { return compress.file_size > 0 || compress.ratio > 0; }

  bool lossy() const {
    const auto moves = [](const NamedTarget& one) { return one.bound.target != Target::lossless; };
    return sized() || (rest && rest->target != Target::lossless) ||
           std::ranges::any_of(named, moves);
  }
};

/// Throws Status::invalid_argument for wrong usage. After --help or --version, which it prints,
/// the result has no command.
Options parse_command_line(int count, char** arguments);

int run_compress(const Options& options);
int run_decompress(const Options& options);
int run_fit(const Options& options);
int run_eval(const Options& options);
int run_integrate(const Options& options);
int run_info(const Options& options);
int run_compare(const Options& options);
int run_plot(const Options& options);
int run_export(const Options& options);

[[noreturn]] inline void wrong_usage(const std::string& cause) {
  throw Error(Status::invalid_argument, cause);
}

}  // namespace thb::cli
