#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <mogbn/query/detail/question.hpp>
#include <mogbn/query/posterior.hpp>
#include <mogbn/solver/answer.hpp>

// From the solvers' answers to the public results.
namespace mogbn::detail {

/// In the order of `Route`. The public values are in the order in which they were added.
inline constexpr std::array methods{Method::exact, Method::fitted, Method::mixture, Method::conditioning,
                                    Method::likelihood_weighting};

/// The name for an answer that took both methods.
inline Method less_rigorous(Method a, Method b) {
  return *std::max(std::ranges::find(methods, a), std::ranges::find(methods, b));
}

/// Adds all but the targets of the answer for an independent part.
template <class Scalar, class Number>
void add_account(PosteriorParts<Scalar>& parts, Answer<Number> answer) {
  parts.log_evidence += static_cast<Scalar>(answer.log_evidence);
  parts.error_estimate = std::max(parts.error_estimate, answer.error_estimate);
  parts.converged = parts.converged && answer.converged;
  parts.method = less_rigorous(parts.method, methods.at(static_cast<std::size_t>(answer.route)));
  for (auto& [node, how, cells] : answer.segmented)
    parts.approximations.push_back({std::move(node), std::move(how), cells});
  for (std::string& warning : answer.warnings) parts.warnings.push_back(std::move(warning));
}

inline std::string heavy_tails(const Node& node, bool lacks_mean, Route route) {
  const std::string start = concat("node '", node.name, "': its tails are so heavy that ");
  if (route == Route::weighting) return concat(start, "it has no ", lacks_mean ? "mean" : "variance");
  return concat(start, "its ", lacks_mean ? "mean and sd do" : "sd does", " not exist; use its quantiles");
}

/// Gathers the answers of a question's independent parts into one posterior.
template <class Scalar>
class Assembly {
 public:
  explicit Assembly(const Question& question)
      : model_(question.model()), targets_(question.targets()), by_node_(at(model_.size())) {
    for (const int node : targets_) {
      const Observation* const seen = observation_of(question.observations(), node);
      if (seen != nullptr && seen->fixes()) by_node_[at(node)] = point_mass(*seen);
    }
  }

  /// An answer whose evidence another has counted must have a log evidence of 0.
  template <class Number>
  void add(Answer<Number> answer) {
    for (TargetAnswer<Number>& target : answer.targets) {
      const int node = model_.number(target.node->name);
      if (!std::isfinite(target.sd))
        parts_.warnings.push_back(heavy_tails(*target.node, std::isnan(target.mean), answer.route));
      by_node_[at(node)] = marginal(std::move(target));
    }
    add_account(parts_, std::move(answer));
  }

  Posterior<Scalar> finish() {
    parts_.marginals.reserve(targets_.size());
    for (const int node : targets_) parts_.marginals.push_back(std::move(by_node_[at(node)].value()));
    return Posterior<Scalar>(std::move(parts_));
  }

 private:
  [[nodiscard]] Marginal<Scalar> point_mass(const Observation& seen) const {
    TargetAnswer<Scalar> target{.node = model_.shared(seen.node), .mean = static_cast<Scalar>(seen.value)};
    if (seen.kind == Observation::Kind::value) {
      target.mixture = Mixture<Scalar>({Component<Scalar>{1, target.mean, 0}});
    } else {
      target.probabilities.resize(target.node->states.size());
      target.probabilities[at(seen.state)] = 1;
    }
    return marginal(std::move(target));
  }

  template <class Number>
  static Marginal<Scalar> marginal(TargetAnswer<Number> target) {
    auto& [node, probabilities, mean, sd, mixture, error, outline] = target;
    if constexpr (std::is_same_v<Number, Scalar>) {
      if (node->is_discrete()) return DiscreteMarginal<Scalar>(std::move(node), std::move(probabilities));
      return ContinuousMarginal<Scalar>(std::move(node), mean, sd, std::move(mixture), std::move(outline));
    } else {
      TargetAnswer<Scalar> own{std::move(node), {}, static_cast<Scalar>(mean), static_cast<Scalar>(sd)};
      for (const Number p : probabilities) own.probabilities.push_back(static_cast<Scalar>(p));
      if (!mixture.components().empty()) own.mixture = Mixture<Scalar>(mix::cast<Scalar>(mixture.components()));
      own.outline = std::move(outline);
      return marginal(std::move(own));
    }
  }

  const Model& model_;
  const std::vector<int>& targets_;
  std::vector<std::optional<Marginal<Scalar>>> by_node_;
  PosteriorParts<Scalar> parts_;
};

}  // namespace mogbn::detail
