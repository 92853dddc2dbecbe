#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <mogbn/detail/parallel.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/conditioning/integrand.hpp>

namespace mogbn::detail::conditioning {

/// Evaluates blocks ahead of their turn, on twins of an integrand. They are handed out in order and as the integrand
/// itself would make them, so no sum depends on the number of threads.
class Crew {
 public:
  /// Runs a block, and fills the logs and `further`. It may keep room of its own, as each worker has one.
  using Worker = std::function<void(std::size_t block, Evaluated&)>;
  /// Makes the worker of the integrand, or of a twin.
  using Make = std::function<Worker(Integrand&)>;

  /// The integrand must outlive it, and keep its state from the first `take` on.
  Crew(Integrand& integrand, const SolverOptions& options, Make make)
      : integrand_(integrand), make_(std::move(make)), most_threads_(options.threads), max_bytes_(options.max_bytes) {}

  Crew(const Crew&) = delete;
  Crew(Crew&&) = delete;
  Crew& operator=(const Crew&) = delete;
  Crew& operator=(Crew&&) = delete;
  ~Crew() = default;

  /// The numbers of the blocks get a new meaning.
  void forget() { first_ = last_ = 0; }

  /// Valid until the next call. The blocks before `known` can already be made, and will probably be asked for.
  const Evaluated& take(std::size_t block, std::size_t known) {
    if ((block < first_ || block >= last_) && !run_ahead(block, known)) {
      if (!worker_) worker_ = make_(integrand_);
      worker_(block, own_);
      own_.rounded = integrand_.rounded();
      return own_;
    }
    Record& record = *records_[block - first_];
    integrand_.spend(record.seconds);
    return record.block;
  }

 private:
  static constexpr std::size_t share_of_memory = 8;  // For the twins, and again for the records.

  struct Twin {
    std::unique_ptr<Integrand> integrand;
    Worker worker;
  };

  struct Record {
    Evaluated block;
    std::vector<Output> outputs;
    std::vector<Batch> columns;
    double seconds = 0;
  };

  /// Calls `visit` with the pointer to each column of the outputs.
  template <class Outputs, class Visit>
  static void for_each_column(Outputs& outputs, Visit visit) {
    for (auto& output : outputs) {
      for (auto& part : output.components) {
        for (auto* const column : {&part.weight, &part.value, &part.sd}) {
          if (*column != nullptr) visit(*column);
        }
      }
    }
  }

  [[nodiscard]] std::size_t columns() const {
    std::size_t total = 0;
    for_each_column(integrand_.outputs(), [&](const Batch* /*column*/) { ++total; });
    return total;
  }

  /// Returns how many twins there are, which may be fewer.
  std::size_t hire(std::size_t threads) {
    constexpr std::size_t copies = 4;  // Of the coordinates, on their way through a proposal.
    const std::size_t each = integrand_.bytes() + (copies * integrand_.dimensions() + 1) * sizeof(Batch);
    while (twins_.size() < std::min(threads, max_bytes_ / share_of_memory / each)) {
      std::unique_ptr<Integrand> twin = integrand_.twin();
      if (!twin) break;
      Worker worker = make_(*twin);
      twins_.push_back({std::move(twin), std::move(worker)});
    }
    if (twins_.size() < threads) most_threads_ = std::max<std::size_t>(twins_.size(), 1);
    return std::min(threads, twins_.size());
  }

  void add_record() {
    Record& record = *records_.emplace_back(
        std::make_unique<Record>(Record{{}, integrand_.outputs(), std::vector<Batch>(columns())}));
    for_each_column(record.outputs, [next = record.columns.data()](const Batch*& column) mutable { column = next++; });
    record.block.outputs = record.outputs;
    // A fault is seldom asked for, so its block is made again.
    record.block.fault = [this, place = records_.size() - 1](std::size_t target, std::size_t lane) {
      Evaluated again;
      twins_[0].worker(first_ + place, again);
      return twins_[0].integrand->fault(target, lane);
    };
  }

  bool run_ahead(std::size_t block, std::size_t known) {
    constexpr double turn_seconds = 0.01;  // Of each thread. The budget is looked at only between turns.
    constexpr double warm_up = 0.02;       // The work so far that repays the making of twins.
    if (most_threads_ == 1 || known < block + 2 || integrand_.seconds() < warm_up) return false;
    const double seconds = integrand_.seconds_per_point() * lanes;
    const std::size_t room = max_bytes_ / share_of_memory / ((2 * columns() + 2) * sizeof(Batch));
    std::size_t blocks = std::min(known - block, room);
    std::size_t threads = std::min(threads_for(seconds * static_cast<double>(blocks), most_threads_), blocks);
    if (threads < 2 || (threads = hire(threads)) < 2) return false;
    blocks = std::min(blocks, threads * (static_cast<std::size_t>(turn_seconds / seconds) + 1));
    while (records_.size() < blocks) add_record();
    forget();
    in_parallel(blocks, threads, [&](std::size_t item, std::size_t thread) {
      Integrand& twin = *twins_[thread].integrand;
      Record& record = *records_[item];
      const double before = twin.seconds();
      twins_[thread].worker(block + item, record.block);
      record.seconds = twin.seconds() - before;
      record.block.rounded = twin.rounded();
      for_each_column(twin.outputs(),
                      [next = record.columns.data()](const Batch* column) mutable { *next++ = *column; });
    });
    first_ = block;
    last_ = block + blocks;
    return true;
  }

  Integrand& integrand_;
  Make make_;
  std::size_t most_threads_;
  std::size_t max_bytes_;
  Evaluated own_ = integrand_.evaluated({});
  Worker worker_;
  std::vector<Twin> twins_;
  std::vector<std::unique_ptr<Record>> records_;  // Of the blocks from `first_` to before `last_`.
  std::size_t first_ = 0;
  std::size_t last_ = 0;
};

}  // namespace mogbn::detail::conditioning
