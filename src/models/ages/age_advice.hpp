// The advice of any model with numbers and F at age.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "models/advice.hpp"
#include "models/common/correlation.hpp"
#include "models/common/population.hpp"

namespace shoal::models {

/// Normal noise on logs from one year to the next. Its expressions are the fit's.
struct AgeNoise {
  std::vector<int> elements;  ///< by catch fleet (for F) and age, or kNone. Empty for no noise
  std::vector<Expr> sds;      ///< by element, as is the rest
  Correlation correlation;
  Expr by_year;
  std::vector<Expr> last;   ///< the errors that entered the first year; needed if `by_year` is not 0
  std::vector<Expr> means;  ///< empty for 0. A future without noise leaves them out
  /// If it is no random walk: next year's expected logs from this year's, by element. The function that it is given
  /// carries an expression of the fit into the graph of the logs.
  std::function<std::vector<Expr>(std::span<const Expr>, const std::function<Expr(Expr)>&)> predict;
};

/// A table that the fit smooths.
struct BiologyField {
  BiologyTable kind;
  Field field;
};

struct AgeStructure {
  Population population;
  Span fished_years;  ///< with estimates of F and of recruits
  Span fbar;
  bool weighted_fbar = false;  ///< by numbers
  /// False if the recruits of the year after the last fishing are no estimate.
  bool has_last_recruits = true;
  /// Follow SAM's defaults and conventions.
  bool as_sam = false;
  AgeNoise f_steps;
  AgeNoise n_errors;
  AgeNoise component_steps;
  std::vector<BiologyField> fields;
  /// The data of a true population that has all the years to come.
  std::function<Measurements(const FutureData&, const Population& truth, FutureContext&)> observe;

  /// Null if the table is taken as known.
  [[nodiscard]] const Field* field_of(const BiologyTable& kind) const;
};

class AgeAdvice final : public AdviceModel {
 public:
  AgeAdvice(AgeStructure structure, const Problem& problem);

  [[nodiscard]] std::vector<std::string> keys(Use use) const override;
  [[nodiscard]] io::Value defaults(Use use) const override;
  [[nodiscard]] ReferenceRecipe references(const io::Value& settings) const override;
  [[nodiscard]] std::unique_ptr<Future> future(const io::Value& settings, FutureContext& context) const override;
  [[nodiscard]] Measurements with_totals(Measurements measurements, const LaterBiology& later) const override;

  AgeStructure model;
  std::map<std::pair<std::string, int>, Expr> catchabilities;  ///< by fleet and age
};

/// AgeStructure::observe for a model whose N and F are states. `operating` is the model declared for all the years
/// to come, with those years' states set free. `fitted` is the graph of the fit.
Measurements observe_declared(const Problem& operating, symbolic::Graph& fitted, const FutureData& data,
                              const Population& truth, FutureContext& context);

/// The same data with each real survey in all years and no new ones: what an operating model is declared with.
FutureData in_all_years(const FutureData& data, int first_year);

}  // namespace shoal::models
