#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/collapse/factors.hpp>
#include <mogbn/solver/conditioning/collapse/log_laws.hpp>
#include <mogbn/solver/conditioning/simulation/draws.hpp>

namespace mogbn::detail::conditioning {

/// A circuit, with the kinds of its inputs.
struct Board {
  Circuit circuit;
  int inputs = 0;
  std::vector<Wire> scores;  ///< The inputs that take a standard normal number of their own.

  Wire new_input() { return circuit.input(inputs++); }
  Wire new_score() { return scores.emplace_back(new_input()); }

  /// The number of one of the options, by their chances, which sum to 1.
  Wire draw_option(std::span<const Wire> chances) {
    const Wire uniform = circuit.as_written(Op::normcdf, new_score());
    Circuit::Terms passed;
    Wire below = circuit.constant(0);
    for (const Wire chance : chances.first(chances.size() - 1)) {
      below = circuit.plus(below, chance);
      passed.push_back({circuit.as_written(Op::less, below, uniform)});
    }
    return circuit.sum(passed);
  }
};

/// Turns formulas into wires, given wires for their variables. A state that is given as a constant folds away, with the
/// arithmetic as written. A draw that has not been given is made from a new score.
class Translator {
 public:
  using Kind = Formula::Kind;

  Translator(const Factors& factors, Board& board)
      : factors_(factors),
        formulas_(factors.formulas()),
        board_(board),
        c_(board.circuit),
        given_(at(formulas_.size()), -1),
        known_(given_.size()) {
    board.inputs = std::max(board.inputs, factors.slot_inputs());
  }

  [[nodiscard]] const Factors& factors() const { return factors_; }
  [[nodiscard]] Circuit& circuit() const { return c_; }
  /// Changes whenever a variable does.
  [[nodiscard]] int epoch() const { return epoch_; }

  /// A variable that never changes again.
  void fix(int variable, Wire wire) { known_[at(variable)] = {given_[at(variable)] = wire, lasting}; }
  [[nodiscard]] bool is_fixed(int variable) const { return known_[at(variable)].epoch == lasting; }
  void give(int variable, Wire wire) {
    if (std::exchange(given_[at(variable)], wire) != wire) ++epoch_;
  }

  /// Translates what has become a function of fixed variables, up to formula `last`, without recursion.
  void settle(int last) {
    for (; settled_ <= last; ++settled_) {
      const Formula& own = formulas_[settled_];
      const auto lasts = [&](int arg) { return is_fixed(arg); };
      if (factors_.role(settled_) == Role::plain && own.kind != Kind::state && std::ranges::all_of(own.args, lasts))
        known_[at(settled_)] = {translate(own), lasting};
    }
  }

  Wire value(int f) {
    constexpr int deepest = 1000;  // Keeps within a small stack.
    if (known_[at(f)].epoch == lasting || known_[at(f)].epoch == epoch_) return known_[at(f)].wire;
    if (given_[at(f)] >= 0) return given_[at(f)];
    if (++depth_ > deepest) throw LimitError("a chain of formulas is too long to be summed over");
    const Formula& own = formulas_[f];
    const Wire wire = own.is_noisy() ? given_[at(f)] = draw(f) : translate(own);
    --depth_;
    known_[at(f)] = {wire, epoch_};
    return wire;
  }

  std::vector<Wire> values(std::span<const int> some) {
    std::vector<Wire> all;
    all.reserve(some.size());
    for (const int f : some) all.push_back(value(f));
    return all;
  }

  /// A finding's value, or an end of its interval. An infinite end is never a slot.
  Wire observed(const Observation& seen) {
    return factors_.has_slots() ? c_.input(2 * seen.node) : c_.constant(static_cast<double>(seen.value));
  }
  Wire bound(int node, const Bounds& bounds, bool upper) {
    const double end = upper ? bounds.high : bounds.low;
    return factors_.has_slots() && std::isfinite(end) ? c_.input(2 * node + (upper ? 1 : 0)) : c_.constant(end);
  }

  WiredLaw law(int draw) {
    return {c_, formulas_[draw].family, values(formulas_[draw].args), formulas_[draw].custom()};
  }

  /// `branch(f)` of the branch that a selection takes.
  template <class Branch>
  Wire selected(const Formula& selection, const Branch& branch) {
    const Wire index = value(selection.args[0]);
    if (c_.is_constant(index)) return branch(selection.args[1 + index_of(c_.value(index))]);
    std::vector<Wire> options;
    for (const int arg : std::span(selection.args).subspan(1)) options.push_back(branch(arg));
    return c_.select(index, options);
  }

  /// Of one state, given the parents.
  Wire log_chance(int f, std::size_t state) {
    const Formula& own = formulas_[f];
    if (!own.numbers.empty()) return c_.log(entry(own, state));
    const std::span<const int> parts = std::span(own.args).subspan(1);
    const auto has_rows = [&](int part) {
      return formulas_[part].kind == Kind::select && formulas_[part].args.size() == formulas_[parts[0]].args.size() &&
             picks_rows(part, own);
    };
    if (!factors_.has_slots() || !std::ranges::all_of(parts, has_rows)) return log_of_entry(own, values(parts), state);
    // Rows of parameters alone are then worked out once for all cases.
    Formula rows{.args = {own.args[0]}};
    for (int row = 1; row < count(formulas_[parts[0]].args); ++row) rows.args.push_back(row);
    return selected(rows, [&](int row) {
      std::vector<Wire> entries;
      for (const int part : parts) entries.push_back(value(formulas_[part].args[at(row)]));
      return log_of_entry(own, entries, state);
    });
  }

 private:
  /// Whether a selection has one branch for each row of the state.
  [[nodiscard]] bool picks_rows(int selection, const Formula& state) const {
    const Formula& index = formulas_[formulas_[selection].args[0]];
    if (index.kind != Kind::lookup || index.args[0] != state.args[0]) return false;
    return index.numbers.size() + 1 == formulas_[selection].args.size();
  }

  Wire log_of_entry(const Formula& own, const std::vector<Wire>& entries, std::size_t state) {
    if (formulas_.model().node(own.node).logits) {
      Wire total = c_.constant(0);
      for (std::size_t s = 0; s < entries.size(); ++s) {
        if (s != state) total = c_.log_add(total, c_.minus(entries[s], entries[state]));
      }
      // The sum has passed over any NaN, which must not count as a number.
      return c_.sum({{total, -1}, {log_of_defined(own, entries)}});
    }
    Circuit::Terms all;
    for (const Wire one : entries) all.push_back({one});
    const bool is_whole = entries.size() == 2 && c_.are_complements(entries[0], entries[1]);
    const Wire total = is_whole ? c_.constant(1) : c_.sum(all);
    return c_.sum({{c_.log(entries[state])}, {c_.log(total), -1}, {log_of_defined(own, entries)}});
  }

  static constexpr int lasting = -1;

  struct Known {
    Wire wire = 0;
    int epoch = 0;
  };

  /// The log of 0 where an entry of a row is no number or no probability, unless that cannot be.
  Wire log_of_defined(const Formula& state, std::span<const Wire> entries) {
    const bool logits = formulas_.model().node(state.node).logits;
    Circuit::Terms tests;
    for (std::size_t s = 0; s < entries.size(); ++s) {
      const Formula& written = formulas_[state.args[1 + s]];
      if (logits ? is_linear_in_inputs(entries[s]) : written.facts.range.low >= 0) continue;
      constexpr double rounding = 1e-9;
      const Wire least = c_.constant(logits ? -infinity : -rounding);
      tests.push_back({c_.log_of_test(c_.as_written(Op::greater_equal, entries[s], least))});
    }
    return c_.sum(tests);
  }

  [[nodiscard]] bool is_linear_in_inputs(Wire wire) const {
    return c_[wire].kind <= Gate::Kind::linear && std::ranges::all_of(c_.arguments(wire), [&](const auto& one) {
             return c_[one.wire].kind == Gate::Kind::input;
           });
  }

  /// Column `column` of a table whose row is the formula's first argument.
  Wire entry(const Formula& own, std::size_t column) {
    const std::size_t width = at(std::max(own.states, 1));
    const Wire row = value(own.args[0]);
    if (c_.is_constant(row)) return c_.constant(own.numbers[index_of(c_.value(row)) * width + column]);
    std::vector<double> table;
    for (std::size_t k = column; k < own.numbers.size(); k += width) table.push_back(own.numbers[k]);
    return c_.lookup(c_.add_table(std::move(table)), row);
  }

  Wire draw(int f) {
    const Formula& own = formulas_[f];
    if (own.kind == Kind::state) {
      std::vector<Wire> chances(at(own.states));
      for (std::size_t s = 0; s < chances.size(); ++s) chances[s] = c_.exp(log_chance(f, s));
      return board_.draw_option(chances);
    }
    std::vector<Wire> args = values(own.args);
    args.push_back(board_.new_score());
    if (own.family == Family::normal && formulas_[own.args[1]].facts.range.low >= 0)
      return c_.plus(args[0], c_.times(args[1], args[2]));
    const auto quantile = [law = std::make_shared<Draw>(formulas_, own)](std::span<const double> all) {
      Parameters p{};
      std::copy(all.begin(), all.end() - 1, p.begin());
      return law->value(p, all.back());
    };
    return c_.call(quantile, args, !is_count(own.family));
  }

  Wire translate(const Formula& own) {
    if (own.kind == Kind::constant) return c_.constant(own.value);
    if (own.kind == Kind::slot) return c_.input(2 * own.node, own.facts.range.low >= 0);
    if (own.kind == Kind::lookup) return entry(own, 0);
    if (own.kind == Kind::select) return selected(own, [&](int f) { return value(f); });
    assert_that(own.kind == Kind::operation, "a finding has no value but the observed one");
    const std::vector<Wire> args = values(own.args);
    if (own.op == Op::call)
      return c_.call(own.label->callable, args, own.use() != LawUse::Kind::none && !own.facts.has_points());
    if (is_unary(own.op)) return c_.apply(own.op, args[0]);
    const bool rounding_matters = own.facts.points == PointMasses::anywhere && keeps_points(own, args);
    if (own.op == Op::sum && !rounding_matters && args.size() > 2) {
      Circuit::Terms terms;
      for (const Wire arg : args) terms.push_back({arg});
      return c_.sum(terms);
    }
    Wire result = args[0];
    for (const Wire arg : std::span(args).subspan(1))
      result = rounding_matters ? c_.as_written(own.op, result, arg) : c_.apply(own.op, result, arg);
    return result;
  }

  /// Whether an operation may still have point masses, now that some states are constants.
  [[nodiscard]] bool keeps_points(const Formula& own, std::span<const Wire> args) const {
    for (std::size_t k = 0; k < args.size(); ++k) {
      if (!c_.is_constant(args[k]) && formulas_[own.args[k]].facts.has_points()) return true;
    }
    return std::ranges::all_of(args, [&](Wire wire) { return c_.is_constant(wire); });
  }

  const Factors& factors_;
  const WrittenFormulas& formulas_;
  Board& board_;
  Circuit& c_;
  std::vector<Wire> given_;
  std::vector<Known> known_;
  int epoch_ = 1;
  int settled_ = 0;
  int depth_ = 0;
};

}  // namespace mogbn::detail::conditioning
