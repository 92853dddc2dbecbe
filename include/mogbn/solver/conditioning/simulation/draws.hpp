#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/formula/written.hpp>
#include <mogbn/model/detail/law.hpp>
#include <mogbn/numeric/normal_tail.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>
#include <mogbn/solver/conditioning/simulation/quantile_knots.hpp>

// Every draw is an increasing function of one standard normal number, its score, so that quasi-random points and
// adapted proposals serve all distributions alike.
namespace mogbn::detail::conditioning {

/// The quantile of a normal score. It stays off the ends of a continuous support, which rounding could reach.
inline double value_at_score(const Law& law, double score) {
  constexpr double tabled = 8;  // As far as `NormalTail` has eleven digits.
  const double tail =
      std::abs(score) < tabled ? NormalTail::get().above(std::abs(score)) : normal_cdf(-std::abs(score));
  const double x = law.quantile(std::max(tail, 1e-300), score > 0);
  if (is_count(law.family())) return x;
  const Range support = law.support();
  if (x <= support.low) return support.low == 0 ? 1e-300 : std::nextafter(support.low, infinity);
  return x < support.high ? x : std::nextafter(support.high, -infinity);
}

/// Of the counts with P(k + 1) = P(k) (first + slope k) / (k + 1), after Panjer.
struct CountRatio {
  double first = not_a_number;
  double slope = 0;
};

inline CountRatio count_ratio(Family family, const Parameters& p) {
  constexpr double most_skew = 100;  // Of mean / shape. Beyond it, a normal guess is too many steps away.
  const auto of_trials = [](double trials, double rate) {
    return CountRatio{trials * rate / (1 - rate), -rate / (1 - rate)};
  };
  if (family == Family::poisson) return {p[0], 0};
  if (family == Family::bernoulli) return of_trials(1, p[0]);
  if (family == Family::binomial) return of_trials(p[0], p[1]);
  if (family != Family::negative_binomial || p[0] > most_skew * p[1]) return {};
  return {p[1] * p[0] / (p[0] + p[1]), p[0] / (p[0] + p[1])};
}

/// The quantile of such a count, by adding up probabilities from 0 or from near the answer. NaN where that would lose
/// digits, and for any other count.
inline double count_at_score(const Law& law, const Parameters& p, double score) {
  const CountRatio r = count_ratio(law.family(), p);
  if (std::abs(score) > 6 || p[0] > 1e9 || !std::isfinite(r.first)) return not_a_number;
  const auto [centre, spread] = law.bulk();
  double k = centre < 50 ? 0 : std::clamp(std::floor(centre + spread * score), 0.0, law.support().high);
  double mass = k > 0 ? std::exp(law.log_density(k))
                      : std::exp(r.slope == 0 ? -r.first : r.first / r.slope * std::log1p(-r.slope));
  if (mass < 1e-290) return not_a_number;
  const auto ratio = [&](double from) { return (r.first + r.slope * from) / (from + 1); };
  double left = normal_cdf(score) - (k > 0 ? law.cdf(k) : mass);
  while (k > 0 && left + mass <= 0) {
    left += mass;
    mass /= ratio(--k);
  }
  while (left > 0 && mass > 0) {
    mass *= ratio(k++);
    left -= mass;
  }
  return mass > 0 && k <= law.support().high ? k : not_a_number;
}

/// `value_at_score` of a fixed law, from cubics that are fitted when their cell is first met. A cell whose cubic misses
/// by more than 1e-5 of its rise, as at a kink or a gap, stays exact.
class QuantileCurve {
 public:
  QuantileCurve(const Law& law, const Parameters& p)
      : law_(law),
        knots_(QuantileKnots::of(law.family(), p)),
        cubics_(cells + 2, Cubic{{not_a_number}}),
        is_met_(cells) {}

  [[nodiscard]] const Law& law() const { return law_; }

  [[gnu::noinline]] double operator()(double score) {
    const double place = place_of(score);
    if (!(place >= 1 && place < cells + 1)) return std::isnan(score) ? score : value_at_score(law_, score);
    const int cell = static_cast<int>(place);
    if (!is_met_[at(cell - 1)]) fit(cell);
    const double x = cubics_[at(cell)](place - cell);
    return std::isnan(x) ? slowly(score) : x;
  }

  void operator()(const Batch& scores, Batch& out) {
    const double total = widely([&, table = cubics_.data()] {
      std::array<int, lanes> cell;
      Batch t;
      for (std::size_t k = 0; k < lanes; ++k) t[k] = place_of(scores[k]);
      for (double& place : t) place = place > 0 ? place : 0;
      for (double& place : t) place = place < cells + 1 ? place : cells + 1;
      for (std::size_t k = 0; k < lanes; ++k) t[k] -= cell[k] = static_cast<int>(t[k]);
      look_up(table, cell, t, out);
      return total_of(out);
    });
    for (std::size_t k = 0; std::isnan(total) && k < lanes; ++k) {
      if (std::isnan(out[k])) out[k] = (*this)(scores[k]);
    }
  }

 private:
  static constexpr int reach = 8;
  static constexpr int per_unit = 16;
  static constexpr int cells = 2 * reach * per_unit;

  static double place_of(double score) { return score * per_unit + (reach * per_unit + 1); }

  void fit(int cell) {
    is_met_[at(cell - 1)] = true;
    const auto exact = [&](double t) { return slowly((cell - 1 + t) / per_unit - reach); };
    const std::array y{exact(0), exact(1.0 / 3), exact(2.0 / 3), exact(1)};
    const Cubic cubic = Cubic::through(y);
    if (std::abs(cubic(0.15) - exact(0.15)) <= 1e-5 * (y[3] - y[0])) cubics_[at(cell)] = cubic;
  }

  double slowly(double score) {
    const double x = knots_ ? (*knots_)(score) : not_a_number;
    return std::isnan(x) ? value_at_score(law_, score) : x;
  }

  Law law_;
  std::optional<QuantileKnots> knots_;
  std::vector<Cubic>
      cubics_;  // NaN where there is none, as in the first and the last, which take all beyond the reach.
  std::vector<bool> is_met_;
};

/// The values and densities of one draw on a tape. Parameters that break a rule give NaN.
class Draw {
 public:
  Draw(const WrittenFormulas& tape, const Formula& step) : family_(step.family), custom_(step.custom()) {
    if (family_ == Family::normal || family_ == Family::lognormal || is_count(family_)) return;
    Parameters p{};
    for (std::size_t k = 0; k < step.parameters().size(); ++k) {
      p[k] = tape.is_constant(step.args[k]) ? tape[step.args[k]].value : not_a_number;
    }
    p = standard_form(family_, p).parameters;
    const bool fixed = std::none_of(p.begin(), p.end(), [](double x) { return std::isnan(x); });
    if (!fixed && QuantileLattice::serves(family_)) {
      const bool second = family_ != Family::beta || tape.is_constant(step.args[1]);
      lattice_.emplace(family_, std::array{tape.is_constant(step.args[0]), second});
    }
    if (!fixed) return;
    const Law law(family_, p, custom_);
    if (!law.valid()) return;
    standard_.emplace(law, p);
    shape_ = p[0];
    if (family_ == Family::gamma || family_ == Family::student_t) log_norm_ = law.log_density(1) - log_kernel(1);
  }

  [[nodiscard]] Law law(const Parameters& p) const { return {family_, p, custom_}; }

  double value(const Parameters& p, double score) {
    if (standard_) {
      const auto [shift, scale] = placement(p);
      return shift + scale * (*standard_)(score);
    }
    if (family_ == Family::lognormal) return p[1] > 0 ? std::exp(p[0] + p[1] * score) : not_a_number;
    const Law exact = law(p);
    if (!exact.valid()) return not_a_number;
    double quick = is_count(family_) ? count_at_score(exact, p, score) : not_a_number;
    if (lattice_) quick = (*lattice_)({p[0], p[1]}, score) * placement(p).second;
    return std::isnan(quick) ? value_at_score(exact, score) : quick;
  }

  /// Of a block, where `parameters(k)` are those of a lane, and all the same if `fixed`. A NaN score gives NaN.
  template <class Lanes>
  void values(const Lanes& parameters, bool fixed, const Batch& scores, Batch& out) {
    const Parameters first = parameters(0);
    if (!standard_) {
      for (std::size_t k = 0; k < lanes; ++k)
        out[k] = std::isnan(scores[k]) ? not_a_number : value(fixed ? first : parameters(k), scores[k]);
      return;
    }
    (*standard_)(scores, out);
    if (fixed)
      return fill_batch(out, [&out, by = placement(first)](std::size_t k) { return by.first + by.second * out[k]; });
    for (std::size_t k = 0; k < lanes; ++k) {
      const auto [shift, scale] = placement(parameters(k));
      out[k] = shift + scale * out[k];
    }
  }

  [[nodiscard]] bool has_memory() const { return lattice_.has_value(); }

  /// A value inside the bounds, and their probability.
  std::pair<double, double> confined(const Parameters& p, double score, const Bounds& bounds) {
    const Law exact = law(p);
    if (!exact.valid() || !(bounds.low <= bounds.high)) return {not_a_number, not_a_number};
    if (p != window_.parameters || bounds.low != window_.bounds.low || bounds.high != window_.bounds.high) {
      const bool upper = bounds.high == infinity || (bounds.low > -infinity && exact.cdf(bounds.low) > 0.5);
      const double outer = exact.tail(upper ? bounds.high : bounds.low, upper);
      window_ = {p, bounds, upper, outer, std::max(exact.tail(upper ? bounds.low : bounds.high, upper) - outer, 0.0)};
    }
    const double sign = window_.upper ? -1 : 1;
    const double q = std::clamp(window_.outer + window_.mass * normal_cdf(sign * score), 1e-308, 1 - 0x1p-53);
    const bool tabled = QuantileLattice::serves(family_) && window_.mass > 0.1 * window_.outer;
    const double x = tabled ? value(p, sign * normal_quantile(q)) : exact.quantile(q, window_.upper);
    return {std::clamp(x, bounds.low, bounds.high), window_.mass};
  }

  /// The density as exp(first) * second, which saves a logarithm.
  [[nodiscard]] std::pair<double, double> density(const Parameters& p, double x) const {
    if (family_ == Family::normal) return {log_normal_density((x - p[0]) / p[1]), 1 / p[1]};
    if (!standard_) {
      const Law exact = law(p);
      return {exact.valid() ? exact.log_density(x) : not_a_number, 1};
    }
    const auto [shift, scale] = placement(p);
    const double t = (x - shift) / scale;
    const bool quick = family_ == Family::student_t || (family_ == Family::gamma && t > 0);
    return {quick ? log_norm_ + log_kernel(t) : standard_->law().log_density(t), 1 / scale};
  }

 private:
  /// The probability inside the bounds, and that beyond them in one tail.
  struct Window {
    Parameters parameters{not_a_number};
    Bounds bounds{};
    bool upper = false;
    double outer = 0;
    double mass = 0;
  };

  [[nodiscard]] std::pair<double, double> placement(const Parameters& p) const {
    const auto [location, scale] = location_and_scale(family_, p);
    return {location, within(Domain::positive, scale) ? scale : not_a_number};
  }

  [[nodiscard]] double log_kernel(double t) const {
    return family_ == Family::gamma ? (shape_ - 1) * std::log(t) - t : -(shape_ + 1) / 2 * std::log(1 + t * t / shape_);
  }

  Family family_;
  const CustomLaw* custom_;
  std::optional<QuantileCurve> standard_;   // With shift 0 and scale 1, if the shape is fixed.
  std::optional<QuantileLattice> lattice_;  // If it is not.
  Window window_;                           // The last one.
  double shape_ = 0;
  double log_norm_ = 0;
};

}  // namespace mogbn::detail::conditioning
