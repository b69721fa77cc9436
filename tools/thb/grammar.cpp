#include "grammar.hpp"

#include <fmt/core.h>
#include <getopt.h>

#include "io/formats.hpp"

namespace thb::cli {
namespace {

constexpr int kFileCode = 1;     // getopt's, for an argument that is no option.
constexpr int kFirstCode = 256;  // Of the rules without a letter.

void apply_rule(const Rule& rule, const char* value, Options& options) {
  try {
    rule.take(value != nullptr ? value : "");
  } catch (const Error& error) {
    wrong_usage(rule.name + ": " + error.what());
  }
  if (rule.scope) options.scopes->expect(rule.name, *rule.scope);
}

}  // namespace

void parse_arguments(const Grammar& grammar, std::span<char*> arguments, Options& options) {
  std::string letters = "-:";
  std::vector<option> table;
  for (const Rule& rule : grammar.rules) {
    if (rule.letter != 0) letters += rule.letter;
    table.push_back({&rule.name[2], rule.placeholder.empty() ? no_argument : required_argument,
                     nullptr,
                     rule.letter != 0 ? rule.letter : kFirstCode + static_cast<int>(table.size())});
  }
  table.push_back({});
  const std::string hint = fmt::format("; see 'thb {} --help'", arguments[0]);
  const auto count = static_cast<int>(arguments.size());
  std::vector<bool> seen(table.size());
  for (optind = 1;;) {
    const std::string typed = optind < count ? arguments[optind] : "";
    const int code = getopt_long(count, arguments.data(), letters.c_str(), table.data(), nullptr);
    if (code == -1) break;
    if (code == kFileCode) {
      options.files.emplace_back(optarg);
      continue;
    }
    if (code == ':') wrong_usage(fmt::format("{} needs a value{}", typed, hint));
    const std::size_t index = std::ranges::find(table, code, &option::val) - table.begin();
    // An abbreviation would change its meaning as options are added.
    if (code == '?' || (typed.starts_with("--") && !typed.starts_with(grammar.rules[index].name))) {
      wrong_usage("unknown option " + io::quoted(typed) + hint);
    }
    const Rule& rule = grammar.rules[index];
    if (seen[index] && !rule.placeholder.empty() && !rule.repeats)
      wrong_usage(rule.name + " is given twice");
    if (!seen[index] || rule.repeats) apply_rule(rule, optarg, options);
    seen[index] = true;
  }
  options.files.insert(options.files.end(), arguments.begin() + optind, arguments.end());
}

std::string help_row(const std::string& name, std::string_view meaning) {
  return fmt::format("  {:<25} {}\n", name, meaning);
}

std::string help_text(const Grammar& grammar) {
  std::string text;
  for (const std::string& line : grammar.usage) {
    text += fmt::format("{:<7}thb {}\n", text.empty() ? "Usage:" : "", line);
  }
  std::string group;
  for (const Rule& rule : grammar.rules) {
    if (std::exchange(group, rule.group) != rule.group) text += fmt::format("\n{}:\n", group);
    const std::string letter = rule.letter != 0 ? fmt::format("-{},", rule.letter) : "";
    text += help_row(fmt::format("{}{} {}", letter, rule.name, rule.placeholder), rule.help);
  }
  text += "\nExamples:\n";
  for (const std::string& line : grammar.examples) text += fmt::format("  {}\n", line);
  return text;
}

}  // namespace thb::cli
