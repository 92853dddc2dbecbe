#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/series/detail/equations.hpp>
#include <mogbn/series/detail/sheet.hpp>
#include <mogbn/series/detail/work.hpp>

namespace mogbn::detail::rows {

/// A slice's nodes, for working out on numbers.
class Definitions {
 public:
  /// The sheet must outlive it.
  Definitions(const Sheet& sheet, bool is_first)
      : slice_(&sheet.slices().slice(is_first)), nodes_(at(sheet.slices().nodes())), places_(at(slice_->size())) {
    for (int node = 0; node < sheet.slices().nodes(); ++node) {
      if (sheet.matters(node) && sheet.draws(node, is_first)) add(node);
    }
  }

  [[nodiscard]] const Model& slice() const { return *slice_; }
  /// The values that there must be room for: those of the nodes, and then those of the draws.
  [[nodiscard]] std::size_t places() const { return places_; }
  [[nodiscard]] const std::vector<Equation>& equations(int node) const { return nodes_[at(node)].equations; }
  [[nodiscard]] const std::vector<Expression>& entries(int node) const { return nodes_[at(node)].entries; }

  /// The row that the states of the node's parents pick.
  [[nodiscard]] std::size_t row(int node, std::span<const double> values) const {
    std::size_t row = 0;
    for (const int parent : slice_->given(node))
      row = row * slice_->node(parent).states.size() + static_cast<std::size_t>(values[at(parent)]);
    return row;
  }
  [[nodiscard]] const Equation& equation(int node, std::span<const double> values) const {
    return equations(node)[row(node, values)];
  }

  /// The probabilities of a discrete node's states, times the likelihood that its cell gives them. False where they are
  /// no probabilities.
  bool chances(int node, std::span<const double> values, const RowCells& data, std::vector<double>& all) const {
    constexpr double rounding = 1e-9;
    const Node& own = slice_->node(node);
    const Own& kept = nodes_[at(node)];
    const std::size_t first = row(node, values) * own.states.size();
    all.resize(own.states.size());
    for (std::size_t s = 0; s < all.size(); ++s)
      all[s] = kept.table.empty() ? value_of(kept.entries[first + s], values) : kept.table[first + s];
    if (kept.table.empty()) {
      if (!own.logits && !row_fault<double>(own, all, rounding).empty()) return false;
      normalise_row(std::span(all), own.logits);
      if (std::ranges::any_of(all, [](double p) { return std::isnan(p); })) return false;
    }
    const Datum& cell = data[node];
    for (std::size_t s = 0; !cell.is_empty() && s < all.size(); ++s)
      all[s] *= cell.fixes() ? static_cast<double>(cell.value == static_cast<double>(s)) : data.weight(node, s);
    return true;
  }

  /// The log of the density or the probability of a cell, given all of the equation's draws but the last. NaN outside a
  /// domain.
  [[nodiscard]] double log_likelihood(int node, std::span<const double> values, const Datum& cell) const {
    const Equation& own = equation(node, values);
    if (cell.fixes() && nodes_[at(node)].mixes_kinds) unsuited(node, "it has point masses beside its density");
    // A point mass that matches the cell beats any density.
    if (cell.fixes() && own.has_density() && own.sides.empty() &&
        std::ranges::count(nodes_[at(node)].constants, cell.value) > 0)
      return -infinity;
    if (own.fixed && cell.fixes()) return own.fixed->first.log_shape(cell.value) + own.fixed->second;
    if (!own.sides.empty()) return log_of_sides(term(own.written).op, own.sides, values, cell);
    if (own.draws.empty()) {
      constexpr double rounding = 1e-12;  // That an observed value may have.
      const double x = value_of(own.value, values);
      const bool agrees = cell.fixes() ? std::abs(x - cell.value) <= rounding * std::abs(x) : cell.bounds().contains(x);
      return std::isnan(x) ? x : agrees ? 0 : -infinity;
    }
    const PlacedLaw law = last_law(node, values);
    if (!law.valid()) return not_a_number;
    const bool is_whole = is_count(law.family());
    if (law.is_point() && is_whole)
      return (cell.fixes() ? cell.value == law.offset() : cell.bounds().contains(law.offset())) ? 0 : -infinity;
    if (law.is_point() || (is_point(law.support()) && !is_whole)) unsuited(node, "its noise vanishes");
    if (cell.fixes()) return law.log_density(cell.value) + (is_whole ? std::log(std::abs(law.factor())) : 0);
    return Truncation(law.law(), closed(unplaced(cell.bounds(), law.offset(), law.factor()), is_whole)).log_mass();
  }

  /// Of a node's value, given all of the equation's draws but the last.
  [[nodiscard]] PlacedLaw last_law(int node, std::span<const double> values) const {
    const Equation& own = equation(node, values);
    if (!own.last) unsuited(node, "its cell cannot be solved for a draw of its own");
    return placed_law(*own.last, values);
  }

  [[noreturn]] void leaves_domain(int node, const RowCells& data) const {
    refuse<Unsuited>(slice_->node(node), "in row ", data.number + 1,
                     " it leaves the domain of a function or a parameter");
  }
  [[noreturn]] void unsuited(int node, const char* why) const { refuse<Unsuited>(slice_->node(node), why); }

 private:
  struct Own {
    std::vector<Equation> equations{};
    std::vector<Expression> entries{};
    std::vector<double> table{};
    std::vector<double> constants{};  // Its equations that are plain numbers.
    bool mixes_kinds = false;         // Among the others.
  };

  void add(int node) {
    const Node& old = slice_->node(node);
    Own& own = nodes_[at(node)];
    if (std::ranges::any_of(old.expressions, has_sum_of)) unsuited(node, "it holds a sum_of");
    if (old.is_discrete() && slice_->inputs(node).empty()) {
      for (const Real p : probability_table(old)) own.table.push_back(static_cast<double>(p));
      return;
    }
    std::array<bool, 2> kinds{};
    for (const Expression& expression : old.expressions) {
      const Expression numbered = substitute(expression, [&](const std::string& name) {
        return std::optional(variable(std::to_string(slice_->number(name))));
      });
      if (old.is_discrete()) {
        own.entries.push_back(numbered);
        continue;
      }
      const Equation& equation = own.equations.emplace_back(equation_of(numbered));
      // Its limit is a point mass, which would have to beat the other rows' densities.
      if (old.expressions.size() > 1 && equation.sides.size() > equation.draws.size()) kinds[0] = true;
      if (term(expression).fixed) own.constants.push_back(static_cast<double>(term(expression).value));
      if (!term(expression).fixed) kinds.at(equation.has_density() ? 1 : 0) = true;
    }
    own.mixes_kinds = kinds[0] && kinds[1];
  }

  Equation equation_of(const Expression& written) {
    Equation equation{written};
    const auto named = [&](const auto& self, const Expression& part) -> Expression {
      if (!is_random(part)) return part;
      Expression inner = with_arguments(part, [&](const Expression& argument) { return self(self, argument); });
      if (term(inner).op != Op::draw) return inner;
      equation.draws.push_back({std::move(inner), places_++});
      return variable(std::to_string(places_ - 1));
    };
    equation.value = named(named, written);
    if (equation.draws.empty()) return equation;
    const Placed form = placed(substitute(equation.value, [&](const std::string& name) {
      return place_of(name) == places_ - 1 ? std::optional(equation.draws.back().call) : std::nullopt;
    }));
    if (term(form.core).op == Op::draw) equation.last = form;
    equation.sides = sides_of(written);
    if (!equation.last || !equation.has_density() ||
        has_part(written, [](const Term& t) { return t.op == Op::variable; }) || equation.draws.size() > 1)
      return equation;
    const PlacedLaw law = placed_law(form, {});
    if (law.valid() && !is_point(law.support()))
      equation.fixed.emplace(law, law.law().log_normaliser() - std::log(std::abs(law.factor())));
    return equation;
  }

  const Model* slice_;
  std::vector<Own> nodes_;
  std::size_t places_;
};

}  // namespace mogbn::detail::rows
