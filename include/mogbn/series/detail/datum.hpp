#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <mogbn/model/detail/observation.hpp>

namespace mogbn::detail::rows {

/// One cell, in few enough bytes for millions of rows.
struct Datum {
  enum class Kind : std::uint8_t {
    empty,
    value,
    state,     ///< `value` is its number.
    weights,   ///< A likelihood, which starts at place `value` of `Data::weights`.
    interval,  ///< From `value` to `other`.
    reading    ///< `value`, read with a Gaussian error whose sd is `other`.
  };
  Kind kind = Kind::empty;
  bool low_open = false;
  bool high_open = false;
  double value = 0;
  double other = 0;

  static Datum of_value(double x) { return std::isnan(x) ? Datum{} : Datum{.kind = Kind::value, .value = x}; }
  static Datum of_reading(double x, double sd) {
    return {.kind = sd == 0 ? Kind::value : Kind::reading, .value = x, .other = sd};
  }
  static Datum of_interval(const Bounds& bounds) {
    if (bounds.low == -infinity && bounds.high == infinity) return {};
    if (bounds.low == bounds.high && bounds.contains(bounds.low)) return of_value(bounds.low);
    return {Kind::interval, bounds.low_open, bounds.high_open, bounds.low, bounds.high};
  }

  [[nodiscard]] bool is_empty() const { return kind == Kind::empty; }
  [[nodiscard]] bool fixes() const { return kind == Kind::value || kind == Kind::state; }
  [[nodiscard]] Bounds bounds() const { return {value, other, low_open, high_open}; }
};

/// The contents of a `DataTable`.
struct Data {
  std::vector<std::vector<std::string>> states{};  ///< By column.
  std::vector<Datum> cells{};                      ///< Row after row.
  std::vector<double> weights{};
  std::size_t rows = 0;

  [[nodiscard]] std::span<const Datum> row(std::size_t r) const {
    return std::span(cells).subspan(r * states.size(), states.size());
  }
};

}  // namespace mogbn::detail::rows
