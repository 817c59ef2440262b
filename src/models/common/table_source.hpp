#pragma once

#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/selection.hpp"
#include "io/value.hpp"

namespace shoal::models {

/// A file and the part of it that a setting asks for.
struct TableSetting {
  io::TableFile file;
  io::Selection selection;
  double scale = 1.0;
};

/// From a file's name, or from { file, sheet, where } with any of `more_keys`, such as column, fleet and scale.
/// `fleet` picks rows of a file that has several fleets, unless the setting names one.
TableSetting read_table_setting(const io::Value& setting, const std::vector<std::string>& more_keys,
                                const std::string& fleet = {});

/// A table by year and age from any of the ways in which a study can give one:
///
///   0.2                                       everywhere
///   [0.5, 0.3, 0.2]                           by age, for `ages`
///   "nm.dat", "m.csv"                         a Lowestoft file, or a wide or long CSV file
///   { file = "biology.csv", column = "m" }    one column, and with fleet = "..." one fleet, of a long file
///   { file = ..., where = { use = 1 }, scale = 0.001 }    only some rows, and in other units
///   { file = "stock.xlsx", sheet = "m" }      a sheet of a workbook
///   { blocks = { "1983-1995" = 0.2, "1996+" = [0.6, 0.4, 0.4] } }    by periods of `years`
///
/// The values count as ignored until the model claims those that it keeps, with Inputs::use.
io::AgeTable read_table(const io::Value& setting, io::Span years, io::Span ages, io::Inputs& inputs,
                        const std::string& fleet = {});

/// The table on exactly these years and ages. Refuses one that does not cover them.
io::AgeTable restrict_table(const io::AgeTable& table, io::Span years, io::Span ages, std::string_view what);

/// Refuses missing values and any outside [lowest, highest].
void require_values(const io::AgeTable& table, double lowest, double highest, std::string_view what);

/// A table, or one of the formulas { model = "lorenzen", ... } and { model = "brodziak", ... }.
io::AgeTable read_natural_mortality(const io::Value& setting, const io::AgeTable& stock_weight, io::Inputs& inputs);

}  // namespace shoal::models
