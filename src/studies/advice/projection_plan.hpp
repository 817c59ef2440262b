// A study's [projection] table, read.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "studies/advice/harvest_rule.hpp"

namespace shoal::studies {

/// One year's target, as the study gives it.
struct PlannedTarget {
  PlannedTarget(io::Value table, const io::Value& usual_meet, const models::AdviceModel& advice);

  /// Whether each replicate meets the target, or all share one multiple of their F that makes their centre meet it.
  enum class Meet : std::uint8_t { kEach, kMedian, kMean };

  io::Value setting;  ///< a Level, or the table of a rule
  models::Target::Kind kind = models::Target::Kind::kEffort;
  bool is_rule = false;
  Meet meet = Meet::kEach;
  io::Value f_weights;  ///< by age, if the target is their weighted sum of F
  std::vector<models::FleetTarget> fleets;
};

struct ProjectionScenario {
  std::string name;
  io::Value settings;
  std::vector<PlannedTarget> targets;  ///< by year
};

struct ProjectionPlan {
  ProjectionPlan(const LoadedStudy& study, const models::Problem& real);

  io::Value settings;
  std::int64_t replicates = 1;
  bool noisy = true;
  int interim_years = 0;
  std::vector<ProjectionScenario> scenarios;
  bool saves_replicates = false;
  bool saves_ages = false;
  std::set<std::string> warnings;
  /// The files that it names.
  std::unique_ptr<io::Inputs> inputs;

 private:
  void read_saving();
  void check_expressions(const Points& placeholders, const models::SeriesRoles& roles) const;
};

/// What a rule may use in one year of a projection.
language::Scope rule_variables(const io::Value& settings, const Points& points, const models::SeriesRoles& roles,
                               int year, models::Expr last_tac, const std::function<models::Expr()>& stock);

}  // namespace shoal::studies
