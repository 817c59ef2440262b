// A custom model's equations and data, as read from a study.
#pragma once

#include <climits>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "io/inputs.hpp"
#include "io/value.hpp"
#include "models/custom/equations.hpp"
#include "models/custom/index.hpp"
#include "models/future_data.hpp"

namespace shoal::models::custom {

/// A key of [data], or one column of a table of rows.
struct DataTable {
  struct Cell {
    double value = io::kMissing;
    io::Place place;
  };

  std::vector<Axis> axes;
  std::map<Index, Cell> cells;
  io::Location where;
  std::vector<int> row_years;  ///< for a table of rows that has a column of years

  /// kNone if it has none.
  [[nodiscard]] int year_of(const Index& index) const;
};

struct Setup {
  std::shared_ptr<const Equations> equations;
  Texts texts;
  std::map<std::string, DataTable, std::less<>> tables;
  Span years;
  Span ages;
  int last_real_year = 0;         ///< later years have placeholders
  int last_real_catch = INT_MAX;  ///< a control that is a table has them after this
};

/// Also fills in the settings in force.
Setup read_setup(const io::Value& study, io::Inputs& inputs, io::Value& in_force);

/// Reads the table that the equations call `name`, which for a table of rows is "table$column".
DataTable read_data_table(const std::string& name, const io::Value& setting, bool is_observed, Span ages, Texts& texts,
                          io::Inputs& inputs);

/// The name of an array's fleet or series: its own, with the labels other than the year and the age.
std::string series_name(const Texts& texts, const std::string& name, const std::vector<Axis>& axes, const Index& index);

/// Of a cell of a control that is a table. If that is a catch, its name says so, as the studies expect.
MeasurementKey driver_key(const Setup& setup, const Index& index);

/// Whether observations are the fishery's, as their table's name says.
bool is_of_fishery(const std::string& name);

/// The setup with years up to `last_year`. A value that is lacking after `window` becomes the mean over that, or the
/// last value before it. With a `schedule`, observations and the control are only added in the years that it has.
Setup lengthened(Setup setup, Span window, int last_year, const FutureData* schedule = nullptr);

}  // namespace shoal::models::custom
