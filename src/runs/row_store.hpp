#pragma once

#include <cstdint>
#include <functional>
#include <memory>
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

  /// The most bytes that all the copies of a run should take.
  static std::int64_t room_for_copies(int threads) { return (std::int64_t{128} << 20U) * (threads - 1); }
  /// Keeps a copy of the rows in memory too, if it fits in `room`, and returns the bytes that it takes. Only one thread
  /// can read the ledger, which would hold up the summaries of a run on many. Rows that are stored already are copied
  /// by the first reading, which no other may overlap. Copies of this object share the copy.
  std::int64_t keep_copy(std::int64_t room);

  /// May be called from several threads at once, in any order of jobs.
  void put(std::int64_t job, std::vector<double> row);
  void commit() { ledger_.commit(); }

  /// In order of job.
  void for_each_row(const std::function<void(std::int64_t, std::span<const double>)>& visit);

  /// The same for each of some readers, which `spread` runs side by side.
  void share_rows(int readers, const std::function<void(int reader, std::int64_t, std::span<const double>)>& visit,
                  const Spread& spread);

  /// Gives each of `count` columns, as `cell` makes them from the rows and without their NaNs. Only a few columns are
  /// in memory at a time. With `spread`, both functions are called from several threads, and otherwise in order.
  void for_each_column(int count, const std::function<double(std::span<const double> row, int column)>& cell,
                       const std::function<void(int column, std::vector<double>& values)>& visit, Spread spread = {});

  const JobRange jobs;

 private:
  void read_rows(const std::function<void(std::int64_t, std::span<const double>)>& visit);
  template <class Visitor>
  void for_each_copied_row(const Visitor& visit) const;
  /// False if no copy is kept.
  bool complete_copy();

  Ledger& ledger_;
  std::string part_;
  int width_;
  // By job, if it is kept. A row that an earlier process stored is empty at first.
  std::shared_ptr<std::vector<std::vector<double>>> copy_;
};

}  // namespace shoal::runs
