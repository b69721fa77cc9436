#include "io/tiff/file.hpp"

#include <algorithm>
#include <cstdio>

namespace thb::io {
namespace {

MemoryFile& memory_of(thandle_t handle) {
  return *static_cast<MemoryFile*>(handle);
}

}  // namespace

TiffFile::TiffFile(ByteSpan input, const char* mode) : memory_{input} {
  const std::unique_ptr<TIFFOpenOptions, decltype(&TIFFOpenOptionsFree)> options(
      TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
  if (!options) throw std::bad_alloc();
  TIFFOpenOptionsSetErrorHandlerExtR(
      options.get(),
      [](TIFF*, void* self, const char*, const char* format, va_list arguments) {
        auto& error = static_cast<TiffFile*>(self)->error_;
        std::vsnprintf(error.data(), error.size(), format, arguments);
        std::ranges::replace(error, '\n', ' ');
        return 1;
      },
      this);
  TIFFOpenOptionsSetWarningHandlerExtR(
      options.get(), [](TIFF*, void*, const char*, const char*, va_list) { return 1; }, nullptr);
  tiff_.reset(TIFFClientOpenExt(
      "TIFF", mode, &memory_,
      [](thandle_t file, void* to, tmsize_t size) -> tmsize_t {
        return memory_of(file).read(to, size);
      },
      [](thandle_t file, void* from, tmsize_t size) -> tmsize_t {
        return memory_of(file).write(from, size);
      },
      [](thandle_t file, toff_t offset, int whence) -> toff_t {
        return memory_of(file).seek(static_cast<std::int64_t>(offset), whence);
      },
      [](thandle_t) { return 0; },
      [](thandle_t file) -> toff_t { return memory_of(file).contents().size(); }, nullptr, nullptr,
      options.get()));
  require(tiff_ != nullptr);
}

const Codec* thb_tiff() {
  static constexpr Codec kCodec = {read_tiff, write_tiff};
  return &kCodec;
}

void TiffFile::require(bool ok) const {
  if (ok) return;
  refuse(std::string("bad TIFF: ") + (error_[0] != 0 ? error_.data() : "it cannot be decoded"));
}

}  // namespace thb::io
