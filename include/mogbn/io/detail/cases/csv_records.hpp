#pragma once

#include <algorithm>
#include <cstddef>
#include <istream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/io/detail/decode.hpp>
#include <mogbn/io/detail/names.hpp>

namespace mogbn::detail {

/// Where a cell lies. A quote opens it only as its first character after spaces.
struct CellSpan {
  std::size_t open = std::string_view::npos;
  std::size_t close = std::string_view::npos;
  /// At the separator, the line end or the end of the text.
  std::size_t end = 0;
};

inline CellSpan cell_span(std::string_view text, std::size_t from, char separator) {
  CellSpan span{.end = from};
  std::size_t& i = span.end;
  while (i < text.size() && (text[i] == ' ' || text[i] == '\t') && text[i] != separator) ++i;
  if (i < text.size() && text[i] == '"') {
    span.open = i;
    span.close = closing_quote(text, i);
    i = std::min(span.close, text.size());
  }
  while (i < text.size() && text[i] != separator && text[i] != '\n') ++i;
  return span;
}

/// One row of a CSV file, without its line end.
struct CsvRecord {
  std::string_view text;
  /// With the line end.
  std::size_t bytes = 0;
  /// More than 1 where a quoted cell has line ends.
  std::size_t lines = 1;
};

/// The first record of the text; nothing if there is none or, unless `complete`, if more text could change it.
inline std::optional<CsvRecord> first_record(std::string_view text, char separator, bool complete) {
  std::size_t end = std::min(text.find('\n'), text.size());
  std::size_t lines = 1;
  if (text.substr(0, end).find('"') != std::string_view::npos) {
    end = cell_span(text, 0, separator).end;
    while (end < text.size() && text[end] == separator) end = cell_span(text, end + 1, separator).end;
    lines += static_cast<std::size_t>(std::count(text.data(), text.data() + end, '\n'));
  }
  if (text.empty() || (!complete && end == text.size())) return std::nullopt;
  return CsvRecord{text.substr(0, end), std::min(end + 1, text.size()), lines};
}

/// Splits a record into cells without quotes or margins. False if a quote is never closed.
inline bool split_cells(std::string_view record, char separator, std::vector<std::string>& cells) {
  cells.clear();
  for (std::size_t from = 0; from <= record.size();) {
    const CellSpan span = cell_span(record, from, separator);
    if (span.open == std::string_view::npos) {
      cells.emplace_back(without_margins(record.substr(from, span.end - from)));
    } else {
      if (span.close == std::string_view::npos) return false;
      std::string text = unquoted(record.substr(span.open, span.close + 1 - span.open));
      text += record.substr(span.close + 1, span.end - span.close - 1);
      cells.emplace_back(without_margins(text));
    }
    from = span.end + 1;
  }
  return true;
}

/// A window on the decoded text of a stream.
class TextWindow {
 public:
  static constexpr std::size_t block_bytes = std::size_t{64} << 10U;

  /// A `live` source is still being written, so the window takes what is there, and waits for no whole block.
  explicit TextWindow(std::istream& source, bool live = false)
      : source_(&source), block_(block_bytes, '\0'), live_(live) {}

  [[nodiscard]] std::string_view text() const { return std::string_view(text_).substr(start_); }
  /// Whether the window reaches the end of the stream.
  [[nodiscard]] bool complete() const { return complete_; }
  /// Whether to widen the window would wait for a live source.
  [[nodiscard]] bool would_wait() const { return live_ && source_->rdbuf()->in_avail() == 0; }
  /// Roughly the bytes of the stream that lie before the window.
  [[nodiscard]] std::size_t bytes_passed() const {
    const auto share = static_cast<double>(dropped_) / static_cast<double>(dropped_ + text().size() + 1);
    return static_cast<std::size_t>(share * static_cast<double>(bytes_read_));
  }

  void drop(std::size_t bytes) {
    start_ += bytes;
    dropped_ += bytes;
  }

  /// Doubles the window at least, so that searching it anew each time takes linear time.
  void widen() {
    text_.erase(0, start_);
    start_ = 0;
    for (const std::size_t goal = 2 * text_.size(); !complete_ && text_.size() <= goal;) {
      const std::size_t got = read_block();
      if (source_->bad()) throw FileError("the file cannot be read");
      bytes_read_ += got;
      complete_ = live_ ? got == 0 : got < block_bytes;
      decoder_.feed(std::string_view(block_).substr(0, got), text_);
      if (complete_) decoder_.finish(text_);
      if (live_ && text_.find('\n', goal / 2) != std::string::npos) return;
    }
  }

 private:
  std::size_t read_block() {
    constexpr auto size = static_cast<std::streamsize>(block_bytes);
    if (!live_) return static_cast<std::size_t>(source_->read(block_.data(), size).gcount());
    if (!source_->get(block_.front())) return 0;
    return 1 + static_cast<std::size_t>(source_->readsome(&block_[1], size - 1));
  }

  std::istream* source_;
  Decoder decoder_;
  std::string block_;
  std::string text_;
  std::size_t start_ = 0;
  std::size_t dropped_ = 0;
  std::size_t bytes_read_ = 0;
  bool live_;
  bool complete_ = false;
};

}  // namespace mogbn::detail
