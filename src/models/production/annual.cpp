// States are not sampled as they are. Where the process sd is small they would form a funnel, and where the stock is
// depleted their errors would explode. Instead, near-standard-normal variables are mapped to the states and the catch
// errors through a Kalman smoother of the model linearised round a reference path. That is only a change of
// variables: the exact density is evaluated, with the map's Jacobian.
#include "models/production/annual.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "models/log_measurements.hpp"
#include "models/production/advice.hpp"
#include "models/production/reference_path.hpp"
#include "models/production/year.hpp"

namespace shoal::models::production {
namespace {

constexpr double kQuietSd = 0.01;
constexpr double kMissingSe = 0.3;

class AnnualDeclaration {
 public:
  AnnualDeclaration(const AnnualSettings& settings, const AnnualParameters& parameters, Problem& problem)
      : settings_(settings),
        data_(settings.data),
        global_(parameters),
        production_{exp(parameters.log_r), parameters.m, settings.p_limit},
        problem_(problem),
        posterior_(problem.posterior.value()),
        years_(data_.years.count()),
        steps_(years_) {}

  AnnualStock declare(Gaps gaps) && {
    posterior_.global_parameters = static_cast<int>(problem_.parameters.size());
    problem_.last_year = data_.years.last;
    gather_observations();
    declare_catches(gaps == Gaps::kFill ? data_.years : settings_.future_years);
    linearise();
    smooth_backwards();
    for (int t = 0; t < years_; ++t) declare_year(t);
    declare_observations();
    posterior_.guided = stock_.x;
    stock_.log_bmsy_k = -log(global_.m) / (global_.m - 1.0);
    stock_.fmsy = exp(global_.log_r) / global_.m;
    return std::move(stock_);
  }

 private:
  /// The linear model x[t] = offset + slope * x[t-1] + catch_effect * delta + noise, and what the data from year t on
  /// say of x[t]: a precision, and that times the mean.
  struct Step {
    Expr offset, slope, catch_effect, weight, precision, information;
  };

  [[nodiscard]] int count() const { return static_cast<int>(problem_.observations.size()); }
  [[nodiscard]] bool is_quiet(int t) const { return data_.years.first + t < settings_.first_noisy_year; }
  [[nodiscard]] double reported_catch(int t) const { return data_.catches(data_.years.first + t); }
  [[nodiscard]] Expr log_qk(int fleet) const { return global_.log_qk[settings_.q_groups[fleet]]; }

  void gather_observations() {
    for (int fleet = 0; fleet < std::ssize(data_.indices); ++fleet) {
      problem_.add_component(
          {.name = data_.indices[fleet].name, .is_fleet = true, .tracks_stock = !settings_.has_made_up_index});
      const Expr extra =
          settings_.variance_groups.empty() ? 0.0 : square(global_.observation_sds[settings_.variance_groups[fleet]]);
      for (const int year : data_.years) {
        if (std::isnan(data_.indices[fleet](year))) continue;
        const double given = data_.index_errors.empty() ? 0.0 : data_.index_errors[fleet](year);
        const double se = std::isnan(given) ? kMissingSe : given;
        variances_.push_back(se * se + std::pow(settings_.fixed_observation_sd, 2.0) + extra);
        observe_log(problem_, fleet, year, kNone, data_.indices[fleet](year), {});
        problem_.variates.back().sd = sqrt(variances_.back());
      }
    }
    for (int i = 0; i < count(); ++i) {
      const Observation& cell = problem_.observations[i];
      Step& step = steps_[cell.year - data_.years.first];
      const Expr precision = problem_.is_on(i) / variances_[i];
      step.precision += precision;
      step.information += precision * (cell.value - log_qk(cell.component));
    }
    for (const auto& [year, mean, sd] : settings_.hints) {
      steps_[year - data_.years.first].precision += 1.0 / (sd * sd);
      steps_[year - data_.years.first].information += mean / (sd * sd);
    }
  }

  /// Those of `varying` years are data, which each replicate can set. The others are constants, which cost less.
  void declare_catches(Span varying) {
    const auto is_datum = [&data = data_, varying](int year) {
      return varying.contains(year) && data.catches(year) > 0.0;
    };
    for (const int year : data_.years)
      stock_.catches.push_back(is_datum(year) ? problem_.add_datum(data_.catches(year)) : data_.catches(year));
    const io::Location& where = data_.catches.values.where;
    declare_log_measurements(problem_, where);
    problem_.measure = [&settings = settings_, indices = problem_.measure](const Problem& own,
                                                                           std::span<const Expr> values) {
      Measurements measurements = indices(own, values);
      for (const int year : settings.data.years) {
        const int t = year - settings.data.years.first;
        measurements[{kCatchFleet, year}] =
            t < std::ssize(settings.raw_catches) ? settings.raw_catches[t] : settings.data.catches(year);
      }
      return measurements;
    };
    problem_.encode = [&settings = settings_, &where, varying, is_datum](const Problem& own,
                                                                         Measurements measurements) {
      if (const Series* index = settings.has_made_up_index ? settings.data.indices.data() : nullptr)
        measurements.try_emplace({index->name, settings.data.years.first}, (*index)(settings.data.years.first));
      EncodedData encoded = encode_logs(own, measurements, where);
      std::vector<Expr> catches;
      for (const int year : varying)
        catches.push_back(is_datum(year) ? require_measurement(measurements, {kCatchFleet, year}, where) : 0.0);
      if (settings.prepare_catches && varying.covers(settings.data.years)) catches = settings.prepare_catches(catches);
      for (const int year : varying) {
        if (is_datum(year)) encoded.data.push_back(catches[year - varying.first]);
      }
      return encoded;
    };
  }

  void linearise() {
    // The line only approximates the model. So it has a little more noise, and keeps its stock loosely near the path.
    constexpr double kMisfitSd = 0.012;
    constexpr double kPull = 1.5;  // A precision.
    const std::vector<Expr> path = declare_reference_path(settings_, global_, stock_.catches, problem_);
    for (int t = 0; t < years_; ++t) {
      Step& step = steps_[t];
      step.weight = 1.0 / (is_quiet(t) ? kQuietSd * kQuietSd : square(global_.process_sd) + kMisfitSd * kMisfitSd);
      step.offset = global_.log_psi;
      if (t == 0) continue;
      const Expr x = path[t - 1];
      steps_[t - 1].precision += kPull;
      steps_[t - 1].information += kPull * x;
      const Expr harvest = stock_.catches[t - 1] * exp(-(global_.log_k + x));
      const auto [rate, rate_slope] = production_.surplus_rate(x);
      // The stock's growth over the year, kept positive.
      const Expr growth = rounded_max(1.0 + rate - harvest, 0.1, 0.05);
      step.slope = 1.0 + (harvest + rate_slope) / growth;
      step.offset = (1.0 - step.slope) * x + log(growth);
      if (!settings_.under_reported) step.catch_effect = -settings_.catch_cvs[t - 1] * harvest / growth;
    }
  }

  void smooth_backwards() {
    for (int t = years_ - 1; t > 0; --t) {
      const Step& step = steps_[t];
      const Expr gain = step.slope / (1.0 + step.precision * (1.0 / step.weight + square(step.catch_effect)));
      steps_[t - 1].precision += gain * step.slope * step.precision;
      steps_[t - 1].information += gain * (step.information - step.precision * step.offset);
    }
  }

  [[nodiscard]] Expr expected_x(int t) const {
    if (t == 0) return global_.log_psi;
    const Expr x = stock_.x[t - 1];
    const Expr removed = reported_catch(t - 1) > 0.0 ? exp(stock_.log_catches[t - 1] - global_.log_k) : 0.0;
    return log(after_catch(production_.before_catch(exp(x), x), removed, settings_.floor));
  }

  void declare_year(int t) {
    const Step& step = steps_[t];
    Expr& penalty = posterior_.negative_log_density;
    Expr linear = step.offset + (t > 0 ? step.slope * stock_.x[t - 1] : 0.0);
    const Expr variance = 1.0 / (step.weight + step.precision);
    const Expr scale = sqrt(variance);
    Expr jacobian = scale;
    if (t > 0 && reported_catch(t - 1) > 0.0 && settings_.catch_cvs[t - 1] > 0.0) {
      const Expr pull = step.catch_effect * (step.weight * variance);
      const Expr spread = 1.0 / (1.0 + pull * step.catch_effect * step.precision);
      const Expr delta = pull * (step.information - step.precision * linear) * spread +
                         problem_.add_coordinate(0.0, 1.0) * sqrt(spread);
      stock_.log_catches[t - 1] +=
          settings_.catch_cvs[t - 1] * (settings_.under_reported ? sign(delta) * delta : delta);
      linear += step.catch_effect * delta;
      jacobian *= sqrt(spread);
      penalty += 0.5 * square(delta);
    }
    stock_.x.push_back((step.weight * linear + step.information) * variance +
                       problem_.add_coordinate(0.0, 1.0) * scale);
    stock_.log_catches.push_back(log(stock_.catches[t]));
    const Expr deviation = stock_.x[t] - expected_x(t);
    const Expr sd = is_quiet(t) ? kQuietSd : global_.process_sd;
    penalty += 0.5 * square(deviation / sd) - log(jacobian / sd);
    stock_.deviations.push_back(deviation);
  }

  void declare_observations() {
    for (int i = 0; i < count(); ++i) {
      Observation& cell = problem_.observations[i];
      cell.prediction = problem_.variates[i].prediction =
          log_qk(cell.component) + stock_.x[cell.year - data_.years.first];
      const Expr twice =
          problem_.is_on(i) * (square(cell.value - cell.prediction) / variances_[i] + log(variances_[i]));
      posterior_.negative_log_density += 0.5 * twice;
      posterior_.deviance += twice + problem_.is_on(i) * (std::log(2.0 * std::numbers::pi) + 2.0 * cell.value);
    }
  }

  const AnnualSettings& settings_;
  const ProductionData& data_;
  const AnnualParameters& global_;
  Production production_;
  Problem& problem_;
  Posterior& posterior_;
  int years_;
  std::vector<Step> steps_;
  std::vector<Expr> variances_;
  AnnualStock stock_;
};

void add_numbered(Posterior& posterior, const std::string& name, const std::vector<Expr>& values) {
  for (std::size_t i = 0; i < values.size(); ++i)
    posterior.estimands.push_back({values.size() == 1 ? name : name + std::to_string(i + 1), values[i]});
}

}  // namespace

AnnualSettings longer_settings(const AnnualSettings& settings, const FutureData& future) {
  AnnualSettings longer = settings;
  std::vector<int> copied;
  longer.data = longer_data(settings.data, future, copied);
  longer.future_years = {settings.data.years.last + 1, future.last_catch_year};
  longer.catch_cvs.resize(longer.data.years.count(), settings.catch_cvs.back());
  for (std::vector<int>* groups : {&longer.q_groups, &longer.variance_groups}) {
    for (std::size_t i = 0; i < copied.size() && !groups->empty(); ++i)
      groups->push_back(*std::max_element(groups->begin(), groups->end()) + 1);
  }
  return longer;
}

Problem bayesian_problem() {
  Problem problem;
  problem.fixed_effects_only = problem.peels_keep_catches = true;
  problem.posterior.emplace();
  return problem;
}

AnnualStock declare_annual(const AnnualSettings& settings, const AnnualParameters& parameters, Gaps gaps,
                           Problem& problem) {
  return AnnualDeclaration(settings, parameters, problem).declare(gaps);
}

void declare_annual_outputs(const AnnualSettings& settings, const AnnualParameters& parameters,
                            const AnnualStock& stock, const std::vector<Expr>& log_f,
                            const std::vector<Expr>& log_f_fmsy, Problem& problem) {
  const Span years = settings.data.years;
  Posterior& posterior = problem.posterior.value();
  const int unobserved_years = problem.observations.empty() ? 0 : problem.observations.front().year - years.first;
  ProductionFit fit{.k = exp(parameters.log_k),
                    .r = exp(parameters.log_r),
                    .m = parameters.m,
                    .process_variance = square(parameters.process_sd),
                    .bmsy = exp(parameters.log_k + stock.log_bmsy_k),
                    .fmsy = stock.fmsy,
                    .last_status = exp(stock.x.back() - stock.log_bmsy_k),
                    .last_multiplier = exp(stock.deviations.back()),
                    .log_multipliers = {stock.deviations.begin() + unobserved_years, stock.deviations.end()},
                    .recent_log_f = {log_f.end() - 3, log_f.end()},
                    .p_limit = settings.p_limit,
                    .catch_variance = std::pow(settings.catch_cvs.back(), 2.0)};
  fit.msy = fit.bmsy * fit.fmsy;

  std::vector<Expr> qs;
  std::vector<Expr> variances;
  for (const Expr& log_qk : parameters.log_qk) qs.push_back(exp(log_qk - parameters.log_k));
  for (const Expr& sd : parameters.observation_sds) variances.push_back(square(sd));
  std::vector<Estimand>& all = posterior.estimands;
  all.insert(all.end(), {{"K", fit.k}, {"r", fit.r}});
  add_numbered(posterior, "q", qs);
  all.insert(all.end(), {{"psi", exp(parameters.log_psi)}, {"process_var", fit.process_variance}});
  add_numbered(posterior, "obs_var", variances);
  all.insert(all.end(), {{"m", fit.m},
                         {"MSY", fit.msy},
                         {"Bmsy", fit.bmsy},
                         {"Fmsy", fit.fmsy},
                         {"B_Bmsy_final", fit.last_status},
                         {"F_Fmsy_final", exp(log_f_fmsy.back())},
                         {"process_multiplier_final", fit.last_multiplier}});
  for (const Estimand& one : all)
    problem.quantities.push_back(
        {one.name, kNone, log(one.value), kNone, one.name.ends_with("_final") ? years.last : kNone});
  const auto add_series = [&](const char* name, const std::function<Expr(int)>& log_value) {
    for (const int year : years) problem.add_quantity(name, year, log_value(year - years.first));
  };
  add_series("biomass", [&](int t) { return stock.x[t] + parameters.log_k; });
  add_series("fbar", [&](int t) { return log_f[t]; });
  add_series("b_bmsy", [&](int t) { return stock.x[t] - stock.log_bmsy_k; });
  add_series("f_fmsy", [&](int t) { return log_f_fmsy[t]; });
  add_series("catch", [&](int t) { return log(stock.catches[t]); });
  add_series("process_multiplier", [&](int t) { return stock.deviations[t]; });

  for (std::size_t i = 0; i < settings.data.indices.size(); ++i) {
    double se = 0.0;
    for (const int year : settings.data.index_errors.empty() ? Span{} : years)
      se = settings.data.index_errors[i](year) >= 0.0 ? settings.data.index_errors[i](year) : se;
    fit.indices.push_back({qs[settings.q_groups[i]], variances.empty() ? 0.0 : variances[settings.variance_groups[i]],
                           se * se + std::pow(settings.fixed_observation_sd, 2.0)});
  }
  constexpr int kCurvePoints = 24;
  for (int point = 0; point <= kCurvePoints; ++point) {
    const double p = point == 0 ? 1e-3 : static_cast<double>(point) / kCurvePoints;
    posterior.production_curve.emplace_back(fit.k * p,
                                            fit.k * Production{fit.r, fit.m, fit.p_limit}.surplus(std::log(p)));
  }
  declare_advice(std::move(fit), settings.data, problem);
  posterior.fitted_parameters = 5 + static_cast<int>(qs.size() + std::max<std::size_t>(variances.size(), 1));
}

void set_prior(Posterior& posterior, const std::string& name, const std::function<double(double)>& density) {
  for (Estimand& estimand : posterior.estimands) {
    if (estimand.name == name) estimand.prior = density;
  }
}

}  // namespace shoal::models::production
