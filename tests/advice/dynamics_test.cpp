// A model's advice must follow the equations of its fit.
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "io/result_folder.hpp"
#include "io/text.hpp"
#include "models/ages/age_advice.hpp"
#include "models/point.hpp"
#include "studies/fit/main_fit.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

using Settings = std::vector<std::string>;
using TargetKind = models::Target::Kind;

/// Runs single years of a model's projection on plain numbers.
class Retracer {
 public:
  Retracer(const std::string& name, const Settings& stated) : study_(shipped(name, stated)) {
    if (study_.loaded().model->is_bayesian()) {
      problem = study_.loaded().model->declare(models::Gaps::kKeep);
      for (const models::Parameter& one : problem.parameters)
        parameters_.push_back(one.start + 0.1 * std::sin(static_cast<double>(parameters_.size())));
      switches_.assign(problem.observations.size(), 1.0);
      const std::vector<double>& guide = problem.posterior.value().first_guide;
      switches_.insert(switches_.end(), guide.begin(), guide.end());
    } else {
      studies::Processors processors({});
      studies::MainFit main = fit_model(*study_.loaded().model, processors, 1);
      problem = std::move(main.problem);
      parameters_ = main.fit.parameters;
      states = main.fit.states;
    }
    settings = problem.advice->defaults(models::Use::kProjection);
  }

  [[nodiscard]] models::Point point() const { return {problem, parameters_, states, switches_}; }

  /// NaN if the fit has none.
  [[nodiscard]] double series(const std::string& name, int year) const {
    const std::optional<int> found = find_quantity(problem.quantities, name, year);
    return found ? std::exp(point()(problem.quantities[*found].log_value)) : io::kMissing;
  }

  struct Year {
    double stock = 0.0;
    double caught = 0.0;
    std::vector<double> next_state;
  };

  /// `state` replaces the start of the projection's own first state. `normals` are the year's random numbers, if any.
  [[nodiscard]] Year fish(int year, const std::vector<double>& state, const models::Target& target,
                          const std::vector<double>& normals = {}) const {
    models::Point at = point();
    models::FutureContext context(1, !normals.empty(), std::ref(at));
    const auto future = problem.advice->future(settings, context);
    std::vector<models::Expr> start = future->first_state;
    std::ranges::copy(state, start.begin());
    const models::FishedYear fished = future->fish(year, start, target);
    const models::Expr any_node = context.generator.input();
    std::vector<double> sources;
    for (const models::Expr& source : context.sources()) sources.push_back(at(source));
    std::vector<double> inputs(context.generator.input_count());
    context.fill(sources, inputs);
    symbolic::Substitution value(*any_node.graph(), [&](symbolic::Space space, int index) {
      return space == symbolic::Space::kCell ? normals.at(index) : inputs.at(index);
    });
    Year found{value(fished.stock).number(), value(fished.caught).number()};
    for (const models::Expr& one : fished.next_state) found.next_state.push_back(value(one).number());
    return found;
  }

  void expect_as_fitted(int year, const Year& found, double tolerance = 1e-9) const {
    EXPECT_NEAR(found.stock / series(problem.roles.stock, year), 1.0, tolerance) << year;
    if (const double caught = series(problem.roles.yield, year); !std::isnan(caught)) {
      EXPECT_NEAR(found.caught / caught, 1.0, tolerance) << year;
    }
  }

  models::Problem problem;
  std::vector<double> states;
  io::Value settings;

 private:
  Study study_;
  std::vector<double> parameters_, switches_;
};

Settings no_plus_group() {
  return {"data.ages=[1,6]", "sam.fbar=[4,6]", "fleets.catch.plus_group=false",
          "fleets.'summer survey'.plus_group=false"};
}

/// Each model with ages: as shipped and with spawning in mid-year, and for SAM also without a plus group.
std::vector<std::pair<std::string, Settings>> age_models() {
  std::vector<std::pair<std::string, Settings>> all{{"cod-4x5y/sam", {}},
                                                    {"cod-4x5y/sam", no_plus_group()},
                                                    {"cod-4x5y/vpa", {}},
                                                    {"cod-3ps-synthetic/m18", {"fit.starts=1"}}};
  for (auto [name, settings] : std::vector(all)) {
    settings.insert(settings.end(), {"data.f_before_spawning=0.4", "data.m_before_spawning=0.5"});
    all.emplace_back(name, settings);
  }
  return all;
}

TEST(Retrace, ModelsWithAges) {
  for (const auto& [name, stated] : age_models()) {
    SCOPED_TRACE(name + " " + io::join(stated));
    Retracer model(name, stated);
    model.settings.set("m_of_next_year", false);
    model.settings.set("max_f", 20.0);
    model.settings.erase("selectivity_years");
    const models::AgeStructure& fitted = dynamic_cast<const models::AgeAdvice&>(*model.problem.advice).model;
    const io::Span ages = fitted.population.stock().ages;
    models::Point at = model.point();
    std::map<std::pair<int, int>, double> survival_errors;
    for (const models::Variate& variate : model.problem.variates) {
      if (model.problem.components[variate.component].name == "survival")
        survival_errors[{variate.year, variate.age}] = at(variate.error());
    }

    std::vector<double> state;
    for (const int age : ages) state.push_back(std::exp(at(fitted.population.log_n(fitted.fished_years.first, age))));
    for (const int year : fitted.fished_years) {
      state.resize(ages.count());
      state[0] = model.series("recruitment", year);
      for (const int age : ages) {
        state[age - ages.first] *= std::exp(survival_errors[{year, age}]);
        state.push_back(0.3 * at(fitted.population.f(year, age)));  // Only the pattern: the target gives the level.
      }
      const Retracer::Year found = model.fish(year, state, {TargetKind::kF, model.series("fbar", year)});
      model.expect_as_fitted(year, found, 1e-6);  // The VPA's F comes from a search.
      state = found.next_state;
    }
  }
}

TEST(Retrace, CatchAtLength) {
  Retracer model("halibut-synthetic/base", {"mortality.walk_sd=0"});
  const Table table = io::read_result_table(project_path("data/halibut-synthetic"), "catch");
  // The fit starts from the unfished equilibrium.
  std::vector<double> state;
  for (int year = 0; year < 400; ++year) state = model.fish(2100, state, {TargetKind::kCatch, 0.0}).next_state;
  for (const report::Rows& catches : report::Rows(&table).by("year")) {
    const auto year = static_cast<int>(catches.number("year"));
    io::Value shares;
    double total = 0.0;
    for (const report::Rows& fleet : catches.by("fleet"))
      total += shares.set(fleet.text("fleet"), fleet.number("catch")).number();
    model.settings.set("allocation", shares);
    state[0] = state[state.size() / 2] = model.series("recruitment", year) / 2.0;
    const Retracer::Year found = model.fish(year, state, {TargetKind::kCatch, total});
    model.expect_as_fitted(year, found, 1e-7);
    state = found.next_state;
  }
}

TEST(Retrace, AnnualProductionModels) {
  for (const auto& [name, stated] : std::vector<std::pair<std::string, Settings>>{
           {"shrimp/esquiman", {"production.catch_cv=0"}},
           {"shrimp/esquiman", {"production={catch_cv=0, shape='pella', bmsy_k=0.4, p_limit=0.5}"}},
           {"shrimp/esquiman-bsm", {}},
           {"shrimp/esquiman-cmsy", {}}}) {
    SCOPED_TRACE(name);
    const Retracer model(name, stated);
    double share = model.series("biomass", 1990) / model.series("K", models::kNone);
    for (const int year : io::Span{1990, 2022}) {
      const Retracer::Year found = model.fish(year, {share}, {TargetKind::kF, model.series("fbar", year)});
      EXPECT_NEAR(found.stock / model.series("biomass", year), 1.0, 1e-7) << year;
      share = found.next_state[0] * model.series("process_multiplier", year + 1);
    }
  }
}

TEST(Retrace, Spict) {
  constexpr std::size_t kSteps = 16;
  Retracer model("shrimp/esquiman-spict", {});
  // A projection has one F in a year. States are log B and log F in turn, and so are their variates.
  for (std::size_t step = 0; 2 * step < model.states.size(); ++step)
    model.states[2 * step + 1] = model.states[2 * (step - step % kSteps) + 1];
  models::Point at = model.point();
  std::vector<double> normals;
  for (const models::Variate& variate : model.problem.variates) {
    if (model.problem.components[variate.component].name == "biomass")
      normals.push_back(at(model.problem.residual(variate)));
  }
  std::vector state{model.series("biomass", 1990) / model.series("K", models::kNone)};
  for (const int year : io::Span{1990, 2022}) {
    const Retracer::Year found = model.fish(year, state, {TargetKind::kF, model.series("fbar", year)}, normals);
    model.expect_as_fitted(year, found);
    state = found.next_state;
    normals.erase(normals.begin(), normals.begin() + kSteps);
  }
}

/// The last year of a long projection at a constant F, and the reference points of the same assumptions.
class Settled {
 public:
  Settled(const std::string& name, Settings settings, const std::string& assumed, const std::string& of_points,
          const std::string& f) {
    settings.push_back(fmt::format("reference_points={{{}{}draws='estimate'}}", assumed, of_points));
    settings.push_back(fmt::format(
        "projection={{{}deterministic=true, years=500, interim=[], scenario=[], catch_options=[], f_options=['{}']}}",
        assumed, f));
    const Study study = shipped(name, settings);
    points_ = summary_of(reference_points(study))["reference_points"];
    const Result result = project(study);
    for (const report::Rows& rows : rows_of(result, "projection").by("quantity"))
      last_[rows.text("quantity")] = rows.numbers("median").back();
  }

  [[nodiscard]] double ratio(const std::string& series, const char* point) const {
    return last_.at(series) / points_[point].number();
  }

 private:
  io::Value points_;
  std::map<std::string, double> last_;
};

TEST(LongProjection, AtF40LeavesFortyPercentOfB0) {
  for (const auto& [name, settings] : age_models()) {
    const Settled settled(
        name, settings,
        "mortality_years=5, weight_years=3, selectivity_years=5, recruitment='mean', recruitment_years=8, ",
        "search='exact', spr=40, ", "F40");
    EXPECT_NEAR(settled.ratio("ssb", "B0"), 0.4, 1e-6) << name << " " << io::join(settings);
  }
}

TEST(LongProjection, AtFmsyLandsMsyAndLeavesBmsy) {
  const std::string early =
      "mortality_years=[1983, 1990], weight_years=3, selectivity_years=[1983, 1990], recruitment_years=35, ";
  for (auto [name, settings] : age_models()) {
    if (!name.starts_with("cod-4x5y")) continue;
    settings.insert(settings.end(), {"data.landed_fraction=0.5", "data.landing_weight=3"});
    for (const std::string curve : {"recruitment='ricker', ", "recruitment='beverton-holt', "}) {
      SCOPED_TRACE(fmt::format("{} {} {}", name, io::join(settings), curve));
      const Settled settled(name, settings, early + curve, "search='exact', ", "Fmsy");
      EXPECT_NEAR(settled.ratio("ssb", "Bmsy"), 1.0, 1e-5);
      EXPECT_NEAR(settled.ratio("landings", "MSY"), 1.0, 1e-5);
    }
  }
}

TEST(LongProjection, OfTheOtherModelsSettlesAtBmsy) {
  const Settled length("halibut-synthetic/base", {}, "", "", "Fmsy");
  EXPECT_NEAR(length.ratio("ssb", "Bmsy"), 1.0, 1e-5);
  EXPECT_NEAR(length.ratio("catch", "MSY"), 1.0, 1e-5);
  // SPiCT's points allow for process noise, which a deterministic projection lacks.
  const Settled spict("shrimp/esquiman-spict", {"fixed.logsdb=-7"}, "", "", "Fmsy");
  EXPECT_NEAR(spict.ratio("biomass", "Bmsy"), 1.0, 1e-5);
  EXPECT_NEAR(spict.ratio("catch", "MSY"), 1.0, 1e-5);
  for (const char* name : {"shrimp/esquiman", "shrimp/esquiman-bsm", "shrimp/esquiman-cmsy"})
    EXPECT_NEAR(Settled(name, {"sampling={chains=8, warmup=150, draws=200}"}, "", "", "Fmsy").ratio("biomass", "Bmsy"),
                1.0, 1e-5)
        << name;
}

}  // namespace
}  // namespace shoal::testing
