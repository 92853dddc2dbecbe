// The lives of bearings fall with their load. A test ends after 2,000 hours, so the longer lives are censored.

#include <cstddef>
#include <iostream>

#include <mogbn/learn/learn.hpp>
#include <mogbn/mogbn.hpp>
#include <mogbn/series/network_of.hpp>

int main() {
  using namespace mogbn;
  std::cout.precision(3);

  Network<> truth;
  auto true_load = truth.continuous("Load", uniform(1, 4));
  auto true_life = truth.continuous("Life", weibull(1.8, 6000 * pow(true_load, -1.5)));
  const Samples<> tests = forward_sample(truth, 200);

  RowModel model;
  auto shape = model.parameter("shape", 1);
  auto scale = model.parameter("scale", 1000);
  auto power = model.parameter("power", 0);
  auto life = model.continuous("Life", weibull(shape, scale * pow(model.input("Load"), -power)));

  DataTable table(model, {"Load", "Life"});
  for (std::size_t i = 0; i < tests.size(); ++i)
    table.add({tests[true_load][i], tests[true_life][i] < 2000 ? Cell(tests[true_life][i]) : Cell::above(2000)});

  const Learned learned = learn(model, table);
  for (const LearnedValue& one : learned.parameters)
    std::cout << one.name << ": " << one.value << " +- " << one.standard_error << '\n';
  for (const auto& warning : learned.warnings) std::cout << "warning: " << warning << '\n';

  const Expression early = life < 500;
  const auto answer = infer(network_of(learned.model, {{"Load", 2}}), {}, {.targets = {early}});
  std::cout << "P(life < 500 hours) at a load of 2: " << answer.probability(early) << '\n';
}
