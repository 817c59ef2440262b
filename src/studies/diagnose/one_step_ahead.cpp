#include "studies/diagnose/one_step_ahead.hpp"

#include <cmath>
#include <map>
#include <numbers>

#include "inference/joint_normal.hpp"
#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "studies/diagnose/quantile_residual.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {
namespace {

using models::Expr;
using symbolic::Space;

/// Solves w + log w = c. That is Lambert's W of exp(c), for a c whose exponential may overflow.
double lambert_w_of_exp(double c) {
  double w = c > 1.0 ? c : std::exp(c) / (1.0 + std::exp(c));
  for (int step = 0; step < 8 && w > 0.0; ++step) w *= (1.0 + c - std::log(w)) / (1.0 + w);
  return w;
}

/// The density of the observations that are switched on. Its one parameter shifts the last of them.
struct LeadingDensity {
  symbolic::Graph graph;
  inference::Density density;
  std::vector<double> start_states;
  /// By observation: for one that is forecast, where its predictor is among the reported values.
  std::map<int, int> predictors;
};

/// As in SAM, states with a flat prior, and missing observations, get a wide normal one round 0.
void build_leading_density(models::Problem problem, const MainFit& main, LeadingDensity& leading) {
  constexpr double kPriorSd = 10.0;
  constexpr double kLargestLog = 50.0;  // A state beyond this is an amount, and needs a prior on its own scale.
  for (std::size_t i = 0; i < problem.states.size(); ++i) problem.states[i].start = main.fit.states[i];
  const auto first_switch = static_cast<int>(problem.data.size());
  const auto count = static_cast<int>(problem.observations.size());
  std::vector<int> state_of_datum(first_switch, models::kNone);
  models::Point at(main.problem, main.fit.parameters, main.fit.states);
  for (int i = 0; i < count; ++i) {
    const models::Observation& real = main.problem.observations[i];
    if (!real.missing || problem.observations[i].missing) continue;
    state_of_datum[problem.observations[i].value.node().index] =
        problem.add_state(at(real.prediction), real.year).node().index;
  }
  leading.start_states = problem.state_starts();

  const Expr shift = problem.add_parameter({});
  const auto on = [&](int i) { return i < count ? problem.graph->leaf(Space::kDatum, first_switch + i) : Expr(0.0); };
  std::vector<bool> has_process(problem.states.size(), false);
  for (const models::Field& field : problem.fields) {
    for (const int year : field.states.years()) {
      for (const int age : field.states.ages()) has_process[field.states(year, age).node().index] = true;
    }
  }
  problem.quantities.clear();
  for (models::Variate& variate : problem.variates) {
    if (variate.observation == models::kNone) {
      has_process[variate.value.node().index] = true;
    } else if (variate.is_forecast()) {
      if (variate.is_determined()) continue;
      leading.predictors[variate.observation] = static_cast<int>(problem.quantities.size());
      problem.add_quantity({}, variate.year, predictor_of(problem, variate));
    } else {
      // Every later observation is off, so no other variate feels the shift.
      variate.value += shift * (on(variate.observation) - on(variate.observation + 1));
    }
  }
  for (int state = 0; state < std::ssize(has_process); ++state) {
    if (has_process[state]) continue;
    const double size = std::abs(problem.states[state].start);
    problem.variates.push_back({.value = problem.graph->leaf(Space::kState, state),
                                .sd = size > kLargestLog ? kPriorSd * size : kPriorSd,
                                .year = models::kNone});
  }

  leading.density = make_density(problem, models::Switches::kLeading);
  symbolic::Substitution fixed(*problem.graph, [&](Space space, int index) {
    if (space == Space::kParameter)
      return index == shift.node().index ? leading.graph.leaf(space, 0) : Expr(main.fit.parameters[index]);
    const bool missing = space == Space::kDatum && index < first_switch && state_of_datum[index] != models::kNone;
    return missing ? leading.graph.leaf(Space::kState, state_of_datum[index]) : leading.graph.leaf(space, index);
  });
  for (Expr& term : leading.density.terms) term = fixed(term);
  for (Expr& value : leading.density.reported) value = fixed(value);
  leading.density.graph = &leading.graph;
  leading.density.parameter_count = 1;
}

struct Leading {
  double value = io::kMissing;
  double slope = io::kMissing;
  // Of the next observation, if it is forecast.
  double predictor = io::kMissing;
  double predictor_variance = io::kMissing;
};

/// The counts of leading observations that each job covers. The smallest leave the states so free that one search
/// can outlast a whole run of others, so they come first and get a lane each.
std::vector<io::Span> runs_of_counts(int observations) {
  constexpr int kAlone = 14;
  constexpr int kRun = 14;
  std::vector<io::Span> runs;
  for (int first = 0; first <= observations; first = runs.back().last + 1) {
    runs.push_back({first, first < kAlone ? first : std::min(first + kRun - 1, observations)});
  }
  return runs;
}

/// Takes away the observations of one run in turn, each search starting at the last one's mode.
class LeadingJob final : public inference::LaneJob {
 public:
  /// results[k] is for the first k observations.
  LeadingJob(const std::vector<io::Span>& runs, const std::map<int, int>& predictors, std::vector<Leading>& results)
      : runs_(runs), predictors_(predictors), results_(results), switches_(results.size() - 1) {}

  inference::Request start(std::int64_t job) override {
    // From the end back, since the real fit's mode is nearest to that with the most observations.
    count_ = runs_[job].last;
    stop_ = runs_[job].first - 1;
    std::fill(std::fill_n(switches_.begin(), count_, 1.0), switches_.end(), 0.0);
    return request(true);
  }

  std::optional<inference::Request> resume(const inference::Evaluation& evaluation) override {
    if (!evaluation.ok && !was_fresh_) return request(true);
    if (evaluation.ok) results_[count_] = {evaluation.value, evaluation.gradient[0]};
    if (evaluation.reported) {
      results_[count_].predictor = evaluation.values[predictors_.at(count_)];
      results_[count_].predictor_variance = evaluation.variances[predictors_.at(count_)];
    }
    if (--count_ == stop_) return std::nullopt;
    switches_[count_] = 0.0;
    return request(!evaluation.ok);
  }

 private:
  inference::Request request(bool fresh) {
    was_fresh_ = fresh;
    const bool has_predictor = predictors_.contains(count_);
    return {.parameters = {&no_shift_, 1},
            .switches = switches_,
            .fresh = fresh,
            .tolerance = 1e-6,
            .report_below = has_predictor ? inference::kAlways : 0.0,
            .wants_variances = has_predictor};
  }

  const std::vector<io::Span>& runs_;
  const std::map<int, int>& predictors_;
  std::vector<Leading>& results_;
  std::vector<double> switches_;
  double no_shift_ = 0.0;
  int count_ = 0;
  int stop_ = 0;
  bool was_fresh_ = false;
};

}  // namespace

OneStepAhead one_step_ahead(const models::Model& model, const MainFit& main, Processors& processors) {
  LeadingDensity leading;
  build_leading_density(model.declare(models::Gaps::kFill), main, leading);
  const inference::Objective objective = compile_objective(leading.density, {.variances = !leading.predictors.empty()});
  const std::vector<models::Observation>& observations = main.problem.observations;
  std::vector<Leading> results(observations.size() + 1);
  const std::vector<io::Span> runs = runs_of_counts(static_cast<int>(observations.size()));
  const std::int64_t jobs = std::ssize(runs);
  const inference::FitTask probe{.starts = {{{0.0}, {}}}, .switches = std::vector(observations.size(), 1.0)};
  run_jobs(processors.runner_for(
               {objective, leading.start_states, probe, jobs, "runs of residuals", {"residuals", kEvaluationsInFit}}),
           objective, leading.start_states, jobs,
           [&] { return std::make_unique<LeadingJob>(runs, leading.predictors, results); });

  // Each value lacks what the processes after its last observation would have added.
  std::map<int, double> unobserved;
  for (std::size_t count = 0; count < results.size(); ++count) {
    int year = count == 0 ? models::kNone : observations[count - 1].year;
    if (leading.predictors.contains(static_cast<int>(count))) year = observations[count].year;
    if (!unobserved.contains(year)) unobserved[year] = unobserved_process_value(main.problem, year);
    results[count].value += unobserved[year];
  }
  // A censored term is a probability, which becomes a density when divided by its interval's width.
  std::vector<double> widths(observations.size(), 1.0);
  for (const models::Variate& variate : main.problem.variates) {
    if (variate.half_width > 0.0) widths[variate.observation] = 2.0 * variate.half_width;
  }
  OneStepAhead found;
  for (std::size_t i = 0; i < observations.size(); ++i) {
    // For a normal predictive density, the slope is r / sd and the rise in value is r^2 / 2 + log(sd sqrt(2 pi)).
    const double value = results[i + 1].value;
    const double slope = results[i + 1].slope;
    const double c =
        2.0 * (std::log(std::abs(slope) * widths[i]) + value - results[i].value) - std::log(2.0 * std::numbers::pi);
    found.residuals.push_back(observations[i].missing ? io::kMissing
                                                      : std::copysign(std::sqrt(lambert_w_of_exp(c)), slope));
    found.cumulative_nll.push_back(value);
  }
  models::Point at(main.problem, main.fit.parameters, main.fit.states);
  for (const models::Variate& variate : main.problem.variates) {
    if (!variate.is_forecast() || observations[variate.observation].missing) continue;
    QuantileForecast forecast = forecast_at(main.problem, variate, at);
    forecast.predictor = results[variate.observation].predictor;
    forecast.predictor_variance = results[variate.observation].predictor_variance;
    found.residuals[variate.observation] = quantile_residual(
        at(variate.value), forecast,
        inference::uniform_draw(processors.options().seed, 0, {kCountResidualPurpose, 0, variate.observation}));
  }
  return found;
}

}  // namespace shoal::studies
