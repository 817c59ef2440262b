#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "studies/fit/estimator.hpp"
#include "studies/mse/assessment.hpp"
#include "studies/mse/operating_model.hpp"

namespace shoal::studies {

/// What all the loops of a run share.
struct LoopContext {
  const FittedModel& model;
  const MsePlan& plan;
  io::Value reference_settings;
  std::vector<models::ReferencePoint> points;  ///< at the estimates: what a rule's levels refer to
  Processors& processors;
  /// Of the studies that are refitted, made when first needed.
  std::map<const LoadedStudy*, std::unique_ptr<Estimator>> estimators;
};

/// One procedure in one scenario.
class ClosedLoop {
 public:
  /// All must outlive this.
  ClosedLoop(LoopContext& context, const OperatingScenario& scenario, const Procedure& procedure);

  /// How many replicates should run together: enough to fill the lanes, and few enough to finish often.
  [[nodiscard]] std::int64_t batch_size() const;

  /// Runs replicates from `first` on through all the years, and calls `on_year` with the share that is done.
  std::vector<LoopReplicate> run(std::int64_t first, std::int64_t count,
                                 const std::function<void(double)>& on_year) const;

  [[nodiscard]] const LoopData& data() const { return truth_.data; }

 private:
  void prepare_index();
  void prepare_assessments();
  /// NaN if there is no estimate.
  [[nodiscard]] double advice_from_index(LoopReplicate& replicate, int year, double true_stock) const;
  [[nodiscard]] double within_limits(double advice, double last_tac) const;

  LoopContext& context_;
  const OperatingScenario& scenario_;
  const Procedure& procedure_;
  LoopRow layout_;
  std::optional<HarvestRule> rule_;
  std::vector<models::ReferencePoint> given_;
  OperatingModel truth_;
  double first_tac_ = 0.0;
  double constant_catch_ = io::kMissing;
  double first_ratio_ = io::kMissing;
  int index_lag_ = 0;
  int index_years_ = 3;
  std::map<int, Assessment> assessments_;
};

}  // namespace shoal::studies
