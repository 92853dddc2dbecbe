#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/detail/marked_model.hpp>
#include <mogbn/io/detail/reading.hpp>
#include <mogbn/model/detail/linear_form.hpp>

// What the writers of other programs' formats share.
namespace mogbn::detail::io {

/// The name with an underscore for each byte that is no letter or digit of ASCII.
inline std::string with_underscores(std::string name) {
  for (char& c : name) c = is_letter(c) || is_digit(c) ? c : '_';
  return name;
}

/// A name that `identifier` leaves alone keeps itself; the others get an identifier that is free.
inline std::vector<std::string> free_identifiers(const std::vector<std::string>& names,
                                                 std::string (*identifier)(const std::string&)) {
  std::vector<std::string> ids;
  std::unordered_set<std::string> taken;
  for (const std::string& name : names) {
    if (ids.emplace_back(identifier(name)) == name) taken.insert(name);
  }
  for (std::size_t i = 0; i < ids.size(); ++i) {
    while (ids[i] != names[i] && !taken.insert(ids[i]).second) ids[i] += concat('_', i);
  }
  return ids;
}

inline std::vector<std::string> node_names(const Model& model) {
  std::vector<std::string> names;
  names.reserve(at(model.size()));
  for (int i = 0; i < model.size(); ++i) names.push_back(model.node(i).name);
  return names;
}

/// In pixels. The spacing leaves room for arrows between the nodes.
struct NodePlace {
  static constexpr std::size_t width = 100;
  static constexpr std::size_t height = 40;
  static constexpr std::size_t across = 140;
  static constexpr std::size_t down = 100;
  std::size_t x = 0;
  std::size_t y = 0;
};

/// Each node stands one level below its lowest parent. The y axis points down.
inline std::vector<NodePlace> node_places(const MarkedModel& marked) {
  std::vector<NodePlace> places(at(marked.model().size()));
  for (const int i : marked.order()) {
    for (const int parent : marked.parents(i))
      places[at(i)].y = std::max(places[at(i)].y, places[at(parent)].y + NodePlace::down);
  }
  std::vector<std::size_t> filled(places.size());
  for (NodePlace& one : places) one.x = NodePlace::across * filled[one.y / NodePlace::down]++;
  return places;
}

/// An entry of a table, to the precision of a double.
inline std::string entry_text(Real value) { return value == 0 ? "0" : number_text(static_cast<double>(value)); }

/// The probabilities of a discrete node, or the values of a continuous one. It has no continuous parent and no draw.
inline std::vector<Real> table_of_numbers(const Node& node) {
  if (node.is_discrete()) return node.table.empty() ? probability_table(node) : node.table;
  std::vector<Real> values;
  values.reserve(node.expressions.size());
  for (const Expression& value : node.expressions) values.push_back(term(value).value);
  return values;
}

/// XML has no way to write most control characters, nor bytes that are not UTF-8.
inline std::string xml_text(const std::string& text, std::string_view format) {
  bool allowed = true;
  for (std::string_view rest = text; allowed && !rest.empty();) {
    const char32_t c = take_character(rest);
    allowed = c == '\t' || c == '\n' || (c >= ' ' && c != 0xFFFE && c != 0xFFFF);
  }
  if (allowed && decode(text) == text) return escaped(text, "&<>", {"&amp;", "&lt;", "&gt;"});
  throw FileError(concat("the text ", in_quotes(text), " has a character that ", format, " cannot hold"));
}

}  // namespace mogbn::detail::io
