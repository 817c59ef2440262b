#include "models/production/series.hpp"

#include <algorithm>
#include <cmath>

#include "io/text.hpp"
#include "models/common/plausibility.hpp"
#include "models/common/stock_account.hpp"
#include "models/future_data.hpp"

namespace shoal::models::production {
namespace {

Series on_years(const Series& series, Span years) {
  Series moved{series.name, {years, {}, io::kMissing, series.values.where}, series.timings};
  for (const int year : years.overlap(series.values.years())) moved.values.copy(year, 0, series.values, year);
  return moved;
}

std::string names_of(const std::vector<Series>& all) {
  std::vector<std::string> names;
  for (const Series& series : all) names.push_back(series.name);
  return io::quoted_list(names);
}

bool is_same_column(const Series& a, const Series& b) {
  if (a.values.where.file != b.values.where.file) return false;
  for (const int year : a.values.years().overlap(b.values.years())) {
    const io::Place one = a.values.places(year, 0);
    const io::Place other = b.values.places(year, 0);
    if (one.column > 0 && one.column == other.column && one.line == other.line) return true;
  }
  return false;
}

/// In a file of both, the columns that one setting names are not the other's.
void part_catch_from_index(const io::Value& data, std::vector<Series>& parts, std::vector<Series>& indices,
                           io::Inputs& inputs) {
  if (!data["index"] || (names_columns(data["catch"]) && names_columns(data["index"]))) return;
  const bool catch_is_named = names_columns(data["catch"]);
  std::vector<Series>& unnamed = catch_is_named ? indices : parts;
  const std::string names = names_of(unnamed);
  const auto is_taken = [&](const Series& series) {
    return std::ranges::any_of(catch_is_named ? parts : indices,
                               [&](const Series& other) { return is_same_column(series, other); });
  };
  if (std::erase_if(unnamed, is_taken) == 0) return;
  inputs.note_correction("a column is not both catch and index");
  if (!unnamed.empty()) return;
  refuse((catch_is_named ? parts : indices)[0].values.where,
         "{} would be read both as catch and as index. Say which is which, as {{ file = \"...\", column = \"...\" }}.",
         names);
}

Span choose_years(const io::Value& data, const std::vector<Series>& parts, const std::vector<Series>& later,
                  ProductionData& read) {
  Span available;
  for (const Series& part : parts) available = available.hull(part.values.years());
  const int last_catch = available.last;
  for (const Series& index : later) {
    for (const int year : index.values.years()) available.last = std::max(available.last, index(year) > 0.0 ? year : 0);
  }
  io::checked_years(available.first, available.last, data.where());
  const Span years = data["years"] ? data["years"].span() : available;
  if (!available.covers(years)) data["years"].expected("within the years of the catch, " + available.text());
  read.years_after_catch = std::max(0, years.last - last_catch);
  if (years.count() - read.years_after_catch < 5)
    refuse(parts[0].values.where, "there are fewer than five years of catch. Give more.");
  return years;
}

void sum_catches(const io::Value& setting, std::vector<Series> parts, bool is_continuous, ProductionData& read,
                 io::Inputs& inputs) {
  const io::Location where = parts[0].values.where;
  read.catches = {"catch", {read.years, {}, 0.0, where}};
  for (Series& part : parts) part = on_years(part, read.years);
  for (const Series& part : parts) {
    if (!part.timings.empty() && is_continuous)
      refuse(where, "the catch has decimal times, but the model takes the catch of whole years. Give each its year.");
    for (const int year : read.years) {
      // In a file with a row for each fleet and year, a fleet that did not fish has no row.
      const auto has_row = [&](const Series& one) { return one.values.places(year, 0).column > 0; };
      if (!has_row(part) && std::ranges::any_of(parts, has_row)) continue;
      read.catches.values(year, 0) += part(year);
      read.catches.values.places(year, 0) = part.values.places(year, 0);
      if (part(year) >= 0.0 || (is_continuous && std::isnan(part(year)))) continue;
      refuse(part.values.location(year, 0),
             "the catch '{}' of {} is missing or negative. Give every year, with 0 for no catch.", part.name, year);
    }
  }
  if (!(read.largest_catch() > 0.0)) refuse(where, "no catch is positive. Check the file.");
  for (const Series& part : parts) {
    inputs.use(part.values, "catch", [&](int year, int) {
      return is_continuous && !(read.catches(year) > 0.0) ? "the year's catch is zero or incomplete" : "";
    });
  }
  inputs.announce(fmt::format("Catch: {}{} in {}", parts.size() > 1 ? "the sum of " : "", names_of(parts), where.file));
  if (parts.size() > 1 && !names_columns(setting)) {
    inputs.warn(
        where,
        fmt::format(
            "the catch is taken as the sum of {}. Confirm or change that with {{ file = \"...\", columns = [...] }}.",
            names_of(parts)));
  }
  warn_of_jumps(read.catches.values, "the catch", true, inputs);
}

void add_index(const Series& whole, bool years_were_cut, bool is_continuous, ProductionData& read, io::Inputs& inputs) {
  Series& index = read.indices.emplace_back(on_years(whole, read.years));
  inputs.use(index.values, "'" + index.name + "'", [&](int year, int) { return why_not_positive(index(year)); });
  std::vector<int> not_positive;
  std::vector<int> outside;
  int count = 0;
  for (const int year : whole.values.years()) {
    if (read.years.contains(year) && whole(year) <= 0.0) not_positive.push_back(year);
    if (whole(year) > 0.0 && read.years.contains(year)) ++count;
    if (whole(year) > 0.0 && !read.years.contains(year) && !years_were_cut) outside.push_back(year);
  }
  for (const int year : not_positive) index.values(year, 0) = io::kMissing;
  const io::Location file{whole.values.where.file};
  if (count == 0)
    refuse(whole.values.where, "'{}' has no positive value in {}. Choose the other columns with 'columns'.", index.name,
           read.years.text());
  if (!not_positive.empty())
    inputs.warn(file, fmt::format("'{}' is zero or negative in {}, which is treated as missing.", index.name,
                                  io::describe_runs(not_positive)));
  if (!outside.empty())
    inputs.warn(file, fmt::format("'{}' has values in {}, when there is no catch. They are not used.", index.name,
                                  io::describe_runs(outside)));
  if (!index.timings.empty() && !is_continuous)
    inputs.warn(
        file,
        fmt::format("'{}' has decimal times, but this model steps by years, so each value counts for its whole year.",
                    index.name));
  warn_of_jumps(index.values, "'" + index.name + "'", true, inputs);
}

/// In the order of the indices: by name, as "trawl" or "trawl_se" goes with "trawl", and by position if no name says
/// otherwise.
std::vector<Series> match_errors(const std::vector<Series>& errors, const std::vector<Series>& indices,
                                 io::Inputs& inputs) {
  std::vector<Series> matched;
  bool in_order = errors.size() == indices.size();
  for (std::size_t i = 0; i < indices.size(); ++i) {
    auto own = std::ranges::find(errors, io::fold_name(indices[i].name),
                                 [](const Series& one) { return io::fold_name(one.name); });
    if (own == errors.end())
      own = std::ranges::find(errors, io::subject_of_errors(indices[i].name),
                              [](const Series& one) { return io::subject_of_errors(one.name); });
    if (own == errors.end()) continue;
    matched.push_back(*own);
    in_order = in_order && own == errors.begin() + static_cast<std::ptrdiff_t>(i);
  }
  if (in_order) return errors;
  inputs.note_correction("errors go with indices by name");
  if (matched.size() == indices.size()) return matched;
  refuse(errors[0].values.where,
         "the columns of errors, {}, do not match the indices, {}. Give one for each, with its name.", names_of(errors),
         names_of(indices));
}

void read_errors(const io::Value& setting, ProductionData& read, io::Inputs& inputs) {
  const std::vector<Series> errors =
      match_errors(read_series(setting, SeriesRole::kErrors, inputs), read.indices, inputs);
  for (std::size_t i = 0; i < errors.size(); ++i) {
    const Series& index = read.indices[i];
    if (is_same_column(errors[i], index))
      refuse(errors[i].values.where,
             "'{}' would be both an index and its error. Name the column of errors, as {{ file = \"...\", column = "
             "\"...\" }}.",
             index.name);
    inputs.use(read.index_errors.emplace_back(on_years(errors[i], read.years)).values,
               "the errors of '" + index.name + "'",
               [&](int year, int) { return std::isnan(index(year)) ? "the index has no value then" : ""; });
  }
  inputs.announce(fmt::format("Their errors: {} in {}", names_of(errors), errors[0].values.where.file));
}

}  // namespace

double ProductionData::largest_catch() const {
  double largest = 0.0;
  for (const int year : years) largest = std::fmax(largest, catches(year));
  return largest;
}

std::string ProductionData::describe() const {
  std::string text = fmt::format("Years {}\n", years.text());
  for (const Series& index : indices) {
    std::vector<int> observed;
    for (const int year : years) {
      if (!std::isnan(index(year))) observed.push_back(year);
    }
    text += fmt::format("  {}: {}\n", index.name, io::describe_runs(observed));
  }
  return text;
}

ProductionData read_production_data(const io::Value& data, const std::vector<std::string>& keys, bool is_continuous,
                                    io::Inputs& inputs) {
  std::vector<std::string> allowed{"catch", "years"};
  allowed.insert(allowed.end(), keys.begin(), keys.end());
  data.allow(allowed);
  std::vector<Series> parts = read_series(data.require("catch"), SeriesRole::kCatch, inputs);
  std::vector<Series> indices =
      data["index"] ? read_series(data["index"], SeriesRole::kIndex, inputs) : std::vector<Series>();
  part_catch_from_index(data, parts, indices, inputs);

  ProductionData read;
  read.years = choose_years(data, parts, is_continuous ? indices : std::vector<Series>(), read);
  if (read.years_after_catch > 0) inputs.note_correction("an index later than the catch is fitted");
  sum_catches(data["catch"], parts, is_continuous, read, inputs);
  for (const Series& index : indices) add_index(index, static_cast<bool>(data["years"]), is_continuous, read, inputs);
  if (!indices.empty())
    inputs.announce(fmt::format("Indices: {} in {}", names_of(indices), indices[0].values.where.file));
  if (const io::Value& errors = data["index_se"] ? data["index_se"] : data["index_sd_factor"]) {
    static_cast<void>(data.require("index"));
    read_errors(errors, read, inputs);
  }
  // Simulated data are told apart by their fleet's name.
  for (Series& index : read.indices) index.name += index.name == kCatchFleet ? " index" : "";
  return read;
}

}  // namespace shoal::models::production
