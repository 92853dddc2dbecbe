#pragma once

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <istream>
#include <optional>
#include <streambuf>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include <mogbn/io/detail/cases/table_rows.hpp>

#include "commands.hpp"
#include "console.hpp"
#include "interruption.hpp"

// The table of `mogbn learn` and `mogbn series`.
namespace program {

/// A file or, for "-", standard input. Unlike `std::cin` it hands on what has arrived, and Ctrl-C ends its waiting.
class Arrivals : public std::streambuf {
 public:
  /// `before_waiting` is called whenever nothing is there yet.
  Arrivals(const std::string& path, std::function<void()> before_waiting)
      : file_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY)),
        before_waiting_(std::move(before_waiting)) {
    if (file_ < 0) refuse();
  }
  Arrivals(const Arrivals&) = delete;
  Arrivals& operator=(const Arrivals&) = delete;
  ~Arrivals() override { close(file_); }

 private:
  /// A program that writes a whole table pauses for less, and a person does not notice it.
  static constexpr int pause_milliseconds = 200;

  [[noreturn]] static void refuse() {
    throw mogbn::FileError("cannot read the file: " + std::generic_category().message(errno));
  }

  [[nodiscard]] bool arrives(int milliseconds) const {
    pollfd watched{.fd = file_, .events = POLLIN, .revents = 0};
    return poll(&watched, 1, milliseconds) > 0;
  }

  std::streamsize showmanyc() override { return arrives(pause_milliseconds) ? 1 : 0; }

  int_type underflow() override {
    if (before_waiting_ && !arrives(0)) before_waiting_();
    while (interrupted == 0 && !arrives(pause_milliseconds)) {
    }
    const ssize_t size = interrupted != 0 ? 0 : read(file_, block_.data(), block_.size());
    if (size < 0) refuse();
    setg(block_.data(), block_.data(), block_.data() + size);
    return size == 0 ? traits_type::eof() : traits_type::to_int_type(block_.front());
  }

  std::string block_ = std::string(mogbn::detail::TextWindow::block_bytes, '\0');
  int file_;
  std::function<void()> before_waiting_;
};

/// The rows of a command's table. Errors and warnings name the file, and each warning is told once, as it arises.
class TableInput {
 public:
  /// With `before_waiting`, each row is read as soon as it arrives.
  TableInput(const RowCommand& command, const mogbn::RowModel& model, const std::function<void()>& before_waiting = {})
      : name_(command.data == "-" ? "standard input" : command.data) {
    mogbn::detail::in_table_file([&] { return name_; },
                                 [&] {
                                   stream_.rdbuf(&arrivals_.emplace(command.data, before_waiting));
                                   stream_.exceptions(std::ios::badbit);
                                   rows_.emplace(model, stream_, before_waiting != nullptr);
                                 });
    tell_warnings();
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const mogbn::TableRow& row() const { return row_; }
  mogbn::TableFile& file() { return rows_->file(); }
  void forget() { rows_->forget(); }

  /// Adds a row to `file()`, or returns false.
  bool next() {
    const bool found = mogbn::detail::in_table_file([&] { return name_; }, [&] { return rows_->next(row_); });
    tell_warnings();
    return found;
  }

  void read_all(bool keep_labels) {
    StatusLine status;
    while (next()) {
      if (!keep_labels) file().labels.clear();
      status.show([&] { return mogbn::detail::concat("reading row ", file().table.rows()); });
    }
  }

  /// Puts the table's warnings before an answer's, which it tells.
  void merge_warnings(std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) tell("warning", warning);
    std::vector<std::string> own;
    for (const std::string& warning : file().warnings) own.push_back(name_ + ": " + warning);
    warnings.insert(warnings.begin(), own.begin(), own.end());
  }

 private:
  void tell_warnings() {
    for (; told_ < file().warnings.size(); ++told_) tell("warning", name_ + ": " + file().warnings[told_]);
  }

  std::string name_;
  std::optional<Arrivals> arrivals_;
  std::istream stream_{nullptr};
  std::optional<mogbn::detail::TableRows> rows_;
  mogbn::TableRow row_;
  std::size_t told_ = 0;
};

/// A report's heading: the model's title, or else its file's name.
inline std::string title_of(const mogbn::RowModel& model, const RowCommand& command) {
  return model.title.empty() ? std::filesystem::path(command.model).filename().string() : model.title;
}

}  // namespace program
