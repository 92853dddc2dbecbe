#pragma once

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <random>
#include <string_view>
#include <system_error>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>

namespace mogbn::detail {

struct FileCloser {
  void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
};
using File = std::unique_ptr<std::FILE, FileCloser>;

[[noreturn]] inline void throw_errno() { throw std::system_error(errno, std::generic_category()); }

inline File open_file(const std::filesystem::path& path, const char* mode) {
  File file(std::fopen(path.string().c_str(), mode));
  if (!file) throw_errno();
  return file;
}

inline void write_all(const File& file, std::string_view content) {
  if (!content.empty() && std::fwrite(content.data(), 1, content.size(), file.get()) != content.size()) throw_errno();
  if (std::fflush(file.get()) != 0) throw_errno();
}

/// Writes a new file beside `target`, and renames it over the target once it is whole on the disk.
inline void replace_file(const std::filesystem::path& target, std::string_view content) {
  namespace fs = std::filesystem;
  const fs::file_status old = fs::status(target);
  if (fs::exists(old)) open_file(target, "ab");  // A rename would ignore the file's write protection.
  const fs::path draft = target.parent_path() / concat(".mogbn-", std::random_device()(), ".tmp");
  File file = open_file(draft, "wbx");
  try {
    if (fs::exists(old)) fs::permissions(draft, old.permissions());
    write_all(file, content);
#if __has_include(<unistd.h>)
    if (fsync(fileno(file.get())) != 0) throw_errno();
#endif
    file.reset();
    fs::rename(draft, target);
  } catch (...) {
    file.reset();
    std::error_code ignored;
    fs::remove(draft, ignored);
    throw;
  }
}

/// Writes a whole file, or throws a `FileError` and leaves an existing one as it was. Links are followed, permissions
/// are kept, and a device or a pipe is written in place.
inline void atomic_write(const std::filesystem::path& path, std::string_view content) {
  namespace fs = std::filesystem;
  try {
    if (!fs::exists(path)) {
      replace_file(path, content);
    } else if (fs::is_regular_file(path)) {
      replace_file(fs::canonical(path), content);
    } else {
      write_all(open_file(path, "wb"), content);
    }
  } catch (const std::system_error& error) {
    throw FileError(concat(path.string(), ": cannot write the file: ", error.code().message()));
  }
}

}  // namespace mogbn::detail
