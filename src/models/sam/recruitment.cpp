#include "models/sam/recruitment.hpp"

#include <algorithm>

#include "models/common/cohort.hpp"

namespace shoal::models::sam {
namespace {

// In the curves, `r` is rec_pars.
using Values = std::span<const Expr>;

/// log(1 + exp(x)), without overflow.
Expr softplus(Expr x) { return step(x) * x + log1p(exp(-sign(x) * x)); }

Expr ricker(Values r, Expr ssb) { return log_ricker(r[0], r[1], ssb); }
Expr beverton_holt(Values r, Expr ssb) { return log_beverton_holt(r[0], r[1], ssb); }
Expr hockey_stick(Values r, Expr ssb) { return r[0] + min(log(ssb) - r[1], 0.0); }
Expr power_below_one(Values r, Expr ssb) { return r[0] + logistic(r[1]) * log(ssb); }
Expr power_above_one(Values r, Expr ssb) { return r[0] + (exp(r[1]) + 1.0001) * log(ssb); }
Expr shepherd(Values r, Expr ssb) { return r[0] + log(ssb) - softplus(exp(r[2]) * (log(ssb) - r[1])); }
Expr deriso(Values r, Expr ssb) { return r[0] + log(ssb) - exp(r[2]) * log1p(exp(r[1] + r[2]) * ssb); }
Expr saila_lorda(Values r, Expr ssb) { return r[0] + exp(r[2]) * log(ssb) - exp(r[1]) * ssb; }

Expr sigmoid_beverton_holt(Values r, Expr ssb) {
  const Expr log_power = exp(r[2]) * log(ssb);
  return r[0] + log_power - softplus(r[1] + log_power);
}

Expr logistic_hockey_stick(Values r, Expr ssb) {
  const Expr width = exp(r[1] + r[2]);
  const Expr offset = log1p(exp(-exp(-r[2])));
  return r[0] + r[1] + r[2] + offset + log(ssb / width - softplus((ssb - exp(r[1])) / width) + offset);
}

Expr bent_hyperbola(Values r, Expr ssb) {
  const Expr bend = exp(2.0 * r[2]) / 4.0;
  return r[1] + log(ssb + sqrt(exp(2.0 * r[0]) + bend) - sqrt(square(ssb - exp(r[0])) + bend));
}

std::vector<RecruitmentModel> plain_models() {
  const RecruitmentParameter slope{"recruits per spawner at low SSB"};
  const RecruitmentParameter scale{"scale of recruitment"};
  const RecruitmentParameter density{"density dependence of recruitment", 0.0, -1.0};
  const RecruitmentParameter turn{"SSB at which recruitment levels off", 0.0, 1.0};
  const RecruitmentParameter shape{"shape of the recruitment curve"};
  const RecruitmentParameter power{.label = "power of SSB in recruitment, transformed", .is_log = false};
  return {{kRandomWalk, "random-walk"},
          {1, "ricker", {slope, density}, 0, ricker},
          {2, "beverton-holt", {slope, density}, 0, beverton_holt},
          {kConstantMean, "constant"},
          {60,
           "logistic-hockey-stick",
           {slope, turn, {"width of the bend, over that SSB", -1.0}},
           0,
           logistic_hockey_stick},
          {61, "hockey-stick", {{"recruitment above the break"}, turn}, 0, hockey_stick},
          {kAutoregressiveMean,
           "ar",
           {{"mean recruitment"}, {.label = "twice the atanh of the correlation of recruitment", .is_log = false}}},
          {63,
           "bent-hyperbola",
           {turn, {"half the recruits per spawner at low SSB"}, {"width of the bend", -1.0, 1.0}},
           1,
           bent_hyperbola},
          {64, "power-below-one", {scale, power}, 0, power_below_one},
          {65, "power-above-one", {scale, power}, 0, power_above_one},
          {66, "shepherd", {slope, turn, shape}, 0, shepherd},
          {67, "deriso", {slope, density, shape}, 0, deriso},
          {68, "saila-lorda", {scale, density, shape}, 0, saila_lorda},
          {69, "sigmoid-beverton-holt", {scale, density, shape}, 0, sigmoid_beverton_holt}};
}

std::vector<RecruitmentModel> with_depensation(std::vector<RecruitmentModel> models) {
  const RecruitmentParameter halved{"SSB at which depensation halves recruitment", -2.0, 1.0};
  const auto add = [&](int code, int offset, const std::string& prefix, Depensation depensation) {
    RecruitmentModel model = *std::ranges::find(models, code, &RecruitmentModel::code);
    model.code += offset;
    model.name.insert(0, prefix);
    model.depensation = depensation;
    model.parameters.push_back(halved);
    if (depensation == Depensation::kThreshold) model.parameters.push_back({"steepness of depensation", 3.0, -1.0});
    models.push_back(std::move(model));
  };
  for (const int code : {1, 2, 60, 61, 63, 64, 66, 67}) add(code, 200, "depensatory-", Depensation::kHyperbolic);
  for (const int code : {1, 2}) add(code, 400, "threshold-", Depensation::kThreshold);
  return models;
}

}  // namespace

Expr RecruitmentModel::log_recruits(std::span<const Expr> values, Expr ssb) const {
  const Expr plain = curve(values, ssb);
  if (depensation == Depensation::kHyperbolic) return plain + log(ssb) - log(ssb + exp(values.back()));
  if (depensation == Depensation::kThreshold) return plain - softplus(-exp(values[3]) * (ssb - exp(values[2])));
  return plain;
}

const std::vector<RecruitmentModel>& recruitment_models() {
  static const std::vector<RecruitmentModel> models = with_depensation(plain_models());
  return models;
}

const RecruitmentModel* find_recruitment(int code) {
  const auto found = std::ranges::find(recruitment_models(), code, &RecruitmentModel::code);
  return found == recruitment_models().end() ? nullptr : &*found;
}

}  // namespace shoal::models::sam
