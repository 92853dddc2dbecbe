// The sampler's vectorised operations, against <cmath>.

#include <catch2/catch.hpp>

#include <array>
#include <cmath>
#include <cstddef>

#include <mogbn/solver/conditioning/simulation/quick_operations.hpp>

namespace {

namespace detail = mogbn::detail;
using detail::conditioning::Batch;

/// Awkward values in the first lanes. `stride` sets how they pair with those of another batch.
Batch awkward_batch(std::size_t stride) {
  constexpr std::array awkward{
      0.0, 1.0, -1.0, -2.5, 3.0, 1e-12, detail::infinity, -detail::infinity, detail::not_a_number};
  detail::Random random(stride);
  Batch all{};
  for (std::size_t k = 0; k < all.size(); ++k)
    all[k] = k < awkward.size() * awkward.size() ? awkward[k / stride % awkward.size()] : 20 * random.uniform();
  return all;
}

bool is_close_to(double got, double truth, double relative) {
  return std::isnan(truth) ? std::isnan(got) : got == truth || std::abs(got - truth) <= relative * std::abs(truth);
}

}  // namespace

TEST_CASE("Powers of a block agree with std::pow, at poles and outside the domain too") {
  const Batch x = awkward_batch(1);
  const Batch y = awkward_batch(9);
  Batch out{};
  detail::conditioning::any_power(x, y, out);
  for (std::size_t k = 0; k < x.size(); ++k) {
    CAPTURE(x[k], y[k]);
    CHECK(is_close_to(out[k], detail::apply(detail::Op::power, x[k], y[k]), 1e-12));
  }
  for (const int exponent : {-16, -3, -1, 1, 3, 4, 7, 16}) {
    detail::conditioning::whole_power(x, exponent, out);
    for (std::size_t k = 0; k < x.size(); ++k) CHECK(is_close_to(out[k], std::pow(x[k], exponent), 1e-14));
  }
}

TEST_CASE("Comparisons, min and max of a batch are those of single numbers") {
  using detail::Op;
  const Batch x = awkward_batch(1);
  const Batch y = awkward_batch(9);
  for (const Op op : {Op::less, Op::less_equal, Op::greater, Op::greater_equal, Op::equal, Op::min, Op::max}) {
    Batch out{};
    detail::compare_batch(op, x.data(), y.data(), out);
    for (std::size_t k = 0; k < x.size(); ++k) CHECK(is_close_to(out[k], detail::apply(op, x[k], y[k]), 0));
  }
}
