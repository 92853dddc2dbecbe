#include <catch2/catch.hpp>

#include <cmath>
#include <functional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/query/prepared.hpp>

#include "support/quadrature_truth.hpp"

namespace {

/// A mode that other nodes depend on, a level, two likelihoods on the level, and a Gaussian part of its own.
struct Plant {
  mogbn::Network<> net;
  mogbn::Discrete mode = net.discrete("Mode", {"low", "high"}, mogbn::probabilities(0.3, 0.7));
  mogbn::Continuous level = net.continuous("Level", {mode}, {mogbn::gamma(2, 1), mogbn::gamma(5, 1)});
  mogbn::Continuous gauge = net.continuous("Gauge", mogbn::normal(sqrt(level), 0.3));
  mogbn::Discrete alarm = net.discrete("Alarm", {"off", "on"}, mogbn::logits(0, level - 4));
  mogbn::Continuous heat = net.continuous("Heat", mogbn::normal(0, 1));
  mogbn::Continuous probe = net.continuous("Probe", mogbn::normal(heat, 1));

  [[nodiscard]] mogbn::Evidence findings(bool high, double reading, bool on) const {
    return {mode.is(high ? "high" : "low"), gauge.is(reading), alarm.is(on ? "on" : "off"), probe.is(2 * reading)};
  }

  void check(const mogbn::Posterior<>& posterior, bool high, double reading, bool on) const {
    const auto log_density = [&](double x) {
      return std::log(high ? 0.7 : 0.3) + truth::log_gamma_density(x, high ? 5 : 2) +
             truth::log_normal(reading, std::sqrt(x), 0.3) - std::log1p(std::exp(on ? 4 - x : x - 4)) +
             truth::log_normal(2 * reading, 0, std::sqrt(2));
    };
    truth::check_posterior(posterior, level, truth::Curve(log_density, 0, std::pow(std::abs(reading) + 2, 2)));
    truth::check_moments(posterior[heat], reading, std::sqrt(0.5), 1e-12);
  }
};

}  // namespace

TEST_CASE("A prepared query keeps its tolerance, within its range and far beyond", "[prepared]") {
  const Plant plant;
  const mogbn::PreparedQuery query(plant.net, plant.findings(true, 2, true));
  for (const double reading : {-0.5, 0.7, 2.0, 3.6, 6.0, 14.0}) {
    for (const bool high : {false, true}) {
      for (const bool on : {false, true}) {
        CAPTURE(reading, high, on);
        plant.check(query(plant.findings(high, reading, on)), high, reading, on);
      }
    }
  }
}

TEST_CASE("A prepared query answers other patterns and other readings, and survives bad cases", "[prepared]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::uniform(0, 4));
  const auto y = net.continuous("Y", mogbn::uniform(0, x));
  const mogbn::PreparedQuery query(net, {x.measured(2, 1)}, {.targets = {x}});
  net = {};
  const auto read = [](double value, double sd) {
    return truth::Curve([=](double v) { return truth::log_normal(value, v, sd) - std::log(4); }, 0, 4);
  };
  CHECK_THROWS_AS(query({y.is(5)}), mogbn::ImpossibleEvidence);
  truth::check_posterior(query({x.measured(3, 1)}), x, read(3, 1));
  truth::check_posterior(query({x.measured(3, 0.01)}), x, read(3, 0.01));
  truth::check_posterior(query({y.is(1)}), x, truth::Curve([](double v) { return -std::log(4 * v); }, 1, 4));
}

TEST_CASE("Readings that agree on a mode outside the prior's range are followed there", "[prepared]") {
  constexpr int readings = 8;
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::gumbel(0, 1));
  for (int i = 0; i < readings; ++i) {
    const auto wild = net.discrete("Wild" + std::to_string(i), {"no", "yes"}, mogbn::probabilities(0.9, 0.1));
    net.continuous("Y" + std::to_string(i), {wild}, {mogbn::normal(x, 1), mogbn::normal(0, 1e4)});
  }
  const auto all_read = [&](double value) {
    mogbn::Evidence evidence;
    for (int i = 0; i < readings; ++i) evidence.push_back(net.continuous("Y" + std::to_string(i)).is(value));
    return evidence;
  };
  const mogbn::PreparedQuery query(net, all_read(0.5), {.targets = {x}});
  for (const double value : {1.0, 20.0, 45.0, 80.0}) {
    const auto log_density = [=](double v) {
      const double one =
          0.9 * std::exp(truth::log_normal(value, v, 1)) + 0.1 * std::exp(truth::log_normal(value, 0, 1e4));
      return -v - std::exp(-v) + readings * std::log(one);
    };
    CAPTURE(value);
    truth::check_posterior(query(all_read(value)), x, truth::Curve(log_density, -4, 90));
  }
}

TEST_CASE("A prepared query tells apart the few cases that states alone can make", "[prepared]") {
  const Plant plant;
  const mogbn::PreparedQuery query(plant.net, {plant.alarm.is("on"), plant.mode.is("low")});
  for (const int round : {0, 1, 2, 3, 1, 0}) {
    const bool high = round % 2 == 1;
    const bool on = round > 1;
    const auto log_density = [&](double x) {
      return std::log(high ? 0.7 : 0.3) + truth::log_gamma_density(x, high ? 5 : 2) -
             std::log1p(std::exp(on ? 4 - x : x - 4));
    };
    truth::check_posterior(query({plant.mode.is(high ? "high" : "low"), plant.alarm.is(on ? "on" : "off")}),
                           plant.level, truth::Curve(log_density, 0, 40));
  }
}

TEST_CASE("A cancelled case leaves no trace in a prepared query", "[prepared]") {
  const Plant plant;
  const mogbn::Evidence evidence{plant.alarm.is("on")};
  bool goes_on = false;
  const mogbn::PreparedQuery query(plant.net, evidence, {.progress = [&](const mogbn::Progress&) { return goes_on; }});
  CHECK_FALSE(query(evidence).converged());
  goes_on = true;
  const mogbn::Posterior<> later = query(evidence);
  CHECK(later.converged());
  CHECK(later[plant.level].mean() == mogbn::PreparedQuery(plant.net, evidence)(evidence)[plant.level].mean());
  goes_on = false;  // A whole answer is kept, so nothing is left to cancel.
  CHECK(query(evidence).converged());
}

TEST_CASE("A progress callback may use the prepared query that calls it", "[prepared]") {
  const Plant plant;
  const mogbn::Evidence evidence{plant.alarm.is("on")};
  std::function<void()> once;
  const auto progress = [&](const mogbn::Progress& /*progress*/) {
    if (const auto call = std::exchange(once, nullptr)) call();
    return true;
  };
  const mogbn::PreparedQuery query(plant.net, evidence, {.progress = progress});
  double inner = 0;
  once = [&] { inner = query(evidence)[plant.level].mean(); };
  const double outer = query(evidence)[plant.level].mean();
  CHECK(inner == outer);
}

TEST_CASE("Threads that share a prepared query get the bits that one thread gets", "[prepared][threads]") {
  const Plant plant;
  const auto answer = [&](const mogbn::PreparedQuery<>& query, int i) {
    return query(plant.findings(i % 2 == 0, 0.4 * i, i % 3 == 0))[plant.level].mean();
  };
  constexpr int cases = 20;
  const mogbn::PreparedQuery shared(plant.net, plant.findings(true, 2, true));
  std::vector<double> upwards(cases);
  std::vector<double> downwards(cases);
  std::thread other([&] {
    for (int i = cases - 1; i >= 0; --i) downwards[static_cast<std::size_t>(i)] = answer(shared, i);
  });
  for (int i = 0; i < cases; ++i) upwards[static_cast<std::size_t>(i)] = answer(shared, i);
  other.join();
  CHECK(upwards == downwards);
  CHECK(answer(mogbn::PreparedQuery(plant.net, plant.findings(true, 2, true)), 7) == upwards[7]);
}
