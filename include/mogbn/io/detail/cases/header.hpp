#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/io/detail/cases/column.hpp>
#include <mogbn/io/detail/cases/csv_records.hpp>
#include <mogbn/model/detail/model.hpp>

namespace mogbn::detail {

/// The header of a file of cases, and how the file is written.
struct CaseHeader {
  char separator = ',';
  DecimalMark mark = DecimalMark::point;
  std::vector<std::string> names{};
  std::vector<CaseColumn> nodes{};
  /// The places of the other columns, which are passed through.
  std::vector<std::size_t> passed{};
  /// Whether one of those tells the cases apart, as an id does.
  bool labelled = false;
  /// From the start of the file to the end of the header.
  std::size_t bytes = 0;
  std::size_t line = 1;
  std::size_t next_line = 2;
  std::vector<std::string> warnings{};
};

/// The separator of a file with one column, in which a comma can only belong to a number.
inline constexpr char no_separator = '\0';

/// What the rows of a file are. Each case is answered alone. The rows of a table are data, for a model over rows.
enum class CsvUse : std::uint8_t { cases, table };

/// Finds the header in the opening of a file: the row, and the separator, with which the most cells name nodes.
class HeaderSearch {
 public:
  /// Both must outlive the search. `complete` says that the opening is the whole file.
  HeaderSearch(const Model& model, std::string_view opening, bool complete, CsvUse use)
      : model_(&model), opening_(opening), complete_(complete), use_(use) {
    for (int node = 0; node < model.size(); ++node) loose_[loose_name(model.node(node).name)].push_back(node);
  }

  /// Throws `FileError` when there is no header, or its meaning is in doubt.
  [[nodiscard]] CaseHeader header() const {
    CaseHeader best;
    for (const char separator : separators) {
      CaseHeader found = search(separator);
      if (std::pair(found.nodes.size(), width(found)) > std::pair(best.nodes.size(), width(best))) {
        best = std::move(found);
      }
    }
    if (best.nodes.empty()) refuse_missing_header();
    if (best.names.size() == 1) best.separator = no_separator;
    best.names.resize(width(best));
    check_node_columns(best);
    sort_other_columns(best);
    if (best.line > 1)
      best.warnings.push_back(concat("the header is on line ", best.line, "; what is above is skipped"));
    choose_decimal_mark(best);
    return best;
  }

  /// Whether a row of values follows the header, so that no later row could be the header instead.
  [[nodiscard]] bool is_settled() const {
    return std::any_of(separators.begin(), separators.end(), [&](char separator) {
      const CaseHeader found = search(separator);
      bool values = false;
      for_each_row(separator, found.bytes, [&](const CaseHeader& row) { return !(values = has_value(found, row)); });
      return values;
    });
  }

 private:
  static constexpr std::array<char, 4> separators{',', ';', '\t', '|'};
  static constexpr std::size_t rows_searched = 50;

  /// Without the empty cells at the end.
  static std::size_t width(const CaseHeader& header) {
    std::size_t count = header.names.size();
    while (count > 0 && header.names[count - 1].empty()) --count;
    return count;
  }

  /// Calls `visit` with each row of the opening as if it were the header, until it returns false.
  template <class Visit>
  void for_each_row(char separator, std::size_t bytes, const Visit& visit) const {
    CaseHeader row{.separator = separator, .bytes = bytes, .next_line = 1};
    while (const auto record = first_record(opening_.substr(row.bytes), separator, complete_)) {
      row.bytes += record->bytes;
      row.line = std::exchange(row.next_line, row.next_line + record->lines);
      if (!split_cells(record->text, separator, row.names) || !visit(row)) return;
    }
  }

  [[nodiscard]] std::vector<int> nodes_called(const std::string& name) const {
    if (const auto exact = model_->find(name)) return {*exact};
    const auto found = loose_.find(loose_name(name));
    return found == loose_.end() ? std::vector<int>{} : found->second;
  }

  static bool has_value(const CaseHeader& header, const CaseHeader& row) {
    return std::any_of(header.nodes.begin(), header.nodes.end(), [&](const CaseColumn& column) {
      return column.place() < row.names.size() && column.holds_value(row.names[column.place()]);
    });
  }

  /// A title may hold a node's name too, so the search goes on until a row reads as a case.
  [[nodiscard]] CaseHeader search(char separator) const {
    CaseHeader best;
    std::size_t rows = 0;
    for_each_row(separator, 0, [&](CaseHeader row) {
      if (has_value(best, row)) return false;
      for (std::size_t place = 0; place < row.names.size(); ++place) {
        const std::vector<int> nodes = nodes_called(row.names[place]);
        if (!nodes.empty()) row.nodes.emplace_back(model_->node(nodes.front()), place);
      }
      const bool after_title = width(best) == 1 && !row.nodes.empty() && row.names != best.names;
      if (row.nodes.size() > best.nodes.size() || after_title) best = std::move(row);
      return ++rows < rows_searched;
    });
    return best;
  }

  [[nodiscard]] std::vector<std::string> names_without_column(const CaseHeader& header) const {
    std::unordered_set<const Node*> present;
    for (const CaseColumn& column : header.nodes) present.insert(&column.node());
    std::vector<std::string> names;
    for (int node = 0; node < model_->size(); ++node) {
      if (!present.contains(&model_->node(node))) names.push_back(model_->node(node).name);
    }
    return names;
  }

  [[noreturn]] void refuse_missing_header() const {
    std::vector<std::string> first;
    for (const char separator : separators) {
      for_each_row(separator, 0, [&](const CaseHeader& row) {
        if (width(row) > 0 && row.names.size() > first.size()) first = row.names;
        return width(row) == 0;
      });
    }
    if (opening_.find_first_not_of(" \t\n") == std::string_view::npos) {
      throw FileError("the file is empty; it needs a header of node names");
    }
    const std::vector<std::string> names = names_without_column({});
    std::string hint;
    first.resize(std::min(first.size(), rows_searched));
    for (std::string& cell : first) {
      if (hint.empty() && !is_label(cell)) hint = near_name(cell, names);
      cell = shortened(cell);
    }
    throw FileError(concat("no header names a node: the first row has ",
                           first.empty() ? "no name, or an unclosed quote" : name_list(first), ", and the nodes are ",
                           name_list(names), hint));
  }

  void check_node_columns(CaseHeader& header) const {
    std::unordered_map<const Node*, std::size_t> places;
    for (const CaseColumn& column : header.nodes) {
      const Node& node = column.node();
      const std::string& name = header.names[column.place()];
      std::vector<std::string> meanings;
      for (const int meaning : nodes_called(name)) meanings.push_back(model_->node(meaning).name);
      if (meanings.size() > 1) {
        throw FileError(concat("line ", header.line, ": the column '", name, "' is ambiguous: it could be any of ",
                               name_list(meanings)));
      }
      if (const auto [earlier, added] = places.emplace(&node, column.place()); !added) {
        throw FileError(concat("line ", header.line, ": columns ", earlier->second + 1, " and ", column.place() + 1,
                               " both name the node '", node.name, "'"));
      }
      const auto missing = std::find_if(node.states.begin(), node.states.end(), means_unobserved);
      if (missing != node.states.end()) {
        header.warnings.push_back(concat("'", *missing, "' is a state of '", node.name,
                                         "', and is read as that; for an unobserved node leave the cell empty"));
      }
    }
  }

  /// Whether the name is a usual one for a column that tells cases apart.
  static bool is_label(std::string_view name) {
    constexpr std::array<std::u32string_view, 9> words{U"",    U"#",    U"id",   U"no",   U"nr",
                                                       U"row", U"case", U"name", U"index"};
    const std::u32string loose = loose_name(name);
    return std::find(words.begin(), words.end(), loose) != words.end() || loose.ends_with(U"_id");
  }

  /// A suggestion for a misspelt name, or one that has its unit in brackets.
  static std::string near_name(std::string_view name, const std::vector<std::string>& names) {
    return suggestion(without_margins(name.substr(0, name.find_first_of("(["))), names);
  }

  /// To pass a misspelt column through would answer the cases without its evidence. A table has hidden nodes and
  /// other columns as a rule, so there a likeness is only pointed out.
  void sort_other_columns(CaseHeader& header) const {
    const std::vector<std::string> absent = names_without_column(header);
    std::vector<std::string> strangers;
    for (std::size_t place = 0; place < header.names.size(); ++place) {
      const std::string& name = header.names[place];
      if (!nodes_called(name).empty()) continue;
      header.passed.push_back(place);
      if (is_label(name)) {
        header.labelled = header.labelled || !name.empty();
        continue;
      }
      const std::string hint = near_name(name, absent);
      if (hint.empty()) {
        strangers.push_back(shortened(name));
        continue;
      }
      const std::string fault =
          concat("line ", header.line, ": the column '", shortened(name), "' names no node", hint);
      if (use_ == CsvUse::cases)
        throw FileError(fault + " To pass the column through, give it a name that is less like a node's");
      header.warnings.push_back(fault + " As it is, the column is not data, and that node is hidden");
    }
    if (strangers.empty()) return;
    header.warnings.push_back(
        concat("these columns name no node, and are ",
               use_ == CsvUse::cases ? "only passed through: " : "not data: ", name_list(strangers)));
  }

  /// By the numbers in the opening that have one reading. Without any, commas are decimal only between semicolons.
  void choose_decimal_mark(CaseHeader& header) const {
    bool points = false;
    bool commas = false;
    std::string unsure_point;
    std::string unsure_comma;
    for_each_row(header.separator, header.bytes, [&](const CaseHeader& row) {
      for (const CaseColumn& column : header.nodes) {
        if (!column.takes_numbers() || row.names.size() < header.names.size()) continue;
        std::string_view cell = row.names[column.place()];
        const std::vector<std::string>& states = column.node().states;
        if (std::find(states.begin(), states.end(), cell) != states.end()) continue;
        io::take_inequality(cell);
        const WrittenNumber number = written_number(without_margins(cell));
        points = points || (number.with_point && !number.with_comma);
        commas = commas || (number.with_comma && !number.with_point);
        if (number.ambiguous()) (cell.find(',') == std::string_view::npos ? unsure_point : unsure_comma) = cell;
      }
      return true;
    });
    if (!points && !commas && header.separator == ';') {
      points = !unsure_point.empty();
      commas = !unsure_comma.empty();
      if (points != commas) {
        header.warnings.push_back(concat("in numbers such as ", unsure_point, unsure_comma, " the ",
                                         points ? "point" : "comma", " is taken to mark decimals, not thousands"));
      }
    }
    header.mark = !commas ? DecimalMark::point : points ? DecimalMark::both : DecimalMark::comma;
  }

  const Model* model_;
  std::string_view opening_;
  bool complete_;
  CsvUse use_;
  std::unordered_map<std::u32string, std::vector<int>> loose_;
};

}  // namespace mogbn::detail
