#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <pugixml.hpp>

#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/detail/state_intervals.hpp>
#include <mogbn/io/detail/xdsl/bounds.hpp>
#include <mogbn/io/detail/xdsl/equation.hpp>
#include <mogbn/io/detail/xdsl/plate.hpp>
#include <mogbn/io/detail/xdsl/schema.hpp>
#include <mogbn/io/detail/xdsl/tables.hpp>
#include <mogbn/io/detail/xml.hpp>
#include <mogbn/io/xdsl.hpp>
#include <mogbn/model/detail/traverse.hpp>

namespace mogbn::detail::io {

/// GeNIe's XDSL. It reads all states and intervals, then sizes all tables, and only then builds them.
class XdslReader {
 public:
  /// `bounds` gains the equations' bounds that are evidence, or is null: see `apply_bounds`.
  static Contents read(std::string_view text, Evidence* bounds) {
    const XmlFile file(text);
    const pugi::xml_node root = file.root("smile");
    if (root.child("nodes").empty()) throw FileError("an XDSL file needs <nodes> inside <smile>");
    XdslReader reader;
    reader.bounds_ = bounds;
    reader.collect(file, root);
    reader.for_each_node(&XdslReader::declare);
    reader.for_each_node(&XdslReader::size_table);
    reader.for_each_node(&XdslReader::define);
    const std::string title = attribute_text(root.child("extensions").child("genie"), "name");
    Contents contents{std::move(reader.nodes_), title.empty() ? attribute_text(root, "id") : title};
    reader.read_plate(file, root, contents);
    return contents;
  }

 private:
  struct Source {
    pugi::xml_node element;
    std::string_view kind;
    NameIndex states{};
    /// The numbers that a discrete node's states stand for, or the upper ends of an equation's intervals.
    std::vector<Real> values{};
    std::vector<TableParent> axes{};
    std::size_t rows = 1;
  };

  void for_each_node(void (XdslReader::*step)(Node&, Source&)) {
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      located([&] { return place(nodes_[i].name, nodes_[i].line); }, [&] { (this->*step)(nodes_[i], sources_[i]); });
    }
  }

  /// Counts the nodes before it stores them, so that too many cost no memory.
  void collect(const XmlFile& file, pugi::xml_node root) {
    pugi::xml_node element = root;
    const auto for_each_element = [&](const auto& visit) {
      for (element = root.child("nodes").first_child(); !element.empty(); element = element.next_sibling()) {
        if (element.type() == pugi::node_element) visit();
      }
    };
    located([&] { return place({}, file.line_of(element)); },
            [&] {
              check_xdsl_root(root);
              rejects_outliers_ = xml_boolean(root, "rejectoutliers");
              for_each_element([&] { allowance_.add_node(); });
              for_each_element([&] {
                nodes_.push_back({.name = attribute_text(element, "id"), .line = file.line_of(element)});
                sources_.push_back({element, element.name()});
              });
            });
  }

  void declare(Node& node, Source& source) {
    if (node.name.empty()) throw FileError(concat("<", source.kind, "> needs an id"));
    index_node(index_, node.name);
    check_xdsl_node(source.element);
    panels_.push_back(panel_of(source.element));
    if (source.kind == "equation") return declare_intervals(source);
    declare_states(node, source);
  }

  /// An attribute that is a number or an infinity.
  static double border(pugi::xml_node element, const char* name, const char* if_absent) {
    const std::string_view text = element.attribute(name).as_string(if_absent);
    if (const std::optional<double> value = to_border(text)) return *value;
    throw FileError(
        concat("expected a number as the ", name, " of <", element.name(), ">, but found ", in_quotes(text)));
  }

  static void declare_intervals(Source& source) {
    for (const pugi::xml_node interval : only_child(source.element, "discretization").children("interval")) {
      source.values.push_back(border(interval, "upper", ""));
    }
  }

  static void declare_states(Node& node, Source& source) {
    for (const pugi::xml_node state : source.element.children("state"))
      node.states.push_back(attribute_text(state, "id"));
    const bool has_ids = std::find(node.states.begin(), node.states.end(), "") == node.states.end();
    if (has_ids) {
      source.states = index_states(node.states);
    } else if (source.kind == "deterministic") {
      throw FileError("the states of a deterministic node need ids");
    }
    if (source.element.child("intervals").empty()) {
      declare_points(node, source);
    } else {
      declare_borders(node, source);
    }
    if (!has_ids) source.states = index_states(node.states);
  }

  static void declare_points(Node& node, Source& source) {
    if (source.element.child("pointvalues").empty()) {
      source.values.resize(node.states.size());
      std::iota(source.values.begin(), source.values.end(), Real{0});
    } else {
      source.values = child_numbers(source.element, "pointvalues", node.states.size());
    }
    for (std::size_t i = 0; i < node.states.size(); ++i) {
      if (node.states[i].empty()) node.states[i] = number_text(source.values[i]);
    }
  }

  static void declare_borders(Node& node, const Source& source) {
    if (!source.element.child("pointvalues").empty()) throw FileError("it has both <intervals> and <pointvalues>");
    std::vector<std::string> borders;
    read_words(source.element, "intervals", node.states.size() + 1,
               [&](std::string_view word) { borders.emplace_back(word); });
    name_interval_states(node, borders);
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
    if (source.axes.size() == most_xdsl_parents)
      throw LimitError(concat("its table has more than the limit of ", most_xdsl_parents, " parents"));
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

  /// For numbers that do not stay in the node's table, where they would be checked later.
  static void check_rows(const Node& node, std::span<Real> table, std::string_view what) {
    forgive_rounding(table);
    const std::size_t width = node.states.size();
    for (std::size_t first = 0; first < table.size(); first += width) {
      const std::string fault = row_fault<Real>(node, table.subspan(first, width));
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
    const std::vector<Real> strengths = source.element.child("strengths").empty()
                                            ? strengths_in_order(source.axes)
                                            : child_numbers(source.element, "strengths", columns);
    return noisy_max_table(source.axes, strengths, std::move(parameters), width);
  }

  [[nodiscard]] Expression parse_definition(const Node& node, const Source& source) {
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
    if (!rejects_outliers_) return;
    const pugi::xml_node definition = source.element.child("definition");
    apply_bounds(node, {border(definition, "lower", "-inf"), border(definition, "upper", "inf")}, bounds_);
  }

  void read_plate(const XmlFile& file, pugi::xml_node root, Contents& contents) {
    const auto table = [&](std::size_t i, pugi::xml_node element, std::vector<TableParent> axes, std::size_t rows) {
      std::vector<Real> entries =
          read_table(contents.nodes[i], {element, element.name(), sources_[i].states, {}, std::move(axes), rows});
      check_rows(contents.nodes[i], entries, "row");
      return entries;
    };
    XdslPlate(contents, std::move(panels_), index_, allowance_).read(file, root, table);
  }

  bool rejects_outliers_ = false;
  Evidence* bounds_ = nullptr;
  Allowance allowance_;
  NameIndex index_;
  std::vector<Node> nodes_;
  std::vector<Source> sources_;
  std::vector<Panel> panels_;
};

}  // namespace mogbn::detail::io

template <class Scalar>
mogbn::Network<Scalar> mogbn::detail::io::read_bounded_xdsl(std::string_view bytes, Evidence* bounds) {
  return read_network<Scalar>(bytes, [&](std::string_view text) { return XdslReader::read(text, bounds); });
}

template <class Scalar>
mogbn::Network<Scalar> mogbn::read_xdsl(std::string_view bytes) {
  return detail::io::read_bounded_xdsl<Scalar>(bytes, nullptr);
}
