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
#include <mogbn/io/detail/net/conventions.hpp>
#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/net.hpp>

namespace mogbn::detail::io {

inline constexpr Lexicon net_lexicon("(){}[]=;|,%", "%", false);

/// Hugin's NET language. A first pass reads the nodes and marks the tables, so that blocks may come in any order and
/// every size is known before a table is built.
class NetReader {
 public:
  static Contents read(std::string_view text) {
    check_block_limits(text, net_lexicon, "node", "potential");
    NetReader reader(text);
    located([&] { return place(reader.subject_, reader.tokens_.line()); }, [&] { reader.read_all(); });
    return std::move(reader.contents_);
  }

 private:
  struct Potential {
    Tokens start;
    std::string child{};
    std::vector<std::string> parents{};
    std::optional<Tokens> data{};
    bool empty = true;
    bool by_expression = false;
    std::size_t entries = 1;
  };

  struct Declaration {
    Tokens start;
    std::string id;
    bool continuous;
    bool has_potential = false;
  };

  explicit NetReader(std::string_view text) : tokens_(text, net_lexicon) {}

  void read_all() {
    if (tokens_.done()) tokens_.fail("'net' or 'node'");
    while (!tokens_.done()) read_block();
    for (Potential& potential : potentials_) size_table(potential);
    for (const Declaration& declaration : declarations_) {
      go_to(declaration.start, declaration.id);
      if (!declaration.has_potential) throw ModelError("it has no potential");
    }
    for (const Potential& potential : potentials_) read_table(potential);
  }

  void go_to(const Tokens& bookmark, const std::string& subject) {
    tokens_ = bookmark;
    subject_ = subject;
  }

  void read_block() {
    subject_.clear();
    if (tokens_.accept("net")) return read_header();
    if (tokens_.accept("potential")) return mark_potential();
    if (tokens_.accept("class")) {
      throw FileError(
          concat("the class ", in_quotes(tokens_.text()), " is an object-oriented network, which is not supported"));
    }
    const bool continuous = !tokens_.accept("discrete") && tokens_.accept("continuous");
    if (tokens_.accept("node")) return read_node(continuous);
    for (const std::string_view kind : {"decision", "utility", "function", "instance", "temporal"}) {
      if (!tokens_.accept(kind)) continue;
      subject_ = tokens_.text();
      throw FileError(concat(kind, " nodes are not supported, only chance nodes"));
    }
    tokens_.fail("'net', 'node' or 'potential'");
  }

  /// Calls `take(key)` at the value of each attribute of a block. What that leaves of the value is skipped.
  template <class Take>
  void read_attributes(const Take& take) {
    tokens_.expect('{');
    while (!tokens_.accept('}')) {
      take(take_key());
      for (; !tokens_.accept(';'); tokens_.advance()) {
        if (tokens_.done() || tokens_.at('}') || tokens_.at('=')) tokens_.fail("';'");
      }
    }
  }

  std::string take_key() {
    std::string key = tokens_.take_name("an attribute or '}'");
    tokens_.expect('=');
    return key;
  }

  void read_header() {
    read_attributes([&](const std::string& key) {
      if (key == "name" && tokens_.at_name()) contents_.title = tokens_.take_name("a name");
    });
  }

  std::vector<std::string> take_names(std::string_view what) {
    std::vector<std::string> names = NameList::take(tokens_, ")", Parting::spaces);
    if (!tokens_.accept(')')) tokens_.fail(what);
    return names;
  }

  void read_node(bool continuous) {
    const Tokens start = tokens_;
    subject_ = tokens_.take_name("a node's name");
    if (index_.contains(subject_)) tokens_ = start;  // For the line of the message.
    index_node(index_, subject_);
    Node node{.name = subject_, .line = start.line()};
    std::vector<std::string> values;
    std::string subtype;
    read_attributes([&](const std::string& key) {
      if (key == net_name_attribute) node.name = tokens_.take_name("a name");
      if (key == "subtype") subtype = tokens_.take_name("a subtype");
      if (key != "states" && key != "state_values") return;
      std::vector<std::string>& list = key == "states" ? node.states : values;
      if (!list.empty()) throw FileError(concat("the attribute '", key, "' is given twice"));
      tokens_.expect('(');
      list = take_names("a state or ')'");
    });
    if (continuous == node.is_discrete()) {
      go_to(start, subject_);
      throw ModelError(continuous ? "a continuous node cannot have states"
                                  : "a discrete node needs at least one state");
    }
    name_blank_states(node.states, subtype, values);
    declarations_.push_back({start, subject_, continuous});
    contents_.nodes.push_back(std::move(node));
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
      if (key != "model_data") return;
      potential.by_expression = true;
      while (!tokens_.done() && !tokens_.at(';') && !tokens_.at('}')) tokens_.advance();  // It may hold "==".
    });
    potentials_.push_back(std::move(potential));
  }

  void mark_data(Potential& potential) {
    if (potential.data) throw FileError("the attribute 'data' is given twice");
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
    potential.entries = std::max<std::size_t>(node.states.size(), 1);
    for (const std::string& id : potential.parents) {
      const Node& parent = contents_.nodes[index_.position(id)];
      if (parent.is_discrete()) {
        node.given.push_back(parent.name);
        potential.entries = Allowance::product(potential.entries, parent.states.size());
      } else if (node.is_discrete()) {
        throw ModelError(concat("its parent '", id, "' is continuous, which NET does not allow for a discrete node"));
      }
    }
    allowance_.add_entries(potential.entries);
    if (potential.data || (potential.empty && node.is_discrete())) return;
    throw FileError(potential.by_expression ? "a table given only by model_data is not supported; let Hugin generate "
                                              "the table, and save the file again"
                                            : "its potential has no data");
  }

  void read_table(const Potential& potential) {
    go_to(potential.data.value_or(potential.start), potential.child);
    Node& node = contents_.nodes[index_.position(potential.child)];
    if (!node.is_discrete()) return read_equations(potential, node);
    node.table.reserve(potential.entries);
    if (potential.data) {
      read_entries(potential.entries, [&] { node.table.push_back(tokens_.take_number()); });
    } else {
      node.table.assign(potential.entries, 1);
    }
    // A row that was never filled in is all ones.
    for (std::size_t first = 0; first < node.table.size(); first += node.states.size()) {
      const std::span row = std::span(node.table).subspan(first, node.states.size());
      if (std::all_of(row.begin(), row.end(), [](Real p) { return p == 1; })) {
        std::fill(row.begin(), row.end(), 1.0 / static_cast<double>(row.size()));
      }
    }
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
  Contents contents_;
};

}  // namespace mogbn::detail::io

template <class Scalar>
mogbn::Network<Scalar> mogbn::read_net(std::string_view bytes) {
  return detail::io::read_network<Scalar>(bytes, detail::io::NetReader::read);
}
