// Reference points, projections and closed loops for a custom model whose roles are named.
#pragma once

#include <memory>

#include "models/advice.hpp"
#include "models/custom/years_ahead.hpp"

namespace shoal::models::custom {

inline constexpr int kUsualAveragedYears = 3;

/// Does nothing unless the stock, its fishing and its catch all have roles.
void declare_advice(Declaration& declaration);

/// `usual_f` is the fit's F in its last year with a catch.
std::unique_ptr<Future> make_future(std::shared_ptr<YearsAhead> years, const Fitted& fitted, Expr usual_f,
                                    const io::Value& settings, FutureContext& context);

/// From the states at which such a future settles without noise, at each constant F.
ReferenceRecipe equilibrium_references(const std::shared_ptr<YearsAhead>& years, const Fitted& fitted, Expr usual_f,
                                       const io::Value& settings);

}  // namespace shoal::models::custom
