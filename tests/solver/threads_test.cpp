// The parts that threads share.

#include <catch2/catch.hpp>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <mogbn/detail/parallel.hpp>
#include <mogbn/engine/detail/discrete_tree.hpp>
#include <mogbn/solver/conditioning/points/crew.hpp>

namespace {

namespace sampled = mogbn::detail::conditioning;

/// Its one output is its first coordinate, and its nominal cost is high.
class CountedTwins final : public sampled::Integrand {
 public:
  explicit CountedTwins(int& twins) : twins_(&twins) { describe(1, 1, {{.components = {{.value = &value_}}}}, 1e-4); }

  [[nodiscard]] std::unique_ptr<Integrand> twin() const override {
    ++*twins_;
    return std::make_unique<CountedTwins>(*twins_);
  }
  std::string fault(std::size_t /*target*/, std::size_t lane) override { return std::to_string(value_[lane]); }

 private:
  sampled::Batch evaluate(sampled::Uniforms& /*uniforms*/) override { return value_ = coordinates()[0]; }

  int* twins_;
  sampled::Batch value_{};
};

}  // namespace

TEST_CASE("Parallel work takes each item once, and throws the exception of the first that fails", "[threads]") {
  std::vector<std::atomic<int>> visits(100);
  mogbn::detail::in_parallel(visits.size(), 4, [&](std::size_t item, std::size_t /*thread*/) { ++visits[item]; });
  CHECK(std::ranges::all_of(visits, [](const std::atomic<int>& count) { return count == 1; }));
  const auto fail = [](std::size_t item, std::size_t /*thread*/) {
    if (item >= 7) throw std::runtime_error(std::to_string(item));
  };
  CHECK_THROWS_WITH(mogbn::detail::in_parallel(100, 4, fail), "7");
}

TEST_CASE("A crew hands out its twins' blocks in order, and counts only those that are taken", "[threads]") {
  const std::size_t threads = GENERATE(1U, 3U);
  int twins = 0;
  CountedTwins integrand(twins);
  sampled::Crew crew(integrand, {.threads = threads}, [](sampled::Integrand& own) {
    return [&own](std::size_t number, sampled::Evaluated& block) {
      own.coordinates()[0].fill(static_cast<double>(number));
      sampled::Uniforms uniforms(0, 0, false);
      block.logs = own.run(uniforms);
    };
  });
  for (std::size_t number = 0; number < 21; ++number) {
    const sampled::Evaluated& block = crew.take(number, 100);
    const auto value = static_cast<double>(number);
    CHECK(block.fault(0, 5) == std::to_string(value));
    CHECK(block.logs[9] == value);
    CHECK((*block.outputs[0].components[0].value)[9] == value);
  }
  CHECK(twins == (threads == 1 ? 0 : 3));
  CHECK(integrand.seconds() == Approx(21 * sampled::lanes * integrand.seconds_per_point()));
}

TEST_CASE("A large discrete tree has the same bits on several threads", "[threads]") {
  using mogbn::detail::Table;
  constexpr int states = 160;
  const bool is_banded = GENERATE(false, true);
  const std::uint32_t width = is_banded ? states / 2 : states;
  mogbn::detail::Random random(1);
  std::vector<Table<double>> tables(3);
  for (Table<double>& table : tables) {
    const std::uint32_t own = &table == tables.data() ? width : states;
    for (std::uint32_t k = 0; k < states * own; ++k) table.values.push_back(random.uniform());
  }
  for (std::uint32_t row = 0; is_banded && row <= states; ++row) {
    tables[0].row_start.push_back(row * width);
    if (row < states) tables[0].first_state.push_back(row / 2);
  }
  const mogbn::detail::TreePlan plan({states, states, states}, {{{0, 1}, is_banded ? 0.5 : 1}, {{1, 2}}, {{0, 2}}});
  mogbn::detail::DiscreteTree<double> alone(plan);
  mogbn::detail::DiscreteTree<double> shared(plan, 3);
  CHECK(alone.propagate(tables) == shared.propagate(tables));
  for (int variable = 0; variable < 3; ++variable)
    CHECK(std::ranges::equal(alone.marginal(variable), shared.marginal(variable)));
}
