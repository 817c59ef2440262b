#include "models/custom/custom.hpp"

namespace shoal::models::custom {

std::string starter_text() {
  return R"toml(# A model of your own, written as equations. It runs as it stands: try 'shoal fit' on it, and then edit it.
# docs/own-model.md builds one step by step, and docs/equations.md is the reference.
format = 1
model = "custom"
title = "My model"
note = "The data are synthetic."

# The equations can also have a file of their own: equations = "my.model"
equations = '''
# Parameters, with starts on their natural scales. '~' gives one a prior.
K = positive(start = 10 * max(catch))
r = positive()
r ~ lognormal(0.4, 0.5)
q = positive(start = index[first_year] / K)
sd_process = positive(fixed = 0.05)
sd_index = positive(start = 0.2)

# The biomass is a state: a random value that is integrated out.
B[years] = state(scale = "log", start = 0.7 * K)
B[first_year] ~ lognormal(K, sd_process)
for (y in years[-1]) {
  expected[y] = B[y - 1] + r * B[y - 1] * (1 - B[y - 1] / K) - catch[y - 1]
  B[y] ~ lognormal(keep_positive(expected[y], 0.001 * K), sd_process)
}

for (y in years) {
  index[y] ~ lognormal(q * B[y], sd_index)
  U[y] = catch[y] / B[y]
}

# With roles, there are reference points, projections and closed loops.
roles(stock = B, harvest_rate = U, catch = catch)
report(K, r)
'''

# Each key is a name in the equations. From a file: catch = { file = "catch.csv", column = "landings" }
[data]
catch = { first_year = 2001, values = [
  40, 55, 70, 90, 110, 130, 145, 150, 140, 125, 100, 80, 60, 50, 50, 55, 60, 65, 70, 75] }
index = { first_year = 2001, values = [
  2.16, 1.77, 1.93, 1.58, 1.74, 1.31, 1.38, 1.02, 1.04, 0.72, 0.77, 0.63, 0.78, 0.71, 0.93, 0.88, 1.15, 1.02, 1.3, 1.21] }
)toml";
}

}  // namespace shoal::models::custom
