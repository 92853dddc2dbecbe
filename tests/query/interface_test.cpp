// Ways to use, or misuse, the C++ interface that no model file can show.
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include <boost/math/distributions/normal.hpp>
#include <catch2/catch.hpp>

#include <mogbn/model/custom.hpp>
#include <mogbn/model/distributions.hpp>
#include <mogbn/query/infer.hpp>

namespace cpp_interface {

using namespace mogbn;

TEST_CASE("a result tells the user's functions apart") {
  Network<> net;
  const auto x = net.continuous("X", uniform(0, 1));
  const auto times = [](double factor) { return [factor](double t) { return factor * t; }; };
  const auto posterior = infer(net, {}, {.targets = {call(times(2), x), call(times(2), x) > 1.5}});
  CHECK(posterior[call(times(2), x)].mean() == Approx(1).margin(1e-3));
  CHECK(posterior[call([](double t) { return t + t; }, x)].mean() == Approx(1).margin(1e-3));
  CHECK_THROWS_WITH(posterior[call(times(3), x)], Catch::Contains("another function"));
  CHECK_THROWS_WITH(posterior[call(std::function<double(double)>(times(3)), x)], Catch::Contains("another function"));
  CHECK_THROWS_WITH(posterior.probability(call(times(3), x) > 1.5), Catch::Contains("another function"));
}

TEST_CASE("a density needs a finite integral") {
  constexpr double endless = std::numeric_limits<double>::infinity();
  const auto power = [](double n) { return [n](double x) { return std::pow(std::abs(x), n); }; };
  CHECK_THROWS_WITH(density(power(-1), 1, endless), Catch::Contains("no finite integral"));
  CHECK_THROWS_WITH(density(power(-1), -endless, -1), Catch::Contains("no finite integral"));
  CHECK_THROWS_WITH(density(power(-1), 0, 1), Catch::Contains("finite integral"));
  Network<> net;
  const auto outer = net.continuous("Outer", density(power(-1.5), 1, endless));
  const auto inner = net.continuous("Inner", density(power(-0.5), 0, 1));
  const auto posterior = infer(net, {}, {.targets = {outer > 4, inner < 0.04}});
  CHECK(posterior.probability(outer > 4) == Approx(0.5).margin(1e-3));
  CHECK(posterior.probability(inner < 0.04) == Approx(0.2).margin(1e-3));
}

TEST_CASE("a Boost distribution may be one of floats") {
  Network<> net;
  const auto x = net.continuous("X", distribution(boost::math::normal_distribution<float>(1, 2)));
  const auto posterior = infer(net);
  CHECK(posterior.converged());
  CHECK(posterior[x].mean() == Approx(1).margin(2e-3));
  CHECK(posterior[x].sd() == Approx(2).margin(2e-3));
}

// NOLINTBEGIN(bugprone-use-after-move,performance-move-const-arg): that is the point.
TEST_CASE("a handle that was moved from is still its node") {
  Network<> net;
  auto x = net.continuous("X", normal(0, 1));
  auto coin = net.discrete("Coin", {"no", "yes"}, probabilities(0.5, 0.5));
  const auto other_x = std::move(x);
  const auto other_coin = std::move(coin);
  CHECK(to_string(x + other_x) == "X + X");
  CHECK(coin.name() == other_coin.name());
  Expression sum = std::move(x);
  const Expression other_sum = std::move(sum);
  CHECK(x.name() == to_string(other_sum));
  CHECK_THROWS_WITH(sum + 1, Catch::Contains("moved from"));
}
// NOLINTEND(bugprone-use-after-move,performance-move-const-arg)

TEST_CASE("a float tells a value from a point mass beside it") {
  Network<float> net;
  const auto capped = net.discrete("Capped", {"no", "yes"}, probabilities(0.5, 0.5));
  const auto x = net.continuous("X", {capped}, {normal(100000, 10), 100000});
  const auto y = net.continuous("Y", x + 1);
  CHECK(infer(net, {x.is(100000)})[capped].probability("yes") == 1);
  CHECK(infer(net, {x.is(100001)})[capped].probability("yes") == 0);
  CHECK(infer(net, {x.is(100000.125)})[capped].probability("yes") == 0);
  CHECK(infer(net, {y.is(100001)})[capped].probability("yes") == 1);
  CHECK(infer(net, {y.is(100002)})[capped].probability("yes") == 0);
}

TEST_CASE("exact values that meet give one answer in any order") {
  for (const bool gaussian : {true, false}) {
    Network<> net;
    const auto coin = net.discrete("Coin", {"same", "steep"}, probabilities(0.5, 0.5));
    const auto x = net.continuous("X", gaussian ? normal(0, 1) : gamma(2, 1));
    const auto y = net.continuous("Y", {coin}, {x, 2 * x - 1});
    CHECK(infer(net, {x.is(1), y.is(1)})[coin].probability("same") == Approx(0.5));
    CHECK(infer(net, {y.is(1), x.is(1)})[coin].probability("same") == Approx(0.5));
  }
}

}  // namespace cpp_interface
