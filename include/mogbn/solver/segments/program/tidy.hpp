#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/program/program.hpp>

// The last passes over a program: they drop what the query does not need, and number the rest parents first.
namespace mogbn::detail::segments {

/// The steps that evidence or a target depends on, parents first.
inline std::vector<int> needed_steps(const Program& program) {
  std::vector<std::pair<int, bool>> stack;  // A variable, and whether its inputs are placed.
  stack.reserve(program.steps.size());
  for (const TargetMap& target : program.targets) stack.emplace_back(target.variable, false);
  for (int variable = 0; variable < program.size(); ++variable) {
    if (program.step(variable).has_evidence()) stack.emplace_back(variable, false);
  }
  std::sort(stack.rbegin(), stack.rend());
  std::vector<bool> entered(program.steps.size());
  std::vector<int> order;
  while (!stack.empty()) {
    const auto [variable, ready] = stack.back();
    stack.pop_back();
    if (ready) order.push_back(variable);
    if (entered[at(variable)]) continue;
    entered[at(variable)] = true;
    stack.emplace_back(variable, true);
    const std::vector<int> inputs = program.inputs_of(program.step(variable).slots);
    for (auto input = inputs.rbegin(); input != inputs.rend(); ++input) stack.emplace_back(*input, false);
  }
  return order;
}

/// Rebuilds formulas from the bottom up. `replace(f)` gives what stands for f, or -1 to keep its operation.
template <class Replace>
std::vector<int> rewritten(NormalForms& formulas, std::vector<int> roots, const Replace& replace) {
  std::unordered_map<int, int> now;
  for (const int f : formulas.parts_of(roots)) {
    std::vector<int> args = formulas[f].args;
    for (int& arg : args) arg = now[arg];
    const int replacement = replace(f);
    now[f] = replacement >= 0 ? replacement : formulas.rebuild(f, args);
  }
  for (int& root : roots) root = now[root];
  return roots;
}

/// Lets steps use the variables that exist anyway, in place of the formulas that these stand for.
inline void share_named_parts(Program& program, const std::map<int, int>& named) {
  const std::vector<int> needed = needed_steps(program);
  std::vector<bool> is_needed(program.steps.size());
  for (const int variable : needed) is_needed[at(variable)] = true;
  for (const int variable : needed) {
    Step& step = program.steps[at(variable)];
    const int width = program.width(program.inputs_of(step.slots));
    if (width < 2) continue;
    const std::vector<int> slots = rewritten(program.formulas, step.slots, [&](int f) {
      if (program.width_of(f) < 2) return -1;
      const Affine form = program.formulas.strip(f);
      const auto found = named.find(form.core);
      if (found == named.end() || found->second == variable || !is_needed[at(found->second)]) return -1;
      return program.formulas.affine({program.formula_of(found->second), form.scale, form.offset});
    });
    if (program.width(program.inputs_of(slots)) < width) step.slots = slots;
  }
}

/// A variable that is neither read nor used matters only through its bounds.
inline void mark_categorical_leaves(Program& program) {
  std::vector<bool> used(program.steps.size());
  for (const TargetMap& target : program.targets) used[at(target.variable)] = true;
  for (const Step& step : program.steps) {
    for (const int input : step.inputs) used[at(input)] = true;
  }
  for (int variable = 0; variable < program.size(); ++variable) {
    Step& step = program.steps[at(variable)];
    if (step.is_segmented() && !used[at(variable)]) step.categorical = true;
    std::sort(step.cuts.begin(), step.cuts.end());
    step.cuts.erase(std::unique(step.cuts.begin(), step.cuts.end()), step.cuts.end());
  }
}

/// See `Step::sides`. Of several extremes, the outermost counts.
inline void add_sides(Program& program) {
  NormalForms& formulas = program.formulas;
  for (Step& step : program.steps) {
    if (step.kind != Step::Kind::function || !formulas[step.slots[0]].in_pieces || program.width(step.inputs) != 2)
      continue;
    const std::vector<int> parts = formulas.parts_of(step.slots);
    const auto extreme = std::find_if(parts.rbegin(), parts.rend(), [&](int f) {
      return (formulas[f].op == Op::min || formulas[f].op == Op::max) && program.width_of(f) == 2;
    });
    if (extreme == parts.rend()) continue;
    const std::vector<int>& args = formulas[*extreme].args;
    for (const int side : args)
      step.sides.push_back(rewritten(formulas, step.slots, [&](int f) { return f == *extreme ? side : -1; })[0]);
    step.sides.push_back(formulas[*extreme].op == Op::max ? formulas.minus(args[0], args[1])
                                                          : formulas.minus(args[1], args[0]));
  }
}

/// Keeps the needed steps, renumbered so that inputs come first.
inline void renumber(Program& program) {
  const std::vector<int> order = needed_steps(program);
  std::vector<int> number(program.steps.size(), -1);
  std::vector<int> roots;
  for (std::size_t i = 0; i < order.size(); ++i) {
    number[at(order[i])] = static_cast<int>(i);
    roots.insert(roots.end(), program.step(order[i]).slots.begin(), program.step(order[i]).slots.end());
  }
  Program kept{.formulas = program.formulas.copy_of(roots, number), .steps = {}, .targets = program.targets};
  auto root = roots.begin();
  for (const int variable : order) {
    Step& step = kept.steps.emplace_back(std::move(program.steps[at(variable)]));
    for (int& slot : step.slots) slot = *root++;
    step.inputs = kept.inputs_of(step.slots);
  }
  for (TargetMap& target : kept.targets) target.variable = number[at(target.variable)];
  program = std::move(kept);
}

}  // namespace mogbn::detail::segments
