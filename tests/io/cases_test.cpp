#include <atomic>
#include <cstddef>
#include <memory>
#include <random>
#include <sstream>
#include <stdexcept>
#include <string>

#include <catch2/catch.hpp>

#include <mogbn/io/detail/cases/run.hpp>

#include "support/shop.hpp"

namespace {

/// Stands in for inference, and shows what it was given: the log evidence is the example's first value, and the mean
/// of the target is the case's. A negative value is impossible.
struct EchoQuery {
  const mogbn::Network<>* net;
  std::string target;
  double example;
  std::shared_ptr<int> token{};

  static double first_value(const mogbn::Evidence& evidence) {
    const double value = evidence.empty() ? 0 : static_cast<double>(statement_of(evidence.front()).value);
    if (value < 0) throw mogbn::ImpossibleEvidence("the evidence is impossible");
    return value;
  }

  mogbn::Posterior<> operator()(const mogbn::Evidence& evidence) const {
    return shop::posterior({shop::continuous(*net, target, {{1, first_value(evidence), 2}})}, example);
  }
};

struct EchoRun {
  std::string csv;
  mogbn::CaseSummary summary;
  std::size_t prepared = 0;
  long most_alive = 0;
};

EchoRun echo_cases(const mogbn::Network<>& net, const std::string& target, const std::string& file,
                   mogbn::CaseOptions options = {}) {
  std::istringstream cases(file);
  std::ostringstream results;
  std::atomic<std::size_t> prepared = 0;
  std::atomic<long> most_alive = 0;
  const auto token = std::make_shared<int>();
  options.query.targets = {net.continuous(target)};
  const auto prepare = [&](const mogbn::Evidence& example, const mogbn::Options& /*query*/) {
    EchoQuery query{&net, target, EchoQuery::first_value(example), token};
    ++prepared;
    if (token.use_count() > most_alive) most_alive = token.use_count();
    return query;
  };
  mogbn::CaseSummary summary = mogbn::detail::answer_cases_by(net, cases, results, prepare, options);
  return {results.str(), std::move(summary), prepared, most_alive};
}

TEST_CASE("each pattern is prepared once, from its first answerable case") {
  const EchoRun run =
      echo_cases(shop::network(), "Price", "Price,id,Größe\n-1,a,\n2,b,\n,c,3\n4,d,\nx,e,\n-6,f,\n,g,7\n");
  CHECK(run.csv ==
        "id,log_evidence,error_estimate,Price.mean,Price.sd,error\n"
        "a,,,,,line 2: the evidence is impossible\n"
        "b,2,0,2,2,\n"
        "c,3,0,3,2,\n"
        "d,2,0,4,2,\n"
        "e,,,,,\"line 6: node 'Price': 'x' is not a finite number; for an unobserved node leave the cell empty or "
        "write NA\"\n"
        "f,,,,,line 7: the evidence is impossible\n"
        "g,3,0,7,2,\n");
  CHECK(run.prepared == 2);
  CHECK(run.summary.cases == 7);
  CHECK(run.summary.failed == 3);
  CHECK(run.summary.first_error == "line 2: the evidence is impossible");
}

TEST_CASE("any number of threads writes the same bytes, with a bounded number of queries", "[threads]") {
  const std::size_t columns = GENERATE(2U, 11U);
  mogbn::Network<> net;
  std::string file = "id";
  for (std::size_t i = 0; i < columns; ++i)
    file += "," + net.continuous("X" + std::to_string(i), mogbn::normal(0, 1)).name();
  std::mt19937 random(1);
  for (std::size_t row = 0; row < 6000; ++row) {
    file += "\n" + std::to_string(row);
    for (std::size_t i = 0; i < columns; ++i) {
      file += random() % 2 == 0 ? "," : "," + std::to_string(static_cast<int>(random() % 1000) - 500);
    }
  }
  const EchoRun alone = echo_cases(net, "X0", file);
  CHECK(alone.summary.cases == 6000);
  CHECK(alone.most_alive < 2 * 256);
  for (const std::size_t threads : {2U, 3U, 8U}) {
    const EchoRun shared = echo_cases(net, "X0", file, {.threads = threads});
    CHECK((shared.csv == alone.csv));
    CHECK(shared.prepared == alone.prepared);
    CHECK(shared.summary.first_error == alone.summary.first_error);
  }
}

TEST_CASE("a failure that is not a row's own ends all threads", "[threads]") {
  const mogbn::Network<> net = shop::network();
  std::string file = "Price\n";
  for (std::size_t row = 0; row < 5000; ++row) file += "1\n";
  mogbn::CaseOptions options{.threads = 3};
  options.progress = [](std::size_t cases, std::size_t /*bytes*/) {
    if (cases > 100) throw std::runtime_error("stop");
  };
  CHECK_THROWS_WITH(echo_cases(net, "Price", file, options), "stop");

  std::istringstream cases(file);
  std::ostream broken(nullptr);
  const auto prepare = [&](const mogbn::Evidence&, const mogbn::Options&) { return EchoQuery{&net, "Price", 0}; };
  CHECK_THROWS_AS(mogbn::detail::answer_cases_by(net, cases, broken, prepare), mogbn::FileError);
}

TEST_CASE("text in the results is never a formula or a terminal command") {
  mogbn::Network<> net = shop::network();
  net.continuous("=1+1", mogbn::normal(0, 1));
  CHECK(echo_cases(net, "=1+1", "id,error,Price\n@SUM(A1),-3,1\n-2+3,\"\"\"a\"\",\033[2J\",1\n").csv ==
        "id,input.error,log_evidence,error_estimate,'=1+1.mean,'=1+1.sd,error\n"
        "'@SUM(A1),-3,1,0,1,2,\n"
        "'-2+3,\"\"\"a\"\",\\u001b[2J\",1,0,1,2,\n");
}

TEST_CASE("figures add columns") {
  const std::string csv =
      echo_cases(shop::network(), "Price", "Größe\n3\n", {.figures = {.points = {3}, .modes = true}}).csv;
  CHECK_THAT(csv, Catch::StartsWith("log_evidence,error_estimate,Price.mean,Price.sd,Price.cdf(3),Price.density(3),"
                                    "Price.modes,error\n3,0,3,2,0.5,0.199471140200716"));  // 1 / (2 sqrt(2 pi))
}

}  // namespace
