// BSM and CMSY++: a Schaefer model with priors from the catches and from three ranges of B/K. CMSY++ has no index.
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "models/production/annual.hpp"
#include "models/production/ellipse.hpp"
#include "models/production/production.hpp"

namespace shoal::models::production {
namespace {

using inference::mean;

/// Gaussian weights of sd 1.112 years, out to 4 years.
template <class Real>
std::vector<Real> smoothed(const std::vector<Real>& raw) {
  std::vector<Real> result;
  for (int t = 0; t < std::ssize(raw); ++t) {
    Real sum = 0.0;
    double weights = 0.0;
    for (const int other : Span{t - 4, t + 4}.overlap({0, static_cast<int>(raw.size()) - 1})) {
      const double weight = std::exp(-0.5 * std::pow((other - t) / 1.112, 2.0));
      sum += weight * raw[other];
      weights += weight;
    }
    result.push_back(sum / weights);
  }
  return result;
}

double mean_of_largest(std::vector<double> values, std::size_t count) {
  std::sort(values.rbegin(), values.rend());
  return mean(std::span(values).first(count));
}

double guess_msy(const std::vector<double>& raw, const std::vector<double>& smooth) {
  const auto [lowest, highest] = std::minmax_element(smooth.begin(), smooth.end());
  const bool flat = inference::standard_deviation(smooth) < 0.1 * mean(smooth) && *lowest > 0.66 * *highest;
  return flat || smooth.end() - highest <= 4 ? mean_of_largest(raw, 3) : 0.75 * mean_of_largest(raw, 5);
}

/// Counted from the first year.
int default_intermediate(const std::vector<double>& smooth) {
  const auto count = static_cast<int>(smooth.size());
  const Span window{std::max(4, count - 30), count - 6};
  const auto [least, most] = std::minmax_element(smooth.begin(), smooth.end());
  if (*least > 0.7 * *most || window.empty()) return (count - 1) / 2;
  const auto end = smooth.begin() + window.last + 1;
  const auto lowest = std::min_element(smooth.begin() + window.first, end);
  const auto highest = std::max_element(smooth.begin() + window.first, end);
  const auto later = std::min_element(highest, end);
  return static_cast<int>((lowest < highest && *later < 0.75 * *highest ? later : lowest) - smooth.begin());
}

/// A range, or "low" or "high" with the catch as a multiple of the guessed MSY.
std::pair<double, double> depletion_range(const io::Value& setting, double catch_share, double tested_share) {
  if (!setting.is_text()) {
    const std::pair<double, double> range = read_range(setting);
    if (range.second > 1.02) setting.expected("a range of B/K, up to 1");
    return range;
  }
  const bool low = setting.choice({"low", "high"}) == 0;
  if (tested_share >= 1.21) return {0.256, 0.721};
  if (low) return {0.01 + 0.203 * catch_share, 0.2 + 0.431 * catch_share};
  return {0.8 - 0.45 * catch_share, 1.02 - 0.247 * catch_share};
}

/// CMSY++'s estimate is not the median: it lies up the ridge of viable r and K, towards high r.
std::map<std::string, double> ridge_estimates(std::map<std::string, std::vector<double>>& draws) {
  std::vector<double> log_r = draws["r"];
  std::vector<double> log_k = draws["K"];
  for (std::vector<double>* values : {&log_r, &log_k}) {
    for (double& value : *values) value = std::log(value);
  }
  const Ellipse ellipse = fit_ellipse(log_r, log_k);
  const double distance = std::copysign(
      0.5 * std::sqrt(std::pow(ellipse.long_axis, 2.0) - std::pow(ellipse.short_axis, 2.0)), -std::sin(ellipse.angle));
  const double r = std::exp(ellipse.x + distance * std::cos(ellipse.angle));
  const double k = std::exp(ellipse.y + distance * std::sin(ellipse.angle));
  std::map<std::string, double> estimates{
      {"r", r}, {"K", k}, {"MSY", r * k / 4.0}, {"Bmsy", k / 2.0}, {"Fmsy", r / 2.0}};

  std::vector<double> rearranged = log_r;
  const double lowest = inference::select_quantile(rearranged, 0.025);
  for (const auto& [name, unused] : estimates) {
    auto of_draw = log_r.begin();
    std::vector<double> kept;
    std::copy_if(draws[name].begin(), draws[name].end(), std::back_inserter(kept),
                 [&](double) { return *of_draw++ >= lowest; });
    draws[name] = std::move(kept);
  }
  return estimates;
}

class Bsm final : public Model {
 public:
  Bsm(const io::Value& study, io::Inputs& inputs, bool catch_only) : catch_only_(catch_only) {
    study.allow({"data", "production", "priors"});
    annual_.data = read_production_data(study.require("data"),
                                        catch_only ? std::vector<std::string>() : std::vector<std::string>{"index"},
                                        false, inputs);
    in_force_ =
        with_defaults(catch_only ? "production.tonnes_per_unit = 1"
                                 : "production = { tonnes_per_unit = 1, index_kind = 'cpue', effort_creep = 0 }",
                      study);
    in_force_["production"].allow(catch_only
                                      ? std::vector<std::string>{"tonnes_per_unit"}
                                      : std::vector<std::string>{"tonnes_per_unit", "index_kind", "effort_creep"});
    thousand_tonnes_ = 1000.0 / in_force_["production"]["tonnes_per_unit"].positive();
    description_ = annual_.data.describe();
    read_priors(study.require("priors"));
    read_index(study["data"]);
    annual_.catch_cvs.assign(annual_.data.years.count(), 0.15);
    annual_.floor = 0.01;
    annual_.p_limit = 0.25;
    annual_.fixed_observation_sd = 0.2;
    annual_.q_groups = annual_.variance_groups = {0};
  }

  Bsm(const Bsm& real, const FutureData& data)
      : catch_only_(real.catch_only_),
        annual_(longer_settings(real.annual_, data)),
        thousand_tonnes_(real.thousand_tonnes_),
        r_(real.r_),
        k_(real.k_),
        q_(real.q_),
        depletions_(real.depletions_) {
    if (annual_.data.indices.size() > 1)
      io::refuse({}, "BSM takes one index, so it cannot use a new survey. Use the model surplus-production.");
  }

  [[nodiscard]] std::unique_ptr<Model> extended(const FutureData& data) const override {
    return std::make_unique<Bsm>(*this, data);
  }
  [[nodiscard]] Problem declare(Gaps gaps) const override;
  [[nodiscard]] bool is_bayesian() const override { return true; }
  [[nodiscard]] io::Value settings() const override { return in_force_; }
  [[nodiscard]] std::string describe_data() const override { return description_; }

 private:
  struct Depletion {
    int t = 0;
    double low = 0.0;
    double high = 0.0;
    [[nodiscard]] double middle() const { return (low + high) / 2.0; }
  };

  void read_priors(const io::Value& priors);
  void read_index(const io::Value& data);
  [[nodiscard]] double k_limit(double side) const { return std::exp(k_.mean + side * 1.96 * k_.sd); }

  bool catch_only_;
  io::Value in_force_;
  std::string description_;
  AnnualSettings annual_;
  double thousand_tonnes_ = 1.0;
  Lognormal r_, k_, q_;
  std::vector<Depletion> depletions_;
};

void Bsm::read_priors(const io::Value& priors) {
  priors.allow({"r", "first", "intermediate", "intermediate_year", "last"});
  ProductionData& data = annual_.data;
  std::vector<double> raw;
  for (const int year : data.years) raw.push_back(data.catches(year));
  const std::vector<double> smooth = smoothed(raw);
  for (const int year : data.years) data.catches.values(year, 0) = smooth[year - data.years.first];
  annual_.raw_catches = raw;
  annual_.prepare_catches = smoothed<Expr>;
  const double msy = guess_msy(raw, smooth);
  const auto [lowest_r, highest_r] = read_r_range(priors.require("r"));
  r_ = {std::log(lowest_r * highest_r) / 2.0, std::log(highest_r / lowest_r) / 3.92};
  if (r_.sd >= 1.03) priors["r"].expected("a narrower range, with its ends less than 57 times apart");
  k_ = {std::log(4.0 * msy) - r_.mean, std::hypot(r_.sd, 0.3)};

  const io::Value& stated_year = priors["intermediate_year"];
  const int middle = stated_year ? stated_year.whole(data.years.first + 1, data.years.last - 1) - data.years.first
                                 : default_intermediate(smooth);
  const double early = mean(std::span(raw).first(5)) / msy;
  const double late = mean(std::span(raw).last(5)) / msy;
  const std::array<std::tuple<const char*, int, double, double>, 3> times{
      {{"first", 0, early, early},
       {"intermediate", middle, smooth[middle] / msy, smooth[middle] / msy},
       {"last", data.years.count() - 1, std::min(smooth.back() / msy, late), late}}};
  io::Value resolved = priors;
  for (const auto& [key, t, share, tested] : times) {
    if (!priors[key] && t > 0 && !catch_only_) continue;
    const auto [low, high] = depletion_range(priors.require(key), share, tested);
    depletions_.push_back({t, low, high});
    if (Beta::from_moments((low + high) / 2.0, (high - low) / 3.92).b <= 0.0)
      priors[key].expected("a range whose middle is well below 1");
    annual_.hints.emplace_back(data.years.first + t, std::log((low + high) / 2.0),
                               (high - low) / (1.96 * (low + high)));
    resolved.set(key, std::vector{low, high});
  }
  if (priors["intermediate"]) resolved.set("intermediate_year", data.years.first + middle);
  if (!priors["intermediate"] && stated_year) stated_year.expected("left out when there is no 'intermediate' range");
  in_force_.set("priors", resolved);
}

void Bsm::read_index(const io::Value& data_table) {
  ProductionData& data = annual_.data;
  const auto q_between = [](double low, double high) {
    return Lognormal{std::log(low * high) / 2.0, std::log(high / low) / 4.0};
  };
  if (catch_only_) {
    Series made_up{"first biomass, from the priors", {data.years, {}, io::kMissing, data_table.where()}};
    made_up.values(data.years.first, 0) =
        (k_limit(-1.0) * depletions_[0].low + k_limit(1.0) * depletions_[0].high) / 2.0;
    data.indices = {made_up};
    annual_.has_made_up_index = true;
    q_ = q_between(0.99, 1.01);
    return;
  }
  if (data.indices.size() != 1)
    refuse(data_table.require("index").where(), "BSM takes one index. Choose it with 'column'.");
  const io::Value& production = in_force_["production"];
  const bool cpue = production["index_kind"].choice({"cpue", "biomass"}) == 0;
  const double creep = production["effort_creep"].number(0.0, cpue ? 20.0 : 0.0);
  std::vector<double> values;
  double factor = 1.0;
  for (const int year : data.years) {
    if (!std::isnan(data.indices[0](year))) values.push_back(data.indices[0].values(year, 0) *= factor);
    if (!values.empty()) factor *= 1.0 - creep / 100.0;
  }
  if (values.size() < 3)
    refuse(data.indices[0].values.where, "the index has fewer than three values. Use the model cmsy.");
  const double peak = mean_of_largest(values, 3);
  q_ = cpue ? q_between(peak / k_limit(1.0), 4.0 * peak / k_limit(-1.0)) : q_between(0.9, 1.1);
}

Problem Bsm::declare(Gaps gaps) const {
  Problem problem = bayesian_problem();
  Posterior& posterior = problem.posterior.value();
  Expr& penalty = posterior.negative_log_density;
  AnnualParameters global;
  global.m = 2.0;
  // Log r and log K have sds 0.98 of those of their ranges, and covariance minus the square of r's.
  const Lognormal r{r_.mean, 0.98 * r_.sd};
  const double slope = -std::pow(r_.sd / r.sd, 2.0);
  const double k_sd = std::sqrt(std::pow(0.98 * k_.sd, 2.0) - std::pow(slope * r.sd, 2.0));
  global.log_k = problem.add_coordinate(k_.mean + 0.3, 0.05);
  global.log_r = problem.add_coordinate(r.mean, 0.05);
  penalty += r.penalty(global.log_r) + Lognormal{k_.mean, k_sd}.penalty(global.log_k - slope * (global.log_r - r.mean));
  const Lognormal psi{std::log(depletions_[0].middle()), std::log(depletions_[0].middle() / depletions_[0].low) / 4.0};
  global.log_psi = problem.add_coordinate(psi.mean, 0.3 * psi.sd);
  const Expr log_q = q_.mean + q_.sd * problem.add_coordinate(0.0, 0.3);
  global.log_qk = {log_q + global.log_k};
  const Expr log_process_sd = problem.add_coordinate(std::log(0.06), 0.2);
  // Chains that began by trusting a noisy index would put its noise into the process.
  const Expr log_observation_sd = problem.add_coordinate(std::log(0.6), 0.2);
  global.process_sd = exp(log_process_sd);
  global.observation_sds = {exp(log_observation_sd)};
  penalty += psi.penalty(global.log_psi) + q_.penalty(log_q) + GammaPrecision{4.0, 0.01}.penalty(log_process_sd) +
             GammaPrecision{2.0, 0.01}.penalty(log_observation_sd);

  const AnnualStock stock = declare_annual(annual_, global, gaps, problem);
  // Each range is a beta prior on a value within about 0.01 of P. In logits, that is a spread of 0.01 / (P (1 - P)).
  for (const Depletion& range : depletions_) {
    const Expr p = exp(stock.x[range.t]);
    const Expr squeezed = p - 0.02 * softplus((p - 0.97) / 0.02);
    const Expr width = 0.01 / (squeezed * (1.0 - squeezed) + 0.01);
    const Expr value = logistic(log(squeezed / (1.0 - squeezed)) + width * problem.add_coordinate(0.0, 1.0));
    penalty += 5000.0 * square(value - p) +
               Beta::from_moments(range.middle(), (range.high - range.low) / 3.92).penalty(value) -
               log(width * value * (1.0 - value));
  }
  std::vector<Expr> log_f;
  std::vector<Expr> log_f_fmsy;
  const Span years = annual_.data.years;
  for (int t = 0; t < years.count(); ++t) {
    const Expr x = stock.x[t];
    const Expr caught = stock.catches[t];
    // The original jumps by 55 at P = 1.1. A gradient sampler needs a slope, so this wall rises from there instead.
    if (t > 0) penalty += 5000.0 * square(positive_part(std::log(0.011) - x) + positive_part(x - std::log(1.1)));
    penalty += 500.0 * square(positive_part(caught - 0.9 * exp(global.log_k + x)) / thousand_tonnes_);
    const Expr last_error = t + 1 == years.count() ? problem.add_coordinate(0.0, 1.0) : 0.0;
    penalty += 0.5 * square(last_error);
    log_f.push_back(stock.log_catches[t] + annual_.catch_cvs[t] * last_error - global.log_k - x);
    log_f_fmsy.push_back(log_f.back() - log(stock.fmsy) + positive_part(std::log(annual_.p_limit) - x));
  }
  declare_annual_outputs(annual_, global, stock, log_f, log_f_fmsy, problem);
  for (const auto& [name, prior] : {std::pair("r", r), {"K", {k_.mean, 0.98 * k_.sd}}, {"psi", psi}}) {
    set_prior(posterior, name, [own = prior](double value) { return own.density(value); });
  }
  if (catch_only_) posterior.point_estimates = ridge_estimates;
  return problem;
}

}  // namespace

std::unique_ptr<Model> make_bsm(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<Bsm>(study, inputs, false);
}
std::unique_ptr<Model> make_cmsy(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<Bsm>(study, inputs, true);
}

}  // namespace shoal::models::production
