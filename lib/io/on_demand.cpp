// A program that links this file loads each format's module on first use. One that does not, such
// as a test or a fuzzer, gets the formats themselves from the library.
#include "io/formats.hpp"
#include "io/formula/formula.hpp"
#include "io/module.hpp"
#include "io/table/encoding.hpp"

namespace thb::io {

const Codec* thb_audio() {
  return module_function<const Codec*()>("audio", "thb_audio")();
}

const Codec* thb_fits() {
  return module_function<const Codec*()>("fits", "thb_fits")();
}

const Codec* thb_nifti() {
  return module_function<const Codec*()>("nifti", "thb_nifti")();
}

const Codec* thb_picture() {
  return module_function<const Codec*()>("picture", "thb_picture")();
}

const Codec* thb_tiff() {
  return module_function<const Codec*()>("tiff", "thb_tiff")();
}

const char* thb_wide_encoding(const char* text, std::size_t size) {
  return module_function<decltype(thb_wide_encoding)>("encoding", "thb_wide_encoding")(text, size);
}

void thb_parse_formula(const std::string& text, Formula& formula) {
  module_function<decltype(thb_parse_formula)>("formula", "thb_parse_formula")(text, formula);
}

}  // namespace thb::io
