// What the tests of file formats share.
#pragma once

#include <thb/samples.hpp>

#include <gtest/gtest.h>

#include <cstring>

#include "io/formats.hpp"

namespace thb::io {

using Shape = std::vector<std::size_t>;
using Values = std::vector<double>;

inline Bytes bytes_of(std::string_view text) {
  return {text.begin(), text.end()};
}

inline Dataset parse(std::string_view text, const ReadOptions& options = {}) {
  return parse_dataset(bytes_of(text), options);
}

inline std::string written(const Dataset& dataset, Format format) {
  std::string file;
  write_dataset(dataset, format, [&](ByteSpan bytes) { file += as_text(bytes); });
  return file;
}

inline Values values_of(const Array& array) {
  return with_type(array.dtype, [&]<class T>(T) {
    const auto* samples = reinterpret_cast<const T*>(array.data.data());
    return Values(samples, samples + array.data.size() / sizeof(T));
  });
}

/// The samples 0, 7, 14 and so on, below 101.
inline Dataset ramp(Dtype dtype, const Shape& shape, bool channels = false) {
  Dataset dataset{make_array(dtype, shape, channels)};
  with_type(dtype, [&]<class T>(T) {
    auto* samples = reinterpret_cast<T*>(dataset.array.data.data());
    for (std::size_t i = 0; i < sample_count(shape); ++i) samples[i] = static_cast<T>(i * 7 % 101);
  });
  return dataset;
}

inline testing::AssertionResult refused(const std::function<void()>& action,
                                        std::string_view cause) {
  try {
    action();
  } catch (const Error& error) {
    if (std::string_view(error.what()).find(cause) != cause.npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "the cause was: " << error.what();
  }
  return testing::AssertionFailure() << "it was accepted";
}

inline testing::AssertionResult unreadable(std::string_view file, std::string_view cause,
                                           const ReadOptions& options = {}) {
  return refused([&] { parse(file, options); }, cause);
}

}  // namespace thb::io
