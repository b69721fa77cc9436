#include <malloc.h>
#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>

#include "commands.hpp"
#include "report.hpp"

namespace {

// A short job would spend a fifth of its time on the faults of fresh pages. So freed memory stays
// in the heap, as glibc would learn to keep it in a long job, and the heap starts with huge pages.
void prepare_heap() {
#if defined(M_MMAP_THRESHOLD) && defined(MADV_HUGEPAGE)
  constexpr int kHugePage = 2 << 20;
  constexpr int kLargestInHeap = 32 << 20;
  mallopt(M_MMAP_THRESHOLD, kLargestInHeap);
  mallopt(M_TRIM_THRESHOLD, 2 * kLargestInHeap);
  constexpr std::size_t kStart = kLargestInHeap - kHugePage;
  auto* start = static_cast<char*>(std::malloc(kStart));
  if (start == nullptr) return;
  const std::size_t skip = -reinterpret_cast<std::uintptr_t>(start) % kHugePage;
  madvise(start + skip, kStart - kHugePage, MADV_HUGEPAGE);
  std::free(start);
#endif
}

}  // namespace

int main(int count, char** arguments) {
  using namespace thb::cli;
  // thb uses OpenBLAS on one thread, so it need not start any as it is loaded.
  setenv("OPENBLAS_NUM_THREADS", "1", /*replace=*/1);
  thb::io::guard_outputs_against_signals();
  try {
    const Options options = parse_command_line(count, arguments);
    if (options.command == nullptr) return kDone;
    prepare_heap();
    return options.command(options);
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
