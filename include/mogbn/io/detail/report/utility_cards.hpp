#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include <mogbn/io/detail/report/policy_cards.hpp>

// The distribution of the total utility, in the report of a strategy.
namespace mogbn::detail {

/// The CDF, on which a point mass is a step.
inline std::string risk_profile(const ContinuousMarginal<>& utility, Extent across) {
  std::vector<BandPoint> line;
  for (int pixel = 0; pixel <= decision_plot_size.width; ++pixel) {
    const double x = across.low + (across.high - across.low) * pixel / decision_plot_size.width;
    line.push_back({.x = x, .mean = utility.cdf(x)});
  }
  Chart chart(decision_plot_size, across, {0, 1});
  chart.line(line);
  return chart.svg("total utility", "cumulative probability");
}

/// For a utility that has no density. Masses too close to be told apart share a stem.
inline std::string stem_plot(const std::map<double, double>& masses, Extent across) {
  constexpr double stem_pixels = 3;  // Their width in the style sheet.
  const double step = (across.high - across.low) * stem_pixels / decision_plot_size.width;
  std::vector<BandPoint> stems;
  Extent upward{0, 0};
  for (const auto& [value, mass] : masses) {
    if (value < across.low || value > across.high) continue;
    if (stems.empty() || value - stems.back().x > step) stems.push_back({.x = value});
    upward.add(stems.back().mean += mass);
  }
  Chart chart(decision_plot_size, across, {0, upward.padded().high});
  for (const BandPoint& stem : stems) chart.line({{.x = stem.x}, stem}, "stem");
  return chart.svg("total utility", "probability");
}

/// Names the largest ones.
inline std::string point_mass_note(const Strategy& strategy, const std::map<double, double>& masses) {
  constexpr std::size_t most_named = 6;  // Two or three lines of a card.
  if (masses.empty()) return {};
  std::multimap<double, double, std::greater<>> largest;
  for (const auto& [value, mass] : masses) largest.emplace(mass, value);
  std::string text =
      masses.size() > most_named ? concat("The largest of ", masses.size(), " point masses") : "Point masses";
  std::size_t count = 0;
  for (const auto& [mass, value] : largest) {
    if (++count > most_named) break;
    text += concat(count == 1 ? ": " : ", ", readable_probability(mass), " at ", utility_text(strategy, value));
  }
  return html_note(text + '.');
}

inline std::string utility_section(const Strategy& strategy) {
  if (!has_distribution(strategy)) return {};
  const Mixture<>& mixture = strategy.utility->mixture();
  std::map<double, double> masses;
  bool has_density = false;
  for (const auto& [weight, mean, sd] : mixture.components()) {
    if (weight > 0 && sd == 0) masses[mean] += weight;
    has_density = has_density || (weight > 0 && sd > 0);
  }
  const auto [low, high] = bulk_of(mixture);
  const Extent across = Extent{low, high}.padded();
  const std::string plot = has_density ? DensityPlot({}, mixture).svg() : stem_plot(masses, across);
  return concat(
      "<h2>Total utility<small>If every decision follows its policy.</small></h2>\n<div class='cards roomy'>\n",
      html_card("Distribution", {}, plot + point_mass_note(strategy, masses)),
      html_card("Risk profile", {}, risk_profile(*strategy.utility, across)), "</div>\n");
}

}  // namespace mogbn::detail
