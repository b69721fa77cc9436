// Many files and whole folders, converted into --output-dir.
#pragma once

#include <filesystem>

#include "report.hpp"

namespace thb::cli {

struct Job {
  std::string input;
  std::string output;
};

/// What a conversion says of an input before it starts.
struct Naming {
  std::string name;         ///< Of the output, without its folder.
  std::string unambiguous;  ///< For when another input would get the same name.
  /// About the size of the samples. Small jobs run side by side, and never one without this.
  std::optional<std::uint64_t> bytes = {};
};

struct Conversion {
  Naming (*name)(const Options&, const std::filesystem::path& input, bool in_folder);

  /// Enters the scopes that the job would, and writes nothing.
  void (*survey)(const Options&, const Job&);

  /// Refuses the output of an earlier run that is not what this one would write. May be null.
  void (*check_earlier)(const Options&, const Job&);

  Summary (*run)(const Options&, const Job&);

  bool shrinks = false;  ///< An output should be smaller than its input.
};

/// Converts each of the options' files, and each file below those that are folders. A failure does
/// not stop the rest. Returns the exit status.
int run_batch(const Options& options, const Conversion& conversion);

/// For a command without --output-dir.
void refuse_folder(const std::string& input);

/// "ratio 3.20", or how much larger the output is.
std::string describe_gain(std::uint64_t input_bytes, std::uint64_t output_bytes);

}  // namespace thb::cli
