// The yellowtail flounder model of tests/own-models in TMB, as lean as it can be. Fleet 0 is the catch.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(weight);  // These three are by year and age.
  DATA_MATRIX(maturity);
  DATA_MATRIX(m);
  DATA_MATRIX(log_total);  // These three are by year and fleet.
  DATA_MATRIX(total_sd);
  DATA_MATRIX(timing);
  DATA_ARRAY(counts);  // By year, age and fleet.
  PARAMETER(log_alpha);
  PARAMETER(log_beta);
  PARAMETER_VECTOR(logit_q);
  PARAMETER_VECTOR(f_steps);  // The first is log F itself.
  PARAMETER_VECTOR(log_n_first);
  PARAMETER_VECTOR(log_sd);
  PARAMETER_VECTOR(logit_a50);
  PARAMETER_VECTOR(logit_width);
  PARAMETER_VECTOR(log_phi);
  PARAMETER_MATRIX(log_n);

  const int years = weight.rows();
  const int ages = weight.cols();
  const int fleets = log_total.cols();
  matrix<Type> selectivity(fleets, ages);
  for (int fleet = 0; fleet < fleets; ++fleet) {
    for (int a = 0; a < ages; ++a)
      selectivity(fleet, a) = invlogit((a + 1 - 6 * invlogit(logit_a50(fleet))) / (6 * invlogit(logit_width(fleet))));
    selectivity.row(fleet) /= Type(selectivity(fleet, ages - 1));
  }

  Type nll = 0;
  Type log_f = 0;
  matrix<Type> log_predicted(years, fleets);
  array<Type> shares(years, ages, fleets);
  for (int y = 0; y < years; ++y) {
    log_f += f_steps(y);
    const vector<Type> n = exp(y == 0 ? log_n_first : vector<Type>(log_n.row(y - 1)));
    const vector<Type> f = exp(log_f) * vector<Type>(selectivity.row(0));
    const vector<Type> z = f + vector<Type>(m.row(y));
    const vector<Type> w = weight.row(y);
    const vector<Type> survivors = n * exp(-z);
    for (int fleet = 0; fleet < fleets; ++fleet) {
      vector<Type> seen = f / z * (n - survivors);
      if (fleet > 0)
        seen =
            1000 * invlogit(logit_q(fleet - 1)) * vector<Type>(selectivity.row(fleet)) * n * exp(-timing(y, fleet) * z);
      const Type sd = total_sd(y, fleet);
      const Type total = seen.sum();
      log_predicted(y, fleet) = log(fleet == 0 ? (w * seen).sum() : total) - sd * sd / 2;
      nll -= dnorm(log_total(y, fleet), log_predicted(y, fleet), sd, true);
      const Type phi = fleet > 0 ? exp(log_phi(fleet - 1)) : Type(0);
      Type size = 0;
      for (int a = 0; a < ages; ++a) {
        const Type count = counts(y, a, fleet);
        const Type share = shares(y, a, fleet) = seen(a) / total;
        size += count;
        nll -=
            (fleet == 0 ? count * log(share) : lgamma(count + phi * share) - lgamma(phi * share)) - lgamma(count + 1);
      }
      nll -= lgamma(size + 1) + (fleet == 0 ? Type(0) : lgamma(phi) - lgamma(size + phi));
    }
    if (y + 1 == years) break;
    const Type ssb = (n * w * vector<Type>(maturity.row(y)) * exp(Type(-0.4167) * z)).sum();
    for (int a = 0; a < ages; ++a) {
      Type expected = a == 0 ? exp(log_alpha) * ssb / (1 + exp(log_beta) * ssb) : survivors(a - 1);
      if (a == ages - 1) expected += survivors(a);
      const Type sd = exp(log_sd(a == 0 ? 0 : 1));
      nll -= dnorm(log_n(y, a), log(expected) - sd * sd / 2, sd, true);
    }
  }
  REPORT(log_predicted);
  REPORT(shares);
  return nll;
}
