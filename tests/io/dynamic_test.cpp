#include <array>
#include <cmath>
#include <cstddef>
#include <string>

#include <mogbn/io/row_files.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/series/unroll.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;

/// The joint probability of five slices of orchard.xdsl, from its story. State 0 is a node's first.
double orchard_joint(std::size_t soil, std::size_t stock, const std::array<std::size_t, 5>& crop,
                     const std::array<std::size_t, 5>& pest, std::size_t sale) {
  const auto chance = [](std::size_t state, double first) { return state == 0 ? first : 1 - first; };
  constexpr std::array planted{0.9, 0.6, 0.5, 0.2};
  constexpr std::array young{0.4, 0.85, 0.3, 0.75};
  constexpr std::array grown{0.15, 0.45, 0.55, 0.95, 0.05, 0.35, 0.25, 0.65};
  double p = chance(soil, 0.6) * chance(stock, 0.7) * chance(crop[0], planted.at(2 * stock + soil));
  for (std::size_t t = 1; t < 5; ++t) {
    const std::size_t row = 2 * soil + crop.at(t - 1);
    p *= chance(crop.at(t), t < 3 ? young.at(row) : grown.at(2 * row + pest.at(t - 3)));
  }
  for (std::size_t t = 0; t < 5; ++t) {
    const double after_crop = t >= 2 && crop.at(t - 2) == 1 ? 1 - 0.5 * 0.8 : 0.2;
    p *= chance(pest.at(t), t < 2 ? 0.1 : after_crop);
  }
  return p * chance(sale, crop[4] == 0 ? 0.8 : 0.25);
}

TEST_CASE("a dynamic XDSL file unrolls to its joint distribution, with arcs of three orders") {
  const auto net = mogbn::unroll(mogbn::load_row_model(sample_path("orchard.xdsl")), 5);
  // A stride that is odd and large varies all 13 bits.
  for (std::size_t bits = 0; bits < 8192; bits += 171) {
    mogbn::Evidence all;
    const auto state = [&](const std::string& name) {
      const std::size_t number = (bits >> all.size()) & 1U;
      all.push_back(net.discrete(name).is(net.node(name).states[number]));
      return number;
    };
    std::array<std::size_t, 5> crop{};
    std::array<std::size_t, 5> pest{};
    for (std::size_t t = 0; t < 5; ++t) {
      crop.at(t) = state("Crop_" + std::to_string(t + 1));
      pest.at(t) = state("Pest_" + std::to_string(t + 1));
    }
    const std::size_t soil = state("Soil");
    const std::size_t stock = state("Stock");
    const std::size_t sale = state("Sale_5");
    CAPTURE(bits);
    CHECK(mogbn::infer(net, all).log_evidence() == Approx(std::log(orchard_joint(soil, stock, crop, pest, sale))));
  }
}

TEST_CASE("what a dynamic XDSL file cannot mean is refused") {
  check_refusals(
      mogbn::read_xdsl<>, "orchard.xdsl",
      {{"Orchard", "Orchard", "node 'Crop' (line 22)", "mogbn series"},
       {"\"anchor\"", "\"first\"", "node 'Stock' (line 5)", "'first', but must be plate, anchor or terminal"},
       {"\"anchor\"", "\"terminal\"", "node 'Crop' (line 6)", "its parent 'Stock' is terminal"},
       {" dynamic=\"terminal\"", "", "node 'Sale' (line 15)", "its parent 'Crop' must be static too"},
       {"order=\"1\"", "order=\"2\"", "node 'Crop' (line 6)", "is an anchor, which only the first slice has"},
       {"order=\"1\"", "order=\"3\"", "node 'Crop' (line 26)", "two tables of order 3"},
       {"order=\"3\"", "order=\"0\"", "node 'Crop' (line 22)", "its order is '0'"},
       {"order=\"3\"", "order=\"400000\"", "node '", "more than the limit"},
       {"order=\"3\"", R"(order="3" from="2")", "node 'Crop' (line 22)", "'from' of <cpt> is not supported"},
       {R"("Crop" order="3")", R"("Sale" order="3")", "node 'Sale' (line 22)", "it needs dynamic=\"plate\""},
       {"<parents>Pest", "<parents>Soil", "node 'Crop' (line 22)", "its temporal parent 'Soil' needs"},
       {"<parents>Pest", "<parents>Pest Pest", "node 'Crop' (line 22)", "'Pest' is listed twice"},
       {"<parents>Pest", "<parents>Pest Crop", "node 'Crop' (line 22)", "16 entries in <probabilities>, but needs 32"},
       {"0.4 0.6 0.85", "0.4 0.7 0.85", "node 'Crop' (line 26)", "in row 1, the probabilities sum to 1.1"},
       {"</dynamic>", R"(<equation id="Crop" order="2"/></dynamic>)", "node 'Crop' (line 35)", "<equation> inside"}});
}

TEST_CASE("Hugin's temporal clones stand before the first slice") {
  const mogbn::RowModel model = mogbn::load_row_model(sample_path("tank.oobn"));
  CHECK(model.node("Valve").definition.given == Texts{"previous(Valve)"});
  CHECK_THROWS_AS(model.node("T_Gauge"), mogbn::ModelError);
  const auto net = mogbn::unroll(model, 2);
  // The valve is open with probability 0.1, 0.24 and 0.296, and the level's means are 11, 6.22 and 3.998.
  const auto prior = mogbn::infer(net);
  CHECK(prior[net.discrete("Valve_2")].probability("open") == Approx(0.296));
  CHECK(prior[net.continuous("Gauge_2")].mean() == Approx(3.998));
  // With the valves known, the level's variances are 4, 2 and 1.5.
  const auto shut = [&](const std::string& name) { return net.discrete(name).is("shut"); };
  const auto known = mogbn::infer(net, {shut("T_Valve"), shut("Valve_1"), shut("Valve_2")});
  CHECK(known[net.continuous("Level_2")].sd() == Approx(std::sqrt(1.5)));
}

TEST_CASE("what temporal clones cannot mean is refused") {
  check_refusals(
      mogbn::read_net<>, "tank.oobn",
      {{"Tank", "Tank", "node 'Valve' (line 6)", "mogbn series"},
       {": Valve", ": Vale", "node 'T_Valve' (line 5)", "there is no node 'Vale'"},
       {": Valve", "Valve", "line 5", "'temporal T_X : X'"},
       {": Gauge", ": Level", "node 'T_Gauge' (line 10)", "'Level' has another temporal clone"},
       {": Gauge", ": T_Level", "node 'T_Gauge' (line 10)", "clone of a temporal clone"},
       {"label = \"before\"", "states = (a b)", "node 'T_Valve' (line 5)", "takes its states from its master"},
       {"T_Gauge | T_Level) { data = normal(T_Level", "T_Gauge | Level) { data = normal(Level",
        "node 'T_Gauge' (line 10)", "its parent 'Level' must be one too"},
       {"potential (T_Valve) { data = (0.9 0.1); }", "", "node 'T_Valve' (line 5)", "it has no potential"}});
}

}  // namespace
