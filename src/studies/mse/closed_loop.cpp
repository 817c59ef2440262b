#include "studies/mse/closed_loop.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::studies {
namespace {

std::vector<models::ReferencePoint> given_points(const LoopContext& context) {
  const io::Value& settings = context.reference_settings;
  return {context.points.end() - std::ssize(settings["stock_levels"].entries()) -
              std::ssize(settings["f_levels"].entries()),
          context.points.end()};
}

}  // namespace

ClosedLoop::ClosedLoop(LoopContext& context, const OperatingScenario& scenario, const Procedure& procedure)
    : context_(context),
      scenario_(scenario),
      procedure_(procedure),
      layout_{context.plan.years},
      rule_(procedure.method == Procedure::Method::kNone
                ? std::nullopt
                : std::optional(HarvestRule(procedure.settings["rule"], context.points))),
      given_(given_points(context)),
      truth_(context.model, context.plan, scenario, procedure, rule_, given_, context.reference_settings,
             context.processors) {
  const io::Value& first_tac = context.plan.settings["first_tac"];
  first_tac_ = first_tac ? Level(first_tac).among(context.points)
                         : context.model.series(context.model.roles().yield, context.model.advice().last_catch_year);
  if (std::isnan(first_tac_))
    refuse(context.plan.settings["years"].where(),
           "the fit has no catch in its last year to start from. Give 'first_tac' in [mse].");
  if (!rule_) constant_catch_ = Level(procedure.settings["rule"]["catch"]).among(context.points);
  if (procedure.method == Procedure::Method::kIndex) prepare_index();
  if (procedure.refits) prepare_assessments();
}

void ClosedLoop::prepare_index() {
  const io::Value& index = procedure_.settings["index"];
  const FittedModel& model = context_.model;
  const std::string& fleet = procedure_.index_fleet;
  for (std::size_t i = 0; i < scenario_.lags.size(); ++i) {
    if (scenario_.data.surveys[i].name == fleet) index_lag_ = scenario_.lags[i];
  }
  if (index["years"]) index_years_ = index["years"].whole(1, 100);
  const auto stock = [&](int year) { return model.series(model.roles().rule_stock, year); };
  first_ratio_ = index["ratio"] ? index["ratio"].positive()
                                : mean_ratio(model.advice().last_catch_year, ratio_years(index), stock,
                                             model.advice().with_totals(model.predictions()), fleet)
                                      .number();
  if (std::isnan(first_ratio_) && !procedure_.refits)
    refuse(index.where(),
           "the fit does not say how large the stock is for each unit of '{}'. Give 'ratio', or add a 'refit'.", fleet);
}

void ClosedLoop::prepare_assessments() {
  const LoadedStudy& study = *procedure_.study;
  Processors& processors = context_.processors;
  std::unique_ptr<Estimator>& estimator = context_.estimators[&study];
  if (!estimator) estimator = make_estimator(study, processors);
  const int last_real_catch = advice_of(study, estimator->problem()).last_catch_year;
  const YearModel* previous = nullptr;
  for (const int year : io::Span{layout_.years.first, layout_.years.last - 1}) {
    if (!procedure_.refits->has(year)) continue;
    processors.report_progress({}, 0, 0);
    models::FutureData known = scenario_.known_in(year);
    known.last_catch_year = std::max(known.last_catch_year, last_real_catch);
    std::unique_ptr<YearModel> model = estimator->year_model(previous, known, truth_.data);
    previous =
        &assessments_
             .try_emplace(year, std::move(model), year, procedure_, rule_.value(), context_.model.problem, layout_)
             .first->second.model();
  }
}

std::int64_t ClosedLoop::batch_size() const {
  constexpr std::int64_t kMostNumbers = 16'000'000;
  const std::int64_t wanted = context_.processors.may_use_gpu() || assessments_.empty()
                                  ? 4096
                                  : 256 * std::int64_t{context_.processors.threads()};
  return std::clamp<std::int64_t>(
      kMostNumbers / static_cast<std::int64_t>(truth_.numbers_per_replicate() + layout_.width()), 1, wanted);
}

double ClosedLoop::advice_from_index(LoopReplicate& replicate, int year, double true_stock) const {
  double logs = 0.0;
  int count = 0;
  for (int seen = year - index_lag_; count < index_years_ && seen > year - io::kMaxYears; --seen) {
    const double value = truth_.data.value(replicate, {procedure_.index_fleet, seen});
    logs += value > 0.0 ? std::log(value) : 0.0;
    count += value > 0.0 ? 1 : 0;
  }
  const double stock = replicate.index_ratio * std::exp(logs / count);
  if (!assessments_.contains(year)) replicate.row[layout_.at(year, LoopRow::kStockError)] = stock / true_stock - 1.0;
  return context_.model.roles().harvest_rate(rule_->f_at(stock).number()) * stock;
}

/// After a closure the limits do not apply, or the TAC could never rise again.
double ClosedLoop::within_limits(double advice, double last_tac) const {
  if (!std::isfinite(advice)) return procedure_.fallback * last_tac;
  return last_tac > 0.0
             ? std::clamp(advice, (1.0 - procedure_.most_fall) * last_tac, (1.0 + procedure_.most_rise) * last_tac)
             : advice;
}

std::vector<LoopReplicate> ClosedLoop::run(std::int64_t first, std::int64_t count,
                                           const std::function<void(double)>& on_year) const {
  using Method = Procedure::Method;
  const io::Span years = layout_.years;
  std::vector<LoopReplicate> replicates(count);
  truth_.start(replicates, first);
  for (LoopReplicate& replicate : replicates) {
    replicate.row[layout_.at(years.first, LoopRow::kTac)] = first_tac_;
    replicate.index_ratio = first_ratio_;
  }
  for (const int year : io::Span{truth_.first_year(), years.last}) {
    const std::vector<OperatingModel::Seen> seen = truth_.advance(year, replicates, first);
    if (year < years.first || year == years.last) continue;
    const auto assessment = assessments_.find(year);
    const std::vector<double> found = assessment == assessments_.end()
                                          ? std::vector(count, io::kMissing)
                                          : assessment->second.run(replicates, first, context_.processors);
    for (std::int64_t i = 0; i < count; ++i) {
      LoopReplicate& replicate = replicates[i];
      if (procedure_.method == Method::kIndex && !std::isnan(found[i])) replicate.index_ratio = found[i];
      double tac = replicate.row[layout_.at(year, LoopRow::kTac)];
      if (procedure_.advice.has(year)) {
        double advice = procedure_.method == Method::kRefit ? found[i] : seen[i].advice;
        if (procedure_.method == Method::kNone) advice = constant_catch_;
        if (procedure_.method == Method::kIndex) advice = advice_from_index(replicate, year, seen[i].stock);
        tac = within_limits(advice, tac);
      }
      replicate.row[layout_.at(year + 1, LoopRow::kTac)] = tac;
    }
    on_year(static_cast<double>(year - years.first + 1) / years.count());
  }
  return replicates;
}

}  // namespace shoal::studies
