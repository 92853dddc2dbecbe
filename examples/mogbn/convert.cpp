// `mogbn convert`.
#include <filesystem>
#include <optional>
#include <string>
#include <utility>

#include <mogbn/io/diagram_files.hpp>
#include <mogbn/io/row_files.hpp>
#include <mogbn/query/approximate.hpp>
#include <mogbn/query/fitted.hpp>
#include <mogbn/series/unroll.hpp>

#include "console.hpp"
#include "input.hpp"

namespace program {

int run_convert(const ConvertCommand& command) {
  using mogbn::detail::concat;
  using mogbn::detail::io::Contents;
  const std::string extension =
      mogbn::detail::io::lower_case(std::filesystem::path(command.output).extension().string());
  std::optional<mogbn::RowModel> rows;
  std::optional<mogbn::InfluenceDiagram> diagram;
  const mogbn::Network<> network = mogbn::detail::io::load_as(command.model, nullptr, [&](Contents contents) {
    if (command.steps > 0) return mogbn::unroll(as_rows(std::move(contents)), command.steps);
    if (command.approximate) return mogbn::detail::io::as_network<double>(std::move(contents));
    if (is_diagram(contents)) {
      diagram = as_diagram(std::move(contents));
    } else if (extension == ".json" && !is_plain(contents)) {
      rows = checked_rows(std::move(contents));
    } else {
      return mogbn::detail::io::as_network<double>(std::move(contents));
    }
    return mogbn::Network<>();
  });
  if (rows || diagram) {
    rows ? mogbn::save(*rows, command.output) : mogbn::save(*diagram, command.output);
    return 0;
  }
  if (command.fitted) {
    const mogbn::MixtureNetwork<> made = mogbn::to_mixture_network(network, command.options);
    mogbn::save(made.network, command.output);
    for (const mogbn::TransformStep& step : made.steps) print(mogbn::detail::printable(to_string(step)) + '\n');
    print(concat("// measured error: ", mogbn::detail::rounded(made.error), '\n'));
    return 0;
  }
  mogbn::save(command.approximate ? mogbn::approximate(network, command.options.tolerance) : network, command.output);
  return 0;
}

}  // namespace program
