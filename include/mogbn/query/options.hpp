#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/handles.hpp>
#include <mogbn/model/print.hpp>
#include <mogbn/query/method.hpp>

namespace mogbn {

/// Something to report: a node, or an expression over continuous nodes such as `cost > budget`.
class Target {
 public:
  /// A discrete node.
  Target(const Discrete& node) : name_(node.name()) {}  // NOLINT(google-explicit-constructor): for brace lists
  /// A continuous node, or an expression.
  Target(const Expression& expression) {  // NOLINT(google-explicit-constructor): for brace lists
    const detail::Term& t = detail::term(expression);
    name_ = t.op == detail::Op::variable ? t.label->name : to_string(expression);
    if (t.op != detail::Op::variable) expression_ = expression;
  }

  /// The node's name, or the expression's text.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// The expression, unless the target is a node.
  [[nodiscard]] const std::optional<Expression>& expression() const { return expression_; }

 private:
  std::string name_;
  std::optional<Expression> expression_;
};

/// How far a query has come.
struct Progress {
  /// Since the query began.
  double seconds = 0;
  /// Of the best answer so far; infinite before there is one.
  double error_estimate = 0;
};

/// What a query reports, how accurately, and what it may spend.
struct Options {
  /// The bound on the estimated error of probabilities, CDF values, means and sds (in sds), and the log evidence.
  double tolerance = 1e-3;
  /// What to report. Empty means every node whose value is not observed. Fewer targets can be much faster.
  std::vector<Target> targets{};
  /// Whether to compute whole distributions. Without them, continuous nodes have only their mean and sd, sooner.
  bool mixtures = true;
  /// When this time has passed, the best answer so far is returned, marked as not converged.
  double max_seconds = 30;
  /// The memory that tables may take.
  std::size_t max_bytes = std::size_t{768} << 20U;
  /// Called between the stages of an approximate query. Returning false ends it as a spent budget does.
  std::function<bool(const Progress&)> progress{};
  /// For the queries that sample. Equal seeds give equal results.
  std::uint64_t seed = 1;
  /// Quantiles from this probability to 1 minus it are off by at most 20 tolerances of their tail's probability. It may
  /// be as low as 1e-8, and needs `mixtures`.
  double smallest_tail = 1e-3;
  /// The solver for what is not solved exactly: `Method::mixture`, `Method::conditioning` or `Method::fitted`. Without
  /// one, the counted work decides between the first two. A solver that cannot take the model throws a `LimitError`
  /// that says why.
  std::optional<Method> method{};
  /// The most threads that a long approximate query may use, or 0 for one on each core. It changes no bit of the
  /// answer.
  std::size_t threads = 0;
};

}  // namespace mogbn
