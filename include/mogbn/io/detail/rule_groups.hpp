#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/decide/policy.hpp>

// Merges the rules of a policy that say the same, so that people read only what matters.
namespace mogbn::detail {

/// Rules that say the same.
struct RuleGroup {
  /// Such as "Test=yes, Result=open". Empty if these are all rules.
  std::string condition;
  /// The first of them.
  const PolicyRule* rule = nullptr;
};

class RuleGrouping {
 public:
  /// Rules say the same if `saying` gives them the same text. With `only_relevant`, so do those that differ only in
  /// nodes that do not bear on the decision.
  template <class Saying>
  static std::vector<RuleGroup> of(const Policy& policy, const Saying& saying, bool only_relevant) {
    std::vector<std::string> sayings;
    sayings.reserve(policy.rules.size());
    for (const PolicyRule& rule : policy.rules) sayings.push_back(saying(rule));
    return RuleGrouping(policy, std::move(sayings), only_relevant).groups_;
  }

 private:
  using Numbers = std::vector<std::size_t>;

  RuleGrouping(const Policy& policy, std::vector<std::string> sayings, bool only_relevant)
      : policy_(&policy), sayings_(std::move(sayings)) {
    if (policy.rules.empty()) return;
    const auto bears = [&](std::size_t k) { return std::ranges::count(policy.relevant, policy.given[k]) > 0; };
    Numbers candidates(policy.given.size());
    std::iota(candidates.begin(), candidates.end(), 0);
    nodes_ = candidates;
    if (only_relevant) std::erase_if(nodes_, [&](std::size_t k) { return !bears(k); });
    // Of two nodes that tell the same, the one that bears on the decision stays.
    std::ranges::stable_sort(candidates, {}, bears);
    for (const std::size_t k : candidates) {
      Numbers fewer = nodes_;
      if (std::erase(fewer, k) > 0 && suffice(fewer)) nodes_ = std::move(fewer);
    }
    Numbers all(policy.rules.size());
    std::iota(all.begin(), all.end(), 0);
    split(all, 0, {});
  }

  /// Whether the states of these nodes tell what a rule says.
  [[nodiscard]] bool suffice(const Numbers& nodes) const {
    std::unordered_map<std::string, std::size_t> first;
    for (std::size_t rule = 0; rule < sayings_.size(); ++rule) {
      std::string states;
      for (const std::size_t k : nodes) (states += policy_->rules[rule].when[k]) += '\0';
      if (sayings_[first.try_emplace(std::move(states), rule).first->second] != sayings_[rule]) return false;
    }
    return true;
  }

  /// Parts the rules by the states of one node after another, until they agree.
  void split(const Numbers& rules, std::size_t depth, const std::string& condition) {
    const auto agrees = [&](std::size_t rule) { return sayings_[rule] == sayings_[rules.front()]; };
    if (depth == nodes_.size() || std::ranges::all_of(rules, agrees)) {
      groups_.push_back({condition, &policy_->rules[rules.front()]});
      return;
    }
    const std::size_t k = nodes_[depth];
    std::unordered_map<std::string_view, std::size_t> places;
    std::vector<Numbers> parts;
    for (const std::size_t rule : rules) {
      const auto [place, added] = places.try_emplace(policy_->rules[rule].when[k], parts.size());
      (added ? parts.emplace_back() : parts[place->second]).push_back(rule);
    }
    for (const Numbers& part : parts) {
      const std::string& state = policy_->rules[part.front()].when[k];
      split(part, depth + 1,
            parts.size() == 1 ? condition
                              : concat(condition, condition.empty() ? "" : ", ", policy_->given[k], '=', state));
    }
  }

  const Policy* policy_;
  std::vector<std::string> sayings_;
  Numbers nodes_;  // Places in `Policy::given`.
  std::vector<RuleGroup> groups_;
};

}  // namespace mogbn::detail
