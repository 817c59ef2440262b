#include "models/production/series.hpp"

#include <algorithm>
#include <cmath>

#include "io/csv.hpp"
#include "io/text.hpp"

namespace shoal::models::production {
namespace {

/// A file name, or { file, column } or { file, columns }, with an optional scale. Each series has its own years.
std::vector<Series> read_columns(const io::Value& setting, io::Inputs& inputs) {
  if (setting.is_table()) setting.allow({"file", "column", "columns", "scale"});
  const io::Value& file = setting.is_table() ? setting.require("file") : setting;
  const io::Csv csv(inputs.read(file.text(), file.where()));
  const int year = csv.require("year");
  std::vector<std::string> names;
  if (setting.is_table()) {
    for (const io::Value& name : setting["columns"].items()) names.push_back(name.text());
    if (setting["column"]) names.push_back(setting["column"].text());
  }
  if (names.empty()) {
    names = csv.names();
    names.erase(names.begin() + year);
  }
  std::vector<Series> all;
  for (const std::string& name : names) {
    all.push_back({name, read_age_table(csv, {name})});
    if (!all.back().values.ages().empty())
      refuse(csv.header(), "this file has ages. Give one value a year in each column.");
    if (setting.is_table() && setting["scale"]) all.back().values.multiply(setting["scale"].positive());
  }
  if (all.empty()) refuse(csv.header(), "there is no column besides the year. Add one.");
  return all;
}

Series on_years(const Series& series, Span years) {
  Series moved{series.name, {years, {}, io::kMissing, series.values.where}};
  for (const int year : years.overlap(series.values.years())) {
    moved.values(year, 0) = series(year);
    moved.values.lines(year, 0) = series.values.lines(year, 0);
  }
  return moved;
}

void read_catches(const io::Value& data, bool gaps_allowed, ProductionData& read, io::Inputs& inputs) {
  const std::vector<Series> parts = read_columns(data.require("catch"), inputs);
  const Span available = parts[0].values.years();
  read.years = data["years"] ? data["years"].span() : available;
  if (!available.covers(read.years)) data["years"].expected("within the years of the catch, " + available.text());
  if (read.years.count() < 5) refuse(parts[0].values.where, "there are fewer than five years of catch. Give more.");
  read.catches = {"catch", {read.years, {}, 0.0, parts[0].values.where}};
  for (const Series& part : parts) {
    for (const int year : read.years) {
      read.catches.values(year, 0) += part(year);
      if (part(year) >= 0.0 || (gaps_allowed && std::isnan(part(year)))) continue;
      refuse(part.values.location(year, 0),
             "the catch '{}' of {} is missing or negative. Give every year, with 0 for no catch.", part.name, year);
    }
  }
  if (!(read.largest_catch() > 0.0)) refuse(parts[0].values.where, "no catch is positive. Check the file.");
}

}  // namespace

double ProductionData::largest_catch() const {
  double largest = 0.0;
  for (const int year : years) largest = std::fmax(largest, catches(year));
  return largest;
}

std::string ProductionData::describe() const {
  std::string text = fmt::format("Catch: {}\n", years.text());
  for (const Series& index : indices) {
    std::vector<int> observed;
    for (const int year : years) {
      if (!std::isnan(index(year))) observed.push_back(year);
    }
    text += fmt::format("  {}: {}\n", index.name, io::describe_runs(observed));
  }
  return text;
}

ProductionData read_production_data(const io::Value& data, const std::vector<std::string>& keys, bool gaps_allowed,
                                    io::Inputs& inputs) {
  std::vector<std::string> allowed{"catch", "years"};
  allowed.insert(allowed.end(), keys.begin(), keys.end());
  data.allow(allowed);
  ProductionData read;
  read_catches(data, gaps_allowed, read, inputs);
  for (const Series& whole : data["index"] ? read_columns(data["index"], inputs) : std::vector<Series>()) {
    Series& index = read.indices.emplace_back(on_years(whole, read.years));
    std::vector<int> not_positive;
    std::vector<int> outside;
    int count = 0;
    for (const int year : whole.values.years()) {
      if (read.years.contains(year) && whole(year) <= 0.0) not_positive.push_back(year);
      if (whole(year) > 0.0 && read.years.contains(year)) ++count;
      if (whole(year) > 0.0 && !read.years.contains(year) && !data["years"]) outside.push_back(year);
    }
    for (const int year : not_positive) index.values(year, 0) = io::kMissing;
    const io::Location file{whole.values.where.file};
    if (count == 0)
      refuse(whole.values.where, "'{}' has no positive value in {}. Choose the other columns with 'columns'.",
             index.name, read.years.text());
    if (!not_positive.empty())
      inputs.warn(file, fmt::format("'{}' is zero or negative in {}, which is treated as missing.", index.name,
                                    io::describe_runs(not_positive)));
    if (!outside.empty())
      inputs.warn(file, fmt::format("'{}' has values in {}, when there is no catch. They are not used.", index.name,
                                    io::describe_runs(outside)));
  }
  if (const io::Value& errors = data["index_se"] ? data["index_se"] : data["index_sd_factor"]) {
    for (const Series& whole : read_columns(errors, inputs)) read.index_errors.push_back(on_years(whole, read.years));
    if (read.index_errors.size() != read.indices.size()) {
      refuse(read.index_errors[0].values.where,
             "there are {} columns of errors for {} indices. Give one for each, in the same order.",
             read.index_errors.size(), read.indices.size());
    }
  }
  return read;
}

}  // namespace shoal::models::production
