#include "io/table/encoding.hpp"

#include <unicode/ucsdet.h>

#include <cstring>
#include <initializer_list>

namespace thb::io {

const char* thb_wide_encoding(const char* text, std::size_t size) {
  constexpr std::size_t kEnough = 256;
  constexpr int kConfident = 50;  // Of 100.
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), text, static_cast<int>(size < kEnough ? size : kEnough),
                 &status);
  const UCharsetMatch* match = ucsdet_detect(detector.getAlias(), &status);
  if (match == nullptr || ucsdet_getConfidence(match, &status) < kConfident) return nullptr;
  for (const char* name : {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"}) {
    if (std::strcmp(name, ucsdet_getName(match, &status)) == 0) return name;
  }
  return nullptr;
}

}  // namespace thb::io
