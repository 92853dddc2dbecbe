#pragma once

#include <memory>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/expression.hpp>
#include <mogbn/model/node.hpp>

// A handle stands for its node's name, so it also serves for copies and transforms of its network.
namespace mogbn {

template <class Scalar>
class Network;

/// A continuous node. It is an expression, to use in its children's equations.
class Continuous : public Expression {
 public:
  /// A handle that is moved is copied, and so stays its node.
  Continuous(const Continuous&) = default;
  Continuous& operator=(const Continuous&) = default;
  ~Continuous() = default;

  /// The node's name.
  [[nodiscard]] const std::string& name() const { return label_->name; }

  /// The finding that the node has this value.
  template <class Number>
    requires std::is_arithmetic_v<Number>
  [[nodiscard]] Finding is(Number value) const {
    return Finding(detail::Statement{
        .kind = detail::Statement::Kind::value, .node = name(), .value = static_cast<detail::Real>(value)});
  }

  /// The finding that an instrument with a Gaussian error of this sd read `value`.
  [[nodiscard]] Finding measured(long double value, long double sd) const {
    return Finding(
        detail::Statement{.kind = detail::Statement::Kind::reading, .node = name(), .value = value, .sd = sd});
  }

  /// A handle stays its node. Start a running sum from an `Expression`.
  Continuous& operator+=(Expression) = delete;

 private:
  template <class Scalar>
  friend class Network;
  explicit Continuous(const std::string& name)
      : Expression(detail::variable(name)), label_(detail::term(*this).label) {}

  std::shared_ptr<const detail::Label> label_;
};

/// A discrete node.
class Discrete {
 public:
  /// A handle that is moved is copied, and so stays its node.
  Discrete(const Discrete&) = default;
  Discrete& operator=(const Discrete&) = default;
  ~Discrete() = default;

  /// The node's name.
  [[nodiscard]] const std::string& name() const { return node_->name; }
  /// The node's states.
  [[nodiscard]] const std::vector<std::string>& states() const { return node_->states; }

  /// The finding that the node is in this state.
  [[nodiscard]] Finding is(std::string state) const {
    return Finding(
        detail::Statement{.kind = detail::Statement::Kind::state, .node = name(), .state = std::move(state)});
  }

  /// The finding that the node is in any other state.
  [[nodiscard]] Finding is_not(std::string state) const {
    return Finding(
        detail::Statement{.kind = detail::Statement::Kind::not_state, .node = name(), .state = std::move(state)});
  }

  /// An observation with these likelihoods, one per state. They need not sum to 1, and scale the log evidence.
  [[nodiscard]] Finding likelihood(const std::vector<double>& weights) const {
    return Finding(detail::Statement{
        .kind = detail::Statement::Kind::likelihood, .node = name(), .weights = {weights.begin(), weights.end()}});
  }

 private:
  template <class Scalar>
  friend class Network;
  explicit Discrete(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

  std::shared_ptr<const Node> node_;
};

}  // namespace mogbn
