// No option is ignored in silence. One that acts on only some inputs or outputs is declared with
// its scope, the code that acts on it enters that scope, and nothing is written while one is left
// over.
#pragma once

#include <mutex>
#include <string>
#include <vector>

namespace thb::cli {

enum class Scope {
  table,
  points,
  raw,
  stream,
  variable,
  array,
  values,
  netcdf_copy,
  thb_input,
  grid,
  array_output,
  audio_output,
  vtu_output,
  formula,
  bounded_fit,
  bounded_points,
};

/// What the command line asked for, and no input or output has taken yet. Threads may share it.
class Scopes {
 public:
  void expect(const std::string& option, Scope scope);
  void enter(Scope scope);

  /// The same for a column, a channel, a variable or a dimension that `option` names.
  void expect_name(const std::string& option, const std::string& name);
  void find_name(const std::string& name);

  /// Gives a better cause than that nothing has the name.
  void miss_name(const std::string& name, const std::string& cause);

  /// Notes why an input could not be looked at, which may be why an option is left over.
  void mention(const std::string& failure);

  bool settled() const;

  /// Throws Status::invalid_argument for the first option that is left over.
  void require_settled() const;

 private:
  struct Option {
    std::string option;
    Scope scope;
  };
  struct Name {
    std::string option;
    std::string name;
    std::string cause;
  };

  mutable std::mutex mutex_;
  std::vector<Option> options_;
  std::vector<Name> names_;
  std::string failure_;
};

}  // namespace thb::cli
