#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include <mogbn/io/detail/bif/reader.hpp>
#include <mogbn/io/detail/json/reader.hpp>
#include <mogbn/io/detail/net/reader.hpp>
#include <mogbn/io/detail/xdsl/reader.hpp>
#include <mogbn/io/detail/xmlbif/reader.hpp>
#include <mogbn/io/files.hpp>

MOGBN_INLINE mogbn::detail::io::Contents mogbn::detail::io::file_contents(const std::filesystem::path& path,
                                                                          Evidence* bounds) {
  const std::string bytes = file_bytes(path);
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".json") return read_contents(bytes, JsonReader::read);
  if (extension == ".net" || extension == ".oobn") return read_contents(bytes, NetReader::read);
  if (extension == ".xdsl")
    return read_contents(bytes, [&](std::string_view text) { return XdslReader::read(text, bounds); });
  if (extension == ".bif") return read_contents(bytes, BifReader::read);
  if (is_xmlbif(extension)) return read_contents(bytes, XmlBifReader::read);
  throw FileError(
      "the name of a model file to read must end in .json, .net, .oobn, .xdsl, .bif, .xml, .bifxml or .xmlbif");
}
