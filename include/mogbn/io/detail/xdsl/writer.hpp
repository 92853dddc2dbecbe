#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/io/detail/utility_tables.hpp>
#include <mogbn/io/detail/writing.hpp>
#include <mogbn/io/detail/xdsl/names.hpp>
#include <mogbn/io/detail/xdsl/printer.hpp>
#include <mogbn/io/xdsl.hpp>

namespace mogbn::detail::io {

/// Writes GeNIe's XDSL, in which a node follows its parents.
class XdslWriter {
 public:
  static std::string text(const MarkedModel& marked) {
    XdslWriter writer(has_utility_tree(marked) ? marked : with_utility_tables(marked, "XDSL"));
    writer.write_file();
    return std::move(writer.text_);
  }

 private:
  explicit XdslWriter(MarkedModel marked)
      : marked_(std::move(marked)),
        ids_(free_identifiers(node_names(marked_.model()), identifier)),
        is_value_(value_nodes(marked_)) {
    marked_.spell_out_memory();
  }

  /// Whether the nodes that the utilities are computed of can be GeNIe's utilities, which draw nothing and feed only
  /// each other.
  static bool has_utility_tree(const MarkedModel& marked) {
    const std::vector<bool> is_value = value_nodes(marked);
    const auto feeds = [&](int parent) -> bool { return is_value[at(parent)]; };
    return std::ranges::none_of(marked.model().order(), [&](int i) {
      return is_value[at(i)] ? first_draw(marked.model().node(i)) != nullptr
                             : std::ranges::any_of(marked.parents(i), feeds);
    });
  }

  /// GeNIe's start with a letter.
  static std::string identifier(const std::string& name) {
    const std::string id = with_underscores(name);
    return is_letter(id[0]) && id[0] != '_' ? id : 'x' + id;
  }

  [[nodiscard]] const Model& model() const { return marked_.model(); }

  void write_file() {
    text_ = concat("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<smile version=\"1.0\" id=\"", no_title,
                   "\">\n  <nodes>\n");
    for (const int i : marked_.order()) located([&] { return describe(model().node(i)); }, [&] { write_node(i); });
    const std::string title = escaped(xml_text(marked_.title(), "XDSL"), "\"\t\n", {"&quot;", "&#9;", "&#10;"});
    text_ += concat("  </nodes>\n  <extensions>\n    <genie version=\"1.0\" app=\"mogbn\" name=\"", title, "\">\n");
    const std::vector<NodePlace> places = node_places(marked_);
    for (int i = 0; i < model().size(); ++i) write_picture(i, places[at(i)]);
    text_ += "    </genie>\n  </extensions>\n</smile>\n";
  }

  void write_picture(int i, NodePlace corner) {
    text_ += concat("      <node id=\"", ids_[at(i)], "\"><name>", xml_text(model().node(i).name, "XDSL"),
                    R"(</name><interior color="ffffff" /><outline color="000000" />)",
                    R"(<font color="000000" name="Arial" size="8" /><position>)", corner.x, ' ', corner.y, ' ',
                    corner.x + NodePlace::width, ' ', corner.y + NodePlace::height, "</position></node>\n");
  }

  void write_node(int i) {
    const Node& node = model().node(i);
    const std::string_view kind = kind_of(i);
    text_ += concat("    <", kind, " id=\"", ids_[at(i)], "\">\n");
    write_names(i);
    std::string parents;
    for (const int parent : marked_.parents(i)) parents += (parents.empty() ? "" : " ") + ids_[at(parent)];
    if (!parents.empty()) write_element("parents", parents);
    if (kind == "cpt") write_numbers("probabilities", table_of_numbers(node));
    if (kind == "utility") write_numbers("utilities", table_of_numbers(node));
    if (kind == "mau") write_numbers("weights", form_.coefficients);
    for (std::size_t row = 0; kind == "maux" && row < model().rows(i); ++row)
      write_element("expression", GeniePrinter::text(node.expressions[row], model(), ids_));
    if (kind == "equation") write_element("definition", concat(ids_[at(i)], '=', definition(i)));
    text_ += concat("    </", kind, ">\n");
  }

  /// Leaves the weights of a mau in `form_`.
  std::string_view kind_of(int i) {
    const bool has_inputs = !model().inputs(i).empty();
    if (marked_.kind(i) == NodeKind::decision) return "decision";
    if (model().node(i).is_discrete()) {
      if (!has_inputs) return "cpt";
      throw FileError(concat("it is discrete and has the continuous parent '", model().node(model().inputs(i)[0]).name,
                             "', but only tables of numbers are written as XDSL; write its approximation instead ",
                             "(convert --approximate)"));
    }
    if (!is_value_[at(i)]) return "equation";
    if (!has_inputs) return "utility";
    const bool weighted = model().given(i).empty() && read_linear_form(model(), i, 0, form_) && form_.intercept == 0 &&
                          std::ranges::all_of(form_.coefficients, [](Real x) { return std::isfinite(x); });
    return weighted ? "mau" : "maux";
  }

  void write_names(int i) {
    const Node& node = model().node(i);
    const std::vector<std::string> states = free_identifiers(node.states, identifier);
    for (const std::string& id : states) text_ += concat("      <state id=\"", id, "\" />\n");
    if (ids_[at(i)] != node.name) write_property(xdsl_name_property, node.name);
    for (std::size_t k = 0; k < states.size(); ++k) {
      if (states[k] != node.states[k]) write_property(xdsl_state_property(states[k]), node.states[k]);
    }
  }

  void write_property(std::string_view key, const std::string& name) {
    if (without_spaces(name).empty())
      throw FileError(concat("the name ", in_quotes(name), " is blank, which XDSL cannot hold"));
    text_ += concat("      <property id=\"", key, "\">", xml_text(name, "XDSL"), "</property>\n");
  }

  void write_element(std::string_view tag, const std::string& content) {
    text_ += concat("      <", tag, '>', xml_text(content, "XDSL"), "</", tag, ">\n");
  }

  void write_numbers(std::string_view tag, const std::vector<Real>& numbers) {
    std::string words;
    for (const Real number : numbers) words += (words.empty() ? "" : " ") + entry_text(number);
    write_element(tag, words);
  }

  /// The rows, in one `Choose` per discrete parent.
  [[nodiscard]] std::string definition(int i) const {
    std::vector<std::string> parts;
    for (const Expression& row : model().node(i).expressions) parts.push_back(GeniePrinter::text(row, model(), ids_));
    for (auto parent = model().given(i).rbegin(); parent != model().given(i).rend(); ++parent) {
      const std::size_t width = model().node(*parent).states.size();
      std::vector<std::string> choices(parts.size() / width, "Choose(" + ids_[at(*parent)]);
      for (std::size_t k = 0; k < parts.size(); ++k) choices[k / width] += ',' + parts[k];
      for (std::string& choice : choices) choice += ')';
      parts = std::move(choices);
    }
    return parts[0];
  }

  MarkedModel marked_;
  std::vector<std::string> ids_;
  std::vector<bool> is_value_;
  LinearForm form_;
  std::string text_;
};

}  // namespace mogbn::detail::io

template <class Scalar>
std::string mogbn::write_xdsl(const Network<Scalar>& network) {
  return detail::io::XdslWriter::text({detail::model_of(network), network.title()});
}
