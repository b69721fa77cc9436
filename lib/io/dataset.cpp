#include "io/dataset.hpp"

#include <thb/file.hpp>

#include <algorithm>
#include <array>

#include "io/formats.hpp"
#include "io/image/image.hpp"

namespace thb::io {
namespace {

using namespace std::string_view_literals;

bool is_npy(ByteSpan file) {
  return has_magic(file, "\x93NUMPY");
}

bool is_png(ByteSpan file) {
  return has_magic(file, "\x89PNG");
}

bool is_tiff(ByteSpan file) {
  return has_magic(file, "II*\0"sv) || has_magic(file, "MM\0*"sv) || has_magic(file, "II+\0"sv) ||
         has_magic(file, "MM\0+"sv);
}

bool is_audio(ByteSpan file) {
  const bool riff = has_magic(file, "RIFF") || has_magic(file, "RIFX") || has_magic(file, "RF64");
  return (riff && has_magic(file, "WAVE", 8)) || has_magic(file, "fLaC") ||
         (has_magic(file, "ID3") && as_text(file).find("fLaC\0\0\0\x22"sv) != std::string::npos);
}

// A table may start with a column called P1, but no digit follows that.
bool is_pnm(ByteSpan file) {
  const std::string_view text = as_text(file);
  if (text.size() < 4 || text[0] != 'P' || "123456fF"sv.find(text[1]) == text.npos) return false;
  const std::size_t next = text.find_first_not_of(" \t\r\n", 2);
  return next > 2 && next != text.npos && (is_digit(text[next]) || text[next] == '#');
}

bool is_jpeg(ByteSpan file) {
  return has_magic(file, "\xff\xd8\xff");
}

constexpr std::array<std::pair<std::string_view, Format>, 19> kNames = {{
    {"npy", Format::npy},   {"raw", Format::raw},  {"bin", Format::raw},   {"dat", Format::raw},
    {"png", Format::png},   {"pgm", Format::pgm},  {"ppm", Format::ppm},   {"pnm", Format::pnm},
    {"pfm", Format::pfm},   {"bmp", Format::bmp},  {"tga", Format::tga},   {"tif", Format::tiff},
    {"tiff", Format::tiff}, {"wav", Format::wav},  {"flac", Format::flac}, {"csv", Format::csv},
    {"tsv", Format::tsv},   {"txt", Format::text}, {"asc", Format::asc},
}};

std::string in_lower_case(std::string text) {
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return text;
}

std::optional<Format> find_format(const std::string& ending) {
  const auto found =
      std::ranges::find(kNames, in_lower_case(ending), &decltype(kNames)::value_type::first);
  return found == kNames.end() ? std::nullopt : std::optional(found->second);
}

Dataset from(const char* ending, Dataset dataset) {
  dataset.ending = ending;
  return dataset;
}

const char* pnm_ending(ByteSpan file) {
  if (file[1] == 'f' || file[1] == 'F') return "pfm";
  return std::array{"pbm", "pgm", "ppm"}[(file[1] - '1') % 3];
}

const char* stb_ending(ByteSpan file) {
  return has_magic(file, "BM")     ? "bmp"
         : has_magic(file, "GIF8") ? "gif"
         : has_magic(file, "8BPS") ? "psd"
         : has_magic(file, "#?")   ? "hdr"
                                   : "tga";
}

void write_as(const Dataset& dataset, Format format, const Sink& sink) {
  switch (format) {
    case Format::npy:
      write_npy(dataset.array, sink);
      break;
    case Format::raw:
      sink(dataset.array.data);
      break;
    case Format::png:
      write_png(dataset, sink);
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
      write_tiff(dataset, sink);
      break;
    case Format::wav:
    case Format::flac:
      write_audio(dataset, format, sink);
      break;
    case Format::asc:
      write_esri_grid(dataset, sink);
      break;
    case Format::csv:
    case Format::tsv:
    case Format::text:
      write_csv(dataset, format, sink);
      break;
  }
}

}  // namespace

bool is_table(ByteSpan file) {
  return !is_npy(file) && !is_png(file) && !is_tiff(file) && !is_audio(file) && !is_pnm(file) &&
         !is_jpeg(file) && !is_stb_image(file);
}

Dataset parse_dataset(Bytes file, const ReadOptions& options) {
  if (options.raw_dtype) return from("raw", read_raw(std::move(file), options));
  if (is_npy(file)) return read_npy(std::move(file), options);
  if (is_png(file)) return from("png", read_png(file, options));
  if (is_tiff(file) && !is_dicom(file)) return from("tif", read_tiff(file, options));
  if (is_jpeg(file)) return from("jpg", read_jpeg(file, options));
  if (is_audio(file))
    return from(has_magic(file, "WAVE", 8) ? "wav" : "flac", read_audio(file, options));
  if (is_pnm(file)) return from(pnm_ending(file), read_pnm(file, options));
  if (has_signature(file)) refuse("this is already a .thb file");
  if (is_stb_image(file)) return from(stb_ending(file), read_stb_image(file, options));
  refuse_unsupported_format(file);
  if (is_ascii_grid(file)) return from("asc", read_ascii_grid(std::move(file), options));
  return from("txt", read_csv(std::move(file), options));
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
              "unknown output format " + quoted(extension) + "; use one of " + known);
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
  if (ending == "jpg" || ending == "gif" || ending == "psd") return "png";
  return ending == "hdr" ? "pfm" : ending == "pbm" ? "pgm" : "npy";
}

std::vector<std::string> write_dataset(const Dataset& dataset, Format format, const Sink& sink) {
  std::vector<std::string> lost;
  const std::optional<Dataset> shown = is_picture(format) ? as_shown(dataset, lost) : std::nullopt;
  const Dataset& written = shown ? *shown : dataset;
  write_as(written, format, sink);
  for (std::string& what : lost_metadata(written, format)) lost.push_back(std::move(what));
  return lost;
}

}  // namespace thb::io
