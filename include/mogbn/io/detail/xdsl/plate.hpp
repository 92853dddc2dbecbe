#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <pugixml.hpp>

#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/detail/xdsl/schema.hpp>
#include <mogbn/io/detail/xdsl/tables.hpp>
#include <mogbn/io/detail/xml.hpp>

namespace mogbn::detail::io {

/// Where a node lies, with respect to the temporal plate.
enum class Panel : std::uint8_t { unmarked, anchor, plate, terminal };

inline Panel panel_of(pugi::xml_node node) {
  if (node.attribute("dynamic").empty()) return Panel::unmarked;
  const std::string_view word = node.attribute("dynamic").value();
  if (word == "anchor") return Panel::anchor;
  if (word == "plate") return Panel::plate;
  if (word == "terminal") return Panel::terminal;
  throw FileError(concat("dynamic is ", in_quotes(word), ", but must be plate, anchor or terminal"));
}

/// Turns the first slice of a dynamic XDSL file into a model over rows, by the tables in <dynamic>.
///
/// A row sees only the row before. So for arcs of a higher order, "X(t-1)" and "X(t-2)" hand X on, and "(slice)" counts
/// the first rows, in which the tables of the lower orders hold.
class XdslPlate {
 public:
  /// Gives the table that an element defines for a node, over so many configurations of these parents.
  using ReadTable =
      std::function<std::vector<Real>(std::size_t node, pugi::xml_node, std::vector<TableParent>, std::size_t rows)>;

  /// `panels` has one entry for each node. All that is passed by reference must outlive the plate.
  XdslPlate(Contents& contents, std::vector<Panel> panels, const NameIndex& index, Allowance& allowance)
      : contents_(&contents), panels_(std::move(panels)), index_(&index), allowance_(&allowance) {}

  void read(const XmlFile& file, pugi::xml_node root, const ReadTable& read_table) {
    for (const pugi::xml_node dynamic : root.children("dynamic")) collect(file, dynamic);
    if (std::ranges::all_of(panels_, [](Panel panel) { return panel == Panel::unmarked; })) return;
    for (std::size_t i = 0; i < panels_.size(); ++i) {
      if (panels_[i] == Panel::unmarked || panels_[i] == Panel::anchor)
        contents_->roles.push_back({.node = i, .kind = RowNode::Kind::static_node});
      check_parents(i);
    }
    for (const auto& [i, entries] : entries_) define(i, entries, read_table);
    for (const auto& [i, order] : reach_) add_copies(i, order);
    if (highest_order_ > 1) add_counter();
  }

 private:
  static constexpr std::string_view counter = "(slice)";

  struct Entry {
    pugi::xml_node element;
    std::size_t line;
  };
  /// One node's, by their order.
  using Entries = std::map<std::size_t, Entry>;

  static std::string before(std::string_view name) { return concat("previous(", name, ")"); }

  [[nodiscard]] Node& node(std::size_t i) const { return contents_->nodes[i]; }
  [[nodiscard]] Panel panel(const std::string& name) const { return panels_[index_->position(name)]; }
  /// The node that holds the value which node i had so many rows ago.
  [[nodiscard]] std::string holder(std::size_t i, std::size_t ago) const {
    return ago == 0 ? node(i).name : concat(node(i).name, "(t-", ago, ")");
  }

  void collect(const XmlFile& file, pugi::xml_node dynamic) {
    located([&] { return place({}, file.line_of(dynamic)); }, [&] { check_attributes(dynamic, "numslices"); });
    for (const pugi::xml_node element : dynamic.children()) {
      if (element.type() != pugi::node_element) continue;
      const Entry entry{element, file.line_of(element)};
      located([&] { return place(element.attribute("id").value(), entry.line); }, [&] { add_entry(entry); });
    }
  }

  void add_entry(const Entry& entry) {
    check_xdsl_temporal_table(entry.element);
    const std::size_t i = index_->position(attribute_text(entry.element, "id"));
    if (panels_[i] != Panel::plate) throw ModelError(R"(it has a table in <dynamic>, so it needs dynamic="plate")");
    if (!node(i).is_discrete() || node(i).table.empty())
      throw FileError("temporal arcs are not supported for an equation or its children");
    const std::string_view text = entry.element.attribute("order").value();
    const Real number = to_number(text).value_or(0);
    if (!(number >= 1 && number <= limits::nodes && number == std::floor(number)))
      throw FileError(
          concat("its order is ", in_quotes(text), ", but must be a whole number from 1 to ", limits::nodes));
    const auto order = static_cast<std::size_t>(number);
    if (!entries_[i].emplace(order, entry).second) throw ModelError(concat("it has two tables of order ", order));
    highest_order_ = std::max(highest_order_, order);
  }

  void check_parents(std::size_t i) const {
    const auto entries = entries_.find(i);
    const bool has_second = entries != entries_.end() && entries->second.contains(1);
    rows::for_each_name(node(i), [&](const std::string& parent) {
      if (panel(parent) == Panel::terminal && panels_[i] != Panel::terminal)
        refuse(node(i), "its parent '", parent, "' is terminal, so it must be terminal too");
      if (panel(parent) == Panel::anchor && panels_[i] == Panel::plate && !has_second) {
        refuse(node(i), "its parent '", parent,
               "' is an anchor, which only the first slice has, so it needs a table of order 1 in <dynamic>");
      }
    });
  }

  /// The parents of the tables so far. Each order's parents come after those of the lower orders.
  struct Axes {
    std::vector<TableParent> parents{};
    std::vector<std::string> names{};
    std::size_t rows = 1;
  };

  static void add_axis(Axes& axes, const Node& parent, std::string name) {
    if (axes.parents.size() == most_xdsl_parents)
      throw LimitError(concat("its table has more than the limit of ", most_xdsl_parents, " parents"));
    if (std::ranges::count(axes.names, name) > 0)
      throw ModelError(concat("the parent '", parent.name, "' is listed twice"));
    axes.parents.push_back({&parent, parent.states.size(), {}});
    axes.names.push_back(std::move(name));
    axes.rows = Allowance::product(axes.rows, parent.states.size());
  }

  void add_earlier_parents(Axes& axes, pugi::xml_node element, std::size_t order) {
    for_each_word(child_text(element, "parents"), [&](std::string_view name) {
      const std::size_t i = index_->position(std::string(name));
      if (panels_[i] != Panel::plate)
        throw ModelError(concat("its temporal parent '", name, R"(' needs dynamic="plate")"));
      if (!node(i).is_discrete())
        throw FileError(concat("its temporal parent '", name, "' is an equation, which is not supported"));
      add_axis(axes, node(i), before(holder(i, order - 1)));
      reach_[i] = std::max(reach_[i], order);
    });
  }

  void define(std::size_t i, const Entries& entries, const ReadTable& read_table) {
    Node first = node(i);
    Axes axes;
    for (const std::string& parent : first.given) {
      if (panel(parent) != Panel::anchor) add_axis(axes, node(index_->position(parent)), parent);
    }
    std::map<std::size_t, std::vector<Real>> tables{{0, first.table}};
    for (const auto& ordered : entries) {
      const Entry& entry = ordered.second;
      located([&] { return place(first.name, entry.line); },
              [&] {
                add_earlier_parents(axes, entry.element, ordered.first);
                allowance_->add_entries(Allowance::product(axes.rows, first.states.size()));
                tables[ordered.first] = read_table(i, entry.element, axes.parents, axes.rows);
              });
    }
    Node& later = node(i);
    later.line = entries.rbegin()->second.line;
    later.given = std::move(axes.names);
    if (entries.rbegin()->first == 1) {
      later.table = std::move(tables[1]);
    } else {
      later.given.insert(later.given.begin(), before(counter));
      later.table = located([&] { return describe(later); }, [&] { return stacked(tables, later.states.size()); });
    }
    contents_->roles.push_back({.node = i, .initial = std::move(first)});
  }

  /// For each row from the second, the table of the highest order that reaches no further back than the first row. Its
  /// rows are repeated for the parents that it lacks.
  [[nodiscard]] std::vector<Real> stacked(const std::map<std::size_t, std::vector<Real>>& tables,
                                          std::size_t width) const {
    const std::size_t size = tables.rbegin()->second.size();
    allowance_->add_entries(Allowance::product(size, highest_order_));
    std::vector<Real> all;
    for (std::size_t order = 1; order <= highest_order_; ++order) {
      const std::vector<Real>& table = std::prev(tables.upper_bound(order))->second;
      const std::size_t repeats = size / table.size();
      for (std::size_t entry = 0; entry < size; ++entry)
        all.push_back(table[entry / width / repeats * width + entry % width]);
    }
    return all;
  }

  /// A node that starts in its first state, and then is in the state `next(state of parent in the row before)`.
  template <class Next>
  void add_follower(Node added, const std::string& parent, const Next& next) {
    const std::size_t width = added.states.size();
    located([&] { return describe(added); },
            [&] {
              allowance_->add_node();
              allowance_->add_entries(Allowance::product(width, width));
            });
    Node first = added;
    first.table.resize(width);
    first.table[0] = 1;
    added.given = {before(parent)};
    added.table.resize(width * width);
    for (std::size_t state = 0; state < width; ++state) added.table[state * width + next(state)] = 1;
    contents_->roles.push_back({.node = contents_->nodes.size(), .initial = std::move(first)});
    contents_->nodes.push_back(std::move(added));
  }

  void add_copies(std::size_t i, std::size_t order) {
    for (std::size_t ago = 1; ago < order; ++ago)
      add_follower({.name = holder(i, ago), .states = node(i).states}, holder(i, ago - 1), std::identity{});
  }

  void add_counter() {
    Node added{.name = std::string(counter)};
    for (std::size_t row = 1; row <= highest_order_; ++row) added.states.push_back(std::to_string(row));
    added.states.back() += '+';
    add_follower(added, added.name, [&](std::size_t state) { return std::min(state + 1, highest_order_ - 1); });
  }

  Contents* contents_;
  std::vector<Panel> panels_;
  const NameIndex* index_;
  Allowance* allowance_;
  std::map<std::size_t, Entries> entries_;
  /// The highest order of the arcs that leave each node.
  std::map<std::size_t, std::size_t> reach_;
  std::size_t highest_order_ = 0;
};

}  // namespace mogbn::detail::io
