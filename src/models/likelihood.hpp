#pragma once

#include <climits>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "inference/density.hpp"
#include "models/problem.hpp"

namespace shoal::models {

struct Concentration {
  bool with_constant = false;  ///< add the n / 2 that the squares contribute at the estimate
  double weight = 1.0;
  std::optional<double> fixed_sd;
  /// A bound on the estimate. Without one, the likelihood of a series that can be fitted exactly has no maximum.
  std::optional<double> least_sd;
};

/// Adds to a problem of fixed effects the term (n / 2) log(squares / n) of normal errors whose sd is at its conditional
/// estimate, and returns that sd.
Expr concentrate_sd(Problem& problem, int component, Expr squares, Expr count, const Concentration& how);
/// The same for these variates, whose sd it sets.
Expr concentrate_sd(Problem& problem, std::span<const int> variates, const Concentration& how);

/// Whether observations can be switched off, with one switch for each, in their order: by each job, or as further data
/// for a generator to set.
enum class Switches : std::uint8_t {
  kNo,
  kByJob,
  kAsData,
  /// By each job, which must switch on a leading run. The processes of later years are switched off too, which
  /// changes the value only by unobserved_process_value(), and spares the search their long, curved valleys.
  kLeading,
};

/// The place of each in the Hessian.
std::vector<int> places_of_states(const std::vector<State>& states);

/// The joint density, reporting the log of each quantity. It refers to the problem's graph and adds to it.
inference::Density make_density(const Problem& problem, Switches switches = Switches::kNo);

/// A guess at the curvature of the likelihood in each parameter, from how many variates depend on it. It is zero if
/// none does. Counts the processes up to `last_year`, and the observations that are not missing or switched off.
std::vector<double> rough_information(const Problem& problem, std::span<const double> switches = {},
                                      int last_year = INT_MAX);

/// What the processes after `last_year` add to the Laplace value when no data follow. For normal noise that is
/// nothing, since the approximation integrates it exactly.
double unobserved_process_value(const Problem& problem, int last_year);

}  // namespace shoal::models
