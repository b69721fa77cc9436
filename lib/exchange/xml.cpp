#include "exchange/xml.hpp"

#include <expat.h>

#include <algorithm>

namespace thb::exchange {
namespace {

constexpr std::size_t kMaxDepth = 32;

struct Reader {
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser{XML_ParserCreate(nullptr),
                                                                 XML_ParserFree};
  std::vector<XmlElement> open = std::vector<XmlElement>(1);  // The document, then its descendants.
  std::exception_ptr failure = {};

#if XML_MAJOR_VERSION > 2 || XML_MINOR_VERSION >= 9
  std::uint64_t line() const {
    return XML_GetCurrentLineNumber64(parser.get());
  }
#else
  std::uint64_t line() const {
    return XML_GetCurrentLineNumber(parser.get());
  }
#endif
  [[noreturn]] void refuse(const std::string& cause) const {
    throw Error(Status::bad_data, "line " + std::to_string(line()) + ": " + cause);
  }
};

// Expat is written in C, so an exception must wait until it has returned.
template <class Action>
void handle(void* data, const Action& action) noexcept {
  Reader& reader = *static_cast<Reader*>(data);
  try {
    if (!reader.failure) action(reader);
  } catch (...) {
    reader.failure = std::current_exception();
    XML_StopParser(reader.parser.get(), XML_FALSE);
  }
}

void on_start(void* data, const char* name, const char** attributes) {
  handle(data, [&](Reader& reader) {
    if (reader.open.size() > kMaxDepth) reader.refuse("the XML is nested more than 32 deep");
    XmlElement element{.name = name, .line = reader.line()};
    for (; *attributes != nullptr; attributes += 2) {
      element.attributes.emplace_back(attributes[0], attributes[1]);
    }
    reader.open.push_back(std::move(element));
  });
}

void on_end(void* data, const char*) {
  handle(data, [](Reader& reader) {
    reader.open[reader.open.size() - 2].children.push_back(std::move(reader.open.back()));
    reader.open.pop_back();
  });
}

void on_text(void* data, const char* text, int size) {
  handle(data, [&](Reader& reader) { reader.open.back().text.append(text, size); });
}

void on_doctype(void* data, const char*, const char*, const char*, int) {
  handle(data, [](Reader& reader) { reader.refuse("XML with a DOCTYPE is not read"); });
}

}  // namespace

std::string_view XmlElement::attribute(std::string_view key) const {
  for (const auto& [known, value] : attributes) {
    if (known == key) return value;
  }
  return {};
}

const XmlElement* XmlElement::child(std::string_view key) const {
  const auto found = std::ranges::find(children, key, &XmlElement::name);
  return found == children.end() ? nullptr : &*found;
}

XmlElement parse_xml(ByteSpan document) {
  Reader reader;
  XML_Parser parser = reader.parser.get();
  if (parser == nullptr) throw std::bad_alloc();
  XML_SetUserData(parser, &reader);
  XML_SetElementHandler(parser, on_start, on_end);
  XML_SetCharacterDataHandler(parser, on_text);
  XML_SetStartDoctypeDeclHandler(parser, on_doctype);
  do {
    const ByteSpan part = document.first(std::min<std::size_t>(document.size(), 1 << 24));
    document = document.subspan(part.size());
    if (XML_Parse(parser, reinterpret_cast<const char*>(part.data()), static_cast<int>(part.size()),
                  document.empty()) != XML_STATUS_OK) {
      if (reader.failure) std::rethrow_exception(reader.failure);
      reader.refuse(std::string("malformed XML: ") + XML_ErrorString(XML_GetErrorCode(parser)));
    }
  } while (!document.empty());
  return std::move(reader.open.front().children.front());
}

}  // namespace thb::exchange
