// Should a product be launched, and is a survey worth its fee first?

#include <iostream>

#include <mogbn/decide/decide.hpp>
#include <mogbn/decide/query.hpp>
#include <mogbn/mogbn.hpp>

int main() {
  using namespace mogbn;
  std::cout.precision(3);

  InfluenceDiagram model;
  auto market = model.discrete("Market", {"weak", "strong"}, probabilities(0.6, 0.4));
  auto demand = model.continuous("Demand", {market}, {normal(30, 10), normal(80, 20)});
  auto margin = model.continuous("Margin", normal(2, 0.3));
  auto survey = model.decision("Survey", {"no", "yes"});
  auto estimate = model.continuous("Estimate", {survey}, {0, normal(demand, 15)});
  auto launch = model.decision("Launch", {"no", "yes"}, {estimate});
  model.utility("Fee", {survey}, {0, -5});
  auto profit = model.utility("Profit", {launch}, {0, demand * margin - 90});

  const Strategy best = decide(model, {}, {.value_of = {demand}});
  std::cout << "expected utility " << best.expected_utility << ", and knowing the demand adds " << best.value_of(demand)
            << "\nat an estimate of 55, launch? " << best[launch]({survey.is("yes"), estimate.is(55)}) << '\n';

  const Sensitivity shares = sensitivity(model, profit, {launch.is("yes")});
  std::cout << "the demand explains " << shares[demand] << " of the profit's variance\n";

  std::cout << "in a market that is made strong: " << decide(intervene(model, {market.is("strong")}))[survey]() << '\n';
}
