// The short forecast from which a procedure sets a TAC.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "studies/advice/fitted_model.hpp"

namespace shoal::studies {

/// How a procedure sees the year of its TAC. Both functions are empty if it has no estimate of the stock.
struct Forecast {
  struct Year {
    models::Expr f, caught;
    std::optional<models::Expr> next_stock;
  };

  std::function<models::Expr()> stock;  ///< as a rule measures it
  std::function<Year(const models::Target&)> fish;
};

/// From `state` in `first_year`, through one year for each of `interim`. The future must outlive the result.
Forecast forecast_from(const models::Future& future, int first_year, std::vector<models::Expr> state,
                       std::span<const models::Target> interim);

/// The medians of a pair of random forecasts for each of `departures`, in which `state` is multiplied and divided by
/// them. As in SAM, the rule sees the stock of the median numbers, and one effort gives the median F that it asks for.
Forecast median_forecast(const models::Future& future, models::FutureContext& context,
                         std::span<const models::Expr> state, std::span<const models::Target> interim,
                         const Matrix& departures);

/// For `count` draws of a fit: the abundances and F that a future with these settings starts from, over their
/// estimates.
Matrix departures_of(const FittedModel& model, const io::Value& settings, int count, io::Inputs& inputs);

}  // namespace shoal::studies
