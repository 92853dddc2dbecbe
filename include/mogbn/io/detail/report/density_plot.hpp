#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include <mogbn/io/detail/readable.hpp>
#include <mogbn/io/detail/report/graph_picture.hpp>
#include <mogbn/mixture/mixture.hpp>

namespace mogbn::detail {

/// The distance of an axis's ticks: 1, 2 or 5 times a power of ten, and at least `least`.
inline double round_step(double least) {
  const double power = std::pow(10.0, std::floor(std::log10(least)));
  return power * (least > 5 * power ? 10 : least > 2 * power ? 5 : 2);
}

/// Where nearly all of the probability is, without letting a heavy tail squeeze the rest.
inline Interval<> bulk_of(const Mixture<>& mixture) {
  const double low = mixture.quantile(0.05);
  const double high = mixture.quantile(0.95);
  const double reach = high > low ? high - low : infinity;
  return {std::max(mixture.quantile(0.001), low - reach), std::min(mixture.quantile(0.999), high + reach)};
}

/// The prior and posterior densities of one node as SVG, with point masses as stems.
class DensityPlot {
 public:
  /// Either may be empty. The plot closes in on a posterior that is much narrower than its prior.
  DensityPlot(const Mixture<>& prior, const Mixture<>& posterior) {
    const bool both = !prior.components().empty() && !posterior.components().empty();
    view_ = bulk_of(posterior.components().empty() ? prior : posterior);
    if (both) {
      const Interval<> wide = bulk_of(prior);
      const double reach = view_.high > view_.low ? 5 * (view_.high - view_.low) : infinity;
      view_ = {std::clamp(wide.low, view_.low - reach, view_.low),
               std::clamp(wide.high, view_.high, view_.high + reach)};
    }
    const double size = std::max(std::abs(view_.low), std::abs(view_.high));
    const double span = view_.high - view_.low;
    const double margin = span > 1e-12 * size ? span / 16 : size > 0 ? size / 2 : 1;
    view_ = {view_.low - margin, view_.high + margin};
    prior_ = curve(prior);
    posterior_ = curve(posterior);
    // A narrow prior must not flatten the posterior; it is cut off instead.
    peak_ = posterior_.peak > 0 ? std::clamp(prior_.peak, posterior_.peak, 4 * posterior_.peak) : prior_.peak;
  }

  [[nodiscard]] std::string svg() const {
    if (!std::isfinite(view_.high - view_.low)) return {};
    return concat("<svg class='plot' role='img' aria-label='Density' viewBox='0 0 ", width, ' ', base + 20, "'>",
                  draw(prior_, "prior"), draw(posterior_, "posterior"), axis(), "</svg>");
  }

 private:
  static constexpr double width = 300;
  static constexpr double base = 92;
  static constexpr double tallest = 84;
  static constexpr std::size_t bins = 150;

  struct Curve {
    /// The probability in each bin. Unlike samples of the density, these miss no narrow peak.
    std::vector<double> masses = std::vector<double>(bins);
    /// The point masses, by pixel.
    std::map<double, double> stems{};
    double peak = 0;
  };

  [[nodiscard]] double pixel(double x) const { return width * (x - view_.low) / (view_.high - view_.low); }

  [[nodiscard]] Curve curve(const Mixture<>& mixture) const {
    constexpr double bin_width = width / bins;
    Curve drawn;
    for (const auto& [weight, mean, sd] : mixture.components()) {
      const double middle = pixel(mean);
      const double spread = width * sd / (view_.high - view_.low);
      if (!std::isfinite(middle) || weight == 0) continue;
      if (!(spread > 1e-6)) {
        if (middle >= 0 && middle <= width) drawn.stems[std::round(middle)] += weight;
        continue;
      }
      const auto bin_at = [](double x) { return static_cast<std::size_t>(std::clamp<double>(x / bin_width, 0, bins)); };
      for (std::size_t bin = bin_at(middle - 6 * spread); bin < bin_at(middle + 6 * spread + bin_width); ++bin) {
        const double start = static_cast<double>(bin) * bin_width - middle;
        drawn.masses[bin] += weight * (normal_cdf((start + bin_width) / spread) - normal_cdf(start / spread));
      }
    }
    drawn.peak = *std::max_element(drawn.masses.begin(), drawn.masses.end());
    if (drawn.peak < 1e-9) drawn.peak = 0;
    return drawn;
  }

  [[nodiscard]] std::string draw(const Curve& drawn, const char* kind) const {
    std::string text = concat("<g class='", kind, "'>");
    if (drawn.peak > 0) {
      text += concat("<path d='M0 ", base);
      for (std::size_t bin = 0; bin < bins; ++bin) {
        const double rise = std::min(tallest * drawn.masses[bin] / peak_, base);
        text += concat(' ', (static_cast<double>(bin) + 0.5) * width / bins, ' ', pixels(base - rise));
      }
      text += concat(' ', width, ' ', base, "'/>");
    }
    for (const auto& [x, mass] : drawn.stems) {
      const double top = pixels(base - tallest * mass);
      if (mass < 1e-3) continue;
      text += concat("<g><title>point mass of ", readable_probability(mass), "</title><line x1='", x, "' x2='", x,
                     "' y1='", base, "' y2='", top, "'/><circle cx='", x, "' cy='", top, "' r='3'/></g>");
    }
    return text + "</g>";
  }

  /// Fewer ticks where their labels are long.
  [[nodiscard]] std::string axis() const {
    const double span = view_.high - view_.low;
    const double size = std::max(std::abs(view_.low), std::abs(view_.high));
    const double least = span / (size > 1e3 * span || size > 1e5 || size < 1e-2 ? 4 : 7);
    const double step = round_step(least);
    std::string text = concat("<g class='axis'><path d='M0 ", base, 'H', width, "'/>");
    for (int i = 0; i < 8; ++i) {
      const double tick = (std::ceil(view_.low / step) + i) * step;
      const double x = pixels(pixel(tick));
      const std::string label = formatted(tick + 0.0, std::chars_format::general, 13);
      const double half = 3.2 * static_cast<double>(label.size());
      if (!(x >= half && x <= width - half)) continue;
      text += concat("<path d='M", x, ' ', base, "v4'/><text x='", x, "' y='", base + 16, "'>", label, "</text>");
    }
    return text + "</g>";
  }

  Interval<> view_;
  Curve prior_;
  Curve posterior_;
  double peak_ = 0;
};

}  // namespace mogbn::detail
