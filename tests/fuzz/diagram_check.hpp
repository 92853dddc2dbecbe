#pragma once

#include <string>
#include <string_view>

#include <mogbn/io/detail/dot/writer.hpp>
#include <mogbn/io/detail/json/reader.hpp>
#include <mogbn/io/detail/net/reader.hpp>
#include <mogbn/io/detail/net/writer.hpp>
#include <mogbn/io/detail/xdsl/reader.hpp>
#include <mogbn/io/detail/xdsl/writer.hpp>
#include <mogbn/io/detail/xmlbif/reader.hpp>
#include <mogbn/io/detail/xmlbif/writer.hpp>
#include <mogbn/io/diagram_files.hpp>

#include "model_check.hpp"

// What the fuzzers ask of the readers of influence diagrams. They work on strings, which the public functions do not.
namespace fuzzing {

namespace io = mogbn::detail::io;
using ContentsReader = io::Contents (*)(std::string_view);

inline io::Contents xdsl_contents(std::string_view bytes) { return io::XdslReader::read(bytes, nullptr); }

inline void check_diagram_writer(const mogbn::InfluenceDiagram& diagram, std::string (*write)(const io::MarkedModel&),
                                 ContentsReader read) {
  const auto written = unless_refused([&] { return write(io::MarkedModel(diagram)); });
  if (!written) return;
  const auto roles = [](const mogbn::InfluenceDiagram& one) {
    std::string names = std::to_string(one.utilities().size()) + " utilities and the decisions";
    for (const mogbn::Decision& decision : one.decisions()) names += ' ' + decision.name;
    return names;
  };
  require_same(roles(diagram), roles(io::as_diagram(io::read_contents(*written, read))));
}

/// A reader refuses, or gives a diagram whose decisions keep their order in every format that can hold it.
inline void check_diagram_reader(ContentsReader read, std::string_view bytes) {
  const auto diagram = unless_refused([&] { return io::as_diagram(io::read_contents(bytes, read)); });
  if (!diagram || (diagram->decisions().empty() && diagram->utilities().empty())) return;
  const std::string json = mogbn::write_json(*diagram);
  require_same(json, mogbn::write_json(mogbn::read_diagram_json(json)));
  io::dot_text(io::MarkedModel(*diagram));
  check_diagram_writer(*diagram, io::NetWriter::text, io::NetReader::read);
  check_diagram_writer(*diagram, io::XdslWriter::text, xdsl_contents);
  check_diagram_writer(*diagram, io::xmlbif_text, io::XmlBifReader::read);
}

}  // namespace fuzzing
