#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

// Square roots of a few variables' covariances. They are flat arrays, row after row, and may be singular: a variable
// that the earlier ones fix has a column of zeros. Eigen's factorisations pivot instead, and allocate for each call.
namespace mogbn::detail::rows {

/// Replaces a covariance matrix by its lower Cholesky factor.
inline void factorise(std::span<double> m, std::size_t size) {
  constexpr double rounding = 1e-14;  // Of a variance: less than this share of it is left only by rounding.
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double rest = m[i * size + j];
      for (std::size_t k = 0; k < j; ++k) rest -= m[i * size + k] * m[j * size + k];
      if (j < i) m[i * size + j] = m[j * size + j] > 0 ? rest / m[j * size + j] : 0;
      if (j == i) m[i * size + i] = rest > rounding * m[i * size + i] ? std::sqrt(rest) : 0;
    }
    std::fill(m.begin() + static_cast<std::ptrdiff_t>(i * size + i + 1),
              m.begin() + static_cast<std::ptrdiff_t>((i + 1) * size), 0);
  }
}

/// Replaces x by the scores z for which root z = x. Its entries are `stride` apart.
inline void whiten(std::span<const double> root, std::size_t size, double* x, std::size_t stride = 1) {
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t k = 0; k < i; ++k) x[i * stride] -= root[i * size + k] * x[k * stride];
    x[i * stride] = root[i * size + i] > 0 ? x[i * stride] / root[i * size + i] : 0;
  }
}

/// The slopes of variable i on those before it.
inline std::vector<double> regression(std::span<const double> root, std::size_t size, std::size_t i) {
  std::vector<double> slopes(i);
  for (std::size_t j = i; j-- > 0;) {
    double rest = root[i * size + j];
    for (std::size_t k = j + 1; k < i; ++k) rest -= slopes[k] * root[k * size + j];
    slopes[j] = root[j * size + j] > 0 ? rest / root[j * size + j] : 0;
  }
  return slopes;
}

inline double dot(const double* a, const double* b, std::size_t size) {
  double sum = 0;
  for (std::size_t k = 0; k < size; ++k) sum += a[k] * b[k];
  return sum;
}

/// Variables as linear functions of independent standard normal scores. Each row is a mean and then `width` loadings.
struct Loadings {
  std::size_t width = 0;
  std::vector<double> all{};

  [[nodiscard]] std::size_t rows() const { return all.size() / (width + 1); }
  double* operator[](std::size_t row) { return &all[row * (width + 1)]; }
  const double* operator[](std::size_t row) const { return &all[row * (width + 1)]; }

  /// Turns the scores from `first` on, so that of them this row loads only on score `onto`, and returns that loading.
  /// Only the rows below `live` are turned. No variance is subtracted from another, so sds may differ by any factor.
  double gather(std::size_t row, std::size_t first, std::size_t onto, std::size_t live) {
    double* const own = (*this)[row] + 1;
    for (std::size_t k = first; k < width; ++k) {
      if (k == onto || own[k] == 0) continue;
      const double length = std::sqrt(own[onto] * own[onto] + own[k] * own[k]);
      const double cos = length > 0 ? own[onto] / length : 1;
      const double sin = length > 0 ? own[k] / length : 0;
      for (std::size_t r = 0; r < live; ++r) {
        double* const x = (*this)[r] + 1;
        const double kept = cos * x[onto] + sin * x[k];
        x[k] = cos * x[k] - sin * x[onto];
        x[onto] = kept;
      }
      own[k] = 0;
    }
    return own[onto];
  }
};

}  // namespace mogbn::detail::rows
