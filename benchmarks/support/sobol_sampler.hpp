#pragma once

#include <bit>
#include <cstddef>
#include <cstdio>
#include <vector>

#include "cost.hpp"
#include "sobol_points.hpp"
#include "split_mix.hpp"

// Runs the samplers that peers/sobol_source.py writes.
namespace benchmarks {

/// A model adds the sums of its figures over one batch, in either precision.
struct Sampler {
  using Add = void (*)(const SobolPoints&, double*);
  std::size_t dimensions;
  std::size_t figures;
  Add in_floats;
  Add in_doubles;
};

/// The sums of one scramble after one batch, after two, four and so on up to 2^bits points.
inline std::vector<double> doubling_sums(const Sampler& sampler, Sampler::Add add, const std::vector<Directions>& plain,
                                         std::size_t bits, SplitMix& random) {
  SobolPoints points(plain, bits, random);
  std::vector<double> sums(sampler.figures);
  std::vector<double> all;
  for (std::size_t batch = 1; batch <= std::size_t{1} << (bits - batch_bits); ++batch) {
    if (batch > 1) points.next_batch();
    add(points, sums.data());
    if (std::has_single_bit(batch)) all.insert(all.end(), sums.begin(), sums.end());
  }
  return all;
}

/// Prints the mean time of a run with its scrambling, repeated for about this long, then the sums of further runs.
inline void serve(const Sampler& sampler, bool in_doubles, std::size_t bits, double seconds, std::size_t runs) {
  const std::vector<Directions> plain = sobol_directions(sampler.dimensions);
  SplitMix random;
  const auto run = [&](std::size_t /*count*/) {
    return doubling_sums(sampler, in_doubles ? sampler.in_doubles : sampler.in_floats, plain, bits, random);
  };
  std::printf("%g\n", seconds > 0 ? mean_seconds(seconds, run) : 0);
  for (std::size_t count = 0; count < runs; ++count) {
    for (const double sum : run(count)) std::printf("%.17g ", sum);
  }
}

}  // namespace benchmarks
