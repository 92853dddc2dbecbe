#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <mogbn/query/method.hpp>
#include <mogbn/series/detail/sheet.hpp>
#include <mogbn/series/detail/work.hpp>

namespace mogbn::detail::rows {

/// A joint distribution of some nodes, as a mixture of Gaussians. A state is its number, and has no variance.
struct Belief {
  struct Part {
    double weight = 1;
    std::vector<double> means{};
    std::vector<double> covariances{};  ///< Row after row.
  };
  std::vector<int> nodes{};
  std::vector<Part> parts{};
};

/// What a recursion has found wanting in the grids that it was given.
struct Advice {
  int coarse_node = -1;      ///< Its grid is too coarse for its posterior.
  bool is_unstable = false;  ///< Its weights of both signs have grown, as they do on any grid that is too coarse.
  bool short_tails = false;
  bool short_priors = false;  ///< The tails of static nodes.

  [[nodiscard]] bool is_coarse() const { return coarse_node >= 0 || is_unstable; }
  [[nodiscard]] bool any() const { return is_coarse() || short_tails || short_priors; }
  void add(const Advice& other) {
    coarse_node = std::max(coarse_node, other.coarse_node);
    is_unstable = is_unstable || other.is_unstable;
    short_tails = short_tails || other.short_tails;
    short_priors = short_priors || other.short_priors;
  }
};

/// How the levels of a recursion come closer to the truth. The figures are from random models with known answers.
struct Settling {
  /// The gap between two levels may be this many times less than the gap before. Any less may be chance.
  double fall = 16;
  /// The finer level's error may be this many times its gap to the coarser, where further levels gain little.
  double margin = 1;

  static Settling of_kinks() { return {4, 2}; }
  static Settling of_steps() { return {1, 2}; }
  static Settling of_merging() { return {3, 3}; }
  /// A polynomial is slow to follow a function that saturates.
  static Settling of_degrees() { return {16, 4}; }

  void add(const Settling& other) { *this = {std::min(fall, other.fall), std::max(margin, other.margin)}; }
  /// Two levels alone must agree far better, since there is no earlier gap to rule chance out.
  [[nodiscard]] double error(double gap, double earlier_gap) const {
    constexpr double unconfirmed = 128;
    if (earlier_gap == infinity) earlier_gap = unconfirmed * gap;
    return std::max(margin * gap, earlier_gap / fall);
  }
};

/// One pass through the rows, which carries a bounded belief from each to the next.
class Recursion {
 public:
  Recursion() = default;
  Recursion(const Recursion&) = delete;
  Recursion(Recursion&&) = delete;
  Recursion& operator=(const Recursion&) = delete;
  Recursion& operator=(Recursion&&) = delete;
  virtual ~Recursion() = default;

  /// Takes a row, and returns the log of its likelihood given those before. If that is the log of 0, or if it throws,
  /// the belief stays as it was.
  virtual double step(const RowCells& row, Work& work) = 0;
  /// The figures of the row that was last taken, given the rows so far.
  virtual void read(const RowCells& row, std::span<double> figures, Work& work) = 0;
  /// The figures of all rows, given them all. It must have been started to keep them.
  virtual void smooth(const Data& data, std::span<double> figures, Work& work) = 0;
  /// Of the carried nodes.
  [[nodiscard]] virtual Belief belief() const = 0;

  /// Whether nothing so far depends on the level.
  bool is_exact = true;
  Settling settling;
  /// Whether a row in which it finds no weight is impossible.
  bool proves_zero = false;
  /// Of the queries that it has made, since this was last set to 0.
  double query_error = 0;
  Method query_method = Method::exact;
  Advice advice;
};

/// A kind of recursion, with all that its passes share. It must outlive them.
class Scheme {
 public:
  Scheme() = default;
  Scheme(const Scheme&) = delete;
  Scheme(Scheme&&) = delete;
  Scheme& operator=(const Scheme&) = delete;
  Scheme& operator=(Scheme&&) = delete;
  virtual ~Scheme() = default;

  /// `values` holds the parameters and the held nodes. Each level is finer than the last.
  virtual std::unique_ptr<Recursion> start(std::span<const double> values, int level, bool keeps_rows) = 0;
  /// Takes advice for the passes that start from now on. False if it can do no more about it.
  virtual bool retune(const Advice& /*advice*/) { return false; }
  /// The passes that start from now on will take far more rows than the last ones.
  virtual void expect_many_rows() {}
  /// In nats: the next passes count for so little that they may drop weights that much sooner.
  double slack = 0;
  /// Whether every row that it can take is taken exactly.
  [[nodiscard]] virtual bool stays_exact() const { return false; }
};

/// Puts the row's own values in place: the inputs', and those that its cells fix.
inline void put_cells(const RowCells& row, std::span<double> values) {
  for (std::size_t node = 0; node < row.cells.size(); ++node) {
    if (row.cells[node].fixes()) values[node] = row.cells[node].value;
  }
}

}  // namespace mogbn::detail::rows
