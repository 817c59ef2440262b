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

#include "models/production/advice.hpp"

namespace shoal::models::production {
namespace {

constexpr double kQuietSd = 0.01;
constexpr double kMissingSe = 0.3;
constexpr double kPeakP = 0.8;

/// The log of the first index, smoothed and carried across its gaps. With no index, a half-depleted stock.
std::vector<double> smoothed_log_index(const ProductionData& data) {
  std::vector<double> path;
  for (const int year : data.years) {
    double sum = 0.0;
    double weights = 0.0;
    for (const int other : data.indices.empty() ? Span{} : data.years) {
      const double weight =
          std::isnan(data.indices[0](other)) ? 0.0 : std::pow(1.0 + std::pow((other - year) / 2.0, 2.0), -3.0);
      if (weight > 0.0) sum += weight * std::log(data.indices[0](other));
      weights += weight;
    }
    path.push_back(weights > 0.0 ? sum / weights : std::log(0.5));
  }
  return path;
}

class AnnualDeclaration {
 public:
  AnnualDeclaration(const AnnualSettings& settings, const AnnualParameters& parameters, Posterior& posterior)
      : settings_(settings),
        data_(settings.data),
        global_(parameters),
        posterior_(posterior),
        years_(data_.years.count()),
        steps_(years_) {}

  AnnualStock declare() && {
    posterior_.global_parameters = static_cast<int>(posterior_.starts.size());
    posterior_.longest_step = 0.12;  // Adaptation alone settles on a step too long for the walls.
    gather_observations();
    const Span simulated = posterior_.simulated_years = settings_.simulated_years;
    for (const int year : data_.years)
      stock_.catches.push_back(simulated.contains(year) ? datum(2 * count() + year - simulated.first)
                                                        : data_.catches(year));
    for (const int year : data_.years) posterior_.reported_catches.push_back(data_.catches(year));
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

  [[nodiscard]] Expr datum(int index) const { return posterior_.graph->leaf(symbolic::Space::kDatum, index); }
  [[nodiscard]] int count() const { return static_cast<int>(posterior_.observations.size()); }
  [[nodiscard]] bool is_quiet(int t) const { return data_.years.first + t < settings_.first_noisy_year; }
  [[nodiscard]] double reported_catch(int t) const { return data_.catches(data_.years.first + t); }
  [[nodiscard]] Expr log_qk(int fleet) const { return global_.log_qk[settings_.q_groups[fleet]]; }

  void gather_observations() {
    for (int fleet = 0; fleet < std::ssize(data_.indices); ++fleet) {
      posterior_.fleets.push_back(data_.indices[fleet].name);
      const Expr extra =
          settings_.variance_groups.empty() ? 0.0 : square(global_.observation_sds[settings_.variance_groups[fleet]]);
      for (const int year : data_.years) {
        if (std::isnan(data_.indices[fleet](year))) continue;
        const double given = data_.index_errors.empty() ? 0.0 : data_.index_errors[fleet](year);
        const double se = std::isnan(given) ? kMissingSe : given;
        variances_.push_back(se * se + std::pow(settings_.fixed_observation_sd, 2.0) + extra);
        posterior_.observations.push_back(
            {fleet, year, std::log(data_.indices[fleet](year)), {}, sqrt(variances_.back())});
      }
    }
    for (int i = 0; i < count(); ++i) {
      Step& step = steps_[posterior_.observations[i].year - data_.years.first];
      const Expr precision = datum(i) / variances_[i];
      step.precision += precision;
      step.information += precision * (datum(count() + i) - log_qk(posterior_.observations[i].fleet));
    }
    for (const auto& [year, mean, sd] : settings_.hints) {
      steps_[year - data_.years.first].precision += 1.0 / (sd * sd);
      steps_[year - data_.years.first].information += mean / (sd * sd);
    }
  }

  /// The reference path is a line in the first log(q K), whose intercepts and slopes the sampler tunes.
  void linearise() {
    const bool has_index = !global_.log_qk.empty();
    posterior_.guide_regressor = has_index ? global_.log_qk[0] : 0.0;
    posterior_.first_guide = smoothed_log_index(data_);
    posterior_.first_guide.resize(2 * static_cast<std::size_t>(years_), has_index ? -1.0 : 0.0);
    const Expr r = exp(global_.log_r);
    for (int t = 0; t < years_; ++t) {
      Step& step = steps_[t];
      step.weight = is_quiet(t) ? 1.0 / (kQuietSd * kQuietSd) : 1.0 / (square(global_.process_sd) + 0.04 * 0.04);
      step.offset = global_.log_psi;
      if (t == 0) continue;
      const int guide = 2 * count() + settings_.simulated_years.count() + t - 1;
      const Expr x = datum(guide) + datum(guide + years_) * posterior_.guide_regressor;
      const Expr harvest = stock_.catches[t - 1] * exp(-(global_.log_k + x));
      const Expr share = growth_share(x, global_.m);
      // The stock's growth over the year, kept positive.
      const Expr sharp = exp(10.0 * (1.0 + r * share - harvest));
      const Expr growth = 0.1 * log1p(sharp) + 1e-3;
      step.slope = 1.0 + sharp / (1.0 + sharp) * (harvest - r * (1.0 - (global_.m - 1.0) * share)) / growth;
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
    return log(settings_.floor +
               positive_part(exp(x) + surplus_production(x, exp(global_.log_r), global_.m, settings_.p_limit) -
                             removed - settings_.floor));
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
                         posterior_.add_parameter(0.0, 1.0) * sqrt(spread);
      stock_.log_catches[t - 1] +=
          settings_.catch_cvs[t - 1] * (settings_.under_reported ? sign(delta) * delta : delta);
      linear += step.catch_effect * delta;
      jacobian *= sqrt(spread);
      penalty += 0.5 * square(delta);
    }
    stock_.x.push_back((step.weight * linear + step.information) * variance +
                       posterior_.add_parameter(0.0, 1.0) * scale);
    stock_.log_catches.push_back(log(stock_.catches[t]));
    const Expr deviation = stock_.x[t] - expected_x(t);
    const Expr sd = is_quiet(t) ? kQuietSd : global_.process_sd;
    penalty += 0.5 * square(deviation / sd) - log(jacobian / sd);
    const int year = data_.years.first + t;
    deviations_.push_back({"process_multiplier", year, deviation, kNone, year});
    if (t + 1 == years_) posterior_.quantities = deviations_;
  }

  void declare_observations() {
    for (int i = 0; i < count(); ++i) {
      LogObservation& cell = posterior_.observations[i];
      cell.prediction = log_qk(cell.fleet) + stock_.x[cell.year - data_.years.first];
      const Expr twice = datum(i) * (square(datum(count() + i) - cell.prediction) / variances_[i] + log(variances_[i]));
      posterior_.negative_log_density += 0.5 * twice;
      posterior_.deviance += twice + datum(i) * (std::log(2.0 * std::numbers::pi) + 2.0 * datum(count() + i));
    }
  }

  const AnnualSettings& settings_;
  const ProductionData& data_;
  const AnnualParameters& global_;
  Posterior& posterior_;
  int years_;
  std::vector<Step> steps_;
  std::vector<Expr> variances_;
  std::vector<Quantity> deviations_;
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
  longer.simulated_years = {settings.data.years.last + 1, future.last_catch_year};
  longer.catch_cvs.resize(longer.data.years.count(), settings.catch_cvs.back());
  for (std::vector<int>* groups : {&longer.q_groups, &longer.variance_groups}) {
    for (std::size_t i = 0; i < copied.size() && !groups->empty(); ++i)
      groups->push_back(*std::max_element(groups->begin(), groups->end()) + 1);
  }
  return longer;
}

std::vector<double> log_qk_starts(const AnnualSettings& settings) {
  const ProductionData& data = settings.data;
  if (data.indices.empty()) return {};
  const std::vector<double> path = smoothed_log_index(data);
  const double first = *std::max_element(path.begin(), path.end()) - std::log(kPeakP);
  std::vector<double> sums(*std::max_element(settings.q_groups.begin(), settings.q_groups.end()) + 1, 0.0);
  std::vector<double> counts = sums;
  for (std::size_t i = 0; i < data.indices.size(); ++i) {
    for (const int year : data.years) {
      if (std::isnan(data.indices[i](year))) continue;
      sums[settings.q_groups[i]] += std::log(data.indices[i](year)) - (path[year - data.years.first] - first);
      ++counts[settings.q_groups[i]];
    }
  }
  for (std::size_t group = 0; group < sums.size(); ++group) sums[group] /= counts[group];
  return sums;
}

AnnualStock declare_annual(const AnnualSettings& settings, const AnnualParameters& parameters, Posterior& posterior) {
  return AnnualDeclaration(settings, parameters, posterior).declare();
}

void declare_annual_outputs(const AnnualSettings& settings, const AnnualParameters& parameters,
                            const AnnualStock& stock, const std::vector<Expr>& log_f,
                            const std::vector<Expr>& log_f_fmsy, Posterior& posterior) {
  const Span years = settings.data.years;
  std::vector<Quantity> series;
  const auto add_series = [&](const char* name, const std::function<Expr(int)>& log_value) {
    for (const int year : years) series.push_back({name, year, log_value(year - years.first), kNone, year});
  };
  add_series("biomass", [&](int t) { return stock.x[t] + parameters.log_k; });
  add_series("fbar", [&](int t) { return log_f[t]; });
  add_series("b_bmsy", [&](int t) { return stock.x[t] - stock.log_bmsy_k; });
  add_series("f_fmsy", [&](int t) { return log_f_fmsy[t]; });
  add_series("catch", [&](int t) { return log(stock.catches[t]); });
  ProductionFit fit{
      .m = parameters.m, .p_limit = settings.p_limit, .catch_variance = std::pow(settings.catch_cvs.back(), 2.0)};
  for (const Quantity& deviation : posterior.quantities) {
    if (deviation.year >= (posterior.observations.empty() ? years.first : posterior.observations.front().year))
      fit.log_multipliers.push_back(deviation.log_value);
  }
  fit.last_multiplier = exp(posterior.quantities.back().log_value);
  posterior.quantities.insert(posterior.quantities.begin(), series.begin(), series.end());

  std::vector<Expr> qs;
  std::vector<Expr> variances;
  for (const Expr& log_qk : parameters.log_qk) qs.push_back(exp(log_qk - parameters.log_k));
  for (const Expr& sd : parameters.observation_sds) variances.push_back(square(sd));
  std::vector<Estimand>& all = posterior.estimands;
  all.insert(all.end(), {{"K", exp(parameters.log_k)}, {"r", exp(parameters.log_r)}});
  add_numbered(posterior, "q", qs);
  all.insert(all.end(), {{"psi", exp(parameters.log_psi)}, {"process_var", square(parameters.process_sd)}});
  add_numbered(posterior, "obs_var", variances);
  const Expr bmsy = exp(parameters.log_k + stock.log_bmsy_k);
  all.insert(all.end(), {{"m", parameters.m},
                         {"MSY", bmsy * stock.fmsy},
                         {"Bmsy", bmsy},
                         {"Fmsy", stock.fmsy},
                         {"B_Bmsy_final", exp(stock.x.back() - stock.log_bmsy_k)},
                         {"F_Fmsy_final", exp(log_f_fmsy.back())},
                         {"process_multiplier_final", fit.last_multiplier}});
  for (const auto& [name, value] : {std::pair("K", &fit.k),
                                    {"r", &fit.r},
                                    {"process_var", &fit.process_variance},
                                    {"Bmsy", &fit.bmsy},
                                    {"Fmsy", &fit.fmsy},
                                    {"MSY", &fit.msy},
                                    {"B_Bmsy_final", &fit.last_status}}) {
    *value = std::find_if(all.begin(), all.end(), [&, wanted = name](const Estimand& one) {
               return one.name == wanted;
             })->value;
  }
  fit.recent_log_f.assign(log_f.end() - 3, log_f.end());
  for (std::size_t i = 0; i < settings.data.indices.size(); ++i) {
    double se = 0.0;
    for (const int year : settings.data.index_errors.empty() ? Span{} : years)
      se = settings.data.index_errors[i](year) >= 0.0 ? settings.data.index_errors[i](year) : se;
    fit.indices.push_back({qs[settings.q_groups[i]], variances.empty() ? 0.0 : variances[settings.variance_groups[i]],
                           se * se + std::pow(settings.fixed_observation_sd, 2.0)});
  }
  posterior.advice = make_advice_model(std::move(fit), settings.data);
  constexpr int kCurvePoints = 24;
  for (int point = 0; point <= kCurvePoints; ++point) {
    const double p = point == 0 ? 1e-3 : static_cast<double>(point) / kCurvePoints;
    const Expr k = exp(parameters.log_k);
    posterior.production_curve.emplace_back(
        k * p, k * surplus_production(std::log(p), exp(parameters.log_r), parameters.m, settings.p_limit));
  }
  posterior.fitted_parameters = 5 + static_cast<int>(qs.size() + std::max<std::size_t>(variances.size(), 1));
}

void set_prior(Posterior& posterior, const std::string& name, const std::function<double(double)>& density) {
  for (Estimand& estimand : posterior.estimands) {
    if (estimand.name == name) estimand.prior = density;
  }
}

}  // namespace shoal::models::production
