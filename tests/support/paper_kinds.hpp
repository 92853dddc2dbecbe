#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include <boost/math/distributions/normal.hpp>

#include <mogbn/model/network.hpp>

// Random small networks of the four kinds of node in Shenoy (2006), each with a twin in plain C++ that gives its truth.
namespace paper_kinds {

inline constexpr std::size_t size = 4;
using Values = std::array<double, size>;

inline double score(double u) {
  using Policy = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  return boost::math::quantile(boost::math::normal_distribution<double, Policy>(), u);
}

struct Draw {
  Values values;
  double weight;
};

/// A root, two continuous nodes and a last one, which is observed for odd seeds.
class Problem {
 public:
  explicit Problem(std::uint64_t seed) : random_(seed) {
    add_law(0, 0);
    for (std::size_t i = 1; i + 1 < size; ++i) add_continuous(i, random_() % 3);
    random_() % 2 == 0 ? add_discrete() : add_continuous(size - 1, 2);
    if (seed % 2 == 0) return;
    const std::string last = name(size - 1);
    observed_ = network.node(last).is_discrete() ? 1 : between(0, 1);
    evidence.push_back(network.node(last).is_discrete() ? network.discrete(last).is("yes")
                                                        : network.continuous(last).is(observed_));
  }

  static std::string name(std::size_t i) { return {static_cast<char>('A' + i)}; }

  /// Weighted points of a Kronecker sequence. Their mean weight is the evidence's probability or density.
  [[nodiscard]] std::vector<Draw> draws(std::size_t count) const {
    constexpr double root = 1.1673039782614187;  // Of x^5 = x + 1, whose powers spread points evenly in 4 dimensions.
    std::vector<Draw> all(count);
    Values u{0.5, 0.5, 0.5, 0.5};
    for (Draw& draw : all) {
      double step = 1;
      for (std::size_t i = 0; i < size; ++i) {
        u[i] += step /= root;
        u[i] -= std::floor(u[i]);
        draw.values[i] = rules_[i](draw.values, u[i]);
      }
      draw.weight = evidence.empty() ? 1 : likelihood_(draw.values, observed_);
    }
    return all;
  }

  mogbn::Network<> network;
  mogbn::Evidence evidence;

 private:
  double between(double low, double high) { return low + (high - low) * static_cast<double>(random_() % 1000) / 1000; }
  double slope() { return between(0.4, 1) * (random_() % 2 == 0 ? 1 : -1); }
  [[nodiscard]] mogbn::Expression node(std::size_t i) const { return network.continuous(name(i)); }

  void add(const mogbn::Expression& equation, std::function<double(const Values&, double)> rule) {
    network.continuous(name(rules_.size()), equation);
    rules_.push_back(std::move(rule));
  }

  /// Section 2: a law that is not Gaussian, about c times a parent.
  void add_law(std::size_t parent, double c) {
    const mogbn::Expression shift = c == 0 ? 0 : c * node(parent);
    const double a = between(1, 2);
    const auto moved = [=](auto quantile) {
      return [=](const Values& x, double u) { return c * x[parent] + quantile(u); };
    };
    switch (random_() % 4) {
      case 0: return add(shift + mogbn::uniform(-1, a), moved([a](double u) { return -1 + (a + 1) * u; }));
      case 1: return add(shift + mogbn::exponential(a), moved([a](double u) { return -std::log(u) / a; }));
      case 2: return add(shift + mogbn::weibull(a, 1), moved([a](double u) { return std::pow(-std::log(u), 1 / a); }));
      default:
        return add(shift + mogbn::lognormal(0, a / 5), moved([a](double u) { return std::exp(a / 5 * score(u)); }));
    }
  }

  void add_continuous(std::size_t i, std::uint64_t kind) {
    const std::size_t p = random_() % i;
    const std::size_t q = random_() % i;
    const double c = slope();
    if (kind == 0) return add_law(p, c);
    if (kind == 1) return add_function(p, q, c);
    // Section 5: a variance that a parent sets.
    const double least = between(0.3, 0.7);
    const auto sd = [=](const Values& x) { return least + std::abs(x[q]) / 4; };
    add(mogbn::normal(c * node(p), least + abs(node(q)) / 4),
        [=](const Values& x, double u) { return c * x[p] + sd(x) * score(u); });
    likelihood_ = [=](const Values& x, double y) { return boost::math::pdf(boost::math::normal(c * x[p], sd(x)), y); };
  }

  /// Section 4: a nonlinear deterministic node.
  void add_function(std::size_t p, std::size_t q, double c) {
    switch (random_() % 4) {
      case 0: return add(sqrt(1 + node(p) * node(p)), [=](const Values& x, double) { return std::hypot(1, x[p]); });
      case 1: return add(sin(2 * c * node(p)), [=](const Values& x, double) { return std::sin(2 * c * x[p]); });
      case 2:
        return add(tanh(c * node(p) + node(q) / 3),
                   [=](const Values& x, double) { return std::tanh(c * x[p] + x[q] / 3); });
      default: return add(node(p) * atan(node(q)), [=](const Values& x, double) { return x[p] * std::atan(x[q]); });
    }
  }

  /// Section 3: a discrete child of two continuous parents.
  void add_discrete() {
    const double b = slope();
    const double c = 2 * slope();
    network.discrete(name(size - 1), {"no", "yes"}, mogbn::logits(0, b * node(1) + c * node(2)));
    likelihood_ = [=](const Values& x, double) { return 1 / (1 + std::exp(-b * x[1] - c * x[2])); };
    rules_.emplace_back([p = likelihood_](const Values& x, double u) { return u < p(x, 1) ? 1 : 0; });
  }

  std::mt19937_64 random_;
  std::vector<std::function<double(const Values&, double)>> rules_;
  std::function<double(const Values&, double)> likelihood_;
  double observed_ = 0;
};

}  // namespace paper_kinds
