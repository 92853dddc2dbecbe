#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <random>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/cauchy.hpp>
#include <boost/math/distributions/exponential.hpp>
#include <boost/math/distributions/extreme_value.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/laplace.hpp>
#include <boost/math/distributions/lognormal.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/distributions/triangular.hpp>
#include <boost/math/distributions/uniform.hpp>
#include <boost/math/distributions/weibull.hpp>

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/network.hpp>

// One weighted draw from a network. It reads the nodes and findings as data, and computes with none of the library's
// code.
namespace mogbn::testing {

/// An observed value whose equation is not a draw, or a sum or product with one, has no plain likelihood.
struct CannotWeigh : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class PlainNetwork {
 public:
  /// Parents must come before their children.
  PlainNetwork(const Network<>& network, const Evidence& evidence) : nodes_(network.nodes()), steps_(nodes_.size()) {
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      for (const std::string& parent : nodes_[i].given) steps_[i].given.push_back(number(parent));
      for (const Expression& entry : nodes_[i].expressions) steps_[i].entries.push_back(read(entry));
      steps_[i].likelihood.assign(nodes_[i].states.size(), 1);
    }
    for (const Finding& finding : evidence) add(statement_of(finding));
  }

  [[nodiscard]] bool is_observed(std::size_t node) const { return steps_[node].observed; }

  /// Fills `values`, a state as its number, and returns the weight. The first draws take their randomness from
  /// `uniforms`, and the others from `random`.
  double draw(std::span<double> values, std::span<const double> uniforms, std::mt19937_64& random) const {
    Draw draw{values, uniforms, &random};
    double weight = 1;
    for (std::size_t i = 0; i < nodes_.size() && weight > 0; ++i) {
      const Step& step = steps_[i];
      std::size_t row = 0;
      for (const std::size_t parent : step.given)
        row = row * nodes_[parent].states.size() + static_cast<std::size_t>(values[parent]);
      if (nodes_[i].is_discrete()) {
        weight *= choose(i, row, draw);
      } else {
        values[i] = step.observed ? step.value : value(step.entries[row], draw);
        if (step.observed) weight *= density(step.entries[row], step.value, draw);
        if (std::isnan(values[i])) return 0;
      }
    }
    for (const Part& condition : conditions_) weight *= weight > 0 ? value(condition, draw) : 0;
    for (const Reading& reading : readings_)
      weight *= weight > 0 ? pdf(Normal(values[reading.node], reading.sd), reading.value) : 0;
    return weight;
  }

 private:
  using Op = detail::Op;
  using Family = detail::Family;
  using Policy = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  using Normal = boost::math::normal_distribution<double, Policy>;
  using Parameters = std::array<double, 4>;

  struct Part {
    Op op{};
    Family family{};
    bool random = false;
    double value = 0;
    std::size_t node = 0;
    std::vector<Part> args{};
  };
  struct Step {
    std::vector<std::size_t> given;
    std::vector<Part> entries;
    std::vector<double> likelihood;  // Of each state.
    bool observed = false;
    double value = 0;
  };
  struct Reading {
    std::size_t node;
    double value;
    double sd;
  };
  struct Draw {
    std::span<double> values;
    std::span<const double> uniforms;
    std::mt19937_64* random;
    std::size_t used = 0;

    double uniform() {
      return used < uniforms.size() ? uniforms[used++] : (static_cast<double>((*random)() >> 12U) + 0.5) * 0x1p-52;
    }
    [[nodiscard]] double gamma(double shape) const { return std::gamma_distribution(shape)(*random); }
  };

  [[nodiscard]] std::size_t number(const std::string& name) const {
    return static_cast<std::size_t>(std::ranges::find(nodes_, name, &Node::name) - nodes_.begin());
  }

  [[nodiscard]] Part read(const Expression& expression) const {
    const detail::Term& term = detail::term(expression);
    Part part{term.op, term.family, term.random, static_cast<double>(term.value)};
    if (term.op == Op::variable) part.node = number(term.label->name);
    for (const Expression& argument : term.args) part.args.push_back(read(argument));
    return part;
  }

  void add(const detail::Statement& said) {
    using Kind = detail::Statement::Kind;
    if (said.condition) return conditions_.push_back(read(*said.condition));
    const std::size_t node = number(said.node);
    Step& step = steps_[node];
    step.observed = step.observed || said.kind == Kind::state || said.kind == Kind::value;
    if (said.kind == Kind::value) step.value = static_cast<double>(said.value);
    if (said.kind == Kind::reading)
      readings_.push_back({node, static_cast<double>(said.value), static_cast<double>(said.sd)});
    for (std::size_t s = 0; s < step.likelihood.size(); ++s) {
      const bool agrees = (nodes_[node].states[s] == said.state) == (said.kind == Kind::state);
      step.likelihood[s] *= said.kind == Kind::likelihood ? static_cast<double>(said.weights[s]) : (agrees ? 1 : 0);
    }
  }

  /// Draws a state in proportion to its probability times its likelihood, and returns their sum.
  double choose(std::size_t i, std::size_t row, Draw& draw) const {
    const Node& node = nodes_[i];
    const std::size_t states = node.states.size();
    std::vector<double> weights(states);
    double total = 0;
    double kept = 0;
    for (std::size_t s = 0, k = row * states; s < states; ++s, ++k) {
      const double entry = node.table.empty() ? value(steps_[i].entries[k], draw) : static_cast<double>(node.table[k]);
      const double p = node.logits ? std::exp(std::clamp(entry, -700.0, 700.0)) : entry;
      total += p;
      weights[s] = kept += p * steps_[i].likelihood[s];
    }
    const double place = kept * (steps_[i].observed ? 0.5 : draw.uniform());
    draw.values[i] = static_cast<double>(std::ranges::lower_bound(weights, place) - weights.begin());
    return kept / total;
  }

  static Parameters parameters(const Part& part, Draw& draw) {
    Parameters p{};
    for (std::size_t i = 0; i < part.args.size(); ++i) p.at(i) = value(part.args[i], draw);
    return p;
  }

  static double value(const Part& part, Draw& draw) {
    if (part.op == Op::constant) return part.value;
    if (part.op == Op::variable) return draw.values[part.node];
    if (part.op == Op::draw) return sample(part.family, parameters(part, draw), draw);
    double x = value(part.args[0], draw);
    if (part.op == Op::branch) return value(part.args[x != 0 ? 1 : 2], draw);
    for (std::size_t i = 1; i < part.args.size(); ++i) x = binary(part.op, x, value(part.args[i], draw));
    return part.args.size() == 1 ? unary(part.op, x) : x;
  }

  static double unary(Op op, double x) {
    switch (op) {
      case Op::negate: return -x;
      case Op::abs: return std::abs(x);
      case Op::sqrt: return std::sqrt(x);
      case Op::exp: return std::exp(x);
      case Op::log: return std::log(x);
      case Op::sin: return std::sin(x);
      case Op::cos: return std::cos(x);
      case Op::tan: return std::tan(x);
      case Op::atan: return std::atan(x);
      case Op::tanh: return std::tanh(x);
      case Op::logistic: return 1 / (1 + std::exp(-x));
      case Op::normcdf: return std::erfc(-x / std::numbers::sqrt2) / 2;
      default: throw std::logic_error("a function that the plain network lacks");
    }
  }

  static double binary(Op op, double a, double b) {
    switch (op) {
      case Op::sum: return a + b;
      case Op::product: return a * b;
      case Op::quotient: return a / b;
      case Op::power: return std::pow(a, b);
      case Op::less: return a < b ? 1 : 0;
      case Op::greater: return a > b ? 1 : 0;
      case Op::min: return std::min(a, b);
      case Op::max: return std::max(a, b);
      default: throw std::logic_error("an operation that the plain network lacks");
    }
  }

  /// `use(law)`, for the families that Boost.Math has with the same parameters.
  template <class Use>
  static double with_law(Family family, const Parameters& p, const Use& use) {
    namespace math = boost::math;
    switch (family) {
      case Family::normal: return use(Normal(p[0], p[1]));
      case Family::lognormal: return use(math::lognormal_distribution<double, Policy>(p[0], p[1]));
      case Family::uniform: return use(math::uniform_distribution<double, Policy>(p[0], p[1]));
      case Family::triangular: return use(math::triangular_distribution<double, Policy>(p[0], p[1], p[2]));
      case Family::exponential: return use(math::exponential_distribution<double, Policy>(p[0]));
      case Family::weibull: return use(math::weibull_distribution<double, Policy>(p[0], p[1]));
      case Family::laplace: return use(math::laplace_distribution<double, Policy>(p[0], p[1]));
      case Family::gumbel: return use(math::extreme_value_distribution<double, Policy>(p[0], p[1]));
      case Family::cauchy: return use(math::cauchy_distribution<double, Policy>(p[0], p[1]));
      default: throw CannotWeigh("a count is observed");
    }
  }

  static double sample(Family family, const Parameters& p, Draw& draw) {
    switch (family) {
      case Family::gamma: return p[1] * draw.gamma(p[0]);
      case Family::beta: {
        const double first = draw.gamma(p[0]);
        return first / (first + draw.gamma(p[1]));
      }
      case Family::student_t: return quantile(Normal(), draw.uniform()) / std::sqrt(2 * draw.gamma(p[0] / 2) / p[0]);
      case Family::bernoulli: return draw.uniform() < p[0] ? 1 : 0;
      case Family::binomial: return std::binomial_distribution(static_cast<int>(p[0]), p[1])(*draw.random);
      case Family::poisson: return std::poisson_distribution(p[0])(*draw.random);
      case Family::truncated_normal: {
        const double side = p[0] < p[2] ? -1 : 1;  // Mirrored, so that a remote window lies in the lower tail.
        const Normal law(side * p[0], p[1]);
        const double u = std::lerp(cdf(law, side * p[2]), cdf(law, side * p[3]), draw.uniform());
        return std::clamp(side * quantile(law, std::clamp(u, 1e-300, 1 - 0x1p-53)), p[2], p[3]);
      }
      default: return with_law(family, p, [&](const auto& law) { return quantile(law, draw.uniform()); });
    }
  }

  /// Of `part` at x, given fresh values of all its draws but the last.
  static double density(const Part& part, double x, Draw& draw) {
    if (part.op == Op::draw) {
      const Parameters p = parameters(part, draw);
      const auto at_x = [&](const auto& law) {
        return x > support(law).first && x < support(law).second ? pdf(law, x) : 0;
      };
      switch (part.family) {
        case Family::gamma: return at_x(boost::math::gamma_distribution<double, Policy>(p[0], p[1]));
        case Family::beta: return at_x(boost::math::beta_distribution<double, Policy>(p[0], p[1]));
        case Family::student_t: return at_x(boost::math::students_t_distribution<double, Policy>(p[0]));
        case Family::truncated_normal: {
          const Normal law(p[0], p[1]);
          const double mass =
              p[0] < p[2] ? cdf(complement(law, p[2])) - cdf(complement(law, p[3])) : cdf(law, p[3]) - cdf(law, p[2]);
          return x >= p[2] && x <= p[3] && mass > 0 ? pdf(law, x) / mass : 0;
        }
        default: return with_law(part.family, p, at_x);
      }
    }
    if (!part.random || (part.op != Op::sum && part.op != Op::product))
      throw CannotWeigh("an observed equation is not solved for a draw");
    const Part& last = *std::find_if(part.args.rbegin(), part.args.rend(), [](const Part& arg) { return arg.random; });
    double rest = part.op == Op::sum ? 0 : 1;
    for (const Part& argument : part.args)
      rest = &argument == &last ? rest : binary(part.op, rest, value(argument, draw));
    if (part.op == Op::sum) return density(last, x - rest, draw);
    if (rest == 0) throw CannotWeigh("an observed product has a point mass");
    return density(last, x / rest, draw) / std::abs(rest);
  }

  std::vector<Node> nodes_;
  std::vector<Step> steps_;
  std::vector<Part> conditions_;
  std::vector<Reading> readings_;
};

}  // namespace mogbn::testing
