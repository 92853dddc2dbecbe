#pragma once

#include <filesystem>
#include <string>

#include <mogbn/io/detail/atomic_write.hpp>
#include <mogbn/io/detail/dot/writer.hpp>
#include <mogbn/io/detail/json/writer.hpp>
#include <mogbn/io/detail/net/writer.hpp>
#include <mogbn/io/detail/xdsl/writer.hpp>
#include <mogbn/io/detail/xmlbif/writer.hpp>
#include <mogbn/io/files.hpp>

MOGBN_INLINE void mogbn::detail::io::save_model(const MarkedModel& marked, const std::filesystem::path& path) {
  const auto text = [&] {
    const std::string extension = lower_case(path.extension().string());
    if (extension == ".json") return json_text(marked);
    if (extension == ".net") return NetWriter::text(marked);
    if (extension == ".xdsl") return XdslWriter::text(marked);
    if (is_xmlbif(extension)) return xmlbif_text(marked);
    if (extension == ".dot" || extension == ".gv") return dot_text(marked);
    throw FileError("the name of a model file to write must end in .json, .net, .xdsl, .xml, .bifxml, .xmlbif or .dot");
  };
  atomic_write(path, located([&] { return path.string(); }, text));
}
