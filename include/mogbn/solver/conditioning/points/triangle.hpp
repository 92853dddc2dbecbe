#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <Eigen/Cholesky>
#include <Eigen/Core>

#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::conditioning {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Eigen::Index;

/// The lower Cholesky factor. A matrix that has none gets a growing share of its own diagonal added, until it has.
[[gnu::noinline]] inline Matrix cholesky(Matrix matrix) {
  constexpr double least_share = 1e-12;
  constexpr double growth = 10;
  for (double& x : std::span(matrix.data(), static_cast<std::size_t>(matrix.size()))) x = std::isfinite(x) ? x : 0;
  Vector sizes = matrix.diagonal();
  for (Index j = 0; j < sizes.size(); ++j) matrix(j, j) = sizes[j] = sizes[j] == 0 ? 1 : std::abs(sizes[j]);
  for (double share = least_share;; share *= growth) {
    Matrix factor = matrix;
    // The blocked form takes several times as long to compile, and these matrices are small.
    if (Eigen::internal::llt_inplace<double, Eigen::Lower>::unblocked(factor) < 0 || !std::isfinite(share))
      return factor.triangularView<Eigen::Lower>();
    for (Index j = 0; j < sizes.size(); ++j) matrix(j, j) = (1 + share) * sizes[j];
  }
}

/// A lower triangular matrix that keeps only its nonzero entries, for vectors whose elements are numbers or batches.
class Triangle {
 public:
  /// The identity.
  explicit Triangle(std::size_t size = 0) : rows_(size) {}

  /// Of the lower part of `dense`, continued by the identity up to `size`.
  Triangle(const Matrix& dense, std::size_t size) : rows_(size) {
    for (Index i = 0; i < dense.rows(); ++i) {
      Row& row = rows_[static_cast<std::size_t>(i)];
      row.diagonal = dense(i, i);
      for (Index j = 0; j < i; ++j) {
        if (dense(i, j) != 0) row.entries.push_back({static_cast<std::size_t>(j), dense(i, j)});
      }
    }
  }

  [[nodiscard]] double log_determinant() const {
    double sum = 0;
    for (const Row& row : rows_) sum += row.diagonal == 1 ? 0 : std::log(row.diagonal);
    return sum;
  }

  void scale_row(std::size_t i, double factor) {
    rows_[i].diagonal *= factor;
    for (Entry& entry : rows_[i].entries) entry.value *= factor;
  }

  /// x becomes T x. It may be shorter than the matrix.
  template <class Element>
  void multiply(std::span<Element> x) const {
    for (std::size_t i = x.size(); i-- > 0;) {
      if (rows_[i].diagonal != 1) times(x[i], rows_[i].diagonal);
      add(x[i], 1, rows_[i].entries, x);
    }
  }

  /// x becomes the y with T y = x.
  template <class Element>
  void solve(std::span<Element> x) const {
    for (std::size_t i = 0; i < x.size(); ++i) {
      add(x[i], -1, rows_[i].entries, x);
      if (rows_[i].diagonal != 1) times(x[i], 1 / rows_[i].diagonal);
    }
  }

  /// The same for the transpose.
  void solve_transposed(std::span<double> x) const {
    for (std::size_t i = x.size(); i-- > 0;) {
      x[i] /= rows_[i].diagonal;
      for (const Entry& entry : rows_[i].entries) x[entry.column] -= entry.value * x[i];
    }
  }

 private:
  struct Entry {
    std::size_t column;
    double value;
  };
  struct Row {
    double diagonal = 1;
    std::vector<Entry> entries{};
  };

  static void times(double& x, double factor) { x *= factor; }
  static void times(Batch& x, double factor) {
    fill_batch(x, [&x, factor](std::size_t k) { return x[k] * factor; });
  }

  static void add(double& sum, double sign, std::span<const Entry> entries, std::span<const double> x) {
    for (const Entry& entry : entries) sum += sign * entry.value * x[entry.column];
  }
  /// The sums of a few lanes stay in registers through all entries.
  static void add(Batch& sum, double sign, std::span<const Entry> entries, std::span<const Batch> x) {
    if (entries.empty()) return;
    widely([=, &sum] {
      std::array<double, 32> own;
      for (std::size_t first = 0; first < lanes; first += own.size()) {
        for (std::size_t k = 0; k < own.size(); ++k) own[k] = sum[first + k];
        for (const Entry& entry : entries) {
          const double factor = sign * entry.value;
          const double* const values = &x[entry.column][first];
          for (std::size_t k = 0; k < own.size(); ++k) own[k] += factor * values[k];
        }
        for (std::size_t k = 0; k < own.size(); ++k) sum[first + k] = own[k];
      }
    });
  }

  std::vector<Row> rows_;
};

/// Coordinates in which a peak of the density is about standard normal: y = whitening * (u - centre).
struct Frame {
  std::vector<double> centre{};
  Triangle whitening{};

  explicit Frame(std::size_t size = 0) : centre(size), whitening(size) {}

  /// From y to u.
  void place(std::span<Batch> x) const {
    whitening.solve(x);
    shift(x, 1);
  }
  void place(std::span<double> x) const {
    whitening.solve(x);
    for (std::size_t j = 0; j < x.size(); ++j) x[j] += centre[j];
  }

  /// From u to y.
  void whiten(std::span<Batch> x) const {
    shift(x, -1);
    whitening.multiply(x);
  }

 private:
  void shift(std::span<Batch> x, double sign) const {
    for (std::size_t j = 0; j < x.size(); ++j) {
      if (centre[j] == 0) continue;
      fill_batch(x[j], [&one = x[j], by = sign * centre[j]](std::size_t k) { return one[k] + by; });
    }
  }
};

/// The squared length of each point.
inline Batch squared_lengths(std::span<const Batch> x) {
  Batch sum{};
  for (const Batch& one : x) fill_batch(sum, [&](std::size_t k) { return sum[k] + one[k] * one[k]; });
  return sum;
}

}  // namespace mogbn::detail::conditioning
