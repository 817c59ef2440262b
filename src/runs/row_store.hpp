#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "runs/ledger.hpp"

namespace shoal::runs {

/// Calls `job` with each number below `count`, on any threads, and waits for the end.
using Spread = std::function<void(std::int64_t count, const std::function<void(std::int64_t)>& job)>;

/// One row of numbers for each of some jobs of a ledger's part. Rows are on disk, so memory does not grow with them.
class RowStore {
 public:
  /// `ledger` must outlive this.
  RowStore(Ledger& ledger, std::string part, int width, JobRange range)
      : jobs(range), ledger_(ledger), part_(std::move(part)), width_(width) {}

  /// The jobs still to do, as runs of consecutive ones that are at most `longest`.
  [[nodiscard]] std::vector<JobRange> pending(std::int64_t longest);

  /// Keeps a copy of the rows in memory too, if they fit in 128 MB for each thread but the first. Only one thread
  /// can read the ledger, which would hold up the summaries of a run on many. Rows that are stored already are copied
  /// by the first reading, which no other may overlap.
  void keep_copy(int threads);

  /// May be called from several threads at once, in any order of jobs.
  void put(std::int64_t job, std::span<const double> row);
  void commit() { ledger_.commit(); }

  /// In order of job.
  void for_each_row(const std::function<void(std::int64_t, std::span<const double>)>& visit);

  /// Gives each of `count` columns, as `cell` makes them from the rows and without their NaNs. Only a few columns are
  /// in memory at a time. With `spread`, both functions are called from several threads, and otherwise in order.
  void for_each_column(int count, const std::function<double(std::span<const double> row, int column)>& cell,
                       const std::function<void(int column, std::vector<double>& values)>& visit, Spread spread = {});

  const JobRange jobs;

 private:
  void read_rows(const std::function<void(std::int64_t, std::span<const double>)>& visit);
  /// False if no copy is kept.
  bool complete_copy();

  Ledger& ledger_;
  std::string part_;
  int width_;
  std::vector<std::vector<double>>
      copy_;  // By job, if it is kept. A row that an earlier process stored is empty at first.
};

}  // namespace shoal::runs
