#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <vector>

#include "runs/sqlite.hpp"

namespace shoal::runs {

/// One row of numbers for each job of a run. Rows are on disk, so memory does not grow with their number.
class RowStore {
 public:
  explicit RowStore(int width);

  /// May be called from several threads at once, in any order of jobs. A job's row replaces an earlier one.
  void put(std::int64_t job, std::span<const double> row);

  /// In order of job.
  void for_each_row(const std::function<void(std::int64_t, std::span<const double>)>& visit);

  /// Gives each of `count` columns in turn, as `cell` makes them from the rows and without their NaNs. Only a few
  /// columns are in memory at a time.
  void for_each_column(int count, const std::function<double(std::span<const double> row, int column)>& cell,
                       const std::function<void(int column, std::vector<double>& values)>& visit);

 private:
  int width_;
  std::mutex mutex_;
  Database database_;
  Statement insert_;
};

}  // namespace shoal::runs
