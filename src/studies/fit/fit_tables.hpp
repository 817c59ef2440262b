// The result tables of one fit.
#pragma once

#include <vector>

#include "studies/advice/fitted_model.hpp"
#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

Table series_table(const MainFit& main);
/// The quantities that have no year.
Table estimate_table(const MainFit& main);
Table parameter_table(const MainFit& main);
/// The observations on their natural scale.
Table data_table(const models::Problem& problem);
/// The same, with fitted values and whitened residuals at the mode.
Table observation_table(const MainFit& main);
Table detail_table(const MainFit& main);
/// Those that only this model has.
std::vector<Table> own_tables(const MainFit& main);

/// A parameter on the scale that people think in: an sd for its log, a correlation for its atanh.
double natural_value(const models::Parameter& parameter, double estimate);

Table percentile_table(const FittedModel& model);

/// A row for each pair of free parameters, once. It is NaN for one on a bound, and leaves out flat directions.
Table covariance_table(const MainFit& main);

/// Notes which series are the stock, its fishing and its catch, and the ages of mean F and of recruits.
void record_roles(const models::Problem& problem, io::Value& summary);

}  // namespace shoal::studies
