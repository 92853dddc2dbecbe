#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/observation.hpp>
#include <mogbn/simplify/tail_orders.hpp>
#include <mogbn/solver/segments/program/splitter.hpp>
#include <mogbn/solver/segments/program/tidy.hpp>
#include <mogbn/solver/segments/program/translate.hpp>

namespace mogbn::detail::segments {

/// Turns a bound model, in which no node depends on an observed one, into steps.
class StepCompiler {
 public:
  /// The targets are not observed. The program refers to the model's callables and custom laws.
  static Program run(const Model& model, const Observations& observations, std::span<const int> targets) {
    Program program;
    StepCompiler compiler(model, program);
    for (const int node : model.order()) compiler.add_node(node, observation_of(observations, node));
    for (const int node : targets) compiler.add_target(node);
    share_named_parts(program, compiler.splitter_.named());
    const auto is_unbounded = [&](const TargetMap& target) {
      const Range range = program.step(target.variable).range;
      return std::isinf(range.high - range.low);
    };
    if (std::ranges::any_of(program.targets, is_unbounded)) {
      const std::vector<double> orders = TailOrders::of(model, observations);
      const std::vector<double> seeming = TailOrders::of(model, observations, false);
      for (TargetMap& target : program.targets) {
        target.tail_order = orders[at(target.node)];
        target.seeming_order = seeming[at(target.node)];
      }
    }
    renumber(program);
    mark_categorical_leaves(program);
    mark_single_values(program);
    add_sides(program);
    return program;
  }

 private:
  StepCompiler(const Model& model, Program& program)
      : model_(model),
        program_(program),
        formulas_(program.formulas),
        splitter_(program),
        translator_(model, program.formulas),
        values_(at(model.size())) {}

  void add_node(int node, const Observation* seen) {
    splitter_.work_on(node);
    translator_.begin(node, values_);
    // An observed value is matched up to rounding.
    const Rounding rounding = seen != nullptr && seen->fixes() ? Rounding::harmless : Rounding::matters;
    Step step = model_.node(node).is_discrete() ? choice(node) : continuous(node, rounding);
    if (seen != nullptr) {
      if (seen->kind == Observation::Kind::state) step.observed = seen->state;
      if (seen->kind == Observation::Kind::value) step.observed = static_cast<double>(seen->value);
      for (const Real weight : seen->weights) step.weights.push_back(static_cast<double>(weight));
    }
    if (step.kind == Step::Kind::function && !step.observed) {
      const int f = step.slots[0];
      values_[at(node)] = formulas_[f].inputs.size() > 1 ? formulas_.alias(f) : f;
    } else {
      values_[at(node)] = program_.add(std::move(step));
    }
    if (seen != nullptr && seen->kind == Observation::Kind::interval) confine(values_[at(node)], seen->bounds);
  }

  Step choice(int node) {
    const Node& definition = model_.node(node);
    const std::size_t states = definition.states.size();
    const bool is_table = model_.inputs(node).empty();
    const std::vector<Real> table = is_table ? probability_table(definition) : std::vector<Real>();
    Step step{.kind = Step::Kind::choice,
              .node = node,
              .logits = definition.logits && !is_table,
              .range = facts_of_state(states).range,
              .points = PointMasses::whole,
              .continuous = false};
    for (std::size_t state = 0; state < states; ++state) {
      std::vector<double> numbers;
      std::vector<int> rows;
      for (std::size_t entry = state; entry < states * model_.rows(node); entry += states) {
        if (is_table) {
          numbers.push_back(static_cast<double>(table[entry]));
        } else {
          rows.push_back(translator_.entry(definition.expressions[entry]));
        }
      }
      step.slots.push_back(is_table ? translator_.lookup(std::move(numbers)) : translator_.select(rows));
    }
    // Only the differences of logits matter, and two states have one.
    if (step.logits && states == 2) step.slots = {formulas_.constant(0), formulas_.minus(step.slots[1], step.slots[0])};
    splitter_.fit(step.slots);
    return step;
  }

  Step continuous(int node, Rounding rounding) {
    using Row = RowTranslator::Row;
    std::vector<Row> rows;
    for (const Expression& row : model_.node(node).expressions) rows.push_back(translator_.read(row));
    // A step that counts does nothing else, so that it keeps to the whole numbers.
    if (!std::ranges::all_of(rows, [&](const Row& row) {
          return translator_.counts(row.outer_draw) || translator_.is_whole_number(row);
        })) {
      for (Row& row : rows) {
        if (translator_.counts(row.outer_draw)) row.inner_draws.push_back(std::exchange(row.outer_draw, -1));
      }
    }
    add_inner_draws(node, rows);
    std::vector<DrawForm> forms(rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row) forms[row] = translator_.equation(rows[row], rounding);
    return from_rows(node, forms);
  }

  /// The rows share the variables of their inner draws: one step is the next count of each, or the next other draw.
  void add_inner_draws(int node, const std::vector<RowTranslator::Row>& rows) {
    std::vector<std::size_t> done(rows.size());
    const auto next = [&](std::size_t row) {
      return done[row] < rows[row].inner_draws.size() ? rows[row].inner_draws[done[row]] : -1;
    };
    std::vector<DrawForm> forms(rows.size());
    for (std::size_t first = 0; first < rows.size(); ++first) {
      while (next(first) >= 0) {
        const auto joins = [&, counts = translator_.counts(next(first))](std::size_t row) {
          return next(row) >= 0 && translator_.counts(next(row)) == counts;
        };
        for (std::size_t row = 0; row < rows.size(); ++row)
          forms[row] = joins(row) ? translator_.equation({next(row), next(row)}, Rounding::matters)
                                  : translator_.point(formulas_.constant(0));
        const int variable = program_.add(from_rows(node, forms));
        for (std::size_t row = 0; row < rows.size(); ++row) {
          if (joins(row)) translator_.give(rows[row].inner_draws[done[row]++], variable);
        }
      }
    }
  }

  Step from_rows(int node, std::vector<DrawForm>& rows) {
    Step step{.kind = Step::Kind::draw,
              .node = node,
              .range = no_value.range,
              .points = PointMasses::none,
              .continuous = false};
    for (DrawForm& row : rows) {
      const auto known = std::find(step.noises.begin(), step.noises.end(), row.noise);
      row.slots[noise_slot] = formulas_.constant(static_cast<double>(known - step.noises.begin()));
      if (known == step.noises.end()) step.noises.push_back(row.noise);
      step.range = hull(step.range, range_of(row));
      step.points = std::max(step.points, row.points);
      step.continuous = step.continuous || row.continuous;
      step.whole = step.whole || is_count(row.noise.family);
    }
    std::vector<int> by_row(rows.size());
    for (std::size_t slot = 0; slot < draw_slots; ++slot) {
      std::transform(rows.begin(), rows.end(), by_row.begin(), [&](const DrawForm& row) { return row.slots[slot]; });
      step.slots.push_back(translator_.select(by_row));
    }
    if (formulas_.is_number(step.slots[factor_slot], 0)) {
      const int f = splitter_.split(step.slots[offset_slot]);
      return {.node = node,
              .slots = {f},
              .range = step.range,
              .points = step.points,
              .continuous = step.continuous,
              .whole = fills_whole_numbers(program_, f)};
    }
    splitter_.fit(step.slots);
    return step;
  }

  Range range_of(const DrawForm& row) {
    std::array<Range, most_parameters> parameters;
    for (std::size_t i = 0; i < most_parameters; ++i) parameters[i] = program_.range_of(row.slots[parameter_slot + i]);
    const Range noise = support_range(row.noise.family, parameters, row.noise.custom);
    return apply_range(Op::sum, program_.range_of(row.slots[offset_slot]),
                       product_range(program_.range_of(row.slots[factor_slot]), noise));
  }

  /// Confines the variable behind f, which all users of f's core share.
  void confine(int f, Bounds bounds) {
    const Affine form = splitter_.name(f);
    bounds.low = (bounds.low - form.offset) / form.scale;
    bounds.high = (bounds.high - form.offset) / form.scale;
    if (form.scale < 0) bounds = {bounds.high, bounds.low, bounds.high_open, bounds.low_open};
    program_.steps[at(formulas_[form.core].inputs[0])].bounds.intersect(bounds);
  }

  void add_target(int node) {
    splitter_.work_on(node);
    const Affine form = splitter_.name(values_[at(node)]);
    program_.targets.push_back({node, formulas_[form.core].inputs[0], form.scale, form.offset});
  }

  const Model& model_;
  Program& program_;
  NormalForms& formulas_;
  Splitter splitter_;
  RowTranslator translator_;
  std::vector<int> values_;  // The formula of each node.
};

}  // namespace mogbn::detail::segments
