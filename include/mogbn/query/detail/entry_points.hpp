#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <mogbn/query/approximate.hpp>
#include <mogbn/query/detail/fitted/network.hpp>
#include <mogbn/query/detail/joint_solver.hpp>
#include <mogbn/query/detail/mixture_network.hpp>
#include <mogbn/query/detail/posterior_draws.hpp>
#include <mogbn/query/detail/preparation.hpp>
#include <mogbn/query/detail/solve.hpp>
#include <mogbn/query/fitted.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/query/joint.hpp>
#include <mogbn/query/prepared.hpp>
#include <mogbn/query/sample_posterior.hpp>

// The definitions of the public queries that choose a solver.
namespace mogbn {

template <class Scalar>
Posterior<Scalar> infer(const Network<Scalar>& network, const Evidence& evidence, const Options& options) {
  detail::Budget budget = detail::budget_of(options);
  return detail::solve<Scalar>(detail::Question(detail::model_of(network), evidence, options.targets), budget,
                               options.threads);
}

template <class Scalar>
Joint<Scalar> joint(const Network<Scalar>& network, const Evidence& evidence, const Options& options) {
  detail::Budget budget = detail::budget_of(options);
  const detail::Question question(detail::model_of(network), evidence, options.targets);
  budget.use_threads(question.threads(options.threads));
  return detail::JointSolver<Scalar>::run(question, budget);
}

template <class Scalar>
PreparedQuery<Scalar>::PreparedQuery(const Network<Scalar>& network, const Evidence& example, const Options& options)
    : preparation_(std::make_shared<const detail::Preparation<Scalar>>(detail::model_of(network), example, options)) {}

template <class Scalar>
Posterior<Scalar> PreparedQuery<Scalar>::operator()(const Evidence& evidence) const {
  return preparation_->answer(evidence);
}

template <class Scalar>
PosteriorSamples<Scalar> sample_posterior(const Network<Scalar>& network, const Evidence& evidence, std::size_t count,
                                          const Options& options) {
  detail::Budget budget = detail::budget_of(options);
  const detail::Question question(detail::model_of(network), evidence, options.targets);
  const std::vector<int>& targets = question.targets();
  constexpr double bytes_per_value = 3 * sizeof(double);  // As drawn, in its column, and in the result.
  if (const double bytes = bytes_per_value * static_cast<double>(count) * static_cast<double>(targets.size());
      bytes > static_cast<double>(options.max_bytes)) {
    throw LimitError(detail::concat(count, " draws of ", targets.size(), " targets need ", detail::rounded(bytes),
                                    " bytes, and the budget is ", options.max_bytes));
  }
  detail::SampledDraws drawn;
  if (const auto exact = detail::plan_exact<Scalar>(question.model(), question.observations(), targets, budget)) {
    constexpr double seconds_per_value = 1e-8;  // Nominal, and at the least.
    const auto nodes =
        std::ranges::count(detail::relevant_nodes(question.model(), question.observations(), targets), true);
    if (budget.would_overrun(seconds_per_value * static_cast<double>(count) * static_cast<double>(nodes)))
      detail::refuse_draws(count, budget);
    const std::vector<Scalar> rows =
        exact->sample(question.observations(), count, options.seed, static_cast<double>(options.max_bytes));
    drawn.columns.resize(targets.size());
    for (std::size_t i = 0; i < rows.size(); ++i)
      drawn.columns[i % targets.size()].push_back(static_cast<double>(rows[i]));
    drawn.quality.log_evidence = static_cast<double>(exact->answer(question.observations())->log_evidence());
  } else {
    budget.use_threads(question.threads(options.threads));
    drawn = detail::PosteriorDraws::run(question, count, budget);
  }
  detail::PosteriorParts<Scalar> quality;
  detail::add_account(quality, std::move(drawn.quality));
  return {detail::samples_of<Scalar>(question.model(), targets, std::move(drawn.columns)),
          Posterior<Scalar>(std::move(quality))};
}

template <class Scalar>
Network<Scalar> approximate(const Network<Scalar>& network, double tolerance) {
  return detail::Networks::wrap<Scalar>(detail::mixture_network(detail::model_of(network), tolerance), network.title());
}

template <class Scalar>
MixtureNetwork<Scalar> to_mixture_network(const Network<Scalar>& network, const MixtureNetworkOptions& options) {
  const detail::Model& model = detail::model_of(network);
  const Options own{.tolerance = options.tolerance,
                    .max_seconds = options.max_seconds,
                    .max_bytes = options.max_bytes,
                    .progress = options.progress,
                    .seed = options.seed,
                    .smallest_tail = detail::rare};
  detail::Budget budget = detail::budget_of(own);
  budget.use_threads(detail::allowed_threads(model, options.threads));
  const detail::recipe::Plan plan = detail::recipe::plan_for(model);
  detail::check_domains(model, {}, std::vector<bool>(network.size(), true));
  MixtureNetwork<> made = detail::fitted::whole_network(model, plan, options.cases, detail::unfitted_answer, budget);
  return {detail::Networks::wrap<Scalar>(detail::Model(detail::model_of(made.network)), network.title()),
          std::move(made.steps), made.error};
}

}  // namespace mogbn
