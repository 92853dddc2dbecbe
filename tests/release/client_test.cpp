// A client of release 0.1.0, which must keep compiling and passing. Never change it: a later release gets its own file.
#include <cmath>
#include <cstddef>
#include <filesystem>
#include <random>
#include <sstream>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include <boost/math/distributions/rayleigh.hpp>
#include <catch2/catch.hpp>

#include <mogbn/clg/network.hpp>
#include <mogbn/clg/potential.hpp>
#include <mogbn/engine/clg_query.hpp>
#include <mogbn/engine/joint_component.hpp>
#include <mogbn/engine/junction_tree.hpp>
#include <mogbn/engine/propagation.hpp>
#include <mogbn/error.hpp>
#include <mogbn/io/bif.hpp>
#include <mogbn/io/case_options.hpp>
#include <mogbn/io/cases.hpp>
#include <mogbn/io/dot.hpp>
#include <mogbn/io/expression.hpp>
#include <mogbn/io/figures.hpp>
#include <mogbn/io/files.hpp>
#include <mogbn/io/findings.hpp>
#include <mogbn/io/json.hpp>
#include <mogbn/io/net.hpp>
#include <mogbn/io/report.hpp>
#include <mogbn/io/result_json.hpp>
#include <mogbn/io/result_table.hpp>
#include <mogbn/io/xdsl.hpp>
#include <mogbn/limits.hpp>
#include <mogbn/mixture/component.hpp>
#include <mogbn/mixture/fit.hpp>
#include <mogbn/mixture/fit_options.hpp>
#include <mogbn/mixture/fit_result.hpp>
#include <mogbn/mixture/mixture.hpp>
#include <mogbn/mixture/reduce.hpp>
#include <mogbn/model/custom.hpp>
#include <mogbn/model/distributions.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/model/expression.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/model/handles.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/model/node.hpp>
#include <mogbn/model/print.hpp>
#include <mogbn/mogbn.hpp>
#include <mogbn/query/approximate.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/query/joint.hpp>
#include <mogbn/query/joint_posterior.hpp>
#include <mogbn/query/marginal.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/query/posterior.hpp>
#include <mogbn/query/posterior_samples.hpp>
#include <mogbn/query/prepared.hpp>
#include <mogbn/query/sample_posterior.hpp>
#include <mogbn/query/samples.hpp>
#include <mogbn/query/sampling.hpp>
#include <mogbn/transform/non_gaussian.hpp>
#include <mogbn/transform/piecewise_linear.hpp>
#include <mogbn/transform/reverse_arc.hpp>
#include <mogbn/transform/segments.hpp>
#include <mogbn/transform/variance_segments.hpp>

namespace {

Catch::Matchers::Floating::WithinAbsMatcher about(double truth, double error) { return Catch::WithinAbs(truth, error); }

std::filesystem::path saved_by_release(const char* name) {
  return std::filesystem::path(MOGBN_SOURCE_DIR) / "tests" / "release" / name;
}

/// Given Y = 1, S keeps its prior, and X is N(0.5, 0.5) or N(1.5, 0.5): mean 0.75 and variance 11/16.
template <class Scalar = double>
struct Switching {
  mogbn::Network<Scalar> net;
  mogbn::Discrete s = net.discrete("S", {"low", "high"}, mogbn::probabilities(0.75, 0.25));
  mogbn::Continuous x = net.continuous("X", {s}, {mogbn::normal(0, 1), mogbn::normal(2, 1)});
  mogbn::Continuous y = net.continuous("Y", mogbn::normal(x, 1));
};

TEMPLATE_TEST_CASE("release 0.1.0: the queries, in each scalar type", "", float, double, long double) {
  const Switching<TestType> m;
  const auto wide = [](TestType value) { return static_cast<double>(value); };
  const mogbn::Evidence evidence{m.y.is(1)};
  const mogbn::Posterior<TestType> posterior = mogbn::infer(m.net, evidence);
  CHECK(posterior.method() == mogbn::Method::exact);
  CHECK(posterior.converged());
  CHECK(posterior.warnings().empty());
  CHECK(posterior.approximations().empty());
  CHECK_THAT(wide(posterior.log_evidence()), about(-0.25 - std::log(16 * std::atan(1.0)) / 2, 1e-5));
  const mogbn::DiscreteMarginal<TestType>& s = posterior[m.s];
  const mogbn::ContinuousMarginal<TestType>& x = posterior[m.x];
  CHECK(s.states() == m.s.states());
  CHECK_THAT(wide(s.probability("high")), about(0.25, 1e-5));
  CHECK_THAT(wide(x.sd()), about(std::sqrt(11.0 / 16), 1e-5));
  CHECK_THAT(wide(x.cdf(x.quantile(0.5F))), about(0.5, 1e-5));
  CHECK_THAT(wide(x.cdf(x.credible_interval(0.5F).high) - x.cdf(x.credible_interval(0.5F).low)), about(0.5, 1e-4));
  CHECK(x.pdf(x.modes().at(0)) > x.pdf(x.mean()));
  CHECK(std::holds_alternative<mogbn::DiscreteMarginal<TestType>>(posterior.marginals().at(0)));

  const mogbn::PreparedQuery prepared(m.net, evidence);
  CHECK_THAT(wide(prepared({m.y.is(1)})[m.x].mean()), about(0.75, 1e-5));
  const mogbn::Joint<TestType> together = mogbn::joint(m.net, {}, {.targets = {m.s, m.x, m.y}});
  const mogbn::Configuration<TestType>& likeliest = together.configurations().at(0);
  const mogbn::JointMixture<TestType>& components = together.components();
  CHECK_THAT(wide(likeliest.probability), about(0.75, 1e-5));
  CHECK_THAT(wide(together.covariance(0, 1)), about(1.75, 1e-5));
  CHECK_THAT(wide(together.correlation(0, 1)), about(std::sqrt(1.75 / 2.75), 1e-5));
  CHECK(components.size() == 2);

  const mogbn::PosteriorSamples<TestType> drawn = mogbn::sample_posterior(m.net, evidence, 10);
  const mogbn::Samples<TestType> prior = mogbn::forward_sample(m.net, 20, 7);
  CHECK(drawn.quality.converged());
  CHECK(drawn.samples[m.x].size() == 10);
  CHECK(prior[m.s].size() == 20);
  CHECK(prior.names() == std::vector<std::string>{"S", "X", "Y"});
  const auto weighted = mogbn::likelihood_weighting(m.net, evidence, 20'000);
  CHECK(mogbn::to_string(weighted.method()) == mogbn::to_string(mogbn::Method::likelihood_weighting));
  CHECK_THAT(wide(weighted[m.x].mean()), about(0.75, 0.05));
}

TEMPLATE_TEST_CASE("release 0.1.0: the transforms, in each scalar type", "", float, double, long double) {
  mogbn::Network<TestType> net;
  const auto a = net.continuous("A", mogbn::normal(0, 1));
  const auto b = net.continuous("B", abs(a));
  const auto c = net.continuous("C", mogbn::normal(1, abs(a)));
  const auto u = net.continuous("U", mogbn::uniform(0, 1));
  const auto mean = [](const mogbn::Network<TestType>& changed, const mogbn::Continuous& node) {
    return static_cast<double>(mogbn::infer(changed, {}, {.targets = {node}})[node].mean());
  };
  const mogbn::Segments halves{.parent = "A", .selector = "S", .knots = {-3, 0, 3}};
  const auto lines = mogbn::piecewise_linear(net, "B", halves);
  CHECK_THAT(mean(lines, b), about(0.797885, 2e-3));  // sqrt(2 / pi)
  CHECK(mogbn::reverse_arc(lines, "A", "S").node("A").given == std::vector<std::string>{"S"});
  CHECK_THAT(mean(mogbn::segment_variance(net, "C", halves), c), about(1, 2e-3));
  CHECK_THAT(mean(mogbn::replace_with_mixture(net, "U", "T", {.components = 2}), u), about(0.5, 1e-2));
  const std::vector<mogbn::Mixture<TestType>> given{mogbn::Mixture<TestType>({{1, 2, 1}, {1, 4, 1}})};
  CHECK_THAT(mean(mogbn::assign_mixtures(net, "U", "T", given), u), about(3, 1e-5));
  CHECK_THAT(mean(mogbn::approximate(net, 1e-2), b), about(0.797885, 2e-2));

  const mogbn::FitOptions options{.components = 1,
                                  .error_target = {},
                                  .distance = mogbn::Distance::kl,
                                  .bins = 200,
                                  .range = {},
                                  .symmetric = false,
                                  .within_support = false,
                                  .starts = 2,
                                  .seed = 1};
  const mogbn::Fit<TestType> fit =
      mogbn::fit_mixture<TestType>([](double x) { return std::exp(-x * x / 8); }, {-HUGE_VAL, HUGE_VAL}, options);
  CHECK_THAT(static_cast<double>(fit.mixture.sd()), about(2, 1e-2));
  CHECK(fit.sse + fit.kl + fit.cdf_error + std::abs(fit.mean_error) + std::abs(fit.variance_error) < 0.05);
  CHECK(fit.target_met);
}

TEST_CASE("release 0.1.0: options, findings and errors") {
  Switching<> m;
  const auto square = m.net.continuous("Square", m.x * m.x);
  const mogbn::Options options{
      .tolerance = 1e-3,
      .targets = {square, m.x > 1},
      .mixtures = true,
      .max_seconds = 600,
      .max_bytes = std::size_t{1} << 29U,
      .progress = [](const mogbn::Progress& now) { return now.seconds >= 0 || now.error_estimate > 0; },
      .seed = 2};
  const auto posterior = mogbn::infer(m.net, {m.s.is("low")}, options);
  CHECK_THAT(posterior[square].mean(), about(1, 2e-3));
  CHECK_THAT(posterior.probability(m.x > 1), about(0.158655, 1e-3));
  CHECK(posterior.error_estimate() <= options.tolerance);
  CHECK_FALSE(posterior.summary().empty());
  const mogbn::Approximation part = posterior.approximations().at(0);
  CHECK((!part.node.empty() && !part.how.empty() && part.components > 0));
  CHECK(static_cast<int>(mogbn::Method::mixture) == 1);
  CHECK(static_cast<int>(mogbn::Method::sampled_selectors) == 2);

  const auto mean_given = [&](const mogbn::Finding& finding) {
    return mogbn::infer(m.net, {finding}, {.targets = {m.x}})[m.x].mean();
  };
  CHECK_THAT(mean_given(m.s.is_not("low")), about(2, 1e-12));
  CHECK_THAT(mean_given(m.s.likelihood({1, 3})), about(1, 1e-12));
  CHECK_THAT(mean_given(m.x.measured(1, 1)), about(0.75, 1e-12));
  CHECK_THROWS_AS(mean_given(m.s.is("neither")), mogbn::EvidenceError);
  CHECK_THROWS_AS(mogbn::infer(m.net, {m.s.is("low"), m.s.is("high")}), mogbn::ImpossibleEvidence);
  CHECK_THROWS_AS(m.net.continuous("Z", mogbn::normal(0, -1)), mogbn::ModelError);
  CHECK_THROWS_AS(mogbn::load(saved_by_release("missing.json")), mogbn::FileError);
  CHECK_THROWS_AS(mogbn::parse_expression(std::string(mogbn::limits::expression_depth + 1, '(')), mogbn::LimitError);
  STATIC_REQUIRE(std::is_base_of_v<mogbn::Error, mogbn::ImpossibleEvidence>);
}

TEST_CASE("release 0.1.0: every distribution and function") {
  using namespace mogbn;
  const auto mean = [](const Expression& equation) {
    Network<> net;
    const Continuous x = net.continuous("X", equation);
    return infer(net)[x].mean();
  };
  const std::vector<std::pair<Expression, double>> means{
      {truncated_normal(1, 1, 0, 2), 1},
      {lognormal(0, 0.5), std::exp(0.125)},
      {uniform(1, 3), 2},
      {triangular(0, 1, 5), 2},
      {exponential(4), 0.25},
      {gamma(2, 0.5), 1},
      {beta(2, 6), 0.25},
      {weibull(1, 2), 2},
      {student_t(9), 0},
      {laplace(1, 1), 1},
      {gumbel(0, 1), 0.577216},
      {atan(cauchy(0, 1)), 0},
      {bernoulli(0.25), 0.25},
      {binomial(10, 0.25), 2.5},
      {poisson(3), 3},
      {distribution(boost::math::rayleigh(1)), 1.253314},
      {distribution([](double s) { return boost::math::rayleigh(s); }, 1), 1.253314},
      {density([](double x) { return x; }, 0, 3), 2},
      {piecewise_density({0, 3}, {0, 1}), 2},
      {call([](double x) { return 2 * x; }, uniform(0, 1)), 1}};
  for (const auto& [equation, truth] : means) {
    CAPTURE(to_string(equation));
    CHECK_THAT(mean(equation), about(truth, 3e-3));
  }
  const Expression one = 1;
  Expression sum = abs(-one) + sqrt(one) + exp(one) + log(one) + sin(one) + cos(one) + tan(one) + tanh(one);
  sum += logistic(one - 1) + normcdf(one - 1) + lgamma(one) + pow(one * 2, 3) / 4 + equal(one, 1);
  sum += min(one, 2, 3) + max(one, 2) + if_else(one <= 0, 10, 20) + (one < 2) + (one >= 2);
  CHECK_THAT(mean(sum), about(30 + std::exp(1) + std::sin(1) + std::cos(1) + std::tan(1) + std::tanh(1), 1e-12));
}

TEST_CASE("release 0.1.0: networks as values, mixtures and the engine") {
  const mogbn::Node coin{.name = "Coin", .states = {"tails", "heads"}, .table = {0.5, 0.5}};
  mogbn::Network<> copy({coin}, "Title");
  copy.discrete("Guess", {"no", "yes"}, {copy.discrete("Coin")}, {mogbn::logits(0, 0), mogbn::Row{{0, 1}, true}});
  CHECK((copy.size() == 2 && copy.contains("Guess") && copy.nodes().at(1).is_discrete() && copy.title() == "Title"));

  const mogbn::Mixture<> pair({{1, -1, 1}, {1, 1, 1}});
  const mogbn::Component<> pooled = mogbn::reduce(pair.shifted_and_scaled(3, 2), 1).components().at(0);
  std::mt19937_64 random(1);
  CHECK_THAT(pooled.weight * pooled.mean, about(3, 1e-12));
  CHECK_THAT(pooled.sd * pooled.sd, about(4 * pair.variance(), 1e-12));
  CHECK(std::abs(pair.sample(random)) < 10);

  mogbn::ClgNetwork<> net;
  const int s = net.add(mogbn::ClgNode<>{.name = "S", .states = 2, .table = {0.75, 0.25}});
  const int x = net.add({.name = "X", .given = {s}, .table = {1, 0, 1, 2}});
  const int y = net.add({.name = "Y", .inputs = {x}, .table = {1, 0, 1}});
  const mogbn::JunctionTree tree(net,
                                 mogbn::ClgQuery{.observed = {y}, .weighed = {s}, .targets = {s, x}, .joint = {x}});
  CHECK((tree.work() > 0 && tree.bytes() > 0 && tree.network().size() == 3 && tree.query().joint.size() == 1));
  mogbn::Propagation tables(tree);
  tables.set_value(y, 1);
  tables.set_weights(s, std::vector<double>{1, 1});
  const double log_evidence = tables.run();
  CHECK_THAT(tables.probability(s, 1), about(0.25, 1e-12));
  CHECK_THAT(tables.moments(x).mean, about(tables.mixture(x).mean(), 1e-12));
  CHECK(tables.joint().at(0).mean.size() == 1);
  CHECK(tables.sample(random).at(2) == 1);

  using Potential = mogbn::CgPotential<>;
  const Potential all = Potential(net, s) * Potential(net, x) * Potential(net, y);
  const Potential::Entry weak = all.with_value(y, 1).marginal({x}).entry(0);
  CHECK_THAT(weak.log_weight, about(log_evidence, 1e-12));
  CHECK_THAT(weak.covariance.at(0), about(11.0 / 16, 1e-12));
  CHECK_THAT(all.with_state(s, 1).marginal({x}).entry(0).intercept.at(0), about(2, 1e-12));
  CHECK(all.complement({s, x}).head() == std::vector{y});
}

TEMPLATE_TEST_CASE("release 0.1.0: files, cases and reports, in each scalar type", "", float, double, long double) {
  const mogbn::Network<TestType> net = mogbn::load<TestType>(saved_by_release("switching.net"));
  const mogbn::Evidence evidence{mogbn::parse_finding(net, "Y=1")};
  const auto posterior = mogbn::infer(mogbn::read_net<TestType>(mogbn::write_net(net)), evidence);
  CHECK_THAT(mogbn::result_json(posterior)["nodes"]["X"]["mean"].template get<double>(), about(0.75, 1e-5));
  const mogbn::Figures figures{
      .quantiles = {0.5}, .points = {0}, .intervals = {0.9}, .modes = true, .components = true};
  CHECK_THAT(mogbn::result_table(posterior, figures), Catch::Contains("0.750"));
  CHECK_THAT(mogbn::html_report(net, evidence, posterior, mogbn::infer(net)), Catch::StartsWith("<!DOCTYPE html>"));
  CHECK_THAT(mogbn::write_dot(mogbn::read_json<TestType>(mogbn::write_json(net))), Catch::StartsWith("digraph"));

  std::istringstream cases("id,Y\na,1\nb,what\n");
  std::ostringstream results;
  const mogbn::CaseOptions options{.query = {.targets = {mogbn::parse_target(net, "X")}},
                                   .evidence = {},
                                   .figures = {},
                                   .threads = 1,
                                   .progress = [](std::size_t /*cases*/, std::size_t /*bytes*/) {}};
  const mogbn::CaseSummary summary = mogbn::answer_cases(net, cases, results, options);
  CHECK((summary.cases == 2 && summary.failed == 1 && summary.not_converged == 0 && !summary.first_error.empty()));
  CHECK_THAT(results.str(), Catch::StartsWith("id,log_evidence,error_estimate,X.mean,X.sd,error\na,-1.5155"));

  const auto bif =
      mogbn::read_bif<TestType>("variable A { type discrete [2] { a, b }; } probability (A) { table 1, 0; }");
  const auto xdsl = mogbn::read_xdsl<TestType>(
      "<smile><nodes><cpt id='A'><state id='a'/><state id='b'/><probabilities>1 "
      "0</probabilities></cpt></nodes></smile>");
  CHECK(mogbn::write_json(bif) == mogbn::write_json(xdsl));
}

TEST_CASE("release 0.1.0: a file that it saved keeps its meaning") {
  const mogbn::Network<> net = mogbn::load(saved_by_release("every_feature.json"));
  const mogbn::Continuous arithmetic = net.continuous("Arithmetic");
  const mogbn::Continuous weibull = net.continuous("Weibull");
  const auto posterior = mogbn::infer(net, {net.continuous("X").is(0.5)}, {.targets = {arithmetic, weibull}});
  CHECK(net.size() == 29);
  CHECK_THAT(posterior[arithmetic].mean(), about(-0.25 + std::pow(2, std::sqrt(3)) - 1.5, 1e-12));
  CHECK_THAT(posterior[weibull].mean(), about(5 * std::tgamma(1.5), 5e-3));
  const auto path =
      std::filesystem::temp_directory_path() / ("mogbn-" + std::to_string(std::random_device()()) + ".json");
  mogbn::save(net, path);
  CHECK(mogbn::write_json(mogbn::load(path)) == mogbn::write_json(net));
  std::filesystem::remove(path);
}

}  // namespace
