// Formats that people are likely to try, so that the message can name them and a way on.
#include <algorithm>
#include <array>

#include "io/formats.hpp"

namespace thb::io {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view magic;
  std::size_t offset;
  const char* name;
  const char* way_on;
  bool text = false;  // Whether its files may begin with nothing but text.
};

constexpr const char* kUnpack = "unpack the file first";
constexpr const char* kToSound = "convert it to WAV or FLAC";
constexpr const char* kToPicture = "convert it to PNG or TIFF";
constexpr const char* kByGdal = "convert it to TIFF, as gdal_translate does";
constexpr const char* kToOneFile = "save it as .nii, with nibabel for instance";
constexpr const char* kOneVariable = "save one variable as .npy";
constexpr const char* kFileOrVariable = "give a file, or name a variable with --variable";

constexpr auto kSignatures = std::to_array<Signature>({
    {"DICM", 128, "DICOM", "convert it to NIfTI with dcm2niix"},
    {"ni1\0"sv, 344, "NIfTI as a pair of .hdr and .img", kToOneFile},
    {"ni2\0"sv, 4, "NIfTI as a pair of .hdr and .img", kToOneFile},
    {"NRRD000", 0, "NRRD", "save its array as .npy, with pynrrd for instance", true},
    {"MAP ", 208, "MRC", "save its array as .npy, with mrcfile for instance"},
    {"MATLAB ", 0, "MATLAB's .mat", kOneVariable},
    {"\x89HDF", 0, "HDF5 or NetCDF-4 from a pipe", kFileOrVariable},
    {"CDF\1", 0, "NetCDF from a pipe", kFileOrVariable},
    {"CDF\2", 0, "NetCDF from a pipe", kFileOrVariable},
    {"CDF\5", 0, "NetCDF from a pipe", kFileOrVariable},
    {"\x0e\3\x13\1", 0, "HDF4", kByGdal},
    {"GRIB", 0, "GRIB", kByGdal},
    {"EHFA_HEADER_TAG", 0, "ERDAS Imagine", kByGdal},
    {"\0\0\0\x0cjP  "sv, 0, "JPEG 2000", kByGdal},
    {"\xff\x4f\xff\x51", 0, "JPEG 2000", kByGdal},
    {"\0\0\0\x0cJXL "sv, 0, "JPEG XL", kToPicture},
    {"\xff\x0a", 0, "JPEG XL", kToPicture},
    {"WEBP", 8, "WebP", kToPicture},
    {"ftypavif", 4, "AVIF", kToPicture},
    {"ftyphei", 4, "HEIF", kToPicture},
    {"ftypmif1", 4, "HEIF", kToPicture},
    {"\x76\x2f\x31\1", 0, "OpenEXR", "convert it to TIFF or PFM"},
    {"P7\n", 0, "PAM", kToPicture},
    {"ftyp", 4, "MP4", "convert its sound to WAV, or its frames to pages of a TIFF"},
    {"OggS", 0, "Ogg", kToSound},
    {"ID3\3", 0, "MP3", kToSound},
    {"ID3\4", 0, "MP3", kToSound},
    {"\xff\xfb", 0, "MP3", kToSound},
    {"AIFF", 8, "AIFF", kToSound},
    {"AIFC", 8, "AIFF", kToSound},
    {"caff", 0, "Core Audio", kToSound},
    {".snd", 0, "Sun audio", kToSound},
    {"riff\x2e\x91", 0, "Wave64", kToSound},
    {"LASF", 0, "LAS", "save its points as .csv, with PDAL for instance"},
    {"PAR1", 0, "Parquet", "save it as .csv"},
    {"PK\3\4", 0, "a zip archive (.npz, .xlsx)", "save it as .npy or .csv"},
    {"\x1f\x8b", 0, "gzip", kUnpack},
    {"1AY&SY", 4, "bzip2", kUnpack},
    {"\xfd\x37zXZ", 0, "xz", kUnpack},
    {"\x28\xb5\x2f\xfd", 0, "Zstandard", kUnpack},
});

// A table could spell one of the signatures by chance.
bool starts_as_text(ByteSpan file) {
  constexpr std::size_t kStart = 512;
  return std::ranges::none_of(file.first(std::min(file.size(), kStart)),
                              [](std::uint8_t c) { return c < '\t' || (c > '\r' && c < ' '); });
}

}  // namespace

bool is_dicom(ByteSpan file) {
  // Its first group is number 2, which tells it from most samples that spell its name.
  constexpr auto kSignature = "DICM\2\0"sv;
  return has_magic(file, kSignature, kDicomSignatureEnd - kSignature.size());
}

void refuse_unsupported_format(ByteSpan file) {
  const bool text = starts_as_text(file);
  for (const Signature& signature : kSignatures) {
    if (has_magic(file, signature.magic, signature.offset) && (signature.text || !text)) {
      refuse(std::string(signature.name) + " is not supported; " + signature.way_on);
    }
  }
}

}  // namespace thb::io
