// A command's options as one table, from which getopt_long parses and the help is printed.
#pragma once

#include "commands.hpp"

namespace thb::cli {

struct Rule {
  std::string name;         ///< Such as "--force".
  std::string placeholder;  ///< Of its value. A flag has none.
  std::string help;
  std::function<void(const std::string&)> take;
  std::optional<Scope> scope = {};  ///< Empty if it acts on every job of its command.
  std::string group = {};
  char letter = 0;
  bool repeats = false;
};

struct Grammar {
  std::vector<std::string> usage = {};
  std::vector<std::string> examples = {};
  std::vector<Rule> rules = {};
};

/// `arguments` start with the command's name. Those that are not options go to the options' files.
void parse_arguments(const Grammar& grammar, std::span<char*> arguments, Options& options);

std::string help_text(const Grammar& grammar);

/// A name and what it means, in the help's two columns.
std::string help_row(const std::string& name, std::string_view meaning);

}  // namespace thb::cli
