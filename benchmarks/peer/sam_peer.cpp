// A lean TMB model of SAM's likelihood, as the peer that shoal's speed is measured against. It has what North Sea cod
// and white hake need and nothing more: AR(1) steps in log F, random-walk recruitment, a plus group, scaled catch and
// independent lognormal observations.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(log_observed);
  DATA_UPDATE(log_observed);  // A replicate swaps these in without taping again.
  DATA_IVECTOR(year);
  DATA_IVECTOR(age);
  DATA_IVECTOR(q_key);  // -1 for the catch
  DATA_IVECTOR(sd_key);
  DATA_IVECTOR(scale_key);
  DATA_VECTOR(timing);
  DATA_IVECTOR(f_state);  // by age
  DATA_IVECTOR(f_sd_key);
  DATA_IVECTOR(n_sd_key);
  DATA_IVECTOR(fbar_ages);
  DATA_MATRIX(m);  // Biology is [year, age].
  DATA_MATRIX(stock_weight);
  DATA_MATRIX(maturity);
  DATA_MATRIX(catch_weight);
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_sd_f);
  PARAMETER_VECTOR(log_sd_n);
  PARAMETER_VECTOR(log_sd_observed);
  PARAMETER(atanh_rho);
  PARAMETER_VECTOR(log_scale);
  PARAMETER_MATRIX(log_f_states);
  PARAMETER_MATRIX(log_n);

  const int years = m.rows();
  const int ages = m.cols();
  matrix<Type> log_f(years, ages);
  for (int a = 0; a < ages; ++a) log_f.col(a) = log_f_states.col(f_state(a));
  const matrix<Type> f = log_f.array().exp().matrix();
  const matrix<Type> z = f + m;
  const vector<Type> sd_f = exp(log_sd_f);
  const vector<Type> sd_n = exp(log_sd_n);
  const vector<Type> sd_observed = exp(log_sd_observed);
  const Type rho = tanh(atanh_rho);
  const Type innovation = sqrt(1 - rho * rho);
  const auto log_catch = [&](int y, int a) { return log_n(y, a) + log_f(y, a) + log((1 - exp(-z(y, a))) / z(y, a)); };

  Type nll = 0;
  for (int y = 1; y < years; ++y) {
    Type younger_step = 0;
    for (int a = 0; a < log_f_states.cols(); ++a) {
      const Type sd = sd_f(f_sd_key(a));
      const Type step = log_f_states(y, a) - log_f_states(y - 1, a);
      nll -= dnorm(step, sd * rho * younger_step, a == 0 ? sd : sd * innovation, true);
      younger_step = step / sd;
    }
    for (int a = 0; a < ages; ++a) {
      Type expected = a == 0 ? log_n(y - 1, 0) : log_n(y - 1, a - 1) - z(y - 1, a - 1);
      if (a == ages - 1) expected = log(exp(expected) + exp(log_n(y - 1, a) - z(y - 1, a)));
      nll -= dnorm(log_n(y, a), expected, sd_n(n_sd_key(a)), true);
    }
  }
  vector<Type> predicted(log_observed.size());
  for (int i = 0; i < log_observed.size(); ++i) {
    const int y = year(i);
    const int a = age(i);
    predicted(i) = q_key(i) < 0 ? log_catch(y, a) : log_q(q_key(i)) + log_n(y, a) - timing(i) * z(y, a);
    if (scale_key(i) >= 0) predicted(i) -= log_scale(scale_key(i));
    nll -= dnorm(log_observed(i), predicted(i), sd_observed(sd_key(i)), true);
  }
  REPORT(predicted);

  vector<Type> ssb(years), biomass(years), fbar(years), yield(catch_weight.rows());
  ssb.setZero();
  biomass.setZero();
  fbar.setZero();
  yield.setZero();
  for (int y = 0; y < years; ++y) {
    for (int a = 0; a < ages; ++a) {
      const Type weight = exp(log_n(y, a)) * stock_weight(y, a);
      biomass(y) += weight;
      ssb(y) += weight * maturity(y, a);
      if (a >= fbar_ages(0) && a <= fbar_ages(1)) fbar(y) += f(y, a) / (fbar_ages(1) - fbar_ages(0) + 1);
      if (y < yield.size()) yield(y) += exp(log_catch(y, a)) * catch_weight(y, a);
    }
  }
  vector<Type> series(4 * years + yield.size());
  series << log(ssb), log(fbar), vector<Type>(log_n.col(0)), log(biomass), log(yield);
  ADREPORT(series);
  return nll;
}
