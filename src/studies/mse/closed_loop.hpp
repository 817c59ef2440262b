#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "studies/mse/assessment.hpp"

namespace shoal::studies {

/// One procedure in one scenario, at any values of the constants that it varies.
class ClosedLoop {
 public:
  /// All must outlive this.
  ClosedLoop(LoopContext& context, const OperatingScenario& scenario, const Procedure& procedure);

  /// Whether its refits and the other's fit one model to data of one shape, so that they can be done together.
  [[nodiscard]] bool refits_like(const ClosedLoop& other) const;
  /// Prepares to advise from the refits of a year, as Assessment does.
  void add_assessment(int year, const models::Problem& problem, std::vector<models::Expr>& reported);

  // These take replicates, which at first have only their numbers and constants, through a year.
  void start(std::span<LoopReplicate> replicates);
  void advance(int year, std::span<LoopReplicate> replicates) const { truth_.advance(year, replicates); }
  /// After the year's refits, if it has any. Sets the next TAC.
  void decide(int year, std::span<LoopReplicate> replicates) const;

  [[nodiscard]] const OperatingModel& truth() const { return truth_; }
  [[nodiscard]] const Procedure& procedure() const { return procedure_; }
  /// What its assessment has in a year. Only for a procedure with refits, as is the estimator.
  [[nodiscard]] models::FutureData known_in(int year) const;
  [[nodiscard]] const Estimator& estimator() const { return *estimator_; }

 private:
  void prepare_index();
  void prepare_estimator();
  void read_index(LoopReplicate& replicate, int year) const;

  LoopContext& context_;
  const OperatingScenario& scenario_;
  const Procedure& procedure_;
  LoopRow layout_;
  OperatingModel truth_;
  double first_tac_ = 0.0;
  double first_ratio_ = io::kMissing;
  int index_lag_ = 0;
  Estimator* estimator_ = nullptr;
  Matrix departures_;  // Of a random forecast.
  std::optional<io::Inputs> inputs_;
  std::map<int, Assessment> assessments_;
};

}  // namespace shoal::studies
