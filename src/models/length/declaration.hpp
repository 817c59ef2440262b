#pragma once

#include <array>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "models/advice.hpp"
#include "models/length/year.hpp"

namespace shoal::models::length {

/// What the fit says of a fleet's observations.
struct FleetFit {
  Expr last_q;  ///< with its drift
  Expr index_sd;
  std::array<Expr, 3> length_sds;
  std::array<double, 3> last_spreads{};  ///< the factor on that sd for the size of the last sample
  Expr share_sd;
};

/// The fitted stock, as expressions.
struct Fitted {
  StockRecruit<Expr> curve;
  std::array<Expr, 2> equilibrium_m;
  std::vector<Year<Expr>> years;
  /// By fleet, in the last year.
  std::vector<std::vector<Expr>> selectivity_lengths;
  std::vector<BySexAndAge<Expr>> selectivities;
  std::vector<FleetFit> fleets;
  /// The priors and the penalty, and other numbers for the table of statistics.
  std::vector<std::pair<std::string, Expr>> statistics;
};

/// Adds the parameters, the priors, the series, and the catches as the first data.
Fitted declare_stock(const Setup& setup, Problem& problem);

/// Adds the indices, compositions and female shares, with the ways to measure and encode them. Returns what makes
/// the table of fitted lengths.
std::function<Table(Point&)> declare_observations(const Setup& setup, Fitted& fitted, Problem& problem);

/// Numbers at length, not normalised, of one sex or both. `at_length` is [sex][bin], before natural mortality.
std::vector<Expr> numbers_at_length(const std::array<std::vector<Expr>, 2>& at_length,
                                    const std::array<Expr, 2>& surviving, int sex);

/// `setup` must outlive it.
std::shared_ptr<const AdviceModel> make_advice_model(const Setup& setup, std::shared_ptr<const Fitted> fitted);

inline std::vector<double> allocation_of(const Setup& setup) {
  std::vector<double> shares;
  for (const Fleet& fleet : setup.fleets) shares.push_back(fleet.allocation);
  return shares;
}

}  // namespace shoal::models::length
