#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <mogbn/io/detail/marked_model.hpp>
#include <mogbn/io/detail/scanning.hpp>
#include <mogbn/io/json.hpp>
#include <mogbn/model/print.hpp>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace mogbn::detail::io {

inline std::string json_string(const std::string& text) {
  try {
    return nlohmann::json(text).dump();
  } catch (const nlohmann::json::type_error&) {
    throw FileError(concat("the text ", in_quotes(text), " is not UTF-8, which a mogbn-1 file needs"));
  }
}

inline std::string json_names(const std::vector<std::string>& names) {
  std::string text;
  for (const std::string& name : names) text += (text.empty() ? "[" : ", ") + json_string(name);
  return text + ']';
}

/// JSON reads "-0" as the integer 0.
inline std::string json_number(Real value) { return value == 0 && std::signbit(value) ? "-0.0" : model_numeral(value); }

inline std::string json_entry(const Node& node, std::size_t i) {
  if (!node.table.empty()) return json_number(node.table[i]);
  const Expression& entry = node.expressions[i];
  if (is_opaque(entry)) {
    throw FileError(
        concat(excerpt(entry), " uses C++ code, which no file can hold; save approximate(network) instead"));
  }
  const bool number = node.is_discrete() && term(entry).op == Op::constant && !term(entry).label;
  return number ? json_number(term(entry).value) : json_string(to_string(entry));
}

inline std::string json_row(const Node& node, std::size_t row) {
  if (!node.is_discrete()) return json_entry(node, row);
  std::string text;
  for (std::size_t state = 0; state < node.states.size(); ++state) {
    text += state == 0 ? "[" : ", ";
    text += json_entry(node, row * node.states.size() + state);
  }
  return text + ']';
}

/// Opens a node's object, with the keys that say what it is.
inline void append_json_heading(const Node& node, std::string& text, NodeKind kind = NodeKind::chance) {
  text += "{\"name\": " + json_string(node.name);
  if (node.is_discrete())
    text += (kind == NodeKind::decision ? ", \"options\": " : ", \"states\": ") + json_names(node.states);
  if (!node.intervals.empty()) text += ", \"intervals\": " + json_names(node.intervals);
}

/// The keys that give a checked node its distribution or its value.
inline void append_json_definition(const Node& node, std::string& text, NodeKind kind = NodeKind::chance) {
  if (!node.given.empty()) text += "\"given\": " + json_names(node.given) + ", ";
  const std::string_view table = node.logits ? "logits" : "probabilities";
  const std::string_view equation = kind == NodeKind::utility ? "utility" : "equation";
  text += concat('"', node.is_discrete() ? table : equation, "\": ");
  if (node.given.empty()) {
    text += json_row(node, 0);
    return;
  }
  const std::size_t rows = (node.table.size() + node.expressions.size()) / std::max<std::size_t>(node.states.size(), 1);
  for (std::size_t row = 0; row < rows; ++row)
    text.append(row == 0 ? "[\n    " : ",\n    ").append(json_row(node, row));
  text += ']';
}

inline void append_json_node(const MarkedModel& marked, int i, std::string& text) {
  append_json_heading(marked.model().node(i), text, marked.kind(i));
  if (marked.kind(i) != NodeKind::decision) {
    append_json_definition(marked.model().node(i), text += ", ", marked.kind(i));
  } else if (const std::vector<std::string> knows = marked.parent_names(i); !knows.empty()) {
    text += ", \"knows\": " + json_names(knows);
  }
  text += '}';
}

inline std::string json_file_start(const std::string& title) {
  return concat(R"({"format": "mogbn-1", )", title.empty() ? "" : concat("\"title\": ", json_string(title), ", "));
}

inline std::string json_text(const MarkedModel& marked) {
  std::string text = json_file_start(marked.title()) + "\"nodes\": [";
  for (int i = 0; i < marked.model().size(); ++i) {
    text += i == 0 ? "\n  " : ",\n  ";
    located([&] { return describe(marked.model().node(i)); }, [&] { append_json_node(marked, i, text); });
  }
  return text += "\n]}\n";
}

}  // namespace mogbn::detail::io

template <class Scalar>
std::string mogbn::write_json(const Network<Scalar>& network) {
  return detail::io::json_text({detail::model_of(network), network.title()});
}
