#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/io/detail/report/density_plot.hpp>
#include <mogbn/io/detail/report/frame.hpp>
#include <mogbn/series/detail/datum.hpp>

namespace mogbn::detail {

/// The range of the finite numbers that it is shown.
struct Extent {
  double low = infinity;
  double high = -infinity;

  void add(double x) {
    if (!std::isfinite(x)) return;
    low = std::min(low, x);
    high = std::max(high, x);
  }
  /// The cell of a continuous node.
  void add(const rows::Datum& cell) {
    if (!cell.is_empty()) add(cell.value);
    if (cell.kind == rows::Datum::Kind::interval) add(cell.other);
  }

  /// Whether its ends differ by more than rounding does.
  [[nodiscard]] bool has_width() const { return high - low > 1e-9 * std::max(std::abs(low), std::abs(high)); }

  /// With a margin, so that no mark lies on an axis.
  [[nodiscard]] Extent padded() const {
    if (low > high) return {0, 1};
    const double margin = has_width() ? (high - low) / 20 : low == 0 ? 1 : std::abs(low) / 2;
    return {low - margin, high + margin};
  }
};

/// A place on a curve, and the band around it there.
struct BandPoint {
  double x = 0;
  double mean = 0;
  double low = 0;
  double high = 0;
};

/// A cell of data, and where it stands on the horizontal axis.
struct PlacedCell {
  double x = 0;
  rows::Datum cell{};
};

/// Bands reach so many sds to each side of a mean.
inline constexpr double band_sds = 2;

/// The class that gives a state its colour.
inline std::string state_class(std::size_t state) {
  constexpr std::size_t colours = 8;  // In the style sheet.
  return concat('s', state % colours);
}

inline std::string state_keys(const std::vector<std::string>& states) {
  std::string keys;
  for (std::size_t s = 0; s < states.size(); ++s) keys += html_key(state_class(s), states[s]);
  return keys;
}

/// Curves, bands and data between two axes, as SVG. What leaves the axes' ranges is cut off there.
class Chart {
 public:
  using Ticks = std::vector<std::pair<double, std::string>>;

  /// Of the area between the axes, in pixels.
  struct Size {
    double width;
    double height;
  };

  Chart(Size size, Extent across, Extent upward) : size_(size), across_(across), upward_(upward) {}

  /// About `count` round numbers in the range, no closer than `least_step`.
  static Ticks round_ticks(Extent range, double count, double least_step = 0) {
    const double step = std::max(round_step((range.high - range.low) / count), least_step);
    Ticks ticks;
    for (int i = 0; i <= count; ++i) {
      const double tick = (std::ceil(range.low / step) + i) * step;
      if (tick <= range.high) ticks.emplace_back(tick, formatted(tick + 0.0, std::chars_format::general, 10));
    }
    return ticks;
  }

  /// Fills between `low` and `high`.
  void band(const std::vector<BandPoint>& curve, std::string_view kind = "band") {
    std::string outline = points(curve, &BandPoint::high);
    outline += points({curve.rbegin(), curve.rend()}, &BandPoint::low);
    if (!outline.empty()) marks_ += concat("<path class='", kind, "' d='M", outline, "Z'/>");
  }

  void line(const std::vector<BandPoint>& curve, std::string_view kind = "mean") {
    const std::string way = points(curve, &BandPoint::mean);
    if (!way.empty()) marks_ += concat("<path class='", kind, "' d='M", way, "'/>");
  }

  /// A labelled line from the bottom to the top. Returns whether `x` is within the axis, and so was drawn.
  bool upright(double x, std::string_view label) {
    if (!(x >= across_.low && x <= across_.high)) return false;
    // Labels take turns among a few lines of text, so that those of neighbours do not collide.
    constexpr int label_lines = 3;
    const bool leftward = share(x, across_) > 0.8;
    marks_ += concat("<g class='upright'><path d='M", x_of(x), ' ', top, 'v', size_.height, "'/><text x='",
                     x_of(x) + (leftward ? -4 : 4), "' y='", top + 10 + 12 * (uprights_++ % label_lines),
                     leftward ? "' text-anchor='end'>" : "'>", html_text(label), "</text></g>");
    return true;
  }

  /// Dots for values, arrows from bounds, and bars for intervals. Returns their legend. `tone` is a state's class.
  std::string data(const std::vector<PlacedCell>& cells, std::string_view name = "data", std::string_view tone = {}) {
    std::string dots;
    std::string bounds;
    for (const auto& [x, cell] : cells) {
      if (cell.is_empty() || !std::isfinite(x)) continue;
      if (cell.kind != rows::Datum::Kind::interval) {
        dots += concat('M', point(x, cell.value), "h0");
      } else if (std::isinf(cell.other)) {
        bounds += concat('M', point(x, cell.value), "m-3 0h6m-3 0v-10m-3 4l3-4 3 4");
      } else if (std::isinf(cell.value)) {
        bounds += concat('M', point(x, cell.other), "m-3 0h6m-3 0v10m-3-4l3 4 3-4");
      } else {
        bounds += concat('M', point(x, cell.value), "m-3 0h6m-3 0L", point(x, cell.other), "m-3 0h6");
      }
    }
    constexpr std::size_t crowd = 200;  // More dots than these must be smaller, or they hide each other.
    const auto draw = [&](const char* kind, const std::string& way, double stroke, std::string_view meaning) {
      if (way.empty()) return std::string();
      const std::string classes = concat(kind, tone.empty() ? "" : " ", tone);
      marks_ += concat("<path class='", classes, "' stroke-width='", stroke, "' d='", way, "'/>");
      return html_key(classes, meaning);
    };
    const std::string keys = draw("data", dots, cells.size() > crowd ? 2.5 : 4.5, name);
    return keys + draw("bound", bounds, 1.4, concat(name, ", bounded"));
  }

  /// Without `ticks`, the horizontal axis has round numbers. Without an `upward_name`, the other has no numbers.
  [[nodiscard]] std::string svg(std::string_view across_name, std::string_view upward_name, Ticks ticks = {}) const {
    if (!std::isfinite(across_.high - across_.low) || !std::isfinite(upward_.high - upward_.low))
      return html_note("There is no plot: the numbers are too far apart.");
    if (ticks.empty()) ticks = round_ticks(across_, size_.width / pixels_between_labels);
    const double base = top + size_.height;
    std::string grid;
    std::string axes = concat("<path d='M", left, ' ', base, 'h', size_.width, "'/>");
    for (const auto& [tick, label] : ticks) {
      axes += concat("<path d='M", x_of(tick), ' ', base, "v4'/><text x='", x_of(tick), "' y='", base + 16, "'>",
                     html_text(label), "</text>");
    }
    for (const auto& [tick, label] :
         upward_name.empty() ? Ticks{} : round_ticks(upward_, size_.height / pixels_between_lines)) {
      grid += concat('M', left, ' ', y_of(tick), 'h', size_.width);
      axes += concat("<text class='side' x='", left - 5, "' y='", pixels(y_of(tick) + 3.5), "'>", label, "</text>");
    }
    axes += concat("<text x='", left + size_.width / 2, "' y='", base + 31, "'>", html_text(across_name),
                   "</text><text transform='translate(10 ", top + size_.height / 2, ")rotate(-90)'>",
                   html_text(upward_name), "</text>");
    return concat("<svg class='chart' role='img' aria-label='", html_text(upward_name),
                  upward_name.empty() ? "" : " by ", html_text(across_name), "' viewBox='0 0 ",
                  left + size_.width + right, ' ', base + 36, "'><path class='grid' d='", grid, "'/>", marks_,
                  "<g class='axis'>", axes, "</g></svg>");
  }

 private:
  // The margins hold the labels.
  static constexpr double left = 62;
  static constexpr double right = 26;
  static constexpr double top = 10;
  static constexpr double pixels_between_labels = 44;
  static constexpr double pixels_between_lines = 24;

  static double share(double value, Extent range) {
    return std::clamp((value - range.low) / (range.high - range.low), 0.0, 1.0);
  }
  [[nodiscard]] double x_of(double x) const { return pixels(left + size_.width * share(x, across_)); }
  [[nodiscard]] double y_of(double y) const { return pixels(top + size_.height * (1 - share(y, upward_))); }
  [[nodiscard]] std::string point(double x, double y) const { return concat(x_of(x), ' ', y_of(y), ' '); }

  [[nodiscard]] std::string points(const std::vector<BandPoint>& curve, double BandPoint::*height) const {
    std::string text;
    for (const BandPoint& place : curve) {
      if (!std::isnan(place.*height)) text += point(place.x, place.*height);
    }
    return text;
  }

  Size size_;
  Extent across_;
  Extent upward_;
  std::string marks_;
  int uprights_ = 0;
};

}  // namespace mogbn::detail
