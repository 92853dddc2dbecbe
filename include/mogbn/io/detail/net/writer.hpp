#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/detail/net/conventions.hpp>
#include <mogbn/io/detail/utility_tables.hpp>
#include <mogbn/io/detail/writing.hpp>
#include <mogbn/io/net.hpp>
#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/model/detail/model.hpp>

namespace mogbn::detail::io {

/// Writes a conditional linear Gaussian network, with any decisions and utilities, in Hugin's NET language.
class NetWriter {
 public:
  static std::string text(const MarkedModel& original) {
    MarkedModel marked = with_utility_tables(original, "NET");
    marked.spell_out_memory();
    NetWriter writer(marked);
    writer.text_ = concat("net\n{\n    node_size = (", NodePlace::width, ' ', NodePlace::height,
                          ");\n    name = ", quoted(marked.title()), ";\n}\n");
    writer.write_nodes();
    for (int i = 0; i < marked.model().size(); ++i) writer.write_potential(i);
    return std::move(writer.text_);
  }

 private:
  explicit NetWriter(const MarkedModel& marked)
      : marked_(marked), model_(marked.model()), ids_(free_identifiers(node_names(model_), identifier)) {}

  static std::string identifier(const std::string& name) {
    constexpr std::array<std::string_view, 15> keywords{"class",    "continuous", "data",     "decision", "discrete",
                                                        "function", "infinity",   "instance", "net",      "node",
                                                        "normal",   "potential",  "states",   "temporal", "utility"};
    const std::string id = with_underscores(name);
    const bool keyword = std::find(keywords.begin(), keywords.end(), id) != keywords.end();
    return keyword || is_digit(id[0]) ? "_" + id : id;
  }

  static std::string quoted(std::string_view plain) {
    if (plain.find('\0') != std::string_view::npos)
      throw FileError("a name holds a zero byte, which a NET file cannot");
    return '"' + escaped(plain, "\"\\\n\r", {"\\\"", "\\\\", "\\n", "\\r"}) + '"';
  }

  /// To the precision of a double, where one can hold the number.
  static Real narrowed(Real value) {
    const auto narrow = static_cast<double>(value);
    return std::isnormal(narrow) ? narrow : value;
  }

  /// Of the numerals that give this variance's sd, the one with 15 digits if there is one: 0.03, not
  /// 0.030000000000000002.
  static std::string variance_text(Real variance) {
    const Real sd = narrowed(std::sqrt(variance));
    const auto square = static_cast<double>(sd) * static_cast<double>(sd);
    if (!std::isnormal(square)) return number_text(variance);
    const std::string brief = formatted(square, std::chars_format::general, 15);
    return sd_of_variance(to_number(brief).value_or(0)) == sd ? brief : number_text(square);
  }

  /// Hugin's y axis points up.
  void write_nodes() {
    const std::vector<NodePlace> places = node_places(marked_);
    std::size_t lowest = 0;
    for (const NodePlace& one : places) lowest = std::max(lowest, one.y);
    for (int i = 0; i < model_.size(); ++i) write_node(i, places[at(i)].x, lowest - places[at(i)].y);
  }

  [[nodiscard]] std::string_view keyword_of(int i) const {
    if (marked_.kind(i) == NodeKind::chance) return model_.node(i).is_discrete() ? "node" : "continuous node";
    return marked_.kind(i) == NodeKind::decision ? "decision" : "utility";
  }

  void write_node(int i, std::size_t x, std::size_t y) {
    const Node& node = model_.node(i);
    text_ += concat('\n', keyword_of(i), ' ', ids_[at(i)], "\n{\n    label = ", quoted(node.name),
                    ";\n    position = (", x, ' ', y, ");\n");
    if (ids_[at(i)] != node.name) text_ += concat("    ", net_name_attribute, " = ", quoted(node.name), ";\n");
    if (node.is_discrete()) {
      text_ += "    states = (";
      for (const std::string& state : node.states) text_ += quoted(state) + ' ';
      text_.back() = ')';
      text_ += ";\n";
    }
    text_ += "}\n";
  }

  [[noreturn]] static void refuse_node(const Node& node, const std::string& why) {
    refuse<FileError>(node, why, ", which NET cannot express; write its approximation instead (convert --approximate)");
  }

  void write_potential(int i) {
    const Node& node = model_.node(i);
    if (node.is_discrete() && !model_.inputs(i).empty())
      refuse_node(node, "it is discrete and has a continuous parent");
    text_ += "\npotential (" + ids_[at(i)];
    const std::vector<int> parents = marked_.parents(i);
    if (!parents.empty()) text_ += " |";
    for (const int parent : parents) {
      if (marked_.kind(i) == NodeKind::decision && !model_.node(parent).is_discrete())
        refuse<FileError>(node, "it knows the continuous node '", model_.node(parent).name,
                          "', which NET cannot express");
      text_ += ' ' + ids_[at(parent)];
    }
    text_ += ")\n{\n";
    if (marked_.kind(i) != NodeKind::decision) write_data(i);
    text_ += "}\n";
  }

  void write_data(int i) {
    const Node& node = model_.node(i);
    const bool utility = marked_.kind(i) == NodeKind::utility;
    const std::vector<Real> table = node.is_discrete() || utility ? table_of_numbers(node) : std::vector<Real>();
    text_ += "    data =";
    for (std::size_t row = 0; row < model_.rows(i); ++row) {
      text_.append("\n        ").append(blocks_starting_at(i, row), '(');
      if (node.is_discrete()) {
        write_row(std::span(table).subspan(row * node.states.size(), node.states.size()));
      } else if (utility) {
        text_ += entry_text(table[row]);
      } else {
        write_normal(i, row);
      }
      text_.append(blocks_starting_at(i, row + 1), ')');
    }
    text_ += ";\n";
  }

  /// Brackets nest per discrete parent.
  [[nodiscard]] std::size_t blocks_starting_at(int i, std::size_t row) const {
    const auto given = model_.given(i);
    std::size_t blocks = 0;
    for (auto parent = given.rbegin(); parent != given.rend(); ++parent, ++blocks) {
      const std::size_t states = model_.node(*parent).states.size();
      if (row % states != 0) break;
      row /= states;
    }
    return blocks;
  }

  void write_row(std::span<const Real> row) {
    text_ += '(';
    for (const Real p : row) text_.append(entry_text(p)) += ' ';
    text_.back() = ')';
  }

  void write_normal(int i, std::size_t row) {
    const Node& node = model_.node(i);
    const auto finite = [](Real x) { return std::isfinite(x); };
    if (!read_linear_form(model_, i, row, form_) || !finite(form_.intercept + form_.variance) ||
        !std::all_of(form_.coefficients.begin(), form_.coefficients.end(), finite)) {
      refuse_node(node, excerpt(node.expressions[row]) + " is not linear Gaussian");
    }
    text_ += "normal (" + number_text(narrowed(form_.intercept));
    for (std::size_t k = 0; k < form_.coefficients.size(); ++k) {
      const Real slope = narrowed(form_.coefficients[k]);
      if (slope == 0) continue;
      text_ += concat(slope < 0 ? " - " : " + ", number_text(std::abs(slope)), " * ", ids_[at(model_.inputs(i)[k])]);
    }
    text_ += concat(", ", variance_text(form_.variance), ')');
  }

  const MarkedModel& marked_;
  const Model& model_;
  std::vector<std::string> ids_;
  LinearForm form_;
  std::string text_;
};

}  // namespace mogbn::detail::io

template <class Scalar>
std::string mogbn::write_net(const Network<Scalar>& network) {
  return detail::io::NetWriter::text({detail::model_of(network), network.title()});
}
