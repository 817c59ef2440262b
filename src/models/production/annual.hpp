// The annual state-space production model that JABBA, BSM and CMSY++ share. With P = B / K and x = log P,
//
//   x[t] ~ N(log max(floor, P + S(P) - C / K), sigma),   S(P) = r P (1 - P^(m-1)) / (m - 1),
//
// from last year's P and true catch C, and log I ~ N(log q + log K + x, sd). They differ in their priors and walls.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "models/future_data.hpp"
#include "models/model.hpp"
#include "models/production/priors.hpp"
#include "models/production/series.hpp"

namespace shoal::models::production {

struct AnnualSettings {
  ProductionData data;
  Span future_years;  ///< of a closed loop, whose catches differ between replicates
  /// Set if the model prepares the catches of its file, which are `raw_catches`, before it takes them. Both by year.
  std::function<std::vector<Expr>(const std::vector<Expr>&)> prepare_catches;
  std::vector<double> raw_catches;
  bool has_made_up_index = false;
  std::vector<double> catch_cvs;  ///< by year
  bool under_reported = false;    ///< catch errors only add
  double floor = 0.001;
  double p_limit = 0.0;  ///< below this P, production falls in proportion
  double fixed_observation_sd = 0.1;
  std::vector<int> q_groups;         ///< by index
  std::vector<int> variance_groups;  ///< by index; empty if no extra variance is estimated
  int first_noisy_year = 0;          ///< before it, the process sd is 0.01
  /// What priors say of x in some years, as (year, mean, sd). They only guide the sampler.
  std::vector<std::tuple<int, double, double>> hints;
};

/// The global parameters, which each model declares with its own transforms and priors.
struct AnnualParameters {
  Expr log_k, log_r, log_psi, m, process_sd;
  std::vector<Expr> log_qk;  ///< log(q K), which the indices determine far better than q
  std::vector<Expr> observation_sds;
};

struct AnnualStock {
  std::vector<Expr> x;
  std::vector<Expr> catches;      ///< as reported
  std::vector<Expr> log_catches;  ///< true; not set where the catch is 0
  std::vector<Expr> deviations;   ///< of x from its expectation
  Expr log_bmsy_k;
  Expr fmsy;
};

/// With placeholders for the data to come. A new index has its own q and variance.
AnnualSettings longer_settings(const AnnualSettings& settings, const FutureData& future);

/// A problem with an empty posterior, to which a model first adds its global parameters.
Problem bayesian_problem();

/// Adds the states, the process and the observations to the density, and sets the deviance of the observations.
/// `settings` must outlive the problem.
AnnualStock declare_annual(const AnnualSettings& settings, const AnnualParameters& parameters, Gaps gaps,
                           Problem& problem);

/// Adds the usual series and estimands. `log_f` and `log_f_fmsy` are by year, and are plain numbers for no catch.
void declare_annual_outputs(const AnnualSettings& settings, const AnnualParameters& parameters,
                            const AnnualStock& stock, const std::vector<Expr>& log_f,
                            const std::vector<Expr>& log_f_fmsy, Problem& problem);

void set_prior(Posterior& posterior, const std::string& name, const std::function<double(double)>& density);

}  // namespace shoal::models::production
