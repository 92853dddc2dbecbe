#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include <mogbn/io/dot.hpp>
#include <mogbn/io/json.hpp>
#include <mogbn/io/net.hpp>
#include <mogbn/io/xdsl.hpp>
#include <mogbn/io/xmlbif.hpp>

// What the fuzzers ask of every reader. An exception that leaves a target is a find.
namespace fuzzing {

inline std::string_view text(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

inline void require_same(const std::string& first, const std::string& second) {
  if (first != second) throw std::logic_error("a round trip changed\n" + first + "\ninto\n" + second);
}

inline void require_same_graph(const mogbn::Network<>& first, const mogbn::Network<>& second,
                               const std::string& format) {
  for (const mogbn::Node& node : first.nodes()) {
    if (second.node(node.name).states != node.states || second.node(node.name).given != node.given)
      throw std::logic_error(format + " changed the states or the parents of " + node.name);
  }
}

/// The result of `work`, or nothing if it refuses with one of the library's errors.
template <class Work>
auto unless_refused(const Work& work) -> std::optional<decltype(work())> {
  try {
    return work();
  } catch (const mogbn::Error&) {
    return std::nullopt;
  }
}

/// A reader refuses, or gives a network that the writers can save and the readers can open again.
inline void check_reader(mogbn::Network<> (*read)(std::string_view), std::string_view bytes) {
  const auto network = unless_refused([&] { return read(bytes); });
  if (!network) return;
  const std::string json = mogbn::write_json(*network);
  require_same(json, mogbn::write_json(mogbn::read_json(json)));
  mogbn::write_dot(*network);
  if (const auto xml = unless_refused([&] { return mogbn::write_xmlbif(*network); }))
    require_same_graph(*network, mogbn::read_xmlbif(*xml), "XMLBIF");
  if (const auto xdsl = unless_refused([&] { return mogbn::write_xdsl(*network); }))
    require_same_graph(*network, mogbn::read_xdsl(*xdsl), "XDSL");
  if (const auto net = unless_refused([&] { return mogbn::write_net(*network); })) {
    const mogbn::Network<> again = mogbn::read_net(*net);
    for (const mogbn::Node& node : network->nodes()) {
      const bool blank = node.states.size() == 1 && node.states[0].empty();  // The reader numbers blank states.
      if (!blank && again.node(node.name).states != node.states)
        throw std::logic_error("NET changed the states of " + node.name);
    }
  }
}

}  // namespace fuzzing
