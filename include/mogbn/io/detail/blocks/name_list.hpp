#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/io/detail/blocks/tokens.hpp>
#include <mogbn/limits.hpp>

namespace mogbn::detail::io {

/// What parts the names of a list.
enum class Parting : std::uint8_t {
  spaces,        ///< Spaces and commas.
  commas,        ///< Commas alone: a name may hold spaces.
  commas_if_any  ///< Commas, or spaces in a list that has no comma.
};

/// Reads a list of names in a NET or BIF file. bnlearn, pgmpy and aGrUM write states without quotes, even intervals
/// such as `(0.5, 1]` and `[0;1.5[`. So tokens that touch are one name, and so is all that stands between brackets.
class NameList {
 public:
  /// Stops at a brace, or outside brackets at a ';' or one of `ends`.
  static std::vector<std::string> take(Tokens& tokens, std::string_view ends, Parting parting) {
    NameList list;
    while (!tokens.done() && !tokens.at('{') && !tokens.at('}')) {
      if (list.depth_ == 0 && (tokens.at(';') || ends.find(tokens.text()[0]) != std::string_view::npos)) break;
      list.take_token(tokens);
      if (list.words_.size() > limits::nodes) {
        throw LimitError(concat("a list has more than the limit of ", limits::nodes, " names"));
      }
    }
    const bool phrases = parting == Parting::commas || (parting == Parting::commas_if_any && list.has_comma_);
    return phrases ? list.joined() : std::move(list.words_);
  }

 private:
  void take_token(Tokens& tokens) {
    if (depth_ == 0 && tokens.accept(',')) {
      has_comma_ = after_comma_ = true;
      word_end_ = nullptr;
      return;
    }
    const std::string_view token = tokens.text();
    const bool touches = token.data() == word_end_;
    const bool quoted = depth_ == 0 && tokens.at_string();
    if (depth_ == 0 && (quoted || !touches)) {
      words_.emplace_back();
      starts_phrase_.push_back(std::exchange(after_comma_, false));
    } else if (!touches) {
      words_.back() += ' ';
    }
    word_end_ = quoted ? nullptr : token.data() + token.size();
    if (tokens.at('(') || tokens.at(')') || tokens.at('[') || tokens.at(']')) {
      depth_ = tokens.at('(') || depth_ == 0 ? depth_ + 1 : depth_ - 1;
    }
    if (quoted) {
      words_.back() = tokens.take_name("a name");
    } else {
      words_.back() += token;
      tokens.advance();
    }
  }

  std::vector<std::string> joined() {
    std::vector<std::string> phrases;
    phrases.reserve(words_.size());
    for (std::size_t i = 0; i < words_.size(); ++i) {
      if (starts_phrase_[i]) {
        phrases.push_back(std::move(words_[i]));
      } else {
        phrases.back().append(" ").append(words_[i]);
      }
    }
    return phrases;
  }

  std::vector<std::string> words_;
  std::vector<bool> starts_phrase_;
  const char* word_end_ = nullptr;
  std::size_t depth_ = 0;
  bool after_comma_ = true;
  bool has_comma_ = false;
};

}  // namespace mogbn::detail::io
