#include <algorithm>
#include <cmath>
#include <vector>

#include "models/point.hpp"
#include "models/sam/declaration.hpp"

namespace shoal::models::sam {
namespace {

using Origins = std::vector<io::Location>;

Origins origins_of_cells(const std::vector<CellKey>& cells) {
  Origins origins;
  for (const CellKey& cell : cells) {
    origins.resize(std::max<std::size_t>(origins.size(), cell.key + 1));
    origins[cell.key] = cell.where;
  }
  return origins;
}

Origins total_origins(const Settings& settings) {
  Origins origins;
  for (const FleetSettings& fleet : settings.fleets) {
    if (fleet.likelihood == Likelihood::kLogisticNormal) origins.push_back(fleet.likelihood_at);
  }
  return origins;
}

Origins unstructured_origins(const Settings& settings, const Stock& stock) {
  Origins origins;
  for (std::size_t i = 0; i < stock.fleets.size(); ++i) {
    if (settings.fleets[i].structure != Structure::kUnstructured) continue;
    const int size = covariance_ages(stock.fleets[i], settings.fleets[i]).count();
    origins.insert(origins.end(), size * (size - 1) / 2, settings.fleets[i].structure_at);
  }
  return origins;
}

std::size_t recruitment_parameter_count(const Settings& settings) {
  if (settings.recruitment == Recruitment::kRandomWalk) return 0;
  return settings.recruitment == Recruitment::kConstant ? settings.recruitment_breaks.size() + 1 : 2;
}

}  // namespace

Parameters::Parameters(Problem& problem, const Settings& settings, const Stock& stock)
    : catchability(problem, {"logFpar", "catchability", Scale::kLog, -5.0},
                   origins_of(settings.rows(&FleetSettings::catchability))),
      power(problem, {"logQpow", "power of abundance"}, origins_of(settings.rows(&FleetSettings::power))),
      f_sd(problem, {"logSdLogFsta", "sd of steps in log F", Scale::kLog, -0.7, kLogSdBounds},
           origins_of({&settings.f_sd})),
      n_sd(problem, {"logSdLogN", "process sd of log N", Scale::kLog, -0.35, kLogSdBounds},
           origins_of({&settings.n_sd})),
      observation_sd(problem, {"logSdLogObs", "observation sd", Scale::kLog, -0.35, kLogSdBounds},
                     origins_of(settings.rows(&FleetSettings::sd))),
      total_sd(problem, {"logSdLogTotalObs", "sd of the log total", Scale::kLog, 0.0, kLogSdBounds},
               total_origins(settings)),
      distance(problem, {"transfIRARdist", "distance to the next age", Scale::kLog, 0.05},
               origins_of(settings.rows(&FleetSettings::distance))),
      unstructured(problem, {"sigmaObsParUS", "unstructured correlation", Scale::kIdentity, 0.0, {-10.0, 10.0}},
                   unstructured_origins(settings, stock)),
      recruitment(problem, {"rec_pars", "mean recruitment"},
                  Origins(recruitment_parameter_count(settings), settings.recruitment_at)),
      f_correlation(problem, {"itrans_rho", "correlation of F between ages", Scale::kAtanh, 0.5},
                    Origins(settings.f_correlation == FCorrelation::kIndependent ? 0 : 1, settings.f_correlation_at)),
      catch_scale(problem, {"logScale", "catch multiplier"}, origins_of_cells(settings.catch_scaling)),
      variance_link(problem, {"predVarObs", "power of the mean in the variance"},
                    origins_of(settings.rows(&FleetSettings::variance_link))),
      extra_sd(problem, {"logXtraSd", "sd multiplier"}, origins_of_cells(settings.extra_sd)) {
  if (settings.recruitment == Recruitment::kRicker || settings.recruitment == Recruitment::kBevertonHolt) {
    recruitment[0].label = "recruits per spawner at low SSB";
    recruitment[1].label = "density dependence of recruitment";
  }
}

void Parameters::write_labels() {
  for (ParameterBlock* block : {&catchability, &power, &f_sd, &n_sd, &observation_sd, &total_sd, &distance,
                                &unstructured, &recruitment, &f_correlation, &catch_scale, &variance_link, &extra_sd}) {
    block->write_labels();
  }
}

void choose_starts(const Declaration& model) {
  ParameterBlock& recruitment = model.parameters.recruitment;
  const bool curve = recruitment.size() > 0 && model.settings.recruitment != Recruitment::kConstant;
  if (curve) {
    // Density dependence that halves recruits per spawner, or nearly, at the mean SSB.
    const std::vector<double> states = model.problem.state_starts();
    Point at(model.problem, {}, states);
    double total = 0.0;
    for (const int year : model.stock.years) total += at(model.population.ssb(year));
    recruitment[1].start = -std::log(total / model.stock.years.count());
    recruitment[1].second_start = recruitment[1].start + 1.0;
  }
  centre_starts(model.problem, curve ? "rec_pars_0" : "rec_pars");
  for (int key = 0; key < (curve ? 1 : recruitment.size()); ++key)
    recruitment[key].second_start = recruitment[key].start;
  centre_starts(model.problem, "logFpar");

  // SAM starts these sds at 0.5 to 0.7, which only recruitment's is usually near. Usual sizes save a few steps.
  const auto start_at = [](ParameterBlock& block, double log_sd, int except = kNone) {
    for (int key = 0; key < block.size(); ++key) block[key].start = key == except ? block[key].start : log_sd;
  };
  start_at(model.parameters.f_sd, -1.5);
  start_at(model.parameters.n_sd, -1.0, model.settings.n_sd(model.stock.ages.first));
  start_at(model.parameters.observation_sd, -1.0);
}

}  // namespace shoal::models::sam
