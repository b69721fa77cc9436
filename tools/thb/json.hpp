// Building JSON. It hides nlohmann-json, which is slow to compile, from the commands.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include <string_view>
#include <vector>

namespace thb::cli {

/// Copies share their contents.
class Json {
 public:
  Json();  ///< null
  Json(bool value);
  Json(int value);
  Json(std::uint64_t value);
  Json(double value);           ///< null unless finite.
  Json(std::string_view text);  ///< Bytes that are not UTF-8 become U+FFFD.
  Json(const std::string& text) : Json(std::string_view(text)) {}
  Json(const char* text) : Json(std::string_view(text)) {}

  template <class T>
  Json(const std::vector<T>& items) : Json(array()) {
    for (const T& item : items) push(item);
  }

  static Json array();

  Json& set(const std::string& key, const Json& value);
  void push(const Json& item);

  /// On one line.
  std::string text() const;

 private:
  std::shared_ptr<nlohmann::ordered_json> value_;
};

}  // namespace thb::cli
