#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <mogbn/decide/detail/outcomes.hpp>
#include <mogbn/decide/detail/rule.hpp>
#include <mogbn/decide/detail/scenarios.hpp>

namespace mogbn::detail::decide {

/// Plays plans out on scenarios.
class Rollouts {
 public:
  /// Both must outlive it.
  Rollouts(const Problem& problem, Budget& budget)
      : problem_(problem), scenarios_(problem.task, problem.decisions, budget), whims_(problem.decisions.size()) {}

  Scenarios& scenarios() { return scenarios_; }

  /// Makes a block, with the luck of `explore` for the decisions before number `k`. Half of the points have the same
  /// luck at each, since a late state of a long sequence is often reached only by keeping to one option.
  void draw(std::uint64_t seed, std::uint32_t block, std::size_t k = 0) {
    scenarios_.draw(seed, block);
    for (std::size_t j = 0; j < k; ++j) whims_[j] = scenarios_.spare();
    if (k < 2) return;
    const Batch steady = scenarios_.spare();
    for (std::size_t j = 1; j < k; ++j) {
      for (std::size_t lane = 0; lane < lanes; ++lane) whims_[j][lane] = whims_[steady[lane] < 0.5 ? 0 : j][lane];
    }
  }

  /// The total utility, if the decisions from number `k` on follow the plan. One without rules goes at random.
  Batch play(const Plan& plan, std::size_t k = 0) {
    for (; k < plan.size(); ++k) {
      plan[k].rules.empty() ? choose_at_random(plan[k].needs) : choose(plan[k]);
      scenarios_.run_after(k);
    }
    Batch total{};
    for (const int utility : problem_.utilities) {
      const Batch& own = scenarios_.value(utility);
      for (std::size_t lane = 0; lane < lanes; ++lane) total[lane] += own[lane];
    }
    return total;
  }

  /// Makes the decisions before number `k`. About one of them goes at random, or all while they have no rules, so that
  /// most points lie where the plan leads, and the rest where it might.
  void explore(const Plan& plan, std::size_t k) {
    for (std::size_t j = 0; j < k; ++j) {
      const double chance = plan[j].rules.empty() ? 1 : 1 / static_cast<double>(k + 1);
      if (chance < 1) choose(plan[j]);
      Batch& chosen = scenarios_.value(plan[j].needs.decision);
      const double scale = static_cast<double>(plan[j].needs.options) / chance;
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (whims_[j][lane] < chance) chosen[lane] = std::floor(scale * whims_[j][lane]);
      }
      scenarios_.run_after(j);
    }
  }

  /// Tries each option of decision `k` on the block, and adds its points to those of their configurations of `given`.
  /// Returns their weight.
  double try_options(const Plan& plan, std::size_t k, const Configurations& given, std::size_t replicate,
                     std::span<Outcomes> points) {
    const Knowledge& needs = plan[k].needs;
    explore(plan, k);
    const Batch numbers = numbers_of(given);
    columns_.clear();
    for (const int node : needs.continuous) columns_.push_back(scenarios_.value(node));
    for (std::size_t option = 0; option < needs.options; ++option) {
      scenarios_.value(needs.decision).fill(static_cast<double>(option));
      scenarios_.run_after(k);
      columns_.push_back(play(plan, k + 1));
    }
    double total = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const double weight = scenarios_.weights()[lane];
      const auto is_finite = [lane](const Batch& column) { return std::isfinite(column[lane]); };
      if (!(weight > lightest) || std::isnan(numbers[lane]) || !std::ranges::all_of(columns_, is_finite)) continue;
      double* place = points[index_of(numbers[lane])].add(weight, replicate);
      for (const Batch& column : columns_) *place++ = column[lane];
      total += weight;
    }
    return total;
  }

 private:
  static constexpr double lightest = 1e-100;  // Its square is still a normal number.

  Batch numbers_of(const Configurations& given) {
    Batch numbers{};
    for (std::size_t j = 0; j < given.nodes().size(); ++j) {
      const Batch& states = scenarios_.value(given.nodes()[j]);
      const auto size = static_cast<double>(given.sizes()[j]);
      for (std::size_t lane = 0; lane < lanes; ++lane) numbers[lane] = numbers[lane] * size + states[lane];
    }
    return numbers;
  }

  void choose_at_random(const Knowledge& needs) {
    Batch& chosen = scenarios_.value(needs.decision) = scenarios_.spare();
    for (double& option : chosen) option = std::floor(static_cast<double>(needs.options) * option);
  }

  void choose(const Choice& choice) {
    const Batch numbers = numbers_of(choice.needs.discrete);
    const std::size_t size = choice.needs.continuous.size();
    inputs_.resize(lanes * size);
    for (std::size_t j = 0; j < size; ++j) {
      const Batch& values = scenarios_.value(choice.needs.continuous[j]);
      for (std::size_t lane = 0; lane < lanes; ++lane) inputs_[lane * size + j] = values[lane];
    }
    Batch& chosen = scenarios_.value(choice.needs.decision);
    for (std::size_t lane = 0; lane < lanes; ++lane)
      chosen[lane] = static_cast<int>(choice.rules[index_of(numbers[lane])](inputs_.data() + lane * size));
  }

  const Problem& problem_;
  Scenarios scenarios_;
  std::vector<Batch> whims_;
  std::vector<Batch> columns_;
  std::vector<double> inputs_;
};

}  // namespace mogbn::detail::decide
