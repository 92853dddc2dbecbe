#pragma once

#include <mogbn/query/detail/assembly.hpp>
#include <mogbn/query/detail/question.hpp>
#include <mogbn/query/sampling.hpp>
#include <mogbn/solver/sampling/solver.hpp>

// The definitions of the public queries that only sample.
namespace mogbn {

template <class Scalar>
Samples<Scalar> forward_sample(const Network<Scalar>& network, std::size_t count, std::uint64_t seed) {
  const detail::Model& model = detail::model_of(network);
  const detail::Question all(model, {}, {});
  return detail::samples_of<Scalar>(model, all.targets(), detail::sampling::draw_prior(model, count, seed));
}

template <class Scalar>
Posterior<Scalar> likelihood_weighting(const Network<Scalar>& network, const Evidence& evidence, std::size_t samples,
                                       const Options& options) {
  const detail::Question question(detail::model_of(network), evidence, options.targets);
  detail::Assembly<Scalar> assembly(question);
  assembly.add(detail::sampling::weigh_prior_draws(question.model(), question.observations(), question.targets(),
                                                   samples, detail::budget_of(options)));
  return assembly.finish();
}

}  // namespace mogbn
