// Between the values that SAM fits and the measurements that a file would hold.
#include <span>
#include <vector>

#include "models/log_measurements.hpp"
#include "models/sam/declaration.hpp"

namespace shoal::models::sam {
namespace {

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

/// Calls `visit` with the key of each reading, and its field, in the order of the data.
template <class Visit>
void for_each_reading(const Problem& problem, const Visit& visit) {
  for (const Field& field : problem.fields) {
    for (const int year : field.readings.years()) {
      for (const int age : field.readings.ages()) {
        if (field.readings(year, age)) visit(MeasurementKey{field.name, year, age}, field);
      }
    }
  }
}

}  // namespace

void declare_measurements(const Declaration& model) {
  model.problem.measure = [&stock = model.stock](const Problem& problem, std::span<const Expr> values) {
    Measurements measurements = with_landings(measure(problem, values), stock);
    for_each_reading(problem, [&](const MeasurementKey& key, const Field& field) {
      measurements[key] = field.table(key.year, key.age);
    });
    return measurements;
  };
  model.problem.encode = [where = io::Location{model.settings.fbar_at.file}](const Problem& problem,
                                                                             const Measurements& measurements) {
    EncodedData encoded = encode_logs(problem, measurements, where);
    // A model that takes a table as known makes no measurements of it, so the table stays as it is.
    for_each_reading(problem, [&](const MeasurementKey& key, const Field& field) {
      encoded.data.push_back(
          field.encoded(measurements.contains(key) ? measurements.at(key) : field.table(key.year, key.age)));
    });
    return encoded;
  };
}

}  // namespace shoal::models::sam
