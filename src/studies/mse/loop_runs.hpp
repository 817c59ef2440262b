#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "studies/durable_run.hpp"
#include "studies/mse/closed_loop.hpp"
#include "studies/mse/performance.hpp"

namespace shoal::studies {

/// The stored replicates of one procedure at one point, by scenario.
struct PointRows {
  std::vector<runs::RowStore> stores;

  /// Those that a search goes by: the weighted set if there is one, and otherwise each scenario by itself.
  [[nodiscard]] std::vector<std::vector<WeightedRows>> judged_sets(const MsePlan& plan);
};

/// Runs whichever replicates a checkpoint lacks.
class LoopRuns {
 public:
  /// Both must outlive this.
  LoopRuns(LoopContext& context, DurableRun& durable);

  struct Request {
    const Procedure* procedure = nullptr;
    Matrix points;  ///< each has a value for each constant that the procedure varies
  };
  /// In every scenario. Points share their batches, and so do procedures and scenarios whose refits are alike.
  void run(const std::vector<Request>& requests);
  /// Of points that have been run.
  [[nodiscard]] std::vector<PointRows> stored(const Procedure& procedure, const Matrix& points);
  void report_end() const { context_.processors.report_progress("replicates", total_, total_); }

  /// Hears of each replicate of a replay, with its scenario and the name of its point.
  std::function<void(const std::string&, const std::string&, const LoopData&, const LoopReplicate&)> on_replay;

 private:
  /// One request in one scenario.
  struct Entry {
    const Request* request = nullptr;
    const OperatingScenario* scenario = nullptr;
    std::vector<runs::RowStore> stores;  ///< by point
    std::unique_ptr<ClosedLoop> loop;
  };

  [[nodiscard]] runs::RowStore store_of(const Procedure& procedure, const OperatingScenario& scenario,
                                        std::span<const double> point);
  void run_entries(std::span<Entry> entries);
  void run_together(std::span<Entry* const> entries);

  LoopContext& context_;
  DurableRun& durable_;
  std::map<std::string, runs::RowStore> stores_;  // By part, so that a part's copy outlasts its loop.
  std::int64_t room_for_copies_;
  std::int64_t done_ = 0;
  std::int64_t total_ = 0;
};

}  // namespace shoal::studies
