#include "io/table/text.hpp"

#include <iconv.h>

#include <algorithm>

#include "io/formats.hpp"
#include "io/table/encoding.hpp"
#include "io/table/numbers.hpp"

namespace thb::io {
namespace {

constexpr std::uint8_t kDosEndOfFile = 0x1a;
constexpr std::uint8_t kEscape = 0x1b;

std::optional<Bytes> to_utf8(Bytes file, const char* encoding) {
  const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", encoding),
                                                          iconv_close);
  Bytes text(file.size() / 2 * 3);
  auto* in = reinterpret_cast<char*>(file.data());
  auto* out = reinterpret_cast<char*>(text.data());
  std::size_t unread = file.size();
  std::size_t room = text.size();
  if (iconv(converter.get(), &in, &unread, &out, &room) == SIZE_MAX) return {};
  text.resize(text.size() - room);
  return text;
}

bool is_control(std::uint8_t c) {
  return c < ' ' && (c < '\t' || c > '\r') && c != kEscape;
}

bool is_blank(char c) {
  return c == ' ' || c == '\t';
}

// The position after the quote that closes the one at `open`, or npos.
std::size_t after_quotes(std::string_view text, std::size_t open) {
  for (std::size_t at = open + 1; (at = text.find('"', at)) != text.npos; at += 2) {
    if (text.substr(at + 1, 1) != "\"") return at + 1;
  }
  return text.npos;
}

std::size_t count_lines(std::string_view text) {
  const std::size_t feeds = std::ranges::count(text, '\n');
  return feeds > 0 ? feeds : std::ranges::count(text, '\r');
}

// A table with a stray byte, or with the run of NULs that a crashed logger leaves at its end,
// should not be taken for some unknown binary format.
void refuse_if_nearly_text(ByteSpan bytes) {
  constexpr std::size_t kTextForEachStrayByte = 8;
  const auto stray = std::ranges::find_if(bytes, is_control);
  const std::string_view before = as_text({bytes.begin(), stray});
  if (before.find_first_of("\r\n") == before.npos) return;
  std::size_t plain = 0;
  std::size_t odd = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    if (bytes[i] == 0 && i > 0 && bytes[i - 1] == 0) continue;
    ++(is_control(bytes[i]) || bytes[i] > '~' ? odd : plain);
  }
  if (odd * kTextForEachStrayByte > plain) return;
  refuse_line(count_lines(before) + 1,
              (*stray == 0 ? "a NUL byte" : "the control character " + std::to_string(*stray)) +
                  " stands in the text; remove it, or for raw samples give --shape and --dtype");
}

}  // namespace

std::optional<Text> decode_text(Bytes file) {
  const char* encoding = thb_wide_encoding(as_text(file).data(), file.size());
  std::optional<Bytes> narrow =
      encoding == nullptr ? std::move(file) : to_utf8(std::move(file), encoding);
  if (!narrow) return {};
  Text text{std::move(*narrow), encoding != nullptr};
  Bytes& bytes = text.bytes;
  if (has_magic(bytes, "\xef\xbb\xbf")) {
    bytes.erase(bytes.begin(), bytes.begin() + 3);
    text.marked = true;
  }
  if (!bytes.empty() && bytes.back() == kDosEndOfFile) bytes.pop_back();
  if (std::ranges::none_of(bytes, is_control)) return text;
  refuse_if_nearly_text(bytes);
  return {};
}

bool Record::is_empty() const {
  // A lone "" is how a file of one column spells a missing value.
  return text != "\"\"" && std::ranges::all_of(cells, [](auto cell) { return bare(cell).empty(); });
}

bool Record::is_comment() const {
  if (!text.starts_with('#')) return text.starts_with("//");
  const std::string_view first = bare(cells[0]);
  return !is_error_cell(first) && !is_missing(first);
}

bool RecordReader::next(Record& record) {
  if (rest.empty()) return false;
  record.line = line++;
  record.cells.clear();
  record.open_quote = false;
  const auto at_line_end = [&](std::size_t at) {
    return at == rest.size() || rest[at] == '\n' || rest[at] == '\r';
  };
  const auto at_delimiter = [&](std::size_t at) {
    return delimiter == ' ' ? is_blank(rest[at]) : rest[at] == delimiter;
  };
  std::size_t at = 0;
  for (;; ++at) {
    std::size_t start = at;
    while (at < rest.size() && is_blank(rest[at]) && (rest[at] == ' ' || delimiter != '\t')) ++at;
    if (delimiter == ' ') {
      if (at_line_end(at)) break;
      start = at;
    }
    if (at < rest.size() && rest[at] == '"') {
      const std::size_t end = after_quotes(rest, at);
      record.open_quote |= end == rest.npos;
      if (end != rest.npos) {
        line += count_lines(rest.substr(at, end - at));
        at = end;
      }
    }
    while (!at_line_end(at) && !at_delimiter(at)) ++at;
    if (record.cells.size() == kMaxColumns) {
      throw Error(Status::limit_exceeded,
                  "line " + std::to_string(record.line) + ": there are more than 65536 columns");
    }
    record.cells.push_back(rest.substr(start, at - start));
    if (at_line_end(at)) break;
  }
  record.text = rest.substr(0, at);
  rest.remove_prefix(at);
  // Writing CR LF to a file in text mode on Windows gives CR CR LF.
  rest.remove_prefix(rest.starts_with("\r\r\n") ? 3 : rest.starts_with("\r\n") ? 2 : !rest.empty());
  return true;
}

std::string unquote(std::string_view cell) {
  const std::size_t open = cell.find_first_not_of(" \t");
  if (open == cell.npos || cell[open] != '"') return std::string(cell);
  const std::size_t end = after_quotes(cell, open);
  if (end == cell.npos) return std::string(cell);
  std::string text;
  for (std::size_t at = open + 1; at + 1 < end; at += cell[at] == '"' ? 2 : 1) text += cell[at];
  return text.append(cell.substr(end));
}

std::string quote(std::string_view text, char delimiter) {
  const bool plain = text.find_first_of(std::string{'"', '\r', '\n', delimiter}) == text.npos;
  return plain ? std::string(text) : in_quotes(text);
}

std::string in_quotes(std::string_view text) {
  std::string cell(1, '"');
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

void refuse_line(std::size_t line, const std::string& cause) {
  refuse("line " + std::to_string(line) + ": " + cause);
}

}  // namespace thb::io
