#include "studies/advice/stochastic_plan.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "io/text.hpp"
#include "studies/advice/level.hpp"

namespace shoal::studies {
namespace {

/// What EqSim assumes of a stock with ages.
io::Value eqsim_assumptions(int recent_years) {
  io::Value settings;
  settings.set("recruitment", std::vector{"ricker", "hockey-stick", "beverton-holt"});
  settings.set("curve_uncertainty", "pairs");
  settings.set("break_search", "local");
  settings.set("recruitment_autocorrelation", true);
  settings.set("recruitment_clip", 3.0);
  settings.set("resample", std::vector{"weights", "maturity", "natural_mortality", "selectivity"});
  for (const char* key : {"weight_years", "mortality_years", "selectivity_years"}) settings.set(key, recent_years);
  settings.set("resample_catch_apart", true);
  settings.set("max_f", 20.0);
  return settings;
}

}  // namespace

StochasticPlan::StochasticPlan(const LoadedStudy& study, const models::AdviceModel& advice, const io::Value& references)
    : inputs(std::make_unique<io::Inputs>(inputs_of(study.text))) {
  const io::Value& stated = references["stochastic"];
  const std::vector<std::string> keys = advice.keys(models::Use::kClosedLoop);
  const bool has_ages = std::ranges::count(keys, "recruitment") > 0;
  // EqSim's usual five years, unless the fit is shorter.
  io::Value table =
      has_ages ? eqsim_assumptions(references["years"].is_list() ? 5 : std::min(references["years"].whole(1, 9999), 5))
               : io::Value::table();
  if (has_ages && std::ranges::count(keys, "process_noise") > 0) table.set("process_noise", false);
  for (const std::string& key : keys) {
    if (const io::Value& shared = study.text.settings["reference_points"][key]) table.set(key, shared);
  }
  if (const io::Value& own = stated["recruitment"] ? stated["recruitment"] : table["recruitment"];
      own.is_text() && io::same_word(own.text(), "resample")) {
    for (const char* key : {"recruitment_autocorrelation", "recruitment_clip"}) table.erase(key);
  }
  if (stated["selectivity"] || table["selectivity"])
    table.set("resample", std::vector{"weights", "maturity", "natural_mortality"});
  for (const auto& [key, value] : {std::pair<const char*, io::Value>("replicates", 1000),
                                   {"years", 200},
                                   {"kept_years", 50},
                                   {"highest_f", 1.2},
                                   {"f_values", 40},
                                   {"fcv", 0.212},
                                   {"fphi", 0.423},
                                   {"ssbcv", 0.0},
                                   {"yield", "landings"}})
    table.set(key, value);
  table.locate(stated.where());
  table.merge(stated);
  settings = settings_for(advice, models::Use::kClosedLoop, table,
                          {"replicates", "years", "kept_years", "highest_f", "f_values", "fcv", "fphi", "ssbcv",
                           "yield", "blim", "btrigger"});
  replicates = settings["replicates"].whole(1, static_cast<int>(kMostFitDraws));
  years = settings["years"].whole(2, 500);
  kept_years = settings["kept_years"].whole(1, years);
  const int count = settings["f_values"].whole(5, 1000);
  for (int i = 0; i < count; ++i) f_values.push_back(settings["highest_f"].number(0.01, 10.0) * i / (count - 1));
  f_innovation_sd = settings["fcv"].number(0.0, 2.0);
  f_autocorrelation = settings["fphi"].number(-0.99, 0.99);
  stock_sd = settings["ssbcv"].number(0.0, 2.0);
  maximises_landings = settings["yield"].choice({"landings", "catch"}) == 0;
  static_cast<void>(Level(settings.require("blim")));
  if (settings["btrigger"]) static_cast<void>(Level(settings["btrigger"]));
  models::FutureContext unfitted(0, true, {}, inputs.get());
  static_cast<void>(advice.future(settings, unfitted));
}

}  // namespace shoal::studies
