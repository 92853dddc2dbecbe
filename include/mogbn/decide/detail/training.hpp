#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include <mogbn/decide/detail/rollouts.hpp>
#include <mogbn/decide/detail/rule_fit.hpp>
#include <mogbn/solver/solver.hpp>

namespace mogbn::detail::decide {

/// A plan, and an estimate of what a better one could gain.
struct Trainee {
  Plan plan;
  double loss = infinity;
};

/// Fits plans on new points, from the last decision to the first, as Longstaff and Schwartz (2001) price options.
class Training {
 public:
  /// All must outlive it.
  Training(Rollouts& rollouts, Random& random, std::size_t max_bytes)
      : rollouts_(rollouts), random_(random), max_bytes_(static_cast<double>(max_bytes)) {}

  /// For one plan, with so many blocks in each replicate.
  [[nodiscard]] Price price(const Plan& plan, std::uint32_t blocks) const {
    constexpr double per_number = 6e-8;  // Nominal, for all levels of a regression.
    Price all;
    for (const Choice& choice : plan) {
      const auto numbers = static_cast<double>(outcomes_of(choice.needs).width());
      const double runs = 1 + static_cast<double>(choice.needs.options) / 2;  // Of the steps that follow decisions.
      all.seconds += runs * rollouts_.scenarios().seconds_per_point() + per_number * numbers;
      all.bytes = std::max(all.bytes, 3 * sizeof(double) * numbers);  // A vector that grows holds its numbers thrice.
    }
    const auto points = static_cast<double>(blocks * replicates * lanes);
    return {points * all.seconds, points * all.bytes};
  }

  /// Those that fit the memory together share their points. If `keep_going` says no, the losses stay as they were.
  void run(std::span<Trainee* const> all, std::uint32_t blocks, Resolution resolution,
           const std::function<bool()>& keep_going) {
    while (!all.empty()) {
      std::size_t size = 1;
      for (double bytes = price(all[0]->plan, blocks).bytes; size < all.size(); ++size) {
        if ((bytes += price(all[size]->plan, blocks).bytes) > max_bytes_ / 4) break;
      }
      run_together(all.first(size), blocks, resolution, keep_going);
      all = all.subspan(size);
    }
  }

  /// The points of decision `k`, by the configurations of `given`.
  std::vector<Outcomes> collect(const Plan& plan, std::size_t k, const Configurations& given, std::uint32_t blocks) {
    std::vector<Outcomes> points(given.size(), outcomes_of(plan[k].needs));
    for_each_block(
        k, blocks, [] { return true; },
        [&](std::size_t replicate) { rollouts_.try_options(plan, k, given, replicate, points); });
    return points;
  }

 private:
  static Outcomes outcomes_of(const Knowledge& needs) { return {needs.continuous.size(), needs.options}; }

  bool for_each_block(std::size_t k, std::uint32_t blocks, const std::function<bool()>& keep_going,
                      const std::function<void(std::size_t)>& visit) {
    const std::uint64_t seed = random_.next();
    for (std::uint32_t block = 0; block < blocks; ++block) {
      if (!keep_going()) return false;
      for (std::size_t replicate = 0; replicate < replicates; ++replicate) {
        rollouts_.draw(seed + replicate, block, k);
        visit(replicate);
      }
    }
    return true;
  }

  void run_together(std::span<Trainee* const> some, std::uint32_t blocks, Resolution resolution,
                    const std::function<bool()>& keep_going) {
    std::vector<double> losses(some.size());
    for (std::size_t k = some[0]->plan.size(); k-- > 0;) {
      std::vector<std::vector<Outcomes>> points;
      for (const Trainee* const one : some)
        points.emplace_back(one->plan[k].needs.discrete.size(), outcomes_of(one->plan[k].needs));
      std::vector<double> weights(some.size());
      const auto try_all = [&](std::size_t replicate) {
        for (std::size_t v = 0; v < some.size(); ++v)
          weights[v] += rollouts_.try_options(some[v]->plan, k, some[v]->plan[k].needs.discrete, replicate, points[v]);
      };
      if (!for_each_block(k, blocks, keep_going, try_all)) return;
      for (std::size_t v = 0; v < some.size(); ++v) {
        if (!keep_going()) return;
        std::vector<Rule>& rules = some[v]->plan[k].rules;
        if (rules.empty() || !(weights[v] > 0)) losses[v] = infinity;
        rules.resize(points[v].size());
        for (std::size_t i = 0; i < rules.size(); ++i) {
          if (points[v][i].size() > 0) losses[v] += RuleFit::improve(rules[i], points[v][i], resolution) / weights[v];
        }
        points[v] = {};
      }
    }
    for (std::size_t v = 0; v < some.size(); ++v) some[v]->loss = std::isnan(losses[v]) ? infinity : losses[v];
  }

  Rollouts& rollouts_;
  Random& random_;
  double max_bytes_;
};

}  // namespace mogbn::detail::decide
