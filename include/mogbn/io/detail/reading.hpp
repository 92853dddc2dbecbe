#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/io/detail/contents.hpp>
#include <mogbn/io/detail/decode.hpp>
#include <mogbn/io/detail/scanning.hpp>
#include <mogbn/limits.hpp>
#include <mogbn/model/network.hpp>

// What the readers of all formats share.
namespace mogbn::detail::io {

/// The name that BIF and XMLBIF files give a network without a title.
inline constexpr std::string_view no_title = "unknown";

inline void check_file_size(std::size_t bytes) {
  if (bytes > limits::file_bytes) {
    throw LimitError(concat("the file is larger than the limit of ", limits::file_bytes >> 20U, " MiB"));
  }
}

/// Whether a name looks like Cyrillic or Chinese that was taken for Windows-1252. No Western word has four accented
/// letters in a row, or two and nothing plain, or a loose diaeresis, with which GBK starts its accented letters.
inline bool is_garbled(std::string_view name) {
  const bool plain_letter = std::any_of(name.begin(), name.end(), is_letter);
  std::size_t run = 0;
  for (const char c : name) {
    run = is_ascii(c) ? 0 : run + (static_cast<unsigned char>(c) >= 0xC0 ? 1 : 0);
    if (run >= (plain_letter ? 4 : 2)) return true;
  }
  return name.find("\xC2\xA8") != std::string_view::npos;
}

inline void check_western_names(const Node& node) {
  const auto check = [&](const std::string& name) {
    if (!is_garbled(name)) return;
    refuse<FileError>(node, in_quotes(name), " is neither UTF-8 nor Western text; save the file as UTF-8");
  };
  check(node.name);
  std::for_each(node.states.begin(), node.states.end(), check);
}

/// Programs that take a row's last entry as 1 less the others write probabilities such as -1e-69. Those become 0.
inline void forgive_rounding(std::span<Real> probabilities) {
  constexpr Real rounding = 1e-6L;  // Some programs compute in single precision, which is off by 6e-8 for each state.
  std::replace_if(
      probabilities.begin(), probabilities.end(), [](Real p) { return p < 0 && p >= -rounding; }, 0);
}

template <class Work>
auto within_memory(const Work& work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    throw LimitError("the model needs more memory than this process may use");
  }
}

/// `reader` gets the decoded text, and gives its `Contents`.
template <class Reader>
Contents read_contents(std::string_view bytes, const Reader& reader) {
  check_file_size(bytes.size());
  Decoder decoder;
  Contents contents = is_plain_text(bytes) ? reader(bytes) : reader(decode(bytes, decoder));
  if (decoder.guessed()) std::for_each(contents.nodes.begin(), contents.nodes.end(), check_western_names);
  const auto settle = [](Node& node) {
    tabulate(node);
    forgive_rounding(node.table);
  };
  std::for_each(contents.nodes.begin(), contents.nodes.end(), settle);
  for (Role& role : contents.roles) {
    if (role.initial) settle(*role.initial);
  }
  check_childless_utilities(contents);
  return contents;
}

template <class Scalar, class Reader>
Network<Scalar> read_network(std::string_view bytes, const Reader& reader) {
  return within_memory([&] { return as_network<Scalar>(read_contents(bytes, reader)); });
}

/// Counts what one file asks for, before it is built. The limits hold for the file as a whole, since a few bytes can
/// stand for a large table.
class Allowance {
 public:
  void add_node() { add(nodes_, 1, limits::nodes, "nodes"); }
  void add_table() { add(tables_, 1, limits::nodes, "tables"); }
  void add_entries(std::size_t count) { add(entries_, count, limits::table_entries, "table entries"); }
  void add_parts(std::size_t count) { add(parts_, count, limits::file_parts, "names and operators"); }
  /// For expressions that the file only implies.
  void add_expansion(std::size_t count) {
    add(expansion_, count, limits::expression_size, "parts in its expressions, once they are written out row by row");
  }

  /// The size of a table with one more dimension. Past the limit it stays just past it, and so cannot overflow.
  static std::size_t product(std::size_t entries, std::size_t states) {
    return states > 0 && entries > limits::table_entries / states ? limits::table_entries + 1 : entries * states;
  }

 private:
  [[noreturn]] static void exceed(std::size_t limit, std::string_view what) {
    throw LimitError(concat("the file has more than the limit of ", limit, " ", what));
  }

  static void add(std::size_t& used, std::size_t count, std::size_t limit, std::string_view what) {
    if (count > limit - used) exceed(limit, what);
    used += count;
  }

  std::size_t nodes_ = 0;
  std::size_t tables_ = 0;
  std::size_t entries_ = 0;
  std::size_t parts_ = 0;
  std::size_t expansion_ = 0;
};

/// Turns the numbers that were read as a utility's table into its equations.
inline void untabulate(Node& utility, Allowance& allowance) {
  allowance.add_parts(utility.table.size());
  for (const Real value : std::exchange(utility.table, {})) utility.expressions.emplace_back(value);
}

/// Turns what was read as the decisions' parents into what they know. They are listed in the order of their nodes.
inline void move_known(Contents& contents) {
  auto node = contents.nodes.begin();
  for (Decision& decision : contents.decisions) {
    node = std::ranges::find(node, contents.nodes.end(), decision.name, &Node::name);
    decision.knows = std::exchange((node++)->given, {});
  }
}

/// The positions of names in a list: a file's nodes, or a node's states.
class NameIndex {
 public:
  /// Gives the name the next position. False if it has one already.
  bool add(const std::string& name) { return positions_.emplace(name, positions_.size()).second; }

  [[nodiscard]] bool contains(const std::string& name) const { return positions_.contains(name); }

  /// `missing` starts the message when the name is not there, as in "there is no node".
  [[nodiscard]] std::size_t position(const std::string& name, std::string_view missing = "there is no node") const {
    const auto found = positions_.find(name);
    if (found != positions_.end()) return found->second;
    std::vector<std::string> names(positions_.size());
    for (const auto& [known, i] : positions_) names[i] = known;
    throw ModelError(concat(missing, " ", in_quotes(name), suggestion(name, names)));
  }

 private:
  std::unordered_map<std::string, std::size_t> positions_;
};

inline void index_node(NameIndex& index, const std::string& name) {
  if (!index.add(name)) throw ModelError("another node has this name");
}

inline NameIndex index_states(const std::vector<std::string>& states) {
  if (states.empty()) throw ModelError("a discrete node needs at least one state");
  NameIndex index;
  for (const std::string& state : states) {
    if (!index.add(state)) throw ModelError(concat("the state ", in_quotes(state), " is listed twice"));
  }
  return index;
}

/// For a reader, whose errors gain their place later.
[[noreturn]] inline void refuse_utility_parent(std::string_view name) {
  throw ModelError(concat("its parent '", name, "' is a utility, but a utility has no children"));
}

inline void check_count(std::string_view what, std::size_t found, std::size_t needed) {
  if (found != needed) throw ModelError(concat("it has ", found, " ", what, ", but needs ", needed));
}

}  // namespace mogbn::detail::io
