#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <pugixml.hpp>

#include <mogbn/io/detail/reading.hpp>

// Strict access to an XML document.
namespace mogbn::detail::io {

/// The tree costs some 100 bytes per tag or attribute, so these are counted first. Nesting costs no stack, and entities
/// that the document defines are not expanded.
inline void parse_xml(std::string_view text, pugi::xml_document& document) {
  const auto marks = std::count_if(text.begin(), text.end(), [](char c) { return c == '<' || c == '='; });
  if (static_cast<std::size_t>(marks) > limits::xml_marks) {
    throw LimitError(concat("the file has more than the limit of ", limits::xml_marks, " tags and attributes"));
  }
  const auto result = document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
  if (!result) {
    throw FileError(concat("line ", LineCounter(text).line_at(static_cast<std::size_t>(result.offset)),
                           ": this is not valid XML: ", lower_case(result.description())));
  }
}

/// The child with this name, or an empty handle.
inline pugi::xml_node only_child(pugi::xml_node element, const char* name) {
  const pugi::xml_node child = element.child(name);
  if (!child.next_sibling(name).empty()) throw FileError(concat("<", name, "> is given twice"));
  return child;
}

/// pugixml turns a reference such as `&#xD800;` into bytes that are no character.
inline std::string attribute_text(pugi::xml_node element, const char* name) {
  std::string text = element.attribute(name).value();
  if (is_plain_text(text) || decode(text) == text) return text;
  throw FileError(concat("the ", name, " of <", element.name(), "> refers to a character that is not allowed"));
}

/// The text of a child, which comments may have cut into pieces.
inline std::string child_text(pugi::xml_node element, const char* name) {
  std::string text;
  for (const pugi::xml_node piece : only_child(element, name).children()) {
    if (piece.type() == pugi::node_element) throw FileError(concat("<", name, "> must hold only text"));
    text.append(piece.value()) += ' ';
  }
  return text;
}

template <class Visit>
void for_each_word(std::string_view text, const Visit& visit) {
  for (std::size_t first = 0, end = 0; first < text.size(); first = ++end) {
    while (end < text.size() && !is_space(text[end])) ++end;
    if (end > first) visit(text.substr(first, end - first));
  }
}

inline Real xml_number(std::string_view word, std::string_view where) {
  if (const std::optional<Real> number = to_number(word)) return *number;
  throw FileError(concat("expected a number in <", where, ">, but found ", in_quotes(word)));
}

/// Calls `take(word)` at each of the words of a child, which must number `needed`.
template <class Take>
void read_words(pugi::xml_node element, const char* name, std::size_t needed, const Take& take) {
  std::size_t found = 0;
  for_each_word(child_text(element, name), [&](std::string_view word) {
    if (found++ < needed) take(word);
  });
  check_count(concat("entries in <", name, ">"), found, needed);
}

inline std::vector<Real> child_numbers(pugi::xml_node element, const char* name, std::size_t needed) {
  std::vector<Real> numbers;
  numbers.reserve(needed);
  read_words(element, name, needed, [&](std::string_view word) { numbers.push_back(xml_number(word, name)); });
  return numbers;
}

}  // namespace mogbn::detail::io
