// Lognormal surveys of a population that runs to 1 January after the last catch, with catches that are exact. Each
// has catchabilities as parameters, and sds at their conditional estimates.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "models/common/age_groups.hpp"
#include "models/common/population.hpp"
#include "models/future_context.hpp"

namespace shoal::models {

struct TunedSurvey {
  Keys catchability;
  Keys sd;
  bool of_ssb = false;  ///< an aggregate index is of SSB, or else of biomass
};

struct TunedStock {
  Stock stock;                       ///< its last year has survivors but no catch
  std::vector<TunedSurvey> surveys;  ///< by fleet; the catch's is not used

  [[nodiscard]] Span fished_years() const { return {stock.years.first, stock.years.last - 1}; }
  [[nodiscard]] std::vector<const Keys*> rows(Keys TunedSurvey::* member) const;
  /// Survivors can be seen only on 1 January, and recruits not at all.
  [[nodiscard]] bool can_see(const Fleet& fleet, int year, int age) const {
    return year < stock.years.last ||
           (year == stock.years.last && fleet.timing(year) == 0.0 && (fleet.aggregate || age > stock.ages.first));
  }
};

/// Reads [fleets], and refuses a catchability or an sd that too few values inform.
void read_surveys(const io::Value& study, TunedStock& setup, io::Inputs& inputs, io::Value& in_force);
/// Claims the data, and adds the year after the last catch to the biology.
void account_for_tuned_stock(TunedStock& setup, io::Inputs& inputs);

/// What the fit says of each survey, by fleet and age.
struct SurveyFits {
  std::map<std::pair<int, int>, Expr> log_q, sd;
};

SurveyFits declare_surveys(const TunedStock& setup, const Population& population, Problem& problem);

/// Makes the problem's measurements the surveys and the stock's catch. `setup` must outlive it.
void declare_tuned_measurements(const TunedStock& setup, Problem& problem);

/// As AgeStructure::observe. `catch_sd` is that of the log of the catch at age.
Measurements observe_future(const TunedStock& setup, const SurveyFits& tuning, const FutureData& data,
                            const Population& truth, FutureContext& context, double catch_sd = 0.0);

}  // namespace shoal::models
