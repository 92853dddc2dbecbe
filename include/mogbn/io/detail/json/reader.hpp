#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <nlohmann/json.hpp>

#include <mogbn/io/detail/expression/native.hpp>
#include <mogbn/io/detail/json/keys.hpp>
#include <mogbn/io/detail/json/scan.hpp>
#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/detail/state_intervals.hpp>
#include <mogbn/io/json.hpp>

namespace mogbn::detail::io {

/// Builds nodes from the events of nlohmann's parser, with no document tree in between.
class JsonReader {
 public:
  static Contents read(std::string_view text) {
    check_json_limits(text);
    JsonReader reader(text);
    const char* end = text.data() + text.size();
    located(
        [&] { return place(reader.node_.name, reader.fault_ ? reader.fault_line_ : reader.line()); },
        [&] { return nlohmann::json::sax_parse(WatchedIterator(&reader.position_), WatchedIterator(&end), &reader); });
    return std::move(reader.contents_);
  }

  bool null() {
    return step([&] { refuse_value("null"); });
  }
  bool boolean(bool value) {
    return step([&] { take_flag(value); });
  }
  bool binary(nlohmann::json::binary_t& /*bytes*/) { return null(); }
  bool number_integer(std::int64_t value) {
    return step([&] { take_number(static_cast<Real>(value)); });
  }
  bool number_unsigned(std::uint64_t value) {
    return step([&] { take_number(static_cast<Real>(value)); });
  }

  bool number_float(double value, std::string numeral) {
    if (!is_wider_than_double(numeral)) return step([&] { take_number(value); });
    std::replace(numeral.begin(), numeral.end(), ',', '.');  // The parser spells it in the user's locale.
    return step([&] { take_number(to_number(numeral).value_or(value)); });
  }

  bool string(std::string& text) {
    if (depth_ != in_node || key_ != Key::name || !node_.name.empty()) return step([&] { take_string(text); });
    node_.name = std::move(text);
    return true;
  }

  bool key(std::string& name) {
    if (fault_ && depth_ == in_node) key_ = name == "name" && !in_initial_ ? Key::name : Key::none;
    return step([&] { take_key(name); });
  }

  bool start_object(std::size_t /*size*/) {
    if (depth_ == in_node && key_ == Key::initial && !fault_) return open_initial();
    if (depth_ == in_nodes && !in_parameters()) {
      node_.line = line();
      key_ = Key::none;
    } else if (depth_ != outside && (depth_ != in_file || key_ != Key::parameters)) {
      step([&] { refuse_value("an object"); });
    }
    return descend();
  }

  bool end_object() {
    if (depth_ == in_node && in_initial_) return close_initial();
    if (depth_ == in_file) finish_file();
    if (depth_ == in_node) finish_node();
    --depth_;
    return true;
  }

  bool start_array(std::size_t /*size*/) {
    step([&] { open_list(); });
    return descend();
  }

  bool end_array() {
    if (depth_ == in_row) step([&] { close_row(); });
    --depth_;
    return true;
  }

  [[noreturn]] bool parse_error(std::size_t /*offset*/, const std::string& token,
                                const nlohmann::json::exception& error) {
    if (fault_) std::rethrow_exception(fault_);
    std::string_view what = error.what();
    what = what.substr(0, std::min(what.find("; last read"), what.find(" parsing '")));
    what.remove_prefix(what.find(what.find(": ") == std::string_view::npos ? "] " : ": ") + 2);
    constexpr std::string_view line_end = "<U+000A>";  // The token may reach back over several lines.
    std::string_view last = token;
    if (const std::size_t end = last.rfind(line_end); end != std::string_view::npos)
      last.remove_prefix(end + line_end.size());
    last.remove_prefix(std::min(last.find_first_not_of(' '), last.size()));
    throw FileError(concat("this is not valid JSON", last.empty() ? "" : " near " + in_quotes(last), ": ", what));
  }

 private:
  /// The parameters lie as deep as the list of nodes, and the keys of "initial" as deep as those of its node.
  enum Depth : std::uint8_t { outside, in_file, in_nodes, in_node, in_list, in_row };
  using Key = JsonKey;

  /// What the keys of a node, or of its "initial", have shown beside their values.
  struct Shape {
    std::array<bool, json_keys.size()> seen{};
    std::size_t rows = 0;
    std::size_t width = 0;
  };

  explicit JsonReader(std::string_view text) : start_(text.data()), position_(text.data()), lines_(text) {}

  std::size_t line() {
    return lines_.line_at(static_cast<std::size_t>(std::max(position_ - start_, std::ptrdiff_t{1}) - 1));
  }
  [[nodiscard]] bool has(Key key) const { return shape_.seen[index_of(key)]; }
  [[nodiscard]] bool in_parameters() const { return depth_ == in_nodes && key_ == Key::parameters; }
  [[nodiscard]] bool in_table() const { return key_ == Key::probabilities || key_ == Key::logits; }
  [[nodiscard]] bool in_equation() const { return key_ == Key::equation || key_ == Key::utility; }
  [[nodiscard]] std::size_t entries() const { return node_.table.size() + node_.expressions.size(); }

  /// A fault in a node waits for the node's end, since its name may come last.
  template <class Work>
  bool step(const Work& work) {
    if (fault_) return true;
    try {
      work();
    } catch (const Error&) {
      if (depth_ < in_node || !node_.name.empty()) throw;
      fault_ = std::current_exception();
      fault_line_ = line();
    }
    return true;
  }

  bool descend() {
    if (++depth_ > in_row && fault_) std::rethrow_exception(fault_);
    return true;
  }

  [[noreturn]] void refuse_value(std::string_view found) const {
    if (depth_ == outside) throw FileError(concat("a mogbn-1 file is a JSON object, not ", found));
    if (in_parameters())
      throw FileError(concat("parameter '", contents_.parameters.back().name, "' must be a number, but is ", found));
    const JsonKeyRule& rule = json_keys[index_of(depth_ == in_nodes ? Key::nodes : key_)];
    throw FileError(concat('"', rule.name, "\" must be ", rule.value, ", but holds ", found));
  }

  void take_key(const std::string& name) {
    if (in_parameters()) {
      if (!parameters_.add(name)) throw FileError(concat("the parameter ", in_quotes(name), " is given twice"));
      return contents_.parameters.push_back({name});
    }
    key_ = Key::none;
    key_ = depth_ == in_file ? find_json_key(name, Key::format, Key::name)
                             : find_json_key(name, in_initial_ ? Key::given : Key::name, Key::none);
    if (std::exchange(shape_.seen[index_of(key_)], true)) {
      key_ = Key::none;
      throw FileError(concat("the key '", name, "' is given twice"));
    }
  }

  void take_flag(bool value) {
    if (depth_ != in_node || (key_ != Key::shared && key_ != Key::input && key_ != Key::learn))
      refuse_value(value ? "true" : "false");
    if (!value) return;
    if (key_ == Key::learn) {
      role_.learn = true;
    } else if (role_.kind == RowNode::Kind::repeated) {
      role_.kind = key_ == Key::shared ? RowNode::Kind::static_node : RowNode::Kind::input;
    } else {
      throw ModelError("a node cannot be both static and an input");
    }
  }

  /// Where the strings of the current key go, if it takes a list of them.
  std::vector<std::string>* string_list() {
    if (key_ == Key::states || key_ == Key::options) return &node_.states;
    if (key_ == Key::knows) return &knows_;
    if (key_ == Key::intervals) return &node_.intervals;
    return key_ == Key::given ? &node_.given : nullptr;
  }

  void take_string(std::string& text) {
    if (depth_ == in_file && key_ == Key::title) {
      contents_.title = std::move(text);
    } else if (depth_ == in_list && string_list() != nullptr) {
      string_list()->push_back(std::move(text));
    } else if (takes_entry()) {
      take_expression(parser_.parse(text));
    } else if (depth_ != in_file || key_ != Key::format || text != "mogbn-1") {
      refuse_value(in_quotes(text));
    }
  }

  [[nodiscard]] bool takes_entry() const {
    if (in_equation()) return depth_ >= in_node;
    return in_table() && (depth_ == in_row || (depth_ == in_list && shape_.rows == 0));
  }

  void take_number(Real value) {
    if (in_parameters()) {
      contents_.parameters.back().value = static_cast<double>(value);
      return;
    }
    if (!takes_entry()) refuse_value(concat("the number ", value));
    if (key_ == Key::probabilities && node_.expressions.empty()) return node_.table.push_back(value);
    take_expression(value);
  }

  void take_expression(Expression entry) {
    allowance_.add_parts(node_.table.size() + 1);
    for (const Real value : std::exchange(node_.table, {})) node_.expressions.emplace_back(value);
    node_.expressions.push_back(std::move(entry));
  }

  void open_list() {
    const bool row = depth_ == in_list && in_table() && (shape_.rows > 0 || entries() == 0);
    const bool list = depth_ == in_node && (string_list() != nullptr || in_table() || in_equation());
    if (!row && !list && (depth_ != in_file || key_ != Key::nodes)) refuse_value("a list");
  }

  void close_row() {
    if (++shape_.rows == 1) shape_.width = entries();
    if (entries() == shape_.rows * shape_.width) return;
    throw ModelError(concat("row ", shape_.rows, " has ", entries() - (shape_.rows - 1) * shape_.width,
                            " entries, but row 1 has ", shape_.width));
  }

  /// Exchanges the node that is being read with its "initial".
  void swap_initial() {
    std::swap(node_, initial_);
    std::swap(shape_, initial_shape_);
    in_initial_ = !in_initial_;
    key_ = Key::none;
  }

  bool open_initial() {
    initial_ = {.name = node_.name, .line = line()};
    initial_shape_ = {};
    swap_initial();
    return true;
  }

  bool close_initial() {
    swap_initial();
    return true;
  }

  void finish_definition() {
    const std::array tables{has(Key::probabilities), has(Key::logits), has(Key::equation), has(Key::utility)};
    if (std::count(tables.begin(), tables.end(), true) != 1 ||
        node_.is_discrete() == (has(Key::equation) || has(Key::utility))) {
      if (!in_initial_)
        throw FileError(R"(a node needs either an "equation", or "states" and one of "probabilities" and "logits", )"
                        R"(or "options", or a "utility")");
      throw FileError(node_.is_discrete() ? R"(its "initial" needs just one of "probabilities" and "logits")"
                                          : R"(its "initial" needs an "equation", and no table)");
    }
    node_.logits = has(Key::logits);
    const std::size_t width = shape_.rows == 0 ? entries() : shape_.width;
    if (node_.is_discrete() && width != node_.states.size()) {
      throw ModelError(concat(in_initial_ ? "a row of its \"initial\"" : "a row", " has ", width,
                              " entries, but needs one for each of ", node_.states.size(), " states"));
    }
  }

  void finish_initial() {
    initial_.name = node_.name;
    initial_.states = node_.states;
    swap_initial();
    finish_definition();
    swap_initial();
    role_.initial = std::exchange(initial_, {});
  }

  void forbid(std::string_view kind, std::initializer_list<Key> keys, std::string_view advice = {}) const {
    for (const Key key : keys) {
      if (has(key)) throw FileError(concat(kind, " cannot have \"", json_keys[index_of(key)].name, '"', advice));
    }
  }

  void finish_decision() {
    constexpr std::string_view kind = R"(it has "options", and a decision)";
    forbid(kind, {Key::given}, R"(; list what it "knows" instead)");
    forbid(kind, {Key::states, Key::probabilities, Key::logits, Key::equation, Key::utility, Key::initial});
    if (role_.kind != RowNode::Kind::repeated || role_.learn)
      throw FileError(concat(kind, " cannot be static, an input or learned"));
    if (node_.states.empty()) throw ModelError("a decision needs at least one option");
    contents_.decisions.push_back({node_.name, std::exchange(knows_, {})});
  }

  void mark_utility() {
    constexpr std::string_view kind = "a utility";
    forbid(kind, {Key::states, Key::probabilities, Key::logits, Key::equation}, R"(; its "utility" gives its value)");
    if (role_.kind == RowNode::Kind::input) throw FileError(concat(kind, " cannot be an input"));
    contents_.utilities.push_back(node_.name);
  }

  void finish_node() {
    if (fault_) std::rethrow_exception(fault_);
    if (!has(Key::name)) throw FileError("a node needs a \"name\"");
    if (has(Key::options)) {
      finish_decision();
    } else {
      forbid(R"(it has no "options", so it is no decision and)", {Key::knows});
    }
    if (has(Key::utility)) mark_utility();
    if (has(Key::states) && node_.states.empty()) throw ModelError("a discrete node needs at least one state");
    if (has(Key::intervals) && (node_.intervals.size() != node_.states.size() || StateIntervals(node_).empty())) {
      throw ModelError(R"("intervals" must give each state one such as "0 - 10", and no two may overlap)");
    }
    if (role_.kind != RowNode::Kind::input && !has(Key::options)) finish_definition();
    if (has(Key::initial)) finish_initial();
    role_.node = contents_.nodes.size();
    if (role_.kind != RowNode::Kind::repeated || role_.initial || role_.learn)
      contents_.roles.push_back(std::exchange(role_, {}));
    contents_.nodes.push_back(std::exchange(node_, {}));
    std::fill(shape_.seen.begin() + index_of(Key::name), shape_.seen.end(), false);
    shape_.rows = 0;
  }

  void finish_file() const {
    if (!has(Key::format)) throw FileError(R"(the file needs "format": "mogbn-1")");
    if (!has(Key::nodes)) throw FileError("the file needs a list of \"nodes\"");
  }

  const char* start_;
  const char* position_;
  LineCounter lines_;
  ExpressionParser parser_{native_dialect};
  Allowance allowance_;
  Contents contents_;
  Node node_;
  int depth_ = outside;
  Key key_ = Key::none;
  Shape shape_;
  Role role_;
  std::vector<std::string> knows_;
  Node initial_;
  Shape initial_shape_;
  bool in_initial_ = false;
  NameIndex parameters_;
  std::exception_ptr fault_;
  std::size_t fault_line_ = 0;
};

}  // namespace mogbn::detail::io

template <class Scalar>
mogbn::Network<Scalar> mogbn::read_json(std::string_view bytes) {
  return detail::io::read_network<Scalar>(bytes, detail::io::JsonReader::read);
}
