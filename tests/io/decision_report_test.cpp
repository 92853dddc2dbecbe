#include <cstddef>
#include <limits>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/decide/intervene.hpp>
#include <mogbn/io/decision_results.hpp>

namespace {

/// A diagram whose names are markup, with a strategy that is written out, so that the output's numbers are known.
struct Drilling {
  mogbn::InfluenceDiagram diagram;
  mogbn::Continuous signal = diagram.continuous("<Signal>", mogbn::normal(0, 1));
  mogbn::Discrete season = diagram.discrete("Season", {"dry", "wet"}, mogbn::probabilities(0.5, 0.5));
  mogbn::Discrete test = diagram.discrete("Test", {"no", "<yes>"}, mogbn::probabilities(0.5, 0.5));
  mogbn::Strategy strategy{.expected_utility = 41.0839, .sd = 140, .error_estimate = 1e-4};

  Drilling() {
    const mogbn::Discrete drill = diagram.decision("<Drill>", {"stop", "<go>"}, {season, test, signal});
    diagram.utility("<Profit>", {drill}, {0, signal});
    mogbn::Policy policy{.decision = "<Drill>",
                         .options = {"stop", "<go>"},
                         .given = {"Season", "Test"},
                         .inputs = {"<Signal>"},
                         .relevant = {"Test", "<Signal>"}};
    for (const char* const state : {"dry", "wet"}) {
      policy.rules.push_back(
          {.when = {state, "no"}, .options = {"<go>"}, .text = "<go>", .expected_utilities = {0, 20}});
      policy.rules.push_back({.when = {state, "<yes>"},
                              .nodes = {"<Signal>"},
                              .points = {0.25},
                              .options = {"stop", "<go>"},
                              .text = "<go> if <Signal> > 0.25, otherwise stop",
                              .curves = {{"<Signal>", {0, 1}, {{0, 0}, {-1, 3}}}}});
    }
    strategy.policies = {policy};
    strategy.value_of_information = {{"Season", 1}, {"<Signal>", 4, 0.02}};
  }
};

std::size_t times_in(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (std::size_t place = text.find(part); place != std::string::npos; place = text.find(part, place + 1)) ++count;
  return count;
}

TEST_CASE("a strategy's table shows only the nodes that matter, and ranks the values of information") {
  Drilling drilling;
  const std::string table = mogbn::result_table(drilling.strategy);
  CHECK_THAT(table, Catch::StartsWith("expected utility  41.08 ± 0.01\n"));
  CHECK_THAT(table, Catch::Contains(
                        "<Drill>\n  if Test=no: <go>\n  if Test=<yes>: <go> if <Signal> > 0.25, otherwise stop\n"));
  CHECK_THAT(table, !Catch::Contains("Season="));
  CHECK(table.find("\n<Signal> ") < table.find("\nSeason "));

  drilling.strategy.policies[0].rules[2].expected_utilities = {5, 25};
  CHECK_THAT(mogbn::result_table(drilling.strategy),
             Catch::Contains("Season=wet, Test=no") && Catch::Contains("  if Test=no: <go>\n"));
}

TEST_CASE("a long policy is cut in the table, but not in the JSON") {
  mogbn::Policy policy{.decision = "Order", .options = {"even", "odd"}, .given = {"Stock"}, .relevant = {"Stock"}};
  for (std::size_t i = 0; i < 100; ++i)
    policy.rules.push_back(
        {.when = {std::to_string(i)}, .options = {policy.options[i % 2]}, .text = policy.options[i % 2]});
  const mogbn::Strategy strategy{.policies = {policy}};
  CHECK_THAT(mogbn::result_table(strategy), Catch::Contains("if Stock=39: odd\n  and 60 more"));
  CHECK(mogbn::result_json(strategy)["decisions"]["Order"].size() == 100);
}

TEST_CASE("a rule's JSON has the form that suits its continuous nodes") {
  Drilling drilling;
  drilling.strategy.sd = std::numeric_limits<double>::infinity();
  mogbn::PolicyRule& last = drilling.strategy.policies[0].rules.back();
  last.nodes = {"A", "B"};
  last.choice = mogbn::detail::variable("A") > mogbn::detail::variable("B");
  const nlohmann::ordered_json json = mogbn::result_json(drilling.strategy);
  CHECK(json["utility"]["sd"].is_null());
  const nlohmann::ordered_json& rules = json["decisions"]["<Drill>"];
  CHECK(rules[0].dump() == R"({"when":{"Season":"dry","Test":"no"},"node":"<Signal>","points":[],"options":["<go>"],)"
                           R"("expected_utilities":{"stop":0.0,"<go>":20.0},"error":0.0})");
  CHECK(rules[1]["points"].dump() == "[0.25]");
  CHECK(rules[3].dump() ==
        R"({"when":{"Season":"wet","Test":"<yes>"},"nodes":["A","B"],"choice":"A > B","options":["stop","<go>"]})");
}

TEST_CASE("a strategy's report draws the diagram and the policy, and escapes every name") {
  const Drilling drilling;
  const mogbn::Evidence settings{drilling.season.is("wet")};
  const std::string page =
      mogbn::html_report(mogbn::intervene(drilling.diagram, settings), {}, drilling.strategy, settings);
  const std::size_t decision = page.find("<g class='node decision'>");
  REQUIRE(decision != std::string::npos);
  CHECK(times_in(page.substr(decision, page.find("</g>", decision) - decision), "class='arc'") == 3);
  CHECK(times_in(page, "<polygon") == 1);
  CHECK(times_in(page, "<g class='node set'>") == 1);
  CHECK(times_in(page, "<g class='upright'>") == 1);
  CHECK(times_in(page, "<td class='track'><i") == 2);
  CHECK_THAT(page,
             Catch::Contains("width:100%'></div></td><td>4.00") && Catch::Contains("width:25%'></div></td><td>1.00"));
  for (const char* const name : {"<Signal>", "<Drill>", "<Profit>", "<go>", "<yes>"}) CHECK(times_in(page, name) == 0);
}

TEST_CASE("indices are ranked in the table and the report, and keep their order in the JSON") {
  const mogbn::Sensitivity indices{.target = "<Profit>",
                                   .first_order = {{"Season", 0.1}, {"<Signal>", 0.5}},
                                   .converged = false,
                                   .warnings = {"<late>"}};
  CHECK(mogbn::result_json(indices)["first_order"].dump() == R"({"Season":0.1,"<Signal>":0.5})");
  CHECK_THAT(mogbn::result_table(indices),
             Catch::Contains("0.5000  ████████████\nSeason") && Catch::Contains("not converged"));
  const std::string page = mogbn::html_report(Drilling().diagram, {}, indices);
  CHECK(page.find("width:50%'") < page.find("width:10%'"));
  CHECK_THAT(page, Catch::Contains("&lt;late&gt;") && !Catch::Contains("<Profit>") && !Catch::Contains("<Signal>"));
}

}  // namespace
