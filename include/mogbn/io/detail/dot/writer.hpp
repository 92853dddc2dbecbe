#pragma once

#include <mogbn/detail/text.hpp>
#include <mogbn/io/detail/borders.hpp>
#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/detail/marked_model.hpp>
#include <mogbn/io/dot.hpp>
#include <string>

namespace mogbn::detail::io {

/// Graphviz reads backslash escapes and HTML entities even in a plain label.
inline std::string dot_label(std::string plain) {
  for (char& c : plain) c = c != '\n' && static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  return '"' + escaped(plain, "\"\\&\n", {"\\\"", "\\\\", "&amp;", "\\n"}) + '"';
}

inline std::string dot_shape(const Node& node, NodeKind kind) {
  if (kind == NodeKind::chance) return concat("peripheries=", borders(node));
  return kind == NodeKind::decision ? "shape=box" : "shape=diamond";
}

inline std::string dot_text(const MarkedModel& marked) {
  const Model& model = marked.model();
  std::string text = "digraph {\n";
  if (!marked.title().empty()) text += concat("  label=", dot_label(marked.title()), ";\n  labelloc=t;\n");
  for (int i = 0; i < model.size(); ++i) {
    const Node& node = model.node(i);
    text += concat("  n", i, " [label=", dot_label(node.name), ", ", dot_shape(node, marked.kind(i)), "];\n");
  }
  for (int i = 0; i < model.size(); ++i) {
    for (const int parent : marked.parents(i))
      text += concat("  n", parent, " -> n", i, marked.kind(i) == NodeKind::decision ? " [style=dashed];\n" : ";\n");
  }
  return text + "}\n";
}

}  // namespace mogbn::detail::io

template <class Scalar>
std::string mogbn::write_dot(const Network<Scalar>& network) {
  return detail::io::dot_text({detail::model_of(network), network.title()});
}
