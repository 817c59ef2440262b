#include "studies/fit/weight_tables.hpp"

#include <cmath>
#include <map>

#include "models/common/stock.hpp"

namespace shoal::studies {
namespace {

/// For the fleet at this place in the stock's list.
const io::AgeTable& weights_of(const models::Stock& stock, int fleet) {
  if (!stock.fleets[fleet].is_catch()) return stock.stock_weight;
  return stock.table(fleet < stock.catch_fleet_count() ? models::kCatchWeight.of_fleet(fleet) : models::kCatchWeight);
}

}  // namespace

void record_biology(const LoadedStudy& study, Outcome& outcome) {
  const models::Stock* stock = study.model->stock();
  if (stock == nullptr) return;
  Table table = io::make_table("biology_read", {"quantity", "year", "age", "value"});
  for (const models::BiologyTable& kind :
       {models::kStockWeight, models::kCatchWeight, models::kMaturity, models::kNaturalMortality}) {
    const io::AgeTable& values = stock->table(kind);
    for (const int year : values.years().overlap(stock->years)) {
      for (const int age : values.ages().overlap(stock->ages))
        io::add_row(table, {kind.key, year, age, values(year, age)});
    }
  }
  if (table.rows() > 0) outcome.tables.push_back(std::move(table));
}

void record_totals(const LoadedStudy& study, Outcome& outcome) {
  const models::Stock* stock = study.model->stock();
  const Table* cells = outcome.find("observations");
  if (stock == nullptr || cells == nullptr) return;
  const std::vector<std::string>& fleets = cells->column("fleet").text;
  const std::vector<std::string>& kinds = cells->column("kind").text;
  const std::vector<double>& years = cells->column("year").numbers;
  const std::vector<double>& ages = cells->column("age").numbers;
  const std::vector<double>& observed = cells->column("observed").numbers;
  const std::vector<double>& fitted = cells->column("fitted").numbers;
  std::map<std::pair<int, int>, std::pair<double, double>> sums;  // By fleet and year.
  for (std::size_t row = 0; row < cells->rows(); ++row) {
    const models::Fleet* fleet = stock->find_fleet(fleets[row]);
    if (fleet == nullptr || !fleet->has_ages() || kinds[row] != "amount" || std::isnan(observed[row] + ages[row]))
      continue;
    const auto place = static_cast<int>(fleet - stock->fleets.data());
    const auto year = static_cast<int>(years[row]);
    const auto age = static_cast<int>(ages[row]);
    const io::AgeTable& weights = weights_of(*stock, place);
    const bool is_weighed = weights.years().contains(year) && weights.ages().contains(age);
    const double weight = is_weighed ? weights(year, age) : io::kMissing;
    sums[{place, year}].first += weight * observed[row];
    sums[{place, year}].second += weight * fitted[row];
  }
  Table table = io::make_table("totals", {"fleet", "kind", "year", "observed", "fitted"});
  for (const auto& [key, sum] : sums) {
    const models::Fleet& fleet = stock->fleets[key.first];
    io::add_row(table, {fleet.name, fleet.is_catch() ? "catch" : "survey", key.second, sum.first, sum.second});
  }
  if (table.rows() > 0) outcome.tables.push_back(std::move(table));
}

}  // namespace shoal::studies
