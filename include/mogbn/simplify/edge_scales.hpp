#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/functions.hpp>
#include <mogbn/numeric/special_functions.hpp>
#include <mogbn/simplify/bind.hpp>

// A double cannot hold a value within 1e-16 of 1, or below 1e-308, and a beta or a gamma with a small shape has much of
// its mass there. Where the model takes log(X), or a function such as 1 - X that vanishes at 1, such a draw is made on
// a scale that keeps those digits.
namespace mogbn::detail {

/// Of log(X / (1 - X)) for a beta, or of log(X) for a gamma of scale 1.
class OpenScaleLaw final : public CustomLaw {
 public:
  explicit OpenScaleLaw(Family family) : is_beta_(family == Family::beta) {}

  [[nodiscard]] Range support(std::span<const double> p) const override {
    return p[0] > 0 && (!is_beta_ || p[1] > 0) ? Range{} : Range{not_a_number, not_a_number};
  }
  [[nodiscard]] double density(double z, std::span<const double> p) const override {
    if (!is_beta_) return std::exp(p[0] * z - std::exp(z) - log_gamma(p[0]));
    return std::exp((z < 0 ? p[0] * z : -p[1] * z) - (p[0] + p[1]) * std::log1p(std::exp(-std::abs(z))) -
                    log_beta(p[0], p[1]));
  }
  [[nodiscard]] double below(double z, std::span<const double> p) const override { return tail(z, p, false); }
  [[nodiscard]] double above(double z, std::span<const double> p) const override { return tail(z, p, true); }
  [[nodiscard]] double inverse(double q, std::span<const double> p) const override {
    if (is_beta_) return beta_log_odds(p[0], p[1], q);
    const double z = (std::log(q) + log_gamma(p[0] + 1)) / p[0];
    return z < -straight ? z : std::log(gamma_quantile(p[0], q, false));
  }

 private:
  static constexpr double straight = 100;  // Beyond this, the log density is a straight line to the last digit.

  [[nodiscard]] double tail(double z, std::span<const double> p, bool upper) const {
    if (z < -straight || (is_beta_ && z > straight)) {
      const double outer = density(z, p) / p[z < 0 ? 0 : 1];
      return upper == (z > 0) ? outer : 1 - outer;
    }
    if (!is_beta_) return gamma_tail(p[0], std::exp(z), upper);
    const double nearer = 1 / (1 + std::exp(std::abs(z)));
    return z < 0 ? beta_tail(p[0], p[1], nearer, upper) : beta_tail(p[1], p[0], nearer, !upper);
  }

  bool is_beta_;
};

class EdgeScales {
 public:
  /// Nothing if no node needs it. The result's nodes are numbered parents first.
  static std::optional<Task> run(const Task& problem) {
    std::optional<std::vector<Node>> nodes;
    for (int node = 0; node < problem.model.size(); ++node) {
      const Observation* const seen = observation_of(problem.observations, node);
      if ((seen != nullptr && seen->fixes()) || !has_small_shape(problem.model.node(node))) continue;
      std::vector<Node> all = nodes ? *nodes : problem.model.nodes();
      if (EdgeScales(problem.model, all[at(node)]).rewrite(all, at(node))) nodes = std::move(all);
    }
    if (!nodes) return std::nullopt;
    const std::vector<bool> marks(nodes->size(), true);
    return bind_evidence(Model(std::move(*nodes)), problem.observations, problem.targets, marks);
  }

 private:
  /// Below these, more than 1e-9 of the mass is out of reach: beside 1, and beside 0 for a mesh.
  static constexpr double small_at_one = 0.7;
  static constexpr double small_at_zero = 0.1;

  static bool has_small_shape(const Node& node) {
    if (node.is_discrete()) return false;
    const Family family = term(node.expressions[0]).family;
    const auto is_alike = [&](const Expression& row) {
      return term(row).op == Op::draw && term(row).family == family &&
             (family == Family::beta || node.expressions.size() == 1) && !term(term(row).args[1]).random;
    };
    const auto is_small = [&](const Expression& row) {
      const auto is_below = [&](std::size_t k, double limit) {
        return term(term(row).args[k]).fixed && term(term(row).args[k]).value < limit;
      };
      return is_below(0, small_at_zero) || (family == Family::beta && is_below(1, small_at_one));
    };
    return (family == Family::beta || family == Family::gamma) && std::ranges::all_of(node.expressions, is_alike) &&
           std::ranges::any_of(node.expressions, is_small);
  }

  EdgeScales(const Model& model, const Node& node)
      : model_(model), name_(node.name), draw_(node.expressions[0]), open_name_("the open scale of " + name_) {
    while (model.find(open_name_)) open_name_ += '\'';
    z_ = variable(open_name_);
  }

  [[nodiscard]] bool is_beta() const { return term(draw_).family == Family::beta; }
  [[nodiscard]] bool is_node(const Expression& part) const {
    return term(part).op == Op::variable && term(part).label->name == name_;
  }
  /// Whether the term begins with 1 - X.
  [[nodiscard]] bool is_complement(const Term& t) const {
    return is_beta() && t.op == Op::sum && term(t.args[0]).fixed && term(t.args[0]).value == 1 &&
           term(t.args[1]).op == Op::negate && is_node(term(t.args[1]).args[0]);
  }
  static Expression log_logistic(const Expression& z) { return min(z, 0) - log(1 + exp(-abs(z))); }

  /// A function of X alone, at `x`. It sees through a few deterministic nodes in a row, as each may double its size.
  [[nodiscard]] std::optional<Expression> at_value(const Expression& function, const Expression& x,
                                                   int depth = 3) const {
    const Term& t = term(function);
    if (is_node(function)) return x;
    if (t.fixed || (t.op == Op::variable && t.label->name == open_name_)) return function;
    if (t.op == Op::variable) {
      const std::optional<int> node = model_.find(t.label->name);
      if (!node || depth == 0 || model_.node(*node).expressions.size() != 1) return std::nullopt;
      return at_value(model_.node(*node).expressions[0], x, depth - 1);
    }
    if (t.random) return std::nullopt;
    std::vector<Expression> args;
    for (const Expression& arg : t.args) {
      std::optional<Expression> own = at_value(arg, x, depth);
      if (!own) return std::nullopt;
      args.push_back(std::move(*own));
    }
    return make(t.op, std::move(args), t.family, t.label);
  }

  /// A function that goes to 0 with a power of 1 - X, as `near_one` * exp(`log_rest`).
  struct Vanishing {
    Expression near_one;  ///< As written, with X kept far enough from 1 for that.
    Expression log_rest;
  };

  [[nodiscard]] std::optional<Vanishing> vanishing(const Expression& function) const {
    constexpr double last = 14;  // Log-odds. There 1 - X has ten digits, and the power law holds to six.
    const auto value = [&](double z) {
      const std::optional<Expression> number = is_beta() ? at_value(function, 1 / (1 + std::exp(-z))) : std::nullopt;
      return number && term(*number).fixed ? static_cast<double>(term(*number).value) : not_a_number;
    };
    const bool is_kept_from_one = term(z_).op != Op::variable;  // As in the copy below, which must not recurse.
    if (is_kept_from_one || value(infinity) != 0) return std::nullopt;
    const double power = std::log(value(last - 1) / value(last));
    const std::optional<Expression> inlined = at_value(function, variable(name_));
    if (!inlined || !(power > 0 && power < infinity)) return std::nullopt;
    EdgeScales kept = *this;
    kept.z_ = min(z_, last);
    const std::optional<Expression> near_one = at_value(kept.rewritten(*inlined, false), logistic(kept.z_));
    return near_one ? std::optional(Vanishing{*near_one, -power * max(z_ - last, 0)}) : std::nullopt;
  }

  /// False if no node takes such a function. Powers and products of X and 1 - X alone lose nothing that matters.
  bool rewrite(std::vector<Node>& nodes, std::size_t place) {
    for (Node& node : nodes) {
      for (Expression& row : node.expressions) row = rewritten(row, !node.is_discrete() && !term(row).random);
    }
    if (!is_needed_) return false;
    Node open{.name = open_name_, .given = std::exchange(nodes[place].given, {})};
    const auto label = std::make_shared<const Label>(
        Label{.name = {}, .law = std::make_shared<const OpenScaleLaw>(term(draw_).family)});
    for (const Expression& row : nodes[place].expressions)
      open.expressions.push_back(make(Op::draw, term(row).args, Family::custom, label));
    nodes[place].expressions = {is_beta() ? logistic(z_) : term(draw_).args[1] * exp(z_)};
    nodes.push_back(std::move(open));
    return true;
  }

  /// The log of a product of powers, as a sum, if X or a function that vanishes at 1 is among its factors.
  std::optional<Expression> log_of(const Expression& product) {
    const Term& t = term(product);
    if (is_node(product)) return is_beta() ? log_logistic(z_) : z_ + log(term(draw_).args[1]);
    if (is_complement(t) && t.args.size() == 2) return log_logistic(-z_);
    if (t.op != Op::product && t.op != Op::quotient && t.op != Op::power && t.op != Op::sqrt) {
      const std::optional<Vanishing> parts = vanishing(product);
      return parts ? std::optional(log(abs(parts->near_one)) + parts->log_rest) : std::nullopt;
    }
    const std::optional<Expression> first = log_of(t.args[0]);
    if (t.op == Op::sqrt || t.op == Op::power)
      return first ? std::optional(*first * (t.op == Op::sqrt ? 0.5 : t.args[1])) : first;
    const std::optional<Expression> second = log_of(t.args[1]);
    if (!first && !second) return std::nullopt;
    const auto plain = [&](std::size_t k) { return log(abs(rewritten(t.args[k], true))); };
    return (first ? *first : plain(0)) + (t.op == Op::product ? 1 : -1) * (second ? *second : plain(1));
  }

  /// `matters` says that a value near 0 may be magnified: it is a node's own, or lies under a log, a power or a
  /// division.
  Expression rewritten(const Expression& expression, bool matters) {
    const Term& t = term(expression);
    if (t.fixed || t.args.empty()) return expression;
    if (const std::optional<Expression> logs = t.op == Op::log ? log_of(t.args[0]) : std::nullopt) {
      is_needed_ = true;
      return *logs;
    }
    const bool cancels = t.op == Op::negate || (t.op == Op::sum && !(is_complement(t) && t.args.size() == 2));
    if (const std::optional<Vanishing> parts = matters && cancels ? vanishing(expression) : std::nullopt) {
      is_needed_ = true;
      return parts->near_one * exp(parts->log_rest);
    }
    std::vector<Expression> args;
    args.reserve(t.args.size());
    for (const Expression& arg : t.args)
      args.push_back(rewritten(arg, matters || t.op == Op::log || t.op == Op::power || t.op == Op::quotient));
    if (is_complement(t) && matters) {
      is_needed_ = true;
      args.erase(args.begin());
      args[0] = logistic(-z_);
      if (args.size() == 1) return args[0];
    }
    return make(t.op, std::move(args), t.family, t.label);
  }

  const Model& model_;
  std::string name_;
  Expression draw_;
  std::string open_name_;
  Expression z_ = 0;  // X on the open scale.
  bool is_needed_ = false;
};

}  // namespace mogbn::detail
