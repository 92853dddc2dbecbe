#include <cmath>
#include <limits>
#include <string>

#include <catch2/catch.hpp>

#include <mogbn/io/detail/readable.hpp>
#include <mogbn/io/result_json.hpp>
#include <mogbn/io/result_table.hpp>
#include <mogbn/model/distributions.hpp>
#include <mogbn/query/infer.hpp>

#include "support/shop.hpp"

namespace {

mogbn::Posterior<> shop_answer() {
  const mogbn::Network<> net = shop::network();
  return shop::posterior({shop::discrete(net, "Buy", {0.25, 0.75}), shop::continuous(net, "Price", {{1, 10.0 / 3, 2}}),
                          shop::continuous(net, "Größe", {{1, 1e6 + 0.25, 0.5}})},
                         -0.5);
}

TEST_CASE("the JSON has full precision, and only the figures asked for") {
  const auto plain = nlohmann::json::parse(mogbn::result_json(shop_answer()).dump());
  CHECK(plain["log_evidence"] == -0.5);
  CHECK(plain["error_estimate"] == 0);
  CHECK(plain["converged"] == true);
  CHECK(plain["method"] == "exact");
  CHECK(plain["nodes"]["Buy"] == nlohmann::json{{"probabilities", {{"no", 0.25}, {"yes", 0.75}}}});
  CHECK(plain["nodes"]["Price"] == nlohmann::json{{"mean", 10.0 / 3}, {"sd", 2}});

  const double z = 1.959963984540054;  // The standard normal's 97.5% quantile.
  const auto price = mogbn::result_json(shop_answer(), {.quantiles = {0.975},
                                                        .points = {10.0 / 3},
                                                        .intervals = {0.95},
                                                        .modes = true,
                                                        .components = true})["nodes"]["Price"];
  CHECK(std::abs(price["quantiles"][0]["value"].get<double>() - (10.0 / 3 + 2 * z)) < 1e-9);
  CHECK(price["points"][0]["cdf"] == 0.5);
  CHECK(std::abs(price["intervals"][0]["low"].get<double>() - (10.0 / 3 - 2 * z)) < 1e-5);
  CHECK(price["modes"].size() == 1);
  CHECK(price["components"].dump() == R"([{"weight":1.0,"mean":3.3333333333333335,"sd":2.0}])");
}

TEST_CASE("the table has bars and intervals, with the digits that the sd resolves") {
  CHECK(mogbn::result_table(shop_answer()) ==
        "node  state  probability\n"
        "Buy   no          0.2500  ██████\n"
        "      yes         0.7500  ██████████████████\n"
        "\n"
        "node           mean      sd                 95% interval\n"
        "Price         3.333   2.000              -0.587 to 7.253\n"
        "Größe  1000000.2500  0.5000  999999.2700 to 1000001.2300\n"
        "\n"
        "log evidence    -0.5000\n"
        "method          exact\n"
        "error estimate  0\n");
}

TEST_CASE("numbers stay readable in any unit") {
  using mogbn::detail::readable;
  CHECK(readable(-1e-17, 1) == "0.000");
  CHECK(readable(1.23456e-9, 1e-9) == "1.235e-09");
  CHECK(readable(1.23456e15, 2e14) == "1.2346e+15");
  CHECK(readable(4.2, 0) == "4.2");
  CHECK(mogbn::detail::readable_probability(1.5e-8) == "1.50e-08");
}

TEST_CASE("a moment that does not exist is null, and said in words") {
  const auto node = std::make_shared<const mogbn::Node>(mogbn::Node{.name = "Wild\033[2J"});
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const mogbn::Posterior<> cauchy = shop::posterior({mogbn::ContinuousMarginal<>(node, nan, nan)});
  const mogbn::Posterior<> student = shop::posterior({mogbn::ContinuousMarginal<>(node, 0, HUGE_VAL)});
  CHECK(mogbn::result_json(cauchy)["nodes"].front().dump() == R"({"mean":null,"sd":null})");
  CHECK(mogbn::result_json(student)["nodes"].front().dump() == R"({"mean":0.0,"sd":null})");
  CHECK_THAT(mogbn::result_table(cauchy), Catch::Contains("Wild\\u001b[2J  does not exist  does not exist"));
  CHECK_THAT(mogbn::result_table(student), Catch::Contains("infinite"));
}

TEST_CASE("a quantile keeps its digits where the sd is far larger") {
  mogbn::Network<> net;
  net.continuous("X", mogbn::lognormal(0, 4));
  // exp(4 z) is 3.937e-4 for z = -1.96, and the sd is 8.9e6.
  CHECK_THAT(mogbn::result_table(mogbn::infer(net, {}, {.tolerance = 1e-4})), Catch::Contains("0.000394 to 2540"));
}

TEST_CASE("results are printed for every scalar type") {
  const auto node = std::make_shared<const mogbn::Node>(mogbn::Node{.name = "X"});
  const mogbn::Posterior<float> narrow({.marginals = {mogbn::ContinuousMarginal<float>(node, 1.5F, 2)}});
  const mogbn::Posterior<long double> wide({.marginals = {mogbn::ContinuousMarginal<long double>(node, 1.5L, 2)}});
  CHECK(mogbn::result_table(narrow) == mogbn::result_table(wide));
  CHECK(mogbn::result_json(narrow) == mogbn::result_json(wide));
}

}  // namespace
