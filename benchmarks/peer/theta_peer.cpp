// The theta-logistic model of tests/own-models in TMB, as lean as it can be.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  PARAMETER(log_r);
  PARAMETER(log_theta);
  PARAMETER(log_k);
  PARAMETER(log_process_variance);
  PARAMETER(log_observation_variance);
  PARAMETER_VECTOR(x);

  const Type r = exp(log_r);
  const Type theta = exp(log_theta);
  const Type sd = exp(log_process_variance / 2);
  Type nll = -dnorm(y, x, exp(log_observation_variance / 2), true).sum();
  for (int t = 1; t < x.size(); ++t) nll -= dnorm(x(t), x(t - 1) + r * (1 - exp(theta * (x(t - 1) - log_k))), sd, true);
  return nll;
}
