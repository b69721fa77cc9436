// write_modes FOLDER: a fresh file of every mode, for test_reference.py.
#include <filesystem>
#include <fstream>
#include <iostream>

#include "codec/modes.hpp"

int main(int argc, char** argv) try {
  if (argc != 2) return 2;
  for (const thb::test::Mode& mode : thb::test::modes()) {
    const thb::Bytes file = mode.compressed();
    std::ofstream out(std::filesystem::path(argv[1]) / (mode.name + ".thb"), std::ios::binary);
    if (!out.write(reinterpret_cast<const char*>(file.data()), std::ssize(file)).flush()) return 1;
  }
} catch (const std::exception& error) {
  std::cerr << "write_modes: " << error.what() << "\n";
  return 1;
}
