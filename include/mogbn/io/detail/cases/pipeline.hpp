#pragma once

#include <algorithm>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <ostream>
#include <string>
#include <string_view>
#include <thread>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/io/case_options.hpp>
#include <mogbn/io/detail/cases/pattern_cache.hpp>
#include <mogbn/io/detail/cases/reader.hpp>
#include <mogbn/io/detail/cases/writer.hpp>

namespace mogbn::detail {

inline void add_warning(CaseSummary& summary, const std::string& warning) {
  constexpr std::size_t most = 12;
  std::vector<std::string>& all = summary.warnings;
  if (all.size() < most && std::find(all.begin(), all.end(), warning) == all.end()) all.push_back(warning);
}

/// Answers a file of cases in chunks of rows. Each thread takes a chunk through all stages. Reading, finding the
/// queries and writing go in the file's order; parsing, preparing, answering and formatting go in parallel.
template <class Query>
class CasePipeline {
 public:
  /// All that is passed by reference must outlive the pipeline.
  CasePipeline(CaseReader& reader, const CaseWriter& writer, std::ostream& results, const CaseOptions& options,
               std::function<Query(const Evidence&)> prepare, std::size_t cached_patterns)
      : reader_(&reader),
        writer_(&writer),
        results_(&results),
        options_(&options),
        prepare_(std::move(prepare)),
        cache_(cached_patterns),
        chunks_(4 * options.threads),
        summary_{.warnings = reader.header().warnings} {}

  CaseSummary run() {
    const std::string header = writer_->header_line();
    most_rows_ = std::clamp<std::size_t>((std::size_t{1} << 20U) / header.size(), 1, 256);
    emit(header);
    std::vector<std::thread> others;
    guarded([&] {
      for (std::size_t i = 1; i < options_->threads; ++i) others.emplace_back([this] { work(); });
    });
    work();
    for (std::thread& other : others) other.join();
    if (failure_) std::rethrow_exception(failure_);
    results_->flush();
    emit({});
    if (unreadable_) std::rethrow_exception(unreadable_);
    return std::move(summary_);
  }

 private:
  struct Group {
    std::vector<Case*> cases;
    std::shared_ptr<SharedQuery<Query>> query;
  };

  struct Chunk {
    std::size_t number = 0;
    std::size_t bytes_passed = 0;
    /// Only the first `summary.cases` are in use.
    std::vector<Case> cases;
    std::vector<std::string> lines;
    std::vector<Group> groups;
    std::string output;
    CaseSummary summary;
    bool answered = false;
  };

  void work() {
    guarded([this] {
      while (Chunk* const chunk = read()) {
        parse(*chunk);
        if (!find_queries(*chunk)) return;
        answer(*chunk);
        write(*chunk);
      }
    });
  }

  /// The first failure ends all threads, and is kept for the caller.
  template <class Step>
  void guarded(const Step& step) {
    try {
      step();
    } catch (...) {
      const std::lock_guard lock(state_);
      if (!failure_) failure_ = std::current_exception();
      changed_.notify_all();
    }
  }

  /// The first chunks are small, so that a short file of slow cases is shared out too.
  Chunk* read() {
    const std::lock_guard reading(reading_);
    {
      std::unique_lock lock(state_);
      changed_.wait(lock, [&] { return failure_ || read_ - written_ < chunks_.size(); });
      if (failure_ || unreadable_) return nullptr;
    }
    Chunk& chunk = chunks_[read_ % chunks_.size()];
    chunk.number = read_;
    chunk.summary = {};
    chunk.cases.resize(std::min(1 + read_ / 4, most_rows_));
    try {
      std::size_t& count = chunk.summary.cases;
      std::size_t bytes = 0;
      while (count < chunk.cases.size() && bytes < TextWindow::block_bytes * 16 && reader_->next(chunk.cases[count])) {
        bytes += chunk.cases[count++].text.size();
      }
    } catch (const Error&) {
      unreadable_ = std::current_exception();  // The rows before it are still answered.
    }
    if (chunk.summary.cases == 0) return nullptr;
    chunk.bytes_passed = reader_->bytes_passed();
    ++read_;
    return &chunk;
  }

  void parse(Chunk& chunk) const {
    std::unordered_map<std::string_view, std::size_t> places;
    chunk.groups.clear();
    for (std::size_t i = 0; i < chunk.summary.cases; ++i) {
      Case& row = chunk.cases[i];
      reader_->parse(row);
      if (!row.error.empty()) continue;
      row.evidence.insert(row.evidence.end(), options_->evidence.begin(), options_->evidence.end());
      const auto [place, added] = places.try_emplace(row.pattern, chunk.groups.size());
      if (added) chunk.groups.emplace_back();
      chunk.groups[place->second].cases.push_back(&row);
    }
  }

  bool find_queries(Chunk& chunk) {
    std::unique_lock lock(state_);
    changed_.wait(lock, [&] { return failure_ || grouped_ == chunk.number; });
    if (failure_) return false;
    for (Group& group : chunk.groups) {
      group.query = cache_[group.cases.front()->pattern];
      group.query->offer(group.cases);
    }
    ++grouped_;
    changed_.notify_all();
    return true;
  }

  void answer(Chunk& chunk) const {
    chunk.lines.resize(chunk.cases.size());
    for (Group& group : chunk.groups) {
      const Query* const query = group.query->get(prepare_);
      for (Case* const row : group.cases) {
        if (row->error.empty()) answer(*query, *row, chunk);
      }
      group.query.reset();
    }
    chunk.output.clear();
    for (std::size_t i = 0; i < chunk.summary.cases; ++i) {
      Case& row = chunk.cases[i];
      if (!row.error.empty()) {
        row.error = concat("line ", row.line, ": ", row.error);
        if (chunk.summary.failed++ == 0) chunk.summary.first_error = row.error;
        writer_->write_error(row, chunk.lines[i]);
      }
      chunk.output += chunk.lines[i];
    }
  }

  void answer(const Query& query, Case& row, Chunk& chunk) const {
    try {
      const auto posterior = query(row.evidence);
      writer_->write_answer(row, posterior, chunk.lines[static_cast<std::size_t>(&row - chunk.cases.data())]);
      if (!posterior.converged()) ++chunk.summary.not_converged;
      for (const std::string& warning : posterior.warnings()) add_warning(chunk.summary, warning);
    } catch (const Error& problem) {
      row.error = problem.what();
    }
  }

  /// Whoever finishes the oldest chunk writes it, and those after it that are waiting. The others go on working.
  void write(Chunk& finished) {
    std::unique_lock lock(state_);
    finished.answered = true;
    while (!failure_ && std::exchange(chunks_[written_ % chunks_.size()].answered, false)) {
      const Chunk& chunk = chunks_[written_ % chunks_.size()];
      lock.unlock();
      emit(chunk.output);
      count(chunk);
      lock.lock();
      ++written_;
      changed_.notify_all();
    }
  }

  void emit(std::string_view text) {
    results_->write(text.data(), static_cast<std::streamsize>(text.size()));
    if (!*results_) throw FileError("the results cannot be written");
  }

  void count(const Chunk& chunk) {
    if (summary_.failed == 0) summary_.first_error = chunk.summary.first_error;
    summary_.cases += chunk.summary.cases;
    summary_.failed += chunk.summary.failed;
    summary_.not_converged += chunk.summary.not_converged;
    for (const std::string& warning : chunk.summary.warnings) add_warning(summary_, warning);
    if (options_->progress) options_->progress(summary_.cases, chunk.bytes_passed);
  }

  CaseReader* reader_;
  const CaseWriter* writer_;
  std::ostream* results_;
  const CaseOptions* options_;
  std::function<Query(const Evidence&)> prepare_;
  std::size_t most_rows_ = 1;

  std::mutex reading_;  // Guards the reader and the next two.
  std::size_t read_ = 0;
  std::exception_ptr unreadable_;

  std::mutex state_;  // Guards the next four, and each chunk's `answered`.
  PatternCache<Query> cache_;
  std::size_t grouped_ = 0;
  std::size_t written_ = 0;
  std::exception_ptr failure_;
  std::condition_variable changed_;

  std::vector<Chunk> chunks_;  // A ring, which bounds the memory.
  CaseSummary summary_;
};

}  // namespace mogbn::detail
