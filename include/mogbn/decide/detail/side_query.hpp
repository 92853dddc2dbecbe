#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/query/detail/clients.hpp>
#include <mogbn/query/infer.hpp>

namespace mogbn::detail::decide {

inline constexpr const char* unconfirmed = "no second route could confirm the answer";

/// The options of a query on one target, within the budget of the work that it serves. It may take `seconds`.
inline Options side_options(Budget& budget, const Target& target, double tolerance, double seconds) {
  return {.tolerance = std::min(tolerance, 0.5),
          .targets = {target},
          .mixtures = false,
          .max_seconds = budget.has_ended() ? 0 : seconds,
          .max_bytes = budget.options().max_bytes,
          .progress = [&budget](const Progress& /*own*/) { return budget.go_on(infinity); },
          .seed = budget.options().seed,
          .threads = budget.options().threads};
}

/// The answer of `infer` for the one continuous target of such options.
struct SideAnswer {
  ContinuousMarginal<> marginal;
  double error_estimate = 0;
  bool converged = false;

  [[nodiscard]] bool can_confirm() const {
    constexpr double too_rough = 0.05;
    return error_estimate <= too_rough;
  }
  /// Of the mean. Without an sd, `spread` is the unit.
  [[nodiscard]] double error(double spread) const {
    return error_estimate * (std::isfinite(marginal.sd()) ? marginal.sd() : spread);
  }
};

/// Nothing if no answer fits the budgets.
inline std::optional<SideAnswer> ask(const Network<>& network, const Evidence& evidence, const Options& options) {
  try {
    const Posterior<> answer = infer(network, evidence, options);
    return SideAnswer{std::get<1>(answer.marginals()[0]), answer.error_estimate(), answer.converged()};
  } catch (const LimitError&) {
    return std::nullopt;
  }
}

}  // namespace mogbn::detail::decide
