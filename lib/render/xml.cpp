#include "render/xml.hpp"

#include <thb/bytes.hpp>

namespace thb::render {

pugi::xml_node add_element(pugi::xml_node parent, const char* name, XmlAttributes attributes,
                           const std::string& text) {
  // pugixml reports a lack of memory only by what it returns.
  pugi::xml_node element = parent.append_child(name);
  bool added = !element.empty() && (text.empty() || element.text().set(text.c_str()));
  for (const auto& [key, value] : attributes)
    added = added && element.append_attribute(key).set_value(value.c_str());
  if (!added) throw std::bad_alloc();
  return element;
}

Bytes to_bytes(const pugi::xml_document& document) {
  struct : pugi::xml_writer {
    void write(const void* data, std::size_t size) override {
      out.raw({static_cast<const std::uint8_t*>(data), size});
    }
    ByteWriter out;
  } writer;
  document.save(writer, " ");
  return std::move(writer.out.bytes);
}

}  // namespace thb::render
