#include <catch2/catch.hpp>

#include <cstddef>
#include <sstream>
#include <string>
#include <vector>

#include <mogbn/transform/piecewise_linear.hpp>
#include <mogbn/transform/reverse_arc.hpp>
#include <mogbn/transform/variance_segments.hpp>

namespace reversal_advice {

using namespace mogbn;
using Catch::Contains;
using Steps = std::vector<std::string>;

/// The quoted names in a call, and the numbers after `.knots`.
static Segments segments_in(const std::string& call, std::vector<std::string>& names) {
  std::istringstream parts(call);
  for (std::string skipped, name; std::getline(parts, skipped, '"') && std::getline(parts, name, '"');)
    names.push_back(name);
  if (names.size() < 3) return {};
  Segments segments{.parent = names[1], .selector = names[2], .knots = {}};
  std::istringstream numbers(call.substr(call.rfind('{') + 1));
  for (double knot = 0; numbers >> knot; numbers.ignore()) segments.knots.push_back(knot);
  return segments;
}

/// Reverses an arc, after taking each step that a refusal names. `steps` records them.
static void follow(Network<>& network, const std::string& from, const std::string& to, Steps& steps) {
  const std::string lead = "first take ";
  while (steps.size() < 10) {
    try {
      network = reverse_arc(network, from, to);
      return;
    } catch (const ModelError& refusal) {
      const std::string message = refusal.what();
      REQUIRE_THAT(message, Contains(lead));
      steps.push_back(message.substr(message.find(lead) + lead.size()));
    }
    const std::string call = steps.back();
    std::vector<std::string> names;
    const Segments segments = segments_in(call, names);
    if (call.starts_with("reverse_arc")) {
      follow(network, names[0], names[1], steps);
    } else if (call.starts_with("piecewise_linear")) {
      network = piecewise_linear(network, names[0], segments);
    } else {
      REQUIRE(call.starts_with("segment_variance"));
      network = segment_variance(network, names[0], segments);
    }
  }
  FAIL("the advice goes round in a circle");
}

static Steps steps_before(Network<> network, const std::string& from, const std::string& to) {
  Steps steps;
  follow(network, from, to, steps);
  return steps;
}

TEST_CASE("The advice clears other paths", "[reverse_arc]") {
  Network<> network;
  const Continuous a = network.continuous("A", normal(0, 1));
  const Continuous b = network.continuous("B", normal(a, 1));
  const Continuous c = network.continuous("C", normal(a + b, 1));
  network.continuous("E", normal(a + c, 1));
  network.discrete("D", {"no", "yes"}, logits(0, a - b));
  CHECK(steps_before(network, "A", "D") == Steps{R"(reverse_arc("B", "D"))"});
  CHECK(steps_before(network, "A", "E") == Steps{R"(reverse_arc("A", "B"))", R"(reverse_arc("A", "C"))"});
  CHECK_THROWS_WITH(reverse_arc(network, "B", "A"), Contains(R"(reverse_arc("A", "B"))"));
}

TEST_CASE("The advice gives a deterministic tail a distribution, where a reversal can", "[reverse_arc]") {
  Network<> network;
  const Continuous a = network.continuous("A", normal(0, 1));
  const Continuous b = network.continuous("B", 2 * a + 1);
  const Continuous c = network.continuous("C", b - 3);
  const Continuous u = network.continuous("U", normal(0, 1));
  const Continuous sum = network.continuous("Sum", a + u);
  network.discrete("D", {"no", "yes"}, logits(0, c));
  network.continuous("E", normal(sum + u, 1));
  network.continuous("F", normal(a + b, 1));
  CHECK(steps_before(network, "C", "D") == Steps{R"(reverse_arc("A", "B"))", R"(reverse_arc("B", "C"))"});
  CHECK(steps_before(network, "Sum", "E") == Steps{R"(reverse_arc("A", "Sum"))"});
  for (const char* tail : {"A", "B"}) {
    CHECK_THROWS_WITH(reverse_arc(network, tail, "F"), Contains("write the equation of 'B'"));
  }
}

TEST_CASE("The advice divides a parent at knots that work", "[reverse_arc]") {
  Network<> network;
  const Continuous a = network.continuous("A", normal(0, 1));
  network.continuous("Square", a * a);
  network.continuous("Still", normal(a, if_else(abs(a) < 0.7, 0, 1)));
  const std::string segments = R"({.parent = "A", .selector = "A_segment", .knots = {-2, -1, 0, 1, 2}}))";
  const std::string selector = R"(reverse_arc("A", "A_segment"))";
  CHECK(steps_before(network, "A", "Square") == Steps{R"(piecewise_linear("Square", )" + segments, selector});
  CHECK(steps_before(network, "A", "Still") == Steps{R"(segment_variance("Still", )" + segments, selector});
}

TEST_CASE("The advice names the part to make a node", "[reverse_arc]") {
  Network<> network;
  std::vector<Continuous> x;
  for (const char* name : {"A", "B", "C", "U", "V", "W"}) x.push_back(network.continuous(name, uniform(0, 1)));
  network.continuous("Twice", exponential(1 + x[0]) + uniform(0, 1));
  network.continuous("Wide", laplace(x[0], 1 + x[1] + x[2] + x[3] + x[4]));
  network.discrete("Flat", {"no", "yes"}, logits(0, x[0] + x[1] + x[2] + x[3] + x[4] + x[5]));
  network.discrete("Deep", {"no", "yes"}, logits(0, x[0] + x[1] + x[2] + x[3]));
  CHECK_THROWS_WITH(reverse_arc(network, "A", "Twice"), Contains(R"(name_part("Twice", uniform(0, 1), "Twice_part"))"));
  CHECK_THROWS_WITH(reverse_arc(network, "A", "Wide"),
                    Contains(R"(name_part("Wide", 1 + B + C + U + V, "Wide_part"))"));
  CHECK_THROWS_WITH(reverse_arc(network, "A", "Flat"), Contains(R"(first take hold_parent("Flat", {.parent = "B")"));
  for (const char* tail : {"A", "B", "C"}) network = reverse_arc(network, tail, "Deep");
  CHECK_THROWS_WITH(reverse_arc(network, "U", "Deep"), Contains(R"(name_part("Deep", A + B + C + U, "Deep_part"))"));
}

}  // namespace reversal_advice
