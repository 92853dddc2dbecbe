#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/form_law.hpp>
#include <mogbn/transform/detail/kronrod_rule.hpp>
#include <mogbn/transform/detail/row_edges.hpp>

namespace mogbn::detail::hand {

/// Below this a probability is too close to underflow to keep its digits.
inline constexpr double least_mass = 1e-290;

/// Writes the probabilities of a discrete node's states, for one value of a continuous parent.
using RowFunction = std::function<void(double, std::span<double>)>;

/// The integral of f(x) P(state | x) for all states at once, each to its own relative accuracy. As a probability is at
/// most 1, a piece adds at most its mass under f: no logarithms are needed, and pieces that cannot matter are not
/// sampled. The variable is the draw t in x = offset + factor * t, which loses no digits to the offset.
class RowIntegral {
 public:
  /// The sorted edges must span the mass and include each jump. If `whole`, all pieces are sampled.
  RowIntegral(FormLaw law, RowFunction row, std::size_t states, RowEdges start, bool whole)
      : law_(std::move(law)), row_(std::move(row)), roots_(std::move(start.roots)), masses_(states) {
    constexpr double bulk_mass = 1e-3;         // Sampled at once, to learn what is negligible.
    constexpr std::size_t most_pieces = 4000;  // A jump that is no edge takes about 35, so this serves a hundred.
    const std::vector<double>& edges = start.edges;
    for (std::size_t i = 1; i < edges.size(); ++i) {
      Piece piece{edges[i - 1], edges[i], mass_between(edges[i - 1], edges[i])};
      if (piece.bound > (whole ? 0 : bulk_mass)) sample(piece);
      pieces_.push_back(std::move(piece));
    }
    do {
      add_up();
    } while (pieces_.size() < most_pieces && refine());
    std::sort(pieces_.begin(), pieces_.end(), [](const Piece& a, const Piece& b) { return a.low < b.low; });
  }

  [[nodiscard]] const FormLaw& law() const { return law_; }
  [[nodiscard]] const std::vector<double>& masses() const { return masses_; }

  /// The values of x between which every probability is smooth, and one inside each piece that has mass of this state:
  /// rounding may put both ends of a piece beyond its jumps.
  [[nodiscard]] std::vector<double> points(std::size_t state) const {
    std::vector<double> all;
    for (const Piece& piece : pieces_) {
      all.insert(all.end(), {place(piece.low), place(piece.high)});
      if (piece.states.empty() || !(piece.states[state].mass > 0)) continue;
      const kronrod::Samples& samples = piece.states[state].samples;
      const auto best = std::max_element(samples.begin() + 1, samples.end() - 1) - samples.begin();
      all.push_back(place(std::lerp(piece.low, piece.high, kronrod::nodes[static_cast<std::size_t>(best)])));
    }
    sort_unique(all);
    return all;
  }

  /// P(state | x), from the row itself.
  [[nodiscard]] double probability(std::size_t state, double x) const {
    std::vector<double> row(masses_.size());
    row_(x, row);
    return row[state];
  }

  /// The same for a costly row: from the samples wherever they give nine digits, and 0 beyond the mass.
  [[nodiscard]] double recalled_probability(std::size_t state, double x) const {
    const double t = (x - law_.offset()) / law_.factor();
    const auto piece =
        std::partition_point(pieces_.begin(), pieces_.end() - 1, [t](const Piece& p) { return p.high < t; });
    if (t < piece->low - rounding(*piece) || t > piece->high + rounding(*piece)) return 0;
    const auto known = piece->states.empty() ? std::nullopt : interpolated(*piece, piece->states[state].samples, t);
    return known ? *known : probability(state, x);
  }

 private:
  /// Of each piece, as a share of a state's mass; ten pieces then stay within 1e-9.
  static constexpr double tolerance = 1e-10;

  /// The relative error of a short calculation.
  static constexpr double few_errors = 4 * std::numeric_limits<double>::epsilon();

  struct Part {
    kronrod::Samples samples{};  // of the probability
    double mass = 0;
    double error = 0;
    double split = 0;  // where best to, as a share of the width
  };
  struct Piece {
    double low;
    double high;
    double bound = 0;            // its mass under f, if it waits to be sampled
    std::vector<Part> states{};  // empty until then
    int stalls = 0;              // splits in a row that met only noise
  };

  [[nodiscard]] double place(double t) const { return law_.offset() + law_.factor() * t; }

  /// A few rounding errors of t, which is all that the density sees.
  static double own_rounding(const Piece& piece) {
    return few_errors * std::max(std::abs(piece.low), std::abs(piece.high));
  }

  /// The row also sees those of x, and of the roots close enough for theirs to matter. In the units of t.
  [[nodiscard]] double rounding(const Piece& piece) const {
    double error = own_rounding(piece) + few_errors * std::abs(law_.offset() / law_.factor());
    for (const auto& [root, size] : roots_) {
      if (tolerance * std::max(piece.low - root, root - piece.high) < few_errors * size)
        error = std::max(error, few_errors * size);
    }
    return error;
  }

  [[nodiscard]] double mass_between(double low, double high) const {
    const double below = law_.law().cdf(high);
    return below <= 0.5 ? below - law_.law().cdf(low) : law_.law().survival(low) - law_.law().survival(high);
  }

  [[nodiscard]] bool is_pole(double t) const {
    const Range support = law_.law().support();
    return (t == support.low || t == support.high) && law_.law().log_density(t) == infinity;
  }

  static double variation(const kronrod::Samples& samples) {
    const auto [least, most] = std::minmax_element(samples.begin(), samples.end());
    return *most - *least;
  }

  /// At a pole of f, the probability there takes the piece's exact mass, and only the change from it is integrated.
  void sample(Piece& piece) const {
    const double width = piece.high - piece.low;
    // The ends are sampled just inside, on this piece's side of a jump, by too little to matter to the tolerance.
    const auto node = [&](std::size_t i, double blur) {
      const double inset = std::min(tolerance / 10 * width + blur, width * kronrod::nodes[1] / 2);
      return std::clamp(piece.low + width * kronrod::nodes[i], piece.low + inset, piece.high - inset);
    };
    const double own_blur = own_rounding(piece);
    const double blur = rounding(piece);
    const double log_normaliser = law_.law().log_normaliser();
    kronrod::Samples density{};
    std::vector<double> row(masses_.size());
    piece.states.resize(row.size());
    for (std::size_t i = 0; i < kronrod::size; ++i) {
      const double height = std::exp(law_.law().log_shape(node(i, own_blur)) + log_normaliser);
      density[i] = std::isfinite(height) ? height * width : 0;
      row_(place(node(i, blur)), row);
      for (std::size_t k = 0; k < row.size(); ++k) piece.states[k].samples[i] = row[k];
    }
    const bool pole_below = is_pole(piece.low);
    const bool pole = pole_below || is_pole(piece.high);
    const double exact_mass = pole ? mass_between(piece.low, piece.high) : 0;
    const double top = *std::max_element(density.begin(), density.end());
    for (Part& part : piece.states) {
      const double base = pole ? part.samples[pole_below ? 0 : kronrod::size - 1] : 0;
      kronrod::Samples heights{};
      for (std::size_t i = 0; i < kronrod::size; ++i) heights[i] = density[i] * (part.samples[i] - base);
      const auto [value, error] = kronrod::integral(heights);
      part.mass = std::max(value + base * exact_mass, 0.0);
      const double noise = own_blur * variation(heights) + blur * top * variation(part.samples);
      part.error = error * width > noise ? error : 0;  // no split cures rounding
      part.split = split_share(piece, part.samples, heights);
    }
  }

  void add_up() {
    std::fill(masses_.begin(), masses_.end(), 0);
    for (const Piece& piece : pieces_) {
      for (std::size_t k = 0; k < piece.states.size(); ++k) masses_[k] += piece.states[k].mass;
    }
  }

  /// A state for which the piece is not yet accurate enough.
  [[nodiscard]] std::optional<std::size_t> unsettled_state(const Piece& piece) const {
    constexpr int most_stalls = 2;  // One may be a kink in each half.
    for (std::size_t k = 0; k < masses_.size() && piece.stalls < most_stalls; ++k) {
      const double error = piece.states.empty() ? piece.bound : piece.states[k].error;
      if (error > tolerance * std::max(masses_[k], least_mass)) return k;
    }
    return std::nullopt;
  }

  /// Samples or splits each unsettled piece, and says whether there was one.
  bool refine() {
    bool changed = false;
    for (std::size_t i = 0, count = pieces_.size(); i < count; ++i) {
      const auto state = unsettled_state(pieces_[i]);
      if (!state) continue;
      changed = true;
      if (pieces_[i].states.empty()) {
        sample(pieces_[i]);
      } else {
        split(i, *state);
      }
    }
    return changed;
  }

  /// Where to split, as a share of the width: close to an end that holds a pole, a steep rise or nearly all the mass.
  [[nodiscard]] double split_share(const Piece& piece, const kronrod::Samples& p,
                                   const kronrod::Samples& heights) const {
    constexpr double fallen = 1e-5;       // The rule gives ten digits of an exponential that falls this far.
    constexpr double beside_pole = 0.25;  // The rule gives ten digits of a power of t from 1 to 4.
    constexpr double steep = 8;           // A smooth function changes less over the first step than over the second.
    constexpr std::size_t last = kronrod::size - 1;
    const auto rises = [&](std::size_t end, std::size_t next, std::size_t third) {
      return std::abs(p[end] - p[next]) > steep * std::abs(p[next] - p[third]) + variation(p) / steep;
    };
    if (rises(0, 1, 2)) return kronrod::nodes[2];
    if (rises(last, last - 1, last - 2)) return kronrod::nodes[last - 2];
    if (is_pole(piece.low)) return beside_pole;
    if (is_pole(piece.high)) return 1 - beside_pole;
    for (std::size_t i = 2; i < last / 2; ++i) {
      if (std::max(heights[i], heights[last / 2]) < fallen * heights[0]) return kronrod::nodes[i];
      if (std::max(heights[last - i], heights[last / 2]) < fallen * heights[last]) return kronrod::nodes[last - i];
    }
    return 0.5;
  }

  void split(std::size_t i, std::size_t state) {
    // Noise leaves a small error in both halves, while a smooth function's falls by 2^20 and a kink's stays in one.
    constexpr double loudest_noise = 1e-5;
    constexpr double least_fall = 32;
    const Piece& old = pieces_[i];
    const Part& part = old.states[state];
    const double middle = std::lerp(old.low, old.high, part.split);
    if (!(middle > old.low && middle < old.high)) {
      for (Part& each : pieces_[i].states) each.error = 0;
      return;
    }
    Piece left{old.low, middle};
    Piece right{middle, old.high};
    sample(left);
    sample(right);
    if (part.error < loudest_noise * part.mass &&
        least_fall * std::min(left.states[state].error, right.states[state].error) > part.error) {
      left.stalls = right.stalls = old.stalls + 1;
    }
    pieces_[i] = std::move(left);
    pieces_.push_back(std::move(right));
  }

  /// The polynomial through the samples or, as tails need, through their logarithms, if either is accurate at t.
  [[nodiscard]] std::optional<double> interpolated(const Piece& piece, kronrod::Samples samples, double t) const {
    constexpr double accuracy = 10 * tolerance;
    const double width = piece.high - piece.low;
    const double share = (t - piece.low) / width;
    const auto noise = [&] { return rounding(piece) / width * variation(samples); };
    const auto plain = kronrod::interpolated(samples, share);
    if (plain.value >= 0 && plain.error <= accuracy * plain.value + noise()) return plain.value;
    for (double& sample : samples) sample = std::log(sample);
    const auto logged = kronrod::interpolated(samples, share);
    if (std::isfinite(logged.error) && logged.error <= accuracy + noise()) return std::exp(logged.value);
    return std::nullopt;
  }

  FormLaw law_;
  RowFunction row_;
  std::vector<BlurredRoot> roots_;
  std::vector<double> masses_;
  std::vector<Piece> pieces_;
};

}  // namespace mogbn::detail::hand
