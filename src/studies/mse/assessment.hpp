#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "studies/mse/plan.hpp"
#include "studies/mse/year_model.hpp"

namespace shoal::studies {

/// The catch that a rule advises for a year that starts in this state, seen `error` times too large.
models::Expr advised_catch(const models::Future& future, int year, std::span<const models::Expr> state,
                           const HarvestRule& rule, models::Expr error = 1.0);

/// One year's refit of all replicates, and what a procedure takes from it: either the catch that the rule advises after
/// a short forecast, or the ratio of the stock to an index.
class Assessment {
 public:
  /// `truth` is the operating model's problem.
  Assessment(std::unique_ptr<YearModel> model, int year, const Procedure& procedure, const HarvestRule& rule,
             const models::Problem& truth, LoopRow layout);

  /// Sets each replicate's status and errors for the year. Gives the advice or the ratio, or NaN if the refit failed.
  std::vector<double> run(std::span<LoopReplicate> replicates, std::int64_t first, Processors& processors) const;

  [[nodiscard]] const YearModel& model() const { return *model_; }

 private:
  [[nodiscard]] models::Expr estimate(const std::string& name, int year);
  [[nodiscard]] models::Expr forecast(const Procedure& procedure, const HarvestRule& rule);
  [[nodiscard]] models::Expr index_ratio(const Procedure& procedure, const models::AdviceModel& truth);

  std::unique_ptr<YearModel> model_;
  int year_;
  int judged_year_ = 0;  ///< the last with catch, whose estimates are compared with the truth
  LoopRow layout_;
  models::FutureContext context_{0, false};
  std::vector<std::pair<int, int>> tac_inputs_;  ///< (year, input)
  std::optional<inference::LaneProgram> program_;
};

/// The geometric mean of the stock over the index, in the last `years` up to `last` that have both.
models::Expr mean_ratio(int last, int years, const std::function<models::Expr(int)>& stock,
                        const models::Measurements& index, const std::string& fleet);

/// Of an [mse.procedure.index] table.
inline int ratio_years(const io::Value& index) { return index["ratio_years"] ? index["ratio_years"].whole(1, 100) : 6; }

}  // namespace shoal::studies
