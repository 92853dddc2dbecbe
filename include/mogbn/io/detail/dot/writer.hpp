#pragma once

#include <mogbn/detail/text.hpp>
#include <mogbn/io/detail/borders.hpp>
#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/dot.hpp>
#include <string>

namespace mogbn::detail::io {

/// Graphviz reads backslash escapes and HTML entities even in a plain label.
inline std::string dot_label(std::string plain) {
  for (char& c : plain) c = c != '\n' && static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  return '"' + escaped(plain, "\"\\&\n", {"\\\"", "\\\\", "&amp;", "\\n"}) + '"';
}

}  // namespace mogbn::detail::io

template <class Scalar>
std::string mogbn::write_dot(const Network<Scalar>& network) {
  const detail::Model& model = detail::model_of(network);
  std::string text = "digraph {\n";
  if (!network.title().empty())
    text += detail::concat("  label=", detail::io::dot_label(network.title()), ";\n  labelloc=t;\n");
  for (int i = 0; i < model.size(); ++i) {
    text += detail::concat("  n", i, " [label=", detail::io::dot_label(model.node(i).name),
                           ", peripheries=", detail::borders(model.node(i)), "];\n");
  }
  for (int i = 0; i < model.size(); ++i) {
    for (const auto parents : {model.given(i), model.inputs(i)}) {
      for (const int parent : parents) text += detail::concat("  n", parent, " -> n", i, ";\n");
    }
  }
  return text + "}\n";
}
