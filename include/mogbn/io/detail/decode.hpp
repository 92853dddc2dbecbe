#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include <mogbn/error.hpp>
#include <mogbn/io/detail/names.hpp>

namespace mogbn::detail {

/// Turns a file's bytes into UTF-8 with "\n" line ends and no byte-order mark, chunk by chunk. The result does not
/// depend on where the chunks end.
///
/// UTF-16 is known by its mark, or by a zero among the first two bytes. Otherwise a valid UTF-8 sequence is UTF-8, and
/// any other byte is Windows-1252, which covers Latin-1. What is no text throws a `FileError`.
class Decoder {
 public:
  /// Appends to `text` all that these bytes complete.
  void feed(std::string_view bytes, std::string& text) {
    if (held_.empty()) {
      held_ = bytes.substr(convert(bytes, false, text));
    } else {
      held_ += bytes;
      held_.erase(0, convert(held_, false, text));
    }
  }

  /// Appends what was held back, at the end of the file.
  void finish(std::string& text) {
    if (convert(held_, true, text) < held_.size()) throw FileError("the UTF-16 text ends inside a character");
    held_.clear();
  }

  /// Whether any byte so far was taken for Windows-1252.
  [[nodiscard]] bool guessed() const { return guessed_; }

 private:
  enum class Encoding : std::uint8_t { unknown, bytes, utf16_little, utf16_big };
  static constexpr std::size_t longest_sequence = 4;

  static char32_t byte(std::string_view bytes, std::size_t i) { return static_cast<unsigned char>(bytes[i]); }

  /// Returns the number of bytes used.
  std::size_t convert(std::string_view bytes, bool last, std::string& text) {
    std::size_t mark = 0;
    if (encoding_ == Encoding::unknown) {
      if (bytes.size() < longest_sequence && !last) return 0;
      mark = detect(bytes);
    }
    bytes.remove_prefix(mark);
    return mark + (encoding_ == Encoding::bytes ? convert_bytes(bytes, last, text) : convert_utf16(bytes, text));
  }

  /// Returns the length of the byte-order mark.
  std::size_t detect(std::string_view bytes) {
    if (bytes.starts_with("\x1F\x8B") || bytes.starts_with("PK\x03\x04")) {
      throw FileError("the file is compressed, not text; unpack it, or export it as text");
    }
    if (bytes.starts_with(std::string_view("\xFF\xFE\0\0", 4)) ||
        bytes.starts_with(std::string_view("\0\0\xFE\xFF", 4))) {
      throw FileError("the text is UTF-32; save it as UTF-8");
    }
    const bool little = bytes.starts_with("\xFF\xFE");
    const bool big = bytes.starts_with("\xFE\xFF");
    encoding_ = Encoding::bytes;
    if (little || (bytes.size() > 1 && bytes[1] == 0)) encoding_ = Encoding::utf16_little;
    if (big || (bytes.size() > 1 && bytes[0] == 0)) encoding_ = Encoding::utf16_big;
    if (little || big) return 2;
    return bytes.starts_with("\xEF\xBB\xBF") ? 3 : 0;
  }

  static bool is_surrogate(char32_t code) { return code >= 0xD800 && code <= 0xDFFF; }

  static char32_t windows_1252(char32_t code) {
    constexpr std::u32string_view differences =
        U"\x20AC\x81\x201A\x192\x201E\x2026\x2020\x2021\x2C6\x2030\x160\x2039\x152\x8D\x17D\x8F"
        U"\x90\x2018\x2019\x201C\x201D\x2022\x2013\x2014\x2DC\x2122\x161\x203A\x153\x9D\x17E\x178";
    return code >= 0x80 && code < 0xA0 ? differences[code - 0x80] : code;
  }

  std::size_t convert_bytes(std::string_view bytes, bool last, std::string& text) {
    const auto plain = [](unsigned char c) { return c != 0 && c != '\r' && c < 0x80; };
    std::size_t used = 0;
    while (used < bytes.size()) {
      const std::string_view rest = bytes.substr(used);
      std::size_t length = 0;
      if (byte(rest, 0) >= 0x80) {
        if (rest.size() < longest_sequence && !last) break;
        std::string_view after = rest;
        take_character(after);
        if (rest.size() - after.size() > 1) length = rest.size() - after.size();
      } else if (!after_return_) {
        length = static_cast<std::size_t>(std::find_if_not(rest.begin(), rest.end(), plain) - rest.begin());
      }
      if (length == 0) {
        guessed_ = guessed_ || byte(rest, 0) >= 0x80;
        put(windows_1252(byte(rest, 0)), text);
      } else {
        text += rest.substr(0, length);
        after_return_ = false;
      }
      used += std::max<std::size_t>(length, 1);
    }
    return used;
  }

  std::size_t convert_utf16(std::string_view bytes, std::string& text) {
    const std::size_t high = encoding_ == Encoding::utf16_little ? 1 : 0;
    const auto unit = [&](std::size_t i) -> char32_t {
      return byte(bytes, i + high) << 8U | byte(bytes, i + 1 - high);
    };
    std::size_t used = 0;
    for (; used + 2 <= bytes.size(); used += 2) {
      char32_t code = unit(used);
      if (is_surrogate(code)) {
        if (used + 4 > bytes.size()) break;
        used += 2;
        if (code >= 0xDC00 || (unit(used) & 0xFC00U) != 0xDC00)
          throw FileError("the UTF-16 text has a broken character");
        code = 0x10000 + ((code & 0x3FFU) << 10U | (unit(used) & 0x3FFU));
      }
      put(code, text);
    }
    return used;
  }

  void put(char32_t code, std::string& text) {
    if (code == 0) throw FileError("the file holds a zero byte, so it is not text");
    const bool second_half = after_return_ && code == '\n';
    after_return_ = code == '\r';
    if (code < 0x80) {
      if (!second_half) text += after_return_ ? '\n' : static_cast<char>(code);
      return;
    }
    unsigned more = 1U + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
    text += static_cast<char>((0xFF80U >> more & 0xFFU) | code >> (6 * more));
    while (more-- > 0) text += static_cast<char>(0x80U | (code >> (6 * more) & 0x3FU));
  }

  std::string held_;
  Encoding encoding_ = Encoding::unknown;
  bool after_return_ = false;
  bool guessed_ = false;
};

/// Whether `decode` would surely change nothing.
inline bool is_plain_text(std::string_view bytes) {
  unsigned char unusual = 0;
  for (const char c : bytes) unusual |= static_cast<unsigned char>(static_cast<signed char>(c) <= 0 || c == '\r');
  return unusual == 0;
}

/// A whole file's bytes as UTF-8: see `Decoder`.
inline std::string decode(std::string_view bytes, Decoder& decoder) {
  std::string text;
  text.reserve(bytes.size());
  decoder.feed(bytes, text);
  decoder.finish(text);
  return text;
}

inline std::string decode(std::string_view bytes) {
  Decoder decoder;
  return decode(bytes, decoder);
}

}  // namespace mogbn::detail
