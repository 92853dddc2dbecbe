#pragma once

#include <string>
#include <string_view>

#include <mogbn/io/detail/json/reader.hpp>
#include <mogbn/io/detail/json/writer.hpp>
#include <mogbn/io/row_files.hpp>

namespace mogbn::detail::io {

inline void append_json_row_node(const RowNode& node, std::string& text) {
  const Node& own = node.definition;
  append_json_heading(own, text);
  if (node.kind == RowNode::Kind::static_node) text += R"(, "static": true)";
  if (node.learn) text += R"(, "learn": true)";
  if (node.kind == RowNode::Kind::input) {
    text += R"(, "input": true)";
  } else {
    append_json_definition(own, text += ", ");
  }
  if (node.initial) {
    Node first = *node.initial;
    first.states = own.states;
    append_json_definition(first, text += ",\n   \"initial\": {");
    text += '}';
  }
  text += '}';
}

}  // namespace mogbn::detail::io

MOGBN_INLINE mogbn::RowModel mogbn::read_row_model_json(std::string_view bytes) {
  using detail::io::JsonReader;
  return detail::io::within_memory(
      [&] { return detail::io::checked_rows(detail::io::read_contents(bytes, JsonReader::read)); });
}

MOGBN_INLINE std::string mogbn::write_json(const RowModel& model) {
  static_cast<void>(detail::rows::Slices(model));
  std::string text = detail::io::json_file_start(model.title);
  for (const auto& [name, value] : model.parameters) {
    text += &name == &model.parameters[0].name ? "\"parameters\": {\n  " : ",\n  ";
    text += detail::concat(detail::io::json_string(name), ": ", detail::io::json_number(value));
  }
  text += model.parameters.empty() ? "\"nodes\": [" : "\n}, \"nodes\": [";
  for (const RowNode& node : model.nodes) {
    text += &node == model.nodes.data() ? "\n  " : ",\n  ";
    detail::io::located([&] { return detail::describe(node.definition); },
                        [&] { detail::io::append_json_row_node(node, text); });
  }
  return text += "\n]}\n";
}
