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

std::int64_t RowStore::keep_copy(std::int64_t room) {
  const std::int64_t bytes = std::int64_t{sizeof(double)} * width_ * jobs.count();
  if (copy_ || bytes > room) return 0;
  copy_ = std::make_shared<std::vector<std::vector<double>>>(jobs.count());
  return bytes;
}

void RowStore::put(std::int64_t job, std::vector<double> row) {
  ledger_.put(part_, job, {reinterpret_cast<const char*>(row.data()), sizeof(double) * row.size()});
  if (copy_) (*copy_)[job - jobs.first] = std::move(row);
}

bool RowStore::complete_copy() {
  if (copy_ && std::ranges::any_of(*copy_, &std::vector<double>::empty)) {
    read_rows([&](std::int64_t job, std::span<const double> row) {
      (*copy_)[job - jobs.first].assign(row.begin(), row.end());
    });
  }
  return copy_ != nullptr;
}

template <class Visitor>
void RowStore::for_each_copied_row(const Visitor& visit) const {
  for (std::int64_t job = jobs.first; const std::vector<double>& row : *copy_) {
    if (!row.empty()) visit(job, row);
    ++job;
  }
}

void RowStore::for_each_row(const std::function<void(std::int64_t, std::span<const double>)>& visit) {
  complete_copy() ? for_each_copied_row(visit) : read_rows(visit);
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

void RowStore::share_rows(int readers, const std::function<void(int, std::int64_t, std::span<const double>)>& visit,
                          const Spread& spread) {
  if (complete_copy()) {
    return spread(readers, [&](std::int64_t reader) {
      for_each_copied_row(
          [&](std::int64_t job, std::span<const double> row) { visit(static_cast<int>(reader), job, row); });
    });
  }
  std::vector<std::int64_t> numbers;
  // Every reader passes through the block, so it should stay in the cache.
  const std::size_t rows_in_block = std::clamp(50'000 / std::max(width_, 1), 16, 1024);
  std::vector<double> block;
  block.reserve(rows_in_block * width_);
  const auto share_block = [&] {
    spread(readers, [&](std::int64_t reader) {
      for (std::size_t i = 0; i < numbers.size(); ++i)
        visit(static_cast<int>(reader), numbers[i], std::span(block).subspan(i * width_, width_));
    });
    numbers.clear();
    block.clear();
  };
  read_rows([&](std::int64_t job, std::span<const double> row) {
    if (numbers.size() == rows_in_block) share_block();
    numbers.push_back(job);
    block.insert(block.end(), row.begin(), row.end());
  });
  share_block();
}

void RowStore::for_each_column(int count, const std::function<double(std::span<const double>, int)>& cell,
                               const std::function<void(int, std::vector<double>&)>& visit, Spread spread) {
  constexpr std::int64_t kValuesAtOnce = 4'000'000;
  constexpr std::int64_t kFewestColumns = 16;  // Keeps the number of passes bounded, and so the time linear.
  if (!spread) {
    spread = [](std::int64_t jobs_count, const std::function<void(std::int64_t)>& job) {
      for (std::int64_t i = 0; i < jobs_count; ++i) job(i);
    };
  }
  const auto add_cell = [&](std::span<const double> row, std::int64_t column, std::vector<double>& values) {
    if (const double value = cell(row, static_cast<int>(column)); !std::isnan(value)) values.push_back(value);
  };
  if (complete_copy()) {
    return spread(count, [&](std::int64_t column) {
      std::vector<double> values;
      for_each_copied_row([&](std::int64_t, std::span<const double> row) { add_cell(row, column, values); });
      visit(static_cast<int>(column), values);
    });
  }

  const auto at_once = static_cast<int>(std::max(kFewestColumns, kValuesAtOnce / (jobs.count() + 1)));
  for (int first = 0; first < count; first += at_once) {
    std::vector<std::vector<double>> columns(std::min(at_once, count - first));
    for (std::vector<double>& column : columns) column.reserve(jobs.count());
    share_rows(
        static_cast<int>(columns.size()),
        [&](int i, std::int64_t, std::span<const double> row) { add_cell(row, first + i, columns[i]); }, spread);
    spread(std::ssize(columns), [&](std::int64_t i) { visit(first + static_cast<int>(i), columns[i]); });
  }
}

}  // namespace shoal::runs
