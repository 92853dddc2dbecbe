#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

#include <mogbn/io/detail/names.hpp>

// Users' text must stay text, whether a terminal, a browser or a spreadsheet shows it.
namespace mogbn::detail {

/// Spells out, as \u001b, what a terminal would obey: control characters, the marks that reverse the direction of
/// writing, and bytes that are not UTF-8. The ASCII characters in `kept` pass.
inline std::string printable(std::string_view text, std::string_view kept = {}) {
  std::string shown;
  while (!text.empty()) {
    const std::string_view before = text;
    const char32_t c = take_character(text);
    const bool obeyed = c < 0x20 || (c >= 0x7F && c <= 0x9F) || (c >= 0x2028 && c <= 0x202E) ||
                        (c >= 0x2066 && c <= 0x2069) || c == 0xFFFD;
    if (!obeyed || kept.find(before.front()) != std::string_view::npos) {
      shown += before.substr(0, before.size() - text.size());
      continue;
    }
    shown += "\\u";
    for (const unsigned shift : {12U, 8U, 4U, 0U}) shown += "0123456789abcdef"[(c >> shift) & 0xFU];
  }
  return shown;
}

/// The columns that printable text takes: none for combining marks, two for East Asian characters and emoji.
inline std::size_t display_width(std::string_view text) {
  std::size_t width = 0;
  while (!text.empty()) {
    const char32_t c = take_character(text);
    const auto in = [c](char32_t low, char32_t high) { return c >= low && c <= high; };
    if (in(0x300, 0x36F) || in(0x200B, 0x200F) || in(0xFE00, 0xFE0F)) continue;
    const bool wide = in(0x1100, 0x115F) || in(0x2E80, 0xA4CF) || in(0xAC00, 0xD7A3) || in(0xF900, 0xFAFF) ||
                      in(0xFF00, 0xFF60) || in(0x1F300, 0x1FAFF) || in(0x20000, 0x3FFFD);
    width += wide ? 2 : 1;
  }
  return width;
}

/// The text with each of `characters` replaced by its spelling.
inline std::string escaped(std::string_view text, std::string_view characters,
                           std::initializer_list<const char*> spellings) {
  std::string result;
  for (const char& c : text) {
    const std::size_t k = characters.find(c);
    result += k == std::string_view::npos ? std::string_view(&c, 1) : spellings.begin()[k];
  }
  return result;
}

/// Text for an HTML element or attribute.
inline std::string html_text(std::string_view text) {
  return escaped(printable(text), "&<>\"'", {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"});
}

/// Appends a CSV cell. Text that a spreadsheet would run as a formula gets an apostrophe before it; a plain signed
/// number does not.
inline void append_csv_text(std::string& line, std::string_view text) {
  const auto plain = [](char c) { return c >= '0' && c <= 'z' && c != ';' && c != '=' && c != '@'; };
  if (std::all_of(text.begin(), text.end(), plain)) {
    line += text;
    return;
  }
  const std::string shown = printable(text, "\t\n\r");
  const std::size_t first = shown.find_first_not_of(" \t\n\r");
  const char lead = first == std::string::npos ? ' ' : shown[first];
  const bool signed_text =
      (lead == '+' || lead == '-') && shown.find_first_not_of("0123456789.,", first + 1) != std::string::npos;
  const bool quoted = shown.find_first_of(",;\"\t\n\r") != std::string::npos;
  if (quoted) line += '"';
  if (lead == '=' || lead == '@' || signed_text) line += '\'';
  for (const char c : shown) line.append(c == '"' ? 2 : 1, c);
  if (quoted) line += '"';
}

}  // namespace mogbn::detail
