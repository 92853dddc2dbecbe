#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <mogbn/io/detail/utility_tables.hpp>
#include <mogbn/io/detail/writing.hpp>
#include <mogbn/io/detail/xmlbif/types.hpp>
#include <mogbn/io/xmlbif.hpp>

namespace mogbn::detail::io {

/// An element that holds a name, on a line of its own.
inline std::string xmlbif_name(std::string_view tag, const std::string& name) {
  if (name.empty() || without_spaces(name) != name) {
    throw FileError(
        concat("the name ", in_quotes(name), " is empty or has a space at its end, which XMLBIF cannot hold"));
  }
  return concat("  <", tag, '>', xml_text(name, "XMLBIF"), "</", tag, ">\n");
}

inline void append_xmlbif_variable(const MarkedModel& marked, int i, std::string& text) {
  const Node& node = marked.model().node(i);
  const bool utility = marked.kind(i) == NodeKind::utility;
  if (!node.is_discrete() && !utility) throw FileError("it is continuous, but XMLBIF holds only discrete nodes");
  text += concat("<VARIABLE TYPE=\"", xmlbif_types[static_cast<std::size_t>(marked.kind(i))], "\">\n");
  text += xmlbif_name("NAME", node.name);
  for (const std::string& state : node.states) text += xmlbif_name("OUTCOME", state);
  if (utility) text += xmlbif_name("OUTCOME", "0");
  text += "</VARIABLE>\n";
}

inline void append_xmlbif_table(const Node& node, std::string& text) {
  text += "  <TABLE>";
  const std::vector<Real> table = table_of_numbers(node);
  for (std::size_t i = 0; i < table.size(); ++i)
    text.append(node.is_discrete() && i % node.states.size() > 0 ? " " : "\n    ") += entry_text(table[i]);
  text += "\n  </TABLE>\n";
}

inline void append_xmlbif_definition(const MarkedModel& marked, int i, std::string& text) {
  const std::vector<std::string> parents = marked.parent_names(i);
  const bool decision = marked.kind(i) == NodeKind::decision;
  if (decision && parents.empty()) return;
  text += "<DEFINITION>\n" + xmlbif_name("FOR", marked.model().node(i).name);
  for (const std::string& parent : parents) text += xmlbif_name("GIVEN", parent);
  if (!decision) append_xmlbif_table(marked.model().node(i), text);
  text += "</DEFINITION>\n";
}

inline std::string xmlbif_text(const MarkedModel& original) {
  MarkedModel marked = with_utility_tables(original, "XMLBIF");
  marked.spell_out_memory();
  const Model& model = marked.model();
  std::string text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<BIF VERSION=\"0.3\">\n<NETWORK>\n<NAME>";
  text += marked.title().empty() ? std::string(no_title) : xml_text(marked.title(), "XMLBIF");
  text += "</NAME>\n";
  for (const auto append : {append_xmlbif_variable, append_xmlbif_definition}) {
    for (int i = 0; i < model.size(); ++i)
      located([&] { return describe(model.node(i)); }, [&] { append(marked, i, text); });
  }
  return text += "</NETWORK>\n</BIF>\n";
}

}  // namespace mogbn::detail::io

template <class Scalar>
std::string mogbn::write_xmlbif(const Network<Scalar>& network) {
  return detail::io::xmlbif_text({detail::model_of(network), network.title()});
}
