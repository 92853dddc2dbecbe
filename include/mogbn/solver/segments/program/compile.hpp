#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/observation.hpp>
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
    renumber(program);
    mark_categorical_leaves(program);
    return program;
  }

 private:
  StepCompiler(const Model& model, Program& program)
      : model_(model), program_(program), formulas_(program.formulas), splitter_(program), values_(at(model.size())) {}

  void add_node(int node, const Observation* seen) {
    splitter_.work_on(node);
    RowTranslator translator(model_, node, values_, program_);
    Step step = model_.node(node).is_discrete() ? choice(node, translator) : continuous(node, translator);
    if (seen != nullptr) {
      if (seen->kind == Observation::Kind::state) step.observed = seen->state;
      if (seen->kind == Observation::Kind::value) step.observed = static_cast<double>(seen->value);
      for (const Real weight : seen->weights) step.weights.push_back(static_cast<double>(weight));
    }
    if (step.kind == Step::Kind::function && !step.observed) {
      const int f = step.slots[0];
      values_[at(node)] = formulas_[f].inputs.size() > 1 ? formulas_.alias(f) : f;
    } else {
      values_[at(node)] = formulas_.variable(program_.size(), count(model_.node(node).states));
      program_.steps.push_back(std::move(step));
    }
    if (seen != nullptr && seen->kind == Observation::Kind::interval) confine(values_[at(node)], seen->bounds);
  }

  Step choice(int node, RowTranslator& translator) {
    const Node& definition = model_.node(node);
    const std::size_t states = definition.states.size();
    const bool is_table = model_.inputs(node).empty();
    const std::vector<Real> table = is_table ? probability_table(definition) : std::vector<Real>();
    Step step{.kind = Step::Kind::choice,
              .node = node,
              .logits = definition.logits && !is_table,
              .range = {0, static_cast<double>(states - 1)}};
    std::vector<int> given;
    for (const int parent : model_.given(node)) given.push_back(values_[at(parent)]);
    for (std::size_t state = 0; state < states; ++state) {
      std::vector<double> numbers;
      std::vector<int> rows;
      for (std::size_t entry = state; entry < states * model_.rows(node); entry += states) {
        if (is_table) {
          numbers.push_back(static_cast<double>(table[entry]));
        } else {
          rows.push_back(translator.formula(definition.expressions[entry]));
        }
      }
      step.slots.push_back(is_table ? formulas_.lookup(given, std::move(numbers)) : translator.select(rows));
    }
    // Only the differences of logits matter, and two states have one.
    if (step.logits && states == 2) step.slots = {formulas_.constant(0), formulas_.minus(step.slots[1], step.slots[0])};
    splitter_.fit(step.slots);
    return step;
  }

  Step continuous(int node, RowTranslator& translator) {
    std::vector<DrawForm> rows;
    rows.reserve(model_.rows(node));
    for (std::size_t row = 0; row < model_.rows(node); ++row) rows.push_back(translator.equation(row));
    for (const RowTranslator::InnerDraw& inner : translator.inner_draws()) {
      Step step = from_rows(node, inner.rows, translator);
      program_.steps[at(inner.variable)] = std::move(step);
    }
    return from_rows(node, rows, translator);
  }

  Step from_rows(int node, std::vector<DrawForm> rows, RowTranslator& translator) {
    Step step{.kind = Step::Kind::draw, .node = node, .range = {infinity, -infinity}};
    for (DrawForm& row : rows) {
      const auto known = std::find(step.noises.begin(), step.noises.end(), row.noise);
      row.slots[noise_slot] = formulas_.constant(static_cast<double>(known - step.noises.begin()));
      if (known == step.noises.end()) step.noises.push_back(row.noise);
      step.range = hull(step.range, range_of(row));
    }
    std::vector<int> by_row(rows.size());
    for (std::size_t slot = 0; slot < draw_slots; ++slot) {
      std::transform(rows.begin(), rows.end(), by_row.begin(), [&](const DrawForm& row) { return row.slots[slot]; });
      step.slots.push_back(translator.select(by_row));
    }
    if (formulas_.is(step.slots[factor_slot], 0)) {
      return {.node = node, .slots = {splitter_.split(step.slots[offset_slot])}, .range = step.range};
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
  Formulas& formulas_;
  Splitter splitter_;
  std::vector<int> values_;  // The formula of each node.
};

}  // namespace mogbn::detail::segments
