#include "models/sam/supplied.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "io/lowestoft.hpp"
#include "io/text.hpp"
#include "models/common/correlation.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models::sam {
namespace {

/// Nothing if any entry is missing.
std::optional<AgeTable> correlation_in(const AgeTable& matrix, Supplied kind, int year) {
  constexpr double kRounding = 1e-3;
  const Span ages = matrix.ages();
  AgeTable correlation = matrix;
  std::vector<std::vector<Expr>> lower;
  bool is_whole = true;
  for (const int age : ages) {
    const double variance = matrix(age, age);
    if (variance <= 0.0 || (kind == Supplied::kCorrelation && std::abs(variance - 1.0) > kRounding)) {
      refuse(matrix.location(age, age), "the diagonal is {} at age {} in {}. Give {}, or NA.", variance, age, year,
             kind == Supplied::kCorrelation ? "1 in a matrix of correlations" : "a positive variance");
    }
    lower.emplace_back();
    for (const int younger : Span{ages.first, age}) {
      const double scale = std::sqrt(variance * matrix(younger, younger));
      if (std::abs(matrix(age, younger) - matrix(younger, age)) > kRounding * scale) {
        refuse(matrix.location(age, younger),
               "the matrix of {} is not symmetric: ages {} and {} have {} and {}. Correct it.", year, younger, age,
               matrix(younger, age), matrix(age, younger));
      }
      is_whole = is_whole && !std::isnan(matrix(age, younger) + matrix(younger, age));
      lower.back().emplace_back(correlation(age, younger) = matrix(age, younger) / scale);
    }
  }
  if (!is_whole) return std::nullopt;
  if (std::ranges::any_of(from_covariance(lower),
                          [](const Regression& one) { return !(one.residual_sd.number() > 0.0); }))
    refuse(matrix.location(ages.first, ages.first),
           "the matrix of {} is not positive definite. Correct it, or give NA.", year);
  return correlation;
}

void read_matrices(FleetSettings& own, const Fleet& fleet, io::Inputs& inputs) {
  const io::Value& file = own.supplied_file;
  if (!fleet.has_ages() || own.likelihood != Likelihood::kLognormal)
    refuse(file.where(), "'{}' is not lognormal at age, so it takes no matrices. Remove {}.", fleet.name, file.text());
  const std::string purpose = fmt::format("the matrices of '{}'", fleet.name);
  const io::YearlyMatrices matrices = read_lowestoft_matrices(inputs.read(file.text(), file.where()), purpose, inputs);
  AgeTable weights(fleet.years(), fleet.ages(), io::kMissing, matrices.where);
  std::vector<int> incomplete;
  for (const int year : fleet.years()) {
    const auto found = matrices.by_year.find(year);
    if (found == matrices.by_year.end() || !found->second.ages().covers(fleet.ages())) {
      refuse(matrices.where,
             "'{}' has years {} and ages {}, which this file does not cover. Add the rest, with NA for none.",
             fleet.name, fleet.years().text(), fleet.ages().text());
    }
    const AgeTable matrix = restrict_table(found->second, fleet.ages(), fleet.ages(), {});
    const std::optional<AgeTable> correlation = correlation_in(matrix, own.supplied, year);
    correlation ? static_cast<void>(own.correlations[year] = *correlation) : incomplete.push_back(year);
    inputs.use(matrix, purpose, [&](int age, int other) {
      return correlation || (age == other && own.supplied != Supplied::kCorrelation)
                 ? ""
                 : "their matrix has missing entries";
    });
    for (const int age : fleet.ages())
      weights(year, age) = own.supplied == Supplied::kCovariance ? matrix(age, age) : 1.0 / matrix(age, age);
  }
  if (!incomplete.empty()) {
    inputs.warn(matrices.where,
                fmt::format("the matrices of {} have missing entries, so '{}' has its usual correlation then.",
                            io::describe_runs(incomplete), fleet.name));
  }
  if (own.supplied == Supplied::kCorrelation || own.weights) return;
  own.weights = weights;
  if (own.weights_are_variances != (own.supplied == Supplied::kCovariance)) {
    inputs.warn(matrices.where,
                fmt::format("these variances count the wrong way round. Set fixVarToWeight of '{}' to {}.", fleet.name,
                            own.weights_are_variances ? 0 : 1));
  }
}

/// The matrix as that of `ages`, from its first row and column on.
AgeTable top_left(const AgeTable& matrix, const Fleet& fleet) {
  const Span ages = fleet.ages();
  if (matrix.ages().count() < ages.count()) {
    refuse(matrix.where,
           "SAM would give '{}' one of these matrices, which has too few ages for it. Set sam.quirks = false.",
           fleet.name);
  }
  const int shift = matrix.ages().first - ages.first;
  AgeTable block(ages, ages, 0.0, matrix.where);
  for (const int age : ages) {
    for (const int other : ages) block(age, other) = matrix(age + shift, other + shift);
  }
  return block;
}

}  // namespace

void read_supplied(Settings& settings, const Stock& stock, io::Inputs& inputs) {
  for (std::size_t i = 0; i < stock.fleets.size(); ++i) {
    if (settings.fleets[i].supplied_file) read_matrices(settings.fleets[i], stock.fleets[i], inputs);
  }
}

// SAM lists all matrices by fleet and year, and counts one too few for each fleet before.
void place_supplied(Settings& settings, const Stock& stock, io::Inputs& inputs) {
  if (!settings.has_quirks) return;
  std::vector<AgeTable> listed;
  std::size_t earlier_fleets = 0;
  for (std::size_t i = 0; i < stock.fleets.size(); ++i) {
    std::map<int, AgeTable>& correlations = settings.fleets[i].correlations;
    if (correlations.empty()) continue;
    const AgeTable& first = correlations.begin()->second;
    if (earlier_fleets > 0 || first.ages().first != stock.fleets[i].ages().first) {
      inputs.warn({first.where.file},
                  fmt::format("as in SAM, '{}' gets the correlations of {}. Set sam.quirks = false for its own.",
                              stock.fleets[i].name,
                              earlier_fleets > 0 ? "earlier years, and at first of another fleet" : "younger ages"));
    }
    for (auto& [year, correlation] : correlations) {
      listed.push_back(correlation);
      correlation = top_left(listed[listed.size() - 1 - earlier_fleets], stock.fleets[i]);
    }
    ++earlier_fleets;
  }
}

}  // namespace shoal::models::sam
