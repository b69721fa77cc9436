// Text files as spreadsheets and loggers save them: encodings, and splitting into records.
#pragma once

#include <thb/thb.hpp>

#include <string_view>

namespace thb::io {

struct Text {
  Bytes bytes;          ///< UTF-8, or an 8-bit code page that is left as it is.
  bool marked = false;  ///< It had a byte-order mark, or was UTF-16 or UTF-32.
};

/// Empty if the file is not text. Refuses one that is text but for stray control characters.
std::optional<Text> decode_text(Bytes file);

/// One row of a delimited file. A quoted cell may span lines.
struct Record {
  std::size_t line = 0;                 ///< Where it starts, from 1.
  std::string_view text;                ///< Without its line ending.
  std::vector<std::string_view> cells;  ///< With any quotes and spaces.
  bool open_quote = false;              ///< A quote is never closed, so it was read as text.

  bool is_empty() const;
  bool is_comment() const;
};

struct RecordReader {
  std::string_view rest;
  char delimiter = ',';  ///< A space stands for any run of spaces and tabs, and '\n' for none.
  std::size_t line = 1;

  /// False at the end of the text.
  bool next(Record& record);
};

/// What a cell says, with its quotes undone.
std::string unquote(std::string_view cell);

/// A cell that says `text`.
std::string quote(std::string_view text, char delimiter);

/// The same, with quotes whether it needs them or not.
std::string in_quotes(std::string_view text);

/// Throws "line N: cause".
[[noreturn]] void refuse_line(std::size_t line, const std::string& cause);

}  // namespace thb::io
