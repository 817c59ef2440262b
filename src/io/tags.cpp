#include "io/tags.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>

#include "io/limits.hpp"
#include "io/number_style.hpp"
#include "io/sheet.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

/// A row that starts with a spreadsheet's error, such as #REF!, is none.
bool is_comment(std::string_view line) {
  line = trim(line);
  const std::string_view first = line.substr(0, line.find_first_of(" \t,;"));
  return line.starts_with('#') && first != "#N/A" && !first.ends_with('!') && !first.ends_with('?');
}

/// From the header on.
Sheet cells_of_tags(TextFile file) {
  const auto header = std::ranges::find_if(file.lines, [](const std::string& line) {
    return fold(line).find("releasey") != std::string::npos && !is_comment(line);
  });
  if (header == file.lines.end())
    refuse(file.at(0),
           "found no header of tags. Start with a line such as 'ReleaseY RecaptureY Yearclass Nscan R r Type'.");
  const std::size_t mark = header->find_first_of(";,");
  const char separator = mark == std::string::npos ? ' ' : (*header)[mark];
  for (auto line = file.lines.begin(); line != file.lines.end(); ++line) {
    if (line < header || is_comment(*line)) line->clear();
    std::ranges::replace(*line, '\t', ' ');
  }
  return split_into_cells(file, separator);
}

class TagReader {
 public:
  TagReader(const TextFile& file, Inputs& inputs)
      : sheet_(cells_of_tags(file)), account_(inputs.account().table(file.name)) {
    names_ = sheet_.rows.front().cells;
    header_ = {file.name, sheet_.rows.front().line};
    sheet_.rows.erase(sheet_.rows.begin());
    if (sheet_.rows.empty()) refuse(header_, "there are no rows under the header. Add them, or remove the file.");
    // R gives its row names no heading.
    if (std::ranges::all_of(sheet_.rows,
                            [&](const Sheet::Row& row) { return row.cells.size() == names_.size() + 1; }) &&
        sheet_.separator != ',')
      names_.insert(names_.begin(), "");
    for (const Sheet::Row& row : sheet_.rows) {
      for (const std::string& cell : row.cells) style_.observe(cell);
    }
  }

  std::vector<TagRow> read() {
    std::vector<TagRow> tags;
    std::map<int, int> rows_by_year;
    for (const Sheet::Row& row : sheet_.rows) {
      const TagRow& tag = tags.emplace_back(read_row(row));
      checked_years(std::min(tag.year, tags[0].year), std::max(tag.year, tags[0].year), tag.where);
      if (++rows_by_year[tag.year] > kMaxTagRowsInYear)
        refuse(tag.where, "{} has more than {} rows, the limit. Merge some.", tag.year, kMaxTagRowsInYear);
    }
    return tags;
  }

 private:
  /// R and r differ only in their case.
  [[nodiscard]] std::optional<int> find(const std::string& name) const {
    const auto is_named = [&](const std::string& one) { return name.size() == 1 ? one == name : same_word(one, name); };
    if (std::ranges::count_if(names_, is_named) > 1) refuse(header_, "two columns are named '{}'. Keep one.", name);
    const auto found = std::ranges::find_if(names_, is_named);
    return found == names_.end() ? std::nullopt : std::optional(static_cast<int>(found - names_.begin()));
  }

  double number(const Sheet::Row& row, const std::string& name, double lowest, bool is_whole, TagRow& tag) {
    const double highest = is_whole ? 9999.0 : 1e15;
    const std::optional<int> column = find(name);
    if (!column) refuse(header_, "there is no column '{}'. Tags need ReleaseY, Yearclass, Nscan, R and r.", name);
    const double value = style_.read(row.cells[*column], tag.where);
    const bool is_within = value >= lowest && value <= highest;
    if (!is_within || (is_whole && value != std::floor(value))) {
      refuse(tag.where, "{} is '{}'. Give a {}number from {:g} to {:g}, or remove the row.", name,
             excerpt(row.cells[*column]), is_whole ? "whole " : "", lowest, highest);
    }
    tag.columns.push_back(*column + 1);
    account_.mark({row.line, *column + 1}, outside_);
    return value;
  }

  TagRow read_row(const Sheet::Row& row) {
    TagRow tag{.where = header_.at(row.line)};
    if (row.cells.size() != names_.size())
      refuse(tag.where, "this row has {} values, but the header has {}. Correct it.", row.cells.size(), names_.size());
    for (int column = 1; column <= std::ssize(names_); ++column) account_.mark({row.line, column}, other_);
    const auto whole = [&](const char* name, double lowest) {
      return static_cast<int>(number(row, name, lowest, true, tag));
    };
    tag.year = whole("ReleaseY", 0.0);
    tag.age = tag.year - whole("Yearclass", 0.0);
    if (find("Type")) tag.type = whole("Type", 1.0);
    tag.scanned = number(row, "Nscan", 1.0, false, tag);
    tag.released = number(row, "R", 1.0, false, tag);
    tag.recaptured = number(row, "r", 0.0, false, tag);
    if (tag.recaptured > kMaxRecaptures)
      refuse(tag.where, "r is {}, above the limit of {}. Check that it counts recaptured fish.", tag.recaptured,
             kMaxRecaptures);
    if (tag.recaptured > tag.released)
      refuse(tag.where, "{} fish were recaptured (r), but {} released (R). Check the two columns.", tag.recaptured,
             tag.released);
    return tag;
  }

  Sheet sheet_;
  TableAccount& account_;
  int other_ = account_.fate({Stage::kPassed, "the model of tags does not take these columns"});
  int outside_ = account_.fate({Stage::kRead, "the model does not take these years of release"});
  std::vector<std::string> names_;
  Location header_;
  NumberStyle style_;
};

}  // namespace

std::vector<TagRow> read_tags(const TextFile& file, Inputs& inputs) { return TagReader(file, inputs).read(); }

void use_tags(const std::vector<TagRow>& rows, Inputs& inputs) {
  for (const TagRow& row : rows) {
    TableAccount& account = inputs.account().table(row.where.file);
    const int used = account.fate({Stage::kUsed, "tag recaptures"});
    for (const int column : row.columns) account.mark({row.where.line, column}, used);
  }
}

}  // namespace shoal::io
