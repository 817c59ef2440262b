#include "runs/row_store.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <string_view>

namespace shoal::runs {

std::vector<JobRange> RowStore::pending(std::int64_t longest) {
  std::vector<JobRange> runs;
  for (const JobRange& gap : ledger_.missing(part_, jobs)) {
    const std::int64_t parts = (gap.count() + longest - 1) / longest;
    for (std::int64_t i = 0; i < parts; ++i)
      runs.push_back({gap.first + gap.count() * i / parts, gap.first + gap.count() * (i + 1) / parts - 1});
  }
  return runs;
}

void RowStore::put(std::int64_t job, std::span<const double> row) {
  ledger_.put(part_, job, {reinterpret_cast<const char*>(row.data()), row.size_bytes()});
}

void RowStore::for_each_row(const std::function<void(std::int64_t, std::span<const double>)>& visit) {
  std::vector<double> row(width_);
  ledger_.for_each(part_, jobs, [&](std::int64_t job, std::string_view bytes) {
    if (bytes.size() != row.size() * sizeof(double))
      throw std::runtime_error("a stored result has the wrong length; the checkpoint is damaged.");
    std::memcpy(row.data(), bytes.data(), bytes.size());
    visit(job, row);
  });
}

void RowStore::for_each_column(int count, const std::function<double(std::span<const double>, int)>& cell,
                               const std::function<void(int, std::vector<double>&)>& visit) {
  constexpr std::int64_t kValuesAtOnce = 4'000'000;
  constexpr std::int64_t kFewestColumns = 16;  // Keeps the number of passes bounded, and so the time linear.
  const std::int64_t rows = jobs.count();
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
