#include "models/sam/biology.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "models/distributions/normal.hpp"
#include "symbolic/calculus.hpp"

namespace shoal::models::sam {
namespace {

/// The field goes on for so many years after its table. They alter its distribution before, so the number is SAM's.
constexpr int kSpinOutYears = 10;
constexpr double kMostPrecision = 1000.0;  // Of a reading of maturity.
/// A table that is smooth already drives the sd of its readings to 0, and the likelihood still moves at exp(-10).
constexpr inference::Bounds kLogReadingSdBounds{.lower = -12.0};

/// A link this strong is rigid for every purpose, and beyond it rounding spoils the curvature.
constexpr inference::Bounds kLogWeightBounds{.upper = 16.0};

/// Likewise, since the precision of a link is its weight over the variance.
constexpr inference::Bounds kLogProcessSdBounds{.lower = -5.0};

int weight_count(const BiologyProcess& process) { return process.links_oldest ? 3 : 2; }

/// The table on the field's scale. A missing cell has the mean of its age, or failing that of all.
AgeTable start_values(const AgeTable& table, bool is_share, std::vector<double>& means) {
  AgeTable values = table;
  double sum_of_all = 0.0;
  int count_of_all = 0;
  for (const int age : table.ages()) {
    double sum = 0.0;
    int count = 0;
    for (const int year : table.years()) {
      if (std::isnan(table(year, age))) continue;
      const double share = std::clamp(table(year, age), 0.005, 0.995);
      sum += values(year, age) = std::log(is_share ? share / (1.0 - share) : table(year, age));
      ++count;
    }
    means.push_back(count > 0 ? sum / count : io::kMissing);
    sum_of_all += sum;
    count_of_all += count;
  }
  std::ranges::replace_if(means, [](double mean) { return std::isnan(mean); }, sum_of_all / count_of_all);
  return values;
}

class FieldDeclaration {
 public:
  FieldDeclaration(const Declaration& model, std::size_t kind, int number)
      : model_(model),
        kind_(kBiologyKinds[kind]),
        process_(model.settings.biology[kind]),
        parameters_(model.parameters.fields[kind]),
        number_(number),
        table_(table_of(kind_, number)),
        label_(table_.is_of_catch ? model.label_of(number) : "") {}

  BiologyField declare(int part) {
    Field field{.name = model_.stock.later_key(table_),
                .is_share = kind_.sd_key == nullptr,
                .table = model_.stock.table(table_)};
    add_parameters(field);
    add_states(field, part);
    field.steps = field_steps(field.states.years().count(), field.states.ages().count(), field.weights);
    return {table_, std::move(field)};
  }

 private:
  void add_parameters(Field& field) {
    const auto weight = [&](int link, const char* along) {
      return exp(parameters_.weight.use(number_ * weight_count(process_) + link,
                                        label_.empty() ? along : label_ + ", " + along));
    };
    field.weights = {weight(0, "within ages"), weight(1, "within cohorts"),
                     process_.links_oldest ? weight(2, "within the oldest age") : 0.0};
    field.sd = exp(parameters_.sd.use(number_, label_));
    for (const int age : model_.stock.ages) {
      field.means.push_back(parameters_.mean.use(process_.mean[number_](age), label_, age));
      const Expr reading = parameters_.reading.use(process_.sd[number_](age), label_, age);
      field.reading_spreads.push_back(field.is_share ? kMostPrecision * logistic(reading) : exp(reading));
    }
  }

  /// In a peel the field ends earlier. Its later states remain, with a density that integrates to 1.
  void add_states(Field& field, int part) {
    const Span ages = model_.stock.ages;
    const Span years = field.table.years();
    const int last =
        table_.is_of_catch ? model_.last_year([](const Fleet& fleet) { return fleet.is_catch(); }) : model_.last_year();
    field.states = {{years.first, last + kSpinOutYears}, ages};
    field.readings = {{years.first, last}, ages};
    std::vector<double> means;
    const AgeTable starts = start_values(field.table, field.is_share, means);
    for (const int age : ages) {
      Parameter& mean = parameters_.mean[process_.mean[number_](age)];
      mean.start = mean.second_start = means[age - ages.first];
    }
    for (const int year : Span{years.first, years.last + kSpinOutYears}) {
      for (const int age : ages) {
        const bool is_read = years.contains(year) && !std::isnan(starts(year, age));
        const double start = is_read ? starts(year, age) : means[age - ages.first];
        const Expr state = model_.problem.add_state(start, year, {part});
        if (years.contains(year)) model_.population.table(table_)(year, age) = field.natural(state);
        if (field.states.years().contains(year)) {
          field.states(year, age) = state;
        } else {
          model_.problem.penalties.push_back(distributions::Normal{start, 1.0}.density(state).total());
        }
      }
    }
  }

  const Declaration& model_;
  const BiologyKind& kind_;
  const BiologyProcess& process_;
  const FieldParameters& parameters_;
  int number_;
  BiologyTable table_;
  std::string label_;
};

void separate_unused_fields(Problem& problem) {
  std::set<int> joined{0, kComponentsPart};
  symbolic::Walker walker(*problem.graph);
  for (const Variate& variate : problem.variates) {
    for (const Expr& part : {variate.prediction, variate.sd}) {
      for (const int state : walker.leaves(part, symbolic::Space::kState))
        joined.insert(problem.states[state].part.number);
    }
  }
  for (State& state : problem.states) state.part.is_separate = !joined.contains(state.part.number);
}

}  // namespace

std::vector<FieldParameters> add_field_parameters(ParameterBlocks& blocks, const BiologyProcesses& processes) {
  std::vector<FieldParameters> all;
  for (std::size_t i = 0; i < processes.size(); ++i) {
    const BiologyKind& kind = kBiologyKinds[i];
    const BiologyProcess& process = processes[i];
    const bool is_share = kind.sd_key == nullptr;
    const auto named = [&](const char* start, const char* end, const char* meaning, Scale scale, double value,
                           inference::Bounds bounds = {}) {
      return ParameterBlock::Kind{std::string(start) + end, fmt::format("{} of {}", meaning, kind.meaning), scale,
                                  value, bounds};
    };
    const auto each = [&](int count) {
      return std::vector(static_cast<std::size_t>(count) * process.field_count(), process.where);
    };
    all.push_back(
        {blocks.add(named("logPhi", kind.short_name, "smoothness", Scale::kLog, 2.0, kLogWeightBounds),
                    each(weight_count(process))),
         blocks.add(named("logSdProc", kind.state_name, "process sd", Scale::kLog, -0.5, kLogProcessSdBounds), each(1)),
         blocks.add(named("mean", kind.state_name, "mean", is_share ? Scale::kLogit : Scale::kLog, 0.0),
                    origins_of(rows_of(process.mean))),
         blocks.add(is_share
                        ? named("logSd", kind.short_name, "thousands of precision in readings", Scale::kLogit, -2.0)
                        : named("logSd", kind.state_name, "sd of readings", Scale::kLog, -2.5, kLogReadingSdBounds),
                    origins_of(rows_of(process.sd)))});
  }
  return all;
}

std::vector<BiologyField> declare_biology(const Declaration& model) {
  std::vector<BiologyField> fields;
  for (std::size_t kind = 0; kind < kBiologyKinds.size(); ++kind) {
    for (int number = 0; number < model.settings.biology[kind].field_count(); ++number)
      fields.push_back(
          FieldDeclaration(model, kind, number).declare(kComponentsPart + 1 + static_cast<int>(fields.size())));
  }
  return fields;
}

void finish_biology(const Declaration& model, std::vector<BiologyField>& fields) {
  Problem& problem = model.problem;
  for (auto& [kind, field] : fields) {
    const std::string fleet = kind.is_of_catch ? model.label_of(kind.fleet) : "";
    for (const int year : field.readings.years()) {
      for (const int age : field.readings.ages()) {
        const double measured = field.table(year, age);
        if (!std::isnan(measured)) field.readings(year, age) = problem.add_datum(field.encoded(measured).number());
        problem.details.push_back({kind.key, fleet, year, age, field.value(year, age)});
        problem.details.push_back({std::string(kind.key) + "_observed", fleet, year, age, measured});
      }
    }
    problem.fields.push_back(field);
  }
  if (!fields.empty()) separate_unused_fields(problem);
}

}  // namespace shoal::models::sam
