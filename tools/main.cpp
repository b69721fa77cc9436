#include "commands.hpp"
#include "report.hpp"
#include "startup.hpp"

int main(int count, char** arguments) {
  using namespace thb::cli;
  release_cores();
  thb::io::guard_outputs_against_signals();
  try {
    const Options options = parse_command_line(count, arguments);
    return options.command != nullptr ? options.command(options) : kDone;
  } catch (const thb::Error& error) {
    complain(error.what());
    return error.status() == thb::Status::invalid_argument ? kWrongUsage : kFailed;
  } catch (const std::bad_alloc&) {
    complain("there is not enough memory");
  } catch (const std::exception& error) {
    complain(error.what());
  }
  return kFailed;
}
