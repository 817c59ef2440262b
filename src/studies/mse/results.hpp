#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "io/table.hpp"
#include "studies/mse/loop_runs.hpp"

namespace shoal::studies {

/// The tables of `shoal mse`.
class MseTables {
 public:
  explicit MseTables(const LoopContext& context) : context_(context), plan_(context.plan), layout_(plan_.layout()) {}

  /// One procedure, or one point of its grid. Unless `in_full`, it gets only metrics and any failures.
  void add(const std::string& procedure, PointRows rows, bool in_full);
  /// All that one replicate's procedure could see.
  void add_data(const std::string& scenario, const std::string& procedure, const LoopData& data,
                const LoopReplicate& replicate);
  void record(Outcome& outcome) &&;

 private:
  void add_metrics(const std::vector<io::Field>& run, std::span<const WeightedRows> rows,
                   std::vector<std::string>* line);
  void add_risks(const std::vector<io::Field>& run, std::span<const WeightedRows> rows);
  void add_rebuilding(const std::vector<io::Field>& run, std::span<const WeightedRows> rows);
  void add_replicates(const std::vector<io::Field>& run, runs::RowStore& store, bool in_full);
  void add_spreads(const std::vector<io::Field>& run, runs::RowStore& store);

  const LoopContext& context_;
  const MsePlan& plan_;
  LoopRow layout_;
  std::int64_t loops_ = 0;
  std::int64_t without_advice_ = 0;
  std::int64_t runs_ = 0;
  std::int64_t failed_ = 0;
  std::int64_t refits_ = 0;
  std::int64_t sound_ = 0;  // In the loop that is being added.
  std::set<std::string> without_points_, undefined_metrics_;
  std::vector<std::vector<std::string>> period_text_{
      {"", "", "", "catch", "stock", "F", "catch change", "risk1", "risk3"}};
  std::vector<std::vector<std::string>> text_{
      {"", "", "pLRP", "pBtGtBmsy", "pOverfish", "avgCatch", "catchAAV", "risk3"}};
  Table performance_ =
      io::make_table("performance", {"scenario", "procedure", "metric", "value", "mc_se", "replicates"});
  Table by_period_ =
      io::make_table("performance_by_period", {"scenario", "procedure", "period", "metric", "value", "mc_se"});
  Table risks_ = io::make_table("risk_by_year", {"scenario", "procedure", "year", "risk", "mc_se"});
  Table rebuilding_ = io::make_table("rebuilding", {"scenario", "procedure", "p_rebuilt", "median_years", "mc_se"});
  Table series_ = io::make_table("mse_series", {"scenario", "procedure", "quantity", "year", "median", "lower", "upper",
                                                "lower_quartile", "upper_quartile"});
  Table errors_ = io::make_table("assessment_errors", {"scenario", "procedure", "quantity", "year", "mre", "mare",
                                                       "lower", "upper", "assessments"});
  Table replicates_ =
      io::make_table("mse_replicates", {"scenario", "procedure", "replicate", "status", "refits", "refits_failed",
                                        "mean_catch", "lowest_stock", "final_stock", "bmsy", "fmsy", "lrp"});
  Table trajectories_ = io::make_table(
      "trajectories", {"scenario", "procedure", "replicate", "year", "stock", "fbar", "catch", "tac", "stock_error"});
  Table failures_ = io::make_table("refit_failures", {"scenario", "procedure", "replicate", "year", "status"});
  Table data_ = io::make_table("simulated", {"scenario", "procedure", "fleet", "year", "age", "value"});
};

}  // namespace shoal::studies
