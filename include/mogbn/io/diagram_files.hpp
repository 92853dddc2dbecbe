#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include <mogbn/decide/diagram.hpp>
#include <mogbn/io/files.hpp>

namespace mogbn {

/// The influence diagram in the bytes of a `mogbn-1` file. An error names the node and the line.
MOGBN_INLINE InfluenceDiagram read_diagram_json(std::string_view bytes);

/// The diagram as a `mogbn-1` file, which reads back without loss. A node that uses C++ code throws a `FileError`.
MOGBN_INLINE std::string write_json(const InfluenceDiagram& diagram);

/// The influence diagram in a file of any format that `load` reads. It may have no decisions, and no utilities.
/// Parameters take their values. A model with inputs or `previous` is refused.
inline InfluenceDiagram load_diagram(const std::filesystem::path& path) {
  return detail::io::load_as(path, nullptr, detail::io::as_diagram);
}

/// Writes the diagram in any format of `save`. A node that the format cannot hold is refused by name, and a failure
/// leaves an existing file whole.
inline void save(const InfluenceDiagram& diagram, const std::filesystem::path& path) {
  detail::io::save_model(detail::io::MarkedModel(diagram), path);
}

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/json/diagrams.hpp>
#endif
