#pragma once

#include <string>
#include <string_view>

#include <mogbn/io/detail/json/reader.hpp>
#include <mogbn/io/detail/json/writer.hpp>
#include <mogbn/io/diagram_files.hpp>

MOGBN_INLINE mogbn::InfluenceDiagram mogbn::read_diagram_json(std::string_view bytes) {
  using detail::io::JsonReader;
  return detail::io::within_memory(
      [&] { return detail::io::as_diagram(detail::io::read_contents(bytes, JsonReader::read)); });
}

MOGBN_INLINE std::string mogbn::write_json(const InfluenceDiagram& diagram) {
  return detail::io::json_text(detail::io::MarkedModel(diagram));
}
