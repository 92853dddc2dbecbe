#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/collapse/translator.hpp>

namespace mogbn::detail::conditioning {

/// sum(coefficient * column) + constant, plus normal noise of this sd. The columns ascend. Those past the block's
/// own are standard normal scores that nothing else depends on.
struct Row {
  std::vector<std::pair<int, Wire>> terms{};
  Wire constant = 0;
  Wire sd = 0;
};

/// Formulas as linear functions of a block's Gaussian variables, whose coefficients are wires.
class LinearForms {
 public:
  using Kind = Formula::Kind;

  /// `columns` numbers the block's variables, by formula.
  LinearForms(Translator& translator, const std::unordered_map<int, int>& columns)
      : t_(translator), c_(translator.circuit()), factors_(translator.factors()), columns_(columns) {}

  /// Nothing if it is not linear.
  std::optional<Row> of(int f) {
    if (const auto column = columns_.find(f); column != columns_.end())
      return Row{{{column->second, c_.constant(1)}}, zero_, zero_};
    if (!varies(f)) return Row{{}, t_.value(f), zero_};
    if (const auto known = known_.find(f); known != known_.end()) return known->second;
    return known_[f] = translate(f);
  }

  /// What is normal about 0 according to this factor.
  Row of(const Factor& factor) {
    const std::optional<Row> mean = factor.seen == nullptr ? translate(factor.formula) : of(factor.formula);
    assert_that(mean.has_value(), "the factors of a Gaussian block are linear");
    const Row value = factor.seen == nullptr ? *of(factor.formula) : Row{{}, t_.observed(*factor.seen), zero_};
    return combined({*mean, value}, [&](std::span<const Wire> both) { return c_.minus(both[0], both[1]); });
  }

 private:
  [[nodiscard]] bool varies(int f) const {
    return factors_.holds_noise(f) || std::ranges::any_of(factors_.scope(f), [&](int v) {
             return columns_.contains(v) || factors_.role(v) == Role::follower;
           });
  }

  /// `combine` of each coefficient of the rows.
  template <class Combine>
  Row combined(const std::vector<Row>& rows, const Combine& combine) {
    std::vector<int> columns;
    for (const Row& row : rows) {
      for (const auto& term : row.terms) columns.push_back(term.first);
    }
    sort_unique(columns);
    std::vector<Wire> parts(rows.size());
    std::vector<std::size_t> next(rows.size());
    const auto part = [&](const auto& pick) {
      for (std::size_t k = 0; k < rows.size(); ++k) parts[k] = pick(rows[k], next[k]);
      return combine(parts);
    };
    Row result;
    for (const int column : columns) {
      const Wire coefficient = part([&](const Row& row, std::size_t& i) {
        return i < row.terms.size() && row.terms[i].first == column ? row.terms[i++].second : zero_;
      });
      if (coefficient != zero_) result.terms.emplace_back(column, coefficient);
    }
    result.constant = part([](const Row& row, std::size_t&) { return row.constant; });
    result.sd = part([](const Row& row, std::size_t&) { return row.sd; });
    return result;
  }

  std::optional<Row> scaled(int f, Wire factor) {
    std::optional<Row> row = of(f);
    if (!row) return row;
    for (auto& term : row->terms) term.second = c_.times(term.second, factor);
    row->constant = c_.times(row->constant, factor);
    row->sd = c_.times(row->sd, c_.apply(Op::abs, factor));
    return row;
  }

  std::optional<Row> translate(int f) {
    const Formula& own = factors_.formulas()[f];
    const bool holds_last = !varies(own.args.back());
    if (own.kind == Kind::draw) {
      std::optional<Row> row = holds_last && own.family == Family::normal ? of(own.args[0]) : std::nullopt;
      if (row && factors_.role(f) == Role::follower) {
        row->terms.emplace_back(count(columns_) + f, t_.value(own.args[1]));
      } else if (row) {
        row->sd = t_.value(own.args[1]);
      }
      return row;
    }
    if (own.op == Op::negate) return scaled(own.args[0], c_.constant(-1));
    if (own.op == Op::quotient && holds_last)
      return scaled(own.args[0], c_.over(c_.constant(1), t_.value(own.args[1])));
    if (own.op == Op::product && holds_last) return scaled(own.args[0], t_.value(own.args[1]));
    if (own.op == Op::product && !varies(own.args[0])) return scaled(own.args[1], t_.value(own.args[0]));
    const bool selects = own.kind == Kind::select && !varies(own.args[0]);
    if (own.op != Op::sum && !selects) return std::nullopt;
    const Wire index = selects ? t_.value(own.args[0]) : zero_;
    if (selects && c_.is_constant(index)) return of(own.args[1 + index_of(c_.value(index))]);
    std::vector<Row> rows;
    for (const int arg : std::span(own.args).subspan(selects ? 1 : 0)) {
      std::optional<Row> row = of(arg);
      if (!row) return row;
      rows.push_back(std::move(*row));
    }
    Circuit::Terms terms;
    return combined(rows, [&](std::span<const Wire> parts) {
      if (selects) return c_.select(index, parts);
      terms.clear();
      for (const Wire part : parts) terms.push_back({part});
      return c_.sum(terms);
    });
  }

  Translator& t_;
  Circuit& c_;
  const Factors& factors_;
  const std::unordered_map<int, int>& columns_;
  std::unordered_map<int, std::optional<Row>> known_;
  Wire zero_ = c_.constant(0);
};

}  // namespace mogbn::detail::conditioning
