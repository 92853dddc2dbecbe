#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/series/detail/sheet.hpp>
#include <mogbn/solver/budget.hpp>

// The figures of one row: for each target its mean and variance, or its probabilities.
namespace mogbn::detail::rows {

/// Gathers the figures of a mixture, whose weights may have either sign and any sum.
class FigureSums {
 public:
  explicit FigureSums(const Sheet& sheet)
      : sheet_(&sheet), sums_(sheet.width()), totals_(sheet.targets().size()), origins_(totals_.size()) {
    for (const int node : sheet.targets()) is_discrete_.push_back(static_cast<char>(sheet.node(node).is_discrete()));
  }

  /// A state is its number.
  void add(std::size_t target, double weight, double mean, double variance = 0) {
    if (weight == 0) return;
    double* const own = &sums_[sheet_->start(target)];
    if (totals_[target] == 0) origins_[target] = mean;  // Sums about a typical value keep their digits.
    totals_[target] += weight;
    if (is_discrete_[target] != 0) {
      own[static_cast<std::size_t>(mean)] += weight;
      return;
    }
    const double gap = mean - origins_[target];
    own[0] += weight * gap;
    own[1] += weight * (gap * gap + variance);
  }

  /// A whole row of figures, as one component.
  void add(double weight, std::span<const double> figures) {
    for (std::size_t j = 0; j < totals_.size(); ++j) {
      const std::size_t first = sheet_->start(j);
      if (is_discrete_[j] == 0) add(j, weight, figures[first], figures[first + 1]);
      for (std::size_t s = first; is_discrete_[j] != 0 && s < sheet_->start(j + 1); ++s)
        add(j, weight * figures[s], static_cast<double>(s - first));
    }
  }

  /// Writes the targets that have had a component, and starts anew.
  void finish(std::span<double> figures) {
    for (std::size_t j = 0; j < totals_.size(); ++j) {
      if (totals_[j] == 0) continue;
      const std::size_t first = sheet_->start(j);
      for (std::size_t s = first; s < sheet_->start(j + 1); ++s) {
        figures[s] = std::exchange(sums_[s], 0) / totals_[j];
        if (is_discrete_[j] != 0) figures[s] = std::clamp(figures[s], 0.0, 1.0);
      }
      totals_[j] = 0;
      if (is_discrete_[j] != 0) continue;
      figures[first + 1] = std::max(figures[first + 1] - figures[first] * figures[first], 0.0);
      figures[first] += origins_[j];
    }
  }

 private:
  const Sheet* sheet_;
  std::vector<double> sums_;
  std::vector<double> totals_;
  std::vector<double> origins_;
  std::vector<char> is_discrete_;
};

inline double evidence_gap(double a, double b) { return std::abs(a - b) / std::max(1.0, std::abs(b)); }

/// The largest error of `a`, if `b` is right, in the units that the tolerance bounds. Both hold whole rows.
inline double figure_gap(const Sheet& sheet, std::span<const double> a, std::span<const double> b) {
  constexpr double rounding = 1e-9;  // Of a value, below which it has no sd to speak of.
  // A whole number that is almost certain is held to what a rare state is: that makes the same error of a chance of
  // 1e-8.
  constexpr double rare_sd = 1e-3;
  double worst = 0;
  const auto note = [&](double x, double y, double unit) {
    if (x == y || (std::isnan(x) && std::isnan(y))) return;
    const double gap = std::abs(x - y) / unit;
    worst = std::max(worst, std::isnan(gap) ? infinity : gap);
  };
  for (std::size_t j = 0; j < sheet.targets().size(); ++j) {
    const bool is_discrete = sheet.node(sheet.targets()[j]).is_discrete();
    const double least_unit = sheet.is_whole(j) ? rare_sd : 0;
    for (std::size_t row = 0; row < b.size(); row += sheet.width()) {
      const std::size_t i = row + sheet.start(j);
      for (std::size_t s = i; is_discrete && s < row + sheet.start(j + 1); ++s)
        note(a[s], b[s], unit_of_probability(b[s]));
      if (is_discrete) continue;
      const double unit = std::max({std::sqrt(std::max(a[i + 1], b[i + 1])), rounding * std::abs(b[i]), least_unit});
      note(a[i], b[i], unit);
      note(std::sqrt(a[i + 1]), std::sqrt(b[i + 1]), unit);
    }
  }
  return worst;
}

}  // namespace mogbn::detail::rows
