#include "runs/row_store.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <string_view>
#include <utility>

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

void RowStore::keep_copy(int threads) {
  constexpr std::size_t kBytesForEachThread = std::size_t{128} << 20U;
  if (sizeof(double) * width_ * jobs.count() <= kBytesForEachThread * (threads - 1)) copy_.resize(jobs.count());
}

void RowStore::put(std::int64_t job, std::span<const double> row) {
  ledger_.put(part_, job, {reinterpret_cast<const char*>(row.data()), row.size_bytes()});
  if (!copy_.empty()) copy_[job - jobs.first].assign(row.begin(), row.end());
}

bool RowStore::complete_copy() {
  if (std::ranges::any_of(copy_, &std::vector<double>::empty))
    read_rows(
        [&](std::int64_t job, std::span<const double> row) { copy_[job - jobs.first].assign(row.begin(), row.end()); });
  return !copy_.empty();
}

void RowStore::for_each_row(const std::function<void(std::int64_t, std::span<const double>)>& visit) {
  if (!complete_copy()) return read_rows(visit);
  for (std::int64_t job = jobs.first; job <= jobs.last; ++job) {
    if (!copy_[job - jobs.first].empty()) visit(job, copy_[job - jobs.first]);
  }
}

void RowStore::read_rows(const std::function<void(std::int64_t, std::span<const double>)>& visit) {
  std::vector<double> row(width_);
  ledger_.for_each(part_, jobs, [&](std::int64_t job, std::string_view bytes) {
    if (bytes.size() != row.size() * sizeof(double))
      throw std::runtime_error("a stored result has the wrong length; the checkpoint is damaged.");
    std::memcpy(row.data(), bytes.data(), bytes.size());
    visit(job, row);
  });
}

void RowStore::for_each_column(int count, const std::function<double(std::span<const double>, int)>& cell,
                               const std::function<void(int, std::vector<double>&)>& visit, Spread spread) {
  constexpr std::int64_t kValuesAtOnce = 4'000'000;
  constexpr std::int64_t kFewestColumns = 16;  // Keeps the number of passes bounded, and so the time linear.
  constexpr std::size_t kRowsInBlock = 512;
  if (!spread) {
    spread = [](std::int64_t jobs_count, const std::function<void(std::int64_t)>& job) {
      for (std::int64_t i = 0; i < jobs_count; ++i) job(i);
    };
  }
  const auto add_cells = [&](std::span<const std::vector<double>> rows, int column, std::vector<double>& values) {
    for (const std::vector<double>& row : rows) {
      if (const double value = row.empty() ? std::nan("") : cell(row, column); !std::isnan(value))
        values.push_back(value);
    }
  };
  if (complete_copy()) {
    return spread(count, [&](std::int64_t column) {
      std::vector<double> values;
      add_cells(copy_, static_cast<int>(column), values);
      visit(static_cast<int>(column), values);
    });
  }

  const auto at_once = static_cast<int>(std::max(kFewestColumns, kValuesAtOnce / (jobs.count() + 1)));
  std::vector<std::vector<double>> block(kRowsInBlock);
  for (int first = 0; first < count; first += at_once) {
    std::vector<std::vector<double>> columns(std::min(at_once, count - first));
    for (std::vector<double>& column : columns) column.reserve(jobs.count());
    std::size_t filled = 0;
    const auto take_block = [&] {
      spread(std::ssize(columns), [&](std::int64_t i) {
        add_cells(std::span(block).first(filled), first + static_cast<int>(i), columns[i]);
      });
      filled = 0;
    };
    read_rows([&](std::int64_t, std::span<const double> row) {
      block[filled++].assign(row.begin(), row.end());
      if (filled == kRowsInBlock) take_block();
    });
    take_block();
    spread(std::ssize(columns), [&](std::int64_t i) { visit(first + static_cast<int>(i), columns[i]); });
  }
}

}  // namespace shoal::runs
