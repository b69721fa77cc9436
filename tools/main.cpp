#include <sched.h>

#include "commands.hpp"
#include "report.hpp"

namespace {

// OpenBLAS starts a thread and reserves a buffer for every core as it is loaded, though thb uses
// it on one thread only. It counts the cores that the process may run on, so the process is held
// to one of them until main starts. The environment cannot be changed this early.
cpu_set_t all_cores;
bool held = false;

// Sanitizers are not ready this early either.
__attribute__((no_sanitize("address", "thread", "undefined"))) void hold_to_one_core(int, char**,
                                                                                     char**) {
  const int core = sched_getcpu();
  if (core < 0 || sched_getaffinity(0, sizeof all_cores, &all_cores) != 0) return;
  static cpu_set_t one;
  CPU_SET(core, &one);
  held = sched_setaffinity(0, sizeof one, &one) == 0;
}

__attribute__((section(".preinit_array"), used)) auto* const kBeforeLibraries = hold_to_one_core;

}  // namespace

int main(int count, char** arguments) {
  using namespace thb::cli;
  if (held) sched_setaffinity(0, sizeof all_cores, &all_cores);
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
