// Shenoy (2006), section 6: two reversals, the first into a deterministic node. The graph is the paper's, and the
// numbers are ours.

#include <cmath>
#include <iostream>

#include <mogbn/query/infer.hpp>
#include <mogbn/transform/non_gaussian.hpp>
#include <mogbn/transform/reverse_arc.hpp>

#include "comparison.hpp"

int main() {
  mogbn::Network<> net;
  const auto a = net.discrete("A", {"a", "na"}, mogbn::probabilities(0.6, 0.4));
  const auto b = net.continuous("B", {a}, {mogbn::normal(1, 1), mogbn::normal(-1, 0.5)});
  const auto c = net.continuous("C", 2 * b + 1);
  const auto d = net.discrete("D", {"nd", "d"}, mogbn::logits(0, c - 0.5));

  auto mog = mogbn::reverse_arc(net, "B", "C");  // C takes over the distribution, and B = (C - 1) / 2
  mog = mogbn::reverse_arc(mog, "C", "D");
  mog = mogbn::replace_with_mixture(mog, "C", "S", {.components = 3});

  const auto by_hand = mogbn::infer(mog, {d.is("d")});
  const auto automatic = mogbn::infer(net, {d.is("d")});
  const auto [a_and_d, evidence, mean] = Section6Truth();
  print_heading("A -> B -> C = 2 B + 1 -> D");
  print_row("P(d)", "-", std::exp(by_hand.log_evidence()), std::exp(automatic.log_evidence()), evidence);
  print_row("P(a | d)", "-", by_hand[a].probability("a"), automatic[a].probability("a"), a_and_d / evidence);
  print_row("mean of B given d", "-", by_hand[b].mean(), automatic[b].mean(), mean);

  try {
    mog = mogbn::reverse_arc(net, "C", "D");
  } catch (const mogbn::ModelError& refusal) {
    std::cout << "\nIn the other order:\n" << refusal.what() << '\n';
  }
}
