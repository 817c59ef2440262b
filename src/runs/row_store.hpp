#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "runs/ledger.hpp"

namespace shoal::runs {

/// One row of numbers for each of some jobs of a ledger's part. Rows are on disk, so memory does not grow with them.
class RowStore {
 public:
  /// `ledger` must outlive this.
  RowStore(Ledger& ledger, std::string part, int width, JobRange range)
      : jobs(range), ledger_(ledger), part_(std::move(part)), width_(width) {}

  /// The jobs still to do, as runs of consecutive ones that are at most `longest`.
  [[nodiscard]] std::vector<JobRange> pending(std::int64_t longest);

  /// May be called from several threads at once, in any order of jobs.
  void put(std::int64_t job, std::span<const double> row);
  void commit() { ledger_.commit(); }

  /// In order of job.
  void for_each_row(const std::function<void(std::int64_t, std::span<const double>)>& visit);

  /// Gives each of `count` columns in turn, as `cell` makes them from the rows and without their NaNs. Only a few
  /// columns are in memory at a time.
  void for_each_column(int count, const std::function<double(std::span<const double> row, int column)>& cell,
                       const std::function<void(int column, std::vector<double>& values)>& visit);

  const JobRange jobs;

 private:
  Ledger& ledger_;
  std::string part_;
  int width_;
};

}  // namespace shoal::runs
