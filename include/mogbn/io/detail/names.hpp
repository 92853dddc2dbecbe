#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

namespace mogbn::detail {

/// Removes the first character of UTF-8 text and returns it. A byte that starts no character gives U+FFFD.
inline char32_t take_character(std::string_view& text) {
  constexpr char32_t replacement = 0xFFFD;
  constexpr std::array<char32_t, 4> least{0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  if (lead < 0x80) return lead;
  const std::size_t more = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < more) return replacement;
  char32_t code = lead & (0x3FU >> more);
  for (const char c : text.substr(0, more)) {
    if ((static_cast<unsigned char>(c) & 0xC0U) != 0x80) return replacement;
    code = code << 6U | (static_cast<unsigned char>(c) & 0x3FU);
  }
  if (code < least.at(more) || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return replacement;
  text.remove_prefix(more);
  return code;
}

/// The text without spaces, tabs and no-break spaces at its ends.
inline std::string_view without_margins(std::string_view text) {
  constexpr std::string_view no_break = "\xC2\xA0";
  for (std::size_t before = 0; before != text.size() && !text.empty();) {
    before = text.size();
    if (text.starts_with(' ') || text.starts_with('\t')) text.remove_prefix(1);
    if (text.ends_with(' ') || text.ends_with('\t')) text.remove_suffix(1);
    if (text.starts_with(no_break)) text.remove_prefix(no_break.size());
    if (text.ends_with(no_break)) text.remove_suffix(no_break.size());
  }
  return text;
}

/// The place of the quote that closes the one at `open`, or npos. A doubled quote is text.
inline std::size_t closing_quote(std::string_view text, std::size_t open) {
  std::size_t close = text.find(text[open], open + 1);
  while (close < text.size() - 1 && text[close + 1] == text[open]) close = text.find(text[open], close + 2);
  return close;
}

/// What stands between the quotes at the ends of the text.
inline std::string unquoted(std::string_view text) {
  std::string plain;
  for (std::size_t i = 1; i + 1 < text.size(); i += text[i] == text[0] ? 2U : 1U) plain += text[i];
  return plain;
}

/// Lower case, for the Latin, Greek and Cyrillic alphabets.
constexpr char32_t small_letter(char32_t c) {
  const auto in = [c](char32_t low, char32_t high) { return c >= low && c <= high; };
  if (in('A', 'Z') || (in(0xC0, 0xDE) && c != 0xD7) || in(0x391, 0x3AB) || in(0x410, 0x42F)) return c + 0x20;
  if (in(0x100, 0x12F) || in(0x132, 0x137) || in(0x14A, 0x177)) return c | 1U;
  if (in(0x139, 0x148) || in(0x179, 0x17E)) return c + (c & 1U);
  if (in(0x400, 0x40F)) return c + 0x50;
  return c == 0x3C2 ? 0x3C3 : c;
}

/// What is left of a name when the ways of typing it are ignored: letter case, a space for an underscore, and accents
/// stored apart from their letters, as macOS does.
inline std::u32string loose_name(std::string_view name) {
  // The letters from U+00E0 to U+00FF, each as a base letter and a combining mark.
  constexpr std::u32string_view bases = U"aaaaaa ceeeeiiii nooooo  uuuuy y";
  constexpr std::u32string_view marks =
      U"\u0300\u0301\u0302\u0303\u0308\u030A \u0327\u0300\u0301\u0302\u0308\u0300\u0301\u0302\u0308"
      U" \u0303\u0300\u0301\u0302\u0303\u0308  \u0300\u0301\u0302\u0308\u0301 \u0308";
  std::u32string loose;
  for (name = without_margins(name); !name.empty();) {
    const char32_t c = small_letter(take_character(name));
    if (c >= 0xE0 && c <= 0xFF && bases[c - 0xE0] != ' ') {
      loose += {bases[c - 0xE0], marks[c - 0xE0]};
    } else if (c == 0xDF) {
      loose += U"ss";  // The capital of the German sharp s is SS.
    } else {
      loose += c == ' ' || c == 0xA0 ? U'_' : c;
    }
  }
  return loose;
}

/// The user's text, cut to a length that suits a message.
inline std::string shortened(std::string_view text, std::size_t most_characters = 60) {
  std::string_view rest = text;
  for (std::size_t i = 0; i < most_characters && !rest.empty(); ++i) take_character(rest);
  return std::string(text.substr(0, text.size() - rest.size())) + (rest.empty() ? "" : "...");
}

}  // namespace mogbn::detail
