// SURBA fits total mortality Z = f[year] s[age] to survey indices at age, by penalised least squares. It has no catch,
// so numbers are in the unit of the standardised index, and it gives no advice.
#include "models/surba/surba.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include "io/table.hpp"
#include "models/common/cohort.hpp"
#include "models/common/model_with_setup.hpp"
#include "models/common/parameter_block.hpp"
#include "models/future_context.hpp"
#include "models/likelihood.hpp"
#include "models/log_measurements.hpp"
#include "models/point.hpp"
#include "models/surba/setup.hpp"

namespace shoal::models::surba {
namespace {

/// The log of the mean standardised index where a cohort enters, or failing that, of such means at its age.
double cohort_start(const std::map<std::pair<int, int>, std::vector<Expr>>& standardised, int year, int age) {
  std::vector<Expr> means;
  for (const auto& [cell, values] : standardised) {
    if (cell == std::pair(year, age)) return std::log(mean_of(values).number());
    if (cell.second == age) means.push_back(mean_of(values));
  }
  return means.empty() ? 0.0 : std::log(mean_of(means).number());
}

class Declaration {
 public:
  Declaration(const Setup& setup, Problem& problem)
      : setup_(setup), years_(setup.years), ages_(setup.ages), problem_(problem) {}

  /// Adds its values as observations, which have no prediction yet. The survey's component is its position.
  void declare_survey(const Fleet& fleet) {
    double smallest = HUGE_VAL;
    for (const int year : fleet.years()) {
      for (const int age : fleet.ages())
        smallest = fleet.values(year, age) > 0.0 ? std::min(smallest, fleet.values(year, age)) : smallest;
    }
    const int component = problem_.add_component({fleet.name, true});
    std::map<int, std::vector<Expr>> by_age;
    for (const int year : fleet.years()) {
      for (const int age : fleet.ages()) {
        const double value = fleet.values(year, age) == 0.0 ? smallest : fleet.values(year, age);
        if (observe_log(problem_, component, year, age, value, io::kMissing))
          by_age[age].push_back(exp(problem_.variates.back().value));
      }
    }
    // An expression of the data, so that each simulated survey is standardised by its own mean.
    std::vector<Expr> means;
    for (const auto& [age, values] : by_age) means.push_back(mean_of(values));
    log_means_.push_back(log(mean_of(means)));
  }

  /// The last age and the last year have no survivors that are seen, so their effects follow from earlier ones.
  void declare_effects() {
    for (const int age : Span{ages_.first, ages_.last - 1})
      s_[age] = age == setup_.reference_age ? 1.0 : parameter("s", fmt::format("age effect: age {}", age), 1.0);
    s_[ages_.last] = s_[ages_.last - 1];
    for (const int year : Span{years_.first, years_.last - 1})
      f_[year] = parameter("f", fmt::format("year effect: {}", year), 1.0);
    f_[years_.last] = (f_[years_.last - 1] + f_[years_.last - 2] + f_[years_.last - 3]) / 3.0;
  }

  /// Each cohort starts from a parameter where it enters, and then only dies.
  void declare_cohorts() {
    std::map<std::pair<int, int>, std::vector<Expr>> standardised;
    std::map<int, Expr> seen;  // By year of birth, how many values with a weight are switched on.
    Point at(problem_, {}, {});
    for (const Variate& index : problem_.variates) {
      standardised[{index.year, index.age}].emplace_back(std::exp(at(index.value - log_means_[index.component])));
      if (weight_of(index) > 0.0) seen[index.year - index.age] += problem_.is_on(index.observation);
    }
    for (const int born : Span{years_.first - ages_.last, years_.last - ages_.first}) {
      if (!seen.contains(born))
        refuse(setup_.where,
               "no survey has a value with a weight above 0 for the cohort of {}. Cut the years or ages in [data].",
               born);
      const int entry = std::max(born + ages_.first, years_.first);
      LogNumbers<Expr> n{parameter("r", fmt::format("log numbers: born in {}, at age {}", born, entry - born),
                                   cohort_start(standardised, entry, entry - born))};
      // A hindcast that leaves a cohort unseen takes it to be like the one before, and not as the full fit found it.
      const Expr is_unseen = entry > years_.first ? 1.0 - min(seen[born], 1.0) : 0.0;
      if (!is_unseen.is(0.0))
        problem_.penalties.push_back(is_unseen * square(n.log_value - fish_(entry - 1, ages_.first).n.log_value));
      for (const int year : Span{entry, std::min(born + ages_.last, years_.last)})
        n = (fish_(year, year - born) = {n, f_[year] * s_[year - born], 0.0}).alive();
    }
  }

  /// Call when it is known which parameters are fixed, since each of the others costs a degree of freedom.
  void declare_objective() {
    std::vector<Expr> terms;
    Expr of_indices;
    Expr count = years_.count() - 2.0;  // The smoother's terms count as observations.
    for (Variate& index : problem_.variates) {
      const Survey& survey = setup_.surveys[index.component];
      index.prediction = problem_.observations[index.observation].prediction =
          log_means_[index.component] + std::log(survey.catchability(index.year, index.age)) +
          fish_(index.year, index.age).alive(survey.fleet.timing(index.year)).log_value;
      const Expr residual = std::sqrt(weight_of(index)) * index.error();
      problem_.details.push_back({"weighted_residual", survey.fleet.name, index.year, index.age, residual});
      problem_.weightings.push_back(weight_of(index));
      of_indices += square(terms.emplace_back(problem_.is_on(index.observation) * residual));
      count += problem_.is_on(index.observation);
    }
    Expr of_smoother;
    for (const int year : Span{years_.first, years_.last - 2})
      of_smoother += square(terms.emplace_back(std::sqrt(setup_.lambda) * (f_[year] - f_[year + 1])));
    problem_.weightings.push_back(setup_.lambda);

    const Expr squares = of_indices + of_smoother;
    const double freedom = static_cast<double>(terms.size()) - problem_.estimated_parameter_count();
    if (freedom < 1.0)
      refuse(setup_.where, "there are too few survey values for the parameters. Give more ages or years.");
    concentrate_sd(problem_, problem_.add_component({"surveys and smoother"}), squares, count, {});
    const Expr sd = sqrt(squares / freedom);
    for (const Expr& term : terms) problem_.residuals.push_back(term / sd);
    for (Variate& index : problem_.variates) index.sd = weight_of(index) > 0.0 ? sd / std::sqrt(weight_of(index)) : sd;
    problem_.own_tables = [=](Point& at) {
      Table table = io::make_table("statistics", {"name", "value"});
      for (const auto& [name, value] :
           {std::pair("ssq", squares), {"ssq_index", of_indices}, {"ssq_penalty", of_smoother}, {"sigma2", square(sd)}})
        io::add_row(table, {name, at(value)});
      return std::vector{table};
    };
  }

  void declare_series() {
    add_series("ssb", ages_,
               [&](int y, int a) { return fish_(y, a).ssb({setup_.maturity(y, a) * setup_.stock_weight(y, a)}); });
    add_series("mean_z", setup_.mean_z_ages, [&](int y, int a) { return f_[y] * s_[a] / setup_.mean_z_ages.count(); });
    add_series("recruitment", {ages_.first, ages_.first}, [&](int y, int a) { return fish_(y, a).n.count(); });
    add_series("biomass", ages_, [&](int y, int a) { return fish_(y, a).n.count() * setup_.stock_weight(y, a); });
    Expr largest_effect;
    for (const int age : ages_) {
      problem_.details.push_back({"age_effect", {}, kNone, age, s_[age]});
      largest_effect = max(largest_effect, max(s_[age], -s_[age]));
      Expr lowest;
      for (const int year : years_) {
        problem_.details.push_back({"n", {}, year, age, fish_(year, age).n.count()});
        problem_.details.push_back({"z", {}, year, age, f_[year] * s_[age]});
        lowest = min(lowest, f_[year] * s_[age]);
      }
      problem_.cautions.push_back(
          {-lowest,
           fmt::format("Z is negative at age {} in some years. Catchability may rise faster than is assumed.", age)});
    }
    for (const int year : years_) problem_.details.push_back({"year_effect", {}, year, kNone, f_[year]});
    problem_.cautions.push_back(
        {largest_effect - 5.0, "Z at the reference age is under a fifth of another's, so the smoother does little."});
    problem_.cautions.push_back(
        {largest_effect - 100.0,
         "Z at the reference age is next to 0, so the other age effects may have no finite value. Choose another "
         "reference_age, or give the catchability at each age.",
         true});
    problem_.cautions.push_back(
        {1.0, "the last year's Z is the mean of the three before, and its recruits rest on one value a survey."});
  }

 private:
  [[nodiscard]] double weight_of(const Variate& index) const {
    return setup_.surveys[index.component].weights(index.year, index.age);
  }

  /// The age effects wait for a first phase, in which the rest is linear least squares. Freed at once, they can change
  /// sign together with the year effects, and then run off to infinity.
  Expr parameter(const std::string& kind, std::string label, double start) {
    constexpr double kUsualInformation = 50.0;
    return problem_.add_numbered(kind, {.label = std::move(label),
                                        .scale = kind == "r" ? Scale::kLog : Scale::kIdentity,
                                        .start = start,
                                        .second_start = start,
                                        .where = setup_.where,
                                        .phase = kind == "s" ? 1 : 0,
                                        .information = kUsualInformation});
  }

  /// Each year's sum over these ages of `part(year, age)`.
  void add_series(const std::string& name, Span ages, const std::function<Expr(int, int)>& part) {
    for (const int year : years_) {
      Expr total;
      for (const int age : ages) total += part(year, age);
      problem_.percentiles.push_back({name, {}, year, kNone, total});
      if (total.is_number()) continue;
      problem_.add_quantity(name, year, log(total));
      problem_.quantities.back().is_relative = name != "mean_z";
    }
  }

  const Setup& setup_;
  Span years_, ages_;
  Problem& problem_;
  std::vector<Expr> log_means_;  // By survey.
  std::map<int, Expr> s_, f_;
  io::Grid<Cohort<Expr, LogNumbers>> fish_{years_, ages_};  // All of a cohort's Z is held as its F.
};

class Surba final : public ModelWithSetup<Setup> {
 public:
  using ModelWithSetup::ModelWithSetup;

  /// Gaps are never filled, since a survey's mean would change.
  [[nodiscard]] Problem declare(Gaps /*gaps*/) const override {
    Problem problem;
    problem.fixed_effects_only = problem.has_rough_starts = true;
    problem.last_year = setup_.years.last;
    problem.roles = {.fishing = "",
                     .yield = "",
                     .unfished_stock = "",
                     .mean_f = {setup_.mean_z_ages},
                     .recruitment_age = setup_.ages.first};
    Declaration model(setup_, problem);
    for (const Survey& survey : setup_.surveys) model.declare_survey(survey.fleet);
    model.declare_effects();
    model.declare_cohorts();
    apply_starts(problem, starts_, fixed_);
    model.declare_objective();
    model.declare_series();
    declare_log_measurements(problem, setup_.where);
    return problem;
  }

  [[nodiscard]] std::unique_ptr<Model> peeled(int years, bool same_year) const override {
    return std::make_unique<Surba>(*this, shorter_setup(setup_, years, same_year));
  }

  [[nodiscard]] std::string describe_data() const override {
    std::string text = fmt::format("Years {}, ages {}\n", setup_.years.text(), setup_.ages.text());
    for (const auto& [fleet, catchability, weights] : setup_.surveys)
      text += fmt::format("  {}: {}, ages {}\n", fleet.name, fleet.years().text(), fleet.ages().text());
    return text;
  }
};

}  // namespace

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<Surba>(study, inputs, read_setup);
}

}  // namespace shoal::models::surba
