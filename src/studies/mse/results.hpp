#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "io/table.hpp"
#include "studies/mse/metrics.hpp"
#include "studies/mse/plan.hpp"

namespace shoal::studies {

/// The tables of `shoal mse`.
class MseTables {
 public:
  MseTables(const MsePlan& plan, models::SeriesRoles roles)
      : plan_(plan), layout_{plan.years}, roles_(std::move(roles)) {}

  void add(const std::string& scenario, const std::string& procedure, runs::RowStore& store);
  /// All that one replicate's procedure could see.
  void add_data(const std::string& scenario, const std::string& procedure, const LoopData& data,
                const LoopReplicate& replicate);
  void record(Outcome& outcome) &&;

 private:
  void add_replicates(const std::vector<io::Field>& run, runs::RowStore& store);
  void add_spreads(const std::vector<io::Field>& run, runs::RowStore& store);

  const MsePlan& plan_;
  LoopRow layout_;
  models::SeriesRoles roles_;
  std::int64_t runs_ = 0;
  std::int64_t failed_ = 0;
  std::int64_t refits_ = 0;
  std::set<std::string> without_points_;
  std::vector<std::vector<std::string>> text_{
      {"", "", "pLRP", "pBtGtBmsy", "pOverfish", "avgCatch", "catchAAV", "risk3"}};
  Table performance_ =
      io::make_table("performance", {"scenario", "procedure", "metric", "value", "mc_se", "replicates"});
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
