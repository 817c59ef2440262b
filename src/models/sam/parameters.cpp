#include <algorithm>
#include <cmath>
#include <vector>

#include "models/point.hpp"
#include "models/sam/biology.hpp"
#include "models/sam/components.hpp"
#include "models/sam/declaration.hpp"
#include "models/sam/fishing.hpp"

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

Origins f_correlation_origins(const Settings& settings) {
  Origins origins;
  for (const FleetSettings& fleet : settings.fleets) {
    if (fleet.estimates_f_correlation()) origins.push_back(fleet.f_correlation_at);
  }
  return origins;
}

Origins separable_origins(const Settings& settings, std::size_t count) {
  return Origins(settings.is_separable() ? count : 0, settings.fleets.front().f_correlation_at);
}

Origins initial_origins(const Settings& settings, std::size_t count) {
  return Origins(settings.has_initial_state ? count : 0, settings.initial_state_at);
}

/// One for each type of tag.
Origins tag_origins(const Stock& stock) {
  Origins origins;
  for (const Fleet& fleet : stock.fleets) {
    for (const io::TagRow& row : fleet.tags) origins.resize(std::max<std::size_t>(origins.size(), row.type), row.where);
  }
  return origins;
}

Origins period_origins(const Stock& stock) {
  Origins origins;
  for (const Fleet& fleet : stock.fleets) {
    if (fleet.kind == FleetKind::kComponent)
      origins.insert(origins.end(), fleet.ages().count() - 1, fleet.values.where);
  }
  return origins;
}

/// SAM estimates it as it is, so its bounds are those of a positive definite matrix. With one walk it is not used.
ParameterBlock::Kind component_correlation_kind(int walks) {
  constexpr double kStart = 0.5;
  constexpr double kNearlyOne = 0.9999;
  const inference::Bounds bounds =
      walks > 1 ? inference::Bounds{-kNearlyOne / (walks - 1), kNearlyOne} : inference::Bounds{kStart, kStart};
  return {"rhop", "correlation of steps in components' shares", Scale::kIdentity, kStart, bounds};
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
  return settings.recruitment->code == kConstantMean ? settings.recruitment_breaks.size() + 1
                                                     : settings.recruitment->parameters.size();
}

/// A curve starts with its bend at the mean SSB, and through the mean recruitment.
void choose_recruitment_starts(const Declaration& model) {
  ParameterBlock& block = model.parameters.recruitment;
  const RecruitmentModel& recruitment = *model.settings.recruitment;
  if (recruitment.curve != nullptr) {
    const std::vector<double> states = model.problem.state_starts();
    Point at(model.problem, {}, states);
    double total = 0.0;
    for (const int year : model.stock.years) total += at(model.population.ssb(year));
    for (int key = 0; key < block.size(); ++key) {
      const RecruitmentParameter& own = recruitment.parameters[key];
      block[key].start = own.start + own.per_log_ssb * std::log(total / model.stock.years.count());
      block[key].second_start = block[key].start - own.per_log_ssb;
    }
  }
  const Span levels =
      recruitment.parameters.empty() ? Span{0, block.size() - 1} : Span{recruitment.level, recruitment.level};
  centre_starts(model.problem, levels.count() == 1 ? block[levels.first].name : block.name());
  for (const int key : levels) block[key].second_start = block[key].start;
}

}  // namespace

ParameterBlock& ParameterBlocks::add(ParameterBlock::Kind kind, const std::vector<io::Location>& origins) {
  const io::Value& groups = shared_[kind.name];
  return blocks_.emplace_back(problem_, std::move(kind), origins, groups);
}

void ParameterBlocks::finish() {
  std::vector<std::string> names;
  for (ParameterBlock& block : blocks_) {
    block.write_labels();
    if (block.size() > 0) names.push_back(block.name());
  }
  shared_.allow(names);
}

Parameters::Parameters(ParameterBlocks& blocks, const Settings& settings, const Stock& stock)
    : catchability(blocks.add({"logFpar", "catchability", Scale::kLog, -5.0},
                              origins_of(settings.rows(&FleetSettings::catchability)))),
      power(blocks.add({"logQpow", "power of abundance"}, origins_of(settings.rows(&FleetSettings::power)))),
      f_sd(blocks.add({"logSdLogFsta", "sd of steps in log F", Scale::kLog, -0.7, kLogSdBounds},
                      settings.is_separable() ? Origins() : origins_of(settings.rows(&FleetSettings::f_sd)))),
      n_sd(blocks.add({"logSdLogN", "process sd of log N", Scale::kLog, -0.35, kLogSdBounds},
                      origins_of({&settings.n_sd}))),
      component_sd(blocks.add({"logSdLogP",
                               "square root of the sd of steps in components' shares",
                               Scale::kLog,
                               -0.7,
                               {.lower = kLogSdBounds.lower / 2.0}},
                              origins_of({&settings.component_sd}))),
      observation_sd(blocks.add({"logSdLogObs", "observation sd", Scale::kLog, -0.35, kLogSdBounds},
                                origins_of(settings.rows(&FleetSettings::sd)))),
      total_sd(blocks.add({"logSdLogTotalObs", "sd of the log total", Scale::kLog, 0.0, kLogSdBounds},
                          total_origins(settings))),
      distance(blocks.add({"transfIRARdist", "distance to the next age", Scale::kLog, 0.05},
                          origins_of(settings.rows(&FleetSettings::distance)))),
      unstructured(blocks.add({"sigmaObsParUS", "unstructured correlation", Scale::kIdentity, 0.0, {-10.0, 10.0}},
                              unstructured_origins(settings, stock))),
      recruitment(blocks.add({"rec_pars", "mean recruitment"},
                             Origins(recruitment_parameter_count(settings), settings.recruitment_at))),
      f_correlation(blocks.add({"itrans_rho", "correlation of F between ages", Scale::kAtanh, 0.5},
                               f_correlation_origins(settings))),
      component_correlation(blocks.add(component_correlation_kind(settings.component_sd.span().count()),
                                       Origins(settings.component_sd.any() ? 1 : 0, settings.component_sd.where))),
      catch_scale(blocks.add({"logScale", "catch multiplier"}, origins_of_cells(settings.catch_scaling))),
      tag_survival(blocks.add({"logitReleaseSurvival", "survival of tagging", Scale::kLogit}, tag_origins(stock))),
      tag_dispersion(
          blocks.add({"logitRecapturePhi", "mean over variance of recaptures", Scale::kLogit}, tag_origins(stock))),
      period_share(blocks.add({"logAlphaSCB", "spawning relative to the first period"}, period_origins(stock))),
      separable_drift(blocks.add({"sepFalpha", "drift of separable log F", Scale::kIdentity},
                                 separable_origins(settings, f_states_of(settings).size()))),
      separable_correlation(
          blocks.add({"sepFlogitRho", "autocorrelation of", Scale::kAtanh, 1.0}, separable_origins(settings, 2))),
      separable_sd(
          blocks.add({"sepFlogSd", "sd of steps in", Scale::kLog, -1.0, kLogSdBounds}, separable_origins(settings, 2))),
      variance_link(blocks.add({"predVarObs", "power of the mean in the variance"},
                               origins_of(settings.rows(&FleetSettings::variance_link)))),
      fields(add_field_parameters(blocks, settings.biology)),
      extra_sd(blocks.add({"logXtraSd", "sd multiplier"}, origins_of_cells(settings.extra_sd))),
      initial_f(
          blocks.add({"initF", "F before the first year"}, initial_origins(settings, f_states_of(settings).size()))),
      initial_n(blocks.add({"initN", "expected N in the first year"}, initial_origins(settings, stock.ages.count()))) {
  for (ParameterBlock* block : {&separable_correlation, &separable_sd}) {
    for (int key = 0; key < block->size(); ++key) (*block)[key].label += key == 0 ? " log selectivity" : " mean log F";
  }
  int key = 0;
  for (const RecruitmentParameter& own : settings.recruitment->parameters) {
    recruitment[key].label = own.label;
    recruitment[key++].scale = own.is_log ? Scale::kLog : Scale::kIdentity;
  }
}

void choose_starts(const Declaration& model) {
  choose_recruitment_starts(model);
  // SAM starts these sds at 0.5 to 0.7, which only recruitment's is usually near. Usual sizes save a few steps.
  const auto start_at = [](ParameterBlock& block, double log_sd, int except = kNone) {
    for (int key = 0; key < block.size(); ++key) block[key].start = key == except ? block[key].start : log_sd;
  };
  start_at(model.parameters.f_sd, -1.5);
  start_at(model.parameters.n_sd, -1.0, model.settings.n_sd(model.stock.ages.first));
  start_at(model.parameters.observation_sd, -1.0);
  choose_component_starts(model);

  for (const char* block : {"logFpar", "initF", "initN"}) centre_starts(model.problem, block);
  for (ParameterBlock* block : {&model.parameters.initial_f, &model.parameters.initial_n}) {
    for (int key = 0; key < block->size(); ++key) (*block)[key].second_start = (*block)[key].start;
  }
}

}  // namespace shoal::models::sam
