// A program that links this file loads each format's module on first use. One that does not, such
// as a test or a fuzzer, gets the formats themselves from the library.
#include "io/formats.hpp"
#include "io/module.hpp"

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

}  // namespace thb::io
