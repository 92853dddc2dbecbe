#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include <mogbn/io/detail/cases/writer.hpp>
#include <mogbn/io/detail/series_summary.hpp>
#include <mogbn/io/result_json.hpp>

#include "console.hpp"

namespace program {

/// Prints a series row by row, as JSON or CSV, and holds no more than a block of it.
class SeriesOutput {
 public:
  explicit SeriesOutput(bool json) : json_(json) {}

  /// `summary` goes before the steps, if it is known by now.
  void start(const std::vector<mogbn::SeriesTarget>& targets, const std::vector<std::string>& label_columns,
             const mogbn::detail::SeriesSummary* summary) {
    targets_ = targets;
    for (const mogbn::SeriesTarget& target : targets) {
      std::vector<std::string>& keys = keys_.emplace_back(1, key(target.name));
      for (const std::string& state : target.states) keys.push_back(key(state));
    }
    has_summary_ = summary != nullptr;
    if (json_) text_ = "{\n" + (has_summary_ ? summary_json(*summary) + ",\n" : "") + "  \"steps\": [";
    if (!json_) add_csv_header(label_columns);
  }

  void add(const mogbn::SeriesPosterior& series, std::size_t row, std::span<const std::string> labels) {
    ++rows_;
    json_ ? add_json_row(series, row) : add_csv_row(series, row, labels);
    constexpr std::size_t block_bytes = std::size_t{64} << 10U;  // What a pipe takes in one write.
    constexpr std::chrono::milliseconds longest_held{100};       // Slow rows are seen as they come.
    if (text_.size() >= block_bytes || std::chrono::steady_clock::now() > flushed_ + longest_held) flush();
  }

  void flush() {
    print(text_);
    text_.clear();
    flushed_ = std::chrono::steady_clock::now();
  }

  void finish(const mogbn::detail::SeriesSummary& summary) {
    if (json_) text_ += "\n  ]" + (has_summary_ ? "" : ",\n" + summary_json(summary)) + "\n}\n";
    flush();
  }

 private:
  static std::string dumped(const nlohmann::ordered_json& value) {
    return value.dump(-1, ' ', true, nlohmann::ordered_json::error_handler_t::replace);
  }
  static std::string key(const std::string& name) { return dumped(name) + ": "; }
  static std::string number(double x) { return std::isfinite(x) ? mogbn::detail::number_text(x) : "null"; }

  void append_member(std::string& text, std::size_t target, const mogbn::RowEstimate& estimate) const {
    if (text.back() != '{') text += ", ";
    text += keys_[target].front();
    if (estimate.probabilities.empty()) {
      text.append("{\"mean\": ").append(number(estimate.mean)).append(", \"sd\": ").append(number(estimate.sd)) += '}';
      return;
    }
    text += "{\"probabilities\": {";
    for (std::size_t s = 0; s < estimate.probabilities.size(); ++s)
      text.append(s == 0 ? "" : ", ").append(keys_[target][s + 1]).append(number(estimate.probabilities[s]));
    text += "}}";
  }

  [[nodiscard]] std::string summary_json(const mogbn::detail::SeriesSummary& summary) const {
    std::string text = mogbn::detail::concat(
        "  \"converged\": ", dumped(summary.converged), ",\n  \"error_estimate\": ", number(summary.error_estimate),
        ",\n  \"log_evidence\": ", number(summary.log_evidence), ",\n  \"method\": ", dumped(to_string(summary.method)),
        ",\n  \"warnings\": ", dumped(summary.warnings), ",\n  \"static\": {");
    for (std::size_t k = 0; k < summary.last.size(); ++k) {
      if (targets_[k].is_static) append_member(text, k, summary.last[k]);
    }
    return text + '}';
  }

  void add_json_row(const mogbn::SeriesPosterior& series, std::size_t row) {
    text_ += rows_ == 1 ? "\n    {" : ",\n    {";
    for (std::size_t k = 0; k < targets_.size(); ++k) {
      if (!targets_[k].is_static) append_member(text_, k, series.at(row, targets_[k].name));
    }
    text_ += '}';
  }

  void add_csv_header(const std::vector<std::string>& label_columns) {
    std::vector<std::string> own;
    for (const mogbn::SeriesTarget& target : targets_) {
      if (target.states.empty()) own.insert(own.end(), {target.name + ".mean", target.name + ".sd"});
      for (const std::string& state : target.states) own.push_back(target.name + '=' + state);
    }
    if (label_columns.empty()) add_csv_cell("row");
    for (const std::string& name : label_columns)
      add_csv_cell(std::ranges::count(own, name) > 0 ? "input." + name : name);
    for (const std::string& name : own) add_csv_cell(name);
    text_.back() = '\n';
  }

  void add_csv_cell(const std::string& text) {
    mogbn::detail::append_csv_text(text_, text);
    text_ += ',';
  }

  void add_csv_row(const mogbn::SeriesPosterior& series, std::size_t row, std::span<const std::string> labels) {
    if (labels.empty()) add_csv_cell(std::to_string(rows_));
    for (const std::string& label : labels) add_csv_cell(label);
    for (const mogbn::SeriesTarget& target : targets_) {
      const mogbn::RowEstimate estimate = series.at(row, target.name);
      for (const double probability : estimate.probabilities) mogbn::detail::append_number_cell(text_, probability);
      if (!target.states.empty()) continue;
      mogbn::detail::append_number_cell(text_, estimate.mean);
      mogbn::detail::append_number_cell(text_, estimate.sd);
    }
    text_.back() = '\n';
  }

  bool json_;
  bool has_summary_ = false;
  std::vector<mogbn::SeriesTarget> targets_;
  std::vector<std::vector<std::string>> keys_;  // Of each target in JSON: its name, and then its states.
  std::size_t rows_ = 0;
  std::string text_;
  std::chrono::steady_clock::time_point flushed_;
};

}  // namespace program
