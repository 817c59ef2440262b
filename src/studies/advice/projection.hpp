#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "studies/advice/projection_plan.hpp"

namespace shoal::studies {

/// One scenario's years, as expressions of a replicate's draw and its random numbers. Each replicate then runs in a
/// lane.
class Projection {
 public:
  /// All arguments must outlive this.
  Projection(const FittedModel& model, const ProjectionPlan& plan, const ProjectionScenario& scenario,
             const Points& points, Processors& processors);

  /// Called with each block of replicates in turn. `values` is [output][replicate].
  using Take = std::function<void(std::int64_t first_replicate, Matrix& values)>;
  /// Replicates 1 to `count`. The first block is as large as memory allows.
  void run(std::span<const models::Expr> outputs, std::int64_t count, const Take& take) const;

  [[nodiscard]] const models::Future& future() const { return *future_; }

  std::vector<models::FishedYear> years;
  /// By year: the catch or landings that a replicate was asked for, and 1 if it fell short. Both are 0 for other
  /// targets. Where the centre of all replicates meets the target, one falls short only if its F is at its limit too.
  std::vector<models::Expr> asked, short_of_target;
  std::vector<models::Trigger> triggers;
  std::vector<std::string> warnings;

 private:
  /// A target that the centre of all replicates meets, through one factor on their efforts.
  struct Shared {
    int year = 0;
    int input = 0;
    models::Expr quantity;
    double level = 0.0;
    PlannedTarget::Meet meet = PlannedTarget::Meet::kMedian;
  };

  void add_year(const PlannedTarget& planned, const Points& points);
  void warn(const std::string& warning);
  void meet(const Shared& target, std::int64_t replicates);
  void run(const inference::LaneProgram& program, std::int64_t count, const Take& take) const;

  const FittedModel& model_;
  const ProjectionPlan& plan_;
  Processors& processors_;
  io::Value max_f_;
  models::FutureContext context_;
  std::unique_ptr<models::Future> future_;
  models::Expr last_positive_effort_ = 1.0;
  std::vector<Shared> shared_;
  Matrix rows_;
};

}  // namespace shoal::studies
