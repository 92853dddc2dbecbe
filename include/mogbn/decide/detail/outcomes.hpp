#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace mogbn::detail::decide {

/// Weighted points of one configuration: the continuous values that a decision needs, and each option's utility.
class Outcomes {
 public:
  struct Point {
    double weight;
    std::size_t replicate;
    const double* inputs;
    const double* utilities;
  };

  Outcomes(std::size_t inputs, std::size_t options) : inputs_(inputs), options_(options) {}

  [[nodiscard]] std::size_t inputs() const { return inputs_; }
  [[nodiscard]] std::size_t options() const { return options_; }
  /// The numbers in a point.
  [[nodiscard]] std::size_t width() const { return 2 + inputs_ + options_; }
  [[nodiscard]] std::size_t size() const { return numbers_.size() / width(); }

  Point operator[](std::size_t i) const {
    const double* const first = &numbers_[i * width()];
    return {first[0], static_cast<std::size_t>(static_cast<int>(first[1])), first + 2, first + 2 + inputs_};
  }

  /// Returns the place for the new point's inputs, which its utilities follow.
  double* add(double weight, std::size_t replicate) {
    const std::size_t first = numbers_.size();
    numbers_.resize(first + width());
    numbers_[first] = weight;
    numbers_[first + 1] = static_cast<double>(replicate);
    return &numbers_[first + 2];
  }

  /// Moves the points of a range whose inputs pass the test to its end, and returns where they start.
  template <class Test>
  std::size_t partition(std::size_t begin, std::size_t end, const Test& passes) {
    for (;; ++begin, --end) {
      while (begin < end && !passes((*this)[begin].inputs)) ++begin;
      while (begin < end && passes((*this)[end - 1].inputs)) --end;
      if (begin == end) return begin;
      double* const first = &numbers_[begin * width()];
      std::swap_ranges(first, first + width(), &numbers_[(end - 1) * width()]);
    }
  }

 private:
  std::size_t inputs_;
  std::size_t options_;
  std::vector<double> numbers_;
};

}  // namespace mogbn::detail::decide
