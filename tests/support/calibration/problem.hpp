#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <ctime>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/numeric/random.hpp>
#include <mogbn/query/infer.hpp>

// A query with its true answer, and how far `infer` is from that, in the measure that the tolerance bounds.
namespace mogbn::testing::calibration {

using Function = std::function<double(double)>;

/// A true distribution. A moment that does not exist is NaN.
struct Truth {
  double mean;
  double sd;
  Function below;  ///< P(X <= x).
  bool whole = false;
};

/// The true probability of a discrete node's state.
struct StateTruth {
  Discrete node;
  std::string state;
  double probability;
};

struct Problem {
  Network<> net;
  Evidence evidence;
  std::optional<double> log_evidence;
  std::vector<std::pair<Expression, double>> events;  ///< Comparisons, and their probabilities.
  std::vector<std::pair<Expression, Truth>> values;
  std::vector<StateTruth> states;
  double smallest_tail = Options().smallest_tail;
  double resolution = 1;  ///< Of the grids behind a wide family's truth.

  /// Adds a node, which is named by its number.
  Continuous node(const Expression& equation) { return net.continuous("X" + std::to_string(++nodes_), equation); }

 private:
  int nodes_ = 0;
};

/// The parameters of one problem.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : random_(seed) {}

  double even(double low, double high) { return low + (high - low) * random_.uniform(); }
  /// Even on the log scale.
  double wide(double low, double high) { return low * std::pow(high / low, random_.uniform()); }
  int whole(int low, int high) { return static_cast<int>(std::floor(even(low, high + 1))); }
  bool coin() { return random_.uniform() < 0.5; }
  /// A change of units.
  double unit() { return wide(1e-6, 1e6); }

 private:
  detail::Random random_;
};

struct Verdict {
  bool converged = false;
  double estimate = 0;
  double error = 0;
  std::string figure{};  ///< The one with that error, or the refusal.
  double seconds = 0;    ///< Of the processor, in `infer`.
  Method method = Method::exact;

  void add(double gap, const std::string& what) {
    if (gap <= error) return;
    error = std::isnan(gap) ? std::numeric_limits<double>::infinity() : gap;
    figure = what;
  }
};

/// A probability's relative error may be 20 tolerances, down to 1e-8.
inline double unit_of(double p) { return 20 * std::clamp(p, 1e-8, 0.05); }

inline void judge_value(const ContinuousMarginal<>& got, const Truth& truth, double tail, Verdict& verdict) {
  if (std::isnan(truth.sd)) {
    verdict.add(std::isfinite(got.sd()) || std::isfinite(got.mean()) != std::isfinite(truth.mean) ? 1 : 0,
                "a moment that does not exist");
  } else {
    const double scale = truth.sd > 0 ? truth.sd : std::max(1.0, std::abs(truth.mean));
    verdict.add(std::abs(got.mean() - truth.mean) / scale, "the mean of " + got.name());
    verdict.add(std::abs(got.sd() - truth.sd) / scale, "the sd of " + got.name());
  }
  for (const double p :
       {tail, std::sqrt(tail / 20), 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1 - std::sqrt(tail / 20), 1 - tail}) {
    const double x = got.quantile(p);
    const double rounding = truth.whole ? 0.5 : 1e-13 * std::abs(x) + 1e-300;
    const double unit = unit_of(std::min(p, 1 - p));
    const double miss = std::max({truth.below(x - rounding) - p, p - truth.below(x + rounding), 0.0}) / unit;
    verdict.add(truth.whole && x != std::round(x) ? 1 : miss, detail::concat("the ", p, " quantile of ", got.name()));
    const double above = truth.below(x + rounding);
    if (p < 0.05 || p > 0.95 || (!truth.whole && above - truth.below(x - rounding) > 1e-6)) continue;
    verdict.add(std::abs(got.mixture().cdf(x + rounding) - above),
                detail::concat("the mixture's CDF of ", got.name(), " near ", p));
  }
}

inline Verdict judge(const Problem& problem, Options options = {}) {
  for (const auto& event : problem.events) options.targets.emplace_back(event.first);
  for (const auto& value : problem.values) options.targets.emplace_back(value.first);
  for (const StateTruth& truth : problem.states) options.targets.emplace_back(truth.node);
  options.smallest_tail = problem.smallest_tail;
  try {
    const std::clock_t start = std::clock();
    const Posterior<> posterior = infer(problem.net, problem.evidence, options);
    Verdict verdict{posterior.converged(), posterior.error_estimate()};
    verdict.seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    verdict.method = posterior.method();
    if (const std::optional<double> truth = problem.log_evidence)
      verdict.add(std::abs(posterior.log_evidence() - *truth) / std::max(1.0, std::abs(*truth)), "the log evidence");
    for (const auto& [event, p] : problem.events)
      verdict.add(std::abs(posterior.probability(event) - p) / unit_of(std::min(p, 1 - p)),
                  detail::concat("P(", to_string(event), "), which is ", p));
    for (const auto& [node, state, p] : problem.states)
      verdict.add(std::abs(posterior[node].probability(state) - p) / unit_of(std::min(p, 1 - p)),
                  detail::concat("P(", node.name(), " = ", state, "), which is ", p));
    for (const auto& [value, truth] : problem.values)
      judge_value(posterior[value], truth, problem.smallest_tail, verdict);
    return verdict;
  } catch (const Error& refusal) {
    return {false, 0, std::numeric_limits<double>::infinity(), refusal.what()};
  }
}

struct Family {
  std::string name;
  std::function<void(Problem&, Dice&)> fill;

  [[nodiscard]] Problem make(std::uint64_t seed, double resolution = 1) const {
    for (const char letter : name) seed = seed * 1000003 + static_cast<unsigned char>(letter);
    Dice dice(seed);
    Problem problem;
    problem.resolution = resolution;
    fill(problem, dice);
    return problem;
  }
};

}  // namespace mogbn::testing::calibration
