// The KL divergence, largest CDF error and CPU time of `fit_mixture`, beside those of EM on quadrature points.
#include <cstddef>
#include <cstdio>
#include <ctime>

#include <mogbn/mixture/fit.hpp>

#include "support/fit_truth.hpp"

namespace {

namespace fits = mogbn::testing::fits;

template <class Method>
void print_fit(const fits::Truth& truth, const Method& method) {
  const std::clock_t start = std::clock();
  const fits::Parts parts = method();
  const double milliseconds = 1e3 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  std::printf(" | %2zu %10.4e %8.2e %7.1f", parts.size(), truth.kl(parts), truth.cdf_error(parts), milliseconds);
}

/// The better of two long runs, from even slices and from slices that crowd towards the ends.
fits::Parts best_em(const fits::Shape& shape, std::size_t count) {
  constexpr int steps = 2000;
  const fits::Truth points(shape, 1500);
  const fits::Parts even = points.em(count, 0, steps);
  const fits::Parts crowded = points.em(count, 1, steps);
  return points.kl(even) < points.kl(crowded) ? even : crowded;
}

void print_shape(const fits::Shape& shape) {
  const fits::Truth truth(shape, 20'000);
  const auto print_ours = [&](const mogbn::FitOptions& options) {
    std::printf("%-14s", shape.name.c_str());
    print_fit(truth, [&] { return mogbn::fit_mixture(shape.density, shape.support, options).mixture.components(); });
  };
  for (const std::size_t count : {4U, 8U, 16U}) {
    print_ours({.components = count});
    print_fit(truth, [&] { return best_em(shape, count); });
    std::printf("\n");
  }
  for (const double target : {1e-2, 1e-3, 1e-4}) {
    print_ours({.error_target = target});
    std::printf(" | error target %.0e\n", target);
  }
}

}  // namespace

int main() {
  std::printf("%-14s | %-30s | %s\n", "", "fit: count, KL, CDF error, ms", "EM: likewise");
  for (const fits::Shape& shape : fits::standard_shapes()) print_shape(shape);
}
