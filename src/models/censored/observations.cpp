// Indices that are normal with a constant CV, landings between bounds, catch compositions, and paired indices.
#include <cmath>

#include "models/censored/declaration.hpp"
#include "models/common/correlation.hpp"

namespace shoal::models::censored {
namespace {

std::vector<BlockedParameter::Part> survey_parts(const Setup& setup, Blocks SurveySetting::* member) {
  std::vector<BlockedParameter::Part> parts;
  for (std::size_t i = 1; i < setup.surveys.size(); ++i)
    parts.push_back({&(setup.surveys[i].*member), setup.stock.fleets[i].name});
  return parts;
}

class Observations {
 public:
  explicit Observations(Declaration& model)
      : model_(model),
        setup_(model.setup),
        problem_(model.problem),
        catchability_(model.blocked({"log_q", "catchability"}, survey_parts(setup_, &SurveySetting::catchability))),
        cv_(model.blocked({"log_cv", "CV of the index", Scale::kLog, std::log(0.8), kLogSdBounds},
                          survey_parts(setup_, &SurveySetting::cv))),
        landings_(problem_.add_component({kLandingsFleet, true, true})),
        composition_(problem_.add_component({"catch logits", true, true, DataScale::kLogit})) {}

  int declare() {
    std::vector<std::pair<int, Expr>> surveys;
    for (std::size_t i = 1; i < setup_.surveys.size(); ++i) {
      const Fleet& fleet = setup_.stock.fleets[i];
      const CorrelationSetting by_age = fleet.ages().count() > 1 ? setup_.surveys[i].by_age : CorrelationSetting{};
      surveys.emplace_back(
          problem_.add_component({fleet.name, true, false, DataScale::kAsItIs}),
          model_.correlation(by_age, "atanh_phi_index", "correlation between ages: " + fleet.name, 0.5));
    }
    BlockedParameter& logit_sd =
        model_.blocked({"log_sd_crl", "sd of the catch's logits", Scale::kLog, std::log(0.4), kLogSdBounds},
                       {{&setup_.composition.sd}});
    const Expr by_age =
        model_.correlation(setup_.composition.by_age, "atanh_phi_crl_age", "correlation of logits between ages", 0.4);
    const Expr by_year = model_.correlation(setup_.composition.by_year, "atanh_phi_crl_year",
                                            "correlation of logits between years", 0.0, 1);
    std::vector<std::pair<int, Expr>> pairs;
    for (const Pair& pair : setup_.pairs) {
      pairs.emplace_back(problem_.add_component({.name = pair.name, .is_fleet = true, .tracks_stock = false}),
                         exp(model_.single({"log_sd_pair", "sd of the log ratio: " + pair.name, Scale::kLog,
                                            std::log(0.2), kLogSdBounds},
                                           pair.where)));
    }
    const Expr landings_sd = declare_landings_sd();

    std::vector<std::vector<Variate>> logits;
    for (const int year : setup_.stock.years) {
      if (setup_.has_landings(year)) declare_landings(year, landings_sd);
      if (setup_.has_composition(year)) logits.push_back(observe_composition(year, logit_sd));
      for (int i = 0; i < std::ssize(surveys); ++i) declare_survey(i, year, surveys[i].first, surveys[i].second);
      for (std::size_t i = 0; i < pairs.size(); ++i)
        declare_pair(setup_.pairs[i], year, pairs[i].first, pairs[i].second);
    }
    add_field(problem_, logits, by_age, by_year);
    return landings_;
  }

 private:
  /// A missing value gives a variate that is of no use.
  Variate observe(int component, int year, int age, double value, Expr prediction, Expr sd) {
    const bool missing = std::isnan(value);
    const Expr datum = missing ? Expr(value) : problem_.add_datum(value);
    problem_.observations.push_back({component, year, age, datum, prediction, missing});
    return {datum, prediction, sd, {}, 0.0, component, year, age, static_cast<int>(problem_.observations.size()) - 1};
  }

  /// A fixed parameter, so that a phased fit can begin with softer bounds.
  Expr declare_landings_sd() {
    constexpr double kSoftSd = 0.1;
    const double log_sd = std::log(setup_.landings_sd);
    const Expr parameter =
        model_.single({"log_sd_landings", "softness of the bounds on landings", Scale::kLog, log_sd, {log_sd, log_sd}},
                      setup_.landings.where);
    if (setup_.landings_sd < kSoftSd) problem_.parameters.back().eased = {std::log(kSoftSd)};
    return exp(parameter);
  }

  void declare_landings(int year, Expr sd) {
    const double lower = setup_.lower(year, 0);
    const double upper = setup_.upper(year, 0);
    const double reported = setup_.landings(year, 0);
    const Expr yield = model_.population.yield(year);
    Variate variate = observe(landings_, year, kNone, std::log(reported), log(yield), sd);
    // The true landings are the reported ones times a multiplier between the bounds.
    variate.prediction -= std::log(lower * upper) / 2.0;
    variate.half_width = std::log(upper / lower) / 2.0;
    if (variate.half_width > 0.0) variate.family = Family::kCensoredNormal;
    problem_.variates.push_back(variate);
    for (const auto& [name, value] : {std::pair("landings_lower", Expr(lower)),
                                      {"landings_upper", upper},
                                      {"landings_multiplier", yield / exp(variate.value)}}) {
      problem_.details.push_back({name, {}, year, kNone, value});
    }
  }

  std::vector<Variate> observe_composition(int year, BlockedParameter& sd) {
    std::vector<Expr> observed;
    std::vector<Expr> predicted;
    for (const int age : setup_.fished_ages) {
      const double caught = setup_.stock.catches().values(year, age);
      observed.emplace_back(std::log(caught > 0.0 ? caught : setup_.zero_catch));
      predicted.push_back(model_.population.log_catch(year, age));
    }
    observed = continuation_logits(observed);
    predicted = continuation_logits(predicted);
    std::vector<Variate> row;
    for (int i = 0; i < std::ssize(observed); ++i) {
      const int age = setup_.fished_ages.first + i;
      row.push_back(observe(composition_, year, age, observed[i].number(), predicted[i], exp(sd(year, age))));
    }
    return row;
  }

  void declare_survey(int survey, int year, int component, Expr by_age) {
    const Fleet& fleet = setup_.stock.fleets[survey + 1];
    if (!fleet.years().contains(year)) return;
    std::vector<Variate> cells;
    std::vector<int> ages;
    for (const int age : fleet.ages()) {
      const Expr log_alive = fleet.plus_group && age == fleet.ages().last
                                 ? model_.population.log_alive_from(year, age, fleet.timing(year))
                                 : model_.population.log_alive(year, age, fleet.timing(year));
      const Expr log_mean = catchability_(year, age, survey) + log_alive;
      Variate cell = observe(component, year, age, fleet.values(year, age), exp(log_mean), exp(cv_(year, age, survey)));
      if (cell.value.is_number()) continue;
      cell.family = Family::kRelativeNormal;
      cells.push_back(cell);
      ages.push_back(age);
    }
    if (!cells.empty()) add_correlated(problem_, cells, autoregressive(ages, by_age));
    for (const int age : year == fleet.years().last ? fleet.ages() : Span{}) {
      problem_.details.push_back({"catchability", fleet.name, kNone, age, exp(catchability_(year, age, survey))});
    }
  }

  void declare_pair(const Pair& pair, int year, int component, Expr sd) {
    for (const int age : pair.ratio.years().contains(year) ? pair.ratio.ages() : Span{}) {
      const Expr difference = catchability_(year, age, pair.first - 1) - catchability_(year, age, pair.second - 1);
      Variate variate = observe(component, year, age, std::log(pair.ratio(year, age)), difference, sd);
      variate.t3_fraction = pair.heavy_tailed ? 1.0 : 0.0;
      if (!variate.value.is_number()) problem_.variates.push_back(variate);
    }
  }

  Declaration& model_;
  const Setup& setup_;
  Problem& problem_;
  BlockedParameter& catchability_;
  BlockedParameter& cv_;
  int landings_;
  int composition_;
};

}  // namespace

int declare_observations(Declaration& model) { return Observations(model).declare(); }

}  // namespace shoal::models::censored
