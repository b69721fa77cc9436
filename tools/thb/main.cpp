#include <cstdlib>

#include "commands.hpp"
#include "report.hpp"

int main(int count, char** arguments) {
  using namespace thb::cli;
  // thb uses OpenBLAS on one thread, so it need not start any as it is loaded.
  setenv("OPENBLAS_NUM_THREADS", "1", /*replace=*/1);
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
