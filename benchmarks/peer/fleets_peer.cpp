// A lean TMB model of SAM with several catch fleets, as the peer for a wide stock. It has what the herring of
// wbss-fleets needs and nothing more: steps in log F that are independent, equally correlated or AR(1) within each
// fleet, random-walk recruitment, a plus group and independent lognormal observations. It reports no series, which a
// refit does not need.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(log_observed);
  DATA_UPDATE(log_observed);  // A replicate swaps these in without taping again.
  DATA_IVECTOR(year);
  DATA_IVECTOR(age);
  DATA_IVECTOR(fleet);
  DATA_IVECTOR(q_key);  // -1 for a catch
  DATA_IVECTOR(sd_key);
  DATA_VECTOR(timing);
  DATA_IMATRIX(f_state);  // [catch fleet, age]
  DATA_IVECTOR(fleet_of_state);
  DATA_IVECTOR(f_sd_key);
  DATA_IVECTOR(correlation);  // SAM's corFlag
  DATA_IVECTOR(n_sd_key);
  DATA_MATRIX(m);  // [year, age]
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_sd_f);
  PARAMETER_VECTOR(log_sd_n);
  PARAMETER_VECTOR(log_sd_observed);
  PARAMETER_VECTOR(atanh_rho);
  PARAMETER_MATRIX(log_f);  // [year, state]
  PARAMETER_MATRIX(log_n);

  const int years = m.rows();
  const int ages = m.cols();
  const matrix<Type> f = log_f.array().exp().matrix();
  matrix<Type> z = m;
  for (int g = 0; g < f_state.rows(); ++g) {
    for (int a = 0; a < ages; ++a) {
      if (f_state(g, a) >= 0) z.col(a) += f.col(f_state(g, a));
    }
  }
  const vector<Type> sd_f = exp(log_sd_f);
  const vector<Type> sd_n = exp(log_sd_n);
  const vector<Type> sd_observed = exp(log_sd_observed);
  vector<Type> rho(correlation.size());
  for (int g = 0, next = 0; g < rho.size(); ++g) rho(g) = correlation(g) == 0 ? Type(0) : tanh(atanh_rho(next++));

  Type nll = 0;
  // Each step is given the earlier ones of its fleet: the last of them for AR(1), and otherwise their sum.
  matrix<Type> earlier(years, 1);
  for (int s = 0, rank = 0; s < log_f.cols(); ++s, ++rank) {
    const int g = fleet_of_state(s);
    if (s == 0 || fleet_of_state(s - 1) != g || correlation(g) == 0) rank = 0;
    const int count = correlation(g) == 1 ? rank : std::min(rank, 1);
    const Type weight = rho(g) / (1 + (count - 1) * rho(g));
    const Type sd = sd_f(f_sd_key(s));
    const Type innovation = count == 0 ? sd : sd * sqrt(1 - count * rho(g) * weight);
    for (int y = 1; y < years; ++y) {
      const Type step = log_f(y, s) - log_f(y - 1, s);
      nll -= dnorm(step, count == 0 ? Type(0) : sd * weight * earlier(y), innovation, true);
      earlier(y) = correlation(g) == 1 && rank > 0 ? earlier(y) + step / sd : step / sd;
    }
  }
  for (int y = 1; y < years; ++y) {
    for (int a = 0; a < ages; ++a) {
      Type expected = a == 0 ? log_n(y - 1, 0) : log_n(y - 1, a - 1) - z(y - 1, a - 1);
      if (a == ages - 1) expected = log(exp(expected) + exp(log_n(y - 1, a) - z(y - 1, a)));
      nll -= dnorm(log_n(y, a), expected, sd_n(n_sd_key(a)), true);
    }
  }
  const matrix<Type> log_dying = log_n.array() + ((1 - (-z.array()).exp()) / z.array()).log();
  vector<Type> predicted(log_observed.size());
  for (int i = 0; i < log_observed.size(); ++i) {
    const int y = year(i);
    const int a = age(i);
    predicted(i) = q_key(i) < 0 ? log_dying(y, a) + log_f(y, f_state(fleet(i), a))
                                : log_q(q_key(i)) + log_n(y, a) - timing(i) * z(y, a);
    nll -= dnorm(log_observed(i), predicted(i), sd_observed(sd_key(i)), true);
  }
  REPORT(predicted);
  return nll;
}
