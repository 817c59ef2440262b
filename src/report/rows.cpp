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
  std::copy_if(rows_.begin(), rows_.end(), std::back_inserter(kept),
               [&](std::size_t row) { return values[row] == text; });
  return {table_, std::move(kept)};
}

Rows Rows::where(std::string_view column, double number) const {
  for (const Rows& group : by(column)) {
    if (group.number(column) == number) return group;
  }
  return Rows(nullptr);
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

std::vector<double> Rows::numbers(std::string_view column) const {
  std::vector<double> picked;
  if (empty()) return picked;
  const std::vector<double>& values = table_->column(column).numbers;
  picked.reserve(rows_.size());
  for (const std::size_t row : rows_) picked.push_back(values[row]);
  return picked;
}

}  // namespace shoal::report
