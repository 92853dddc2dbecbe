#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <mogbn/learn/detail/likelihood.hpp>
#include <mogbn/series/detail/window.hpp>

namespace mogbn::detail::rows {

/// Whether each row's cells fix all that it hands to the next.
inline bool has_independent_rows(const Sheet& sheet) {
  return std::ranges::none_of(
      sheet.carried(), [&](const Sheet::Carry& carry) { return std::ranges::binary_search(sheet.open(), carry.node); });
}

/// The sheet's values, with these in place of the parameters'.
inline std::vector<double> with_parameters(const Sheet& sheet, std::span<const double> values) {
  std::vector<double> all = sheet.values();
  std::ranges::copy(values, all.begin() + sheet.slices().first_parameter());
  return all;
}

/// For any model, and slowly: the log evidence from `infer`, of each row if they are independent, or else of them all.
class QueryLikelihood final : public Likelihood {
 public:
  /// All must outlive it. Of independent rows it covers every `stride`-th.
  QueryLikelihood(const Sheet& sheet, const Data& data, Work& work, double tolerance, std::size_t stride = 1)
      : sheet_(sheet), data_(data), work_(work), tolerance_(tolerance), stride_(stride) {}

  double operator()(std::span<const double> values, std::span<double> /*gradient*/, int /*only*/) override {
    work_.begin_pass();
    const std::vector<double> all = with_parameters(sheet_, values);
    const std::size_t length = has_independent_rows(sheet_) ? 1 : data_.rows;
    double total = 0;
    has_converged_ = true;
    RowCells row;
    for (std::size_t first = 0; first < data_.rows; first += length * stride_) {
      if (first > 0) sheet_.read(data_, first - 1, first - 1, row);
      Window window(sheet_, all, first > 0 ? std::optional(handed_by(row)) : std::nullopt);
      try {
        for (std::size_t r = first; r < first + length; ++r) {
          sheet_.read(data_, r, r, row);
          window.add(row);
        }
        const Window::Result result = window.run([&] { return work_.query(tolerance_); });
        total += result.log_evidence;
        is_exact = is_exact && result.method == Method::exact;
        has_converged_ = has_converged_ && result.error <= tolerance_;
      } catch (const LimitError& problem) {
        if (!work_.has_ended()) throw Unsuited(problem.what());
      } catch (const Error& problem) {
        fault = problem.what();
        return -infinity;
      }
      if (work_.has_ended()) throw Stopped(work_.reason());
      work_.count_rows(length);
    }
    return total;
  }

  bool refine() override {
    constexpr double finer = 4;
    constexpr double finest = 1e-8;
    return (tolerance_ /= finer) > finest;
  }

  bool confirms(std::span<const double> values) override {
    return (*this)(values, {}, whole) > -infinity && has_converged_;
  }

 private:
  [[nodiscard]] Belief handed_by(const RowCells& row) const {
    Belief belief{{}, {{}}};
    for (const Sheet::Carry& carry : sheet_.carried()) {
      belief.nodes.push_back(carry.node);
      belief.parts[0].means.push_back(row[carry.node].value);
    }
    belief.parts[0].covariances.resize(belief.nodes.size() * belief.nodes.size());
    return belief;
  }

  const Sheet& sheet_;
  const Data& data_;
  Work& work_;
  double tolerance_;
  std::size_t stride_;
  bool has_converged_ = true;
};

}  // namespace mogbn::detail::rows
