#include "scope.hpp"

#include "commands.hpp"
#include "io/formats.hpp"

namespace thb::cli {
namespace {

const char* purpose_of(Scope scope) {
  switch (scope) {
    case Scope::table:
      return "reading CSV and TSV tables";
    case Scope::points:
      return "reading point files";
    case Scope::raw:
      return "reading raw samples";
    case Scope::stream:
      return "compressing a pipe with --shape :,N";
    case Scope::variable:
      return "reading one array from NetCDF and HDF5 files";
    case Scope::array:
      return "reading one array";
    case Scope::values:
      return "reading arrays, points and variables";
    case Scope::netcdf_copy:
      return "writing a whole NetCDF or HDF5 file";
    case Scope::thb_input:
      return "decoding .thb files";
    case Scope::grid:
      return "functions on a grid";
    case Scope::array_output:
      return "writing one array";
    case Scope::audio_output:
      return "writing WAV and FLAC files";
    case Scope::vtu_output:
      return "writing .vtu files";
    case Scope::formula:
      return "fits with --function";
    case Scope::bounded_points:
      return "fits with --scattered and --max-error";
    case Scope::bounded_fit:
      return "fits with --max-error";
  }
  return "";
}

}  // namespace

void Scopes::expect(const std::string& option, Scope scope) {
  const std::lock_guard lock(mutex_);
  options_.push_back({option, scope});
}

void Scopes::enter(Scope scope) {
  const std::lock_guard lock(mutex_);
  std::erase_if(options_, [&](const Option& option) { return option.scope == scope; });
}

void Scopes::expect_name(const std::string& option, const std::string& name) {
  const std::lock_guard lock(mutex_);
  names_.push_back({option, name, "no input has anything named " + io::quoted(name)});
}

void Scopes::find_name(const std::string& name) {
  const std::lock_guard lock(mutex_);
  std::erase_if(names_, [&](const Name& wanted) { return wanted.name == name; });
}

void Scopes::miss_name(const std::string& name, const std::string& cause) {
  const std::lock_guard lock(mutex_);
  for (Name& wanted : names_) {
    if (wanted.name == name) wanted.cause = cause;
  }
}

void Scopes::mention(const std::string& failure) {
  const std::lock_guard lock(mutex_);
  if (failure_.empty()) failure_ = " (but " + failure + ")";
}

bool Scopes::settled() const {
  const std::lock_guard lock(mutex_);
  return options_.empty() && names_.empty();
}

void Scopes::require_settled() const {
  const std::lock_guard lock(mutex_);
  if (!options_.empty()) {
    wrong_usage(options_[0].option + " would have no effect here: it is for " +
                purpose_of(options_[0].scope) + failure_);
  }
  if (!names_.empty()) wrong_usage(names_[0].option + ": " + names_[0].cause + failure_);
}

}  // namespace thb::cli
