// The long CSV files of the catch-at-length model.
#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "io/csv.hpp"
#include "io/limits.hpp"
#include "io/text.hpp"
#include "models/common/plausibility.hpp"
#include "models/common/stock_account.hpp"
#include "models/common/table_source.hpp"
#include "models/length/setup.hpp"

namespace shoal::models::length {
namespace {

/// The rows of a file that belong to fleets in use, each with its fleet and year.
class FleetRows {
 public:
  struct Row {
    const io::Csv::Row& cells;
    Fleet& fleet;
    int year = 0;
  };

  FleetRows(const io::Value& file, const io::Value& fleet_settings, std::vector<Fleet>& fleets, io::Inputs& inputs)
      : FleetRows(read_table_setting(file, {}), inputs) {
    const int year = csv.require("year");
    const int fleet = csv.require("fleet");
    std::vector<std::string> names;
    for (const io::Value& entry : fleet_settings.entries()) names.push_back(entry.key());
    for (const io::Csv::Row* row : select_rows(csv, selection_, value_columns(csv, selection_), inputs)) {
      const std::string& name = row->cells[fleet];
      const auto own = std::ranges::find(fleets, io::fold(name), [](const Fleet& one) { return io::fold(one.name); });
      if (own != fleets.end()) {
        rows.push_back({*row, *own, csv.whole(*row, year)});
      } else if (std::ranges::count(names, io::fold(name), io::fold) > 0) {
        set_aside(*row, fmt::format("'{}' is left out", name));
      } else if (io::names_summary(name)) {
        set_aside(*row, "they are totals of the other fleets");
      } else {
        refuse(csv.where(*row), "the fleet '{}' is not under [fleets]. {} Add it, with use = false to leave it out.",
               io::excerpt(name), io::suggest(name, names));
      }
    }
  }

  /// Tells the account that a row's value in `column` is fitted, or if there is a `reason`, why it is not.
  void account_for(const Row& row, int column, const std::string& reason = {}) const {
    account_.mark(csv.place(row.cells, column), reason.empty() ? used_ : account_.fate({io::Stage::kSetAside, reason}),
                  row.year);
    for (const std::optional<int>& label : {sex_, midpoint, lower_end_}) {
      if (label) account_.mark(csv.place(row.cells, *label), label_);
    }
  }

  /// The first of these columns that the file has.
  [[nodiscard]] int column(std::initializer_list<const char*> names) const {
    for (const char* name : names) {
      if (const std::optional<int> found = csv.find(name)) return *found;
    }
    return csv.require(*names.begin());
  }

  /// Of the middles of the bins, or else of their lower ends.
  [[nodiscard]] int length_column() const {
    return midpoint ? *midpoint : lower_end_ ? *lower_end_ : csv.require("length");
  }

  [[nodiscard]] double amount(const Row& row, int column) const {
    const double value = csv.number(row.cells, column);
    if (!(value >= 0.0))
      refuse(csv.where(row.cells), "'{}' is missing or negative. Give 0 or more.", csv.names()[column]);
    return value;
  }

  template <class Key>
  void insert(std::map<Key, double>& values, const Key& key, double value, const Row& row) const {
    if (!values.try_emplace(key, value).second)
      refuse(csv.where(row.cells), "'{}' has this value for {} already. Remove one of the rows.", row.fleet.name,
             row.year);
  }

  [[nodiscard]] int sex(const Row& row) const {
    return sex_ ? sex_named(row.cells.cells[*sex_], csv.where(row.cells)) : kCombined;
  }

  const io::Csv& csv;
  std::vector<Row> rows;
  std::optional<int> midpoint = csv.find("length");

 private:
  FleetRows(const TableSetting& setting, io::Inputs& inputs)
      : csv(inputs.read_table(setting.file)),
        selection_(setting.selection),
        account_(inputs.account().table(csv.header().file)) {}

  void set_aside(const io::Csv::Row& row, const std::string& reason) const {
    for (const int column : value_columns(csv, selection_))
      account_.mark(csv.place(row, column), account_.fate({io::Stage::kSetAside, reason}));
  }

  io::Selection selection_;
  io::TableAccount& account_;
  int used_ = account_.fate({io::Stage::kUsed, selection_.purpose});
  int label_ = account_.fate({io::Stage::kLabel});
  std::optional<int> sex_ = csv.find("sex");
  std::optional<int> lower_end_ = csv.find("length_lower");
};

std::string why_not_fitted(const FleetRows::Row& row, const io::Value& data, const Concentration& fit = {}) {
  if (data["years"] && !data["years"].span().contains(row.year)) return "they are outside the study's years";
  return fit.weight > 0.0 ? "" : fmt::format("'{}' gives them a weight of 0", row.fleet.name);
}

void warn_of_jumps(const std::map<int, double>& by_year, const std::string& what, const io::Location& file,
                   io::Inputs& inputs) {
  if (by_year.empty()) return;
  AgeTable table(io::checked_years(by_year.begin()->first, by_year.rbegin()->first, file), {}, io::kMissing,
                 {file.file});
  for (const auto& [year, value] : by_year) table(year, 0) = value;
  models::warn_of_jumps(table, what, true, inputs);
}

/// By fleet, year and sex.
using SampleKey = std::tuple<Fleet*, int, int>;

class LengthFiles {
 public:
  LengthFiles(const io::Value& data, const io::Value& fleet_settings, std::vector<Fleet>& fleets, io::Inputs& inputs)
      : fleet_settings_(fleet_settings),
        inputs_(inputs),
        length_rows_(data.require("lengths"), fleet_settings, fleets, inputs),
        size_rows_(data.require("samples"), fleet_settings, fleets, inputs),
        amount_column_(length_rows_.column({"proportion", "number", "value"})),
        size_column_(size_rows_.column({"n_fish"})),
        where_(length_rows_.csv.header()) {
    find_bins(length_rows_, data["bins"]);
    read_by_bin(length_rows_, amount_column_, amounts_);
    if (data["female_shares"]) {
      share_rows_.emplace(data["female_shares"], fleet_settings, fleets, inputs);
      read_by_bin(*share_rows_, share_rows_->column({"share", "value"}), shares_);
      warn_of_shares_above_one(*share_rows_);
    }
    for (const FleetRows::Row& row : size_rows_.rows)
      size_rows_.insert(sizes_, {&row.fleet, row.year, size_rows_.sex(row)}, size_rows_.amount(row, size_column_), row);
  }

  /// Call it after make_samples().
  void account_for_rows(const io::Value& data, const SampleRules& rules) const {
    const auto sample_of = [](const FleetRows::Row& row, int sex) -> const Sample* {
      const auto samples = row.fleet.samples.find(row.year);
      if (samples == row.fleet.samples.end()) return nullptr;
      const auto found = std::ranges::find(samples->second, sex, &Sample::sex);
      return found == samples->second.end() ? nullptr : &*found;
    };
    for (const FleetRows::Row& row : length_rows_.rows) {
      const bool is_kept = sample_of(row, length_rows_.sex(row)) != nullptr;
      length_rows_.account_for(row, amount_column_,
                               is_kept ? why_not_fitted(row, data, row.fleet.length_fit) : "their sample is too small");
    }
    for (const FleetRows::Row& row : size_rows_.rows) {
      const bool is_kept = row.fleet.samples.contains(row.year) &&
                           (size_rows_.sex(row) == kCombined || sample_of(row, size_rows_.sex(row)) != nullptr);
      size_rows_.account_for(row, size_column_,
                             rules.weigh_by_size && is_kept ? why_not_fitted(row, data, row.fleet.length_fit)
                                                            : "they only decide whether a sample is large enough");
    }
    if (!share_rows_) return;
    for (const FleetRows::Row& row : share_rows_->rows) {
      const Sample* females = sample_of(row, kFemale);
      const bool is_kept = females != nullptr && !females->female_shares.empty() &&
                           females->proportions[bin_of(*share_rows_, row)] > rules.min_proportion;
      share_rows_->account_for(
          row, share_rows_->column({"share", "value"}),
          is_kept ? why_not_fitted(row, data, row.fleet.share_fit) : "no females are fitted at these lengths");
    }
  }

  void make_samples(double min_fish, double min_proportion) const {
    std::map<std::string, int> dropped;
    for (const auto& [key, amounts] : amounts_) {
      const auto [fleet, year, sex] = key;
      Sample sample{sex, fish_in(key), by_bin(amounts, 0.0)};
      const double total = total_of(key);
      for (double& value : sample.proportions) value /= total;
      const auto cells = std::count_if(sample.proportions.begin(), sample.proportions.end(),
                                       [&](double p) { return p > min_proportion; });
      if (!(sample.fish >= min_fish) || cells < 2) {
        ++dropped[fleet->name];
        continue;
      }
      const io::Value& wanted = fleet_settings_[fleet->name]["female_share"];
      if (sex == kFemale && wanted.flag_or(true)) sample.female_shares = female_shares(key, sample, min_proportion);
      fleet->samples[year].push_back(std::move(sample));
    }
    for (const auto& [name, count] : dropped) {
      inputs_.warn(
          {where_.file},
          fmt::format("{} samples of '{}' have under {:g} fish or under two cells, and are treated as missing.", count,
                      name, min_fish));
    }
  }

  std::vector<double> midpoints;

 private:
  using ByBin = std::map<SampleKey, std::map<int, double>>;

  /// Bins are evenly spaced. The study may give more of them than the file has.
  void find_bins(const FleetRows& lengths, const io::Value& stated) {
    constexpr int kMostBins = 500;
    std::set<double> seen;
    const int column = lengths.length_column();
    for (const FleetRows::Row& row : lengths.rows) seen.insert(lengths.amount(row, column));
    if (seen.size() < 2)
      refuse(where_, "the fleets in use have fewer than two lengths. Give their length compositions.");
    width_ = HUGE_VAL;
    for (auto length = std::next(seen.begin()); length != seen.end(); ++length)
      width_ = std::min(width_, *length - *std::prev(length));
    const double shift = lengths.midpoint ? 0.0 : width_ / 2.0;
    double first = *seen.begin() + shift;
    double count = std::round((*seen.rbegin() - *seen.begin()) / width_) + 1.0;
    if (stated) {
      stated.allow({"first", "width", "count"});
      std::tie(first, width_, count) =
          std::tuple(stated.require("first").positive(), stated.require("width").positive(),
                     stated.require("count").whole(2, kMostBins));
    }
    if (count > kMostBins)
      refuse(where_, "these lengths make {:g} bins of {:g}, and the limit is {}. Give them evenly spaced bins.", count,
             width_, kMostBins);
    for (int bin = 0; bin < count; ++bin) midpoints.push_back(first + bin * width_);
  }

  [[nodiscard]] int bin_of(const FleetRows& file, const FleetRows::Row& row) const {
    const double length =
        file.midpoint ? file.amount(row, *file.midpoint) : file.amount(row, file.length_column()) + width_ / 2.0;
    const double place = (length - midpoints[0]) / width_;
    const double bin = std::round(place);
    if (std::abs(place - bin) > 1e-6 || bin < 0.0 || bin >= static_cast<double>(midpoints.size())) {
      refuse(
          file.csv.where(row.cells),
          "this length is not one of the bins, whose midpoints run from {:g} to {:g} by {:g}. Correct it, or 'bins'.",
          midpoints.front(), midpoints.back(), width_);
    }
    return static_cast<int>(bin);
  }

  void read_by_bin(const FleetRows& file, int values, ByBin& found) const {
    for (const FleetRows::Row& row : file.rows) {
      file.insert(found[{&row.fleet, row.year, &found == &shares_ ? kFemale : file.sex(row)}], bin_of(file, row),
                  file.amount(row, values), row);
    }
  }

  [[nodiscard]] std::vector<double> by_bin(const std::map<int, double>& values, double otherwise) const {
    std::vector<double> all(midpoints.size(), otherwise);
    for (const auto& [bin, value] : values) all[bin] = value;
    return all;
  }

  [[nodiscard]] double total_of(const SampleKey& key) const {
    double total = 0.0;
    for (const auto& [bin, value] : amounts_.contains(key) ? amounts_.at(key) : std::map<int, double>()) total += value;
    return total;
  }

  /// A size without a sex is that of the whole sample, which the sexes share as their lengths do.
  [[nodiscard]] double fish_in(const SampleKey& key) const {
    const auto [fleet, year, sex] = key;
    const auto found = sizes_.find(sizes_.contains(key) ? key : SampleKey{fleet, year, kCombined});
    if (found == sizes_.end())
      refuse(size_rows_.csv.header(), "there is no sample size for '{}' in {}, which has lengths. Add it.", fleet->name,
             year);
    return found->second * (sizes_.contains(key)
                                ? 1.0
                                : total_of(key) / (total_of({fleet, year, kMale}) + total_of({fleet, year, kFemale})));
  }

  /// They are not refused, since a simulation's lognormal errors give such values.
  void warn_of_shares_above_one(const FleetRows& rows) const {
    const int column = rows.column({"share", "value"});
    const auto count =
        std::ranges::count_if(rows.rows, [&](const FleetRows::Row& row) { return rows.amount(row, column) > 1.0; });
    if (count > 0)
      inputs_.warn(
          {rows.csv.header().file},
          fmt::format("{} female shares are above 1, and are fitted as they are. Give shares from 0 to 1.", count));
  }

  [[nodiscard]] std::vector<double> female_shares(const SampleKey& key, const Sample& sample,
                                                  double min_proportion) const {
    const auto [fleet, year, sex] = key;
    const SampleKey males{fleet, year, kMale};
    std::vector<double> shares = by_bin(shares_.contains(key) ? shares_.at(key) : amounts_.at(key), io::kMissing);
    if (!shares_.contains(key)) {
      if (!amounts_.contains(males) ||
          (std::abs(total_of(key) - 1.0) < 0.01 && std::abs(total_of(males) - 1.0) < 0.01)) {
        refuse(where_,
               "the lengths of '{}' in {} do not give the sex ratio. Give both sexes on one scale, add "
               "'female_shares', or set the fleet's female_share = false.",
               fleet->name, year);
      }
      const std::vector<double> others = by_bin(amounts_.at(males), 0.0);
      for (std::size_t bin = 0; bin < shares.size(); ++bin) shares[bin] /= shares[bin] + others[bin];
    }
    for (std::size_t bin = 0; bin < shares.size(); ++bin) {
      if (shares[bin] > 0.0 || sample.proportions[bin] <= min_proportion) continue;
      refuse(where_, "'{}' has females of length {:g} in {}, but no positive female share there. Add it.", fleet->name,
             midpoints[bin], year);
    }
    return shares;
  }

  const io::Value& fleet_settings_;
  io::Inputs& inputs_;
  FleetRows length_rows_, size_rows_;
  std::optional<FleetRows> share_rows_;
  int amount_column_, size_column_;
  io::Location where_;
  double width_ = 0.0;
  ByBin amounts_, shares_;
  std::map<SampleKey, double> sizes_;
};

}  // namespace

std::vector<double> read_data(const io::Value& data, const io::Value& fleet_settings, const SampleRules& rules,
                              std::vector<Fleet>& fleets, io::Inputs& inputs) {
  const FleetRows catches(data.require("catch"), fleet_settings, fleets, inputs);
  const int caught = catches.column({"catch", "value"});
  for (const FleetRows::Row& row : catches.rows) {
    catches.insert(row.fleet.catches, row.year, catches.amount(row, caught), row);
    catches.account_for(row, caught, why_not_fitted(row, data));
  }

  const FleetRows indices(data.require("indices"), fleet_settings, fleets, inputs);
  const int index = indices.column({"index", "value"});
  int missing = 0;
  for (const FleetRows::Row& row : indices.rows) {
    const double value = indices.csv.number(row.cells, index);
    value > 0.0 ? indices.insert(row.fleet.indices, row.year, value, row) : static_cast<void>(++missing);
    indices.account_for(row, index,
                        value > 0.0 ? why_not_fitted(row, data, row.fleet.index_fit) : why_not_positive(value));
  }
  std::map<int, double> total_catch;
  for (const Fleet& fleet : fleets) {
    for (const auto& [year, value] : fleet.catches) total_catch[year] += value;
    warn_of_jumps(fleet.indices, "'" + fleet.name + "'", indices.csv.header(), inputs);
  }
  warn_of_jumps(total_catch, "the catch", catches.csv.header(), inputs);
  if (missing > 0)
    inputs.warn({indices.csv.header().file},
                fmt::format("{} indices are zero, negative or absent, and are treated as missing.", missing));

  LengthFiles lengths(data, fleet_settings, fleets, inputs);
  lengths.make_samples(rules.min_fish, rules.min_proportion);
  lengths.account_for_rows(data, rules);
  return std::move(lengths.midpoints);
}

}  // namespace shoal::models::length
