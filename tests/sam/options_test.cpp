// Every option crossed with every study, on a synthetic stock with gaps in its data.
#include <cmath>
#include <memory>
#include <numbers>
#include <numeric>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "inference/lane_program.hpp"
#include "inference/statistics.hpp"
#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "studies/diagnose/one_step_ahead.hpp"
#include "studies/selftest/likelihood_replicates.hpp"
#include "tests/backends.hpp"
#include "tests/support/dense.hpp"

namespace shoal::testing {
namespace {

/// The data cells of simulated replicates, read from the lanes that generated them.
std::vector<std::vector<double>> simulated_data(const studies::SelfTestDesign& design, int count) {
  kernels::Schedule schedule = design.objective.schedule;
  std::erase_if(schedule.steps, [&](const kernels::Step& step) { return step.guard != design.objective.simulate; });
  const auto batch = kernels::make_cpu_backend(1)->open(schedule, 1, 0);
  std::vector<std::vector<double>> replicates;
  for (int replicate = 1; replicate <= count; ++replicate) {
    batch->write(0, design.objective.simulate, std::vector{1.0});
    batch->write(0, schedule.plan.replicate, std::vector{1.0 * replicate});
    batch->run_round();
    batch->read(0, design.objective.data.first, replicates.emplace_back(design.objective.data.count));
  }
  return replicates;
}

/// A model whose data have been swapped for a replicate's.
class Replaced final : public models::Model {
 public:
  Replaced(const Model& model, std::vector<double> data) : model_(model), data_(std::move(data)) {}
  [[nodiscard]] models::Problem declare(models::Gaps /*gaps*/) const override {
    models::Problem problem = model_.declare(models::Gaps::kFill);
    problem.data = data_;
    return problem;
  }
  [[nodiscard]] std::unique_ptr<Model> extended(const models::FutureData& data) const override {
    return model_.extended(data);
  }
  [[nodiscard]] io::Value settings() const override { return model_.settings(); }
  [[nodiscard]] std::string describe_data() const override { return model_.describe_data(); }

 private:
  const Model& model_;
  std::vector<double> data_;
};

class EachOption : public ::testing::TestWithParam<std::size_t> {
 protected:
  EachOption() { write_option_files(folder.path()); }

  [[nodiscard]] Study study(const std::vector<std::string>& more = {}) const {
    std::vector<std::string> settings = sam_options()[GetParam()].settings;
    settings.insert(settings.end(), more.begin(), more.end());
    return Study::load(folder.path(), settings);
  }

  Scratch folder;
};
INSTANTIATE_TEST_SUITE_P(Sam, EachOption, ::testing::Range<std::size_t>(0, sam_options().size()),
                         [](const auto& one) { return sam_options()[one.param].name; });

// The peel switches observations off in a lane. The cut study is a smaller model that never had them.
TEST_P(EachOption, APeelIsTheFitOfTheShortenedData) {
  const Result peeled = retro(study(), {.peels = 2, .same_year = true});
  const Result cut = fit(study({"data.years=[2000, 2027]"}));
  ASSERT_TRUE(cut.converged());
  EXPECT_NEAR(rows_of(peeled, "retro_runs").where("run", "peel 2").number("nll"), nll_of(cut), 1e-5);
  for (const report::Rows& series : rows_of(cut, "series").by("quantity")) {
    const std::string& name = series.text("quantity");
    // With SAM's delay, the full fit's shares start a year later than those of the shortened data.
    const std::vector<double> expected = series.numbers("estimate");
    EXPECT_TRUE(all_near(rows_of(peeled, "retro").where("run", "peel 2").where("quantity", name).numbers("estimate"),
                         std::span(expected).subspan(name.starts_with("share_") ? 1 : 0), 0.0, 1e-4))
        << name;
  }
}

TEST_P(EachOption, ALeaveOutIsTheFitWithoutTheSurvey) {
  const Result left = diagnose(study(), {.only = {"leave-out"}});
  for (const std::string fleet : {"A", "B"}) {
    const Result without = fit(study({fleet == "A" ? "fleets.surveya.use=false" : "fleets.surveyb.use=false"}));
    ASSERT_TRUE(without.converged());
    EXPECT_NEAR(rows_of(left, "leave_out_runs").where("run", "without Survey " + fleet).number("nll"), nll_of(without),
                1e-5)
        << fleet;
  }
}

TEST_P(EachOption, SelfTestsConvergeNearTheTruth) {
  using Simulate = SelfTestOptions::Simulate;
  for (const Simulate simulate : {Simulate::kObservations, Simulate::kAll, Simulate::kBootstrap}) {
    const Result result =
        selftest(study(), {.replicates = 24, .simulate = simulate, .keep_missing = simulate == Simulate::kAll});
    EXPECT_GE(summary_of(result)["replicates_converged"].number(), 22) << static_cast<int>(simulate);
    if (simulate != Simulate::kAll) continue;  // States held at their smooth estimates do not follow the model.
    EXPECT_LT(std::abs(inference::mean(rows_of(result, "errors").where("quantity", "ssb").numbers("mre"))), 0.1);
  }
}

TEST_P(EachOption, ResidualsOfSimulatedDataAreStandardNormal) {
  const Study loaded = study();
  const models::Model& model = *loaded.loaded().model;
  studies::Processors processors({});
  const studies::MainFit parent = fit_model(model, processors);
  EXPECT_TRUE(diagnose(loaded, {.only = {"residuals"}}).converged());

  std::vector<double> residuals;
  const auto design = design_selftest(*loaded.loaded().model, parent, {.simulate = SelfTestOptions::Simulate::kAll}, 1);
  for (const std::vector<double>& data : simulated_data(design, 4)) {
    const Replaced replicate(model, data);
    const studies::MainFit refit = fit_model(replicate, processors);
    const std::vector<double> found = one_step_ahead(replicate, refit, processors).residuals;
    for (std::size_t i = 0; i < found.size(); ++i) {
      if (refit.problem.observations[i].year >= 2003) residuals.push_back(found[i]);
    }
  }
  // Within four standard errors, for the mean, the sd and the correlation of neighbours.
  const double error = 4.0 / std::sqrt(static_cast<double>(residuals.size()));
  EXPECT_NEAR(inference::mean(residuals), 0.0, error);
  EXPECT_NEAR(inference::standard_deviation(residuals), 1.0, error / std::numbers::sqrt2);
  EXPECT_NEAR(inference::correlation(std::span(residuals).subspan(1), std::span(residuals).first(residuals.size() - 1)),
              0.0, error);
}

// If a simulator draws from a density, the slope of the log density in each parameter has a mean of 0 at the truth.
TEST_P(EachOption, SimulatedStatesAndDataHaveAScoreOfZero) {
  constexpr int kReplicates = 2000;
  const Study loaded = study({"fit.starts=1"});
  const models::Model& model = *loaded.loaded().model;
  studies::Processors processors({});
  const studies::MainFit parent = fit_model(model, processors);
  const models::Problem problem = model.declare(models::Gaps::kFill);
  inference::Generator generator(7, inference::Generator::Layout::kWhole);
  const models::Simulation drawn = simulate(
      problem, {parent.fit.parameters, std::span(parent.fit.states).first(problem.states.size()), true}, generator);
  const std::vector<models::Expr> data = problem.encode(problem, drawn.measurements).data;
  symbolic::Substitution at_truth(*problem.graph, [&](symbolic::Space space, int index) {
    if (space == symbolic::Space::kParameter) return models::Expr(parent.fit.parameters[index]);
    return (space == symbolic::Space::kState ? drawn.states : data)[index];
  });
  models::Expr total;
  for (const models::Expr& term : make_density(problem).terms) total += term;
  std::vector<models::Expr> parameters(problem.parameters.size());
  for (int i = 0; i < std::ssize(parameters); ++i) parameters[i] = problem.graph->leaf(symbolic::Space::kParameter, i);
  std::vector<models::Expr> slopes = gradient(total, parameters);
  for (models::Expr& slope : slopes) slope = at_truth(slope);

  Matrix scores(slopes.size(), std::vector<double>(kReplicates));
  const auto cpu = kernels::make_cpu_backend(1);
  inference::LaneProgram(generator, slopes)
      .run(
          {.backend = cpu.get()}, 1, kReplicates, [](std::int64_t) { return std::span<const double>(); },
          [&](std::int64_t job, std::span<const double> found) {
            for (std::size_t i = 0; i < found.size(); ++i) scores[i][job] = found[i];
          });
  for (std::size_t i = 0; i < scores.size(); ++i) {
    EXPECT_NEAR(inference::mean(scores[i]), 0.0,
                4.5 * inference::standard_deviation(scores[i]) / std::sqrt(kReplicates))
        << problem.parameters[i].name;
  }
}

TEST_P(EachOption, AProjectionStartsFromTheFitAndALoopFollowsTheTruth) {
  const Result forecast = project(study({"fit.starts=1", "projection={deterministic=true, base_year=2028}"}));
  for (const char* quantity : {"ssb", "catch"}) {
    const double fitted =
        rows_of(forecast, "series").where("quantity", quantity).where("year", 2028.0).number("estimate");
    EXPECT_NEAR(rows_of(forecast, "projection").where("quantity", quantity).number("median"), fitted, 1e-9 * fitted)
        << quantity;
  }
  const Result loop =
      mse(study({"fit.starts=1", "mse={years=5, replicates=16, bmsy=1, fmsy=1, lrp=1, periods={managed=[2030, 2033]}}",
                 "mse.procedure=[{name='a', estimator='refit', rule={f=0.3}}]"}));
  EXPECT_GE(summary_of(loop)["refits_converged"].number(), 0.9 * summary_of(loop)["refits"].number());
  // Advice rests on refits, so the F that it leads to is near the rule's only if those see the true stock.
  EXPECT_NEAR(std::log(rows_of(loop, "performance_by_period").where("metric", "medianF").number("value") / 0.3), 0.0,
              0.25);
}

// The likelihood's mean and covariance are found from its terms alone, as the minimum and the inverse curvature in the
// data.
TEST(Simulator, HasTheMeanAndCovarianceOfTheLikelihood) {
  constexpr int kReplicates = 20'000;
  const Scratch folder;
  SyntheticStock{.years = 12}.write(folder.path());
  const Study study =
      Study::load(folder.path(), {"fleets.surveya.correlation=ar", "fleets.surveyb.correlation=unstructured",
                                  "fixed.transfIRARdist=-0.5", "fixed.sigmaObsParUS=[0.8, -0.4, 0.3, 0.1, 0.9, -0.6]",

                                  "fleets.catch.scaling=[{ years = 2010 }]", "fixed.logScale=0.4"});
  studies::Processors processors({});
  const studies::MainFit parent = fit_model(*study.loaded().model, processors);
  const models::Problem& problem = parent.problem;
  const auto replicates = simulated_data(design_selftest(*study.loaded().model, parent, {}, 3), kReplicates);

  models::Expr total;
  for (const models::Expr& term : make_density(problem).terms) total += term;
  std::vector<models::Expr> cells;
  for (const models::Observation& cell : problem.observations) {
    if (cell.year == 2010) cells.push_back(cell.value);
  }
  models::Point at(problem, parent.fit.parameters, parent.fit.states);
  const std::vector<models::Expr> slopes = gradient(total, cells);
  Matrix precision;
  for (const models::Expr& slope : slopes) {
    precision.emplace_back();
    for (const models::Expr& second : gradient(slope, cells)) precision.back().push_back(at(second));
  }
  const Matrix covariance = invert(precision).matrix;
  ASSERT_GT(covariance[5][6], 0.3 * covariance[5][5]);

  std::vector<std::vector<double>> errors(cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    double mean = at(cells[i]);
    for (std::size_t j = 0; j < cells.size(); ++j) mean -= covariance[i][j] * at(slopes[j]);
    for (const auto& data : replicates) errors[i].push_back(data[cells[i].node().index] - mean);
    EXPECT_NEAR(inference::mean(errors[i]), 0.0, 4.0 * std::sqrt(covariance[i][i] / kReplicates)) << i;
    for (std::size_t j = 0; j <= i; ++j) {
      const double found = std::inner_product(errors[i].begin(), errors[i].end(), errors[j].begin(), 0.0) / kReplicates;
      const double error =
          std::sqrt((covariance[i][i] * covariance[j][j] + covariance[i][j] * covariance[i][j]) / kReplicates);
      EXPECT_NEAR(found, covariance[i][j], 4.0 * error) << i << ", " << j;
    }
  }
}

}  // namespace
}  // namespace shoal::testing
