#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include <mogbn/numeric/lanes.hpp>
#include <mogbn/simplify/bind.hpp>
#include <mogbn/solver/claims.hpp>
#include <mogbn/solver/conditioning/simulation/exploration.hpp>
#include <mogbn/solver/conditioning/simulation/fault.hpp>

namespace mogbn::detail {

/// Sobol points through a model as it is written. They know nothing of cells, rewrites or fitted proposals, and so
/// share no error with the answer that they are held against.
class SpotCheck {
  using Batch = conditioning::Batch;
  using Kind = Claim::Kind;

 public:
  /// The spread between this many sets of points gives the error.
  static constexpr std::size_t sets = 8;
  static constexpr std::size_t fewest_points = sets * conditioning::lanes;

  struct Result {
    std::vector<Opinion> opinions;  ///< One for each claim.
    double effective = 0;           ///< The number of equal points that these weighted ones are worth.
  };

  /// The task and the answer must outlive it. Throws LimitError for a task that it cannot take.
  SpotCheck(const Task& task, const Answer<double>& answer, std::size_t max_bytes)
      : answer_(answer),
        simulator_(task.model, task.observations, task.model.order(), nodes_of(task, answer),
                   conditioning::Readings::gaussian, max_bytes),
        prior_(simulator_) {
    // That solver may round its draws as these points would.
    if (answer.route == Route::conditioning) simulator_.machine().avoid_ends();
  }

  [[nodiscard]] double seconds_per_point() const { return simulator_.seconds_per_sample(); }

  /// `points` is `fewest_points` times a power of 2. The first claim is the evidence's. Throws a `ModelError` if the
  /// posterior leaves a domain.
  Result run(std::span<const Claim> claims, std::size_t points, std::uint64_t seed,
             const std::function<bool()>& keep_going) {
    constexpr std::uint32_t blocks_between_looks = 16;  // At the clock.
    const auto blocks = static_cast<std::uint32_t>(simulator_.inputs().empty() ? 1 : points / fewest_points);
    if (blocks >= wide_cycle && prior_.cycle() == 1) widen();
    sums_ = {.of_claims = std::vector<Sets>(claims.size())};
    for (std::uint32_t block = 0; block < blocks; ++block) {
      if (block > 0 && block % blocks_between_looks == 0 && !keep_going()) break;
      for (std::size_t set = 0; set < sets; ++set) {
        const double atoms = simulator_.atoms();
        prior_.draw(seed * sets + set, block, true);
        if (atoms < simulator_.atoms() && sums_.squares > 0) return run(claims, points, seed, keep_going);
        add(claims, set);
      }
      sums_.points += fewest_points;
    }
    return result(claims);
  }

 private:
  using Sets = std::array<double, sets>;

  /// Standard errors. Student's t with 7 degrees of freedom passes this once in 100 times.
  static constexpr double margin = 3.5;
  static constexpr std::uint32_t wide_cycle = 4;

  struct Sums {
    std::vector<Sets> of_claims{};  ///< The evidence's are those of the weights.
    double points = 0;
    double squares = 0;
    double heaviest = 0;
    double lost = 0;  ///< The weight of the points that left a domain.
    double lost_squares = 0;
    std::string fault{};
  };

  static std::vector<int> nodes_of(const Task& task, const Answer<double>& answer) {
    std::vector<int> nodes;
    nodes.reserve(answer.targets.size());
    for (const TargetAnswer<double>& target : answer.targets) nodes.push_back(task.model.number(target.node->name));
    return nodes;
  }

  /// One block of each cycle goes to the tails and the rare states, where there are enough blocks for that.
  void widen() {
    constexpr double scale = 2.5;  // Takes the outermost of 128 points to about 7 sd.
    constexpr double floor = 0.3;
    prior_.set({{.blocks = wide_cycle - 1}, {scale, floor}});
  }

  /// Over the evidence's claimed probability, so that they are near 1 if it is right.
  Batch weights_of_block(double log_evidence) {
    constexpr double heaviest = 1e90;  // Squares stay finite.
    Batch logs = simulator_.weights().logs();
    fill_batch(logs, [&](std::size_t k) { return logs[k] - log_evidence; });
    Batch weights;
    exp_lanes(logs.data(), weights);
    fill_batch(weights, [&](std::size_t k) { return weights[k] < heaviest ? weights[k] : heaviest; });
    for (const int step : simulator_.outputs()) {
      const Batch& values = simulator_.machine().value(step);
      if (!std::isnan(conditioning::total_of(values))) continue;
      for (std::size_t k = 0; k < conditioning::lanes; ++k) {
        if (!std::isnan(values[k]) || weights[k] == 0) continue;
        if (weights[k] > sums_.lost) sums_.fault = describe_fault(simulator_.machine(), step, k);
        sums_.lost += weights[k];
        sums_.lost_squares += weights[k] * weights[k];
        weights[k] = 0;
      }
    }
    return weights;
  }

  void add(std::span<const Claim> claims, std::size_t set) {
    const Batch w = weights_of_block(claims[0].value);
    const auto sum = [&](const auto& term) {
      return wide_sum(conditioning::lanes, [&w, term](std::size_t k) { return w[k] * term(k); });
    };
    const auto weight_where = [&](const auto& test) {
      return wide_sum(conditioning::lanes, [&w, test](std::size_t k) {
        const double weight = w[k];
        return test(k) ? weight : 0;
      });
    };
    sums_.of_claims[0][set] += sum([](std::size_t) { return 1.0; });
    sums_.squares += sum([&](std::size_t k) { return w[k]; });
    sums_.heaviest = std::max(sums_.heaviest, conditioning::greatest(w));
    Batch x{};
    for (std::size_t i = 1; i < claims.size(); ++i) {
      if (i == 1 || claims[i].target != claims[i - 1].target) {
        const Batch& values = simulator_.machine().value(simulator_.outputs()[claims[i].target]);
        fill_batch(x, [&](std::size_t k) { return conditioning::if_positive(w[k], values[k]); });
      }
      const double place = claims[i].place;
      const auto score = [&x, place, per_unit = 1 / claims[i].unit](std::size_t k) {
        return (x[k] - place) * per_unit;
      };
      double& total = sums_.of_claims[i][set];
      switch (claims[i].kind) {
        case Kind::state: total += weight_where([&x, place](std::size_t k) { return x[k] == place; }); break;
        case Kind::below: total += weight_where([&x, place](std::size_t k) { return x[k] <= place; }); break;
        case Kind::mean: total += sum(score); break;
        default: total += sum([score](std::size_t k) { return score(k) * score(k); });
      }
    }
  }

  /// The ratio of two sums over all sets, with its error from the spread between the sets.
  static Opinion ratio(const Sets& above, const Sets& below) {
    const double total = std::reduce(below.begin(), below.end());
    const double value = std::reduce(above.begin(), above.end()) / total;
    double squares = 0;
    for (std::size_t set = 0; set < sets; ++set) squares += std::pow((above[set] - value * below[set]) / total, 2);
    return {value, margin * std::sqrt(squares * sets / (sets - 1))};
  }

  /// The part of E|z| or E z^2 that the answer puts so far out that the points cannot be expected to meet it.
  [[nodiscard]] double unseen_moment(const Claim& claim, double effective) const {
    constexpr double surely_met = 10;  // Points.
    const std::shared_ptr<const Outline>& outline = answer_.targets[claim.target].outline;
    if (!outline) return infinity;
    const double share = std::min(surely_met / effective, 0.5);
    const Range met{outline->quantile(share), outline->quantile(1 - share)};
    double moment = 0;
    outline->for_each_mass([&](double x, double mass) {
      const double z = std::abs(x - claim.place) / claim.unit;
      if (!holds(met, x)) moment += mass * (claim.kind == Kind::mean ? z : z * z);
    });
    return moment;
  }

  [[nodiscard]] Result result(std::span<const Claim> claims) const {
    const Sets& weights = sums_.of_claims[0];
    const double total = std::reduce(weights.begin(), weights.end());
    Result result{std::vector<Opinion>(claims.size()), sums_.squares > 0 ? total * total / sums_.squares : 0};
    if (sums_.lost > 0)
      conditioning::refuse_fault(sums_.fault,
                                 (sums_.lost - margin * std::sqrt(sums_.lost_squares)) / (sums_.lost + total));
    if (result.effective == 0) return result;
    // All sets may count the same number of points, and still be off by one. That may weigh as much as any.
    const double floor = simulator_.inputs().empty() ? 0 : margin * sums_.heaviest / total;
    for (std::size_t i = 0; i < claims.size(); ++i) {
      const Claim& claim = claims[i];
      Sets shares;
      shares.fill(sums_.points / sets);
      auto [value, error] = ratio(sums_.of_claims[i], i == 0 ? shares : weights);
      Opinion& opinion = result.opinions[i] = {value, std::max(error, floor)};
      if (i == 0) opinion = {claim.value + std::log(value), std::max(error / value, floor)};
      if (claim.kind == Kind::mean) {
        opinion = {claim.place + claim.unit * value,
                   claim.unit * (opinion.error + unseen_moment(claim, result.effective))};
      } else if (claim.kind == Kind::sd) {
        const double own = std::pow(claim.value / claim.unit, 2);
        error = opinion.error + (value < own ? unseen_moment(claim, result.effective) : 0);
        opinion = {claim.unit * std::sqrt(value), claim.unit * error / (std::sqrt(value) + std::sqrt(own))};
      }
    }
    return result;
  }

  const Answer<double>& answer_;
  conditioning::Simulator simulator_;
  conditioning::Exploration prior_;
  Sums sums_;
};

}  // namespace mogbn::detail
