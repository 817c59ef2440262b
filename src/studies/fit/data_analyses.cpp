#include "studies/fit/data_analyses.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "io/table.hpp"
#include "models/common/age_groups.hpp"
#include "models/common/stock.hpp"
#include "studies/fit/weight_tables.hpp"

namespace shoal::studies {
namespace {

using io::AgeTable;
using io::Span;

/// `breaks` are the last years of all periods but the last. By default there are two halves.
std::vector<Span> periods_of(Span years, const io::Value& breaks) {
  std::vector<int> ends;
  for (const io::Value& end : breaks.items()) ends.push_back(end.whole(ends.empty() ? 0 : ends.back() + 1, 9999));
  if (!breaks) ends.push_back((years.first + years.last) / 2);
  ends.push_back(years.last);
  std::vector<Span> periods;
  int first = years.first;
  for (const int end : ends) {
    if (const Span period = years.overlap({first, end}); !period.empty()) periods.push_back(period);
    first = end + 1;
  }
  return periods;
}

double positive_at(const AgeTable& table, int year, int age) {
  return table.years().contains(year) && table.ages().contains(age) && table(year, age) > 0.0 ? table(year, age)
                                                                                              : io::kMissing;
}

/// Of each age, the mean over the years of its share of these ages.
std::vector<double> mean_shares(const AgeTable& table, Span years, Span ages) {
  std::vector<double> shares(ages.count());
  for (const int year : years) {
    double total = 0.0;
    for (const int age : ages) total += std::fmax(table(year, age), 0.0);
    for (const int age : total > 0.0 ? ages : Span{})
      shares[age - ages.first] += std::fmax(table(year, age), 0.0) / total / years.count();
  }
  return shares;
}

class DataAnalyses {
 public:
  DataAnalyses(const AgeTable& catches, const io::Value& settings) : catches_(catches), settings_(settings) {}

  void add_survey(const models::Fleet& survey) {
    name_ = survey.name;
    compare_with_catch(survey.values);
    // A plus group is no cohort.
    const AgeTable& values = survey.all_ages.ages().covers(survey.ages()) ? survey.all_ages : survey.values;
    const Span ages{values.ages().first, values.ages().last - (survey.plus_group ? 1 : 0)};
    add_mortality(values, survey.years(), ages);
    add_catch_curves(values, survey.years(), ages);
  }

  void add_proportions(const models::Fleet& fleet) {
    std::vector<int> years;
    std::vector<std::vector<double>> by_year;
    for (const int year : fleet.years()) {
      std::vector<double> all = mean_shares(fleet.values, {year, year}, fleet.ages());
      if (std::ranges::max(all) == 0.0) continue;
      years.push_back(year);
      by_year.push_back(std::move(all));
    }
    for (const int age : fleet.ages()) {
      std::vector<double> shares;
      for (const std::vector<double>& all : by_year) shares.push_back(all[age - fleet.ages().first]);
      const double mean = inference::mean(shares);
      const double sd = inference::standard_deviation(shares);
      for (std::size_t i = 0; i < years.size(); ++i)
        io::add_row(cells_, {"standardised_proportion", fleet.name, years[i], age, (shares[i] - mean) / sd});
    }
  }

  void record(Outcome& outcome) && {
    for (Table* table : {&cells_, &means_, &curves_}) {
      if (table->rows() > 0) outcome.tables.push_back(std::move(*table));
    }
  }

 private:
  void compare_with_catch(const AgeTable& survey) {
    const Span years = survey.years().overlap(catches_.years());
    const Span ages = survey.ages().overlap(catches_.ages());
    if (years.empty() || ages.empty()) return;
    for (const int age : ages) {
      for (const int year : years)
        io::add_row(cells_,
                    {"relative_f", name_, year, age,
                     catches_(year, age) >= 0.0 ? catches_(year, age) / positive_at(survey, year, age) : io::kMissing});
    }
    for (const Span period : periods_of(years, settings_["selectivity_breaks"])) {
      std::vector<double> ratios = mean_shares(catches_, period, ages);
      const std::vector<double> seen = mean_shares(survey, period, ages);
      double largest = 0.0;
      for (std::size_t i = 0; i < ratios.size(); ++i)
        largest = std::fmax(largest, ratios[i] = seen[i] > 0.0 ? ratios[i] / seen[i] : io::kMissing);
      for (const int age : ages)
        io::add_row(means_, {"relative_selectivity", name_, period.text(), age, ratios[age - ages.first] / largest});
    }
  }

  void add_mortality(const AgeTable& survey, Span years, Span ages) {
    for (const Span period : periods_of({years.first, years.last - 1}, settings_["z_breaks"])) {
      for (const int age : Span{ages.first, ages.last - 1}) {
        std::vector<double> found;
        for (const int year : period) {
          const double z = std::log(positive_at(survey, year, age) / positive_at(survey, year + 1, age + 1));
          io::add_row(cells_, {"survey_z", name_, year, age, z});
          if (!std::isnan(z)) found.push_back(z);
        }
        io::add_row(means_, {"survey_z", name_, period.text(), age, inference::mean(found)});
      }
    }
  }

  /// By default, from the age that the survey sees most of.
  void add_catch_curves(const AgeTable& survey, Span years, Span ages) {
    std::vector<Span> groups;
    for (const io::Value& group : settings_["curve_ages"].items()) {
      const std::vector<int> members = models::members_of(group, {0, 999});
      groups.push_back(ages.overlap({members.front(), members.back()}));
    }
    if (!settings_["curve_ages"] && !ages.empty()) {
      const std::vector<double> shares = mean_shares(survey, years, ages);
      groups.push_back(
          {ages.first + static_cast<int>(std::max_element(shares.begin(), shares.end()) - shares.begin()), ages.last});
    }
    for (const Span group : groups) {
      for (const int cohort : Span{years.first - group.last, years.last - group.first}) {
        std::vector<double> seen_ages;
        std::vector<double> logs;
        for (const int age : group) {
          if (!years.contains(cohort + age) || std::isnan(positive_at(survey, cohort + age, age))) continue;
          seen_ages.push_back(age);
          logs.push_back(std::log(survey(cohort + age, age)));
        }
        if (logs.size() >= 2)
          io::add_row(curves_, {name_, group.text(), cohort, std::ssize(logs), -inference::slope(seen_ages, logs)});
      }
    }
  }

  const AgeTable& catches_;
  const io::Value& settings_;
  std::string name_;
  Table cells_ = io::make_table("analyses", {"quantity", "fleet", "year", "age", "value"});
  Table means_ = io::make_table("analyses_by_period", {"quantity", "fleet", "period", "age", "value"});
  Table curves_ = io::make_table("catch_curves", {"fleet", "ages", "cohort", "points", "z"});
};

}  // namespace

void record_data_analyses(const LoadedStudy& study, Outcome& outcome) {
  const models::Stock* stock = study.model->stock();
  if (stock == nullptr) return;
  DataAnalyses analyses(stock->catches().values, study.text.settings["analyses"]);
  for (const models::Fleet& fleet : stock->fleets) {
    if (!fleet.has_ages() || fleet.ages().count() < 2) continue;
    analyses.add_proportions(fleet);
    if (!fleet.is_catch()) analyses.add_survey(fleet);
  }
  std::move(analyses).record(outcome);
  record_biology(study, outcome);
}

}  // namespace shoal::studies
