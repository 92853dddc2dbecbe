#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/series/detail/window.hpp>

namespace mogbn::detail::rows {

/// The filter for any model. Each row is a query on the latest rows, and Gaussians stand for those before. What that
/// costs is measured: before a shorter window takes over, it answers the same row as the longer one.
class SlidingWindows {
 public:
  /// A window has from this many rows to twice as many. The first has them all.
  static constexpr std::size_t usual_length = 12;

  /// The sheet must outlive it. `prior_error` is that of a `prior`, until a whole window has passed.
  SlidingWindows(const Sheet& sheet, std::size_t length, const std::optional<Belief>& prior = {},
                 double prior_error = 0)
      : sheet_(&sheet), length_(length), longer_(sheet, sheet.values(), prior), cut_error_(prior_error) {
    const auto is_lasting = [&](const Sheet::Carry& carry) { return carry.node == carry.receiver; };
    forgets_ = std::ranges::none_of(sheet.carried(), is_lasting);
  }

  /// The log evidence is that of the row, given those before. If it throws, the row is not taken.
  Window::Result step(const RowCells& row, std::span<double> figures, Work& work) {
    SlidingWindows next = *this;
    Window::Result result = next.advance(row, figures, work);
    *this = std::move(next);
    return result;
  }

 private:
  Window::Result advance(const RowCells& row, std::span<double> figures, Work& work) {
    constexpr double rough = 10;  // Tolerances, for a belief whose error a whole window will have worn down.
    const double tolerance = work.tolerance();
    if (!shorter_ && longer_.rows() >= length_)
      shorter_.emplace(*sheet_, sheet_->values(),
                       longer_.belief(work.query(std::min(forgets_ ? rough * tolerance : tolerance, 0.5))));
    longer_.add(row, figures);
    const auto options = [&] { return work.query(tolerance); };
    Window::Result result = longer_.run(options);
    const double own = std::exchange(result.error, result.error + cut_error_);
    result.log_evidence -= std::exchange(log_evidence_, result.log_evidence);
    if (!shorter_) return result;
    const bool takes_over = shorter_->rows() + 1 >= length_;
    std::vector<double> others(takes_over ? figures.size() : 0);
    shorter_->add(row, others);
    if (!takes_over) return result;
    const Window::Result second = shorter_->run(options);
    constexpr double rounding = 1e-10;
    const double gap = figure_gap(*sheet_, others, figures) - own - second.error;
    cut_error_ = (forgets_ ? 0 : cut_error_) + (gap > rounding ? gap : 0);
    longer_ = *std::exchange(shorter_, std::nullopt);
    log_evidence_ = second.log_evidence;
    return result;
  }

  const Sheet* sheet_;
  std::size_t length_;
  Window longer_;
  std::optional<Window> shorter_;
  double log_evidence_ = 0;  // Of the longer window.
  double cut_error_;
  bool forgets_ = true;  // Static nodes keep the error of every cut.
};

}  // namespace mogbn::detail::rows
