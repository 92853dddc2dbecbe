#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <pugixml.hpp>

#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/detail/xml.hpp>
#include <mogbn/io/detail/xmlbif/types.hpp>
#include <mogbn/io/xmlbif.hpp>

namespace mogbn::detail::io {

/// XMLBIF 0.3. It reads all variables, then sizes all tables, and only then builds them.
class XmlBifReader {
 public:
  static Contents read(std::string_view text) {
    const XmlFile file(text);
    if (file.root("BIF").child("NETWORK").empty()) {
      throw FileError(concat("an XMLBIF file needs <NETWORK> inside <BIF>",
                             file.root("smile").empty() ? "" : "; this is GeNIe's XDSL, whose files end in .xdsl"));
    }
    XmlBifReader reader;
    located([&] { return place(reader.subject_, file.line_of(reader.element_)); }, [&] { reader.read_all(file); });
    return std::move(reader.contents_);
  }

 private:
  struct Variable {
    pugi::xml_node element;
    NodeKind kind;
    pugi::xml_node definition{};
    std::size_t entries = 0;
  };

  void read_all(const XmlFile& file) {
    const pugi::xml_node network = enter_network(file.root("BIF"));
    // Counted before they are stored, so that too many cost no memory.
    for_each(network, "VARIABLE", [&] { allowance_.add_node(); });
    for_each(network, "VARIABLE", [&] { read_variable(file.line_of(element_)); });
    for_each(network, "DEFINITION", [&] { size_table(); });
    for (std::size_t i = 0; i < variables_.size(); ++i) read_table(contents_.nodes[i], variables_[i]);
    move_known(contents_);
  }

  template <class Visit>
  void for_each(pugi::xml_node network, const char* name, const Visit& visit) {
    for (const pugi::xml_node element : network.children(name)) {
      element_ = element;
      subject_.clear();
      visit();
    }
  }

  /// Other versions order their tables differently, or hold them in other elements.
  pugi::xml_node enter_network(pugi::xml_node root) {
    element_ = root;
    check_known(root, "VERSION", "NETWORK");
    if (const std::string_view version = root.attribute("VERSION").as_string("0.3"); to_number(version) != 0.3) {
      throw FileError(concat("version ", in_quotes(version), " of XMLBIF is not supported, only 0.3"));
    }
    element_ = only_child(root, "NETWORK");
    check_known(element_, "", "NAME PROPERTY VARIABLE DEFINITION");
    contents_.title = name_in(only_child(element_, "NAME"));
    if (contents_.title == no_title) contents_.title.clear();
    return element_;
  }

  /// Writers that indent put line ends around a name.
  static std::string name_in(pugi::xml_node element) {
    check_attributes(element, "");
    return checked_characters(std::string(without_spaces(element_text(element))), "text", element);
  }

  [[nodiscard]] NodeKind read_kind() const {
    const std::string type = lower_case(element_.attribute("TYPE").as_string("nature"));
    const auto* const found = std::ranges::find(xmlbif_types, type);
    if (found == xmlbif_types.end())
      throw FileError(concat(shortened(type), " nodes are not supported, only nature, decision and utility nodes"));
    return static_cast<NodeKind>(found - xmlbif_types.begin());
  }

  void read_variable(std::size_t line) {
    subject_ = name_in(only_child(element_, "NAME"));
    if (subject_.empty()) throw FileError("<VARIABLE> needs a <NAME>");
    index_node(index_, subject_);
    const NodeKind kind = read_kind();
    check_known(element_, "TYPE", "NAME OUTCOME PROPERTY");
    Node node{.name = subject_, .line = line};
    for (const pugi::xml_node outcome : element_.children("OUTCOME")) node.states.push_back(name_in(outcome));
    if (kind == NodeKind::utility) {
      if (node.states.size() > 1)
        throw ModelError(concat("it has ", node.states.size(), " outcomes, but a utility has only a dummy one"));
      node.states.clear();
    } else if (node.states.empty()) {
      throw ModelError("a discrete node needs at least one state");
    }
    if (std::ranges::count(node.states, "") > 0) throw FileError("an <OUTCOME> is empty");
    variables_.push_back({element_, kind});
    contents_.nodes.push_back(std::move(node));
    mark_last_node(contents_, kind);
  }

  void size_table() {
    subject_ = name_in(only_child(element_, "FOR"));
    if (subject_.empty()) throw FileError("<DEFINITION> needs a <FOR>");
    check_known(element_, "", "FOR GIVEN TABLE PROPERTY");
    const std::size_t child = index_.position(subject_);
    Variable& variable = variables_[child];
    if (!std::exchange(variable.definition, element_).empty()) throw ModelError("it has two definitions");
    Node& node = contents_.nodes[child];
    variable.entries = std::max<std::size_t>(node.states.size(), 1);
    for (const pugi::xml_node given : element_.children("GIVEN")) {
      const Node& parent = contents_.nodes[index_.position(node.given.emplace_back(name_in(given)))];
      if (!parent.is_discrete()) refuse_utility_parent(parent.name);
      variable.entries = Allowance::product(variable.entries, parent.states.size());
    }
    if (variable.kind != NodeKind::decision) allowance_.add_entries(variable.entries);
  }

  void read_table(Node& node, const Variable& variable) {
    if (variable.kind == NodeKind::decision) return;  // A table there would be a policy.
    subject_ = node.name;
    element_ = variable.element;
    if (variable.definition.empty()) throw ModelError("it has no <DEFINITION>");
    element_ = variable.definition;
    check_attributes(element_.child("TABLE"), "");
    node.table = child_numbers(element_, "TABLE", variable.entries);
    if (variable.kind == NodeKind::utility) untabulate(node, allowance_);
  }

  pugi::xml_node element_;  // Its line, and this node, are what messages name.
  std::string subject_;
  Allowance allowance_;
  NameIndex index_;
  std::vector<Variable> variables_;
  Contents contents_;
};

}  // namespace mogbn::detail::io

template <class Scalar>
mogbn::Network<Scalar> mogbn::read_xmlbif(std::string_view bytes) {
  return detail::io::read_network<Scalar>(bytes, detail::io::XmlBifReader::read);
}
