#include "models/custom/advice.hpp"

#include <algorithm>
#include <cmath>

namespace shoal::models::custom {
namespace {

class CustomAdvice final : public AdviceModel {
 public:
  explicit CustomAdvice(Declaration& declaration) : fitted_(declaration.fitted) {
    const Problem& problem = declaration.problem;
    Interpreter& model = declaration.model;
    last_catch_year = custom::last_catch_year(model.setup());
    const Syntax& fishing = *model.equations().roles.fishing;
    usual_f_ = model.known(model.cell(model.array(fishing.name), {static_cast<double>(last_catch_year)}, fishing));
    std::map<int, int> last_years;
    for (const Observation& cell : problem.observations) {
      const std::string& name = problem.components[cell.component].name;
      if (!cell.missing && cell.year != kNone && name.find('$') == std::string::npos)
        last_years[cell.component] = cell.year;
    }
    for (const auto& [component, year] : last_years) {
      if (problem.components[component].is_survey()) surveys.emplace_back(problem.components[component].name, year);
    }
    for (const Parameter& parameter : problem.parameters) starts_[0].push_back(parameter.start);
    starts_[1] = problem.state_starts();
    starts_[2] = problem.data;
  }

  [[nodiscard]] std::vector<std::string> keys(Use use) const override {
    if (use == Use::kReferencePoints) return {"average_years", "max_f"};
    return {"average_years", "max_f", "process_noise", "sds"};
  }

  [[nodiscard]] io::Value defaults(Use use) const override {
    io::Value settings;
    settings.set("average_years",
                 std::min(kUsualAveragedYears, last_catch_year - fitted_->model.setup().years.first + 1));
    settings.set("max_f", fitted_->model.equations().roles.fishing_is_harvest_rate ? 0.9 : 3.0);
    if (use != Use::kReferencePoints) settings.set("process_noise", true);
    return settings;
  }

  [[nodiscard]] ReferenceRecipe references(const io::Value& settings) const override {
    return equilibrium_references(years_for(settings), *fitted_, usual_f_, settings);
  }

  [[nodiscard]] std::unique_ptr<Future> future(const io::Value& settings, FutureContext& context) const override {
    return make_future(years_for(settings), *fitted_, usual_f_, settings, context);
  }

 private:
  [[nodiscard]] std::shared_ptr<YearsAhead> years_for(const io::Value& settings) const {
    const int count = settings["average_years"].whole(1, last_catch_year - fitted_->model.setup().years.first + 1);
    if (!years_.contains(count)) {
      auto years = std::make_shared<YearsAhead>(fitted_, Span{last_catch_year - count + 1, last_catch_year});
      require_control(*years);
      years_[count] = std::move(years);
    }
    return years_.at(count);
  }

  /// Judged at the start values. A control that is a log, or that some equation goes round, would give quiet nonsense.
  void require_control(YearsAhead& years) const {
    const Equations& equations = fitted_->model.equations();
    const Syntax& control = *equations.roles.control;
    const YearsAhead::Year& year = years.year(years.settled_year());
    symbolic::Substitution fit(fitted_->model.graph(), [&](symbolic::Space space, int index) {
      return starts_[space == symbolic::Space::kParameter ? 0 : space == symbolic::Space::kState ? 1 : 2][index];
    });
    const auto at = [&](Expr value, double multiple) {
      return symbolic::Substitution(years.graph,
                                    [&](symbolic::Space space, int index) {
                                      if (space == YearsAhead::kMultiple) return Expr(multiple);
                                      if (space == YearsAhead::kNoise) return Expr();
                                      return fit((space == YearsAhead::kSource ? years.sources : years.first)[index]);
                                    })(value)
          .number();
    };
    std::vector<std::pair<std::string, Expr>> scaled{{equations.roles.fishing->name, year.fishing},
                                                     {equations.roles.caught->name, year.caught}};
    for (const YearsAhead::Sampled& one : year.observations) {
      // Shares of the catch need not follow its size, but no amount of it can ignore the control.
      if (is_of_fishery(one.fleet) && one.is_log && !one.variate.prediction.depends_on(YearsAhead::kMultiple))
        scaled.emplace_back(one.fleet, one.variate.prediction);
    }
    for (const auto& [name, value] : scaled) {
      if (at(value, 1e-3) > 0.0 && std::abs(at(value, 1e-9)) < 1e-4 * at(value, 1e-3)) continue;
      equations.refuse(control,
                       fmt::format("'{}' does not fall to 0 with '{}', so fishing cannot be managed through that. "
                                   "In roles(), name as 'control' the F or the catch itself, not its log or its "
                                   "mean, and let all other equations use that name.",
                                   name, control.name));
    }
    const auto is_fished = [](Expr next) { return next.depends_on(YearsAhead::kMultiple); };
    if (years.carries_cells() && std::ranges::none_of(year.next, is_fished)) {
      equations.refuse(control,
                       fmt::format("'{}' changes the catch, but nothing that goes on into the next year. Let the "
                                   "equations of survival use that name too.",
                                   control.name));
    }
  }

  std::shared_ptr<Fitted> fitted_;
  Expr usual_f_;
  std::array<std::vector<double>, 3> starts_;  // Parameters, states and data.
  mutable std::map<int, std::shared_ptr<YearsAhead>> years_;
};

}  // namespace

void declare_advice(Declaration& declaration) {
  Interpreter& model = declaration.model;
  const Roles& roles = model.equations().roles;
  if (roles.stock == nullptr || roles.fishing == nullptr || roles.caught == nullptr) return;
  if (!find_axis(model.array(roles.control->name).axes, Axis::kYear))
    model.refuse(*roles.control, "the control has no index of years. Name one that has.");
  declaration.problem.advice = std::make_shared<CustomAdvice>(declaration);
}

}  // namespace shoal::models::custom
