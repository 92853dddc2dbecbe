// The examples of Shenoy (2006), sections 2 to 6, each through `to_mixture_network` with no hint.

#include <cmath>
#include <iostream>

#include <mogbn/query/fitted.hpp>
#include <mogbn/query/infer.hpp>

#include "comparison.hpp"

namespace {

mogbn::Network<> fitted(const mogbn::Network<>& net) { return mogbn::to_mixture_network(net).network; }

void print_moments(const mogbn::ContinuousMarginal<>& node, const char* paper_mean, const char* paper_variance,
                   double mean, double variance) {
  print_figures("mean of " + node.name(), paper_mean, {node.mean(), mean});
  print_figures("variance of " + node.name(), paper_variance, {std::pow(node.sd(), 2), variance});
}

void section2() {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::uniform(0, 1));
  const auto marginal = mogbn::infer(fitted(net))[a];
  double divergence = 0;  // Over the paper's 100 bins.
  for (int i = 0; i < 100; ++i)
    divergence += std::log10(0.01 / (marginal.cdf((i + 1) / 100.0) - marginal.cdf(i / 100.0))) / 100;
  std::cout << "2: A ~ U[0, 1]\n";
  print_moments(marginal, "0.5", "0.073", 0.5, 1.0 / 12);
  print_figures("KL, base 10", "0.042", {divergence, 0.0});
}

void section3() {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::normal(0, 1));
  const auto b = net.discrete("B", {"nb", "b"}, mogbn::logits(0, 2 * a));

  const auto [mog, steps, error] = mogbn::to_mixture_network(net, {.tolerance = 1e-2});
  const double p = mogbn::infer(mog, {a.is(1)})[b].probability("b");  // By the exact engine.

  std::cout << "\n3: A ~ N(0, 1), P(b | A) = 1 / (1 + exp(-2 A))\n";
  print_moments(mogbn::infer(mog)[a], "0", "0.96", 0, 1);
  print_figures("P(b | A = 1)", "0.876", {p, 1 / (1 + std::exp(-2))});
  std::cout << "Its steps, with a measured error of " << error << ":\n";
  for (const mogbn::TransformStep& step : steps) std::cout << "  " << to_string(step) << '\n';
}

void section4() {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::normal(0, 1));
  const auto b = net.continuous("B", a * a);
  std::cout << "\n4: A ~ N(0, 1), B = A^2\n";
  print_moments(mogbn::infer(fitted(net))[b], "1.12", "1.64", 1, 2);
}

void section5() {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::normal(3, 1));
  const auto b = net.continuous("B", mogbn::normal(a, abs(a)));
  std::cout << "\n5: A ~ N(3, 1), B ~ N(A, A^2)\n";
  print_moments(mogbn::infer(fitted(net))[b], "3", "11.004", 3, 11);
}

void section6() {
  mogbn::Network<> net;
  const auto a = net.discrete("A", {"a", "na"}, mogbn::probabilities(0.6, 0.4));
  const auto b = net.continuous("B", {a}, {mogbn::normal(1, 1), mogbn::normal(-1, 0.5)});
  const auto c = net.continuous("C", 2 * b + 1);
  const auto d = net.discrete("D", {"nd", "d"}, mogbn::logits(0, c - 0.5));
  const auto posterior = mogbn::infer(fitted(net), {d.is("d")});
  const Section6Truth truth;
  std::cout << "\n6: A -> B -> C = 2 B + 1 -> D, with numbers of our own\n";
  print_figures("P(d)", "-", {std::exp(posterior.log_evidence()), truth.evidence});
  print_figures("P(a | d)", "-", {posterior[a].probability("a"), truth.a_and_d / truth.evidence});
  print_figures("mean of B given d", "-", {posterior[b].mean(), truth.mean});
}

}  // namespace

int main() {
  print_columns({"paper", "one call", "exact"});
  section2();
  section3();
  section4();
  section5();
  section6();
}
