// The sheets of Excel's .xlsx files.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/sheet.hpp"
#include "io/workbook_archive.hpp"

namespace shoal::io {

/// Whether a file starts as a zip archive does.
inline bool is_workbook(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }

class Workbook {
 public:
  /// `bytes` must outlive this.
  Workbook(std::string name, std::string_view bytes);

  /// At least one.
  [[nodiscard]] const std::vector<std::string>& sheet_names() const { return sheet_names_; }
  /// As messages name a sheet: "book.xlsx[catch]".
  [[nodiscard]] std::string source_of(std::size_t sheet) const { return name_ + "[" + sheet_names_[sheet] + "]"; }

  /// Numbers are at full precision, whatever their format shows. A formula gives the value that was saved with it,
  /// and cells that are merged downwards each give the value of the first.
  Sheet read(std::size_t sheet);

 private:
  std::string name_;
  WorkbookArchive archive_;
  std::vector<std::string> sheet_names_;
  std::vector<std::string> sheet_parts_;
  std::string strings_part_;
};

}  // namespace shoal::io
