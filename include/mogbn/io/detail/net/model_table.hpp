#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/io/detail/blocks/tokens.hpp>
#include <mogbn/io/detail/net/model_values.hpp>
#include <mogbn/io/detail/state_intervals.hpp>
#include <mogbn/model/detail/node_rules.hpp>

// The table that a potential's `model_data` stands for. Hugin generates it when it compiles, so the `data` beside it
// may be that table, an older one, or a placeholder.
namespace mogbn::detail::io {

/// Parses the list of expressions at `tokens`.
inline std::vector<Expression> parse_model_data(Tokens tokens, Allowance& allowance) {
  std::string text = "list";  // As the arguments of a call.
  for (const char* end = nullptr; !tokens.done() && !tokens.at(';'); tokens.advance()) {
    const std::string_view token = tokens.text();
    if (tokens.at_string() && token.find('\\') != std::string_view::npos) {
      throw FileError("a label with a backslash is not supported");
    }
    if (token.data() != end) text += ' ';
    text += token;
    end = token.data() + token.size();
  }
  allowance.add_expansion(count_operators(text));
  const Expression list = ExpressionParser(model_data_dialect).parse(text);
  if (!ModelValues::is_call(list, "list")) throw FileError("it must be a list of expressions in brackets");
  return term(list).args;
}

/// Generates a table row by row.
class ModelTable {
 public:
  /// `expressions` has one entry per configuration of `model_nodes`. The parents come with their identifiers.
  static std::vector<Real> generate(const ModelNode& child,
                                    const std::vector<std::pair<std::string, ModelNode>>& parents,
                                    const std::vector<std::string>& model_nodes,
                                    const std::vector<Expression>& expressions, Allowance& allowance) {
    ModelValues::Parents current(parents.begin(), parents.end());
    std::vector<ModelNode*> axes;
    std::size_t rows = 1;
    for (const auto& [id, parent] : parents) {
      axes.push_back(&current.at(id));
      rows *= parent.node->states.size();
    }
    std::vector<const ModelNode*> choosers;
    std::size_t needed = 1;
    for (const std::string& id : model_nodes) {
      if (!current.contains(id))
        throw ModelError(concat("the model node ", in_quotes(id), " is not one of its parents"));
      needed = Allowance::product(needed, choosers.emplace_back(&current.at(id))->node->states.size());
    }
    check_count("expressions", expressions.size(), needed);

    ModelTable table(child, current, allowance);
    for (std::size_t row = 0; row < rows; ++row) {
      allowance.add_expansion(axes.size() + choosers.size());
      for (std::size_t k = axes.size(), rest = row; k-- > 0; rest /= axes[k]->node->states.size()) {
        axes[k]->state = rest % axes[k]->node->states.size();
      }
      std::size_t choice = 0;
      for (const ModelNode* chooser : choosers) choice = choice * chooser->node->states.size() + chooser->state;
      table.add_row(expressions[choice]);
    }
    return std::move(table.entries_);
  }

 private:
  ModelTable(const ModelNode& child, const ModelValues::Parents& parents, Allowance& allowance)
      : child_(child), width_(child.node->states.size()), values_(parents, allowance) {}

  [[nodiscard]] bool has_intervals() const {
    return child_.states->subtype == Subtype::interval && !child_.states->values.empty();
  }

  void add_row(const Expression& whole) {
    const Expression& expression = values_.chosen(whole);
    if (!child_.node->is_discrete()) return entries_.push_back(values_.number(expression));
    const std::vector<Expression>& args = term(expression).args;
    if (ModelValues::is_call(expression, "distribution")) return add_weights(args);
    if (has_intervals() && args.size() == 2) {
      if (ModelValues::is_call(expression, "uniform"))
        return add_uniform(values_.number(args[0]), values_.number(args[1]));
      if (ModelValues::is_call(expression, "normal"))
        return add_normal(values_.number(args[0]), values_.number(args[1]));
    }
    const std::size_t state =
        has_intervals() ? interval_of(values_.number(expression)) : state_of(values_.value(expression));
    for (std::size_t i = 0; i < width_; ++i) entries_.push_back(i == state ? 1 : 0);
  }

  void add_weights(const std::vector<Expression>& args) {
    check_count("arguments of Distribution", args.size(), width_);
    std::vector<double> weights;
    weights.reserve(width_);
    for (const Expression& argument : args) weights.push_back(values_.number(argument));
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
    if (!(sum > 0))
      throw ModelError(concat("the arguments of Distribution sum to ", sum, ", but must sum to more than 0"));
    for (const double weight : weights) entries_.push_back(weight / sum);
  }

  void add_uniform(double low, double high) {
    check_spread("Uniform", "width", high - low, low, high);
    const auto inside = [&](std::size_t i) { return std::clamp(child_.states->values[i], low, high); };
    for (std::size_t i = 0; i < width_; ++i) entries_.push_back((inside(i + 1) - inside(i)) / (high - low));
  }

  /// Each interval's mass comes from its nearer tail, which keeps small ones exact.
  void add_normal(double mean, double variance) {
    check_spread("Normal", "variance", variance, -infinity, infinity);
    const auto z = [&](std::size_t i) { return (child_.states->values[i] - mean) / std::sqrt(2 * variance); };
    for (std::size_t i = 0; i < width_; ++i) {
      const double side = z(i) > 0 ? 1 : -1;
      entries_.push_back(std::abs(std::erfc(side * z(i)) - std::erfc(side * z(i + 1))) / 2);
    }
  }

  /// `low` and `high` are the ends of the law's values.
  void check_spread(std::string_view law, std::string_view what, double spread, double low, double high) const {
    if (!(spread > 0)) throw ModelError(concat("the ", what, " of ", law, " is ", spread, ", but must be above 0"));
    if (child_.states->values.front() > low || child_.states->values.back() < high) {
      throw ModelError(concat("its intervals must cover all values of ", law, ", from ", low, " to ", high));
    }
  }

  [[nodiscard]] std::size_t interval_of(double x) const {
    const std::vector<double>& borders = child_.states->values;
    const auto hold = [&](std::size_t i) { return StateInterval{borders[i], borders[i + 1]}.hold(x); };
    std::size_t best = 0;
    for (std::size_t i = 1; i < width_; ++i) best = hold(i) > hold(best) ? i : best;
    if (hold(best) == Hold::none) throw ModelError(concat("it gives ", x, ", which lies in none of its intervals"));
    return best;
  }

  [[nodiscard]] std::size_t state_of(const ModelValues::Value& value) const {
    for (std::size_t state = 0; state < width_; ++state) {
      if (ModelValues::of_state(child_, state) == value) return state;
    }
    if (const auto* const number = std::get_if<double>(&value)) {
      throw ModelError(concat("it gives ", *number, ", which is none of its states"));
    }
    const auto* const label = std::get_if<std::string_view>(&value);
    throw ModelError(
        concat("it gives ", label != nullptr ? in_quotes(*label) : "a Boolean", ", which is none of its states"));
  }

  ModelNode child_;
  std::size_t width_;
  ModelValues values_;
  std::vector<Real> entries_;
};

/// Whether nobody filled the table in: it is empty, a row is all ones, or all entries are equal. A utility has
/// the width 0, and starts as zeros.
inline bool is_placeholder(std::span<const Real> table, std::size_t width) {
  const auto all_are = [](std::span<const Real> entries, Real value) {
    return std::all_of(entries.begin(), entries.end(), [&](Real p) { return p == value; });
  };
  if (table.empty()) return true;
  if (width == 0) return all_are(table, 0);
  for (std::size_t first = 0; width > 1 && first < table.size(); first += width) {
    if (all_are(table.subspan(first, width), 1)) return true;
  }
  return width > 1 && all_are(table, table[0]);
}

/// Settles a node's table, which so far holds its `data` or nothing. Data must agree with what `generate()` gives. If
/// that throws, data that is no placeholder is trusted.
template <class Generate>
void settle_model_table(Node& node, const Generate& generate) {
  std::vector<Real> generated;
  try {
    generated = generate();
  } catch (const Error& problem) {
    if (!is_placeholder(node.table, node.states.size())) return;
    const std::string message = concat("only its model_data gives its table, but ", problem.what(),
                                       "; let Hugin generate the table, and save the file again");
    if (dynamic_cast<const LimitError*>(&problem) != nullptr) throw LimitError(message);
    throw FileError(message);
  }
  for (std::size_t i = 0; i < node.table.size(); ++i) {
    // As much as a row's sum may be off, by the rounding of its entries. For a large utility, that share of it.
    if (std::abs(node.table[i] - generated[i]) <= row_sum_tolerance * std::max<Real>(std::abs(generated[i]), 1))
      continue;
    throw ModelError(concat("in row ", i / std::max<std::size_t>(node.states.size(), 1) + 1, " its data has ",
                            node.table[i], ", but its model_data gives ", generated[i],
                            "; delete whichever is out of date"));
  }
  node.table = std::move(generated);
}

}  // namespace mogbn::detail::io
