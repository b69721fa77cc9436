#include "bindings/wasm/page.hpp"

#include <thb/bytes.hpp>
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include "io/file.hpp"
#include "render/base64.hpp"
#include "viewer_html.hpp"

namespace thb::wasm {
namespace {

constexpr std::uint64_t kMaxViewedBytes = std::uint64_t{1} << 30;
constexpr std::uint64_t kMaxViewedSamples = std::uint64_t{1} << 31;

// Browsers limit the length of one string.
constexpr std::size_t kPieceBytes = std::size_t{3} << 22;

// In base 64, nothing can end the element.
void write_piece(ByteWriter& out, ByteSpan piece) {
  out.raw(io::as_bytes(R"(<script type="application/octet-stream" class="held">)"));
  out.raw(io::as_bytes(render::base64(piece)));
  out.raw(io::as_bytes("</script>\n"));
}

}  // namespace

Bytes page_with(ByteSpan file, std::string_view name) {
  if (file.size() > kMaxViewedBytes ||
      sample_count(Reader(file).header().shape) > kMaxViewedSamples) {
    throw Error(Status::limit_exceeded, "the viewer takes files of up to 1 GiB and 2^31 samples");
  }
  const std::string_view page(kViewerHtml, sizeof kViewerHtml - 1);
  const std::size_t place = page.find("<!-- thb plot puts the file here -->");
  ByteWriter out;
  out.bytes.reserve(2 * page.size() + file.size() / 3 * 4);
  out.raw(io::as_bytes(page.substr(0, place)));
  write_piece(out, io::as_bytes(name));
  for (std::size_t at = 0; at < file.size(); at += kPieceBytes)
    write_piece(out, file.subspan(at, std::min(kPieceBytes, file.size() - at)));
  out.raw(io::as_bytes(page.substr(place)));
  return std::move(out.bytes);
}

}  // namespace thb::wasm
