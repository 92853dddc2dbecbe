#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <Eigen/Core>
#include <Eigen/Eigenvalues>

#include <mogbn/learn/detail/coordinates.hpp>

namespace mogbn::detail::rows {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline std::span<double> entries_of(VectorXd& x) { return {x.data(), static_cast<std::size_t>(x.size())}; }
inline std::span<const double> entries_of(const VectorXd& x) { return {x.data(), static_cast<std::size_t>(x.size())}; }

/// The slopes of the surface along some directions, each about one standard error long, at a point whose height is
/// known.
inline VectorXd slopes_along(Surface& surface, const VectorXd& u, double height, const MatrixXd& directions) {
  constexpr double share = 0.25;  // Of the step for a curvature, which suffers more from rounding.
  const double step = share * surface.step();
  VectorXd slopes(directions.cols());
  for (Index k = 0; k < slopes.size(); ++k) {
    const double above = surface(entries_of(VectorXd(u + step * directions.col(k))));
    const double below = surface(entries_of(VectorXd(u - step * directions.col(k))));
    const int sides = int{above > -infinity} + int{below > -infinity};
    slopes[k] =
        sides == 0 ? 0 : ((above > -infinity ? above : height) - (below > -infinity ? below : height)) / (sides * step);
  }
  return slopes;
}

/// The observed information at a point, as directions along which it is diagonal.
class Curvature {
 public:
  enum class Kind : std::uint8_t {
    peak,  ///< The direction is one standard error long.
    dip,
    flat
  };

  /// `axes` has a column for each free coordinate, which is about its standard error if all others are known. Nothing
  /// where a domain ends too near.
  static std::optional<Curvature> at(Surface& surface, const VectorXd& u, double height, const MatrixXd& axes) {
    // Below this curvature, as a share of the axes' own, a direction is measured again along itself.
    constexpr double soft = 1e-2;
    constexpr double least = 1e-10;
    Curvature all(surface, u, height);
    const std::optional<MatrixXd> first = all.measure(axes, surface.step() / (all.has_gradient() ? 10 : 1), true);
    if (!first) return std::nullopt;
    const VectorXd sizes = whiten(all.directions = axes, *first, least);
    std::vector<Index> again;
    for (Index k = 0; k < sizes.size(); ++k) {
      all.kinds.push_back(sizes[k] > 0 ? Kind::peak : Kind::dip);
      if (std::abs(sizes[k]) < soft || !all.has_gradient()) again.push_back(k);
    }
    if (!again.empty()) all.refine(again);
    return all;
  }

  /// The directions of one kind.
  [[nodiscard]] MatrixXd of(Kind kind) const {
    MatrixXd some(directions.rows(), std::ranges::count(kinds, kind));
    for (Index k = 0, next = 0; k < directions.cols(); ++k) {
      if (kinds[static_cast<std::size_t>(k)] == kind) some.col(next++) = directions.col(k);
    }
    return some;
  }

  MatrixXd directions;
  std::vector<Kind> kinds;

 private:
  Curvature(Surface& surface, VectorXd u, double height) : surface_(&surface), u_(std::move(u)), height_(height) {}

  [[nodiscard]] bool has_gradient() const { return surface_->likelihood.has_gradient; }

  /// Turns the directions to the matrix's eigenvectors, and scales them to a curvature of 1. Returns the eigenvalues.
  static VectorXd whiten(MatrixXd& own, const MatrixXd& matrix, double least) {
    const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(matrix);
    own = own.lazyProduct(solver.eigenvectors()).eval();
    for (Index k = 0; k < own.cols(); ++k) own.col(k) /= std::sqrt(std::max(std::abs(solver.eigenvalues()[k]), least));
    return solver.eigenvalues();
  }

  /// A true curvature is the same for a shorter step. That of a straight step off a level ridge or into a wall is not.
  void refine(const std::vector<Index>& some) {
    constexpr double shorter = 3;
    constexpr double least_kept = 0.4;
    constexpr double least = 1e-3;
    constexpr int most_retreats = 12;
    MatrixXd own(directions.rows(), std::ssize(some));
    for (Index k = 0; k < own.cols(); ++k) own.col(k) = directions.col(some[static_cast<std::size_t>(k)]);
    std::optional<MatrixXd> wide;
    for (int k = 0; k < most_retreats && !(wide = measure(own, surface_->step(), false)); ++k) own /= shorter * shorter;
    VectorXd sizes = VectorXd::Zero(own.cols());
    if (wide) sizes = whiten(own, *wide, least);
    if (wide && !surface_->likelihood.has_kinks) {
      const std::optional<MatrixXd> close = measure(own, surface_->step() / shorter, false);
      sizes = close ? whiten(own, *close, least_kept) : VectorXd::Zero(own.cols());
    }
    for (Index k = 0; k < own.cols(); ++k) {
      const Index place = some[static_cast<std::size_t>(k)];
      const bool is_kept = std::abs(sizes[k]) > (surface_->likelihood.has_kinks ? least : least_kept);
      directions.col(place) = own.col(k);
      kinds[static_cast<std::size_t>(place)] = !is_kept ? Kind::flat : sizes[k] > 0 ? Kind::peak : Kind::dip;
    }
  }

  /// Minus the second derivatives along the directions, by central differences.
  [[nodiscard]] std::optional<MatrixXd> measure(const MatrixXd& along, double step, bool are_axes) const {
    const Index size = along.cols();
    MatrixXd matrix(size, size);
    VectorXd above(u_.size());
    VectorXd below(u_.size());
    const auto drop = [&](const VectorXd& move) {
      return 2 * height_ - (*surface_)(entries_of(VectorXd(u_ + move))) - (*surface_)(entries_of(VectorXd(u_ - move)));
    };
    for (Index k = 0; k < size; ++k) {
      const VectorXd move = step * along.col(k);
      if (!has_gradient()) {
        matrix(k, k) = drop(move) / (step * step);
        for (Index j = 0; j < k; ++j)
          matrix(k, j) = matrix(j, k) =
              (drop(move + step * along.col(j)) / (step * step) - matrix(k, k) - matrix(j, j)) / 2;
        continue;
      }
      Index only = Likelihood::whole;
      if (are_axes) move.cwiseAbs().maxCoeff(&only);
      const double both = (*surface_)(entries_of(VectorXd(u_ + move)), entries_of(above), static_cast<int>(only)) +
                          (*surface_)(entries_of(VectorXd(u_ - move)), entries_of(below), static_cast<int>(only));
      if (both == -infinity) return std::nullopt;
      matrix.col(k) = along.transpose().lazyProduct(VectorXd((below - above) / (2 * step)));
    }
    if (!matrix.allFinite()) return std::nullopt;
    return (matrix + matrix.transpose()) / 2;
  }

  Surface* surface_;
  VectorXd u_;
  double height_;
};

}  // namespace mogbn::detail::rows
