// The arithmetic of conditioning, against the families' own laws and against differences.

#include <catch2/catch.hpp>

#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/solver/conditioning/circuit/program.hpp>
#include <mogbn/solver/conditioning/circuit/slopes.hpp>
#include <mogbn/solver/conditioning/collapse/log_laws.hpp>

namespace {

namespace wiring = mogbn::detail::conditioning;

/// A wire's value in the last lane, with these inputs in all lanes.
double wire_at(const wiring::Circuit& circuit, wiring::Wire wire, const std::vector<double>& point) {
  std::vector<wiring::Batch> inputs(point.size());
  for (std::size_t j = 0; j < point.size(); ++j) inputs[j].fill(point[j]);
  wiring::Program program(circuit, std::array{wire}, inputs);
  program.run();
  return program[wire].back();
}

void check_wire_slopes(const wiring::Circuit& circuit, wiring::Wire wire, const std::vector<double>& point) {
  std::vector<wiring::Batch> inputs(point.size());
  for (std::size_t j = 0; j < point.size(); ++j) inputs[j].fill(point[j]);
  std::vector<double> gradient(point.size());
  CHECK_THAT(wiring::Slopes(circuit, wire)(inputs, gradient), Catch::WithinAbs(wire_at(circuit, wire, point), 1e-10));
  for (std::size_t j = 0; j < point.size(); ++j) {
    std::vector<double> above = point;
    std::vector<double> below = point;
    above[j] += 1e-4;
    below[j] -= 1e-4;
    const double difference = (wire_at(circuit, wire, above) - wire_at(circuit, wire, below)) / 2e-4;
    CHECK_THAT(gradient[j], Catch::WithinAbs(difference, 1e-5));
  }
}

}  // namespace

TEST_CASE("Each family's wired density and tails are its law's, with exact slopes") {
  using mogbn::detail::Family;
  using Case = std::pair<Family, std::vector<double>>;
  const auto [family, parameters] =
      GENERATE(Case{Family::normal, {0.3, 2}}, Case{Family::truncated_normal, {0.3, 2, -1, 3}},
               Case{Family::lognormal, {0.3, 2}}, Case{Family::uniform, {-1, 3}}, Case{Family::triangular, {-1, 1, 3}},
               Case{Family::exponential, {1.5}}, Case{Family::gamma, {2.5, 0.7}}, Case{Family::beta, {2.5, 0.7}},
               Case{Family::weibull, {2.5, 0.7}}, Case{Family::student_t, {3.5}}, Case{Family::laplace, {0.3, 2}},
               Case{Family::gumbel, {0.3, 2}}, Case{Family::cauchy, {0.3, 2}}, Case{Family::bernoulli, {0.3}},
               Case{Family::binomial, {7, 0.3}}, Case{Family::poisson, {2.5}});
  INFO(mogbn::detail::traits(family).name);
  const mogbn::detail::Law law(family, parameters);
  const double x = mogbn::detail::is_count(family) ? 1 : 0.6;
  wiring::Circuit circuit;
  std::vector<wiring::Wire> wires;
  wires.reserve(parameters.size());
  while (wires.size() < parameters.size()) wires.push_back(circuit.input(static_cast<int>(wires.size())));
  if (family == Family::binomial) wires[0] = circuit.constant(parameters[0]);
  wiring::WiredLaw wired(circuit, family, wires, nullptr);
  const wiring::Wire density = wired.log_density(circuit.constant(x));
  CHECK_THAT(wire_at(circuit, density, parameters), Catch::WithinAbs(law.log_density(x), 1e-10));
  check_wire_slopes(circuit, density, parameters);
  const wiring::Wire above = wired.log_mass(circuit.constant(0.6), circuit.constant(mogbn::detail::infinity));
  CHECK_THAT(wire_at(circuit, above, parameters), Catch::WithinAbs(std::log(law.survival(0.6)), 1e-10));
  check_wire_slopes(circuit, above, parameters);
  const double outside = std::isfinite(law.support().low) ? law.support().low - 1 : x;
  CHECK(std::isinf(wire_at(circuit, wired.log_of_support(circuit.constant(outside)), parameters)) == (outside != x));
}

TEST_CASE("Logs of probabilities keep their digits where the probabilities round to 0 or 1") {
  using mogbn::detail::Op;
  wiring::Circuit circuit;
  const wiring::Wire x = circuit.input(0);
  const auto log_of_rest = [&](Op op) { return circuit.log(circuit.scaled(circuit.apply(op, x), -1, 1)); };
  CHECK_THAT(wire_at(circuit, log_of_rest(Op::logistic), {900}), Catch::WithinAbs(-900, 1e-10));
  CHECK_THAT(wire_at(circuit, log_of_rest(Op::normcdf), {50}), Catch::WithinAbs(-1254.8313611394199, 1e-9));
  CHECK(wire_at(circuit, circuit.log(circuit.scaled(circuit.exp(x), std::exp(1.0))), {-2000}) == -1999);
  check_wire_slopes(circuit, log_of_rest(Op::logistic), {0.4});
  check_wire_slopes(circuit, log_of_rest(Op::normcdf), {0.4});
}

TEST_CASE("Many counts of one rate cost no more than two do, and a long sum keeps its value") {
  wiring::Circuit circuit;
  const wiring::Wire rate = circuit.exp(circuit.input(0));
  wiring::Circuit::Terms counts;
  wiring::Circuit::Terms waves;
  double truth = 0;
  for (int k = 1; k <= 500; ++k) {
    wiring::WiredLaw law(circuit, mogbn::detail::Family::poisson, {circuit.scaled(rate, 0.1 * k)}, nullptr);
    counts.push_back({law.log_density(circuit.constant(k % 7))});
    waves.push_back({circuit.apply(mogbn::detail::Op::sin, circuit.scaled(rate, k)), 1.0 / k});
    truth += std::sin(k * std::exp(0.5)) / k;
  }
  CHECK(circuit.parts_of(std::array{circuit.sum(counts)}).size() == 3);
  CHECK_THAT(wire_at(circuit, circuit.sum(waves), {0.5}), Catch::WithinAbs(truth, 1e-10));
}
