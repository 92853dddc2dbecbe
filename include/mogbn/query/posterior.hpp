#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/model/detail/own_functions.hpp>
#include <mogbn/model/handles.hpp>
#include <mogbn/query/marginal.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn {

/// How one node was approximated.
struct Approximation {
  std::string node;
  /// The construction, in words.
  std::string how;
  /// Its cells and point masses over all its steps, the points that it was conditioned on, or its selector's states.
  /// These are not the components of its posterior mixture.
  std::size_t components = 0;
};

namespace detail {

/// One line for each node that has cells, and one for each run of nodes that share their points.
inline std::vector<std::string> lines_of(const std::vector<Approximation>& parts) {
  constexpr std::ptrdiff_t most_named = 12;
  std::vector<std::string> lines;
  for (auto part = parts.begin(); part != parts.end();) {
    const Approximation& first = *part;
    const bool has_points = first.how.starts_with("conditioned on");
    const bool has_states = first.how == "fitted mixture" || first.how == "soft segments";
    std::string names = first.node;
    while (++part != parts.end() && has_points && part->how == first.how && part->components == first.components) {
      if (&*part - &first <= most_named)
        names += &*part - &first < most_named ? concat(", ", part->node) : " and others";
    }
    lines.push_back(concat(names, ": ", first.how, ", ", first.components,
                           has_points ? " points" : (has_states ? " states" : " cells")));
  }
  return lines;
}

/// The contents of a `Posterior`.
template <class Scalar>
struct PosteriorParts {
  std::vector<Marginal<Scalar>> marginals{};
  Scalar log_evidence = 0;
  double error_estimate = 0;
  bool converged = true;
  Method method = Method::exact;
  std::vector<Approximation> approximations{};
  std::vector<std::string> warnings{};
};

}  // namespace detail

/// The answer to a query, in the user's own nodes.
template <class Scalar = double>
class Posterior {
 public:
  /// For the library's own use.
  explicit Posterior(detail::PosteriorParts<Scalar> parts) : parts_(std::move(parts)) {}

  /// For the library's own use: an exact answer, whose marginals `fill` appends in place.
  template <class Fill>
  Posterior(Scalar log_evidence, const Fill& fill) {
    parts_.log_evidence = log_evidence;
    fill(parts_.marginals);
  }

  /// The posterior of a discrete target.
  const DiscreteMarginal<Scalar>& operator[](const Discrete& node) const {
    return find<DiscreteMarginal<Scalar>>(node.name());
  }
  /// The posterior of a continuous target, or of an expression that is no comparison.
  const ContinuousMarginal<Scalar>& operator[](const Expression& target) const {
    return find<ContinuousMarginal<Scalar>>(target);
  }
  /// The probability of a comparison that was a target. In `marginals` it has the states "false" and "true".
  [[nodiscard]] Scalar probability(const Expression& comparison) const {
    return find<DiscreteMarginal<Scalar>>(comparison).probability("true");
  }

  /// The posteriors of all targets, in their order. Use this to go through many: a look-up by node is a linear search.
  [[nodiscard]] const std::vector<Marginal<Scalar>>& marginals() const { return parts_.marginals; }
  /// The log of the evidence's probability, or of its density where continuous values are observed.
  [[nodiscard]] Scalar log_evidence() const { return parts_.log_evidence; }
  /// An estimate of the error that `Options::tolerance` bounds; 0 when the method is exact.
  [[nodiscard]] double error_estimate() const { return parts_.error_estimate; }
  /// Whether the estimate met the tolerance. If not, `warnings` says why.
  [[nodiscard]] bool converged() const { return parts_.converged; }
  /// How the answer was found.
  [[nodiscard]] Method method() const { return parts_.method; }
  /// The nodes that were approximated.
  [[nodiscard]] const std::vector<Approximation>& approximations() const { return parts_.approximations; }
  /// What the user should know before relying on the answer, such as a spent budget or a moment that does not exist.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return parts_.warnings; }

  /// The method, the error estimate, the approximations and the warnings, as lines of text.
  [[nodiscard]] std::string summary() const {
    std::string text = detail::concat("method: ", to_string(method()), "\n");
    if (method() != Method::exact) {
      text += detail::concat("error estimate: ", detail::rounded(error_estimate()),
                             converged() ? "\n" : " (not converged)\n");
    }
    for (const std::string& line : detail::lines_of(approximations())) text += detail::concat("  ", line, "\n");
    std::size_t gaussians = 0;
    for (const Marginal<Scalar>& marginal : marginals()) {
      if (const auto* const node = std::get_if<1>(&marginal)) gaussians += node->mixture_.components().size();
    }
    if (!approximations().empty() && gaussians > 0)
      text += detail::concat("read-out: ", gaussians, " Gaussian components\n");
    for (const std::string& warning : warnings()) text += detail::concat("warning: ", warning, "\n");
    return text;
  }

 private:
  template <class Kind>
  [[nodiscard]] const Kind& find(const Expression& target) const {
    const Kind& found = find<Kind>(Target(target).name());
    const std::vector<Expression>& solved = found.node_->expressions;
    if (!solved.empty() && !detail::has_own_parts_of(solved.back(), target)) {
      throw Error(detail::concat("the posterior has no marginal of this '", found.name(),
                                 "': the target that reads the same holds another function or distribution"));
    }
    return found;
  }

  template <class Kind>
  [[nodiscard]] const Kind& find(std::string_view name) const {
    for (const Marginal<Scalar>& marginal : parts_.marginals) {
      const Kind* const found = std::get_if<Kind>(&marginal);
      if (found != nullptr && found->name() == name) return *found;
    }
    throw Error(detail::concat("the posterior has no such marginal of '", name,
                               "': it must be among the targets, which by ",
                               "default are the unobserved nodes; a comparison is read with probability()"));
  }

  detail::PosteriorParts<Scalar> parts_;
};

}  // namespace mogbn
