#include "io/table.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <future>
#include <istream>
#include <optional>
#include <span>
#include <stdexcept>
#include <string_view>
#include <utility>

#include <fmt/format.h>

#include "io/letter_set.hpp"
#include "io/shortest_number.hpp"
#include "io/text.hpp"

namespace shoal {

std::size_t Table::rows() const { return columns.empty() ? 0 : columns[0].numbers.size() + columns[0].text.size(); }

const Column& Table::column(std::string_view column_name) const {
  for (const Column& one : columns) {
    if (one.name == column_name) return one;
  }
  throw std::out_of_range(fmt::format("the table '{}' has no column '{}'", name, column_name));
}

}  // namespace shoal

namespace shoal::io {
namespace {

constexpr LetterSet kFormulaStarts("=+-@\t\r");
constexpr LetterSet kQuoted(",;\"\t\r\n");

bool looks_like_formula(std::string_view text) {
  const std::size_t first = text.find_first_not_of(' ');
  return first != std::string_view::npos && kFormulaStarts.has(text[first]);
}

/// The most that write_text can take.
std::size_t room_for(std::string_view text) { return 2 * text.size() + 3; }

char* write_text(char* out, std::string_view text) {
  const bool formula = looks_like_formula(text);
  if (!formula && kQuoted.first_in(text) == text.size()) return std::ranges::copy(text, out).out;
  *out++ = '"';
  if (formula) *out++ = '\'';
  for (const char letter : text) {
    if (letter == '"') *out++ = letter;
    *out++ = letter;
  }
  *out++ = '"';
  return out;
}

char* write_number(char* out, double number, CsvStyle style) {
  if (!std::isfinite(number))
    return std::ranges::copy(std::string_view(std::isnan(number) ? "NA" : number > 0.0 ? "Inf" : "-Inf"), out).out;
  char* const end = write_shortest(out, number);
  if (style == CsvStyle::kDecimalComma) std::replace(out, end, '.', ',');
  return end;
}

/// Unlike a string, it can grow without being filled.
using Lines = fmt::memory_buffer;

/// The lines from `first` up to `end`, of which 0 is the header.
Lines csv_lines(const Table& table, std::size_t first, std::size_t end, CsvStyle style) {
  constexpr std::size_t kUsualCell = 16;  // Bytes.
  const char separator = style == CsvStyle::kDecimalComma ? ';' : ',';
  Lines lines;
  lines.resize((end - first) * table.columns.size() * kUsualCell);
  char* out = lines.data();
  const auto make_room = [&](std::size_t bytes) {
    const std::size_t used = out - lines.data();
    if (used + bytes <= lines.size()) return;
    lines.resize(2 * used + bytes);
    out = lines.data() + used;
  };
  for (std::size_t line = first; line < end && !table.columns.empty(); ++line) {
    for (const Column& column : table.columns) {
      if (line == 0 || !column.text.empty()) {
        const std::string& text = line == 0 ? column.name : column.text[line - 1];
        make_room(room_for(text) + 1);
        out = write_text(out, text);
      } else {
        make_room(kNumberRoom + 1);
        out = write_number(out, column.numbers[line - 1], style);
      }
      *out++ = separator;
    }
    out[-1] = '\n';
  }
  lines.resize(out - lines.data());
  return lines;
}

/// A cell of a written column, as a number if it is one.
std::optional<double> written_number(const std::string& cell) {
  if (cell == "NA") return std::nan("");
  if (cell == "Inf" || cell == "-Inf") return cell == "Inf" ? HUGE_VAL : -HUGE_VAL;
  return parse_number(cell);
}

std::size_t letters_in(const std::string& text) {
  return std::count_if(text.begin(), text.end(), [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; });
}

}  // namespace

void Field::append_to(Column& column) const {
  if (const double* number = std::get_if<double>(&value_)) {
    column.numbers.push_back(*number);
  } else {
    column.text.push_back(std::get<std::string>(value_));
  }
}

Table make_table(std::string name, const std::vector<std::string>& column_names) {
  Table table{std::move(name), {}};
  for (const std::string& column : column_names) table.columns.push_back({column, {}, {}});
  return table;
}

void add_row(Table& table, std::span<const Field> fields) {
  if (fields.size() != table.columns.size()) throw std::logic_error("a row does not fit the table " + table.name);
  for (std::size_t i = 0; i < fields.size(); ++i) fields[i].append_to(table.columns[i]);
}

double or_missing(int value) { return value < 0 ? std::nan("") : value; }

void write_csv(const Table& table, std::ostream& stream, int threads, CsvStyle style) {
  constexpr std::size_t kRowsInBlock = 1024;
  const auto lines_from = [&table, style](std::size_t first) {
    return csv_lines(table, first, std::min(first + kRowsInBlock, table.rows() + 1), style);
  };
  const std::launch how = threads > 1 && table.rows() > 2 * kRowsInBlock ? std::launch::async : std::launch::deferred;
  std::deque<std::future<Lines>> blocks;
  for (std::size_t first = 0; first <= table.rows() || !blocks.empty(); blocks.pop_front()) {
    for (; first <= table.rows() && std::ssize(blocks) < threads; first += kRowsInBlock)
      blocks.push_back(std::async(how, lines_from, first));
    const Lines lines = blocks.front().get();
    stream.write(lines.data(), std::ssize(lines));
  }
}

Table read_csv(std::string name, std::istream& stream, const std::vector<std::string>& text_columns) {
  std::vector<std::vector<std::string>> rows{{""}};
  bool quoted = false;
  for (char letter = 0; stream.get(letter);) {
    if (letter == '"' && (!quoted || stream.peek() != '"')) {
      quoted = !quoted;
    } else if (!quoted && letter == '\n') {
      rows.push_back({""});
    } else if (!quoted && letter == ',') {
      rows.back().emplace_back();
    } else {
      rows.back().back() += letter == '"' ? static_cast<char>(stream.get()) : letter;
    }
  }
  rows.pop_back();
  if (rows.empty() ||
      std::any_of(rows.begin(), rows.end(), [&](const auto& row) { return row.size() != rows[0].size(); }))
    return {};
  Table table = make_table(std::move(name), rows[0]);
  for (std::size_t i = 0; i < rows[0].size(); ++i) {
    Column& column = table.columns[i];
    bool numeric = std::ranges::count(text_columns, column.name) == 0;
    for (const std::vector<std::string>& row : std::span(rows).subspan(1)) {
      const bool is_guarded = row[i].starts_with('\'') && looks_like_formula(std::string_view(row[i]).substr(1));
      column.text.push_back(row[i].substr(is_guarded ? 1 : 0));
      const std::optional<double> number = written_number(row[i]);
      column.numbers.push_back(number.value_or(0.0));
      numeric = numeric && number;
    }
    numeric ? column.text.clear() : column.numbers.clear();
  }
  return table;
}

std::string align_columns(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  std::vector<bool> numeric;
  for (const std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    numeric.resize(widths.size(), true);
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], letters_in(row[i]));
      const bool words = row[i] != "NA" && row[i].find_first_not_of("0123456789+-.,e% to") != std::string::npos;
      if (i == 0 || (words && &row != rows.data())) numeric[i] = false;
    }
  }
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - letters_in(row[i]), ' ');
      line += "  " + (numeric[i] ? padding + row[i] : row[i] + padding);
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

std::string readable(double value) {
  if (std::isnan(value)) return "NA";
  return std::abs(value) >= 1e3 && std::abs(value) < 1e10 ? fmt::format("{:.0f}", value) : fmt::format("{:.4g}", value);
}

std::string fixed(double value, int decimals) {
  return std::isnan(value) ? "NA" : fmt::format("{:.{}f}", value, decimals);
}

std::string percent(double share) { return std::isnan(share) ? "NA" : fmt::format("{:.1f}%", 100.0 * share); }

}  // namespace shoal::io
