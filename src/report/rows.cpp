#include "report/rows.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace shoal::report {

Rows::Rows(const Table* table) : table_(table), rows_(table == nullptr ? 0 : table->rows()) {
  std::iota(rows_.begin(), rows_.end(), 0);
}

bool Rows::has(std::string_view column) const {
  return !empty() && std::any_of(table_->columns.begin(), table_->columns.end(),
                                 [&](const Column& one) { return one.name == column; });
}

Rows Rows::where(std::string_view column, std::string_view text) const {
  std::vector<std::size_t> kept;
  if (empty()) return *this;
  const std::vector<std::string>& values = table_->column(column).text;
  std::ranges::copy_if(rows_, std::back_inserter(kept), [&](std::size_t row) { return values.at(row) == text; });
  return {table_, std::move(kept)};
}

Rows Rows::where(std::string_view column, double number) const {
  std::vector<std::size_t> kept;
  if (empty()) return *this;
  const std::vector<double>& values = table_->column(column).numbers;
  std::ranges::copy_if(rows_, std::back_inserter(kept), [&](std::size_t row) { return values.at(row) == number; });
  return {table_, std::move(kept)};
}

std::vector<Rows> Rows::by(std::string_view column) const {
  std::vector<Rows> groups;
  if (empty()) return groups;
  const Column& values = table_->column(column);
  std::map<std::pair<std::string_view, double>, std::size_t> positions;
  for (const std::size_t row : rows_) {
    std::pair<std::string_view, double> key;
    if (values.text.empty()) {
      key.second = std::isnan(values.numbers[row]) ? -HUGE_VAL : values.numbers[row];
    } else {
      key.first = values.text[row];
    }
    const auto [found, is_new] = positions.try_emplace(key, groups.size());
    if (is_new) groups.push_back({table_, {}});
    groups[found->second].rows_.push_back(row);
  }
  return groups;
}

std::vector<Rows> Rows::each() const {
  std::vector<Rows> all;
  for (const std::size_t row : rows_) all.push_back({table_, {row}});
  return all;
}

std::vector<double> Rows::numbers(std::string_view column) const {
  std::vector picked(rows_.size(), std::nan(""));
  if (!has(column)) return picked;
  const std::vector<double>& values = table_->column(column).numbers;
  for (std::size_t i = 0; i < rows_.size(); ++i) picked[i] = values.at(rows_[i]);
  return picked;
}

double Rows::number(std::string_view column) const {
  return has(column) ? table_->column(column).numbers.at(rows_[0]) : std::nan("");
}

const std::string& Rows::text(std::string_view column) const {
  static const std::string none;
  return has(column) ? table_->column(column).text.at(rows_[0]) : none;
}

std::vector<std::string> Rows::columns() const {
  std::vector<std::string> names;
  if (empty()) return names;
  for (const Column& column : table_->columns) names.push_back(column.name);
  return names;
}

}  // namespace shoal::report
