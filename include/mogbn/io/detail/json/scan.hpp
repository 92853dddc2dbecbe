#pragma once

#include <cstddef>
#include <iterator>
#include <string_view>

#include <mogbn/io/detail/reading.hpp>

// What the reader of mogbn-1 needs to know of the text, beside the JSON parser's events.
namespace mogbn::detail::io {

/// Feeds the JSON parser, and shows how far it has read, which its events do not say.
class WatchedIterator {
 public:
  // NOLINTBEGIN(readability-identifier-naming): the standard's names
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;
  // NOLINTEND(readability-identifier-naming)

  explicit WatchedIterator(const char** position) : position_(position) {}
  reference operator*() const { return **position_; }
  WatchedIterator& operator++() {
    ++*position_;
    return *this;
  }
  bool operator==(const WatchedIterator& other) const { return *position_ == *other.position_; }

 private:
  const char** position_;
};

/// Counts a file's nodes, strings, operators and numbers in one quick pass, so that a file past a limit costs no
/// memory.
inline void check_json_limits(std::string_view text) {
  Allowance allowance;
  std::size_t i = text.find('{') + 1;  // The first object is the file itself.
  const auto count_string = [&] {
    std::size_t parts = 1;
    for (++i; i < text.size() && text[i] != '"'; i += text[i] == '\\' ? 2U : 1U)
      parts += is_operator(text[i]) ? 1U : 0U;
    allowance.add_parts(parts);
  };
  located([&] { return place({}, LineCounter(text).line_at(i)); },
          [&] {
            for (char before = ' '; i < text.size(); ++i) {
              const char c = text[i];
              if (c == '"') count_string();
              if (c == '{') allowance.add_node();
              if ((c == ',' || c == ']') && is_digit(before)) allowance.add_entries(1);
              if (!is_space(c)) before = c;
            }
          });
}

}  // namespace mogbn::detail::io
