#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/detail/marked_model.hpp>
#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/xmlbif.hpp>
#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/model/detail/model.hpp>

namespace mogbn::detail::io {

/// XML has no way to write most control characters, nor bytes that are not UTF-8.
inline std::string xml_text(const std::string& text) {
  bool allowed = true;
  for (std::string_view rest = text; allowed && !rest.empty();) {
    const char32_t c = take_character(rest);
    allowed = c == '\t' || c == '\n' || (c >= ' ' && c != 0xFFFE && c != 0xFFFF);
  }
  if (allowed && decode(text) == text) return escaped(text, "&<>", {"&amp;", "&lt;", "&gt;"});
  throw FileError(concat("the text ", in_quotes(text), " has a character that XMLBIF cannot hold"));
}

/// An element that holds a name, on a line of its own.
inline std::string xmlbif_name(std::string_view tag, const std::string& name) {
  if (name.empty() || without_spaces(name) != name) {
    throw FileError(
        concat("the name ", in_quotes(name), " is empty or has a space at its end, which XMLBIF cannot hold"));
  }
  return concat("  <", tag, '>', xml_text(name), "</", tag, ">\n");
}

inline void append_xmlbif_variable(const Node& node, std::string& text) {
  if (!node.is_discrete()) throw FileError("it is continuous, but XMLBIF holds only discrete nodes");
  text += "<VARIABLE TYPE=\"nature\">\n" + xmlbif_name("NAME", node.name);
  for (const std::string& state : node.states) text += xmlbif_name("OUTCOME", state);
  text += "</VARIABLE>\n";
}

inline void append_xmlbif_definition(const Node& node, std::string& text) {
  text += "<DEFINITION>\n" + xmlbif_name("FOR", node.name);
  for (const std::string& parent : node.given) text += xmlbif_name("GIVEN", parent);
  text += "  <TABLE>";
  const std::vector<Real> table = node.table.empty() ? probability_table(node) : node.table;
  for (std::size_t i = 0; i < table.size(); ++i) {
    text += i % node.states.size() == 0 ? "\n    " : " ";
    text += table[i] == 0 ? "0" : number_text(static_cast<double>(table[i]));
  }
  text += "\n  </TABLE>\n</DEFINITION>\n";
}

inline std::string xmlbif_text(const MarkedModel& marked) {
  const Model& model = marked.model();
  std::string text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<BIF VERSION=\"0.3\">\n<NETWORK>\n<NAME>";
  text += marked.title().empty() ? std::string(no_title) : xml_text(marked.title());
  text += "</NAME>\n";
  for (const auto append : {append_xmlbif_variable, append_xmlbif_definition}) {
    for (int i = 0; i < model.size(); ++i)
      located([&] { return describe(model.node(i)); }, [&] { append(model.node(i), text); });
  }
  return text += "</NETWORK>\n</BIF>\n";
}

}  // namespace mogbn::detail::io

template <class Scalar>
std::string mogbn::write_xmlbif(const Network<Scalar>& network) {
  return detail::io::xmlbif_text({detail::model_of(network), network.title()});
}
