#pragma once

#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <string>
#include <system_error>

#include <mogbn/io/bif.hpp>
#include <mogbn/io/detail/atomic_write.hpp>
#include <mogbn/io/detail/marked_model.hpp>
#include <mogbn/io/detail/reading.hpp>
#include <mogbn/io/dot.hpp>
#include <mogbn/io/json.hpp>
#include <mogbn/io/net.hpp>
#include <mogbn/io/xdsl.hpp>
#include <mogbn/io/xmlbif.hpp>
#include <mogbn/model/network.hpp>

namespace mogbn {

namespace detail::io {

/// A pipe has no size, so the limit is checked while reading too.
inline std::string file_bytes(const std::filesystem::path& path) {
  try {
    const File file = open_file(path, "rb");
    const std::size_t size = std::filesystem::is_regular_file(path) ? std::filesystem::file_size(path) : 0;
    check_file_size(size);
    std::string bytes;
    bytes.reserve(size);
    std::string chunk(std::size_t{1} << 16U, '\0');
    while (const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
      check_file_size(bytes.size() + count);
      bytes.append(chunk, 0, count);
    }
    if (std::ferror(file.get()) != 0) throw_errno();
    return bytes;
  } catch (const std::system_error& error) {
    throw FileError("cannot read the file: " + error.code().message());
  }
}

inline bool is_xmlbif(const std::string& extension) {
  return extension == ".xml" || extension == ".bifxml" || extension == ".xmlbif";
}

/// By the reader that the extension names. `bounds` is as for `read_bounded_xdsl`.
MOGBN_INLINE Contents file_contents(const std::filesystem::path& path, Evidence* bounds);

/// What `make` makes of a file's contents. An error names the file.
template <class Make>
auto load_as(const std::filesystem::path& path, Evidence* bounds, const Make& make) {
  return located([&] { return path.string(); },
                 [&] { return within_memory([&] { return make(file_contents(path, bounds)); }); });
}

/// By the writer that the extension names.
MOGBN_INLINE void save_model(const MarkedModel& marked, const std::filesystem::path& path);

}  // namespace detail::io

/// The network in a file: `.json` (mogbn-1), `.net` or `.oobn` (Hugin), `.xdsl` (GeNIe), `.bif`, or `.xml`, `.bifxml`
/// or `.xmlbif` (XMLBIF). An error names the file, the node and the line. Parameters take their values. A model
/// with inputs or `previous` is refused: see `load_row_model`. So is one with a decision: see `load_diagram`.
template <class Scalar = double>
Network<Scalar> load(const std::filesystem::path& path) {
  return detail::io::load_as(path, nullptr, detail::io::as_network<Scalar>);
}

/// Writes the network as `.json` (mogbn-1), `.net` (Hugin), `.xdsl` (GeNIe), `.xml`, `.bifxml` or `.xmlbif` (XMLBIF),
/// or `.dot` (Graphviz). A failure leaves an existing file whole.
template <class Scalar>
void save(const Network<Scalar>& network, const std::filesystem::path& path) {
  detail::io::save_model({detail::model_of(network), network.title()}, path);
}

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/loading.hpp>
#include <mogbn/io/detail/saving.hpp>
#endif
