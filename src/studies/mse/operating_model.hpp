#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "studies/mse/plan.hpp"
#include "studies/mse/replicate.hpp"

namespace shoal::studies {

/// The true stock of one scenario under one procedure, as a program for each year. Its random numbers are named by
/// what they are of, so every procedure meets the same ones.
class OperatingModel {
 public:
  /// `rule` is needed if the procedure looks at the truth. `given` are the study's own reference points.
  OperatingModel(const FittedModel& model, const MsePlan& plan, const OperatingScenario& scenario,
                 const Procedure& procedure, const std::optional<HarvestRule>& rule,
                 const std::vector<models::ReferencePoint>& given, const io::Value& reference_settings,
                 Processors& processors);

  /// Gives each its draw of the fit and that draw's reference points. They are numbered from `first`.
  void start(std::span<LoopReplicate> replicates, std::int64_t first) const;

  struct Seen {
    double stock = io::kMissing;   ///< as a rule measures it, this year
    double advice = io::kMissing;  ///< for next year, from the truth or a shortcut
  };
  /// Takes each one's TAC for the year, and records the stock and the data.
  std::vector<Seen> advance(int year, std::span<LoopReplicate> replicates, std::int64_t first) const;

  [[nodiscard]] int first_year() const { return first_year_; }
  [[nodiscard]] std::size_t numbers_per_replicate() const {
    return context_.generator.input_count() + data.slots.size();
  }

  LoopData data;

 private:
  struct Step {
    std::vector<models::Expr> outputs;
    int state_input = 0;  ///< followed by that of the TAC
    int state_count = 0;
    int first_slot = 0;
    std::optional<inference::LaneProgram> program;
  };

  void add_data(const models::Measurements& measurements, const Procedure& procedure);

  const OperatingScenario& scenario_;
  const std::vector<models::ReferencePoint>& given_;
  Processors& processors_;
  LoopRow layout_;
  models::FutureContext context_;
  int first_year_ = 0;
  std::vector<Step> steps_;
  Matrix draws_;
  models::ReferenceRecipe references_;
  Matrix reference_draws_;
};

}  // namespace shoal::studies
