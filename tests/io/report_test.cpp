#include <cstddef>
#include <random>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/detail/report/density_plot.hpp>
#include <mogbn/io/detail/report/graph_layout.hpp>
#include <mogbn/io/report.hpp>

#include "support/shop.hpp"

namespace {

TEST_CASE("the report shows the evidence, the prior and the posterior, and needs nothing else") {
  const mogbn::Network<> net = shop::network();
  const auto prior =
      shop::posterior({shop::continuous(net, "Price", {{1, 10, 2}}), shop::discrete(net, "Buy", {0.4, 0.6})});
  const auto posterior = shop::posterior({shop::continuous(net, "Price", {{0.75, 11, 1}, {0.25, 7, 0}})}, -0.9163);
  const std::string html = mogbn::html_report(net, {net.discrete("Buy").is("no")}, posterior, prior);
  for (const char* const part : {"<h1>Shop</h1>", "Buy = no", "-0.9163", "error estimate", "point mass of 0.2500",
                                 "<td class='prior'>0.4000</td><td class='posterior'>1.0000</td>",
                                 "<td class='prior'>2.000</td><td class='posterior'>1.936</td>"}) {
    CHECK_THAT(html, Catch::Contains(part));
  }
  for (const char* const part : {"<script", "http:", "https:", "src=", "@import", "nan", "inf"}) {
    CHECK_THAT(html, !Catch::Contains(part));
  }
}

TEST_CASE("the report's graph has the paper's borders") {
  const auto borders = [](const mogbn::Expression& equation) {
    mogbn::Network<> net;
    net.continuous("X", equation);
    const std::string html = mogbn::html_report(net, {}, shop::posterior({}));
    std::size_t count = 0;
    for (std::size_t at = html.find("<rect"); at != std::string::npos; at = html.find("<rect", at + 1)) ++count;
    return count;
  };
  CHECK(borders(mogbn::normal(1, 2)) == 2);
  CHECK(borders(mogbn::normal(1, 0)) == 3);
  CHECK(borders(1) == 3);
}

TEST_CASE("the user's text stays text in the report") {
  mogbn::Network<> net;
  net.set_title("</title><b>");
  const auto node = net.discrete("<b>", {"'\"><b>", "&lt;"}, mogbn::probabilities(0.5, 0.5));
  const mogbn::Posterior<> posterior(
      {.marginals = {shop::discrete(net, "<b>", {0, 1})}, .approximations = {{"<b>", "<b>", 1}}, .warnings = {"<b>"}});
  const std::string html = mogbn::html_report(net, {node.is_not("'\"><b>")}, posterior);
  CHECK_THAT(html,
             !Catch::Contains("<b>") && Catch::Contains("&#39;&quot;&gt;&lt;b&gt;") && Catch::Contains("&amp;lt;"));
}

TEST_CASE("a density is drawn at any scale") {
  const double sd = GENERATE(0.0, 1e-300, 1e-9, 1.0, 1e9, 1e150);
  const double mean = GENERATE(0.0, -1e6, 1e15);
  CAPTURE(mean, sd);
  const mogbn::Mixture<> prior({{1, mean, 1e4 * sd}});
  const std::string svg = mogbn::detail::DensityPlot(prior, mogbn::Mixture<>({{1, mean, sd}})).svg();
  CHECK_THAT(svg, Catch::Contains("<g class='posterior'><") && !Catch::Contains("<g class='posterior'></g>"));
  CHECK_THAT(svg, Catch::Contains("<text") && !Catch::Contains("nan") && !Catch::Contains("inf"));
}

TEST_CASE("in the layout every arc goes one layer at a time, and nothing overlaps") {
  std::mt19937 random(GENERATE(1U, 2U, 3U));
  mogbn::Network<> net;
  std::vector<mogbn::Continuous> nodes;
  for (std::size_t i = 0; i < 100; ++i) {
    mogbn::Expression mean = 0;
    for (std::size_t parents = i == 0 ? 0 : random() % 4; parents > 0; --parents) mean += nodes[random() % i];
    nodes.push_back(net.continuous("X" + std::to_string(i), mogbn::normal(mean, 1)));
  }
  const mogbn::detail::Model& model = mogbn::detail::model_of(net);
  CHECK_FALSE(mogbn::detail::GraphLayout::of(model, 99));
  const auto layout = mogbn::detail::GraphLayout::of(model, 10'000).value();

  std::size_t arcs = 0;
  for (int node = 0; node < model.size(); ++node) arcs += model.inputs(node).size();
  CHECK(layout.arcs().size() == arcs);
  for (const auto& arc : layout.arcs()) {
    for (std::size_t i = 1; i < arc.size(); ++i) REQUIRE(layout.layer(arc[i]) == layout.layer(arc[i - 1]) + 1);
  }
  const std::vector<double> middle = layout.positions(std::vector<double>(layout.items(), 10));
  for (const auto& layer : layout.layers()) {
    for (std::size_t i = 1; i < layer.size(); ++i) REQUIRE(middle[layer[i]] - middle[layer[i - 1]] > 10 - 1e-6);
  }
}

}  // namespace
