#include <cstddef>
#include <istream>
#include <sstream>
#include <streambuf>
#include <string>
#include <utility>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/table_file.hpp>

namespace {

/// A level that drifts, with a gauge and a valve.
mogbn::RowModel tank_rows(bool with_input = false) {
  mogbn::RowModel model;
  const mogbn::Expression level =
      model.continuous("Level", mogbn::normal(mogbn::previous("Level"), 1), mogbn::normal(0, 1));
  model.continuous("Gauge", mogbn::normal(level, 1));
  model.discrete("Valve", {"shut", "half", "open"}, {}, {mogbn::probabilities(0.2, 0.3, 0.5)});
  model.continuous("Drift", mogbn::normal(0, 1));
  model.node("Drift").kind = mogbn::RowNode::Kind::static_node;
  if (with_input) model.input("Rain");
  return model;
}

std::string datum_text(const mogbn::detail::rows::Data& data, const mogbn::detail::rows::Datum& cell) {
  using mogbn::detail::concat;
  using Kind = mogbn::detail::rows::Datum::Kind;
  const auto weight = [&](std::size_t s) { return data.weights[static_cast<std::size_t>(cell.value) + s]; };
  switch (cell.kind) {
    case Kind::empty: return "-";
    case Kind::value: return concat(cell.value);
    case Kind::state: return concat('#', cell.value);
    case Kind::weights: return concat(weight(0), ':', weight(1), ':', weight(2));
    case Kind::reading: return concat(cell.value, '~', cell.other);
    default: return concat(cell.low_open ? '(' : '[', cell.value, ',', cell.other, cell.high_open ? ')' : ']');
  }
}

mogbn::TableFile tank_file(const std::string& bytes, const mogbn::RowModel& model = tank_rows()) {
  std::istringstream source(bytes);
  return mogbn::read_table(model, source);
}

/// Each row as "cell cell |", or why the table is refused.
std::string table_read(const std::string& bytes, const mogbn::RowModel& model = tank_rows()) {
  try {
    const mogbn::TableFile file = tank_file(bytes, model);
    const mogbn::detail::rows::Data& data = mogbn::detail::data_of(file.table);
    std::string text;
    for (std::size_t row = 0; row < data.rows; ++row) {
      for (const auto& cell : data.row(row)) text += datum_text(data, cell) + ' ';
      text += '|';
    }
    return text;
  } catch (const mogbn::Error& problem) {
    return problem.what();
  }
}

TEST_CASE("tables as people save them read like clean ones") {
  const std::string file = GENERATE(
      as<std::string>{},  //
      "Gauge,Valve\n1.5,open\n,\n-1234.5,shut\n", "\xEF\xBB\xBFgauge;VALVE\r\n1,5;Open\r\nNA;n/a\r\n-1.234,5;SHUT",
      "Tank 3, March\n\nDate\tGauge\tValve\n1.3.\t1.5\topen\n2.3.\t\t\n3.3.\t-1234.5\tshut\n\n",
      "id,Gauge,Valve,\n1,\"1,5\",open,\n,,,\n3,\"-1234,5\",shut,\n");
  CHECK(table_read(file) == "1.5 #2 |- - |-1234.5 #0 |");
}

TEST_CASE("a reading and a likelihood in C++ are those of a file") {
  using mogbn::Cell;
  mogbn::DataTable table(tank_rows(), {"Gauge", "Valve"});
  table.add({Cell::measured(4.2, 0.1), Cell::likelihood({1, 2, 0})});
  const mogbn::detail::rows::Data& data = mogbn::detail::data_of(table);
  CHECK(datum_text(data, data.cells[0]) == "4.2~0.1");
  CHECK(datum_text(data, data.cells[1]) == "1:2:0");
  CHECK_THROWS_WITH(table.add({Cell::measured(4.2, -1), Cell()}), Catch::Contains("sd is -1"));
  CHECK_THROWS_WITH(table.add({Cell::likelihood({1, 2}), Cell()}), Catch::Contains("takes no likelihood"));
  CHECK_THROWS_WITH(table.add({Cell(), Cell::likelihood({})}), Catch::Contains("needs 3 finite weights"));
  CHECK_THROWS_WITH(table.add({Cell(), Cell::likelihood({0, 0, 0})}), Catch::Contains("rules out every state"));
  CHECK(table.rows() == 1);
}

TEST_CASE("a table's cells may be bounds, intervals, readings and likelihoods") {
  CHECK(table_read("Gauge\n>35\n>= 35\n<-2\n<=2\n3-5\n(3;5]\n[3,5)\n12+\nmeasured(4.2, 0.1)\n") ==
        "(35,inf) |[35,inf) |(-inf,-2) |(-inf,2] |[3,5] |(3,5] |[3,5) |[12,inf) |4.2~0.1 |");
  CHECK(table_read("Gauge\n0,5\n>1,5\n1,5-2,5\n[1,5;2,5]\n[1,5]\n") == "0.5 |(1.5,inf) |[1.5,2.5] |[1.5,2.5] |[1,5] |");
  CHECK(table_read("Valve\nhalf\n!=Open\nlikelihood(0.1, 0, 2)\n") == "#1 |1:1:0 |0.1:0:2 |");
}

TEST_CASE("empty rows of a table are steps, also at its end") {
  CHECK(table_read("id,Gauge\n1,4\n,\n,\n,\n") == "4 |- |- |- |");
  CHECK(table_read("Gauge\n\n4\n\n5\n\n") == "- |4 |- |5 |- |");
  CHECK_THAT(tank_file("Gauge\n4\n\n").warnings.at(0), Catch::StartsWith("line 3 is blank"));
  CHECK(table_read("id,Gauge\n1,4\n\n2,5\n\n") == "4 |5 |");
  CHECK_THAT(tank_file("id,Gauge\n1,4\n\n2,5\n").warnings.at(0), Catch::StartsWith("line 4 follows a blank line"));
}

TEST_CASE("a model with inputs skips empty rows, unless that would shift a series") {
  CHECK(table_read("Rain,Gauge\n1,4\n2,\n,\n,\n", tank_rows(true)) == "1 4 |2 - |");
  CHECK_THAT(table_read("Rain,Gauge\n1,4\n,\n2,5\n", tank_rows(true)), Catch::StartsWith("line 3: row 2 is empty"));
  mogbn::RowModel sample;
  sample.continuous("Gauge", mogbn::normal(sample.input("Rain"), 1));
  CHECK(table_read("Rain,Gauge\n1,4\n,\n2,5\n", sample) == "1 4 |2 5 |");
}

TEST_CASE("columns that name no node are labels, and are reported") {
  const mogbn::TableFile file = tank_file("Day,Guage,valve\nMon,4,open\nTue,5,shut\n");
  CHECK(file.table.columns() == std::vector<std::string>{"Valve"});
  CHECK(file.label_columns == std::vector<std::string>{"Day", "Guage"});
  CHECK(file.labels == std::vector<std::string>{"Mon", "4", "Tue", "5"});
  REQUIRE(file.warnings.size() == 2);
  CHECK_THAT(file.warnings[0], Catch::Contains("'Guage' names no node; did you mean 'Gauge'?"));
  CHECK_THAT(file.warnings[1], Catch::EndsWith("not data: 'Day'"));
}

TEST_CASE("a bad table is refused with the place and the rule") {
  const auto [file, message] = GENERATE(table<std::string, std::string>({
      {"Title\nRain,Gauge\n1,4\n2,high\n", "line 4: row 2, column 2: node 'Gauge': 'high' is no finite number"},
      {"Rain,Gauge\n1,5-3\n", "line 2: row 1, column 2: node 'Gauge': '5-3'"},
      {"Rain;Gauge\n0,5;1.000-2.000\n", "'1.000-2.000' is no finite number"},
      {"Rain,Valve\n1,opne\n", "line 2: row 1, column 2: node 'Valve': it has no state 'opne'"},
      {"Rain;Valve\n1;likelihood(1, 2)\n", "line 2: row 1, column 'Valve': a likelihood needs 3"},
      {"Rain;Valve\n1;likelihood(0, 0, 0)\n", "rules out every state"},
      {"Rain,Gauge\n1,4\n,5\n", "line 3: row 2, column 'Rain': the node is an input"},
      {"Rain,Gauge\n1,4,5\n", "line 2: the row has 3 cells, but the header has 2"},
      {"id,Rain\n1,4\nTotal,4\n", "line 3: the row 'Total' seems to sum up others"},
      {"Rian,Gauge\n1,4\n", "line 1: node 'Rain' is an input, so it needs a column; no node is called 'Rian'"},
      {"Rain,Drift\n1,4\n", "node 'Drift' is static"},
      {"Height,Width\n1,4\n", "no header names a node"},
      {"Rain,Gauge\n", "the table has a header, but no rows"},
  }));
  CHECK_THAT(table_read(file, tank_rows(true)), Catch::Contains(message));
  CHECK_THROWS_WITH(mogbn::load_table(tank_rows(), "no/such.csv"), Catch::StartsWith("no/such.csv: cannot read"));
}

/// Gives one piece of text each time that it is waited for.
class Trickle : public std::streambuf {
 public:
  explicit Trickle(std::vector<std::string> pieces) : pieces_(std::move(pieces)) {}
  std::size_t given = 0;

 private:
  int_type underflow() override {
    if (given == pieces_.size()) return traits_type::eof();
    std::string& piece = pieces_[given++];
    setg(piece.data(), piece.data(), piece.data() + piece.size());
    return traits_type::to_int_type(piece.front());
  }

  std::vector<std::string> pieces_;
};

TEST_CASE("a live table gives each row as it arrives, and goes on after a bad one") {
  Trickle trickle({"Gauge\n", "day,Gauge,Valve\n", "Mon,4,open\nTu", "e,,\n", "Wed,x,\n", "Thu,y,\n", "Fri,5,"});
  std::istream source(&trickle);
  mogbn::TableReader reader(tank_rows(), source, true);
  CHECK(reader.columns() == std::vector<std::string>{"Gauge", "Valve"});
  CHECK(reader.label_columns() == std::vector<std::string>{"day"});
  CHECK_THAT(reader.warnings().at(0), Catch::Contains("'day'"));
  mogbn::TableRow row;
  REQUIRE(reader.next(row));
  CHECK((trickle.given == 3 && row.line == 3 && row.cells.size() == 2 && row.labels.at(0) == "Mon"));
  REQUIRE(reader.next(row));
  CHECK((trickle.given == 4 && row.labels.at(0) == "Tue"));
  CHECK_THROWS_WITH(reader.next(row), Catch::StartsWith("line 5: row 3,"));
  CHECK_THROWS_WITH(reader.next(row), Catch::StartsWith("line 6: row 4,"));
  CHECK((reader.next(row) && row.labels.at(0) == "Fri"));
  CHECK_FALSE(reader.next(row));
}

}  // namespace
