#pragma once

#include <thb/thb.hpp>

#include <boost/beast/core/detail/base64.hpp>

namespace thb::render {

inline std::string base64(ByteSpan bytes) {
  namespace beast = boost::beast::detail::base64;
  std::string text(beast::encoded_size(bytes.size()), 0);
  beast::encode(text.data(), bytes.data(), bytes.size());
  return text;
}

}  // namespace thb::render
