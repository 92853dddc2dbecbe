#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/law_mass.hpp>
#include <mogbn/model/detail/range.hpp>
#include <mogbn/numeric/roots.hpp>

namespace mogbn::detail {

/// A valid law, given that it lies within two bounds.
class Truncation {
 public:
  Truncation(const Law& law, Range bounds)
      : law_(law),
        counts_(is_count(law.family())),
        support_{std::max(counts_ ? std::ceil(bounds.low) : bounds.low, law.support().low),
                 std::min(counts_ ? std::floor(bounds.high) : bounds.high, law.support().high)},
        start_(counts_ ? support_.low - 1 : support_.low) {
    if (!(start_ < support_.high) || std::isnan(bounds.low) || std::isnan(bounds.high)) return;
    below_ = {law.cdf(start_), law.cdf(support_.high)};
    above_ = {law.survival(start_), law.survival(support_.high)};
    const double outer = std::min(below_.high, above_.low);
    mass_ = outer - (below_.high <= above_.low ? below_.low : above_.high);
    has_digits_ = mass_ > std::max(least_mass, least_share * outer);
    log_mass_ = has_digits_ ? std::log(mass_) : log_mass_by_density(law, start_, support_.high);
  }

  /// Nothing else may be asked unless this holds.
  [[nodiscard]] bool has_mass() const { return log_mass_ > -infinity; }
  [[nodiscard]] double log_mass() const { return log_mass_; }
  [[nodiscard]] Range support() const { return support_; }
  [[nodiscard]] double log_density(double x) const { return law_.log_density(x) - log_mass_; }

  [[nodiscard]] double tail(double x, bool upper) const {
    if (!has_digits_)
      return std::min(1.0,
                      std::exp(log_mass_by_density(law_, upper ? x : start_, upper ? support_.high : x) - log_mass_));
    // From the law's own tail on the side where that is small.
    const double mass = upper ? (below_.high <= 0.5 ? below_.high - law_.cdf(x) : law_.survival(x) - above_.high)
                              : (above_.low <= 0.5 ? above_.low - law_.survival(x) : law_.cdf(x) - below_.low);
    return std::clamp(mass / mass_, 0.0, 1.0);
  }

  [[nodiscard]] double quantile(double q, bool upper) const {
    if (!has_digits_) return searched_quantile(q, upper);
    const double below = below_.low + (upper ? 1 - q : q) * mass_;
    const double above = above_.high + (upper ? q : 1 - q) * mass_;
    constexpr double least_tail = 1e-307;  // Laws take no probability of 0.
    return std::clamp(law_.quantile(std::max(std::min(below, above), least_tail), above < below), support_.low,
                      support_.high);
  }

 private:
  static constexpr double least_mass = 1e-250;  // Leaves room for the window's own far tails.
  static constexpr double least_share = 1e-6;   // Of the tail that the mass is a difference of. Ten digits remain.

  /// One end is finite, as a window that holds the law's bulk has its digits.
  [[nodiscard]] double searched_quantile(double q, bool upper) const {
    const auto is_reached = [&](double x) {
      x = counts_ ? std::floor(x) : x;
      return upper ? tail(x, true) <= q : tail(x, false) >= q;
    };
    Range range{start_, support_.high};
    for (double step = std::max(1.0, std::min(std::abs(range.low), std::abs(range.high)));
         std::isinf(range.high - range.low) && std::isfinite(step); step *= 2) {
      const double x = std::isinf(range.high) ? range.low + step : range.high - step;
      (is_reached(x) ? range.high : range.low) = x;
    }
    if (std::isinf(range.high - range.low)) return std::isinf(range.high) ? range.high : range.low;
    if (!counts_) return find_root([&](double x) { return upper ? q - tail(x, true) : tail(x, false) - q; }, range, 0);
    if (is_reached(range.low) || !is_reached(range.high)) return is_reached(range.low) ? support_.low : support_.high;
    return std::floor(narrow_to_change(is_reached, range, 1.0 / 2).high);
  }

  Law law_;
  bool counts_;
  Range support_;
  double start_;  // The last value that is left out below.
  Range below_;   // The law's CDF at that value and at the high end,
  Range above_;   // and its upper tail.
  double mass_ = 0;
  double log_mass_ = -infinity;
  bool has_digits_ = false;  // Whether differences of the law's tails will do.
};

/// Its parameters are those of another law, and then the two bounds.
class TruncatedLaw final : public CustomLaw {
 public:
  using P = std::span<const double>;

  TruncatedLaw(Family family, std::shared_ptr<const CustomLaw> custom, std::size_t arity)
      : family_(family), custom_(std::move(custom)), arity_(arity) {}

  [[nodiscard]] Range support(P p) const override {
    const std::optional<Truncation>& own = window(p);
    return own && own->has_mass() ? own->support() : Range{not_a_number, not_a_number};
  }
  [[nodiscard]] double log_density(double x, P p) const override { return window(p).value().log_density(x); }
  [[nodiscard]] double density(double x, P p) const override { return std::exp(log_density(x, p)); }
  [[nodiscard]] double below(double x, P p) const override { return window(p).value().tail(x, false); }
  [[nodiscard]] double above(double x, P p) const override { return window(p).value().tail(x, true); }
  [[nodiscard]] double tail_quantile(double q, bool upper, P p) const override {
    return window(p).value().quantile(q, upper);
  }
  [[nodiscard]] double inverse(double q, P p) const override { return tail_quantile(q, false, p); }

  [[nodiscard]] Range enclosure(std::span<const Range> p) const override {
    const Range whole = support_range(family_, p.first(arity_), custom_.get());
    Range ends{std::max(whole.low, p[arity_].low), std::min(whole.high, p[arity_ + 1].high)};
    if (is_count(family_)) ends = {std::ceil(ends.low), std::floor(ends.high)};
    return ends.low <= ends.high ? ends : whole;
  }

  [[nodiscard]] std::vector<SupportEnd> edges() const override {
    std::vector<SupportEnd> all = edges_of(family_, custom_.get());
    all.insert(all.end(), {{0, arity_}, {0, arity_ + 1}});
    return all;
  }

 private:
  /// A solver asks many questions of one truncation in a row, so each thread keeps its last. Nothing if the law is
  /// invalid.
  [[nodiscard]] const std::optional<Truncation>& window(P p) const {
    struct Kept {
      std::uint64_t owner = 0;
      Parameters parameters{};
      std::optional<Truncation> window;
    };
    thread_local Kept kept;
    if (kept.owner == number_ &&
        std::equal(p.begin(), p.begin() + static_cast<std::ptrdiff_t>(arity_ + 2), kept.parameters.begin()))
      return kept.window;
    const Law law(family_, p.first(arity_), custom_.get());
    Kept next{number_, {}, law.valid() ? std::optional(Truncation(law, {p[arity_], p[arity_ + 1]})) : std::nullopt};
    std::copy_n(p.begin(), arity_ + 2, next.parameters.begin());
    return (kept = next).window;
  }

  static inline std::atomic<std::uint64_t> made{0};

  Family family_;
  std::shared_ptr<const CustomLaw> custom_;
  std::size_t arity_;
  std::uint64_t number_ = ++made;  // Unlike its address, no later law has it.
};

}  // namespace mogbn::detail
