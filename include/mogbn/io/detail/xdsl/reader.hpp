#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <pugixml.hpp>

#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/detail/xdsl/equation.hpp>
#include <mogbn/io/detail/xdsl/tables.hpp>
#include <mogbn/io/detail/xdsl/xml.hpp>
#include <mogbn/io/xdsl.hpp>
#include <mogbn/model/detail/traverse.hpp>

namespace mogbn::detail::io {

/// GeNIe's XDSL. It reads all states and intervals, then sizes all tables, and only then builds them.
class XdslReader {
 public:
  static Contents read(std::string_view text) {
    pugi::xml_document document;
    parse_xml(text, document);
    const pugi::xml_node root = document.child("smile");
    if (root.child("nodes").empty()) throw FileError("an XDSL file needs <nodes> inside <smile>");
    XdslReader reader(text, root);
    reader.collect(only_child(root, "nodes"));
    reader.for_each_node(&XdslReader::declare);
    if (const pugi::xml_node arc = root.child("dynamic").first_child(); !arc.empty()) {
      throw FileError(concat(place(arc.attribute("id").value(), reader.line_of(arc)), ": ", no_dynamics));
    }
    reader.for_each_node(&XdslReader::size_table);
    reader.for_each_node(&XdslReader::define);
    const std::string title = attribute_text(root.child("extensions").child("genie"), "name");
    return {std::move(reader.nodes_), title.empty() ? attribute_text(root, "id") : title};
  }

 private:
  static constexpr std::string_view no_dynamics = "dynamic networks are not supported; unroll this one in GeNIe first";
  /// With two states each, 24 parents pass the limit on a table's size. This bounds the work for parents with one.
  static constexpr std::size_t most_parents = 64;

  struct Source {
    pugi::xml_node element;
    std::string_view kind;
    NameIndex states{};
    /// The numbers that a discrete node's states stand for, or the upper ends of an equation's intervals.
    std::vector<Real> values{};
    std::vector<TableParent> axes{};
    std::size_t rows = 1;
  };

  XdslReader(std::string_view text, pugi::xml_node root)
      : lines_(text), rejects_outliers_(root.attribute("rejectoutliers").as_bool()) {}

  std::size_t line_of(pugi::xml_node element) {
    return lines_.line_at(static_cast<std::size_t>(element.offset_debug()));
  }

  void for_each_node(void (XdslReader::*step)(Node&, Source&)) {
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      located([&] { return place(nodes_[i].name, nodes_[i].line); }, [&] { (this->*step)(nodes_[i], sources_[i]); });
    }
  }

  /// Counts the nodes before it stores them, so that too many cost no memory.
  void collect(pugi::xml_node list) {
    pugi::xml_node element;
    const auto for_each_element = [&](const auto& visit) {
      for (element = list.first_child(); !element.empty(); element = element.next_sibling()) {
        if (element.type() == pugi::node_element) visit();
      }
    };
    located([&] { return place({}, line_of(element)); },
            [&] {
              for_each_element([&] { allowance_.add_node(); });
              for_each_element([&] {
                nodes_.push_back({.name = attribute_text(element, "id"), .line = line_of(element)});
                sources_.push_back({element, element.name()});
              });
            });
  }

  void declare(Node& node, Source& source) {
    if (node.name.empty()) throw FileError(concat("<", source.kind, "> needs an id"));
    index_node(index_, node.name);
    if (!source.element.attribute("dynamic").empty()) throw FileError(std::string(no_dynamics));
    if (source.kind == "equation") return declare_intervals(source);
    if (source.kind == "cpt" || source.kind == "deterministic" || source.kind == "noisymax")
      return declare_states(node, source);
    throw FileError(
        concat(source.kind, " nodes are not supported, only cpt, deterministic, noisymax and equation nodes"));
  }

  static void declare_intervals(Source& source) {
    for (const pugi::xml_node interval : only_child(source.element, "discretization").children("interval")) {
      const std::string upper = lower_case(interval.attribute("upper").value());
      source.values.push_back(upper == "inf" ? infinity : xml_number(upper, "interval upper"));
    }
  }

  static void declare_states(Node& node, Source& source) {
    for (const pugi::xml_node state : source.element.children("state"))
      node.states.push_back(attribute_text(state, "id"));
    if (!source.element.child("pointvalues").empty()) {
      source.values = child_numbers(source.element, "pointvalues", node.states.size());
    } else if (source.element.child("intervals").empty()) {
      source.values.resize(node.states.size());
      std::iota(source.values.begin(), source.values.end(), Real{0});
    }
    for (std::size_t i = 0; i < node.states.size(); ++i) {
      if (!node.states[i].empty()) continue;
      if (source.kind == "deterministic") throw FileError("the states of a deterministic node need ids");
      node.states[i] = source.values.empty() ? std::to_string(i) : number_text(source.values[i]);
    }
    source.states = index_states(node.states);
  }

  void size_table(Node& node, Source& source) {
    for_each_word(child_text(source.element, "parents"), [&](std::string_view name) {
      allowance_.add_parts(1);
      const std::size_t parent = index_.position(std::string(name));
      if (node.is_discrete()) add_axis(node, source, parent);
    });
    allowance_.add_entries(Allowance::product(source.rows, node.states.size()));
  }

  void add_axis(Node& node, Source& source, std::size_t position) {
    const Node& parent = nodes_[position];
    const std::vector<Real>& uppers = sources_[position].values;
    if (source.axes.size() == most_parents)
      throw LimitError(concat("its table has more than the limit of ", most_parents, " parents"));
    if (std::any_of(source.axes.begin(), source.axes.end(),
                    [&](const TableParent& axis) { return axis.parent == &parent; })) {
      throw ModelError(concat("the parent '", parent.name, "' is listed twice"));
    }
    source.axes.push_back({&parent, parent.is_discrete() ? parent.states.size() : uppers.size(), uppers});
    source.rows = Allowance::product(source.rows, source.axes.back().size);
    if (parent.is_discrete()) {
      node.given.push_back(parent.name);
    } else if (uppers.empty() ||
               (source.rows <= limits::table_entries && !std::is_sorted(uppers.begin(), uppers.end()))) {
      throw ModelError(
          concat("its parent '", parent.name, "' is an equation, so it needs a <discretization> that ascends"));
    }
  }

  void define(Node& node, Source& source) {
    if (!node.is_discrete()) return define_equation(node, source);
    node.table = read_table(node, source);
    if (node.given.size() == source.axes.size()) return;
    check_rows(node, node.table, "row");
    node.expressions =
        IntervalRows::entries(source.axes, std::exchange(node.table, {}), node.states.size(), allowance_);
  }

  static void check_rows(const Node& node, std::span<const Real> table, std::string_view what) {
    const std::size_t width = node.states.size();
    for (std::size_t first = 0; first < table.size(); first += width) {
      const std::string fault = row_fault(node, table.subspan(first, width));
      if (!fault.empty()) throw ModelError(concat("in ", what, " ", first / width + 1, ", ", fault));
    }
  }

  static std::vector<Real> read_table(const Node& node, const Source& source) {
    const std::size_t width = node.states.size();
    if (source.kind == "cpt") return child_numbers(source.element, "probabilities", source.rows * width);
    if (source.kind == "deterministic") {
      std::vector<Real> table(source.rows * width);
      std::size_t row = 0;
      read_words(source.element, "resultingstates", source.rows, [&](std::string_view state) {
        table[width * row++ + source.states.position(std::string(state), "it has no state")] = 1;
      });
      return table;
    }
    std::size_t columns = 0;
    for (const TableParent& axis : source.axes) columns += axis.size;
    std::vector<Real> parameters = child_numbers(source.element, "parameters", (columns + 1) * width);
    check_rows(node, parameters, "column");
    return noisy_max_table(source.axes, child_numbers(source.element, "strengths", columns), std::move(parameters),
                           width);
  }

  [[nodiscard]] Expression parse_definition(const Node& node, const Source& source) {
    const pugi::xml_node definition = source.element.child("definition");
    if (rejects_outliers_ && !(definition.attribute("lower").empty() && definition.attribute("upper").empty())) {
      throw FileError(
          "bounds that reject samples (rejectoutliers) are not supported; clear that option, and give the "
          "bounds as evidence");
    }
    const std::string text = child_text(source.element, "definition");
    const std::size_t equals = text.find('=');
    std::string assigned;
    for_each_word(std::string_view(text).substr(0, equals), [&](std::string_view word) { assigned += word; });
    if (equals == std::string::npos || assigned != node.name) {
      throw FileError(concat("its <definition> must start with '", node.name, "='"));
    }
    allowance_.add_expansion(count_operators(text));
    return ExpressionParser(genie_dialect).parse(std::string_view(text).substr(equals + 1));
  }

  /// The parents are the nodes that the definition uses.
  void define_equation(Node& node, Source& source) {
    const Expression parsed = parse_definition(node, source);
    GenieRow::Parents parents;
    std::vector<std::pair<GenieParent*, std::size_t>> counters;
    for_each_variable(parsed, [&](const std::string& name) {
      const std::size_t i = index_.position(name);
      if (!nodes_[i].is_discrete() || parents.contains(name)) return;
      GenieParent& parent = parents.emplace(name, GenieParent{&sources_[i].states, &sources_[i].values}).first->second;
      if (nodes_[i].states.size() > 1) counters.emplace_back(&parent, nodes_[i].states.size());
      node.given.push_back(name);
      source.rows = Allowance::product(source.rows, nodes_[i].states.size());
    });
    allowance_.add_entries(source.rows);
    for (std::size_t row = 0; row < source.rows; ++row) {
      const Expression& equation = node.expressions.emplace_back(GenieRow(parents, allowance_).resolve(parsed));
      allowance_.add_expansion(term(equation).size);
      for (std::size_t k = counters.size(); k-- > 0;) {
        const auto [parent, states] = counters[k];
        if (++parent->state < states) break;
        parent->state = 0;
      }
    }
  }

  LineCounter lines_;
  bool rejects_outliers_;
  Allowance allowance_;
  NameIndex index_;
  std::vector<Node> nodes_;
  std::vector<Source> sources_;
};

}  // namespace mogbn::detail::io

template <class Scalar>
mogbn::Network<Scalar> mogbn::read_xdsl(std::string_view bytes) {
  return detail::io::read_network<Scalar>(bytes, detail::io::XdslReader::read);
}
