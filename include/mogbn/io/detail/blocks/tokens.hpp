#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/io/detail/scanning.hpp>

namespace mogbn::detail::io {

/// The characters that a string spells with a backslash, and their letters.
inline constexpr std::string_view escaped_characters = "\"\\\n\r";
inline constexpr std::string_view escape_letters = "\"\\nr";

/// How a format's text falls into tokens.
struct Lexicon {
  std::array<bool, 256> ends_word{};
  std::string_view line_comment;
  bool block_comments;

  constexpr Lexicon(std::string_view symbols, std::string_view line, bool block)
      : line_comment(line), block_comments(block) {
    for (const std::string_view ends : {symbols, std::string_view("\" \t\n\v\f\r")}) {
      for (const char c : ends) ends_word[static_cast<unsigned char>(c)] = true;
    }
  }
};

/// A cursor over the words, strings and symbols of a NET or BIF file. A copy is a bookmark.
class Tokens {
 public:
  Tokens(std::string_view text, const Lexicon& lexicon) : rest_(text), lexicon_(&lexicon) {
    located([&] { return place({}, line_); }, [&] { advance(); });
  }

  /// The current token as the file spells it; empty at the end.
  [[nodiscard]] std::string_view text() const { return token_; }
  [[nodiscard]] std::size_t line() const { return line_; }
  [[nodiscard]] bool done() const { return token_.empty(); }
  [[nodiscard]] bool at(char symbol) const { return token_.size() == 1 && token_[0] == symbol; }
  [[nodiscard]] bool at_string() const { return token_.starts_with('"'); }
  /// Whether the token is a word or a string.
  [[nodiscard]] bool at_name() const { return !done() && (at_string() || !ends_word(token_[0])); }

  void advance() {
    if (at_string()) count_lines(token_);
    skip_blanks();
    std::size_t length = 0;
    while (length < rest_.size() && !ends_word(rest_[length])) ++length;
    if (length == 0 && !rest_.empty()) length = rest_[0] == '"' ? string_length() : 1;
    token_ = rest_.substr(0, length);
    rest_.remove_prefix(length);
  }

  bool accept(char symbol) {
    if (!at(symbol)) return false;
    advance();
    return true;
  }

  bool accept(std::string_view word) {
    if (token_ != word) return false;
    advance();
    return true;
  }

  void expect(char symbol) {
    if (!accept(symbol)) fail(concat("'", symbol, "'"));
  }

  [[noreturn]] void fail(std::string_view expected) const {
    throw FileError(concat("expected ", expected, done() ? ", but the file ends" : ", but found " + in_quotes(token_)));
  }

  /// Takes a word, or a string without its quotes and escapes.
  std::string take_name(std::string_view what) {
    if (!at_name()) fail(what);
    std::string name = at_string() ? unescaped(token_.substr(1, token_.size() - 2)) : std::string(token_);
    advance();
    return name;
  }

  Real take_number() {
    const std::optional<Real> number = to_number(token_);
    if (!number) fail("a number");
    advance();
    return *number;
  }

 private:
  [[nodiscard]] bool ends_word(char c) const { return lexicon_->ends_word[static_cast<unsigned char>(c)]; }

  void count_lines(std::string_view text) {
    line_ += static_cast<std::size_t>(std::count(text.begin(), text.end(), '\n'));
  }

  void skip_blanks() {
    while (!rest_.empty()) {
      std::size_t length = 1;
      if (is_space(rest_[0])) {
        if (rest_[0] == '\n') ++line_;
      } else if (rest_[0] != lexicon_->line_comment[0]) {
        return;
      } else if (rest_.starts_with(lexicon_->line_comment)) {
        length = std::min(rest_.find('\n'), rest_.size());
      } else if (lexicon_->block_comments && rest_.starts_with("/*")) {
        const std::size_t close = rest_.find("*/", 2);
        if (close == std::string_view::npos) throw FileError("a comment has no end");
        length = close + 2;
        count_lines(rest_.substr(0, length));
      } else {
        return;
      }
      rest_.remove_prefix(length);
    }
  }

  [[nodiscard]] std::size_t string_length() const {
    for (std::size_t i = 1; i < rest_.size(); i += rest_[i] == '\\' ? 2U : 1U) {
      if (rest_[i] == '"') return i + 1;
    }
    throw FileError("a string has no closing quote");
  }

  /// A backslash before any other character stands for itself.
  static std::string unescaped(std::string_view text) {
    std::string plain;
    for (std::size_t i = 0; i < text.size(); ++i) {
      const std::size_t escape = text[i] == '\\' ? escape_letters.find(text[i + 1]) : std::string_view::npos;
      if (escape != std::string_view::npos) ++i;
      plain += escape == std::string_view::npos ? text[i] : escaped_characters[escape];
    }
    return plain;
  }

  std::string_view rest_;
  std::string_view token_;
  const Lexicon* lexicon_;
  std::size_t line_ = 1;
};

}  // namespace mogbn::detail::io
