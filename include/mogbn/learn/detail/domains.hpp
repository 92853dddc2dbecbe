#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <unordered_map>
#include <vector>

#include <mogbn/model/detail/placed.hpp>
#include <mogbn/series/row_model.hpp>

namespace mogbn::detail::rows {

/// Which parameters must be positive or probabilities, from the places where they stand. A rule that binds several
/// together, or a parameter and the data, shows in the likelihood instead.
class ParameterDomains {
 public:
  /// One for each parameter. Throws `ModelError` for one that must be whole.
  static std::vector<Domain> of(const RowModel& model) {
    ParameterDomains found(model);
    for (const RowNode& node : model.nodes) {
      found.inspect(node.definition, node.definition);
      if (node.initial) found.inspect(node.definition, *node.initial);
    }
    return found.domains_;
  }

 private:
  explicit ParameterDomains(const RowModel& model) : model_(model), domains_(model.parameters.size(), Domain::real) {
    for (const RowParameter& parameter : model.parameters) numbers_.emplace(parameter.name, numbers_.size());
  }

  void inspect(const Node& named, const Node& node) {
    node_ = &named;
    for (const Expression& expression : node.expressions)
      require(expression, named.is_discrete() && !node.logits ? Domain::probability : Domain::real, true);
  }

  /// Unless `is_sure`, a factor of the other sign may be meant, and the start decides.
  void require(const Expression& expression, Domain domain, bool is_sure) {
    const Term& t = term(expression);
    if (t.op == Op::variable) return note(t.label->name, domain, is_sure);
    const bool is_complement = t.op == Op::sum && domain == Domain::probability && equals(t.args[0], 1);
    for (std::size_t i = 0; i < t.args.size(); ++i) {
      const Term& part = term(t.args[i]);
      if (t.op == Op::draw && !is_custom(t.family)) {
        require(t.args[i], traits(t.family).parameters[i].domain, true);
      } else if (t.op == Op::draw && t.use() == LawUse::Kind::truncated && !is_custom(t.label->use.family) &&
                 i + 2 < t.args.size()) {
        require(t.args[i], traits(t.label->use.family).parameters[i].domain, true);
      } else if (domain_of(t.op).range.low == 0) {
        require(t.args[i], Domain::positive, true);
      } else if (is_complement && part.op == Op::negate && t.args.size() == 2) {
        require(part.args[0], domain, is_sure);
      } else if ((t.op == Op::product || t.op == Op::quotient) && domain != Domain::real && domain != Domain::bound &&
                 domain != Domain::count) {
        require(t.args[i], Domain::positive, false);
      } else if (t.op == Op::product && term(t.args[1 - i]).op == Op::draw &&
                 term(t.args[1 - i]).family == Family::student_t) {
        require(t.args[i], Domain::positive, false);  // This family has no scale of its own.
      } else {
        require(t.args[i], t.op == Op::branch && i > 0 ? domain : Domain::real, is_sure);
      }
    }
  }

  void note(const std::string& name, Domain domain, bool is_sure) {
    const auto found = numbers_.find(name);
    if (found == numbers_.end() || domain == Domain::real || domain == Domain::bound) return;
    const double start = model_.parameters[found->second].value;
    if (domain == Domain::count)
      refuse(*node_, "its parameter '", name,
             "' must be a whole number, so it cannot be learned; write the number itself");
    const bool is_chance = domain == Domain::probability;
    if (!is_sure && !(start > 0)) return;
    if (start < 0 || (is_chance && start > 1))
      refuse(*node_, "its parameter '", name, "' starts at ", start, ", but must be ",
             is_chance ? "between 0 and 1" : "positive");
    if (domains_[found->second] != Domain::probability) domains_[found->second] = is_chance ? domain : Domain::positive;
  }

  const RowModel& model_;
  std::vector<Domain> domains_;
  std::unordered_map<std::string, std::size_t> numbers_;
  const Node* node_ = nullptr;
};

}  // namespace mogbn::detail::rows
