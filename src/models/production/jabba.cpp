// JABBA's priors and soft walls, as version 2.2.9 samples them.
#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <numbers>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "inference/scalar_search.hpp"
#include "models/production/annual.hpp"
#include "models/production/production.hpp"
#include "models/production/reference_path.hpp"

namespace shoal::models::production {
namespace {

using io::Value;

constexpr const char* kJabbaDefaults = R"(
[production]
shape = "schaefer"
catch_cv = 0.1
catch_error = "both"
extra_observation_sd = true
process_error_before_index = true
p_limit = 0
[priors]
r = { median = 0.2, log_sd = 0.5 }
psi = { median = 0.9, cv = 0.25 }
q = { bounds = [1e-30, 1000] }
process_precision = { shape = 4, rate = 0.01 }
observation_precision = { shape = 0.001, rate = 0.001 }
[walls]
p = [0.02, 1.3]
K = [0.01, 1e10]
process_sd = 0.2
observation_sd = 1)";

constexpr double kWallPrecision = 1000.0;

/// The m at which Bmsy / K = m^(-1 / (m - 1)), to three decimals as in JABBA, and never exactly 1.
double shape_for(double bmsy_k) {
  const auto excess = [&](double m) { return (m == 1.0 ? std::exp(-1.0) : std::pow(m, -1.0 / (m - 1.0))) - bmsy_k; };
  const double m = std::round(1000.0 * inference::find_root(excess, 1e-3, 50.0).value()) / 1000.0;
  return m == 1.0 ? 1.001 : m;
}

/// Numbers from 1 without gaps, one for each index. By default each has its own.
std::vector<int> read_groups(const Value& setting, int indices) {
  std::vector<int> groups;
  for (int i = 0; i < indices; ++i) {
    if (setting && std::ssize(setting.items()) != indices)
      setting.expected(fmt::format("a number for each of the {} indices", indices));
    const int next = groups.empty() ? 1 : *std::max_element(groups.begin(), groups.end()) + 2;
    groups.push_back((setting ? setting.items()[i].whole(1, next) : next) - 1);
  }
  return groups;
}

GammaPrecision read_gamma(const Value& setting) {
  setting.allow({"shape", "rate"});
  return {setting.require("shape").positive(), setting.require("rate").positive()};
}

Expr wall(Expr log_value, std::pair<double, double> limits) {
  const Expr below = limits.first > 0.0 ? positive_part(std::log(limits.first) - log_value) : 0.0;
  return 0.5 * kWallPrecision * square(below + positive_part(log_value - std::log(limits.second)));
}

class Jabba final : public Model {
 public:
  Jabba(const Value& study, io::Inputs& inputs) : in_force_(with_defaults(kJabbaDefaults, study)) {
    study.allow({"data", "production", "priors", "walls"});
    annual_.data = read_production_data(study.require("data"), {"index", "index_se"}, false, inputs);
    read_production(in_force_["production"], inputs);
    in_force_["priors"].allow({"r", "K", "psi", "q", "process_precision", "observation_precision", "status"});
    in_force_["walls"].allow({"p", "K", "process_sd", "observation_sd"});
    const auto fill = [&](const char* table, const char* key, const Value& value) {
      Value entries = in_force_[table];
      if (!entries[key]) entries.set(key, value);
      in_force_.set(table, entries);
    };
    Value k;
    k.set("median", 8.0 * annual_.data.largest_catch());
    k.set("cv", 1.0);
    fill("priors", "K", k);
    fill("production", "fixed_observation_sd", annual_.fixed_observation_sd);
    if (annual_.data.indices.empty() && !in_force_["priors"]["status"]) {
      refuse(study["data"].where(),
             "there is no index, so a prior on the stock's status is needed. Add 'index', or [priors] status.");
    }
    read_status();
    static_cast<void>(declare(Gaps::kKeep));  // Reads, and so checks, the remaining settings.
  }

  Jabba(const Jabba& real, const FutureData& data)
      : in_force_(real.in_force_),
        annual_(longer_settings(real.annual_, data)),
        m_(real.m_),
        m_log_sd_(real.m_log_sd_),
        status_(real.status_) {}

  [[nodiscard]] std::unique_ptr<Model> extended(const FutureData& data) const override {
    return std::make_unique<Jabba>(*this, data);
  }
  [[nodiscard]] Problem declare(Gaps gaps) const override;
  [[nodiscard]] bool is_bayesian() const override { return true; }
  [[nodiscard]] Value settings() const override { return in_force_; }
  [[nodiscard]] std::string describe_data() const override { return annual_.data.describe(); }

 private:
  void read_production(const Value& production, io::Inputs& inputs);
  void read_status();
  void declare_limits(Posterior& posterior) const;
  AnnualParameters declare_globals(Problem& problem, Expr& walls,
                                   std::map<std::string, std::function<double(double)>>& priors) const;

  Value in_force_;
  AnnualSettings annual_;
  double m_ = 2.0;
  std::optional<double> m_log_sd_;
  struct Status {
    int quantity = 0;
    int year = 0;
    Lognormal prior;
  };
  std::optional<Status> status_;
};

void Jabba::read_production(const Value& production, io::Inputs& inputs) {
  production.allow({"shape", "bmsy_k", "shape_cv", "catch_cv", "catch_error", "fixed_observation_sd",
                    "extra_observation_sd", "process_sd", "process_error_before_index", "p_limit", "q_groups",
                    "variance_groups"});
  const ProductionData& data = annual_.data;
  const int shape = production["shape"].choice({"schaefer", "fox", "pella"});
  for (const char* key : {"bmsy_k", "shape_cv"}) {
    if (shape != 2 && production[key]) production[key].expected("left out unless the shape is \"pella\"");
  }
  m_ = shape == 0 ? 2.0 : 1.001;
  if (shape == 2) m_ = shape_for(production.require("bmsy_k").number(0.05, 0.9));
  if (production["shape_cv"]) m_log_sd_ = production["shape_cv"].positive();
  annual_.catch_cvs = production["catch_cv"].numbers(data.years.count());
  if (*std::min_element(annual_.catch_cvs.begin(), annual_.catch_cvs.end()) < 0.0)
    production["catch_cv"].expected("0 or more");
  annual_.under_reported = production["catch_error"].choice({"both", "under"}) == 1;
  annual_.p_limit = production["p_limit"].number(0.0, 1.0);
  annual_.fixed_observation_sd = data.index_errors.empty() ? 0.1 : 0.001;
  if (const Value& sd = production["fixed_observation_sd"]) annual_.fixed_observation_sd = sd.positive();
  const auto indices = static_cast<int>(data.indices.size());
  annual_.q_groups = read_groups(production["q_groups"], indices);
  if (production["extra_observation_sd"].flag()) {
    annual_.variance_groups = read_groups(production["variance_groups"], indices);
  } else if (production["variance_groups"]) {
    production["variance_groups"].expected("left out when there is no extra observation sd");
  }
  annual_.first_noisy_year =
      production["process_error_before_index"].flag() || indices == 0 ? data.years.first : data.years.last;
  int without_error = 0;
  for (int i = 0; i < indices; ++i) {
    for (const int year : data.years) {
      if (std::isnan(data.indices[i](year))) continue;
      annual_.first_noisy_year = std::min(annual_.first_noisy_year, year);
      if (data.index_errors.empty()) continue;
      if (data.index_errors[i](year) < 0.0)
        refuse(data.index_errors[i].values.location(year, 0), "a standard error is negative. Correct it.");
      without_error += std::isnan(data.index_errors[i](year)) ? 1 : 0;
    }
  }
  if (without_error > 0)
    inputs.warn({data.index_errors[0].values.where.file},
                fmt::format("{} index values have no standard error, and get 0.3.", without_error));
}

void Jabba::read_status() {
  const Value& status = in_force_["priors"]["status"];
  if (!status) return;
  status.allow({"quantity", "year", "median", "log_sd"});
  const Span years = annual_.data.years;
  status_ = {status.require("quantity").choice({"b_k", "b_bmsy", "f_fmsy"}),
             status["year"] ? status["year"].whole(years.first + 1, years.last) : years.last,
             {std::log(status.require("median").positive()), status.require("log_sd").positive()}};
  if (status_->quantity == 2 && annual_.data.catches(status_->year) == 0.0) status.expected("for a year with catch");
  if (status_->quantity < 2)
    annual_.hints.emplace_back(status_->year, status_->prior.mean - status_->quantity * std::log(m_) / (m_ - 1.0),
                               status_->prior.sd);
}

AnnualParameters Jabba::declare_globals(Problem& problem, Expr& walls,
                                        std::map<std::string, std::function<double(double)>>& priors) const {
  const Value& prior = in_force_["priors"];
  Expr& penalty = problem.posterior.value().negative_log_density;
  const auto lognormal = [&](const std::string& name, Lognormal own, double shift) {
    const Expr value = problem.add_coordinate(own.mean + shift * own.sd, 0.3 * std::min(own.sd, 0.5));
    penalty += own.penalty(value);
    priors[name] = [own](double x) { return own.density(x); };
    return value;
  };
  // The wall is ten times narrower than the posterior, so the coordinate is stretched twentyfold where it stands.
  const auto walled_sd = [&](GammaPrecision gamma, double limit, double start) {
    const Expr y = problem.add_coordinate(std::min(std::log(start / limit), -0.5), 0.3);
    const Expr log_sd = std::log(limit) + 0.05 * y - 0.95 * softplus(-y);
    penalty += gamma.penalty(log_sd) - log(0.05 + 0.95 * logistic(-y));
    walls += wall(log_sd, {0.0, limit});
    return exp(log_sd);
  };

  AnnualParameters global;
  Lognormal k = read_lognormal(prior["K"]);
  if (prior["K"]["range"]) k.mean += k.sd * k.sd / 2.0;  // As JABBA does.
  global.log_k = lognormal("K", k, 0.7);
  walls += wall(global.log_k, read_range(in_force_["walls"]["K"]));
  global.log_r = lognormal("r", read_lognormal(prior["r"]), 0.0);
  if (const Value& psi = prior["psi"]; psi["beta_mean"]) {
    psi.allow({"beta_mean", "cv"});
    const double mean = psi["beta_mean"].number(1e-3, 0.999);
    const Beta beta = Beta::from_moments(mean, mean * psi.require("cv").positive());
    if (beta.a <= 0.0)
      psi["cv"].expected(
          fmt::format("below {:.3g}, for a beta distribution with this mean", std::sqrt((1.0 - mean) / mean)));
    const Expr logit = problem.add_coordinate(std::log(mean / (1.0 - mean)), 0.1);
    global.log_psi = -softplus(-logit);
    penalty += beta.b * logit - (beta.a + beta.b) * global.log_psi;  // With the Jacobian, psi (1 - psi).
    priors["psi"] = [beta](double x) {
      return x < 1.0 ? std::exp(beta.penalty(beta.mean()).number() - beta.penalty(x).number()) : 0.0;
    };
  } else {
    global.log_psi = lognormal("psi", read_lognormal(psi), 0.0);
  }
  global.m = m_log_sd_ ? exp(lognormal("m", {std::log(m_), *m_log_sd_}, 0.0)) : m_;

  prior["q"].allow({"bounds"});
  const auto [lowest_q, highest_q] = read_range(prior["q"].require("bounds"));
  for (const double start : log_qk_starts(annual_)) {
    if (start - problem.parameters[0].start > std::log(highest_q)) {
      refuse(annual_.data.indices[0].values.where,
             "the index is so large against the catch that q would be about {:.0e}, above its "
             "bound. Rescale the index, or raise [priors] q.",
             std::exp(start - problem.parameters[0].start));
    }
    const Expr log_q = global.log_qk.emplace_back(problem.add_coordinate(start, 0.1)) - global.log_k;
    penalty -= log_q + log(step(std::log(highest_q) - log_q) * step(log_q - std::log(lowest_q)));  // Uniform in q.
  }
  const GammaPrecision process = read_gamma(prior["process_precision"]);
  const Value& fixed_sd = in_force_["production"]["process_sd"];
  global.process_sd =
      fixed_sd ? fixed_sd.positive() : walled_sd(process, in_force_["walls"]["process_sd"].positive(), 0.08);
  if (process.shape > 0.9)
    priors["process_var"] = [process](double v) { return std::exp(-process.penalty(std::log(v) / 2.0).number()) / v; };
  const std::vector<int>& groups = annual_.variance_groups;
  for (int group = 0; !groups.empty() && group <= *std::max_element(groups.begin(), groups.end()); ++group) {
    global.observation_sds.push_back(
        walled_sd(read_gamma(prior["observation_precision"]), in_force_["walls"]["observation_sd"].positive(), 0.15));
  }
  return global;
}

Problem Jabba::declare(Gaps gaps) const {
  Problem problem = bayesian_problem();
  Posterior& posterior = problem.posterior.value();
  Expr walls;
  std::map<std::string, std::function<double(double)>> priors;
  const AnnualParameters global = declare_globals(problem, walls, priors);
  const AnnualStock stock = declare_annual(annual_, global, gaps, problem);
  const Span years = annual_.data.years;
  std::vector<Expr> log_f;
  std::vector<Expr> log_f_fmsy;
  for (int t = 0; t < years.count(); ++t) {
    walls += wall(stock.x[t], read_range(in_force_["walls"]["p"]));
    log_f.push_back(log(stock.catches[t]) - global.log_k - stock.x[t]);
    log_f_fmsy.push_back(log_f.back() - log(stock.fmsy));
  }
  if (status_) {
    const int t = status_->year - years.first;
    const Expr value = status_->quantity == 2 ? log_f_fmsy[t] : stock.x[t] - status_->quantity * stock.log_bmsy_k;
    walls += 0.5 * square((value - status_->prior.mean) / status_->prior.sd);
  }
  posterior.negative_log_density += walls;
  // JAGS takes the walls and a status prior in every year for observations, so JABBA's deviance has their constants.
  const double two_pi = 2.0 * std::numbers::pi;
  const double wall_count =
      years.count() + 2.0 + static_cast<double>(std::max<std::size_t>(global.observation_sds.size(), 1));
  posterior.deviance += 2.0 * walls + wall_count * std::log(two_pi / kWallPrecision) +
                        years.count() * std::log(two_pi * std::pow(status_ ? status_->prior.sd : 0.1, 2.0));
  declare_annual_outputs(annual_, global, stock, log_f, log_f_fmsy, problem);
  for (const auto& [name, density] : priors) set_prior(posterior, name, density);
  declare_limits(posterior);
  return problem;
}

void Jabba::declare_limits(Posterior& posterior) const {
  const Value& walls = in_force_["walls"];
  const auto add = [&](PriorLimit limit, std::pair<double, double> range) {
    std::tie(limit.lower, limit.upper) = range;
    posterior.limits.push_back(std::move(limit));
  };
  add({.name = "B/K", .setting = "walls.p", .estimand = "K", .series = "biomass"}, read_range(walls["p"]));
  add({.name = "K", .setting = "walls.K", .estimand = "K"}, read_range(walls["K"]));
  if (!in_force_["production"]["process_sd"]) {
    add({.name = "the process sd", .setting = "walls.process_sd", .estimand = "process_var", .is_variance = true},
        {0.0, walls["process_sd"].positive()});
  }
  for (const Estimand& estimand : posterior.estimands) {
    const std::string& name = estimand.name;
    if (name.starts_with('q'))
      add({.name = name, .setting = "priors.q.bounds", .estimand = name},
          read_range(in_force_["priors"]["q"]["bounds"]));
    if (!name.starts_with("obs_var")) continue;
    add({.name = "the sd of " + name, .setting = "walls.observation_sd", .estimand = name, .is_variance = true},
        {0.0, walls["observation_sd"].positive()});
  }
}

}  // namespace

std::unique_ptr<Model> make_jabba(const Value& study, io::Inputs& inputs) {
  return std::make_unique<Jabba>(study, inputs);
}

}  // namespace shoal::models::production
