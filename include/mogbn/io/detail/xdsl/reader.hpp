#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_set>
#include <utility>
#include <vector>

#include <pugixml.hpp>

#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/detail/state_intervals.hpp>
#include <mogbn/io/detail/xdsl/bounds.hpp>
#include <mogbn/io/detail/xdsl/equation.hpp>
#include <mogbn/io/detail/xdsl/names.hpp>
#include <mogbn/io/detail/xdsl/plate.hpp>
#include <mogbn/io/detail/xdsl/schema.hpp>
#include <mogbn/io/detail/xdsl/tables.hpp>
#include <mogbn/io/detail/xdsl/utilities.hpp>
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
    reader.name_nodes();
    reader.for_each_node(&XdslReader::size_table);
    reader.for_each_node(&XdslReader::define);
    const std::string title = attribute_text(root.child("extensions").child("genie"), "name");
    const std::string id = attribute_text(root, "id");
    Contents contents = reader.take_contents(title.empty() && id != no_title ? id : title);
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
    /// The nodes in its <parents>.
    std::vector<const Node*> parents{};
    /// Whether it is a parent of a mau or a maux.
    bool combined = false;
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
    if (!is_utility_element(source.kind)) declare_states(node, source);
  }

  /// The tables of a dynamic file refer to the nodes by their ids, so there those stay.
  void name_nodes() {
    if (std::ranges::any_of(panels_, [](Panel panel) { return panel != Panel::unmarked; })) return;
    for (std::size_t i = 0; i < nodes_.size(); ++i)
      located([&] { return place(nodes_[i].name, nodes_[i].line); },
              [&] { restore_names(nodes_[i], sources_[i].element); });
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
      check_parent(source, parent);
      source.parents.push_back(&nodes_[parent]);
      if (combines_utilities(source.kind)) sources_[parent].combined = true;
      if (source.kind == "decision") {
        node.given.push_back(nodes_[parent].name);
      } else if (node.is_discrete() || source.kind == "utility" ||
                 (source.kind == "maux" && nodes_[parent].is_discrete())) {
        add_axis(node, source, parent);
      }
    });
    allowance_.add_entries(Allowance::product(source.rows, is_utility_element(source.kind) ? 1 : node.states.size()));
  }

  void check_parent(const Source& child, std::size_t parent) const {
    if (is_utility_element(sources_[parent].kind) && !combines_utilities(child.kind))
      refuse_utility_parent(nodes_[parent].name);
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
    if (source.kind == "decision") return;
    if (is_utility_element(source.kind)) return define_utility(node, source);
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

  [[nodiscard]] Expression parse(std::string_view text) {
    allowance_.add_expansion(count_operators(text));
    return ExpressionParser(genie_dialect).parse(text);
  }

  [[nodiscard]] Expression parse_definition(const Source& source) {
    const std::string text = child_text(source.element, "definition");
    const std::string id = attribute_text(source.element, "id");
    const std::size_t equals = text.find('=');
    std::string assigned;
    for_each_word(std::string_view(text).substr(0, equals), [&](std::string_view word) { assigned += word; });
    if (equals == std::string::npos || assigned != id) {
      throw FileError(concat("its <definition> must start with '", id, "='"));
    }
    return parse(std::string_view(text).substr(equals + 1));
  }

  /// Gives a node one equation for each configuration of these discrete parents, from `parsed(row)`.
  template <class Parsed>
  void resolve_rows(Node& node, std::size_t rows, const std::vector<std::size_t>& given, const Parsed& parsed) {
    GenieRow::Parents parents;
    std::vector<std::pair<GenieParent*, std::size_t>> counters;
    for (const std::size_t i : given) {
      const GenieParent first{&sources_[i].states, &sources_[i].values};
      GenieParent& parent = parents.emplace(attribute_text(sources_[i].element, "id"), first).first->second;
      if (nodes_[i].states.size() > 1) counters.emplace_back(&parent, nodes_[i].states.size());
    }
    const auto named = [&](const std::string& id) {
      const std::string& name = nodes_[index_.position(id)].name;
      return name == id ? std::nullopt : std::optional(variable(name));
    };
    for (std::size_t row = 0; row < rows; ++row) {
      const Expression equation = GenieRow(parents, allowance_).resolve(parsed(row));
      allowance_.add_expansion(term(equation).size);
      node.expressions.push_back(substitute(equation, named));
      for (std::size_t k = counters.size(); k-- > 0;) {
        const auto [parent, states] = counters[k];
        if (++parent->state < states) break;
        parent->state = 0;
      }
    }
  }

  void define_utility(Node& node, const Source& source) {
    if (source.kind == "maux") return define_maux(node, source);
    if (source.kind == "mau") return node.expressions.push_back(weighted_sum(source.element, source.parents));
    const std::vector<Real> values = child_numbers(source.element, "utilities", source.rows);
    node.expressions = IntervalRows::entries(source.axes, values, 1, allowance_);
  }

  void define_maux(Node& node, const Source& source) {
    const std::vector<std::string> texts = expression_texts(source.element, source.rows);
    const std::unordered_set<const Node*> parents(source.parents.begin(), source.parents.end());
    std::vector<std::size_t> given;
    given.reserve(source.axes.size());
    for (const TableParent& axis : source.axes) given.push_back(static_cast<std::size_t>(axis.parent - nodes_.data()));
    resolve_rows(node, source.rows, given, [&](std::size_t row) {
      Expression parsed = parse(texts[row]);
      for_each_variable(parsed, [&](const std::string& id) {
        if (!parents.contains(&nodes_[index_.position(id)]))
          throw ModelError(concat("its <expression> uses '", id, "', which is not one of its parents"));
      });
      return parsed;
    });
  }

  /// The parents are the nodes that the definition uses.
  void define_equation(Node& node, Source& source) {
    const Expression parsed = parse_definition(source);
    std::vector<std::size_t> given;
    std::unordered_set<std::size_t> seen;
    for_each_variable(parsed, [&](const std::string& id) {
      const std::size_t i = index_.position(id);
      check_parent(source, i);
      if (!nodes_[i].is_discrete() || !seen.insert(i).second) return;
      node.given.push_back(nodes_[given.emplace_back(i)].name);
      source.rows = Allowance::product(source.rows, nodes_[i].states.size());
    });
    allowance_.add_entries(source.rows);
    resolve_rows(node, source.rows, given, [&](std::size_t /*row*/) -> const Expression& { return parsed; });
    if (!rejects_outliers_) return;
    const pugi::xml_node definition = source.element.child("definition");
    apply_bounds(node, {border(definition, "lower", "-inf"), border(definition, "upper", "inf")}, bounds_);
  }

  /// A utility that feeds a mau or a maux is an ordinary node.
  Contents take_contents(std::string title) {
    Contents contents{std::move(nodes_), std::move(title)};
    for (std::size_t i = 0; i < sources_.size(); ++i) {
      const std::string& name = contents.nodes[i].name;
      if (sources_[i].kind == "decision") contents.decisions.push_back({name});
      if (is_utility_element(sources_[i].kind) && !sources_[i].combined) contents.utilities.push_back(name);
    }
    move_known(contents);
    return contents;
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
