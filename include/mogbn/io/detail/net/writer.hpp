#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <unordered_set>
#include <utility>
#include <vector>

#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/detail/net/conventions.hpp>
#include <mogbn/io/net.hpp>
#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/model/detail/model.hpp>

namespace mogbn::detail::io {

/// Writes a conditional linear Gaussian network in Hugin's NET language.
class NetWriter {
 public:
  static std::string text(const Model& model, const std::string& title) {
    NetWriter writer(model);
    writer.text_ = concat("net\n{\n    node_size = (100 40);\n    name = ", quoted(title), ";\n}\n");
    writer.write_nodes();
    for (int i = 0; i < model.size(); ++i) writer.write_potential(i);
    return std::move(writer.text_);
  }

 private:
  /// A name that is an identifier keeps it; the others get one that is free.
  explicit NetWriter(const Model& model) : model_(model) {
    std::unordered_set<std::string> taken;
    for (int i = 0; i < model.size(); ++i) {
      ids_.push_back(identifier(model.node(i).name));
      if (ids_.back() == model.node(i).name) taken.insert(ids_.back());
    }
    for (int i = 0; i < model.size(); ++i) {
      std::string& id = ids_[at(i)];
      while (id != model.node(i).name && !taken.insert(id).second) id += concat('_', i);
    }
  }

  static std::string identifier(std::string name) {
    constexpr std::array<std::string_view, 15> keywords{"class",    "continuous", "data",     "decision", "discrete",
                                                        "function", "infinity",   "instance", "net",      "node",
                                                        "normal",   "potential",  "states",   "temporal", "utility"};
    for (char& c : name) c = is_letter(c) || is_digit(c) ? c : '_';
    const bool keyword = std::find(keywords.begin(), keywords.end(), name) != keywords.end();
    return keyword || is_digit(name[0]) ? "_" + name : name;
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

  /// Each node stands one level below its lowest parent. Hugin's y axis points up.
  void write_nodes() {
    std::vector<std::size_t> level(ids_.size());
    std::size_t lowest = 0;
    for (const int i : model_.order()) {
      for (const auto parents : {model_.given(i), model_.inputs(i)}) {
        for (const int parent : parents) level[at(i)] = std::max(level[at(i)], level[at(parent)] + 1);
      }
      lowest = std::max(lowest, level[at(i)]);
    }
    std::vector<std::size_t> filled(lowest + 1);
    for (int i = 0; i < model_.size(); ++i) write_node(i, 140 * filled[level[at(i)]]++, 100 * (lowest - level[at(i)]));
  }

  void write_node(int i, std::size_t x, std::size_t y) {
    const Node& node = model_.node(i);
    text_ += concat(node.is_discrete() ? "\nnode " : "\ncontinuous node ", ids_[at(i)],
                    "\n{\n    label = ", quoted(node.name), ";\n    position = (", x, ' ', y, ");\n");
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
    if (!model_.given(i).empty() || !model_.inputs(i).empty()) text_ += " |";
    for (const auto parents : {model_.given(i), model_.inputs(i)}) {
      for (const int parent : parents) text_ += ' ' + ids_[at(parent)];
    }
    text_ += ")\n{\n    data =";
    const std::vector<Real> computed =
        node.is_discrete() && node.table.empty() ? probability_table(node) : std::vector<Real>();
    for (std::size_t row = 0; row < model_.rows(i); ++row) {
      text_.append("\n        ").append(blocks_starting_at(i, row), '(');
      if (node.is_discrete()) {
        write_row(
            std::span(computed.empty() ? node.table : computed).subspan(row * node.states.size(), node.states.size()));
      } else {
        write_normal(i, row);
      }
      text_.append(blocks_starting_at(i, row + 1), ')');
    }
    text_ += ";\n}\n";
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
    for (const Real p : row) text_.append(p == 0 ? "0" : number_text(static_cast<double>(p))) += ' ';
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

  const Model& model_;
  std::vector<std::string> ids_;
  LinearForm form_;
  std::string text_;
};

}  // namespace mogbn::detail::io

template <class Scalar>
std::string mogbn::write_net(const Network<Scalar>& network) {
  return detail::io::NetWriter::text(detail::model_of(network), network.title());
}
