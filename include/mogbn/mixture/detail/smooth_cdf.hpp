#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/detail/assert.hpp>

namespace mogbn::detail {

/// The CDF of masses on intervals, as a monotone cubic.
class SmoothCdf {
 public:
  struct Piece {
    double low;
    double high;
    double mass;
    bool joins;         ///< Whether the density is smooth from it to the next. The CDF fills in the rest.
    double before = 0;  ///< The mass of the earlier pieces.
    double low_density = 0;
    double high_density = 0;
    bool is_end = false;  ///< It lacks a neighbour to take a density from.

    [[nodiscard]] double width() const { return high - low; }
    [[nodiscard]] double density() const { return mass / width(); }
  };

  /// CDFs are compared between this quantile and its mirror: with a margin, where the tolerance bounds them.
  static constexpr double tail_share = 0.02;

  /// The pieces ascend.
  explicit SmoothCdf(std::vector<Piece> pieces) : pieces_(std::move(pieces)) {
    assert_that(pieces_.empty() || !pieces_.back().joins, "the last piece of a CDF joins no other");
    for (std::size_t k = 0; k < pieces_.size(); ++k) {
      Piece& piece = pieces_[k];
      piece.before = std::exchange(total_, total_ + piece.mass);
      const bool has_lower = k > 0 && pieces_[k - 1].joins;
      if (piece.joins) piece.high_density = pieces_[k + 1].low_density = between(piece, pieces_[k + 1]);
      const auto opposite = [&](double density) { return std::max(0.0, 2 * piece.density() - density); };
      if (!piece.joins) piece.high_density = has_lower ? opposite(piece.low_density) : piece.density();
      piece.is_end = !has_lower || !piece.joins;
      if (!has_lower) piece.low_density = opposite(piece.high_density);
    }
  }

  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }
  [[nodiscard]] double total() const { return total_; }

  double operator()(double x) const {
    const auto piece = after(x);
    return piece == pieces_.end() ? total_ : piece->before + within(*piece, x);
  }

  /// The mass between two places, which keeps its relative accuracy in the upper tail too.
  [[nodiscard]] double mass(double low, double high) const {
    double sum = 0;
    for (auto piece = after(low); piece != pieces_.end() && piece->low < high; ++piece)
      sum += within(*piece, high) - within(*piece, low);
    return std::max(sum, 0.0);
  }

  [[nodiscard]] double density(double x) const {
    const auto piece = after(x);
    return piece == pieces_.end() || x < piece->low ? 0 : density_in(*piece, x);
  }

  /// The least place with this much mass below it. There must be a piece.
  [[nodiscard]] double inverse(double mass) const {
    constexpr int most_steps = 60;    // Halvings alone would by then have passed the digits of a double.
    constexpr double enough = 1e-15;  // Of the mass.
    const Piece& piece = *std::partition_point(pieces_.begin(), pieces_.end() - 1,
                                               [&](const Piece& one) { return one.before + one.mass < mass; });
    double low = piece.low;
    double high = piece.high;
    double x = piece.mass > 0 ? std::lerp(low, high, std::clamp((mass - piece.before) / piece.mass, 0.0, 1.0)) : low;
    for (int step = 0; step < most_steps; ++step) {  // Newton's method, kept within its bracket.
      const double excess = piece.before + within(piece, x) - mass;
      if (std::abs(excess) <= enough * mass) break;
      (excess < 0 ? low : high) = x;
      const double next = x - excess / density_in(piece, x);
      if (next == x) break;
      x = next > low && next < high ? next : low + (high - low) / 2;
    }
    return x;
  }

  /// Of the negated variable.
  [[nodiscard]] SmoothCdf mirrored() const {
    std::vector<Piece> pieces;
    pieces.reserve(pieces_.size());
    for (std::size_t k = pieces_.size(); k-- > 0;)
      pieces.push_back({-pieces_[k].high, -pieces_[k].low, pieces_[k].mass, k > 0 && pieces_[k - 1].joins});
    return SmoothCdf(std::move(pieces));
  }

 private:
  [[nodiscard]] std::vector<Piece>::const_iterator after(double x) const {
    return std::ranges::upper_bound(pieces_, x, {}, &Piece::high);
  }

  static double between(const Piece& left, const Piece& right) {
    const double line =
        (left.density() * right.width() + right.density() * left.width()) / (left.width() + right.width());
    return std::min(line, 3 * std::min(left.density(), right.density()));  // A steeper cubic could fall.
  }

  static double density_in(const Piece& piece, double x) {
    const double t = (x - piece.low) / piece.width();
    return std::max(0.0, 6 * piece.density() * t * (1 - t) + piece.low_density * (1 - t) * (1 - 3 * t) +
                             piece.high_density * t * (3 * t - 2));
  }

  static double within(const Piece& piece, double x) {
    const double t = std::clamp((x - piece.low) / piece.width(), 0.0, 1.0);
    return piece.mass * t * t * (3 - 2 * t) +
           piece.width() * t * (1 - t) * (piece.low_density * (1 - t) - piece.high_density * t);
  }

  std::vector<Piece> pieces_;
  double total_ = 0;
};

}  // namespace mogbn::detail
