// SPiCT for annual catches: Pella-Tomlinson dynamics and a random walk in log F, on Euler steps of 1/16 year.
#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "models/common/parameter_block.hpp"
#include "models/log_measurements.hpp"
#include "models/production/advice.hpp"
#include "models/production/priors.hpp"
#include "models/production/production.hpp"
#include "models/production/series.hpp"
#include "models/production/year.hpp"

namespace shoal::models::production {
namespace {

constexpr int kStepsInYear = 16;
constexpr double kEulerStep = 1.0 / kStepsInYear;
constexpr double kWideSd = 10.0;

constexpr const char* kSpictDefaults = R"(
spict = { index_timing = 0, catch_sd_factor = 1, stabilise = true }
[priors]
n = { median = 2, log_sd = 2 }
alpha = { median = 1, log_sd = 2 }
beta = { median = 1, log_sd = 2 })";

constexpr double kLatestTiming = 0.968;  // Later times are nearer to the next year's first point of the grid.

/// A list need not cover the last years, which have an index but no catch.
std::vector<double> catch_sd_factors(const io::Value& setting, const ProductionData& data) {
  const int caught = data.years.count() - data.years_after_catch;
  std::vector<double> factors =
      setting.numbers(setting.is_list() && std::ssize(setting.items()) == caught ? caught : data.years.count());
  factors.resize(data.years.count(), factors.back());
  return factors;
}

class SpictDeclaration {
 public:
  SpictDeclaration(const ProductionData& data, const io::Value& settings, Problem& problem)
      : data_(data),
        options_(settings["spict"]),
        priors_(settings["priors"]),
        problem_(problem),
        timings_(options_["index_timing"].numbers(static_cast<int>(data.indices.size()))) {}

  void declare() {
    declare_parameters();
    declare_process();
    declare_observations();
    declare_quantities();
    declare_priors();
    problem_.interval_sds = 1.96;
  }

 private:
  Expr parameter(const std::string& name, const std::string& label, double start, int number = 0) {
    const bool is_sd = name.starts_with("logsd");
    return problem_.add_parameter({fmt::format("{}_{}", name, number), label, Scale::kLog, std::log(start),
                                   std::log(start), is_sd ? kLogSdBounds : inference::Bounds{},
                                   data_.catches.values.where});
  }

  void declare_parameters() {
    double total = 0.0;
    for (const int year : data_.years) total += std::fmax(data_.catches(year), 0.0);
    start_k_ = 4.0 * data_.largest_catch();
    log_m_ = parameter("logm", "deterministic MSY", total / data_.years.count());
    log_k_ = parameter("logK", "carrying capacity", start_k_);
    for (int i = 0; i < std::ssize(data_.indices); ++i) {
      double largest = 0.0;
      for (const int year : data_.years) largest = std::fmax(largest, data_.indices[i](year));
      log_q_.push_back(parameter("logq", "catchability: " + data_.indices[i].name, largest / start_k_, i));
    }
    log_n_ = parameter("logn", "shape of the production curve", 2.0);
    log_sd_b_ = parameter("logsdb", "process sd of log biomass", 0.2);
    log_sd_f_ = parameter("logsdf", "sd of the walk in log F", 0.2);
    for (int i = 0; i < std::ssize(data_.indices); ++i)
      log_sd_i_.push_back(parameter("logsdi", "observation sd: " + data_.indices[i].name, 0.2, i));
    log_sd_c_ = parameter("logsdc", "observation sd: catch", 0.2);
    // The second start is a larger stock, fished more lightly.
    problem_.parameters[1].second_start += 1.0;
    for (std::size_t i = 0; i < log_q_.size(); ++i) problem_.parameters[2 + i].second_start -= 1.0;
    n_ = exp(log_n_);
    log_r_ = log_m_ - log_k_ + n_ * log_n_ / (n_ - 1.0);
  }

  /// The grid runs to a year past the data.
  void declare_process() {
    const int biomass = problem_.add_component({"biomass"});
    const int fishing = problem_.add_component({"fishing mortality"});
    const double root_step = std::sqrt(kEulerStep);
    for (int j = 0; j <= (data_.years.count() + 1) * kStepsInYear; ++j) {
      const int year = data_.years.first + j / kStepsInYear;
      const double caught = std::fmax(data_.catches(std::min(year, data_.years.last)), 0.01 * data_.largest_catch());
      b_.push_back(problem_.add_state(std::log(start_k_ / 2.0), year));
      f_.push_back(problem_.add_state(std::log(caught / (start_k_ / 2.0)), year));
      if (j == 0) continue;
      const Expr rate =
          Production{exp(log_r_), n_}.log_growth_rate(b_[j - 1] - log_k_, exp(f_[j - 1]), exp(2.0 * log_sd_b_));
      problem_.variates.push_back({.value = b_[j],
                                   .prediction = b_[j - 1] + kEulerStep * rate,
                                   .sd = root_step * exp(log_sd_b_),
                                   .component = biomass,
                                   .year = year,
                                   .step = j % kStepsInYear});
      problem_.variates.push_back({.value = f_[j],
                                   .prediction = f_[j - 1],
                                   .sd = root_step * exp(log_sd_f_),
                                   .component = fishing,
                                   .year = year,
                                   .step = j % kStepsInYear});
    }
  }

  [[nodiscard]] int point_at(double time) const {
    return static_cast<int>(std::ceil((time - data_.years.first) * kStepsInYear - 0.5));
  }

  /// A year without a time of its own in the file, such as a future one, keeps that of the last that has one.
  [[nodiscard]] double timing_of(int index, int year) const {
    const std::map<int, double>& own = data_.indices[index].timings;
    if (own.empty()) return timings_[index];
    const auto later = own.upper_bound(year);
    return std::min((later == own.begin() ? later : std::prev(later))->second, kLatestTiming);
  }

  [[nodiscard]] Expr log_yield(int year) const {
    Expr total;
    for (int j = point_at(year); j < point_at(year + 1); ++j) total += exp(b_[j] + f_[j]);
    return log(total) + std::log(kEulerStep);
  }

  void observe(int component, int year, double value, Expr prediction, Expr sd) {
    if (observe_log(problem_, component, year, kNone, value, prediction)) problem_.variates.back().sd = sd;
  }

  void declare_observations() {
    catch_ = problem_.add_component({"catch", true, true});
    const std::vector<double> factors = catch_sd_factors(options_["catch_sd_factor"], data_);
    if (*std::min_element(factors.begin(), factors.end()) <= 0.0) options_["catch_sd_factor"].expected("above 0");
    std::vector<Span> spans;
    for (const Series& index : data_.indices) {
      const double timing = timings_[spans.size()];
      if (timing < 0.0 || timing > kLatestTiming)
        options_["index_timing"].expected("from 0 to 0.968, the last point of the year's grid");
      problem_.add_component({index.name, true});
      Span& years = spans.emplace_back();
      for (const int year : data_.years) years = std::isnan(index(year)) ? years : years.hull({year, year});
    }
    for (const int year : data_.years) {
      observe(catch_, year, data_.catches(year), log_yield(year), factors[year - data_.years.first] * exp(log_sd_c_));
      for (int i = 0; i < std::ssize(spans); ++i) {
        if (!spans[i].contains(year)) continue;
        const double factor =
            data_.index_errors.empty() || std::isnan(data_.indices[i](year)) ? 1.0 : data_.index_errors[i](year);
        if (!(factor > 0.0))
          refuse(data_.index_errors[i].values.location(year, 0),
                 "an index has no positive factor for its sd. Give one.");
        observe(catch_ + 1 + i, year, data_.indices[i](year), log_q_[i] + b_[point_at(year + timing_of(i, year))],
                factor * exp(log_sd_i_[i]));
      }
    }
    declare_log_measurements(problem_, data_.catches.values.where);
  }

  /// The stochastic reference points are approximations that can turn negative. The deterministic ones then stand.
  void declare_quantities() {
    const Expr variance = exp(2.0 * log_sd_b_);
    const Expr fd = exp(log_r_) / n_;
    const Expr b_factor = 1.0 - variance * (1.0 + fd * (n_ - 2.0) / 2.0) / (fd * square(2.0 - fd));
    const Expr f_factor = 1.0 - (n_ - 1.0) * (1.0 - fd) * variance / (fd * square(2.0 - fd));
    const Expr msy_factor = 1.0 - n_ / 2.0 * variance / (1.0 - square(1.0 - fd));
    const Expr usable = step(b_factor) * step(f_factor) * step(msy_factor);
    const auto log_factor = [&](Expr factor) { return log1p(usable * (factor - 1.0)); };
    log_bmsy_ = log_k_ + log_n_ / (1.0 - n_) + log_factor(b_factor);
    log_fmsy_ = log(fd) + log_factor(f_factor);

    const Span years{data_.years.first, data_.years.last + 1};
    const std::vector<std::string> names{"biomass", "fbar", "b_bmsy", "f_fmsy"};
    for (int kind = 0; kind < std::ssize(names); ++kind) {
      for (const int year : years)
        problem_.quantities.push_back({names[kind], year, state_quantity(kind, point_at(year)), kNone, year - 1});
    }
    for (const int year : data_.years) problem_.add_quantity("catch", year, log_yield(year), catch_);
    const int last = point_at(data_.years.last);
    for (const auto& [name, value] : {std::pair("K", log_k_),
                                      {"r", log_r_},
                                      {"MSY", log_m_ + log_factor(msy_factor)},
                                      {"Bmsy", log_bmsy_},
                                      {"Fmsy", log_fmsy_},
                                      {"B_Bmsy_final", state_quantity(2, last)},
                                      {"F_Fmsy_final", state_quantity(3, last)}}) {
      problem_.add_quantity(name, kNone, value);
    }

    const int end = point_at(years.last);
    ProductionFit fit{exp(log_k_),
                      exp(log_r_),
                      n_,
                      variance,
                      exp(log_bmsy_),
                      exp(log_fmsy_),
                      exp(log_m_ + log_factor(msy_factor)),
                      kStepsInYear,
                      exp(state_quantity(2, end))};
    fit.recent_log_f = {f_[end]};
    fit.catch_variance = exp(2.0 * log_sd_c_);
    for (std::size_t i = 0; i < log_q_.size(); ++i)
      fit.indices.push_back(
          {exp(log_q_[i]), exp(2.0 * log_sd_i_[i]), 0.0, timing_of(static_cast<int>(i), data_.years.last)});
    declare_advice(std::move(fit), data_, problem_);
  }

  [[nodiscard]] Expr state_quantity(int kind, int j) const {
    if (kind % 2 == 0) return kind == 0 ? b_[j] : b_[j] - log_bmsy_;
    return kind == 1 ? f_[j] : f_[j] - log_fmsy_;
  }

  /// A default prior that is switched off, and the first states, get a wide one unless the model is not stabilised.
  void declare_priors() {
    priors_.allow({"n", "alpha", "beta", "r", "K", "m", "q", "psi", "sd_b", "sd_f", "sd_i", "sd_c", "states"});
    const bool stabilise = options_["stabilise"].flag();
    const auto add_wide = [&](Expr value, double mean) {
      if (stabilise) problem_.penalties.push_back(Lognormal{mean, kWideSd}.penalty(value));
    };
    const auto add = [&](const char* key, Expr value, std::optional<double> wide_mean = std::nullopt) {
      const io::Value& prior = priors_[key];
      if (prior && prior.kind() == io::Value::Kind::kFlag && (prior.flag() || !wide_mean))
        prior.expected("a prior, such as { median = 1, log_sd = 2 }");
      if (prior && prior.kind() != io::Value::Kind::kFlag) {
        problem_.penalties.push_back(read_lognormal(prior).penalty(value));
      } else if (wide_mean) {
        add_wide(value, *wide_mean);
      }
    };
    constexpr double kFirstMean = -0.2234;
    add("n", log_n_, std::numbers::ln2);
    add("beta", log_sd_c_ - log_sd_f_, 0.0);
    add("psi", b_[0] - log_k_, kFirstMean);
    for (std::size_t i = 0; i < log_q_.size(); ++i) {
      add("alpha", log_sd_i_[i] - log_sd_b_, 0.0);
      add("q", log_q_[i]);
      add("sd_i", log_sd_i_[i]);
    }
    for (const auto& [key, value] : {std::pair("r", log_r_),
                                     {"K", log_k_},
                                     {"m", log_m_},
                                     {"sd_b", log_sd_b_},
                                     {"sd_f", log_sd_f_},
                                     {"sd_c", log_sd_c_}})
      add(key, value);
    bool has_f_prior = false;
    for (const io::Value& prior : priors_["states"].items()) {
      prior.allow({"quantity", "time", "median", "log_sd"});
      const int kind = prior.require("quantity").choice({"biomass", "fbar", "b_bmsy", "f_fmsy"});
      const Lognormal own{std::log(prior.require("median").positive()), prior.require("log_sd").positive()};
      problem_.penalties.push_back(own.penalty(
          state_quantity(kind, point_at(prior.require("time").number(data_.years.first, data_.years.last + 1)))));
      has_f_prior = has_f_prior || kind == 1;
    }
    if (!has_f_prior) add_wide(f_[0], kFirstMean);
    add_wide(std::log(0.2), std::log(0.4));  // SPiCT's term for an effort series that is not there: a constant.
  }

  const ProductionData& data_;
  const io::Value& options_;
  const io::Value& priors_;
  Problem& problem_;
  std::vector<double> timings_;
  double start_k_ = 0.0;
  int catch_ = 0;
  Expr log_m_, log_k_, log_n_, n_, log_r_, log_sd_b_, log_sd_f_, log_sd_c_, log_bmsy_, log_fmsy_;
  std::vector<Expr> log_q_, log_sd_i_, b_, f_;
};

class Spict final : public Model {
 public:
  Spict(const io::Value& study, io::Inputs& inputs)
      : data_(read_production_data(study.require("data"), {"index", "index_sd_factor"}, true, inputs)),
        in_force_(with_defaults(kSpictDefaults, study)),
        starts_(study["start"]),
        fixed_(study["fixed"]) {
    study.allow({"data", "spict", "priors", "start", "fixed"});
    in_force_["spict"].allow({"index_timing", "catch_sd_factor", "stabilise"});
    static_cast<void>(study["data"].require("index"));
    const io::Value& timing = in_force_["spict"]["index_timing"];
    const std::vector<double> stated = timing.numbers(static_cast<int>(data_.indices.size()));
    for (std::size_t i = 0; i < stated.size(); ++i) {
      if (data_.indices[i].timings.empty()) continue;
      const std::string reason =
          fmt::format("'{}' takes its timing from the decimal times in its file", data_.indices[i].name);
      inputs.announce(reason);
      if (stated.size() == 1) timing.ignore(reason);
      if (stated[i] != 0.0) inputs.warn(timing.where(), reason + ", and not from index_timing.");
    }
    int missing = -data_.years_after_catch;
    for (const int year : data_.years) missing += data_.catches(year) > 0.0 ? 0 : 1;
    if (missing > 0)
      inputs.warn({data_.catches.values.where.file},
                  fmt::format("{} catches are zero or absent, and are treated as missing.", missing));
  }

  Spict(const Spict& real, const FutureData& future) : in_force_(real.in_force_), fixed_(real.fixed_) {
    std::vector<int> copied;
    data_ = longer_data(real.data_, future, copied);
    io::Value options = in_force_["spict"];
    std::vector<double> timings = options["index_timing"].numbers(static_cast<int>(real.data_.indices.size()));
    for (const int like : copied) timings.push_back(double{timings[like]});
    std::vector<double> factors = catch_sd_factors(options["catch_sd_factor"], real.data_);
    factors.resize(data_.years.count(), factors.back());
    options.set("index_timing", timings);
    options.set("catch_sd_factor", factors);
    in_force_.set("spict", options);
  }

  [[nodiscard]] std::unique_ptr<Model> extended(const FutureData& data) const override {
    return std::make_unique<Spict>(*this, data);
  }
  [[nodiscard]] Problem declare(Gaps /*gaps*/) const override {
    Problem problem;
    SpictDeclaration(data_, in_force_, problem).declare();
    apply_starts(problem, starts_, fixed_);
    return problem;
  }
  [[nodiscard]] io::Value settings() const override { return in_force_; }
  [[nodiscard]] std::string describe_data() const override { return data_.describe(); }

 private:
  ProductionData data_;
  io::Value in_force_;
  io::Value starts_;
  io::Value fixed_;
};

}  // namespace

std::unique_ptr<Model> make_spict(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<Spict>(study, inputs);
}

}  // namespace shoal::models::production
