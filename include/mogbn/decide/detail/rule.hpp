#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include <mogbn/decide/detail/knowledge.hpp>
#include <mogbn/decide/policy.hpp>
#include <mogbn/numeric/range.hpp>

namespace mogbn::detail::decide {

/// One side of a plane, among the continuous nodes that a decision needs.
struct HalfSpace {
  std::vector<double> normal{};
  double threshold = 0;

  [[nodiscard]] double place(const double* x) const { return std::inner_product(normal.begin(), normal.end(), x, 0.0); }
  [[nodiscard]] bool holds(const double* x) const { return place(x) > threshold; }
};

/// What a decision chooses in one configuration, as a function of the continuous nodes that it needs: by intervals of
/// one of them, or by a tree of tests.
struct Rule {
  /// What follows a test: an option, or an earlier test.
  struct Next {
    bool is_test = false;
    std::size_t number = 0;
    bool operator==(const Next&) const = default;
  };
  struct Test {
    HalfSpace side;
    Next below;
    Next above;
  };

  /// One for each interval. Empty if there are tests, or if there is no rule.
  std::vector<std::size_t> options{};
  std::vector<double> points{};
  /// About each point, a range within the support that should hold the true one.
  std::vector<Range> brackets{};
  std::size_t axis = 0;
  /// The last one is made first.
  std::vector<Test> tests{};
  /// Whether simulation has left a constant choice in doubt.
  bool is_close = false;

  [[nodiscard]] bool exists() const { return !options.empty() || !tests.empty(); }

  [[nodiscard]] std::size_t interval(const double* x) const {
    return points.empty() ? 0 : static_cast<std::size_t>(std::ranges::lower_bound(points, x[axis]) - points.begin());
  }

  /// The first option, if there is no rule.
  std::size_t operator()(const double* x) const {
    if (tests.empty()) return options.empty() ? 0 : options[interval(x)];
    Next next{true, tests.size() - 1};
    while (next.is_test) {
      const Test& test = tests[next.number];
      next = test.side.holds(x) ? test.above : test.below;
    }
    return next.number;
  }
};

/// A policy in numbers.
struct Choice {
  Knowledge needs;
  /// One for each configuration of `needs.discrete`, or none before the decision is solved.
  std::vector<Rule> rules{};
};

/// One for each open decision.
using Plan = std::vector<Choice>;

/// About what a rule takes, with its public form.
inline double bytes_of_rule(const Configurations& given) {
  return static_cast<double>(2 * sizeof(Rule) + sizeof(PolicyRule) + sizeof(std::string) * (given.nodes().size() + 1));
}

/// A plan with no rules yet. Throws if they would not fit.
inline Plan empty_plan(const Problem& problem, std::span<const int> extra, std::size_t max_bytes) {
  Plan plan;
  for (Knowledge& needs : Relevance::of(problem, extra)) {
    const double rules = needs.discrete.count();
    const double entries = rules * static_cast<double>(needs.options);
    if (const double bytes = rules * bytes_of_rule(needs.discrete);
        bytes > static_cast<double>(max_bytes) || entries > static_cast<double>(limits::table_entries)) {
      refuse<LimitError>(problem.node(needs.decision), "its policy needs a rule for each of ", rules,
                         " configurations of ", name_list(names_of(problem.task.model, needs.discrete.nodes())),
                         ". That takes ", rounded(bytes), " bytes, and the budget is ", max_bytes, " bytes and ",
                         limits::table_entries / needs.options,
                         " rules; let it know fewer nodes, or a summary of them");
    }
    plan.push_back({std::move(needs)});
  }
  return plan;
}

}  // namespace mogbn::detail::decide
