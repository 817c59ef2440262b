// The lines of a Lowestoft file as rows of values. lowestoft.hpp gives them their meaning.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/inputs.hpp"
#include "io/number_style.hpp"

namespace shoal::io {

/// The rows of a file after its two title lines, without blank lines.
class LowestoftRows {
 public:
  struct Row {
    int line = 0;
    std::vector<std::string> cells;  ///< without any comment
    std::string_view text;           ///< the whole line

    /// Whether it starts with a number, or with a mark for a missing one.
    [[nodiscard]] bool has_values() const;
    /// The whole numbers that it starts with.
    [[nodiscard]] std::vector<int> whole_numbers() const;
  };

  /// Both must outlive this.
  LowestoftRows(const TextFile& file, Inputs& inputs);

  /// The row so far after the next one, comments included; null past the end.
  [[nodiscard]] const Row* peek(std::size_t ahead = 0) const;
  const Row& skip() { return rows_[next_++]; }
  void skip_comments();
  /// Skips the rest if it is all comments or words, and says whether it was.
  bool skip_closing_remarks();
  [[nodiscard]] Location where(const Row& row) const { return {file_.name, row.line}; }
  [[nodiscard]] Location end() const { return {file_.name, static_cast<int>(file_.lines.size())}; }

  /// The next row that is not a comment.
  const Row& take(std::string_view expected);
  /// A row of `count` values, without any words after them. If tabs or semicolons give just that many, spaces within
  /// them separate thousands.
  const Row& take_values(std::string_view expected, int count);
  /// A header line that starts with `count` whole numbers. Words may follow them.
  const Row& take_whole(std::size_t count, std::string_view expected, bool more_allowed = false);

  [[nodiscard]] double number(const Row& row, std::size_t cell) const;
  /// Enters `count` cells of a row, from `first`, in the account.
  void mark(const Row& row, std::size_t first, std::size_t count, const Fate& fate);

 private:
  const TextFile& file_;
  TableAccount& account_;
  std::vector<Row> rows_;
  std::size_t next_ = 0;
  bool by_commas_ = false;
  NumberStyle style_;
  mutable Location place_{file_.name};  // So that no cell has to copy the name.
};

}  // namespace shoal::io
