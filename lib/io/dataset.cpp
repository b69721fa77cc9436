#include "io/dataset.hpp"

#include <thb/file.hpp>

#include <algorithm>
#include <array>

#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/table/numbers.hpp"
#include "io/units.hpp"

namespace thb::io {
namespace {

using namespace std::string_view_literals;

using Name = std::pair<std::string_view, Format>;
constexpr auto kNames = std::to_array<Name>({
    {"npy", Format::npy},        {"raw", Format::raw},         {"bin", Format::raw},
    {"dat", Format::raw},        {"png", Format::png},         {"pbm", Format::pbm},
    {"pgm", Format::pgm},        {"ppm", Format::ppm},         {"pnm", Format::pnm},
    {"pfm", Format::pfm},        {"bmp", Format::bmp},         {"tga", Format::tga},
    {"tif", Format::tiff},       {"tiff", Format::tiff},       {"wav", Format::wav},
    {"flac", Format::flac},      {"csv", Format::csv},         {"tsv", Format::tsv},
    {"txt", Format::text},       {"asc", Format::asc},         {"nii", Format::nii},
    {"nii.gz", Format::nii_gz},  {"fits", Format::fits},       {"fit", Format::fits},
    {"fts", Format::fits},       {"fits.gz", Format::fits_gz}, {"fit.gz", Format::fits_gz},
    {"fts.gz", Format::fits_gz},
});

std::optional<Format> find_format(std::string_view ending) {
  const auto found = std::ranges::find(kNames, lower_case(ending), &Name::first);
  return found == kNames.end() ? std::nullopt : std::optional(found->second);
}

bool is_tiff(ByteSpan file) {
  return has_magic(file, "II*\0"sv) || has_magic(file, "MM\0*"sv) || has_magic(file, "II+\0"sv) ||
         has_magic(file, "MM\0+"sv);
}

// A table may start with a column called P1, but no digit follows that.
bool is_pnm(ByteSpan file) {
  const std::string_view text = as_text(file);
  if (text.size() < 4 || text[0] != 'P' || "123456fF"sv.find(text[1]) == text.npos) return false;
  const std::size_t next = text.find_first_not_of(" \t\r\n", 2);
  return next > 2 && next != text.npos && (is_digit(text[next]) || text[next] == '#');
}

// TGA has no signature, so its header has to make sense.
bool is_tga(ByteSpan file) {
  if (file.size() < 18 || file[1] > 1 || (file[17] & 0xc0) != 0) return false;
  const int type = file[2] & ~8;  // 8 marks run-length coding.
  const int bits = file[16];
  return (file[1] == 1 ? type == 1 : type == 2 || type == 3) &&
         (bits == 1 || bits == 8 || bits == 15 || bits == 16 || bits == 24 || bits == 32) &&
         little_endian(file, 12, 2) > 0 && little_endian(file, 14, 2) > 0;
}

bool is_nifti(ByteSpan file) {
  const bool first = has_magic(file, "\x5c\1\0\0"sv) || has_magic(file, "\0\0\1\x5c"sv);
  return (first && has_magic(file, "n+1\0"sv, 344)) || has_magic(file, "n+2\0"sv, 4);
}

Dataset read_as(std::string_view ending, Bytes file, const ReadOptions& options) {
  if (ending == "raw") return read_raw(std::move(file), options);
  if (ending == "npy") return read_npy(std::move(file), options);
  if (ending == "asc") return read_ascii_grid(std::move(file), options);
  if (ending == "txt") return read_csv(std::move(file), options);
  if (is_pnm(file)) return read_pnm(file, options);
  const Codec* codec = ending == "tif"                       ? thb_tiff()
                       : ending == "wav" || ending == "flac" ? thb_audio()
                       : ending == "nii"                     ? thb_nifti()
                       : ending == "fits"                    ? thb_fits()
                                                             : thb_picture();
  return codec->read(file, options);
}

// NIfTI and FITS are the formats that people keep in gzip files.
bool unpack_if_gzip(Bytes& file, const ReadOptions& options) {
  constexpr std::uint64_t kHeaders = 1 << 20;
  if (!has_magic(file, "\x1f\x8b\x08")) return false;
  const std::string_view inner = recognise(gunzip(file, 1024));
  if (inner != "nii" && inner != "fits") return false;
  const std::uint64_t limit = std::max(options.max_bytes, options.max_bytes + kHeaders);
  file = gunzip(file, limit);
  if (file.size() > limit) {
    throw Error(Status::limit_exceeded, "unpacked, the file is too large; the limit is " +
                                            std::to_string(options.max_bytes) + " bytes");
  }
  return true;
}

Format without_gzip(Format format) {
  return format == Format::nii_gz ? Format::nii : format == Format::fits_gz ? Format::fits : format;
}

Losses write_as(const Dataset& dataset, Format format, const Sink& sink) {
  switch (format) {
    case Format::npy:
      write_npy(dataset.array, sink);
      break;
    case Format::raw:
      sink(dataset.array.data);
      break;
    case Format::png:
      return thb_picture()->write(dataset, format, sink);
    case Format::pbm:
      write_pbm(dataset, sink);
      break;
    case Format::pgm:
    case Format::ppm:
    case Format::pnm:
      write_pnm(dataset, format, sink);
      break;
    case Format::pfm:
      write_pfm(dataset, sink);
      break;
    case Format::bmp:
      write_bmp(dataset, sink);
      break;
    case Format::tga:
      write_tga(dataset, sink);
      break;
    case Format::tiff:
      return thb_tiff()->write(dataset, format, sink);
    case Format::wav:
    case Format::flac:
      return thb_audio()->write(dataset, format, sink);
    case Format::nii:
      return thb_nifti()->write(dataset, format, sink);
    case Format::fits:
      return thb_fits()->write(dataset, format, sink);
    case Format::nii_gz:
    case Format::fits_gz: {
      Losses lost;
      write_gzip([&](const Sink& inner) { lost = write_as(dataset, without_gzip(format), inner); },
                 sink);
      return lost;
    }
    case Format::asc:
      write_esri_grid(dataset, sink);
      break;
    case Format::csv:
    case Format::tsv:
    case Format::text:
      write_csv(dataset, format, sink);
      break;
  }
  return {};
}

// Empty if the format takes the samples as they are.
std::optional<Dataset> converted_for(const Dataset& dataset, Format format, Losses& lost) {
  const Metadata& metadata = dataset.metadata;
  if (metadata.scaling != Scaling{} && format_of_header(metadata) != format) {
    Dataset physical = dataset;
    apply_scaling(physical);
    lost.emplace_back("scaling, so it has the scaled values");
    return physical;
  }
  if (metadata.folding &&
      (format == Format::tiff || format == Format::nii || format == Format::fits)) {
    Dataset pages = dataset;
    unfold_channels(pages);
    return pages;
  }
  return is_picture(format) ? as_shown(dataset, format, lost) : std::nullopt;
}

}  // namespace

std::string_view recognise(ByteSpan file) {
  const bool riff = has_magic(file, "RIFF") || has_magic(file, "RIFX") || has_magic(file, "RF64");
  if (has_magic(file, "\x93NUMPY")) return "npy";
  if (has_magic(file, "\x89PNG")) return "png";
  if (is_tiff(file) && !is_dicom(file)) return "tif";
  if (has_magic(file, "\xff\xd8\xff")) return "jpg";
  if (riff && has_magic(file, "WAVE", 8)) return "wav";
  if (has_magic(file, "fLaC")) return "flac";
  if (has_magic(file, "ID3") && as_text(file).find("fLaC\0\0\0\x22"sv) != std::string::npos)
    return "flac";
  if (is_pnm(file)) {
    return is_digit(as_text(file)[1]) ? std::array{"pbm", "pgm", "ppm"}[(file[1] - '1') % 3]
                                      : "pfm";
  }
  if (is_nifti(file)) return "nii";
  if (has_magic(file, "SIMPLE  =")) return "fits";
  if (has_magic(file, "BM") && has_magic(file, "\0\0\0"sv, 15)) return "bmp";
  if (has_magic(file, "GIF87a") || has_magic(file, "GIF89a")) return "gif";
  if (has_magic(file, "8BPS")) return "psd";
  if (has_magic(file, "#?RADIANCE\n") || has_magic(file, "#?RGBE\n")) return "hdr";
  return is_tga(file) ? "tga" : "";
}

bool is_table(ByteSpan file) {
  return recognise(file).empty() && !has_magic(file, "\x1f\x8b");
}

std::optional<Format> format_of_header(const Metadata& metadata) {
  if (is_nifti(metadata.header)) return Format::nii;
  return metadata.header.empty() ? std::nullopt : std::optional(Format::fits);
}

Dataset parse_dataset(Bytes file, const ReadOptions& options) {
  const bool gzip = !options.raw_dtype && unpack_if_gzip(file, options);
  std::string ending(options.raw_dtype ? "raw" : recognise(file));
  if (ending.empty()) {
    if (has_signature(file)) refuse("this is already a .thb file");
    refuse_unsupported_format(file);
    ending = is_ascii_grid(file) ? "asc" : "txt";
  }
  Dataset dataset = read_as(ending, std::move(file), options);
  if (ending != "npy") dataset.ending = gzip ? ending + ".gz" : ending;
  return dataset;
}

Format format_named(const std::string& extension) {
  std::string known;
  for (const auto& [name, format] : kNames) {
    if (name == extension) return format;
    known.append(known.empty() ? "" : ", ").append(name);
  }
  if (extension == "jpg" || extension == "jpeg" || extension == "gif" || extension == "hdr") {
    refuse("." + extension + " would round the samples and break the bound; use .png or .tif");
  }
  throw Error(Status::invalid_argument,
              "unknown output format " + quoted(extension) + "; use one of " + known + ", nc");
}

void record_ending(Dataset& dataset, const std::string& path) {
  const std::string typed = path.substr(path.size() - extension_of(path).size());
  const std::optional<Format> named = find_format(typed);
  const std::optional<Format> read = find_format(dataset.ending);
  const bool table = read == Format::text && (named == Format::csv || named == Format::tsv);
  const bool pnm = named == Format::pnm && (read == Format::pgm || read == Format::ppm);
  dataset.metadata.ending = named && (named == read || table || pnm) ? typed : dataset.ending;
}

std::string restored_ending(const Metadata& metadata) {
  const std::string& ending = metadata.ending;
  if (find_format(ending)) return ending;
  if (!metadata.netcdf.empty() || !metadata.coordinates.empty()) return "nc";
  if (ending == "jpg" || ending == "gif" || ending == "psd") return "png";
  return ending == "hdr" ? "pfm" : "npy";
}

std::vector<std::string> write_dataset(const Dataset& dataset, Format format, const Sink& sink) {
  Losses lost;
  const std::optional<Dataset> converted = converted_for(dataset, without_gzip(format), lost);
  const Dataset& written = converted ? *converted : dataset;
  for (std::string& what : write_as(written, format, sink)) lost.push_back(std::move(what));
  for (std::string& what : lost_metadata(written, without_gzip(format)))
    lost.push_back(std::move(what));
  if (!dataset.metadata.netcdf.empty() || !dataset.metadata.coordinates.empty())
    lost.emplace_back("coordinates and attributes");
  return lost;
}

}  // namespace thb::io
