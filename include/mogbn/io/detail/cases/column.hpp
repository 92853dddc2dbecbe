#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/io/detail/findings/relation.hpp>
#include <mogbn/io/detail/names.hpp>
#include <mogbn/io/detail/state_intervals.hpp>
#include <mogbn/io/detail/written_number.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/model/node.hpp>

namespace mogbn::detail {

/// How a file means a number such as 1,234 or 1.234.
enum class DecimalMark : std::uint8_t { point, comma, both };

/// Whether a cell is one of the usual ways to say that nothing was observed.
inline bool means_unobserved(std::string_view cell) {
  constexpr std::array<std::u32string_view, 9> words{U"na",   U"nan",  U"-nan", U"n/a", U"#n/a",
                                                     U"<na>", U"null", U"?",    U"*"};
  return cell.empty() || (cell.size() <= 4 && std::find(words.begin(), words.end(), loose_name(cell)) != words.end());
}

/// Reads the cells of one node's column.
class CaseColumn {
 public:
  /// `node` must outlive the column.
  CaseColumn(const Node& node, std::size_t place) : node_(&node), place_(place), intervals_(node) {
    for (const std::string& state : node.states) loose_states_.push_back(loose_name(state));
  }

  [[nodiscard]] const Node& node() const { return *node_; }
  /// Its number among the file's columns.
  [[nodiscard]] std::size_t place() const { return place_; }

  /// Whether a number in a cell is a value: of a continuous node, or within a state's interval.
  [[nodiscard]] bool takes_numbers() const { return !node_->is_discrete() || !intervals_.empty(); }

  /// Whether the cell is one of the node's states or values.
  [[nodiscard]] bool holds_value(std::string_view cell) const {
    return (node_->is_discrete() && !states_like(cell).empty()) || (takes_numbers() && written_number(cell).exists());
  }

  /// Adds the cell's finding, and returns a character for its kind: '-' for none. Throws `EvidenceError`.
  char read(std::string_view cell, DecimalMark mark, Evidence& evidence) const {
    if (cell.empty()) return '-';
    return node_->is_discrete() ? read_state(cell, mark, evidence) : read_value(cell, mark, evidence);
  }

  /// Of a cell's two readings, the one that the file's decimal mark gives.
  [[nodiscard]] double value_of(const WrittenNumber& number, std::string_view cell, DecimalMark mark) const {
    const bool comma = cell.find(',') != std::string_view::npos;
    if (number.ambiguous() && mark != (comma ? DecimalMark::comma : DecimalMark::point)) {
      refuse_finding(*node_, "'", cell, "' is ambiguous: its ", comma ? "comma" : "point",
                     " may mark decimals or thousands; use one decimal mark in the file, and no thousands separators");
    }
    return !number.with_point || (comma && number.with_comma) ? *number.with_comma : *number.with_point;
  }

 private:
  /// The states that differ from the text only in how they are typed: "YES" for "yes", or "1.0" for "1".
  [[nodiscard]] std::vector<std::string> states_like(std::string_view text) const {
    std::vector<std::string> found;
    const std::u32string loose = loose_name(text);
    for (std::size_t i = 0; i < loose_states_.size(); ++i) {
      if (loose_states_[i] == loose) found.push_back(node_->states[i]);
    }
    const WrittenNumber number = written_number(text);
    const std::optional<double> value = number.with_point ? number.with_point : number.with_comma;
    if (!found.empty() || !value || number.ambiguous()) return found;
    for (const std::string& state : node_->states) {
      if (plain_number(state) == value) found.push_back(state);
    }
    return found;
  }

  [[nodiscard]] std::optional<std::string> find_state(std::string_view text) const {
    if (std::find(node_->states.begin(), node_->states.end(), text) != node_->states.end()) return std::string(text);
    std::vector<std::string> like = states_like(text);
    if (like.size() > 1)
      refuse_finding(*node_, "'", shortened(text), "' is ambiguous: it could be any of ", name_list(like));
    return like.empty() ? std::nullopt : std::optional(std::move(like.front()));
  }

  char read_state(std::string_view cell, DecimalMark mark, Evidence& evidence) const {
    std::optional<std::string> state = find_state(cell);
    if (!state && means_unobserved(cell)) return '-';
    if (!state && takes_numbers() && written_number(cell).exists()) {
      evidence.push_back(interval_finding(*node_, intervals_, value_of(written_number(cell), cell, mark)));
      return '=';
    }
    const bool negated = !state && cell.starts_with("!=");
    if (negated) state = find_state(cell = without_margins(cell.substr(2)));
    if (!state) refuse_finding(*node_, no_such_state(*node_, cell));
    evidence.push_back(state_finding(*node_, std::move(*state), negated));
    return negated ? '!' : '=';
  }

  char read_value(std::string_view cell, DecimalMark mark, Evidence& evidence) const {
    std::string_view text = cell;
    const std::optional<Op> inequality = io::take_inequality(text);
    const WrittenNumber number = written_number(without_margins(text));
    if (!number.exists()) {
      if (means_unobserved(cell)) return '-';
      refuse_finding(*node_, "'", shortened(cell),
                     "' is not a finite number; for an unobserved node leave the cell empty or write NA");
    }
    evidence.push_back(value_finding(*node_, inequality, value_of(number, cell, mark)));
    return inequality ? static_cast<char>('A' + static_cast<int>(*inequality)) : '=';
  }

  const Node* node_;
  std::size_t place_;
  StateIntervals intervals_;
  std::vector<std::u32string> loose_states_;
};

}  // namespace mogbn::detail
