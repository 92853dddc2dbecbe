#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/policy_network.hpp>
#include <mogbn/decide/detail/scenarios.hpp>
#include <mogbn/decide/detail/side_query.hpp>

namespace mogbn::detail::decide {

/// What some plans are worth by `infer`. Where the points of a valuation settle slowly, they then only confirm it.
class QueriedWorths {
 public:
  /// All must outlive it.
  QueriedWorths(const Problem& problem, std::vector<const Plan*> plans, Budget& budget)
      : problem_(problem), plans_(std::move(plans)), budget_(budget) {}

  /// Asks once the points have had as many nominal seconds as the queries need. True if it has just done so.
  bool ask_after(double seconds, double unit) {
    constexpr double least_seconds = 0.02;  // Below this, even pricing does not pay.
    constexpr double share_of_error = 0.2;  // A gain has the errors of two.
    constexpr double share_of_time = 0.1;
    constexpr double markup = 3;  // A price is that of a query that needs no further level.
    if (!worths_.empty() || seconds < least_seconds) return false;
    const auto size = static_cast<double>(plans_.size());
    const Options options =
        side_options(budget_, problem_.total_of(problem_.utilities), share_of_error * budget_.options().tolerance,
                     share_of_time * budget_.work() / size);
    if (std::isnan(price_))
      price_ = size * price_of_query(model_of(following(problem_, *plans_[0])), problem_.evidence, options);
    if (seconds < markup * price_) return false;
    for (const Plan* const plan : plans_) {
      const bool is_wanted = worths_.empty() || std::isfinite(worths_[0].error);
      const auto own = is_wanted ? ask(following(problem_, *plan), problem_.evidence, options) : std::nullopt;
      worths_.push_back(own && own->converged ? Figure{own->marginal.mean(), own->error(unit)} : Figure{0, infinity});
    }
    return true;
  }

  /// Of the first plan.
  [[nodiscard]] Figure mean(Figure by_points) const {
    return worths_.empty() ? by_points : sharper(by_points, worths_[0]);
  }
  /// Of another plan over the first.
  [[nodiscard]] Figure gain(std::size_t plan, Figure by_points) const {
    if (worths_.empty()) return by_points;
    return sharper(by_points, {worths_[plan].value - worths_[0].value, worths_[plan].error + worths_[0].error});
  }

 private:
  /// The points' figure stands if they dispute the other.
  static Figure sharper(Figure by_points, Figure by_queries) {
    const bool agree = std::abs(by_points.value - by_queries.value) <= by_points.error + by_queries.error;
    return agree && by_queries.error < by_points.error ? by_queries : by_points;
  }

  const Problem& problem_;
  std::vector<const Plan*> plans_;
  Budget& budget_;
  double price_ = not_a_number;
  std::vector<Figure> worths_;
};

}  // namespace mogbn::detail::decide
