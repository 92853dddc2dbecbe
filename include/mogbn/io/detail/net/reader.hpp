#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/io/detail/blocks/limits.hpp>
#include <mogbn/io/detail/blocks/name_list.hpp>
#include <mogbn/io/detail/blocks/tokens.hpp>
#include <mogbn/io/detail/net/clones.hpp>
#include <mogbn/io/detail/net/conventions.hpp>
#include <mogbn/io/detail/net/model_table.hpp>
#include <mogbn/io/detail/net/states.hpp>
#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/net.hpp>

namespace mogbn::detail::io {

inline constexpr Lexicon net_lexicon("(){}[]=;|,%", "%", false);

/// Hugin's NET language. A first pass reads the nodes and marks the tables, so that blocks may come in any order and
/// every size is known before a table is built.
class NetReader {
 public:
  static Contents read(std::string_view text) {
    check_block_limits(text, net_lexicon, {"node", "potential", "class"});
    NetReader reader(text);
    located([&] { return place(reader.subject_, reader.tokens_.line()); }, [&] { reader.read_all(); });
    move_known(reader.contents_);
    if (!reader.masters_.empty()) resolve_clones(reader.contents_, reader.masters_);
    return std::move(reader.contents_);
  }

 private:
  struct Potential {
    Tokens start;
    std::string child{};
    std::vector<std::string> parents{};
    std::optional<Tokens> data{};
    std::optional<Tokens> model_data{};
    std::vector<std::string> model_nodes{};
    bool empty = true;
    std::size_t entries = 1;
  };

  struct Declaration {
    Tokens start;
    std::string id;
    NetStates states;
    NodeKind kind = NodeKind::chance;
    bool has_potential = false;
    /// Of a temporal clone: the id of the node whose earlier value it is.
    std::optional<std::string> master{};
  };

  explicit NetReader(std::string_view text) : tokens_(text, net_lexicon) {}

  void read_all() {
    if (tokens_.done()) tokens_.fail("'net' or 'node'");
    if (tokens_.accept("class")) read_class();
    while (!tokens_.done()) read_block();
    adopt_masters();
    for (Potential& potential : potentials_) size_table(potential);
    for (const Declaration& declaration : declarations_) {
      go_to(declaration.start, declaration.id);
      if (!declaration.has_potential && declaration.kind != NodeKind::decision) throw ModelError("it has no potential");
    }
    for (const Potential& potential : potentials_) read_table(potential);
  }

  void go_to(const Tokens& bookmark, const std::string& subject) {
    tokens_ = bookmark;
    subject_ = subject;
  }

  /// A class alone is an ordinary network: with nothing bound to its inputs, their own potentials hold.
  void read_class() {
    contents_.title = tokens_.take_name("a class's name");
    tokens_.expect('{');
    while (!tokens_.accept('}')) {
      subject_.clear();
      Tokens ahead = tokens_;
      ahead.advance();
      if (ahead.at('=')) {
        read_attribute([&](const std::string& key) { read_title(key); });
      } else {
        read_block();
      }
    }
    subject_.clear();
    if (!tokens_.done() && tokens_.text() != "class") tokens_.fail("the end of the file");
  }

  void read_block() {
    subject_.clear();
    if (tokens_.accept("net")) return read_attributes([&](const std::string& key) { read_title(key); });
    if (tokens_.accept("potential")) return mark_potential();
    if (tokens_.accept("class")) {
      throw FileError(
          concat("the class ", in_quotes(tokens_.text()), " is not alone in the file, which is not supported"));
    }
    const bool continuous = !tokens_.accept("discrete") && tokens_.accept("continuous");
    if (tokens_.accept("node")) return read_node(NodeKind::chance, continuous);
    if (!continuous && tokens_.accept("decision")) return read_node(NodeKind::decision, false);
    if (!continuous && tokens_.accept("utility")) return read_node(NodeKind::utility, true);
    if (tokens_.accept("temporal")) return read_clone();
    for (const std::string_view kind : {"function", "instance"}) {
      if (!tokens_.accept(kind)) continue;
      subject_ = tokens_.text();
      throw FileError(concat(kind, " nodes are not supported, only chance, decision and utility nodes"));
    }
    tokens_.fail("'net', 'node', 'decision', 'utility' or 'potential'");
  }

  /// Calls `take(key)` at the value of an attribute. What that leaves of the value is skipped.
  template <class Take>
  void read_attribute(const Take& take) {
    const std::string key = tokens_.take_name("an attribute or '}'");
    tokens_.expect('=');
    take(key);
    for (; !tokens_.accept(';'); tokens_.advance()) {
      if (tokens_.done() || tokens_.at('}') || tokens_.at('=')) tokens_.fail("';'");
    }
  }

  template <class Take>
  void read_attributes(const Take& take) {
    tokens_.expect('{');
    while (!tokens_.accept('}')) read_attribute(take);
  }

  void read_title(const std::string& key) {
    if (key == "name" && tokens_.at_name()) contents_.title = tokens_.take_name("a name");
  }

  static void check_once(bool seen, const std::string& key) {
    if (seen) throw FileError(concat("the attribute '", key, "' is given twice"));
  }

  /// Reads the whole value of an attribute that is a list.
  void read_list(const std::string& key, std::vector<std::string>& list, std::string_view what) {
    check_once(!list.empty(), key);
    tokens_.expect('(');
    list = take_names(what);
    if (!tokens_.at(';')) tokens_.fail("';'");
  }

  std::vector<std::string> take_names(std::string_view what) {
    std::vector<std::string> names = NameList::take(tokens_, ")", Parting::spaces);
    if (!tokens_.accept(')')) tokens_.fail(what);
    return names;
  }

  void read_node(NodeKind kind, bool continuous) {
    allowance_.add_node();
    const Tokens start = tokens_;
    subject_ = tokens_.take_name("a node's name");
    if (index_.contains(subject_)) tokens_ = start;  // For the line of the message.
    index_node(index_, subject_);
    Node node{.name = subject_, .line = start.line()};
    std::vector<std::string> values;
    std::string subtype;
    read_attributes([&](const std::string& key) {
      if (key == net_name_attribute) node.name = tokens_.take_name("a name");
      if (key == "states") read_list(key, node.states, "a state or ')'");
      if (key == "state_values") read_list(key, values, "a number or ')'");
      if (key != "subtype") return;
      check_once(!subtype.empty(), key);
      subtype = tokens_.take_name("a subtype");
    });
    const Tokens end = std::exchange(tokens_, start);  // For the line of a message.
    if (kind == NodeKind::utility && node.is_discrete()) throw ModelError("a utility cannot have states");
    if (continuous == node.is_discrete()) {
      throw ModelError(continuous ? "a continuous node cannot have states"
                                  : "a discrete node needs at least one state");
    }
    declarations_.push_back({start, subject_, continuous ? NetStates{} : read_net_states(node, subtype, values), kind});
    tokens_ = end;
    contents_.nodes.push_back(std::move(node));
    mark_last_node(contents_, kind);
  }

  /// The colon is no symbol of the lexicon, since states without quotes may hold one. So it may cling to either name.
  void read_clone() {
    const Tokens start = tokens_;
    std::string heading;
    for (; tokens_.at_name(); tokens_.advance()) heading.append(tokens_.text()) += ' ';
    const Tokens body = std::exchange(tokens_, start);  // For the line of a message.
    const std::size_t colon = heading.find(':');
    if (colon == std::string::npos) throw FileError("a temporal clone is declared as 'temporal T_X : X'");
    subject_ = without_spaces(std::string_view(heading).substr(0, colon));
    index_node(index_, subject_);
    Declaration clone{.start = start, .id = subject_, .states = {}};
    clone.master.emplace(without_spaces(std::string_view(heading).substr(colon + 1)));
    declarations_.push_back(std::move(clone));
    contents_.nodes.push_back({.name = subject_, .line = start.line()});
    tokens_ = body;
    read_attributes([&](const std::string& key) {
      if (key == "states" || key == "state_values" || key == "subtype")
        throw FileError(concat("a temporal clone takes its ", key, " from its master"));
    });
  }

  /// Gives each clone the states of its master.
  void adopt_masters() {
    NameIndex cloned;
    for (std::size_t i = 0; i < declarations_.size(); ++i) {
      Declaration& clone = declarations_[i];
      if (!clone.master) continue;
      go_to(clone.start, clone.id);
      const std::size_t master = index_.position(*clone.master);
      if (!contents_.decisions.empty() || declarations_[master].kind == NodeKind::utility)
        throw FileError("a temporal clone is not supported beside a decision, nor of a utility");
      if (declarations_[master].master) throw FileError("a temporal clone of a temporal clone is not supported");
      if (!cloned.add(*clone.master)) throw ModelError(concat("'", *clone.master, "' has another temporal clone"));
      clone.states = declarations_[master].states;
      contents_.nodes[i].states = contents_.nodes[master].states;
      contents_.nodes[i].intervals = contents_.nodes[master].intervals;
      masters_.emplace(clone.id, contents_.nodes[master].name);
    }
  }

  void mark_potential() {
    Potential potential{tokens_};
    tokens_.expect('(');
    subject_ = potential.child = tokens_.take_name("a node's name");
    if (!tokens_.accept('|') && !tokens_.at(')')) tokens_.fail("'|' or ')'");
    potential.parents = take_names("a parent or ')'");
    read_attributes([&](const std::string& key) {
      potential.empty = false;
      if (key == "data") return mark_data(potential);
      if (key == "model_nodes") return read_list(key, potential.model_nodes, "a parent or ')'");
      if (key != "model_data") return;
      check_once(potential.model_data.has_value(), key);
      potential.model_data = tokens_;
      while (!tokens_.done() && !tokens_.at(';') && !tokens_.at('}')) tokens_.advance();  // It may hold "==".
    });
    potentials_.push_back(std::move(potential));
  }

  void mark_data(Potential& potential) {
    check_once(potential.data.has_value(), "data");
    potential.data = tokens_;
    while (tokens_.at('(')) tokens_.advance();
    if (!tokens_.at_name() || !is_letter(tokens_.text()[0])) return;
    for (; !tokens_.done() && !tokens_.at(';') && !tokens_.at('}'); tokens_.advance()) {
      allowance_.add_parts(count_operators(tokens_.text()));
    }
  }

  void size_table(Potential& potential) {
    go_to(potential.start, potential.child);
    const std::size_t child = index_.position(potential.child);
    if (std::exchange(declarations_[child].has_potential, true)) throw ModelError("it has two potentials");
    Node& node = contents_.nodes[child];
    const NodeKind kind = declarations_[child].kind;
    const bool gaussian = kind == NodeKind::chance && !node.is_discrete();
    potential.entries = std::max<std::size_t>(node.states.size(), 1);
    for (const std::string& id : potential.parents) {
      const std::size_t position = index_.position(id);
      const Node& parent = contents_.nodes[position];
      if (declarations_[position].kind == NodeKind::utility) refuse_utility_parent(id);
      if (parent.is_discrete()) {
        node.given.push_back(parent.name);
        potential.entries = Allowance::product(potential.entries, parent.states.size());
      } else if (!gaussian) {
        throw ModelError(concat("its parent '", id, "' is continuous, which NET does not allow for a ",
                                node.is_discrete() ? "discrete node" : "utility"));
      }
    }
    if (kind == NodeKind::decision) return;
    allowance_.add_entries(potential.entries);
    if (potential.model_data && gaussian) throw FileError("model_data is not supported for a continuous node");
    if (!potential.data && !potential.model_data && (!potential.empty || gaussian))
      throw FileError("its potential has no data");
  }

  void read_table(const Potential& potential) {
    go_to(potential.data.value_or(potential.start), potential.child);
    Node& node = contents_.nodes[index_.position(potential.child)];
    const NodeKind kind = declarations_[index_.position(potential.child)].kind;
    if (kind == NodeKind::decision) return;  // Its data is a policy.
    if (kind == NodeKind::chance && !node.is_discrete()) return read_equations(potential, node);
    node.table.reserve(potential.entries);
    if (potential.data) read_entries(potential.entries, [&] { node.table.push_back(tokens_.take_number()); });
    if (potential.model_data) {
      tokens_ = *potential.model_data;
      settle_model_table(node, [&] { return model_table(potential); });
    } else if (!potential.data) {
      node.table.assign(potential.entries, node.is_discrete() ? 1 : 0);
    }
    if (kind == NodeKind::utility) return untabulate(node, allowance_);
    if (!potential.model_data) even_out_blank_rows(node);
  }

  /// A row that was never filled in is all ones.
  static void even_out_blank_rows(Node& node) {
    for (std::size_t first = 0; first < node.table.size(); first += node.states.size()) {
      const std::span row = std::span(node.table).subspan(first, node.states.size());
      if (std::all_of(row.begin(), row.end(), [](Real p) { return p == 1; })) {
        std::fill(row.begin(), row.end(), 1.0 / static_cast<double>(row.size()));
      }
    }
  }

  std::vector<Real> model_table(const Potential& potential) {
    const auto node_of = [&](const std::string& id) {
      const std::size_t i = index_.position(id);
      return ModelNode{&contents_.nodes[i], &declarations_[i].states};
    };
    std::vector<std::pair<std::string, ModelNode>> parents;
    parents.reserve(potential.parents.size());
    for (const std::string& id : potential.parents) parents.emplace_back(id, node_of(id));
    return ModelTable::generate(node_of(potential.child), parents, potential.model_nodes,
                                parse_model_data(*potential.model_data, allowance_), allowance_);
  }

  /// The brackets only have to balance: writers differ in how many they use.
  template <class Take>
  void read_entries(std::size_t needed, const Take& take) {
    std::size_t depth = 0;
    std::size_t found = 0;
    while (depth > 0 || !tokens_.at(';')) {
      if (tokens_.accept('(')) {
        ++depth;
      } else if (depth > 0 && tokens_.accept(')')) {
        --depth;
      } else if (found++ < needed) {
        take();
      } else if (tokens_.at_name()) {
        throw ModelError(concat("its data has more than the ", needed, " entries that it needs"));
      } else {
        tokens_.fail(depth > 0 ? "')'" : "';'");
      }
    }
    check_count("entries in its data", found, needed);
  }

  void read_equations(const Potential& potential, Node& node) {
    ExpressionParser parser(net_dialect);
    for (const std::string& id : potential.parents) {
      const Node& parent = contents_.nodes[index_.position(id)];
      if (!parent.is_discrete()) parser.define(id, variable(parent.name));
    }
    std::string text;
    read_entries(potential.entries, [&] {
      if (lower_case(tokens_.text()) != "normal") tokens_.fail("normal(mean, variance)");
      text.clear();
      for (int depth = 0; !tokens_.at(')') || --depth > 0; tokens_.advance()) {
        if (tokens_.at(';') || tokens_.done()) tokens_.fail("')'");
        if (tokens_.at('(')) ++depth;
        text.append(tokens_.text()) += ' ';
      }
      node.expressions.push_back(parser.parse(text += ')'));
      tokens_.advance();
    });
  }

  Tokens tokens_;
  std::string subject_;  // The node that messages name.
  Allowance allowance_;
  NameIndex index_;
  std::vector<Declaration> declarations_;
  std::vector<Potential> potentials_;
  Masters masters_;
  Contents contents_;
};

}  // namespace mogbn::detail::io

template <class Scalar>
mogbn::Network<Scalar> mogbn::read_net(std::string_view bytes) {
  return detail::io::read_network<Scalar>(bytes, detail::io::NetReader::read);
}
