#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/learn/detail/query_likelihood.hpp>
#include <mogbn/series/detail/course.hpp>

namespace mogbn::detail::rows {

/// The sum of a recursion's steps.
class SeriesLikelihood final : public Likelihood {
 public:
  /// All must outlive it. Throws `Unsuited` unless the scheme can take the rows at the sheet's values.
  SeriesLikelihood(const Sheet& sheet, const Data& data, Work& work, std::unique_ptr<Scheme> scheme)
      : sheet_(sheet), data_(data), work_(work), scheme_(std::move(scheme)) {
    tune(sheet.values());
  }

  double operator()(std::span<const double> values, std::span<double> /*gradient*/, int /*only*/) override {
    constexpr double most_times = 50;  // Values whose pass takes this much longer than a usual one are far off.
    work_.allow_seconds(most_times * usual_seconds_);
    double log = -infinity;
    try {
      log = pass(with_parameters(sheet_, values), level_, false).log_evidence;
    } catch (const Unsuited& problem) {
      fault = problem.what();
    } catch (const ImpossibleEvidence& problem) {
      fault = problem.what();
    }
    work_.allow(infinity);
    return log;
  }

  bool refine() override {
    constexpr double growth = 4;
    usual_seconds_ *= growth;
    return ++level_ <= finest_level;
  }

  bool confirms(std::span<const double> values) override {
    if (is_exact) return true;
    const std::vector<double> all = with_parameters(sheet_, values);
    std::vector<RowCells> early(std::min(data_.rows, checked_rows));
    for (std::size_t r = 0; r < early.size(); ++r) sheet_.read(data_, r, r, early[r]);
    return check_against_query(sheet_, all, early, {}, pass(all, level_, false).early_log_evidence, work_) == 0;
  }

  bool retune(std::span<const double> values) override { return !is_exact && tune(with_parameters(sheet_, values)); }

 private:
  /// Returns whether the scheme has changed.
  bool tune(std::span<const double> all) {
    constexpr double usual_times = 4;  // A pass of the first level in use, against one of level 0.
    bool has_changed = false;
    for (;; has_changed = true) {
      const double before = work_.spent();
      if (pass(all, 0, true).rows < data_.rows) continue;
      usual_seconds_ = std::max(usual_seconds_, usual_times * (work_.spent() - before));
      return has_changed;
    }
  }

  /// If it `heeds` advice, that ends it early.
  Course pass(std::span<const double> all, int level, bool heeds) {
    work_.begin_pass();
    const std::unique_ptr<Recursion> recursion = scheme_->start(all, level, false);
    Course course;
    long double total = 0;
    for (; course.rows < data_.rows && total > -infinity; ++course.rows) {
      sheet_.read(data_, course.rows, course.rows, row_);
      total += take_row(*recursion, row_, work_);
      if (heeds && recursion->advice.any()) return heed(*scheme_, recursion->advice), course;
      if (course.rows < checked_rows) course.early_log_evidence = static_cast<double>(total);
      work_.count_rows();
    }
    course.log_evidence = static_cast<double>(total);
    is_exact = is_exact && recursion->is_exact;
    return course;
  }

  const Sheet& sheet_;
  const Data& data_;
  Work& work_;
  std::unique_ptr<Scheme> scheme_;
  RowCells row_;
  int level_ = 2;  // The first two are too rough to be climbed.
  double usual_seconds_ = 0;
};

}  // namespace mogbn::detail::rows
