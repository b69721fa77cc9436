// An XML document as a tree.
#pragma once

#include <thb/thb.hpp>

#include <string_view>

namespace thb::exchange {

struct XmlElement {
  std::string name = {};
  std::vector<std::pair<std::string, std::string>> attributes = {};
  std::string text = {};
  std::vector<XmlElement> children = {};
  std::uint64_t line = 0;

  /// Empty if it is absent.
  std::string_view attribute(std::string_view key) const;
  /// The first of that name, or null.
  const XmlElement* child(std::string_view key) const;
};

/// The root element. Nesting is limited to 32 levels, and a document type is refused.
XmlElement parse_xml(ByteSpan document);

}  // namespace thb::exchange
