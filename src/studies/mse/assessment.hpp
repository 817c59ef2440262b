#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "studies/mse/operating_model.hpp"

namespace shoal::studies {

/// What a procedure takes from one year's refits: either its advice after a short forecast, or the ratio of the stock
/// to an index.
class Assessment {
 public:
  /// `problem` is that of the refits. What this needs of them is added to `reported`, which other procedures may share.
  /// `departures` are those of median_forecast, or none for a forecast without noise.
  Assessment(const models::Problem& problem, std::vector<models::Expr>& reported, int year, const LoopContext& shared,
             const Procedure& procedure, const Matrix& departures, io::Inputs& inputs);

  /// For replicates that have just been refitted. Sets each one's errors for the year, and its advice or its ratio. A
  /// failed refit gives no advice, and leaves the ratio as it was.
  void run(std::span<LoopReplicate> replicates) const;

 private:
  [[nodiscard]] models::Expr estimate(const std::string& name, int year);
  [[nodiscard]] const Decision& decide(const Procedure& procedure, const Matrix& departures);
  [[nodiscard]] models::Expr index_ratio(const Procedure& procedure);

  const models::Problem& problem_;   // Only for the constructor.
  std::vector<std::size_t> places_;  // Of each of the context's sources, among what is reported.
  const LoopContext& shared_;
  int year_;
  int judged_year_ = 0;  ///< the last with catch, whose estimates are compared with the truth
  LoopRow layout_;
  models::FutureContext context_;
  std::vector<std::pair<int, int>> tac_inputs_;  ///< (year, input)
  std::optional<Decision> decision_;
  std::optional<inference::LaneProgram> program_;
};

/// The assumptions of a procedure's forecast: those of the [projection] table of the study that it refits.
io::Value forecast_settings(const Procedure& procedure, const models::AdviceModel& advice);

/// The geometric mean of the stock over the index, in the last `years` up to `last` that have both.
models::Expr mean_ratio(int last, int years, const std::function<models::Expr(int)>& stock,
                        const models::Measurements& index, const std::string& fleet);

/// Of an [mse.procedure.index] table.
inline int ratio_years(const io::Value& index) { return index["ratio_years"] ? index["ratio_years"].whole(1, 100) : 6; }

}  // namespace shoal::studies
