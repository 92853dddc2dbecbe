#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/error.hpp>
#include <mogbn/mixture/detail/outline.hpp>
#include <mogbn/mixture/mixture.hpp>
#include <mogbn/model/detail/node_rules.hpp>
#include <mogbn/model/node.hpp>

namespace mogbn {

/// The posterior of a discrete node.
template <class Scalar = double>
class DiscreteMarginal {
 public:
  /// For the library's own use.
  DiscreteMarginal(std::shared_ptr<const Node> node, std::vector<Scalar> probabilities)
      : node_(std::move(node)), probabilities_(std::move(probabilities)) {}

  /// The node's name.
  [[nodiscard]] const std::string& name() const { return node_->name; }
  /// The node's states.
  [[nodiscard]] const std::vector<std::string>& states() const { return node_->states; }
  /// One probability per state.
  [[nodiscard]] const std::vector<Scalar>& probabilities() const { return probabilities_; }

  /// The probability of this state.
  [[nodiscard]] Scalar probability(std::string_view state) const {
    const auto found = std::find(states().begin(), states().end(), state);
    if (found == states().end()) {
      detail::refuse(*node_, "it has no state '", state, "'; its states are ", detail::name_list(states()));
    }
    return probabilities_[static_cast<std::size_t>(found - states().begin())];
  }

 private:
  template <class>
  friend class Posterior;

  std::shared_ptr<const Node> node_;
  std::vector<Scalar> probabilities_;
};

/// The posterior of a continuous node or an expression. All but its mean and sd needs `Options::mixtures`.
template <class Scalar = double>
class ContinuousMarginal {
 public:
  /// For the library's own use.
  ContinuousMarginal(std::shared_ptr<const Node> node, Scalar mean, Scalar sd)
      : node_(std::move(node)), mean_(mean), sd_(sd) {}
  /// For the library's own use.
  ContinuousMarginal(std::shared_ptr<const Node> node, Scalar mean, Scalar sd, Mixture<Scalar> mixture,
                     std::shared_ptr<const detail::Outline> outline = {})
      : node_(std::move(node)),
        mean_(mean),
        sd_(sd),
        mixture_(std::move(mixture)),
        outline_(mixture_.components().empty() ? nullptr : std::move(outline)) {}

  /// The node's name, or the expression's text.
  [[nodiscard]] const std::string& name() const { return node_->name; }
  /// NaN where the tails are so heavy that there is no mean.
  [[nodiscard]] Scalar mean() const { return mean_; }
  /// The standard deviation: infinite where there is a mean but no variance, and NaN where there is no mean.
  [[nodiscard]] Scalar sd() const { return sd_; }

  /// The whole distribution, as Gaussians. Where it is approximate, their tails reach past the ends of a support, which
  /// the figures below do not.
  [[nodiscard]] const Mixture<Scalar>& mixture() const {
    if (mixture_.components().empty()) {
      detail::refuse<Error>(*node_, "only its mean and sd were computed; set Options::mixtures for more");
    }
    return mixture_;
  }

  /// P(X <= x).
  [[nodiscard]] Scalar cdf(Scalar x) const {
    if (!outline_ || std::isnan(x)) return mixture().cdf(x);
    return static_cast<Scalar>(outline_->cdf(x));
  }
  /// The density, which leaves out point masses.
  [[nodiscard]] Scalar pdf(Scalar x) const {
    if (!outline_ || std::isnan(x)) return mixture().pdf(x);
    return static_cast<Scalar>(outline_->density(static_cast<double>(x)));
  }
  /// The least x with P(X <= x) >= p. See `Options::smallest_tail`.
  [[nodiscard]] Scalar quantile(Scalar p) const {
    if (!outline_ || !(p >= 0 && p <= 1)) return mixture().quantile(p);
    return static_cast<Scalar>(outline_->quantile(static_cast<double>(p)));
  }
  /// The point masses and the peaks of the density, or of a count's probabilities.
  [[nodiscard]] std::vector<Scalar> modes() const {
    if (!outline_) return mixture().modes();
    std::vector<Scalar> places;
    for (const double x : outline_->modes()) places.push_back(static_cast<Scalar>(x));
    return places;
  }
  /// The shortest interval that holds this share of the probability.
  [[nodiscard]] Interval<Scalar> credible_interval(Scalar mass) const {
    const Interval<Scalar> ends = mixture().credible_interval(mass);
    if (!outline_) return ends;
    const auto possible = [&](Scalar x) { return static_cast<Scalar>(outline_->nearest(static_cast<double>(x))); };
    return {possible(ends.low), possible(ends.high)};
  }

 private:
  template <class>
  friend class Posterior;

  std::shared_ptr<const Node> node_;
  Scalar mean_;
  Scalar sd_;
  Mixture<Scalar> mixture_;
  std::shared_ptr<const detail::Outline> outline_;  // Of an approximate posterior.
};

/// The posterior of one target.
template <class Scalar = double>
using Marginal = std::variant<DiscreteMarginal<Scalar>, ContinuousMarginal<Scalar>>;

}  // namespace mogbn
