// Writing XML with pugixml.
#pragma once

#include <thb/thb.hpp>

#include <pugixml.hpp>

namespace thb::render {

using XmlAttributes = std::initializer_list<std::pair<const char*, std::string>>;

/// Appends an element to `parent`.
pugi::xml_node add_element(pugi::xml_node parent, const char* name, XmlAttributes attributes = {},
                           const std::string& text = {});

/// In UTF-8, with a declaration.
Bytes to_bytes(const pugi::xml_document& document);

}  // namespace thb::render
