#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/learn/detail/likelihood.hpp>
#include <mogbn/learn/detail/query_likelihood.hpp>
#include <mogbn/series/detail/pieces.hpp>

namespace mogbn::detail::rows {

/// For rows that are independent given their cells. Each row falls into pieces, equal pieces of all rows run together
/// in batches, and equal cases count once.
class PooledLikelihood final : public Likelihood {
 public:
  /// All must outlive it. Throws `Unsuited` if a row hides too much. It covers every `stride`-th row.
  PooledLikelihood(const Sheet& sheet, const Data& data, Work& work, int level = 0, std::size_t stride = 1)
      : sheet_(sheet), data_(data), work_(work), level_(level), stride_(stride) {
    has_gradient = true;
    compile();
  }

  double operator()(std::span<const double> values, std::span<double> gradient, int only) override {
    std::ranges::fill(gradient, 0);
    if (only == whole) work_.begin_pass();
    long double total = 0;
    const std::size_t size = only == whole ? pools_.size() : users_[at(only)].size();
    for (std::size_t k = 0; k < size; ++k) {
      total += add(pools_[only == whole ? k : users_[at(only)][k]], values, gradient);
      if (total == -infinity) break;
    }
    return static_cast<double>(total);
  }

  bool refine() override {
    constexpr int finest = 6;
    if (level_ == finest) return false;
    ++level_;
    compile();
    return true;
  }

  /// The points of a hidden variable lie about one peak, so some rows are put to `infer`, which would find another.
  bool confirms(std::span<const double> values) override {
    constexpr std::size_t checked = 12;
    constexpr double allowed = 5e-3;  // For each row. A lost peak costs far more.
    if (is_exact) return true;
    const std::size_t stride = (data_.rows + checked - 1) / checked;
    try {
      const double truth = QueryLikelihood(sheet_, data_, work_, allowed / 2, stride)(values, {}, whole);
      const double own = PooledLikelihood(sheet_, data_, work_, level_, stride)(values, {}, whole);
      return truth == -infinity || std::abs(own - truth) <= allowed * (checked + std::abs(truth) / 2);
    } catch (const Unsuited&) {
      return true;
    }
  }

 private:
  /// The cases of one piece.
  struct Pool {
    std::shared_ptr<Piece> piece{};
    std::vector<Piece::Input> cells{};
    std::vector<Piece::Input> parameters{};
    std::vector<double> numbers{};  // Case after case.
    std::vector<double> counts{};
    std::vector<std::size_t> rows{};  // In which each case is first met.
    std::vector<std::vector<double>> frames{};
    std::unordered_map<std::string, std::size_t> known{};
    std::size_t met = 0;
  };

  struct Plan {
    Shape shape;
    std::vector<std::vector<int>> sets{};
    std::vector<std::size_t> pools{};
  };

  /// The discrete columns without children that hang on a hidden value, like the answers to a test. If their empty
  /// cells were left out, nearly every row would have a piece of its own.
  [[nodiscard]] std::vector<int> find_items() const {
    const Slices& slices = sheet_.slices();
    const auto has_column = [&](int node) { return sheet_.column(node) < data_.states.size(); };
    std::vector<char> is_parent(at(slices.size()));
    for (int node = 0; node < slices.nodes(); ++node) {
      for (const bool is_first : {true, false})
        for_each_parent(slices.slice(is_first), node, [&](int up) { is_parent[at(up)] = 1; });
    }
    for (const Slices::Lag& lag : slices.lags()) is_parent[at(lag.node)] = 1;
    const auto is_hidden = [&](int up) { return slices.draws(up, false) && !has_column(up); };
    std::vector<int> items;
    for (const int node : sheet_.open()) {
      if (is_parent[at(node)] == 0 && has_column(node) && sheet_.node(node).is_discrete() &&
          any_parent(slices.slice(false), node, is_hidden))
        items.push_back(node);
    }
    return items;
  }

  void compile() {
    constexpr double seconds_per_row = 2e-7;
    pools_.clear();
    Pieces pieces(sheet_, level_, work_.options().max_bytes, false);
    Plans<Plan> plans;
    std::unordered_map<const Piece*, std::size_t> places;
    std::vector<double> values = sheet_.values();
    const std::string handed(sheet_.carried().size(), 1);
    const std::vector<int> items = find_items();
    RowCells row;
    for (std::size_t r = 0; r < data_.rows; r += stride_) {
      if (r > 0 && !handed.empty()) sheet_.read(data_, r - 1, r - 1, row);
      for (std::size_t k = 0; r > 0 && k < handed.size(); ++k)
        values[at(sheet_.carried()[k].receiver)] = row[sheet_.carried()[k].node].value;
      sheet_.read(data_, r, r, row);
      for (const int node : items) {
        if (row[node].is_empty())
          row.cells[at(node)] = {.kind = Datum::Kind::state,
                                 .value = static_cast<double>(sheet_.node(node).states.size())};
      }
      put_cells(row, values);
      Plan& plan = *plans.of(sheet_, row, r == 0 ? "" : handed, [&](Shape shape) {
        Plan made{std::move(shape)};
        made.sets = independent_sets(sheet_.slices().slice(r == 0), made.shape,
                                     [&](int node) { return !made.shape.is_known(node); });
        return made;
      });
      for (std::size_t k = 0; k < plan.sets.size(); ++k) {
        if (k == plan.pools.size() || pools_[plan.pools[k]].piece->is_particular) {
          std::shared_ptr<Piece> piece = pieces.of(plan.shape, plan.sets[k], row, values);
          const auto [found, is_new] = places.try_emplace(piece.get(), pools_.size());
          if (is_new) add_pool(std::move(piece));
          plan.pools.resize(std::max(plan.pools.size(), k + 1));
          plan.pools[k] = found->second;
        }
        add_case(pools_[plan.pools[k]], row, values);
      }
      work_.spend(seconds_per_row * static_cast<double>(plan.sets.size()));
    }
    users_.assign(values.size() - at(sheet_.slices().first_parameter()), {});
    for (std::size_t k = 0; k < pools_.size(); ++k) {
      pools_[k].known = {};
      for (const Piece::Input& input : pools_[k].parameters) users_[number_of(input)].push_back(k);
    }
  }

  [[nodiscard]] std::size_t number_of(const Piece::Input& parameter) const {
    return at(parameter.node - sheet_.slices().first_parameter());
  }

  void add_pool(std::shared_ptr<Piece> piece) {
    constexpr double bytes_per_piece = 2e4;
    constexpr double bytes_per_gate = 300;
    constexpr double seconds_per_gate = 1e-6;
    if (!piece->evidence)
      refuse<Unsuited>(sheet_.node(piece->last_node), "its likelihood has no closed form, and no short sum");
    Pool& pool = pools_.emplace_back(Pool{std::move(piece)});
    for (const Piece::Input& input : pool.piece->inputs)
      (input.node >= sheet_.slices().first_parameter() ? pool.parameters : pool.cells).push_back(input);
    const conditioning::SlottedEvidence& evidence = *pool.piece->evidence;
    is_exact = is_exact && evidence.is_exact();
    has_kinks = has_kinks || evidence.has_kinks();
    bytes_ =
        (pools_.size() == 1 ? 0 : bytes_) + bytes_per_piece + bytes_per_gate * static_cast<double>(evidence.gates());
    work_.check_bytes(bytes_);
    work_.spend(seconds_per_gate * static_cast<double>(evidence.gates()));
  }

  void add_case(Pool& pool, const RowCells& row, std::span<const double> values) {
    constexpr std::size_t trial = 1 << 12;  // So many cases are looked up before they have to repay it,
    constexpr std::size_t repeats = 2;      // by each standing for this many rows.
    const std::size_t first = pool.numbers.size();
    for (const Piece::Input& input : pool.cells) pool.numbers.push_back(input.of(row, values));
    ++pool.met;
    if (pool.counts.size() < trial || repeats * pool.counts.size() < pool.met) {
      key_.assign(reinterpret_cast<const char*>(pool.numbers.data() + first), sizeof(double) * pool.cells.size());
      if (const auto [found, is_new] = pool.known.try_emplace(key_, pool.counts.size()); !is_new) {
        ++pool.counts[found->second];
        return pool.numbers.resize(first);
      }
    }
    pool.counts.push_back(1);
    pool.rows.push_back(row.number);
  }

  long double add(Pool& pool, std::span<const double> values, std::span<double> gradient) {
    constexpr double seconds_per_gate = 2e-9;
    constexpr double ruled_out = -1e200;  // A table's entry of 0 has a finite logit.
    constexpr std::size_t lanes = conditioning::lanes;
    conditioning::SlottedEvidence& evidence = *pool.piece->evidence;
    evidence.begin(space_);
    const std::size_t size = pool.counts.size();
    for (const Piece::Input& input : pool.parameters)
      std::fill_n(space_.inputs[input.place].begin(), std::min(size, lanes), values[number_of(input)]);
    const bool has_slopes = !gradient.empty() && !pool.parameters.empty();
    if (has_slopes) slopes_.assign(pool.parameters.back().place + 1, 0);
    pool.frames.resize((size + lanes - 1) / lanes);
    long double total = 0;
    for (std::size_t first = 0; first < size; first += lanes) {
      const std::size_t width = std::min(size - first, lanes);
      for (std::size_t k = 0; k < pool.cells.size(); ++k) {
        conditioning::Batch& input = space_.inputs[pool.cells[k].place];
        for (std::size_t lane = 0; lane < width; ++lane)
          input[lane] = pool.numbers[(first + lane) * pool.cells.size() + k];
      }
      const std::span<const double> logs = evidence.run(space_, width, pool.frames[first / lanes]);
      const double sum = dot(logs.data(), &pool.counts[first], width);
      if (!(sum > ruled_out && sum < infinity)) {
        const auto bad = std::ranges::find_if(logs.first(width - 1),
                                              [](double log) { return !(log > ruled_out && log < infinity); });
        fault = concat("row ", pool.rows[first + static_cast<std::size_t>(bad - logs.begin())] + 1,
                       " is impossible, or leaves a domain, at node '", sheet_.node(pool.piece->last_node).name, "'");
        return -infinity;
      }
      total += sum;
      if (has_slopes) evidence.add_gradient(&pool.counts[first], slopes_);
      work_.spend(seconds_per_gate * static_cast<double>(evidence.gates() * (width + 8)));
    }
    for (std::size_t k = 0; has_slopes && k < pool.parameters.size(); ++k)
      gradient[number_of(pool.parameters[k])] += slopes_[pool.parameters[k].place];
    return total;
  }

  const Sheet& sheet_;
  const Data& data_;
  Work& work_;
  int level_;
  std::size_t stride_;
  std::vector<Pool> pools_;
  std::vector<std::vector<std::size_t>> users_;  // The pools of each parameter.
  conditioning::SweepSpace space_;
  std::vector<double> slopes_;
  std::string key_;
  double bytes_ = 0;
};

}  // namespace mogbn::detail::rows
