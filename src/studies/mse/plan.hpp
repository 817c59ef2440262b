// A study's [mse] table, read.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "studies/mse/decision.hpp"
#include "studies/mse/replicate.hpp"

namespace shoal::studies {

struct OperatingScenario {
  std::string name;
  io::Value settings;
  models::FutureData data;  ///< of all the years
  std::vector<int> lags;    ///< by survey: an assessment has its data up to this many years before
  int catch_lag = 0;
  double weight = 0.0;                     ///< in the weighted set of scenarios, if there is one
  std::vector<std::string> ended_surveys;  ///< that stop because they had stopped in the real data

  /// What an assessment in this year has.
  [[nodiscard]] models::FutureData known_in(int year) const;
  /// Of its most recent data.
  [[nodiscard]] int shortest_lag() const;
};

/// A change in a survey's catchability from year to year, of which no assessment knows.
struct Drift {
  explicit Drift(const io::Value& setting);

  double trend = 0.0;  ///< as a share
  double sd = 0.0;     ///< of the steps of a random walk in its log
};

struct Period {
  std::string name;
  io::Span years;
};

/// The name that stands for the weighted set of scenarios in the results.
inline constexpr const char* kWeightedSet = "weighted";

struct MsePlan {
  /// `study` must outlive this. `real` is its problem.
  MsePlan(const LoadedStudy& study, const models::Problem& real);

  /// Makes a run that version 0.1.1 began go on as it was.
  void keep_first_release();

  [[nodiscard]] LoopRow layout() const { return {years, static_cast<int>(judged_estimates.size())}; }
  [[nodiscard]] bool has_weights() const;
  /// Those that are built in, and then the study's own.
  [[nodiscard]] std::vector<std::string> metric_names() const;
  /// The name of the metric that a setting asks for, in its own spelling.
  [[nodiscard]] std::string metric_named(const io::Value& setting, const std::string& otherwise = {}) const;
  /// Those that a search or a tuning judges: its `period`, or else `risk_years` if they are stated, or else all in
  /// which the procedure can have changed the stock.
  [[nodiscard]] io::Span judged_years(const io::Value& table, const Procedure& procedure) const;

  io::Value settings;
  std::int64_t replicates = 100;
  bool noisy = true;
  io::Span years;  ///< that have a TAC
  io::Span risk_years;
  std::vector<Period> periods;
  std::vector<std::string> judged_estimates;  ///< that `errors` names
  std::vector<OperatingScenario> scenarios;
  std::vector<Procedure> procedures;
  /// The files that the scenarios name.
  std::unique_ptr<io::Inputs> inputs;

 private:
  void read_scenarios(const models::Problem& real, std::vector<std::string> keys, const io::Value& defaults);
  void read_periods();
  void check_expressions(const Vocabulary& placeholders);
};

}  // namespace shoal::studies
