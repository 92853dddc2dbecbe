#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include <mogbn/model/detail/family.hpp>
#include <mogbn/numeric/elementary.hpp>
#include <mogbn/numeric/special_functions.hpp>

namespace mogbn::detail {

inline constexpr SpecialFunctions special_functions{
    normal_quantile, normal_quantile_of_log, gamma_tail,  gamma_quantile,
    beta_tail,       beta_quantile,          student_cdf, student_quantile};

/// One distribution with numbers for its parameters, which must be `valid()` before any other call. Both tails keep
/// their relative accuracy.
class Law {
 public:
  Law(Family family, std::span<const double> parameters, const CustomLaw* custom = nullptr)
      : row_(&families::rows[static_cast<std::size_t>(family)]), p_{.custom = custom, .special = &special_functions} {
    // One by one: a wide load of numbers that were just stored singly would wait for them to reach the cache.
    for (std::size_t i = 0; i < most_parameters; ++i) p_.values[i] = i < parameters.size() ? parameters[i] : 0;
    if (row_->formulas.shared != nullptr && valid()) p_.shared = row_->formulas.shared(p_);
  }

  bool operator==(const Law&) const = default;

  [[nodiscard]] Family family() const { return row_->family; }
  [[nodiscard]] bool valid() const {
    return is_custom(family()) ? !std::isnan(support().low) : valid_parameters(family(), p_.values);
  }

  /// A single point for a `normal` with sd 0.
  [[nodiscard]] Range support() const {
    if (family() == Family::normal && p_[1] == 0) return {p_[0], p_[0]};
    if (row_->formulas.support != nullptr) return row_->formulas.support(p_);
    return {row_->traits.low.at(p_.values), row_->traits.high.at(p_.values)};
  }

  /// The log of the density, or for a count or a single point the log of the probability.
  [[nodiscard]] double log_density(double x) const {
    const double shape = log_shape(x);
    return shape == -infinity ? shape : shape + log_normaliser();
  }

  /// The part of `log_density` that depends on x.
  [[nodiscard]] double log_shape(double x) const {
    const Range range = support();
    if (!(x >= range.low && x <= range.high) || (row_->traits.count && x != std::floor(x))) return -infinity;
    return range.low == range.high ? 0 : row_->formulas.log_shape(p_, x);
  }

  /// The rest of it.
  [[nodiscard]] double log_normaliser() const {
    return row_->formulas.log_normaliser == nullptr ? 0 : row_->formulas.log_normaliser(p_);
  }

  /// P(X <= x).
  [[nodiscard]] double cdf(double x) const { return tail(x, false); }
  /// P(X > x).
  [[nodiscard]] double survival(double x) const { return tail(x, true); }

  /// P(X > x) if `upper`, and otherwise P(X <= x).
  [[nodiscard]] double tail(double x, bool upper) const {
    const Range range = support();
    if (x >= range.high) return upper ? 0 : 1;
    if (row_->traits.count ? x < range.low : x <= range.low) return upper ? 1 : 0;
    return row_->formulas.tail(p_, row_->traits.count ? std::floor(x) : x, upper);
  }

  /// The x that leaves probability q, in (0, 1), above it if `upper`, and otherwise below it.
  [[nodiscard]] double quantile(double q, bool upper = false) const {
    return row_->formulas.quantile == nullptr ? count_quantile(q, upper) : row_->formulas.quantile(p_, q, upper);
  }

  /// At little cost.
  [[nodiscard]] Bulk bulk() const {
    if (row_->formulas.bulk != nullptr) return row_->formulas.bulk(p_);
    const double least = row_->traits.count ? 0.5 : 0;
    return {quantile(0.5), std::max((quantile(beyond_one_sd, true) - quantile(beyond_one_sd)) / 2, least)};
  }

 private:
  /// Bisection on the whole numbers.
  [[nodiscard]] double count_quantile(double q, bool upper) const {
    const auto reached = [&](double k) { return upper ? survival(k) <= q : cdf(k) >= q; };
    double low = -1;
    double high = std::ceil(bulk().centre + bulk().spread);
    while (!reached(high)) high = 2 * high + 1;
    while (high - low > std::max(1.0, high * 1e-15)) {
      const double middle = std::floor((low + high) / 2);
      (reached(middle) ? high : low) = middle;
    }
    return high;
  }

  const FamilyRow* row_;
  LawArguments p_;
};

/// The distribution of offset + factor * X. The factor may be negative, or 0.
class PlacedLaw {
 public:
  PlacedLaw(const Law& law, double offset, double factor) : law_(law), offset_(offset), factor_(factor) {}

  /// Nothing else may be asked unless this holds.
  [[nodiscard]] bool valid() const {
    return std::isfinite(offset_) && std::isfinite(factor_) && (factor_ == 0 || law_.valid());
  }
  /// Whether all its mass is at `offset()`.
  [[nodiscard]] bool is_point() const { return factor_ == 0; }
  [[nodiscard]] double offset() const { return offset_; }
  [[nodiscard]] double factor() const { return factor_; }
  [[nodiscard]] Family family() const { return law_.family(); }
  [[nodiscard]] const Law& law() const { return law_; }
  [[nodiscard]] PlacedLaw moved_to(double offset) const { return {law_, offset, factor_}; }

  [[nodiscard]] double tail(double x, bool upper) const {
    if (is_point()) return (offset_ > x) == upper ? 1 : 0;
    return law_.tail((x - offset_) / factor_, upper == (factor_ > 0));
  }
  [[nodiscard]] double log_shape(double x) const { return law_.log_shape((x - offset_) / factor_); }
  [[nodiscard]] double log_density(double x) const {
    return is_point() ? -infinity : law_.log_density((x - offset_) / factor_) - std::log(std::abs(factor_));
  }
  [[nodiscard]] double quantile(double q, bool upper) const {
    return is_point() ? offset_ : offset_ + factor_ * law_.quantile(q, upper == (factor_ > 0));
  }

  [[nodiscard]] Range support() const {
    if (is_point()) return {offset_, offset_};
    const Range own = law_.support();
    return range_between(offset_ + factor_ * own.low, offset_ + factor_ * own.high);
  }

  [[nodiscard]] Bulk bulk() const {
    if (is_point()) return {offset_, 0};
    const Bulk own = law_.bulk();
    return {offset_ + factor_ * own.centre, std::abs(factor_) * own.spread};
  }

 private:
  Law law_;
  double offset_;
  double factor_;
};

}  // namespace mogbn::detail
