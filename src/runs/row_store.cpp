#include "runs/row_store.hpp"

#include <algorithm>
#include <cmath>

namespace shoal::runs {
namespace {

Database& with_schema(Database& database) {
  database.execute(
      "PRAGMA journal_mode = OFF; CREATE TABLE results (job INTEGER PRIMARY KEY, row BLOB NOT NULL); BEGIN");
  return database;
}

}  // namespace

RowStore::RowStore(int width)
    : width_(width), database_(""), insert_(with_schema(database_), "INSERT OR REPLACE INTO results VALUES (?, ?)") {}

void RowStore::put(std::int64_t job, std::span<const double> row) {
  const std::scoped_lock lock(mutex_);
  insert_.with(job, row).step();
}

void RowStore::for_each_row(const std::function<void(std::int64_t, std::span<const double>)>& visit) {
  std::vector<double> row(width_);
  for (Statement select(database_, "SELECT job, row FROM results ORDER BY job"); select.step();) {
    select.numbers(1, row);
    visit(select.whole(0), row);
  }
}

void RowStore::for_each_column(int count, const std::function<double(std::span<const double>, int)>& cell,
                               const std::function<void(int, std::vector<double>&)>& visit) {
  constexpr std::int64_t kValuesAtOnce = 4'000'000;
  constexpr std::int64_t kFewestColumns = 16;  // Keeps the number of passes bounded, and so the time linear.
  Statement size(database_, "SELECT count(*) FROM results");
  size.step();
  const std::int64_t rows = size.whole(0);
  const auto at_once = static_cast<int>(std::max(kFewestColumns, kValuesAtOnce / (rows + 1)));
  for (int first = 0; first < count; first += at_once) {
    std::vector<std::vector<double>> columns(std::min(at_once, count - first));
    for (std::vector<double>& column : columns) column.reserve(rows);
    for_each_row([&](std::int64_t, std::span<const double> row) {
      for (int i = 0; i < std::ssize(columns); ++i) {
        if (const double value = cell(row, first + i); !std::isnan(value)) columns[i].push_back(value);
      }
    });
    for (int i = 0; i < std::ssize(columns); ++i) visit(first + i, columns[i]);
  }
}

}  // namespace shoal::runs
