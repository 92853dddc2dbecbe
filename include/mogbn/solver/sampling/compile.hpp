#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/solver/sampling/draws.hpp>
#include <mogbn/solver/sampling/tape.hpp>

namespace mogbn::detail::sampling {

/// Writes nodes onto a tape. Rows whose expressions differ only in their numbers share their steps, and look the
/// numbers up. Children take an observed node as a constant.
class Compiler {
 public:
  Compiler(Tape& tape, const Observations& observations)
      : tape_(tape), model_(tape.model()), observations_(observations) {}

  /// Returns the step that computes the node from its parents, of which the unobserved ones must have been added.
  int add(int node) {
    tape_.begin(node);
    list_rows(node);
    const Observation* const seen = observation_of(observations_, node);
    is_read_ = seen != nullptr && seen->kind == Observation::Kind::value;
    int step = model_.node(node).is_discrete() ? add_state(node, seen) : add_entry(model_.node(node), 0, 1);
    if (seen != nullptr && seen->kind == Observation::Kind::interval) step = confine(step, *seen);
    steps_[node] = step;
    return step;
  }

  /// What `add` returned for the node.
  [[nodiscard]] int definition(int node) const { return steps_.at(node); }

  /// The step that gives the weight of the node's finding: the draw that is confined to it, or else its definition.
  [[nodiscard]] int weighed(int node) const { return confined_.contains(node) ? confined_.at(node) : definition(node); }

  /// The step that holds the node's value.
  int value(int node) {
    const Observation* const seen = observation_of(observations_, node);
    if (seen == nullptr || !seen->fixes()) return definition(node);
    return tape_.constant(seen->kind == Observation::Kind::state ? seen->state : static_cast<double>(seen->value));
  }

 private:
  /// Rows that share their steps: one term for each of `rows_`, null where the row is not among them.
  using Group = std::vector<const Term*>;

  /// Finds the rows that agree with the evidence, and the step that numbers them.
  void list_rows(int node) {
    rows_ = {0};
    row_ = tape_.constant(0);
    for (const int parent : model_.given(node)) {
      const std::size_t width = model_.node(parent).states.size();
      const int state = value(parent);
      if (tape_.is_constant(state)) {
        for (std::size_t& row : rows_) row = row * width + static_cast<std::size_t>(tape_.number(state));
        continue;
      }
      std::vector<std::size_t> wider(rows_.size() * width);
      for (std::size_t k = 0; k < wider.size(); ++k) wider[k] = rows_[k / width] * width + k % width;
      rows_ = std::move(wider);
      const int outer = tape_.binary(Op::product, row_, tape_.constant(static_cast<double>(width)));
      row_ = tape_.is_constant(outer) ? state : tape_.binary(Op::sum, outer, state);
    }
  }

  /// The argument of a sum or a product that the step is linear in and that holds a draw of the node's own, or -1.
  [[nodiscard]] int own_noise(const Step& step) const {
    for (std::size_t k = step.args.size(); (step.op == Op::sum || step.op == Op::product) && k-- > 0;) {
      const Step& part = tape_[step.args[k]];
      if (part.node != step.node || part.facts.lumpy ||
          (step.op == Op::product && tape_[step.args[1 - k]].facts.may_vanish()))
        continue;
      if (part.kind == Step::Kind::draw || own_noise(part) >= 0) return static_cast<int>(k);
    }
    return -1;
  }

  /// Where the step is `offset + scale * draw`, writes it anew with a draw that always puts it inside the interval.
  int confine(int whole, const Observation& seen) {
    if (tape_[whole].node != seen.node || tape_[whole].facts.lumpy) return whole;
    if (tape_[whole].kind != Step::Kind::draw && own_noise(tape_[whole]) < 0) return whole;
    int offset = tape_.constant(0);
    int scale = tape_.constant(1);
    Step step = tape_[whole];
    while (step.kind != Step::Kind::draw) {
      const auto inner = step.args.begin() + own_noise(step);
      Step next = tape_[*inner];
      step.args.erase(inner);
      const int scaled = tape_.binary(Op::product, scale, tape_.sum(step.args));
      if (step.op == Op::sum) offset = tape_.binary(Op::sum, offset, scaled);
      if (step.op == Op::product) scale = scaled;
      step = std::move(next);
    }
    step.args.insert(step.args.end(), {offset, scale});
    step.seen = &seen;
    const int draw = confined_[seen.node] = tape_.add(std::move(step));
    return tape_.binary(Op::sum, offset, tape_.binary(Op::product, scale, draw));
  }

  int add_state(int node, const Observation* seen) {
    const Node& definition = model_.node(node);
    const std::size_t width = definition.states.size();
    Step step{.kind = Step::Kind::state, .states = count(definition.states), .args = {row_}, .seen = seen};
    step.facts.range = {0, step.states - 1.0};
    if (definition.table.empty()) {
      for (std::size_t state = 0; state < width; ++state) step.args.push_back(add_entry(definition, state, width));
    } else {
      step.table.resize(rows_.size() * width);
      for (std::size_t k = 0; k < rows_.size(); ++k) {
        const std::span row = std::span(step.table).subspan(k * width, width);
        for (std::size_t s = 0; s < width; ++s) row[s] = static_cast<double>(definition.table[rows_[k] * width + s]);
        normalise_row(row, false);
      }
    }
    return tape_.add(std::move(step));
  }

  /// Appends what two terms must have in common to share steps. Zeros that remove a draw or a parent count, and with
  /// few rows so do shape parameters, as a fixed shape is far faster.
  void describe_form(const Term& t, bool keep_number, std::string& form) const {
    if (t.fixed) {
      form += keep_number ? number_text(static_cast<double>(t.value)) : "#";
    } else if (t.op == Op::variable) {
      form += concat('v', model_.number(t.label->name));
    } else {
      form += concat(static_cast<int>(t.op), '.', static_cast<int>(t.family), '.',
                     reinterpret_cast<std::uintptr_t>(t.label.get()), '(');
      for (std::size_t k = 0; k < t.args.size(); ++k) {
        const bool scales = t.op == Op::product || (t.family == Family::normal && k == 1);
        const bool shape = t.op == Op::draw && k < shape_parameters(t.family) && rows_.size() <= 8;
        const bool exponent = t.op == Op::power && k == 1;
        describe_form(term(t.args[k]), shape || exponent || (scales && term(t.args[k]).value == 0), form);
      }
    }
    form += ')';
  }

  /// Entry `first` of each row, in rows of `width` entries.
  int add_entry(const Node& node, std::size_t first, std::size_t width) {
    constexpr std::size_t most_terms = std::size_t{1} << 25U;
    std::vector<Group> groups;
    std::vector<double> group_of;
    std::unordered_map<std::string, std::size_t> known;
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      const Term& t = term(node.expressions[rows_[k] * width + first]);
      if (rows_.size() == 1) return add_group({&t}, t);
      std::string form;
      describe_form(t, false, form);
      // To solve a formula for its observed value, the row must be known, and it may depend on what is solved for.
      if (is_read_ && !t.random && !t.fixed && rows_.size() <= 16) form += std::to_string(k);
      const std::size_t group = known.try_emplace(std::move(form), groups.size()).first->second;
      if (group == groups.size()) groups.emplace_back(rows_.size());
      if (groups.size() * rows_.size() > most_terms) refuse<LimitError>(node, "its rows have too many forms to sample");
      groups[group][k] = &t;
      group_of.push_back(static_cast<double>(group));
    }
    std::vector<int> args{tape_.lookup(row_, std::move(group_of))};
    for (const Group& group : groups) {
      args.push_back(add_group(group, **std::find_if(group.begin(), group.end(), [](auto* t) { return t; })));
    }
    return tape_.select(std::move(args));
  }

  /// `t` is one of the group.
  int add_group(const Group& group, const Term& t) {
    if (t.fixed) {
      std::vector<double> table(group.size());
      for (std::size_t k = 0; k < group.size(); ++k) {
        table[k] = static_cast<double>((group[k] != nullptr ? *group[k] : t).value);
      }
      return tape_.lookup(row_, std::move(table));
    }
    if (t.op == Op::variable) return value(model_.number(t.label->name));
    std::vector<int> args(t.args.size());
    Group inner(group.size());
    for (std::size_t a = 0; a < args.size(); ++a) {
      for (std::size_t k = 0; k < group.size(); ++k) {
        if (group[k] != nullptr) inner[k] = &term(group[k]->args[a]);
      }
      args[a] = add_group(inner, term(t.args[a]));
    }
    return add_operation(t, std::move(args));
  }

  int add_operation(const Term& t, std::vector<int> args) {
    if (is_unary(t.op)) return tape_.unary(t.op, args[0]);
    if (t.op == Op::sum) return tape_.sum(std::move(args));
    if (t.op == Op::draw) return tape_.draw(t.family, std::move(args), t.label.get());
    if (t.op == Op::branch) {
      args[0] = tape_.binary(Op::equal, args[0], tape_.constant(0));
      return tape_.select(std::move(args));
    }
    if (t.op == Op::call) {
      Step step{.kind = Step::Kind::operation, .op = Op::call, .args = std::move(args), .label = t.label.get()};
      for (const int argument : step.args) step.facts.continuous |= tape_[argument].facts.continuous;
      return tape_.add(std::move(step));
    }
    int result = args[0];
    for (std::size_t k = 1; k < args.size(); ++k) result = tape_.binary(t.op, result, args[k]);
    return result;
  }

  Tape& tape_;
  const Model& model_;
  const Observations& observations_;
  std::unordered_map<int, int> steps_;
  std::unordered_map<int, int> confined_;
  bool is_read_ = false;  // Whether the value of the node that is being added is observed.
  std::vector<std::size_t> rows_;
  int row_ = 0;
};

}  // namespace mogbn::detail::sampling
