#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/points/climb.hpp>

namespace mogbn::detail::conditioning {

struct Modes {
  std::vector<Peak> peaks{};  ///< The heaviest first. None if no start had any density.
  /// Whether the climbs have come back to the heavy peaks so often that another is unlikely to be missing.
  bool is_complete = true;
  /// Whether a heavy one was not among those that were known.
  bool has_grown = false;
};

/// Climbs from many starts, for as long as they keep finding new peaks.
class ModeSearch {
 public:
  /// It goes on for `effort.low` nominal seconds even if it finds nothing new, and ends after about `effort.high`. It
  /// adds to the `known` peaks.
  static Modes run(Collapsed& density, std::span<const Peak> known, std::uint64_t seed, Range effort,
                   const std::function<bool()>& keep_going) {
    constexpr std::size_t most_climbs = 1000;
    constexpr std::size_t most_spare_climbs = 64;
    if (density.informed() == 0) return {{{Frame(density.dimensions()), 0}}};
    ModeSearch search(density, seed);
    for (const Peak& peak : known) search.found_.push_back({peak});
    if (!known.empty()) search.heaviest_ = known[0].log_mass();
    const double start = density.seconds();
    for (std::size_t climbs = 0; climbs < most_climbs; ++climbs) {
      const double spent = density.seconds() - start;
      if (search.is_done(returns_wanted) && (spent > effort.low || climbs >= most_spare_climbs)) break;
      if (climbs > 0 && (!keep_going() || (climbs >= returns_wanted && spent > effort.high))) break;
      if (search.hints_.empty() && search.starts_.empty() && !search.screen()) break;
      search.climb_next();
    }
    return search.finish();
  }

 private:
  /// For each heavy peak. Of two equal ones, one is then missed once in 128 times, and seldom by the second opinion
  /// too.
  static constexpr std::size_t returns_wanted = 8;
  static constexpr double heavy = 12;    // Nats below the heaviest. A lighter one moves no probability by 1e-5.
  static constexpr double kept = 30;     // It may still move a variance, from far away.
  static constexpr double far_out = 16;  // In prior sds. Readings that agree can put the main mode dozens of them away.

  using Point = std::vector<double>;
  struct Found {
    Peak peak;
    std::size_t returns = 0;
  };

  ModeSearch(Collapsed& density, std::uint64_t seed) : density_(density), size_(density.informed()), random_(seed) {
    for (std::size_t k = 0; k < lines_.size(); ++k) {
      Batch factors;
      factors.fill(k == 0 ? 1 : far_out);
      draw(factors, k == 0 ? 4 : lanes);
      lines_[k].assign(density.coordinates().begin(), density.coordinates().end());
    }
  }

  [[nodiscard]] bool is_done(std::size_t returns_each) const {
    std::size_t returns = 0;
    std::size_t peaks = 0;
    for (const Found& one : found_) {
      if (one.peak.log_mass() < found_[0].peak.log_mass() - heavy) break;
      returns += one.returns;
      ++peaks;
    }
    return peaks > 0 && hints_.empty() && returns >= returns_each * peaks;
  }

  [[nodiscard]] Point point(std::size_t lane) const {
    Point u(density_.dimensions());
    for (std::size_t j = 0; j < size_; ++j) u[j] = density_.coordinates()[j][lane];
    return u;
  }

  /// Fills the coordinates with draws from the prior, whose scores are scaled by these factors. A vague prior says
  /// nothing about the scale, so its absurd draws become numbers of about 1, as do all in one lane of every
  /// `unit_every`.
  void draw(const Batch& factors, std::size_t unit_every) {
    constexpr double unit_range = 2;
    constexpr double absurd = 0.15;  // Of a coordinate's reach,
    constexpr double sane = 10;      // or this.
    const std::span<Batch> x = density_.coordinates();
    density_.prior().draw(Uniforms(random_.next(), 0, true), factors, x);
    for (std::size_t j = 0; j < size_; ++j) {
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const bool is_absurd = !(std::abs(x[j][lane]) < std::max(absurd * density_.prior().reach(j), sane));
        if (is_absurd || lane % unit_every == 1) x[j][lane] = unit_range * (2 * random_.uniform() - 1);
      }
    }
  }

  /// Of the starts, some are drawn in towards the prior's middle, and some lie far out. The highest take turns with
  /// any.
  bool screen() {
    constexpr int most_blocks = 16;
    constexpr std::size_t pairs = 8;
    for (int block = 0; block < most_blocks && starts_.empty(); ++block) {
      Batch factors;
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const double chance = random_.uniform();
        factors[lane] = lane % 4 == 0    ? std::pow(chance, 4)
                        : lane % 16 == 2 ? std::pow(far_out, chance)
                                         : 1 + block / 4.0;
      }
      draw(factors, 4);
      const Batch heights = Climb::heights_of(density_);
      std::vector<std::size_t> order;
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (heights[lane] > -infinity) order.push_back(lane);
      }
      std::ranges::stable_sort(order, std::greater(), [&](std::size_t lane) { return heights[lane]; });
      for (std::size_t k = 0; k < std::min(pairs, order.size()); ++k) {
        starts_.push_back(point(order[k]));
        starts_.push_back(point(order[random_.next() % order.size()]));
      }
    }
    return !starts_.empty();
  }

  /// Each other summit on the lines through a peak along the coordinates is a start.
  void scan(const Peak& peak) {
    constexpr std::size_t most_lines = 32;
    constexpr std::size_t most_summits = 3;  // On one line.
    for (std::size_t line = 0; line < 2 * std::min(size_, most_lines); ++line) {
      const std::size_t j = line / 2;
      const std::span<Batch> x = density_.coordinates();
      for (std::size_t i = 0; i < size_; ++i) x[i].fill(peak.frame.centre[i]);
      x[j] = lines_[line % 2][j];
      x[j][0] = peak.frame.centre[j];
      std::ranges::sort(x[j]);
      const Batch heights = Climb::heights_of(density_);
      std::vector<std::size_t> summits;
      double valley = infinity;
      const auto own = static_cast<std::size_t>(std::ranges::find(x[j], peak.frame.centre[j]) - x[j].begin());
      for (const std::size_t step : {std::size_t{1}, ~std::size_t{0}}) {
        valley = heights[own];
        for (std::size_t k = own + step; k < lanes; k += step) {
          const bool is_summit = k + step >= lanes || heights[k] >= heights[k + step];
          if (is_summit && heights[k] > std::max(valley + 1, heights[own] - 2 * kept)) summits.push_back(k);
          valley = is_summit ? heights[k] : std::min(valley, heights[k]);
        }
      }
      std::ranges::stable_sort(summits, std::greater(), [&](std::size_t lane) { return heights[lane]; });
      for (std::size_t k = 0; k < std::min(summits.size(), most_summits); ++k) hints_.push_back(point(summits[k]));
    }
  }

  /// The known peak whose top the point has all but reached, or null.
  Found* peak_at(std::span<const double> u, double height) {
    for (Found& one : found_) {
      if (std::abs(height - one.peak.height) > 1) continue;
      Point y(u.begin(), u.begin() + static_cast<std::ptrdiff_t>(size_));
      for (std::size_t j = 0; j < size_; ++j) y[j] -= one.peak.frame.centre[j];
      one.peak.frame.whitening.multiply(std::span(y));
      if (std::inner_product(y.begin(), y.end(), y.begin(), 0.0) < 1) return &one;
    }
    return nullptr;
  }

  /// Climbs end anywhere along a kink or a wall. Two ends with no valley between them are on one hill.
  bool share_a_hill(const Peak& a, const Peak& b) {
    for (std::size_t j = 0; j < size_; ++j) {
      for (std::size_t lane = 0; lane < lanes; ++lane)
        density_.coordinates()[j][lane] =
            std::lerp(a.frame.centre[j], b.frame.centre[j], (static_cast<double>(lane) + 0.5) / lanes);
    }
    return std::ranges::min(Climb::heights_of(density_)) > std::min(a.height, b.height) - 1;
  }

  void climb_next() {
    constexpr int most_rounds = 30;
    constexpr double at_top = 0.1;  // In sds, or in nats gained.
    // A climb is given up if it is still this many nats too low after one round, and 2^10 times fewer after each more.
    constexpr double hopeless = 1e6;
    constexpr int hopeless_pace = 10;
    const bool is_hint = !hints_.empty();
    std::deque<Point>& queue = is_hint ? hints_ : starts_;
    Peak start{found_.empty() ? Frame(density_.dimensions()) : found_[0].peak.frame};
    start.frame.centre = std::move(queue.front());
    queue.pop_front();
    Climb climb(density_, std::move(start));
    for (int round = 0; round < most_rounds; ++round) {
      const double before = climb.peak().height;
      climb.ascend([&](std::span<const double> u, double height) { return peak_at(u, height) != nullptr; });
      if (climb.peak().height == -infinity) return;
      if (Found* const known = peak_at(climb.peak().frame.centre, climb.peak().height)) {
        known->returns += is_hint ? 0 : 1;
        return;
      }
      if (!found_.empty() &&
          found_[0].peak.height - climb.peak().height > std::ldexp(hopeless, -hopeless_pace * round) + 2 * kept)
        return;
      const bool has_stalled = climb.peak().height < before + at_top;
      if ((climb.measure() < at_top || has_stalled || round + 1 == most_rounds) && !climb.probe()) break;
    }
    add({climb.peak(), is_hint ? 0U : 1U});
  }

  void add(Found found) {
    if (!found_.empty() && found.peak.log_mass() < found_[0].peak.log_mass() - kept) return;
    std::erase_if(found_, [&](Found& known) {
      if (!share_a_hill(known.peak, found.peak)) return false;
      if (known.peak.height > found.peak.height) found.peak = known.peak;
      found.returns += known.returns;
      return true;
    });
    const Peak peak = found.peak;
    has_grown_ = has_grown_ || peak.log_mass() > heaviest_ - heavy;
    const double heaviest = std::exchange(heaviest_, std::max(heaviest_, peak.log_mass()));
    found_.push_back(std::move(found));
    std::ranges::stable_sort(found_, std::greater(), [](const Found& one) { return one.peak.log_mass(); });
    if (!(peak.log_mass() > heaviest + 1)) return;
    rest_at(peak);
    scan(peak);
  }

  void rest_at(const Peak& peak) {
    Point gradient(size_);
    density_.slopes(std::span(peak.frame.centre).first(size_), gradient);
    density_.keep_frames();
  }

  Modes finish() {
    constexpr std::size_t fewest_returns = 3;
    hints_.clear();
    Modes modes{.is_complete = is_done(fewest_returns), .has_grown = has_grown_};
    for (Found& one : found_) {
      if (one.peak.log_mass() > found_[0].peak.log_mass() - kept) modes.peaks.push_back(one.peak);
    }
    if (!modes.peaks.empty()) rest_at(modes.peaks[0]);
    return modes;
  }

  Collapsed& density_;
  std::size_t size_;
  Random random_;
  std::deque<Point> starts_;
  std::deque<Point> hints_;  // Starts that were not taken at random, and so say nothing about what is missing.
  std::array<std::vector<Batch>, 2> lines_;  // Where each coordinate is scanned: over its prior, and far beyond.
  std::vector<Found> found_;                 // The heaviest first.
  double heaviest_ = -infinity;
  bool has_grown_ = false;
};

}  // namespace mogbn::detail::conditioning
