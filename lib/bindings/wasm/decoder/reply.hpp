// How results reach JavaScript: as named runs of bytes, which it copies. A name may repeat.
#pragma once

#include <cstddef>
#include <iterator>
#include <string_view>
#include <vector>

extern "C" [[clang::import_name("give")]] void give_bytes(const char* name, const void* bytes,
                                                          std::size_t size);

namespace thb::wasm {

inline void give_text(const char* name, std::string_view text) {
  give_bytes(name, text.data(), text.size());
}

template <class Values>
void give_raw(const char* name, const Values& values) {
  give_bytes(name, std::data(values), std::size(values) * sizeof(*std::data(values)));
}

/// Numbers of any type arrive as doubles.
template <class Values>
void give_numbers(const char* name, const Values& values) {
  give_raw(name, std::vector<double>(values.begin(), values.end()));
}

template <class... Numbers>
void give(const char* name, Numbers... numbers) {
  const double values[] = {static_cast<double>(numbers)...};
  give_raw(name, values);
}

}  // namespace thb::wasm
