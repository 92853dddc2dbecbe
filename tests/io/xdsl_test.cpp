#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/json.hpp>
#include <mogbn/io/xdsl.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;

/// The node Y = `equation`, beside a discrete A with the states a, b and c, and a continuous X.
mogbn::Node genie_node(const std::string& equation) {
  return mogbn::read_xdsl(R"(<smile><nodes><equation id="X"><definition>X=Normal(0,1)</definition></equation>
    <cpt id="A"><state id="a"/><state id="b"/><state id="c"/><probabilities>.5 .25 .25</probabilities></cpt>
    <equation id="Y"><definition><![CDATA[Y=)" +
                          equation + "]]></definition></equation></nodes></smile>")
      .node("Y");
}

TEST_CASE("a GeNIe file reads as it is meant") {
  const mogbn::Network<> net = mogbn::read_xdsl(sample("pump.xdsl"));
  CHECK(net.title() == "Pump & pipe");
  CHECK(table_of(net.node("Load")) == Numbers{0.5, 0.3, 0.2});
  CHECK(table_of(net.node("Größe")) == Numbers{1, 0, 1, 0, 0, 1});
  CHECK(rows_of(net.node("Flow")) == Texts{"normal(1, 2)", "normal(3, 1)", "uniform(4, 6)"});
  CHECK(net.node("Life").given == Texts{"Größe"});
  CHECK(rows_of(net.node("Life")) ==
        Texts{"if(Flow > 1, truncated_normal(Flow, 1, 0, 9), (-Flow)^2)", "weibull(3, 2)"});
}

TEST_CASE("a noisy-MAX table is the law of the most severe of independent effects") {
  using Column = std::array<double, 3>;
  const std::array<Column, 3> by_load{{{0, 0, 1}, {0.1, 0.4, 0.5}, {0.5, 0.3, 0.2}}};
  const std::array<Column, 2> by_size{{{0, 0, 1}, {0.2, 0.2, 0.6}}};
  const Column leak{0.01, 0.09, 0.9};
  Numbers expected(18);
  for (std::size_t row = 0; row < 6; ++row) {
    for (std::size_t k = 0; k < 27; ++k) {
      expected[3 * row + std::min({k / 9, k / 3 % 3, k % 3})] +=
          by_load[row / 2][k / 9] * by_size[row % 2][k / 3 % 3] * leak[k % 3];
    }
  }
  CHECK_THAT(table_of(mogbn::read_xdsl(sample("pump.xdsl")).node("Leak")), Catch::Approx(expected).epsilon(1e-14));
}

TEST_CASE("a noisy-MAX node without strengths takes its parents' states in their order") {
  const std::string strengths = "<strengths>2 1 0 1 0</strengths>";
  const Numbers table = table_of(mogbn::read_xdsl(edited(sample("pump.xdsl"), strengths, "")).node("Leak"));
  CHECK(table[2] == Approx(0.2 * 0.6 * 0.9));  // No effect from the first column of each parent, nor from the leak.
  CHECK(table.back() == Approx(0.9));
}

TEST_CASE("GeNIe's intervals name the states that have no ids") {
  const auto states = [](const std::string& list) {
    return mogbn::read_xdsl(
               "<smile><nodes><cpt id='A' diagtype='target'>" + list +
               "<intervals>-inf 2.5 10</intervals><probabilities>1 0</probabilities></cpt></nodes></smile>")
        .node("A")
        .states;
  };
  CHECK(states("<state/><state/>") == Texts{"-inf - 2.5", "2.5 - 10"});
  CHECK(states("<state id='0'/><state id='1'/>") == Texts{"-inf - 2.5", "2.5 - 10"});
  CHECK(states("<state id='low' fault='true'/><state id='high'/>") == Texts{"low", "high"});
}

TEST_CASE("bounds that reject samples truncate a root, and are otherwise evidence") {
  const std::vector<std::array<std::string, 3>> cases{
      {"lower='0' upper='inf'>Y=Normal(1,2)", "truncated_normal(1, 2, 0, 1/0)", ""},
      {"lower='0' upper='5'>Y=Gamma(2,1)", "truncated(gamma(2, 1), -1/0, 5)", ""},
      {"lower='-inf' upper='inf'>Y=Normal(X,2)", "normal(X, 2)", ""},
      {"lower='0' upper='1'>Y=Uniform(0,1)", "uniform(0, 1)", ""},
      {"lower='0' upper='9'>Y=Exp(X)", "exp(X)", "Y <= 9;"},
      {"lower='-1' upper='9'>Y=Normal(X,2)", "normal(X, 2)", "Y >= -1;Y <= 9;"}};
  for (const auto& [definition, equation, findings] : cases) {
    mogbn::Evidence bounds;
    const auto net = mogbn::detail::io::read_bounded_xdsl<double>(
        "<smile rejectoutliers='true'><nodes><equation id='X'><definition>X=Normal(0,1)</definition></equation>"
        "<equation id='Y'><definition " +
            definition + "</definition></equation></nodes></smile>",
        &bounds);
    std::string found;
    for (const mogbn::Finding& bound : bounds) found += mogbn::to_string(*statement_of(bound).condition) + ';';
    CHECK(Texts{rows_of(net.node("Y"))[0], found} == Texts{equation, findings});
  }
}

TEST_CASE("the discrete child of an equation has a row for each interval, the outer ones open") {
  const auto alarm_on = [](const std::string& text, double flow) {
    const mogbn::Node alarm = mogbn::read_xdsl(text).node("Alarm");
    return Numbers{value_at(alarm.expressions[1], flow), value_at(alarm.expressions[3], flow)};
  };
  const std::string text = sample("pump.xdsl");
  CHECK(alarm_on(text, -50) == Numbers{0, 0.1});
  CHECK(alarm_on(text, 2) == Numbers{0, 0.1});
  CHECK(alarm_on(text, 3) == Numbers{0.2, 0.3});
  CHECK(alarm_on(text, 50) == Numbers{0.6, 1});
  const std::string point = edited(edited(text, "upper=\"5\"", "upper=\"2\""), "upper=\"10\" /", "upper=\"inf\" /");
  CHECK(alarm_on(point, 1.9) == Numbers{0, 0.1});
  CHECK(alarm_on(point, 2) == Numbers{0.2, 0.3});
  CHECK(alarm_on(point, 2.1) == Numbers{0.6, 1});
}

TEST_CASE("GeNIe's functions have their values") {
  const double x = 0.6;
  const std::vector<std::pair<std::string, double>> cases{
      {"-X^2", x * x},
      {"1-X^2", 1 - x * x},
      {"X^3^2", std::pow(x, 6)},
      {"2^-X^2", std::pow(2, -2 * x)},
      {"3>2>X", 1},
      {"0<X<0.7", 0},
      {"X<1=1<>0", 1},
      {"X=0.6", 1},
      {"X<>0.6", 0},
      {"X>1?2:X>0?3:4", 3},
      {"LN(X)", std::log(x)},
      {"Log(X,3)", std::log(x) / std::log(3)},
      {"Log10(X)", std::log10(x)},
      {"Log2(X)", std::log2(x)},
      {"Pow10(X)", std::pow(10, x)},
      {"Gammaln(X)", std::log(std::tgamma(x))},
      {"Sinh(X)", std::sinh(x)},
      {"Cosh(X)", std::cosh(x)},
      {"Asin(X)", std::asin(x)},
      {"Acos(-X)", std::acos(-x)},
      {"Erf(X)", std::erf(x)},
      {"NormDist(X,1,2,1)", std::erfc(0.2 / std::sqrt(2)) / 2},
      {"NormDist(X,1,2,0)", std::exp(-0.02) / std::sqrt(8 * std::numbers::pi)},
      {"SqrtPi(X)/Sqrt(Pi())", std::sqrt(x)},
      {"Sign(-X)", -1},
      {"Trim(X,0,0.5)", 0.5},
      {"Sum(X,1,2)", 3.6},
      {"SumSq(X,2)", 4.36},
      {"Min(X)+Max(X,1,2)", 2.6},
      {"And(X,X>1)", 0},
      {"Or(0,X,0)", 1},
      {"Xor(X,1,X>0)", 1},
      {"Choose(X+1,5,6,7)", 6},
      {"Choose(X+3,5,6,7)", 0},
      {"Choose(-X,5)", 0},
      {"Choose(X>0,5,6)", 6},
      {"Switch(X,1,5,0.6,6,7)", 6},
      {"Switch(X,1,5,7)", 7},
      {"Switch(X,1,5)", 0}};
  for (const auto& [equation, value] : cases) {
    CAPTURE(equation);
    CHECK(value_at(genie_node(equation).expressions[0], x) == Approx(value).epsilon(1e-13));
  }
}

TEST_CASE("a discrete parent picks the row of a GeNIe equation") {
  CHECK(rows_of(genie_node("2^A")) == Texts{"1", "2", "4"});
  CHECK(rows_of(genie_node("Round(A*0.8)+10*Truncate(A*0.8)")) == Texts{"0", "1", "12"});
  CHECK(rows_of(genie_node("Choose(A,X,Normal(X,2))")) == Texts{"X", "normal(X, 2)", "0"});
  CHECK(rows_of(genie_node(R"(Switch(A,"c",1,"a",2,3))")) == Texts{"2", "3", "1"});
  CHECK(rows_of(genie_node(R"(Normal(If("b"<>A,1,-1),5))")) == Texts{"normal(1, 5)", "normal(-1, 5)", "normal(1, 5)"});
}

TEST_CASE("GeNIe's distributions become ours") {
  CHECK(rows_of(genie_node("Bernoulli(0.5)+Binomial(9,0.5)+Poisson(2)")) ==
        Texts{"bernoulli(0.5) + binomial(9, 0.5) + poisson(2)"});
  CHECK(rows_of(genie_node("TruncNormal(1,2,0)")) == Texts{"truncated_normal(1, 2, 0, 1/0)"});
  CHECK(rows_of(genie_node("CustomPDF(-1,0,2,0,4,0)")) == Texts{"piecewise_density(-1, 0, 2, 0, 4, 0)"});
  CHECK(rows_of(genie_node("Steps(0,1,3,5,6)")) == Texts{"piecewise_density(0, 1, 1, 3, 5, 5, 6, 6)"});
  // A formula that repeats its argument would draw it twice.
  for (const char* equation : {"Sinh(Normal(0,1))", "Choose(Poisson(1),1,2,3)", "Switch(Poisson(1),0,1,1,2,3)"}) {
    CHECK_THAT(refusal(genie_node, equation), Catch::Contains("make it a node of its own"));
  }
}

TEST_CASE("a bad or unsupported XDSL file is refused by node and line") {
  check_refusals(
      mogbn::read_xdsl, "pump.xdsl",
      {{"</nodes>", "<noisyadder id=\"N\"/></nodes>", "node 'N' (line 45)", "noisyadder nodes are not supported"},
       {"</nodes>", "</nodes><dynamic><cpt id=\"Load\"/></dynamic>", "node 'Load' (line 45)",
        "needs dynamic=\"plate\""},
       {"id=\"Leak\"", R"(id="Leak" dynamic="")", "node 'Leak' (line 18)", "must be plate, anchor or terminal"},
       {"numsamples", "rejectoutliers=\"true\" numsamples", "node 'Flow' (line 26)", "0 to 10, are evidence"},
       {"numsamples", "rejectoutliers=\"on\" numsamples", "line 3", "'on', but must be true or false"},
       {"numsamples", "logscale=\"1\" numsamples", "line 3", "the attribute 'logscale' of <smile> is not supported"},
       {"</nodes>", "</nodes><evidence/>", "line 3", "<evidence> inside <smile> is not supported"},
       {"id=\"Leak\"", R"(id="Leak" id="Drip")", "node 'Leak' (line 18)", "'id' of <noisymax> is given twice"},
       {"<parameters>", "<parameters form=\"net\">", "node 'Leak' (line 18)", "'form' of <parameters>"},
       {"<strengths>", "<weights/><strengths>", "node 'Leak' (line 18)", "<weights> inside <noisymax>"},
       {"upper=\"5\"", R"(lower="3" upper="5")", "node 'Flow' (line 26)", "'lower' of <interval>"},
       {"<pointvalues>", "<intervals/><pointvalues>", "node 'Größe' (line 11)", "both <intervals> and <pointvalues>"},
       {"<probabilities>", "<intervals>0 1 2</intervals><probabilities>", "node 'Load' (line 5)", "but needs 4"},
       {"</cpt>", "</cbt>", "line 10", "not valid XML"},
       {"\"Medium\"", "\"&#xD800;\"", "node 'Load' (line 5)", "a character that is not allowed"},
       {"0.5 0.3 0.2<", "0.5 0.5<", "node 'Load' (line 5)", "2 entries in <probabilities>, but needs 3"},
       {"0.5 0.3 0.2<", "0,5 0,3 0,2<", "node 'Load' (line 5)", "but found '0,5'"},
       {"Small Large<", "Small Lrage<", "node 'Größe' (line 11)", "did you mean 'Large'?"},
       {"2 1 0 1 0", "2 2 0 1 0", "node 'Leak' (line 18)", "each state of 'Load' once"},
       {"0.09 0.9", "0.09 0.8", "node 'Leak' (line 18)", "in column 6, the probabilities sum to 0.9"},
       {"Uniform(4,6)", "Metalog(4,6)", "node 'Flow' (line 26)", "'Metalog' is not supported"},
       {"-Flow^2", "Truncate(Normal(0,1))", "node 'Life' (line 35)", "make it a node of its own"},
       {"=\"Large\" ?", "=\"Big\" ?", "node 'Life' (line 35)", "has no state 'Big'"},
       {"Life=", "Flow=", "node 'Life' (line 35)", "must start with 'Life='"},
       {"<pointvalues>0.5 2</pointvalues>", "<intervals>0 1 2</intervals>", "node 'Life' (line 35)", "are intervals"},
       {"<parents>Flow Größe", "<parents>Life Größe", "node 'Alarm' (line 39)", "needs a <discretization>"},
       {"0.6 0 1<", "0.6 0 2<", "node 'Alarm' (line 39)", "in row 6, the probabilities sum to 2"}});
}

}  // namespace

TEST_CASE("equations are written in GeNIe's precedence and with its functions") {
  const auto written = [](const std::string& equation) {
    mogbn::Network<> net;
    net.continuous("x", mogbn::uniform(0, 1));
    net.continuous("y", mogbn::parse_expression(equation));
    return mogbn::write_xdsl(net);
  };
  const std::vector<std::pair<std::string, std::string>> spellings{
      {"-x^2", "-(x^2)"},
      {"2^x^3", "2^(x^3)"},
      {"1 - (x - 2) - 3*x + x*-2", "1-(x+(-2))+(-3)*x+x*(-2)"},
      {"1/(2*x)/logistic(x)", "(1/(2*x))/(1/(1+Exp(-x)))"},
      {"if(equal(x, 1), log(x), 2*expm1(x))", "If((x=1),Ln(x),2*(Exp(x)+(-1)))"},
      {"max(0.5 < x, normcdf(x), log1p(x))", "Max(0.5&lt;x,NormDist(x,0,1,1),Ln(1+x))"},
      {"lgamma(x) + asin(x) + min(x, 0.2)", "Gammaln(x)+Asin(x)+Min(x,0.2)"}};
  for (const auto& [ours, theirs] : spellings) {
    CHECK_THAT(written(ours), Catch::Contains(">y=" + theirs + '<'));
    CHECK(value_at(mogbn::read_xdsl(written(ours)).node("y").expressions[0], 0.3) ==
          Approx(value_at(mogbn::parse_expression(ours), 0.3)).epsilon(1e-14));
  }
  CHECK_THAT(written("weibull(2, 7)"), Catch::Contains("y=Weibull(7,2)"));
  for (const char* draw : {"weibull(2, 7)", "truncated_normal(x, 2, 0, 1/0)", "piecewise_density(0, 1, 3, 2)"})
    CHECK(rows_of(mogbn::read_xdsl(written(draw)).node("y")) == Texts{draw});
  for (const std::string lacking : {"cauchy(0, 1)", "floor(x)", "truncated_normal(0, 1, -1/0, 2)",
                                    "truncated(gamma(2, 1), 0, 3)", "cdf(normal(0, 1), x)", "sum_of(3, uniform(0, 1))"})
    CHECK(refusal<mogbn::FileError>(written, "1 + " + lacking) == "node 'y': XDSL has no form for " + lacking);
}

TEST_CASE("a written XDSL file puts parents first, and keeps names that are no ids") {
  const std::string text = R"json({"format": "mogbn-1", "title": "\"A\" & <B>", "nodes": [
    {"name": "Out put", "given": ["a b", "a_b"], "equation": ["`2x`", "2", "normal(`2x`, 3)", "4"]},
    {"name": "a b", "states": ["<5", ">5"], "logits": [0, 0]},
    {"name": "a_b", "states": ["süß", "x"], "given": ["a b"], "probabilities": [[1, 0], [0.25, 0.75]]},
    {"name": "2x", "equation": "uniform(0, 1)"}]})json";
  const std::string xml = mogbn::write_xdsl(mogbn::read_json(text));
  CHECK(xml.find("<equation id=\"x2x\">") < xml.find("<equation id=\"Out_put\">"));
  const mogbn::Network<> again = mogbn::read_xdsl(xml);
  CHECK(again.title() == "\"A\" & <B>");
  CHECK(again.node("a b").states == Texts{"<5", ">5"});
  CHECK(table_of(again.node("a b")) == Numbers{0.5, 0.5});
  CHECK(again.node("a_b").states == Texts{"süß", "x"});
  CHECK(again.node("Out put").given == Texts{"a b", "a_b"});
  CHECK(rows_of(again.node("Out put")) == Texts{"`2x`", "2", "normal(`2x`, 3)", "4"});

  const auto write = [](const std::string& json) { return mogbn::write_xdsl(mogbn::read_json(json)); };
  CHECK_THAT(refusal(write, edited(text, "[0, 0]", "[0, \"`2x`\"]")),
             Catch::StartsWith("node 'a b' (line 3): it is discrete and has the continuous parent '2x'"));
  CHECK_THAT(refusal(write, edited(text, "<5", " ")), Catch::StartsWith("node 'a b' (line 3): the name ' ' is blank"));
}
