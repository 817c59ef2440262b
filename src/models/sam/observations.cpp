// The noise around each fleet's predictions.
//
// A missing cell is left out, which for normal noise of fixed covariance is the same as integrating it out. Where the
// noise is otherwise, the cell becomes a state, as all missing cells are in SAM.
#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "models/common/correlation.hpp"
#include "models/common/longer_stock.hpp"
#include "models/sam/age_errors.hpp"
#include "models/sam/declaration.hpp"

namespace shoal::models::sam {
namespace {

/// Declares one fleet, a year at a time.
class FleetDeclaration {
 public:
  /// `errors` are by fleet.
  FleetDeclaration(const Declaration& model, int fleet, Gaps gaps, std::span<const AgeErrors> errors)
      : model_(model),
        problem_(model.problem),
        fleet_(fleet),
        data_(model.stock.fleets[fleet]),
        own_(model.settings.fleets[fleet]),
        gaps_(gaps),
        errors_(errors),
        component_(
            problem_.add_component({.name = data_.name,
                                    .is_fleet = true,
                                    .is_catch = data_.is_catch(),
                                    .scale = data_.kind == FleetKind::kTags ? DataScale::kCount : DataScale::kLog,
                                    .is_spawning_component = data_.kind == FleetKind::kComponent,
                                    .is_tags = data_.kind == FleetKind::kTags})) {}

  [[nodiscard]] int component() const { return component_; }

  /// `rank` counts the logistic-normal fleets that have this year. SAM takes the sd of a fleet's total by that rank,
  /// so a fleet's parameter changes when an earlier one starts or ends.
  void declare_year(int year, int& rank) {
    if (!data_.years().contains(year)) return;
    if (data_.kind == FleetKind::kSum) {
      declare_sum(year);
    } else if (data_.kind == FleetKind::kTags) {
      declare_tags(year);
    } else if (data_.kind == FleetKind::kComponent) {
      declare_component(year);
    } else if (data_.aggregate) {
      declare_index(year);
    } else if (own_.likelihood == Likelihood::kLogisticNormal) {
      declare_composition(year, rank++);
    } else {
      declare_lognormal(year);
    }
  }

 private:
  /// Adds the observation and returns its variate, which is of no use if its value is a plain number.
  Variate observe(int year, int age, Expr prediction, bool missing_needs_state) {
    if (prediction.is_number()) {
      refuse(data_.values.location(year, age),
             "the model predicts nothing for '{}' in {}, because the weights or "
             "maturities that it needs are all 0. Correct them.",
             data_.name, year);
    }
    const double value = data_.values(year, age);
    const bool missing = !(value > 0.0) && gaps_ == Gaps::kKeep;
    const double guess = value > 0.0 ? std::log(value) : mean_log(data_.values, age);
    Expr observed = io::kMissing;
    if (!missing || missing_needs_state)
      observed = missing ? problem_.add_state(guess, year) : problem_.add_datum(guess);
    const int shown_age = data_.aggregate ? kNone : age;
    problem_.observations.push_back({component_, year, shown_age, observed, prediction, missing});
    return {observed,
            prediction,
            1.0,
            {},
            data_.has_ages() ? own_.t3_fraction : 0.0,
            component_,
            year,
            shown_age,
            static_cast<int>(problem_.observations.size()) - 1};
  }

  [[nodiscard]] std::optional<Expr> weighted_sd(int year, int age, Expr sd) const {
    const double weight = own_.weights ? (*own_.weights)(year, age) : io::kMissing;
    if (std::isnan(weight)) return std::nullopt;
    return own_.weights_are_variances ? std::sqrt(weight) : sd / std::sqrt(weight);
  }

  /// The first that applies of a weight, an extra multiplier, and a link to the prediction. `sd` is that without them.
  Expr cell_sd(int year, int age, Expr prediction, Expr sd) {
    if (const std::optional<Expr> weighted = weighted_sd(year, age, sd)) return *weighted;
    for (const CellKey& cell : model_.settings.extra_sd) {
      if (cell.fleet != fleet_ || cell.year != year || cell.age != age) continue;
      return sd * exp(model_.parameters.extra_sd.use(cell.key, data_.name, age, year));
    }
    if (own_.variance_link(age) == kNone) return sd;
    const Expr power = exp(model_.parameters.variance_link.use(own_.variance_link(age), data_.name, age));
    return sqrt(log1p(exp(log(sd) + (power - 1.0) * prediction)));
  }

  void declare_index(int year) {
    const IndexPrediction prediction = predict_index(model_, fleet_, year);
    Variate variate = observe(year, 0, prediction.log_value, own_.is_total());
    variate.sd = weighted_sd(year, 0, prediction.sd).value_or(prediction.sd);
    if (!variate.value.is_number()) problem_.variates.push_back(variate);
  }

  /// A period without a value is no observation at all.
  void declare_component(int year) {
    const Expr sd = exp(model_.parameters.observation_sd.use(own_.sd(0), data_.name));
    for (const int period : data_.ages()) {
      if (!(data_.values(year, period) > 0.0)) continue;
      Variate variate = observe(year, period, predict_at_age(model_, fleet_, year, period), false);
      variate.sd = weighted_sd(year, period, sd).value_or(sd);
      problem_.variates.push_back(variate);
    }
  }

  /// Negative binomial, with a variance in proportion to the mean.
  void declare_tags(int year) {
    int number = 0;
    for (const io::TagRow& row : std::ranges::equal_range(data_.tags, year, {}, &io::TagRow::year)) {
      const Expr mean = predict_recaptures(model_, row);
      const Expr logit = model_.parameters.tag_dispersion.use(row.type - 1, fmt::format("type {}", row.type));
      const Expr count = problem_.add_datum(row.recaptured);
      const int age = std::min(row.age, model_.stock.ages.last);
      problem_.variates.push_back({.value = count,
                                   .prediction = mean,
                                   .sd = exp(-0.5 * (log(mean) + logit)),
                                   .component = component_,
                                   .year = year,
                                   .age = age,
                                   .observation = static_cast<int>(problem_.observations.size()),
                                   .family = Family::kNegativeBinomial,
                                   .step = number - age});
      problem_.observations.push_back({component_, year, age, count, mean, false, number++});
    }
  }

  /// The year's supplied correlation of these cells, if it has one.
  [[nodiscard]] std::optional<Correlation> supplied_correlation(int year, const std::vector<Variate>& cells) const {
    const auto found = own_.correlations.find(year);
    if (found == own_.correlations.end()) return std::nullopt;
    return correlation_among(cells, [&](int older, int younger) { return found->second(older, younger); });
  }

  void declare_lognormal(int year) {
    std::vector<Variate> cells;
    cells.reserve(data_.ages().count());
    for (const int age : data_.ages()) {
      const bool needs_state = own_.t3_fraction > 0.0 || own_.variance_link(age) != kNone;
      Variate variate = observe(year, age, predict_at_age(model_, fleet_, year, age), needs_state);
      variate.sd = cell_sd(year, age, variate.prediction, errors_[fleet_].sd(age));
      if (!variate.value.is_number()) cells.push_back(variate);
    }
    const std::optional<Correlation> supplied = supplied_correlation(year, cells);
    add_correlated(problem_, cells, supplied ? *supplied : errors_[fleet_].correlation_of(cells));
  }

  /// To first order, the error of a sum is the mean of its members' errors, weighted by their catches. Those are in
  /// proportion to their F.
  [[nodiscard]] Expr covariance_of_sum(int year, int age, int other) const {
    const std::vector<int> members = model_.stock.members_of(data_);
    const auto f_of = [&](int member, int at) {
      return model_.stock.fleets[member].ages().contains(at) ? model_.population.fisheries[member].f(year, at) : 0.0;
    };
    const auto share = [&](int member, int at) {
      Expr total;
      for (const int one : members) total += f_of(one, at);
      return f_of(member, at) / total;
    };
    Expr covariance;
    for (const int member : members) {
      if (f_of(member, age).is(0.0) || f_of(member, other).is(0.0)) continue;
      covariance += errors_[member].covariance(age, other) * (share(member, age) * share(member, other));
    }
    return covariance;
  }

  void declare_sum(int year) {
    std::vector<Variate> cells;
    for (const int age : data_.ages()) {
      Variate& cell = cells.emplace_back(observe(year, age, predict_at_age(model_, fleet_, year, age), true));
      cell.sd = cell_sd(year, age, cell.prediction, sqrt(covariance_of_sum(year, age, age)));
      if (!own_.correlations.contains(year)) cell.t3_fraction = 0.0;
    }
    const auto covariance = [&](int age, int other) { return covariance_of_sum(year, age, other); };
    const std::optional<Correlation> supplied = supplied_correlation(year, cells);
    add_correlated(problem_, cells, supplied ? *supplied : correlation_among(cells, covariance));
  }

  /// Log ratios to the last age, and then the log total in that age's place. The Jacobian from the logs is 1.
  void declare_composition(int year, int rank) {
    std::vector<Variate> cells;
    Expr observed_total;
    Expr predicted_total;
    for (const int age : data_.ages()) {
      cells.push_back(observe(year, age, predict_at_age(model_, fleet_, year, age), true));
      observed_total += exp(cells.back().value);
      predicted_total += exp(cells.back().prediction);
    }
    Variate total = cells.back();
    cells.pop_back();
    for (Variate& cell : cells) {
      cell.value -= total.value;
      cell.prediction -= total.prediction;
      cell.sd = errors_[fleet_].sd(cell.age);
    }
    add_correlated(problem_, cells, errors_[fleet_].correlation_of(cells));
    total.value = log(observed_total);
    total.prediction = log(predicted_total);
    total.sd = exp(model_.parameters.total_sd.use(rank, data_.name, kNone, year));
    total.t3_fraction = 0.0;
    total.age = kNone;
    problem_.variates.push_back(total);
  }

  const Declaration& model_;
  Problem& problem_;
  int fleet_;
  const Fleet& data_;
  const FleetSettings& own_;
  Gaps gaps_;
  std::span<const AgeErrors> errors_;
  int component_;
};

}  // namespace

int declare_observations(const Declaration& model, Gaps gaps) {
  const std::vector<Fleet>& all = model.stock.fleets;
  std::vector<AgeErrors> errors;
  int next_unstructured = 0;
  for (int fleet = 0; fleet < std::ssize(all); ++fleet) errors.emplace_back(model, fleet, next_unstructured);
  std::vector<FleetDeclaration> fleets;
  fleets.reserve(all.size());
  for (int fleet = 0; fleet < std::ssize(all); ++fleet) fleets.emplace_back(model, fleet, gaps, errors);
  for (const int year : model.stock.years) {
    int rank = 0;
    for (FleetDeclaration& fleet : fleets) fleet.declare_year(year, rank);
  }
  const auto last_catch_year = [](const Fleet& fleet) { return fleet.is_catch() ? fleet.years().last : kNone; };
  return fleets[std::ranges::max_element(all, {}, last_catch_year) - all.begin()].component();
}

}  // namespace shoal::models::sam
