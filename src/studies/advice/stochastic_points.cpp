#include "studies/advice/stochastic_points.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <tuple>
#include <utility>

#include "inference/statistics.hpp"
#include "io/table.hpp"
#include "studies/advice/future_review.hpp"

namespace shoal::studies {
namespace {

using models::Expr;

/// The pooled years of all replicates at one F.
struct Equilibrium {
  double f = 0.0;
  std::vector<double> yield, stock;  ///< the median, and the 5th and 95th percentiles
  double risk = io::kMissing;
};

using Curve = std::vector<Equilibrium>;

/// One program, whose inputs choose the F, the trigger and whether the advice has errors.
class LongRuns {
 public:
  LongRuns(const FittedModel& model, const StochasticPlan& plan, Processors& processors)
      : plan_(plan),
        processors_(processors),
        context_(processors.options().seed, true, model.estimate, plan.inputs.get()) {
    const std::unique_ptr<models::Future> future = model.advice().future(plan.settings, context_);
    review = future->review();
    first_input_ = context_.generator.input_count();
    const Expr target = context_.generator.input();
    const Expr trigger = context_.generator.input();
    const Expr has_errors = context_.generator.input();
    std::vector<Expr> state = future->first_state;
    std::vector<Expr> outputs;
    Expr f_error;
    for (int i = 0; i < plan.years; ++i) {
      const int year = future->first_year + i;
      f_error =
          plan.f_autocorrelation * f_error + plan.f_innovation_sd * context_.normal(models::Process::kAdviceF, year);
      const Expr seen = future->stock_for_rule(year, state) *
                        exp(has_errors * plan.stock_sd * context_.normal(models::Process::kAdviceStock, year));
      const Expr f = target * min(1.0, seen / trigger) * exp(has_errors * f_error);
      models::FishedYear fished = future->fish(year, state, {models::Target::Kind::kF, f});
      if (i >= plan.years - plan.kept_years)
        outputs.insert(outputs.end(), {plan.maximises_landings ? fished.landings : fished.caught, fished.stock});
      state = std::move(fished.next_state);
    }
    program_ = std::make_unique<inference::LaneProgram>(context_.generator, outputs);
    rows_ = model.input_rows(context_, plan.replicates, processors);
  }

  /// A trigger of 0 is none.
  Curve run(double trigger, bool has_errors, double limit) {
    const inference::Runner runner =
        runner_for_program(processors_, *program_, rows_[0], plan_.replicates,
                           {"long projections", 2.0 * static_cast<double>(plan_.f_values.size())});
    Curve curve;
    for (const double f : plan_.f_values) {
      processors_.report_progress("values of F", std::ssize(curve), std::ssize(plan_.f_values));
      for (std::vector<double>& row : rows_)
        std::ranges::copy(std::vector{f, trigger, has_errors ? 1.0 : 0.0}, row.begin() + first_input_);
      std::vector<double> yields(plan_.replicates * plan_.kept_years);
      std::vector<double> stocks = yields;
      program_->run(
          runner, 1, plan_.replicates,
          [&](std::int64_t job) { return std::span<const double>(rows_[job % rows_.size()]); },
          [&](std::int64_t job, std::span<const double> found) {
            for (std::int64_t i = 0; i < plan_.kept_years; ++i) {
              const bool is_sound = std::isfinite(found[2 * i] + found[2 * i + 1]);
              yields[job * plan_.kept_years + i] = is_sound ? found[2 * i] : io::kMissing;
              stocks[job * plan_.kept_years + i] = is_sound ? found[2 * i + 1] : io::kMissing;
            }
          });
      const auto is_missing = [](double value) { return std::isnan(value); };
      std::erase_if(yields, is_missing);
      failed_years += static_cast<std::int64_t>(std::erase_if(stocks, is_missing));
      const auto below =
          static_cast<double>(std::ranges::count_if(stocks, [&](double stock) { return stock < limit; }));
      curve.push_back({f, spread_of(yields), spread_of(stocks), below / static_cast<double>(stocks.size())});
    }
    processors_.report_progress("values of F", std::ssize(curve), std::ssize(curve));
    return curve;
  }

  models::FutureReview review;
  std::int64_t failed_years = 0;

 private:
  static std::vector<double> spread_of(std::span<double> values) {
    return {inference::select_quantile(values, 0.5), inference::select_quantile(values, 0.05),
            inference::select_quantile(values, 0.95)};
  }

  const StochasticPlan& plan_;
  Processors& processors_;
  models::FutureContext context_;
  int first_input_ = 0;
  std::unique_ptr<inference::LaneProgram> program_;
  Matrix rows_;
};

/// The F between two neighbours at which `read` first passes `level`, going from `from` in steps of `step`.
template <class Read>
double crossing(const Curve& curve, int from, int step, double level, const Read& read) {
  for (int i = from; i + step >= 0 && i + step < std::ssize(curve); i += step) {
    const double share = (level - read(curve[i])) / (read(curve[i + step]) - read(curve[i]));
    if (share >= 0.0 && share <= 1.0) return curve[i].f + share * (curve[i + step].f - curve[i].f);
  }
  return io::kMissing;
}

/// NaN for one that lies beyond the values of F.
struct CurvePoints {
  explicit CurvePoints(const Curve& curve) {
    const auto yield = [](const Equilibrium& one) { return one.yield[0]; };
    const auto at_risk = [&](double risk) {
      return crossing(curve, 0, 1, risk, [](const Equilibrium& one) { return one.risk; });
    };
    std::tie(f05, f10, f50) = std::tuple(at_risk(0.05), at_risk(0.1), at_risk(0.5));
    const auto top = static_cast<int>(std::ranges::max_element(curve, {}, yield) - curve.begin());
    if (top == 0 || top + 1 == std::ssize(curve)) return;
    // The top of the parabola through the best value and its neighbours.
    const double rise = yield(curve[top]) - yield(curve[top - 1]);
    const double fall = yield(curve[top]) - yield(curve[top + 1]);
    fmsy = curve[top].f + 0.5 * (curve[1].f - curve[0].f) * (rise - fall) / (rise + fall);
    lower = crossing(curve, top, -1, 0.95 * yield(curve[top]), yield);
    upper = crossing(curve, top, 1, 0.95 * yield(curve[top]), yield);
  }

  double fmsy = io::kMissing, lower = io::kMissing, upper = io::kMissing;
  double f05 = io::kMissing, f10 = io::kMissing, f50 = io::kMissing;
};

/// By straight lines between the values of F.
double median_at(const Curve& curve, double f, std::vector<double> Equilibrium::* member) {
  if (std::isnan(f)) return f;
  const auto below = std::min(static_cast<std::size_t>(f / curve[1].f), curve.size() - 2);
  return std::lerp((curve[below].*member)[0], (curve[below + 1].*member)[0], (f - curve[below].f) / curve[1].f);
}

/// ICES caps Fmsy and its range at Fp05.
void record_ices_points(const CurvePoints& plain, double fp05, double flim, Outcome& outcome) {
  const auto capped = [&](double f) { return f > fp05 ? fp05 : f; };
  io::Value summary = io::Value::table();
  std::vector<std::vector<std::string>> rows{{"", "F", ""}};
  const std::vector<std::tuple<std::string, double, std::string>> all{
      {"Fmsy", capped(plain.fmsy),
       plain.fmsy > fp05 ? fmt::format("capped at Fp05, from {:.3f}", plain.fmsy) : "the highest median yield"},
      {"Fmsy_lower", capped(plain.lower), "95% of that yield"},
      {"Fmsy_upper", capped(plain.upper),
       plain.upper > fp05 ? fmt::format("capped at Fp05, from {:.3f}", plain.upper) : "the same"},
      {"Fp05", fp05, "a 5% risk of Blim, with any trigger"},
      {"Flim", flim, "a 50% risk, with no trigger and no errors"}};
  for (const auto& [name, f, meaning] : all) {
    summary.set(name, f);
    rows.push_back({name, io::fixed(f, 3), meaning});
  }
  outcome.summary.set("stochastic_points", summary);
  outcome.text += io::align_columns(rows);
}

}  // namespace

void record_stochastic_points(const FittedModel& model, const StochasticPlan& plan, const Points& points,
                              Processors& processors, Outcome& outcome) {
  const double limit = Level(plan.settings["blim"]).among(points);
  const double trigger = plan.settings["btrigger"] ? Level(plan.settings["btrigger"]).among(points) : 0.0;
  LongRuns runs(model, plan, processors);
  std::vector<std::pair<std::string, Curve>> curves{{"constant F", runs.run(0.0, true, limit)}};
  if (trigger > 0.0) curves.emplace_back("with the trigger", runs.run(trigger, true, limit));
  const double fp05 = CurvePoints(curves.back().second).f05;
  curves.emplace_back("without errors", runs.run(0.0, false, limit));

  Table found = io::make_table("stochastic_points", {"run", "name", "f", "yield", "stock"});
  Table equilibria = io::make_table("stochastic_equilibrium", {"run", "f", "yield", "yield_p05", "yield_p95", "stock",
                                                               "stock_p05", "stock_p95", "risk"});
  for (const auto& [run, curve] : curves) {
    const CurvePoints own(curve);
    for (const auto& [name, f] : {std::pair("Fmsy", own.fmsy),
                                  {"Fmsy_lower", own.lower},
                                  {"Fmsy_upper", own.upper},
                                  {"F05", own.f05},
                                  {"F10", own.f10},
                                  {"F50", own.f50}})
      io::add_row(found,
                  {run, name, f, median_at(curve, f, &Equilibrium::yield), median_at(curve, f, &Equilibrium::stock)});
    for (const auto& [f, yield, stock, risk] : curve)
      io::add_row(equilibria, {run, f, yield[0], yield[1], yield[2], stock[0], stock[1], stock[2], risk});
  }
  outcome.tables.insert(outcome.tables.end(), {std::move(found), std::move(equilibria)});
  outcome.text += fmt::format("\nStochastic reference points: {} replicates, Blim {}, trigger {}\n", plan.replicates,
                              io::readable(limit), trigger > 0.0 ? io::readable(trigger) : "none");
  const CurvePoints plain(curves[0].second);
  const double flim = CurvePoints(curves.back().second).f50;
  record_ices_points(plain, fp05, flim, outcome);
  if (std::isnan(plain.upper + fp05 + flim)) {
    outcome.warnings.emplace_back(
        curves[0].second[0].risk > 0.05
            ? "even with no fishing, the risk of Blim is over 5%, so there is no Fp05. Check "
              "'blim' and the recruitment."
            : "some stochastic reference points lie beyond 'highest_f', and are NA. Raise it.");
  }
  if (runs.failed_years > 0)
    outcome.warnings.push_back(
        fmt::format("{} years of the long projections are not finite, and are left out of the stochastic points.",
                    runs.failed_years));
  FutureReviews reviews;
  reviews.add("stochastic", runs.review, curves[0].second.back().stock[0], 0.0);
  reviews.record(outcome);
  record_advice_inputs(*plan.inputs, outcome);
}

}  // namespace shoal::studies
