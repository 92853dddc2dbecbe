#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include <mogbn/io/files.hpp>
#include <mogbn/series/row_model.hpp>

namespace mogbn {

/// The model over rows in the bytes of a `mogbn-1` file. An error names the node and the line.
MOGBN_INLINE RowModel read_row_model_json(std::string_view bytes);

/// The model as a `mogbn-1` file, which reads back without loss. A node that uses C++ code throws a `FileError`.
MOGBN_INLINE std::string write_json(const RowModel& model);

/// The model over rows in a file of any format that `load` reads. All nodes of a plain network are repeated.
inline RowModel load_row_model(const std::filesystem::path& path) {
  return detail::io::load_as(path, nullptr, detail::io::checked_rows);
}

/// Writes the model as `.json` (mogbn-1). The other formats of `save` take only a model without inputs, `previous` and
/// `initial`, as the network of one row. A failure leaves an existing file whole.
inline void save(const RowModel& model, const std::filesystem::path& path) {
  const auto name = [&] { return path.string(); };
  if (detail::io::lower_case(path.extension().string()) == ".json") {
    detail::atomic_write(path, detail::io::located(name, [&] { return write_json(model); }));
  } else {
    save(detail::io::located(name, [&] { return detail::io::plain_network<double>(model); }), path);
  }
}

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/json/rows.hpp>
#endif
