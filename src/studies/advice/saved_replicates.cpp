#include "studies/advice/saved_replicates.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "io/table.hpp"

namespace shoal::studies {
namespace {

/// One row of each replicate: its year and any age, and then its values.
struct SavedRow {
  std::vector<io::Field> labels;
  std::vector<models::Expr> values;
};

void save_rows(const std::string& scenario, const Projection& projection, std::int64_t count,
               std::span<const SavedRow> rows, Table& table) {
  std::vector<models::Expr> outputs;
  for (const SavedRow& row : rows) outputs.insert(outputs.end(), row.values.begin(), row.values.end());
  projection.run(outputs, count, [&](std::int64_t first, const Matrix& values) {
    for (std::int64_t i = 0; i < std::ssize(values[0]); ++i) {
      auto column = values.begin();
      for (const SavedRow& row : rows) {
        std::vector<io::Field> fields{scenario, first + i};
        fields.insert(fields.end(), row.labels.begin(), row.labels.end());
        for (std::size_t k = 0; k < row.values.size(); ++k) fields.emplace_back((*column++)[i]);
        io::add_row(table, fields);
      }
    }
  });
}

}  // namespace

void save_replicates(const std::string& scenario, const Projection& projection, const models::SeriesRoles& roles,
                     const ProjectionPlan& plan, std::vector<Table>& tables) {
  const models::Future& future = projection.future();
  if (plan.saves_ages && future.ages.empty())
    plan.settings["save_replicates"].expected("true or false for a model without ages");
  // The model's own series, but for those that only some scenarios have.
  std::vector<std::string> columns{"scenario",    "replicate", "year",    roles.stock,
                                   roles.fishing, roles.yield, "landings"};
  const auto is_saved = [](const std::string& name) {
    return name != "landings" && name != "discards" && name != "fbar_landings";
  };
  std::vector<SavedRow> yearly;
  std::vector<SavedRow> at_age;
  int year = future.first_year;
  for (const models::FishedYear& fished : projection.years) {
    SavedRow& row = yearly.emplace_back(SavedRow{{year}, {fished.stock, fished.f, fished.caught, fished.landings}});
    for (const auto& [name, value] : fished.series) {
      if (is_saved(name)) row.values.push_back(value);
      if (is_saved(name) && year == future.first_year) columns.push_back(name);
    }
    for (int i = 0; i < future.ages.count(); ++i)
      at_age.push_back(
          {{year, future.ages.first + i}, {fished.numbers[i], fished.fishing[i], fished.catch_numbers[i]}});
    ++year;
  }
  if (tables.empty()) {
    tables.push_back(io::make_table("projection_replicates", columns));
    if (plan.saves_ages)
      tables.push_back(
          io::make_table("projection_replicates_at_age", {"scenario", "replicate", "year", "age", "n", "f", "catch"}));
  }
  save_rows(scenario, projection, plan.replicates, yearly, tables[0]);
  if (plan.saves_ages) save_rows(scenario, projection, plan.replicates, at_age, tables[1]);
}

}  // namespace shoal::studies
