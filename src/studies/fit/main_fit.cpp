#include "studies/fit/main_fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "io/text.hpp"
#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "studies/fit/fit_tables.hpp"
#include "studies/fit/multi_start.hpp"

namespace shoal::studies {
namespace {

using inference::FitStatus;

std::string name_parameters(const models::Problem& problem, const std::vector<int>& indices) {
  constexpr std::size_t kMostNamed = 6;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < std::min(indices.size(), kMostNamed); ++i) {
    names.push_back(fmt::format("{} ({})", problem.parameters[indices[i]].name, problem.parameters[indices[i]].label));
  }
  if (indices.size() > kMostNamed) names.push_back(fmt::format("and {} more", indices.size() - kMostNamed));
  return io::join(names, "; ");
}

std::vector<int> steepest_parameters(const inference::Fit& fit) {
  std::vector<int> steep;
  for (int i = 0; i < std::ssize(fit.gradient); ++i) {
    if (std::abs(fit.gradient[i]) >= std::max(0.2 * fit.max_gradient, inference::kMainFitGradient)) steep.push_back(i);
  }
  std::stable_sort(steep.begin(), steep.end(),
                   [&](int a, int b) { return std::abs(fit.gradient[a]) > std::abs(fit.gradient[b]); });
  return steep;
}

std::vector<std::vector<inference::Bounds>> phases_of(const models::Problem& problem) {
  std::size_t count = 0;
  for (const models::Parameter& parameter : problem.parameters)
    count = std::max({count, parameter.eased.size(), static_cast<std::size_t>(parameter.phase)});
  std::vector<std::vector<inference::Bounds>> phases(count);
  for (std::size_t phase = 0; phase < count; ++phase) {
    for (const models::Parameter& parameter : problem.parameters) {
      const bool eased = phase < parameter.eased.size();
      const double held = eased ? parameter.eased[phase] : parameter.start;
      phases[phase].push_back(eased || std::cmp_less(phase, parameter.phase) ? inference::Bounds{held, held}
                                                                             : parameter.bounds);
    }
  }
  return phases;
}

std::string last_year_text(const Table& series) {
  std::vector<std::vector<std::string>> rows{{"", "year", "estimate", "95% interval"}};
  const std::vector<std::string>& names = series.column("quantity").text;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i + 1 < names.size() && names[i + 1] == names[i]) continue;
    const auto number = [&](const char* column) { return io::readable(series.column(column).numbers[i]); };
    rows.push_back({names[i], number("year"), number("estimate"), number("lower") + " to " + number("upper")});
  }
  return io::align_columns(rows);
}

/// Null if no parameter is fixed at an extreme value.
const models::Parameter* first_extreme(const models::Problem& problem) {
  const auto found =
      std::ranges::find_if(problem.parameters, [](const auto& one) { return !one.fixed_at_extreme.file.empty(); });
  return found == problem.parameters.end() ? nullptr : &*found;
}

std::string describe_extreme(const models::Parameter& parameter) {
  return fmt::format("{} ({}) is fixed at {:g}, beyond any value that could be estimated{}.", parameter.name,
                     parameter.label, parameter.start,
                     parameter.scale == models::Scale::kLog ? "; note that it is a log" : "");
}

/// Of a mean F that no fishery could exert, or that could not be told from none.
std::optional<std::string> implausible_fishing(const MainFit& main) {
  constexpr double kHighest = 3.0;  // Nineteen fish in twenty are caught.
  constexpr double kLowest = 0.003;
  std::vector<int> high_years;
  double largest = 0.0;
  for (std::size_t i = 0; i < main.problem.quantities.size(); ++i) {
    if (main.problem.quantities[i].name != main.problem.roles.fishing) continue;
    largest = std::max(largest, std::exp(main.fit.values[i]));
    if (std::exp(main.fit.values[i]) > kHighest) high_years.push_back(main.problem.quantities[i].year);
  }
  if (!high_years.empty()) {
    return fmt::format(
        "the fitted F (fbar) is implausibly high in {}, up to {:.3g}. Check the catches and the surveys of those "
        "years.",
        io::describe_runs(high_years), largest);
  }
  if (largest == 0.0 || largest >= kLowest) return std::nullopt;
  return fmt::format(
      "the fitted F (fbar) is at most {:.2g} in any year, so the catches say nothing of the stock's size, which may be "
      "far too high. Check natural mortality and the units.",
      largest);
}

/// Why a fit did not converge, naming the parameters at fault.
std::string explain_failure(const MainFit& main) {
  const inference::Fit& fit = main.fit;
  if (const models::Parameter* extreme = fit.converged() ? nullptr : first_extreme(main.problem))
    return describe_extreme(*extreme) + " The fit fails with it, so give a value nearer to 0.";
  const std::string flat = name_parameters(main.problem, fit.uncertainty.flat_parameters);
  switch (fit.status) {
    case FitStatus::kConverged: return {};
    case FitStatus::kUndefinedAtStart:
      return "The states have no best value at the start values, so the data may not determine the stock's size. Check "
             "the data, or give other values in [start].";
    case FitStatus::kNoHessian:
      return "The likelihood cannot be evaluated all round the estimates, so they may not be a minimum. Simplify the "
             "model.";
    case FitStatus::kSaddle:
      return fmt::format(
          "The estimates are not a minimum in {}. Give those other values in [start], or share or fix them.", flat);
    case FitStatus::kUnidentified:
      return fmt::format(
          "The data cannot tell apart values of {}, and the stock's estimates depend on them. Share or fix some.",
          flat);
    case FitStatus::kStalled:
    case FitStatus::kOutOfEvaluations: break;
  }
  return fmt::format(
      "The gradient is still {:.2g}, above {:g}. It is largest for {}.{} Share or fix these, or give other "
      "values in [start].",
      fit.max_gradient, inference::kMainFitGradient, name_parameters(main.problem, steepest_parameters(fit)),
      flat.empty() ? "" : " The likelihood is flat or falling in " + flat + ".");
}

/// Of a converged fit: parameters that are on a bound or that the likelihood hardly depends on.
std::vector<std::string> weak_parameter_warnings(const MainFit& main) {
  std::vector<std::string> warnings;
  if (const std::vector<int>& flat = main.fit.uncertainty.flat_parameters; !flat.empty()) {
    warnings.push_back(
        fmt::format("the likelihood is flat in {}. Such a parameter has usually run to a limit, such as a variance of "
                    "0, and its own "
                    "standard error means nothing. Consider sharing or fixing it.",
                    name_parameters(main.problem, flat)));
  }
  std::vector<int> bounded;
  for (int i = 0; i < std::ssize(main.fit.parameters); ++i) {
    const inference::Bounds& bounds = main.problem.parameters[i].bounds;
    if (!bounds.fixed() && (main.fit.parameters[i] <= bounds.lower || main.fit.parameters[i] >= bounds.upper))
      bounded.push_back(i);
  }
  if (!bounded.empty()) {
    warnings.push_back(
        fmt::format("on a bound, and so left out of the standard errors: {}. An sd on its bound is in effect 0.",
                    name_parameters(main.problem, bounded)));
  }
  for (std::size_t i = 0; i < main.fit.parameters.size(); ++i) {
    // To first order, a prior's slope moves the estimate by that many variances.
    constexpr double kTellingShift = 0.05;
    const models::Parameter& parameter = main.problem.parameters[i];
    if (const double shift = parameter.prior_slope * std::pow(main.fit.uncertainty.parameter_sds[i], 2.0);
        shift > kTellingShift) {
      warnings.push_back(
          fmt::format("the prior on {} ({}), not the data, sets the scale of the stock. Without it the estimate would "
                      "be about {:.0f}% higher, or more. Compare a fit with a lower weight.",
                      parameter.name, parameter.label, 100.0 * std::expm1(shift)));
    }
  }
  if (const models::Parameter* extreme = first_extreme(main.problem))
    warnings.push_back(extreme->fixed_at_extreme.text() + ": " + describe_extreme(*extreme));
  if (const std::optional<std::string> warning = implausible_fishing(main)) warnings.push_back(*warning);
  return warnings;
}

void add_cautions(const MainFit& main, std::vector<std::string>& warnings) {
  if (main.fit.parameters.size() != main.problem.parameters.size()) return;
  models::Point at(main.problem, main.fit.parameters, main.fit.states);
  for (const models::Caution& caution : main.problem.cautions) {
    if ((main.fit.converged() || caution.may_stop_fit) && at(caution.excess) > 0.0) warnings.push_back(caution.text);
  }
}

}  // namespace

inference::FitTask default_task(const models::Problem& problem) {
  inference::FitTask task;
  task.starts.resize(2);
  for (const models::Parameter& parameter : problem.parameters) {
    task.starts[0].parameters.push_back(parameter.start);
    task.starts[1].parameters.push_back(parameter.second_start);
    task.bounds.push_back(parameter.bounds);
  }
  const std::vector<double> information = rough_information(problem);
  std::vector<double> inverse(information.size() * information.size());
  for (std::size_t i = 0; i < information.size(); ++i)
    inverse[i * (information.size() + 1)] = 1.0 / (1.0 + information[i]);
  for (inference::Start& start : task.starts) start.inverse_hessian = inverse;
  task.starts[1].phases = phases_of(problem);
  // A parameter that has to be eased in several steps leaves no hope for a direct fit.
  if (task.starts[1].phases.size() > 1) task.starts[0].phases = task.starts[1].phases;
  if (problem.has_rough_starts) std::swap(task.starts[0].phases, task.starts[1].phases);
  task.starts[0].forgets_phases = problem.has_rough_starts;
  return task;
}

inference::FitTask refit_task(const MainFit& parent) {
  inference::FitTask task = default_task(parent.problem);
  if (!parent.fit.converged()) return task;
  inference::Start start{
      .parameters = parent.fit.parameters, .inverse_hessian = parent.fit.uncertainty.inverse_hessian, .is_near = true};
  pull_back(parent.fit, task.bounds, task.starts[0].parameters, start.parameters);
  task.starts.insert(task.starts.begin(), std::move(start));
  return task;
}

MainFit prepare_fit(const models::Model& model) {
  MainFit main{model.declare(models::Gaps::kKeep)};
  main.objective = compile_objective(make_density(main.problem), {.variances = true});
  return main;
}

MainFit fit_model(const models::Model& model, Processors& processors, int starts) {
  MainFit main = prepare_fit(model);
  fit_from_starts(main, starts > 0 ? starts : main.problem.usual_starts, 0, processors);
  return main;
}

MainFit fit_study(const LoadedStudy& study, Processors& processors) {
  MainFit main = prepare_fit(*study.model);
  const models::Problem& problem = main.problem;
  fit_from_starts(main, study.starts > 0 ? study.starts : problem.usual_starts,
                  study.starts > 0 ? 0 : problem.main_starts, processors);
  return main;
}

double largest_change(const MainFit& main, const inference::Fit& other, const std::string& series) {
  double largest = std::isnan(other.nll) ? io::kMissing : 0.0;
  for (std::size_t i = 0; i < other.values.size(); ++i) {
    if (!series.empty() && main.problem.quantities[i].name != series) continue;
    largest = std::max(largest, std::abs(std::expm1(other.values[i] - main.fit.values[i])));
  }
  return largest;
}

void record_fit(const MainFit& main, Outcome& outcome) {
  const inference::Fit& fit = main.fit;
  if (const models::Parameter* extreme = fit.converged() ? nullptr : first_extreme(main.problem))
    refuse(extreme->fixed_at_extreme, "{}", explain_failure(main));
  outcome.converged = fit.converged();
  io::Value& summary = outcome.summary;
  summary.set("converged", fit.converged());
  summary.set("status", status_name(fit.status));
  summary.set("nll", fit.nll);
  summary.set("aic", main.aic());
  summary.set("max_gradient", fit.max_gradient);
  summary.set("evaluations", fit.evaluations);
  summary.set("parameters", main.problem.estimated_parameter_count());
  summary.set("observations", main.problem.observed_count());
  summary.set("missing", std::ssize(main.problem.observations) - main.problem.observed_count());

  outcome.tables.push_back(series_table(main));
  outcome.text += fmt::format("{}: nll {:.4f}, AIC {:.2f}, {} parameters, largest gradient {:.1e}\n",
                              fit.converged() ? "Converged" : "DID NOT CONVERGE", fit.nll, main.aic(),
                              main.problem.estimated_parameter_count(), fit.max_gradient);
  if (fit.converged()) {
    for (const std::string& warning : weak_parameter_warnings(main)) outcome.warnings.push_back(warning);
    outcome.text += "\n" + last_year_text(outcome.tables.back());
  } else {
    summary.set("failure", explain_failure(main));
    outcome.warnings.push_back("the fit did not converge, so do not use its estimates. " + explain_failure(main));
  }
  add_cautions(main, outcome.warnings);
  if (main.has_new_optimum) outcome.note_correction("the starts find a lower optimum");
  record_starts(main, outcome);
  if (Table estimates = estimate_table(main); estimates.rows() > 0) outcome.tables.push_back(std::move(estimates));
  outcome.tables.push_back(parameter_table(main));
  constexpr int kMostInCovariance = 400;  // Its rows are the square of this, over 2.
  if (const int free = main.problem.estimated_parameter_count();
      fit.converged() && free > 0 && free <= kMostInCovariance)
    outcome.tables.push_back(covariance_table(main));
  outcome.tables.push_back(observation_table(main));
  if (!main.problem.details.empty() || !main.problem.fixed_effects_only) outcome.tables.push_back(detail_table(main));
  summary.set("states", main.problem.fixed_effects_only ? 0 : std::ssize(main.problem.states));
  if (!main.problem.fixed_effects_only) outcome.tables.push_back({"states", {{"estimate", fit.states}}});
  for (Table& table : own_tables(main)) outcome.tables.push_back(std::move(table));
}

}  // namespace shoal::studies
