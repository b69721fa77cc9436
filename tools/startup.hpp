// Keeping the process quick to start: on a small file, loading libraries costs more than the work.
#pragma once

namespace thb::cli {

/// main must call this before any thread starts. Until then the process is held to one core.
void release_cores();

}  // namespace thb::cli
