// JABBA's diagnostics, from the draws.
#include <algorithm>
#include <array>
#include <numbers>

#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {
namespace {

using inference::mean;
using inference::standard_deviation;

/// The one-sided chance of so few runs of one sign, by the normal approximation.
double runs_test(std::vector<double> residuals) {
  std::erase(residuals, 0.0);
  if (residuals.size() <= 3) return io::kMissing;
  const auto n = static_cast<double>(residuals.size());
  double above = 0.0;
  double runs = 0.0;
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    above += residuals[i] > 0.0 ? 1.0 : 0.0;
    runs += i == 0 || (residuals[i] > 0.0) != (residuals[i - 1] > 0.0) ? 1.0 : 0.0;
  }
  const double pairs = 2.0 * above * (n - above);
  if (pairs == 0.0) return 0.001;
  return std::erfc(-(runs - 1.0 - pairs / n) / std::sqrt(pairs * (pairs - n) / (n * n * (n - 1.0))) /
                   std::numbers::sqrt2) /
         2.0;
}

/// The share of draws in which replicate data are further from the fit than the real data are.
double predictive_p(const PosteriorRun& run, const sampling::Draws& draws, int fleet) {
  constexpr std::size_t kDrawsUsed = 2000;
  const std::size_t count = draws.values[0].size();
  std::vector<double> further;
  for (std::size_t draw = 0; draw < count; draw += count / kDrawsUsed + 1) {
    double excess = 0.0;
    for (int i = 0; i < std::ssize(run.problem.observations); ++i) {
      const models::Observation& cell = run.problem.observations[i];
      if (cell.component != fleet) continue;
      const double sd = draws.values[run.sds + i][draw];
      const double replicate = sd * inference::normal_draw(run.settings.seed, static_cast<std::int64_t>(draw),
                                                           {kPredictivePurpose, cell.year, fleet});
      excess += (replicate * replicate -
                 std::pow(run.problem.observed(cell) - draws.values[run.predictions + i][draw], 2.0)) /
                sd;
    }
    further.push_back(excess > 0.0 ? 1.0 : 0.0);
  }
  return mean(further);
}

void record_index_fit(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome) {
  const models::Posterior& posterior = run.posterior;
  Table table = io::make_table("observations",
                               {"fleet", "year", "age", "kind", "observed", "fitted", "residual", "lower", "upper"});
  std::vector<std::vector<double>> residuals(run.problem.components.size());
  double squares = 0.0;
  double standardised_squares = 0.0;
  for (std::size_t i = 0; i < run.problem.observations.size(); ++i) {
    const models::Observation& cell = run.problem.observations[i];
    const double fitted = Quantiles(draws.values[run.predictions + i]).median;
    const double sd = Quantiles(draws.values[run.sds + i]).median;
    const double error = residuals[cell.component].emplace_back(run.problem.observed(cell) - fitted);
    io::add_row(table, {run.problem.components[cell.component].name, cell.year, io::kMissing, "amount",
                        std::exp(run.problem.observed(cell)), std::exp(fitted), error / sd,
                        std::exp(fitted - inference::kNormal975 * sd), std::exp(fitted + inference::kNormal975 * sd)});
    squares += error * error;
    standardised_squares += std::pow(error / sd + sd / 2.0, 2.0);
  }
  outcome.tables.push_back(std::move(table));
  const auto count = static_cast<double>(run.problem.observations.size());
  const double rmse = count > posterior.fitted_parameters
                          ? 100.0 * std::sqrt(squares / (count - posterior.fitted_parameters))
                          : io::kMissing;
  const double sdnr = count > 1.0 ? std::sqrt(standardised_squares / (count - 1.0)) : io::kMissing;
  outcome.summary.set("rmse", rmse);
  outcome.summary.set("sdnr", sdnr);
  if (count > 1.0) outcome.text += fmt::format("\nRMSE {}%, SDNR {:.2f}\n", io::fixed(rmse, 1), sdnr);

  Table checks = io::make_table("index_checks", {"fleet", "observations", "runs_test_p", "predictive_p"});
  for (int fleet = 0; fleet < std::ssize(residuals); ++fleet) {
    const double p = runs_test(residuals[fleet]);
    io::add_row(checks,
                {run.problem.components[fleet].name, std::ssize(residuals[fleet]), p, predictive_p(run, draws, fleet)});
    if (p < 0.05)
      outcome.warnings.push_back(
          fmt::format("the residuals of '{}' fail the runs test (p = {:.3f}).", run.problem.components[fleet].name, p));
  }
  outcome.tables.push_back(std::move(checks));
}

void record_dic(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome) {
  const std::span<const double> deviances = draws.values[run.deviance];
  double dic = 0.0;
  for (int chain = 0; chain < draws.chains; ++chain) {
    const auto own = deviances.subspan(static_cast<std::size_t>(chain) * draws.length, draws.length);
    dic += (mean(own) + std::pow(standard_deviation(own), 2.0) / 2.0) / draws.chains;
  }
  outcome.summary.set("dic", dic);
  outcome.summary.set("mean_deviance", mean(deviances));
}

/// The mean, the squared CV and the total of a density on the positive numbers, by summing over a wide grid of logs.
std::array<double, 3> prior_moments(const std::function<double(double)>& density, double centre) {
  constexpr double kWidth = 2e-3;
  std::array<double, 3> sums{};
  for (int i = -7500; i <= 7500; ++i) {
    const double x = centre * std::exp(i * kWidth);
    const double mass = density(x) * x * kWidth;
    sums = {sums[0] + mass, sums[1] + mass * x, sums[2] + mass * x * x};
  }
  return {sums[1] / sums[0], sums[2] * sums[0] / (sums[1] * sums[1]) - 1.0, sums[0]};
}

void record_priors(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome) {
  constexpr int kPoints = 80;
  Table ratios = io::make_table("prior_posterior", {"name", "mean_ratio", "squared_cv_ratio"});
  Table densities = io::make_table("densities", {"name", "value", "prior", "posterior"});
  for (std::size_t i = 0; i < run.posterior.estimands.size(); ++i) {
    const models::Estimand& estimand = run.posterior.estimands[i];
    const std::vector<double>& values = draws.values[i];
    const Quantiles found(values);
    if (!estimand.prior || found.lower == found.upper) continue;
    const auto [prior_mean, prior_cv2, total] = prior_moments(estimand.prior, found.median);
    io::add_row(ratios, {estimand.name, mean(values) / prior_mean,
                         std::pow(standard_deviation(values) / mean(values), 2.0) / prior_cv2});

    // A histogram with each draw shared between its two nearest points.
    const double width = 1.8 * found.upper / kPoints;
    std::vector<double> heights(kPoints + 1, 0.0);
    for (const double value : values) {
      if (!(value < width * kPoints)) continue;
      const auto point = std::min(static_cast<int>(value / width), kPoints - 1);
      heights[point] += point + 1 - value / width;
      heights[point + 1] += value / width - point;
    }
    for (int point = 1; point < kPoints; ++point) {
      const double height = (heights[point - 1] + 2.0 * heights[point] + heights[point + 1]) / 4.0;
      io::add_row(densities, {estimand.name, point * width, estimand.prior(point * width) / total,
                              height / width / static_cast<double>(values.size())});
    }
  }
  outcome.tables.push_back(std::move(ratios));
  outcome.tables.push_back(std::move(densities));
}

void record_kobe(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome) {
  const auto of = [&](std::string_view name) -> const std::vector<double>& {
    const std::vector<models::Estimand>& all = run.posterior.estimands;
    return draws
        .values[std::find_if(all.begin(), all.end(), [&](const auto& one) { return one.name == name; }) - all.begin()];
  };
  const std::vector<double>& biomass = of("B_Bmsy_final");
  const std::vector<double>& fishing = of("F_Fmsy_final");
  std::array<double, 4> shares{};
  for (std::size_t i = 0; i < biomass.size(); ++i)
    shares[(biomass[i] > 1.0 ? 0 : 2) + (fishing[i] > 1.0 ? 1 : 0)] += 1.0 / static_cast<double>(biomass.size());
  io::Value& kobe = outcome.summary.set("kobe", io::Value::table());
  const std::array colours{"green", "orange", "yellow", "red"};
  for (std::size_t i = 0; i < shares.size(); ++i) kobe.set(colours[i], shares[i]);
  outcome.text += fmt::format("In the last year, the chance that B is below Bmsy is {}, and that F is above Fmsy {}\n",
                              io::percent(shares[2] + shares[3]), io::percent(shares[1] + shares[3]));
}

}  // namespace

void record_posterior_checks(const PosteriorRun& run, const sampling::Draws& draws, Outcome& outcome) {
  record_index_fit(run, draws, outcome);
  record_dic(run, draws, outcome);
  record_priors(run, draws, outcome);
  record_kobe(run, draws, outcome);
}

}  // namespace shoal::studies
