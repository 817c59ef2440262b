#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "studies/mse/forecast.hpp"
#include "studies/mse/procedure.hpp"
#include "studies/mse/replicate.hpp"

namespace shoal::studies {

/// The names that any expression of a closed loop may use.
struct Vocabulary {
  Points points;        ///< at the estimates
  io::Value constants;  ///< of [mse]
  models::SeriesRoles roles;
};

/// A procedure's rule and conditions for the TAC of one year, as expressions that a lane computes.
class Decision {
 public:
  /// Its own inputs are added to `generator`, in whose graph the forecast must be. `on_use` is for a trial
  /// with placeholders as the points, and hears of each that the procedure names.
  Decision(const Procedure& procedure, const Vocabulary& vocabulary, int year, Forecast forecast,
           inference::Generator& generator, const std::function<void(const std::string&)>& on_use = {});

  /// Sets its inputs in a row of all the generator's.
  void fill(const LoopReplicate& replicate, std::span<double> row) const;
  /// From the values of `outputs`.
  static Advice advice_from(std::span<const double> values) { return {values[0], values[1], values[2], values[3]}; }

  std::vector<models::Expr> outputs;

 private:
  int first_input_;
};

/// Sets a replicate's TAC for `year` from its advice, if there is any that year, and the catch that is then allowed.
void set_tac(const Procedure& procedure, int year, bool is_advised, LoopReplicate& replicate);

}  // namespace shoal::studies
