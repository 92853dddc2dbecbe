#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/bin_search.hpp>
#include <mogbn/decide/detail/scenarios.hpp>

namespace mogbn::detail::decide {

/// Sums over the points in each bin of one input, from which a line in each bin tells how much of the variance of some
/// outcomes the input explains. Coarser bins are unions of these. The jackknife over the replicates takes out the part
/// that is only noise, and gives the error.
class IndexBins {
 public:
  /// The share of the variance, with a bound on its noise, and one on what finer bins could add.
  struct Index {
    double value = 0;
    double noise = infinity;
    double roughness = 0;
    [[nodiscard]] double error() const { return noise + roughness; }
  };

  /// Sums over all points, of outcomes that are about centred.
  struct Totals {
    std::array<double, replicates> weights{};
    std::array<double, replicates> squares{};
    std::vector<std::array<double, replicates>> outcomes{};
  };

  /// A bin for each state.
  IndexBins(std::size_t states, std::size_t outcomes) : outcomes_(outcomes) {
    for (std::size_t s = 0; s + 1 < states; ++s) edges_.push_back({static_cast<double>(s), always});
    make_room(0);
  }

  /// Up to `bins`, a power of 2, that hold equal numbers of these values. A point mass gets one of its own.
  IndexBins(std::vector<double> values, std::size_t bins, std::size_t outcomes) : outcomes_(outcomes) {
    std::ranges::sort(values);
    const auto add = [&](double place, int level) {
      if (edges_.empty() || edges_.back().place < place) edges_.push_back({place, level});
      Edge& own = *std::ranges::lower_bound(edges_, place, {}, &Edge::place);
      own.level = std::max(own.level, level);
    };
    for (std::size_t k = 1; k < bins && values.size() > 1; ++k) {
      const std::size_t i = std::clamp<std::size_t>(k * values.size() / bins, 1, values.size() - 1);
      if (values[i - 1] == values[i]) add(std::nextafter(values[i], -infinity), std::countr_zero(k));
      add(values[i], std::countr_zero(k));
    }
    levels_ = std::max(std::countr_zero(bins) - coarsest, 1);
    make_room(values.empty() ? 0 : values[0]);
  }

  /// Points without weight must have finite values.
  void add(const Batch& values, const Batch& weights, std::span<const Batch> outcomes, std::size_t replicate) {
    const BinSearch::Numbers bins = search_.bins_of(values);
    double* const first = &sums_[replicate * origins_.size() * width()];
    for (std::size_t k = 0; k < lanes; ++k) {
      double* const own = first + bins[k] * width();
      const double place = values[k] - origins_[bins[k]];
      const double lever = weights[k] * place;
      own[0] += weights[k], own[1] += lever, own[2] += lever * place;
      for (std::size_t j = 0; j < outcomes_; ++j)
        own[3 + 2 * j] += weights[k] * outcomes[j][k], own[4 + 2 * j] += lever * outcomes[j][k];
    }
  }

  /// On the bins that give the least error, unless finer ones show more.
  [[nodiscard]] Index index(const Totals& totals) const {
    std::vector<std::pair<Figure, Figure>> levels;
    for (int level = 0; level <= levels_; ++level) levels.push_back(explained(level, totals));
    Index best;
    double floor = 0;  // What the finer bins are sure of.
    for (std::size_t level = 0; level + 1 < levels.size(); ++level) {
      const auto [share, steps] = levels[level];
      const Index own{share.value, share.error,
                      std::abs(share.value - levels[level + 1].first.value) + std::max(steps.value, 0.0)};
      if (level == 0 || (own.error() < best.error() && own.value + own.error() >= floor)) best = own;
      floor = std::max(floor, share.value - share.error);
    }
    return best;
  }

 private:
  static constexpr int always = 64;
  static constexpr int coarsest = 3;  // Halvings. Fewer bins than 8 could agree by chance.

  /// A bin holds the values up to its edge. At a level, only the edges of that level or more are left.
  struct Edge {
    double place = 0;
    int level = 0;
  };

  [[nodiscard]] std::size_t width() const { return 3 + 2 * outcomes_; }

  void make_room(double lowest) {
    for (const Edge& edge : edges_) origins_.push_back(edge.place);
    search_ = BinSearch(origins_);
    origins_.push_back(origins_.empty() ? lowest : origins_.back());
    sums_.resize(replicates * origins_.size() * width());
  }

  /// Adds the sums of a bin to those of one whose origin lies `shift` above its own.
  void merge(const double* own, double shift, double* into) const {
    into[0] += own[0];
    into[1] += own[1] - shift * own[0];
    into[2] += own[2] - shift * (2 * own[1] - shift * own[0]);
    for (std::size_t j = 3; j < width(); j += 2) into[j] += own[j], into[j + 1] += own[j + 1] - shift * own[j];
  }

  /// The lines of the bins so far, for all replicates or all but one.
  struct Lines {
    double squares = 0;
    double steps = 0;
    double last_weight = 0;  ///< 0 unless the last bin has a slope.
    std::vector<double> last_ends{};
  };

  /// Adds a bin that begins at `low` from its origin, and ends there.
  void add_line(const double* sums, double low, Lines& lines) const {
    constexpr double rounding = 1e-9;
    constexpr double lost_at_jump = 0.7;  // A line through a jump misses up to this much of its ends' squared steps.
    const double weight = sums[0];
    const double last_weight = std::exchange(lines.last_weight, 0);
    if (!(weight > 0)) return;
    const double centre = sums[1] / weight;
    const double spread = sums[2] - centre * sums[1];
    const bool has_slope = spread > rounding * sums[2];
    for (std::size_t j = 0; j < outcomes_; ++j) {
      const double mean = sums[3 + 2 * j] / weight;
      const double slope = has_slope ? (sums[4 + 2 * j] - mean * sums[1]) / spread : 0;
      lines.squares += weight * mean * mean + slope * slope * spread;
      const double step = mean + slope * (low - centre) - std::exchange(lines.last_ends[j], mean - slope * centre);
      if (has_slope && last_weight > 0) lines.steps += lost_at_jump * (weight + last_weight) / 2 * step * step;
    }
    lines.last_weight = has_slope ? weight : 0;
  }

  /// The share that the lines of a level explain, and the share that the steps between them may hide.
  [[nodiscard]] std::pair<Figure, Figure> explained(int level, const Totals& totals) const {
    std::vector<Lines> lines(replicates + 1, {.last_ends = std::vector<double>(outcomes_)});
    std::vector<double> sums((replicates + 1) * width());  // Of each replicate, and of all.
    std::vector<double> rest(width());
    double* const all = &sums[replicates * width()];
    for (std::size_t first = 0, last = 0; first < origins_.size(); first = ++last) {
      while (last < edges_.size() && edges_[last].level < level) ++last;
      std::ranges::fill(sums, 0);
      for (std::size_t r = 0; r < replicates; ++r) {
        for (std::size_t bin = first; bin <= last; ++bin)
          merge(&sums_[(r * origins_.size() + bin) * width()], origins_[last] - origins_[bin], &sums[r * width()]);
        merge(&sums[r * width()], 0, all);
      }
      const double low = first > 0 ? origins_[first - 1] - origins_[last] : 0;
      add_line(all, low, lines.back());
      for (std::size_t r = 0; r < replicates; ++r) {
        std::ranges::fill(rest, 0);
        for (std::size_t other = 0; other < replicates; ++other) {
          for (std::size_t j = 0; other != r && j < width(); ++j) rest[j] += sums[other * width() + j];
        }
        add_line(rest.data(), low, lines[r]);
      }
    }
    std::array<double, replicates + 1> shares{};
    std::array<double, replicates + 1> steps{};
    for (std::size_t r = 0; r <= replicates; ++r) {
      const auto sum = [r](const std::array<double, replicates>& parts) {
        double total = 0;
        for (std::size_t other = 0; other < replicates; ++other) total += other != r ? parts[other] : 0;
        return total;
      };
      double of_means = 0;
      for (const auto& outcome : totals.outcomes) of_means += sum(outcome) * sum(outcome) / sum(totals.weights);
      shares[r] = (lines[r].squares - of_means) / (sum(totals.squares) - of_means);
      steps[r] = lines[r].steps / (sum(totals.squares) - of_means);
    }
    return {jackknife(shares), jackknife(steps)};
  }

  /// From the values without each replicate, and with all.
  static Figure jackknife(const std::array<double, replicates + 1>& values) {
    std::array<double, replicates> pseudo{};
    std::array<double, replicates> ones{};
    for (std::size_t r = 0; r < replicates; ++r)
      pseudo[r] = replicates * values.back() - (replicates - 1) * values[r], ones[r] = 1;
    const Figure mean = conditioning::ratio_of(pseudo, ones);
    return std::isfinite(mean.value + mean.error) ? mean : Figure{0, infinity};
  }

  std::size_t outcomes_;
  int levels_ = 1;
  std::vector<Edge> edges_;
  BinSearch search_;
  std::vector<double> origins_;  // Of each bin's sums: its upper edge, or for the last its lower.
  std::vector<double> sums_;     // By replicate and bin: w, w x, w x^2, and then w y and w x y for each outcome.
};

}  // namespace mogbn::detail::decide
