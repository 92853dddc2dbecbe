#pragma once

// Random expressions, each with a plain recursive evaluator that shares no arithmetic with the library.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/functions.hpp>

namespace truth {

struct PlainExpression {
  mogbn::Expression expression;
  /// At these values of the leaves. NaN if any part that counts is not finite.
  std::function<double(std::span<const double>)> value;
};

class RandomExpressions {
 public:
  /// The first `shared` leaves may occur many times in an expression, and the others once.
  RandomExpressions(std::uint64_t seed, std::vector<mogbn::Expression> leaves, std::size_t shared)
      : random_(seed), leaves_(std::move(leaves)), shared_(shared) {}

  PlainExpression next(int depth) {
    unused_ = shared_;
    return grow(depth);
  }

  std::size_t below(std::size_t n) { return static_cast<std::size_t>(random_() % n); }

 private:
  using Values = std::span<const double>;

  /// The volatile keeps a compiler from fusing this result with the next operation.
  static double finite(double x) {
    const volatile double rounded = x;
    return std::isfinite(x) ? rounded : std::numeric_limits<double>::quiet_NaN();
  }

  PlainExpression leaf() {
    constexpr std::array numbers{0.1, 0.2, 0.3, 0.7, -0.3, 1.0 / 3, 0.0, 1.0, 2.0, 3.0, 10.0, -7.0, 49.0};
    if (below(5) < 2) {
      const double number = numbers[below(numbers.size())];
      return {number, [number](Values /*x*/) { return number; }};
    }
    const std::size_t i = unused_ < leaves_.size() && below(2) == 0 ? unused_++ : below(shared_);
    return {leaves_[i], [i](Values x) { return x[i]; }};
  }

  /// `f` is applied once to expressions and once to doubles.
  template <class Function>
  static PlainExpression both(const PlainExpression& a, const PlainExpression& b, Function f) {
    return {f(a.expression, b.expression), [=](Values x) {
              const double first = a.value(x);
              const double second = b.value(x);
              return std::isnan(first + second) ? first + second : finite(f(first, second));
            }};
  }

  PlainExpression grow(int depth) {
    using std::abs, std::max, std::min, std::sqrt, std::tanh;
    if (depth == 0 || below(8) == 0) return leaf();
    const PlainExpression a = grow(depth - 1);
    const PlainExpression b = grow(depth - 1);
    switch (below(17)) {
      case 0:
      case 1: return both(a, b, [](const auto& x, const auto& y) { return x + y; });
      case 2: return both(a, b, [](const auto& x, const auto& y) { return x - y; });
      case 3:
      case 4: return both(a, b, [](const auto& x, const auto& y) { return x * y; });
      case 5: return both(a, b, [](const auto& x, const auto& y) { return x / y; });
      case 6: return both(a, b, [](const auto& x, const auto& y) { return x / 10 + y; });
      case 7: return both(a, b, [](const auto& x, const auto& y) { return x < y; });
      case 8: return both(a, b, [](const auto& x, const auto& y) { return x <= y; });
      case 9: return both(a, b, [](const auto& x, const auto& y) { return x > y; });
      case 10: return both(a, b, [](const auto& x, const auto& y) { return x >= y; });
      case 11: return both(a, b, [](const auto& x, const auto& y) { return min(x, y); });
      case 12: return both(a, b, [](const auto& x, const auto& y) { return max(x, y); });
      case 13: return both(a, b, [](const auto& x, const auto& y) { return sqrt(abs(x)) - tanh(-y); });
      case 14:
        return {mogbn::equal(a.expression, b.expression),
                both(a, b, [](const auto& x, const auto& y) { return (x <= y) * (x >= y); }).value};
      default: break;
    }
    const PlainExpression c = grow(depth - 1);
    return {mogbn::if_else(a.expression, b.expression, c.expression), [=](Values x) {
              const double test = a.value(x);
              return std::isnan(test) ? test : (test != 0 ? b : c).value(x);
            }};
  }

  std::mt19937_64 random_;
  std::vector<mogbn::Expression> leaves_;
  std::size_t shared_;
  std::size_t unused_ = 0;
};

}  // namespace truth
