// The noise around each fleet's predictions.
//
// A missing cell is left out, which for normal noise of fixed covariance is the same as integrating it out. Where the
// noise is otherwise, the cell becomes a state, as all missing cells are in SAM.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <span>
#include <vector>

#include "models/common/correlation.hpp"
#include "models/log_measurements.hpp"
#include "models/sam/declaration.hpp"

namespace shoal::models::sam {
namespace {

/// Declares one fleet, a year at a time.
class FleetDeclaration {
 public:
  FleetDeclaration(const Declaration& model, int fleet, Gaps gaps, int& next_unstructured)
      : model_(model),
        problem_(model.problem),
        fleet_(fleet),
        data_(model.stock.fleets[fleet]),
        own_(model.settings.fleets[fleet]),
        gaps_(gaps),
        component_(problem_.add_component({data_.name, true, fleet == 0})) {
    if (own_.structure == Structure::kUnstructured) build_covariance(next_unstructured);
  }

  [[nodiscard]] int component() const { return component_; }

  /// `rank` counts the logistic-normal fleets that have this year. SAM takes the sd of a fleet's total by that rank,
  /// so a fleet's parameter changes when an earlier one starts or ends.
  void declare_year(int year, int& rank) {
    if (!data_.years().contains(year)) return;
    if (data_.aggregate) {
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
    const double guess = value > 0.0 ? std::log(value) : mean_log(age);
    Expr observed = io::kMissing;
    if (!missing || missing_needs_state)
      observed = missing ? problem_.add_state(guess, year) : problem_.add_datum(guess);
    const int shown_age = data_.aggregate ? kNone : age;
    problem_.observations.push_back({component_, year, shown_age, observed, prediction, missing});
    return {observed,
            prediction,
            1.0,
            {},
            data_.aggregate ? 0.0 : own_.t3_fraction,
            component_,
            year,
            shown_age,
            static_cast<int>(problem_.observations.size()) - 1};
  }

  [[nodiscard]] double mean_log(int age) const {
    double sum = 0.0;
    int count = 0;
    for (const int year : data_.years()) {
      if (!(data_.values(year, age) > 0.0)) continue;
      sum += std::log(data_.values(year, age));
      ++count;
    }
    return sum / std::max(count, 1);
  }

  [[nodiscard]] std::optional<Expr> weighted_sd(int year, int age, Expr sd) const {
    const double weight = own_.weights ? (*own_.weights)(year, age) : io::kMissing;
    if (std::isnan(weight)) return std::nullopt;
    return own_.weights_are_variances ? std::sqrt(weight) : sd / std::sqrt(weight);
  }

  Expr age_sd(int age) { return exp(model_.parameters.observation_sd.use(own_.sd(age), data_.name, age)); }

  /// The first that applies of a weight, an extra multiplier, and a link to the prediction.
  Expr cell_sd(int year, int age, Expr prediction) {
    const Expr sd = age_sd(age);
    if (const std::optional<Expr> weighted = weighted_sd(year, age, sd)) return *weighted;
    for (const CellKey& cell : model_.settings.extra_sd) {
      if (cell.fleet != fleet_ || cell.year != year || cell.age != age) continue;
      return sd * exp(model_.parameters.extra_sd.use(cell.key, data_.name, age, year));
    }
    if (own_.variance_link(age) == kNone) return sd;
    const Expr power = exp(model_.parameters.variance_link.use(own_.variance_link(age), data_.name, age));
    return sqrt(log1p(exp(log(sd) + (power - 1.0) * prediction)));
  }

  /// U U', with U unit lower triangular and filled row by row.
  void build_covariance(int& next_parameter) {
    const Span ages = covariance_ages(data_, own_);
    std::vector<std::vector<Expr>> factor;
    for (const int row : ages) {
      factor.emplace_back();
      for (const int column : Span{ages.first, row - 1}) {
        model_.parameters.unstructured.use(next_parameter, data_.name, column);
        factor.back().push_back(model_.parameters.unstructured.use(next_parameter++, data_.name, row));
      }
      factor.back().emplace_back(1.0);
      covariance_.emplace_back();
      for (const std::vector<Expr>& other : factor) {
        Expr product;
        for (std::size_t k = 0; k < other.size(); ++k) product += factor.back()[k] * other[k];
        covariance_.back().push_back(product);
      }
    }
  }

  /// Correlation halves with each unit of distance between two ages.
  Expr correlation_between(int younger, int older) {
    if (own_.distance(younger) == kNone) return 0.0;
    Expr distance;
    for (const int age : Span{younger, older - 1}) {
      distance += exp(model_.parameters.distance.use(own_.distance(age), data_.name, age));
    }
    return exp(-std::numbers::ln2 * distance);
  }

  Correlation correlation_of(const std::vector<Variate>& cells) {
    if (own_.structure == Structure::kIndependent || cells.empty()) return independent(static_cast<int>(cells.size()));
    if (own_.structure == Structure::kAutoregressive) {
      std::vector<Expr> neighbours;
      for (std::size_t i = 1; i < cells.size(); ++i)
        neighbours.push_back(correlation_between(cells[i - 1].age, cells[i].age));
      return markov(neighbours);
    }
    std::vector<std::vector<Expr>> part(cells.size());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        part[i].push_back(covariance_[cells[i].age - data_.ages().first][cells[j].age - data_.ages().first]);
      }
    }
    return from_covariance(part);
  }

  void declare_index(int year) {
    const IndexPrediction prediction = predict_index(model_, fleet_, year);
    Variate variate = observe(year, 0, prediction.log_value, own_.is_total());
    variate.sd = weighted_sd(year, 0, prediction.sd).value_or(prediction.sd);
    if (!variate.value.is_number()) problem_.variates.push_back(variate);
  }

  void declare_lognormal(int year) {
    std::vector<Variate> cells;
    for (const int age : data_.ages()) {
      const bool needs_state = own_.t3_fraction > 0.0 || own_.variance_link(age) != kNone;
      Variate variate = observe(year, age, predict_at_age(model_, fleet_, year, age), needs_state);
      variate.sd = cell_sd(year, age, variate.prediction);
      if (!variate.value.is_number()) cells.push_back(variate);
    }
    add_correlated(problem_, cells, correlation_of(cells));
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
      cell.sd = age_sd(cell.age);
    }
    add_correlated(problem_, cells, correlation_of(cells));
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
  int component_;
  std::vector<std::vector<Expr>> covariance_;
};

Measurements measure(const Problem& problem, std::span<const Expr> values) {
  std::vector<Expr> logs(problem.observations.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Variate& variate = problem.variates[i];
    if (variate.observation == kNone) continue;
    logs[variate.observation] = values[i];
    if (variate.age == problem.observations[variate.observation].age) continue;

    // This is the total of a composition, whose ratios came just before it.
    int first = variate.observation;
    logs[first] = 0.0;
    Expr ratio_sum = 1.0;
    while (first > 0 && problem.observations[first - 1].component == variate.component &&
           problem.observations[first - 1].year == variate.year) {
      ratio_sum += exp(logs[--first]);
    }
    for (int cell = first; cell <= variate.observation; ++cell) logs[cell] += values[i] - log(ratio_sum);
  }
  return measure_logs(problem, logs);
}

}  // namespace

int declare_observations(const Declaration& model, Gaps gaps) {
  std::vector<FleetDeclaration> fleets;
  fleets.reserve(model.stock.fleets.size());
  int next_unstructured = 0;
  for (int fleet = 0; fleet < std::ssize(model.stock.fleets); ++fleet)
    fleets.emplace_back(model, fleet, gaps, next_unstructured);
  for (const int year : model.stock.years) {
    int rank = 0;
    for (FleetDeclaration& fleet : fleets) fleet.declare_year(year, rank);
  }

  model.problem.measure = [&stock = model.stock](const Problem& problem, std::span<const Expr> values) {
    return with_landings(measure(problem, values), stock);
  };
  model.problem.encode = [where = io::Location{model.settings.fbar_at.file}](const Problem& problem,
                                                                             const Measurements& measurements) {
    return encode_logs(problem, measurements, where);
  };
  return fleets.front().component();
}

}  // namespace shoal::models::sam
