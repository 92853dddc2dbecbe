#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/numeric/quadrature.hpp>
#include <mogbn/numeric/roots.hpp>
#include <mogbn/numeric/sets.hpp>

namespace mogbn::detail {

inline constexpr int searched_octaves = 100;

/// Where to look for the mass of an unknown density: the given `points`, distances from 1e-30 to 1e30 on both sides
/// of 0 and of each finite end, and even steps over a bounded support.
inline std::vector<double> search_points(Range support, std::vector<double> points) {
  constexpr int steps_per_octave = 8;
  std::vector<double> offsets{0};
  for (int step = -searched_octaves * steps_per_octave; step <= searched_octaves * steps_per_octave; ++step) {
    offsets.push_back(std::exp2(static_cast<double>(step) / steps_per_octave));
  }
  const auto merge = [&points](const std::vector<double>& sorted) {
    std::vector<double> both(points.size() + sorted.size());
    std::merge(points.begin(), points.end(), sorted.begin(), sorted.end(), both.begin());
    points.swap(both);
  };
  sort_unique(points);
  for (const double anchor : {support.low, 0.0, support.high}) {
    if (!std::isfinite(anchor)) continue;
    std::vector<double> around;
    around.reserve(2 * offsets.size());
    for (std::size_t i = offsets.size() - 1; i > 0; --i) around.push_back(anchor - offsets[i]);
    for (const double offset : offsets) around.push_back(anchor + offset);
    merge(around);
  }
  if (std::isfinite(support.high - support.low)) merge(even_points(support.low, support.high, 1024));
  std::erase_if(points, [support](double x) { return x < support.low || x > support.high; });
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return points;
}

/// The distribution function, quantiles and moments of a density that is known only as a function, up to a factor.
class DensityTable {
 public:
  /// A `costly` function is sampled once, as a piecewise polynomial. A `cheap` one is kept and asked again, so that far
  /// tails have their digits too.
  enum class Kind : std::uint8_t { costly, cheap };

  /// The sorted `points` must span the mass, and one of them must see each peak.
  DensityTable(const RealFunction& function, Range support, const std::vector<double>& points, Kind kind = Kind::costly)
      : support_(support), kept_(kind == Kind::cheap ? function : nullptr) {
    constexpr double costly_tolerance = 1e-9;  // Of the coarser rule, so smooth densities do far better.
    constexpr double cheap_tolerance = 1e-12;
    constexpr int most_cheap_halvings = 200'000;  // A jump takes about 40, so this serves any histogram.
    const auto height = [&](double x) { return checked(function(x), x); };
    panels_ = kept_ ? adaptive_panels(height, points, cheap_tolerance, most_cheap_halvings)
                    : adaptive_panels(height, around_mass(function, points), costly_tolerance);
    below_.assign(panels_.size() + 1, 0);
    above_.assign(panels_.size() + 1, 0);
    for (std::size_t i = 0; i < panels_.size(); ++i) below_[i + 1] = below_[i] + panels_[i].value;
    for (std::size_t i = panels_.size(); i > 0; --i) above_[i - 1] = above_[i] + panels_[i - 1].value;
    if (!(total() > 0 && std::isfinite(total()) && (kept_ || std::isfinite(expectation([](double) { return 1.0; }))))) {
      throw ModelError(concat("the density has no positive, finite integral from ", support.low, " to ", support.high,
                              ": it integrates to ", total(), "; if it is a narrow peak, give closer bounds"));
    }
    if (!kept_) require_resolved();
  }

  [[nodiscard]] Range support() const { return support_; }
  /// The function's integral.
  [[nodiscard]] double total() const { return below_.back(); }

  /// The mass above `x` if `upper`, and otherwise below it.
  [[nodiscard]] double tail(double x, bool upper) const {
    x = std::clamp(x, panels_.front().low, panels_.back().high);
    const auto panel = panel_at(x);
    const auto i = static_cast<std::size_t>(panel - panels_.begin());
    const double sum = upper ? above_[i + 1] + part(*panel, x, panel->high) : below_[i] + part(*panel, panel->low, x);
    return std::min(1.0, sum / total());
  }
  [[nodiscard]] double cdf(double x) const { return tail(x, false); }

  /// For p strictly between 0 and 1.
  [[nodiscard]] double quantile(double p) const {
    const auto after = std::lower_bound(below_.begin() + 1, below_.end() - 1, p * total());
    const Panel& panel = panels_[static_cast<std::size_t>(after - below_.begin()) - 1];
    const double wanted = p * total() - *(after - 1);
    const auto solve = [&](const auto& up_to) {
      const auto excess = [&](double x) { return (x < panel.high ? up_to(x) : panel.value) - wanted; };
      return find_root(excess, {panel.low, panel.high}, 1e-12 * wanted);
    };
    return kept_ ? solve([&](double x) { return part(panel, panel.low, x); }) : solve(PanelIntegral(panel));
  }

  /// E g(X) for a smooth g, or NaN if the last ten octaves searched of an open end still add to it.
  template <class Function>
  [[nodiscard]] double expectation(const Function& g) const {
    const double outskirts = std::isinf(support_.high - support_.low) ? std::exp2(searched_octaves - 10) : infinity;
    double sum = 0;
    double size = 0;
    double far_size = 0;
    for (const Panel& panel : panels_) {
      const double width = panel.high - panel.low;
      double value = 0;
      for (std::size_t i = 0; i < lobatto_nodes.size(); ++i) {
        value += g(panel.low + width * lobatto_nodes[i]) * panel.heights[i] * lobatto_weights[i];
      }
      value *= width;
      sum += value;
      size += std::abs(value);
      if (std::abs(panel.low) > outskirts) far_size += std::abs(value);
    }
    return far_size > 1e-6 * size ? not_a_number : sum / total();
  }

  /// The normalised density, as the table has it.
  [[nodiscard]] double density(double x) const {
    return x < panels_.front().low || x > panels_.back().high ? 0 : interpolate(*panel_at(x), x) / total();
  }

  /// Calls `visit(x, probability)` for the nodes of a rule over `range` that is exact for the table times a cubic.
  template <class Visit>
  void visit_nodes(Range range, const Visit& visit) const {
    for (auto panel = panel_at(range.low); panel != panels_.end() && panel->low < range.high; ++panel) {
      const double low = std::max(range.low, panel->low);
      const double high = std::min(range.high, panel->high);
      const bool whole = low == panel->low && high == panel->high;
      const double width = (high - low) / total();
      for (std::size_t i = 0; panel->value > 0 && i < lobatto_nodes.size(); ++i) {
        const double x = low + (high - low) * lobatto_nodes[i];
        const double height = whole ? panel->heights[i] : std::max(0.0, interpolate(*panel, x));
        visit(x, width * height * lobatto_weights[i]);
      }
    }
  }

 private:
  [[nodiscard]] std::vector<Panel>::const_iterator panel_at(double x) const {
    return std::partition_point(panels_.begin(), panels_.end(), [x](const Panel& p) { return p.high < x; });
  }

  [[nodiscard]] double part(const Panel& panel, double low, double high) const {
    const auto polynomial = [&](double x) { return interpolate(panel, x); };
    const double mass = kept_ ? gauss_integral(kept_, low, high) : lobatto_panel(polynomial, low, high).value;
    return std::clamp(mass, 0.0, panel.value);
  }

  /// Drops the outer points with no density. Far out, where its terms overflow, a sound formula may well give NaN.
  [[nodiscard]] std::vector<double> around_mass(const RealFunction& function, const std::vector<double>& points) const {
    const auto has_mass = [&](double x) { return std::abs(function(x)) > 0; };
    const auto first = std::find_if(points.begin(), points.end(), has_mass);
    if (first == points.end()) {
      throw ModelError(concat("the density is 0 wherever it was tried from ", support_.low, " to ", support_.high,
                              "; give a support or a range close around its mass"));
    }
    const auto last = std::find_if(points.rbegin(), points.rend(), has_mass).base();
    return {first == points.begin() ? first : first - 1, last == points.end() ? last : last + 1};
  }

  /// The value, with 0 at a pole, which holds no mass.
  [[nodiscard]] double checked(double value, double x) const {
    if (value >= 0) return std::isfinite(value) ? value : 0;
    if (std::isnan(value) && (x == support_.low || x == support_.high)) return 0;
    throw ModelError(concat("the density is ", value, " at ", x, "; it must be a number that is at least 0"));
  }

  /// A panel that keeps a large error, or much mass between neighbouring numbers, marks a pole that is too strong.
  void require_resolved() const {
    for (const Panel& panel : panels_) {
      const double finest = 4 * std::numeric_limits<double>::epsilon() * std::max(std::abs(panel.low), 1e-280);
      if ((panel.high - panel.low <= finest ? panel.value : panel.error) <= 1e-5 * total()) continue;
      throw ModelError(concat("the density is too sharp at ", panel.low, " to be integrated in double precision"));
    }
  }

  Range support_;
  RealFunction kept_;  // empty for a costly function
  std::vector<Panel> panels_;
  std::vector<double> below_;  // the integral up to each panel, and past the last
  std::vector<double> above_;  // the integral from each panel on
};

}  // namespace mogbn::detail
