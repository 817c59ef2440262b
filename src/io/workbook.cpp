#include "io/workbook.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "io/headings.hpp"
#include "io/limits.hpp"
#include "io/number_style.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

/// The row and column of a reference such as "C12"; zeros for what it lacks.
Place cell_at(std::string_view reference) {
  Place place;
  while (!reference.empty() && reference[0] >= 'A' && reference[0] <= 'Z' && place.column < 100'000) {
    place.column = 26 * place.column + (reference[0] - 'A' + 1);
    reference.remove_prefix(1);
  }
  place.line = parse_whole(reference).value_or(0);
  return place;
}

/// Gathers the cells of a worksheet from its XML.
class SheetReader {
 public:
  SheetReader(Sheet& sheet, const std::vector<std::string>& strings) : sheet_(sheet), strings_(strings) {}

  void open(const XmlElement& element) {
    if (element.name == "row") {
      at_ = {parse_whole(element["r"]).value_or(at_.line + 1), 0};
    } else if (element.name == "c") {
      const int column = cell_at(element["r"]).column;
      at_.column = column > 0 ? column : at_.column + 1;
      type_ = element["t"];
      value_.clear();
      has_formula_ = false;
    } else if (element.name == "mergeCell") {
      const std::string range = element["ref"];
      fill_down(cell_at(range.substr(0, range.find(':'))), cell_at(range.substr(range.find(':') + 1)).line);
    }
  }

  void close(std::string_view name, const std::string& text) {
    if (name == "v" || name == "t") value_ += text;
    has_formula_ = has_formula_ || name == "f";
    if (name != "c") return;
    if (type_ == "s") {
      const int index = parse_whole(value_).value_or(-1);
      if (index < 0 || index >= std::ssize(strings_)) refuse_damaged();
      value_ = strings_[index];
    }
    if (type_ == "b") value_ = value_ == "1" ? "TRUE" : "FALSE";
    if (value_.empty() && has_formula_ && type_ != "str") value_ = "=(a formula with no saved value)";
    // As in a text file, look-alike spaces get their plain form, and a cell is one line.
    if (!parse_number(value_)) value_ = trim(join(decode_text(sheet_.source, value_).lines, " "));
    if (value_.empty()) return;
    const bool is_text = !type_.empty() && type_ != "n";
    if (is_text && !sheet_.first_text_number && value_.find_first_of(".,") != std::string::npos &&
        is_number_in_any_style(value_))
      sheet_.first_text_number = at_;
    const int last_line = sheet_.rows.empty() ? 0 : sheet_.rows.back().line;
    if (at_.line < std::max(last_line, 1)) refuse_damaged();
    if (at_.line > last_line) sheet_.rows.push_back({at_.line, {}});
    put(sheet_.rows.back(), at_.column, value_);
  }

 private:
  [[noreturn]] void refuse_damaged() const {
    refuse({sheet_.source, at_.line},
           "this row of the workbook is damaged. Open it in a spreadsheet, and save it again.");
  }

  void put(Sheet::Row& row, int column, const std::string& value) {
    const auto width = std::max<std::size_t>(row.cells.size(), column);
    values_ += width - row.cells.size();
    bytes_ += value.size();
    if (column < 1 || width > kMaxColumns || std::cmp_greater(row.line, kMaxFileLines) || values_ > kMaxFileValues ||
        bytes_ > kMaxUnpackedBytes) {
      refuse({sheet_.source, row.line},
             "the sheet has more than {} columns, {} rows or {} values, the limits. Check it.", kMaxColumns,
             kMaxFileLines, kMaxFileValues);
    }
    row.cells.resize(width);
    row.cells[column - 1] = value;
  }

  /// Only names are repeated: a number in a merged cell is one value, unless it is a year.
  void fill_down(Place first, int last_line) {
    auto row = std::ranges::lower_bound(sheet_.rows, first.line, {}, &Sheet::Row::line);
    if (row == sheet_.rows.end() || row->line != first.line || first.column < 1 ||
        first.column > std::ssize(row->cells))
      return;
    const std::string value = row->cells[first.column - 1];
    if (value.empty() || (parse_number(value) && !year_in(value)) ||
        is_among(canonical_heading(value), "year age fleet"))
      return;
    for (++row; row != sheet_.rows.end() && row->line <= last_line; ++row) {
      put(*row, first.column, value);
      ++values_;
    }
  }

  Sheet& sheet_;
  const std::vector<std::string>& strings_;
  Place at_;
  std::string type_;
  std::string value_;
  bool has_formula_ = false;
  std::size_t values_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace

Workbook::Workbook(std::string name, std::string_view bytes) : name_(std::move(name)), archive_(name_, bytes) {
  constexpr std::size_t kMostSheets = 2000;
  std::map<std::string, std::string> worksheets;
  archive_.visit("xl/_rels/workbook.xml.rels", {[&](const XmlElement& element) {
                   const std::string target = element["Target"];
                   const std::string part = target.starts_with('/') ? target.substr(1) : "xl/" + target;
                   if (element["Type"].ends_with("/worksheet")) worksheets[element["Id"]] = part;
                   if (element["Type"].ends_with("/sharedStrings")) strings_part_ = part;
                 }});
  archive_.visit("xl/workbook.xml", {[&](const XmlElement& element) {
                   const auto part = element.name == "sheet" ? worksheets.find(element["id"]) : worksheets.end();
                   if (part == worksheets.end()) return;
                   if (sheet_names_.size() == kMostSheets) archive_.refuse_damaged();
                   sheet_names_.push_back(excerpt(element["name"]));
                   sheet_parts_.push_back(part->second);
                 }});
  if (sheet_names_.empty()) archive_.refuse_damaged();
}

Sheet Workbook::read(std::size_t sheet) {
  std::vector<std::string> strings;
  bool is_phonetic = false;
  const XmlVisitor gather_strings{
      [&](const XmlElement& element) {
        if (strings.size() > kMaxFileValues)
          refuse({name_}, "the workbook has more than {} values, the limit. Save the sheet alone.", kMaxFileValues);
        if (element.name == "si") strings.emplace_back();
        is_phonetic = element.name == "rPh" || (is_phonetic && element.name == "t");
      },
      [&](std::string_view name, const std::string& text) {
        if (name == "t" && !is_phonetic && !strings.empty()) strings.back() += text;
      }};
  if (!strings_part_.empty()) archive_.visit(strings_part_, gather_strings);

  Sheet cells{source_of(sheet)};
  SheetReader reader(cells, strings);
  archive_.visit(sheet_parts_[sheet],
                 {[&](const XmlElement& element) { reader.open(element); },
                  [&](std::string_view name, const std::string& text) { reader.close(name, text); }});
  return cells;
}

}  // namespace shoal::io
