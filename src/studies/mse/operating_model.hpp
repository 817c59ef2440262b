#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "studies/fit/estimator.hpp"
#include "studies/mse/plan.hpp"

namespace shoal::studies {

/// By draw, as far as they have been needed: the head of a LoopRow, and then B0.
using TrueLevels = std::map<std::size_t, std::array<double, LoopRow::kHeadCount + 1>>;

/// What all the loops of a run share.
struct LoopContext {
  const FittedModel& model;
  const MsePlan& plan;
  io::Value reference_settings;
  Vocabulary vocabulary;
  Processors& processors;
  /// Of the studies that are refitted, by Procedure::study_file, made when first needed.
  std::map<std::string, std::unique_ptr<Estimator>> estimators;
  /// By all that they depend on, which is little of a procedure. Finding them can take longer than a loop without
  /// refits.
  std::map<std::string, TrueLevels> true_levels;

  /// Work that is done in every year of every loop, where each job takes so many evaluations.
  [[nodiscard]] Bulk bulk(std::string kind, std::int64_t batch, double evaluations = 1.0) const;
};

/// The true stock of one scenario under one procedure, as a program for each year. Its random numbers are named by
/// what they are of, so every procedure meets the same ones.
class OperatingModel {
 public:
  /// All must outlive this.
  OperatingModel(LoopContext& shared, const OperatingScenario& scenario, const Procedure& procedure);

  /// Gives each its draw of the fit and that draw's reference points.
  void start(std::span<LoopReplicate> replicates);
  /// Takes each one's allowed catch for the year, and records the stock and the data.
  void advance(int year, std::span<LoopReplicate> replicates) const;
  /// After advance(), for a procedure that needs no refit to do so: sets each one's advice for the next year.
  void advise(int year, std::span<LoopReplicate> replicates) const;

  [[nodiscard]] int first_year() const { return future_->first_year; }
  [[nodiscard]] std::size_t numbers_per_replicate() const {
    return context_.generator.input_count() + data.slots.size();
  }

  LoopData data;

 private:
  struct Step {
    std::vector<models::Expr> state;
    int state_input = 0;
    int catch_input = 0;
    models::Expr allowed, asked;  ///< before and after the error of implementation
    std::vector<models::Expr> outputs;
    int first_slot = 0;
    std::optional<inference::LaneProgram> program;
    std::optional<Decision> decision;
    std::optional<inference::LaneProgram> decision_program;
  };

  std::vector<models::FishedYear> add_years();
  void add_decisions(const io::Value& settings);
  [[nodiscard]] Forecast shortcut_forecast(const models::Future& quiet, int year, models::Expr error) const;
  [[nodiscard]] models::Measurements as_reported(models::Measurements measurements);
  void add_data(const models::Measurements& measurements);
  void find_levels(std::span<const LoopReplicate> replicates);
  [[nodiscard]] std::size_t draw_of(const LoopReplicate& replicate) const;
  void run(const inference::LaneProgram& program, std::span<LoopReplicate> replicates,
           const std::function<void(LoopReplicate&)>& set_inputs,
           const std::function<void(LoopReplicate&, std::span<const double>)>& take) const;

  const LoopContext& shared_;
  const OperatingScenario& scenario_;
  const Procedure& procedure_;
  LoopRow layout_;
  models::FutureContext context_;
  std::unique_ptr<models::Future> future_;
  std::vector<Step> steps_;
  Matrix draws_;
  models::ReferenceRecipe references_;
  Matrix reference_draws_;  ///< empty if an earlier loop found all their levels
  Matrix true_logs_;        ///< by draw, for the plan's judged estimates
  TrueLevels* levels_ = nullptr;
};

}  // namespace shoal::studies
