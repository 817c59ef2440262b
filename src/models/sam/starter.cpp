#include "models/sam/sam.hpp"

namespace shoal::models::sam {

std::string starter_text() {
  return R"toml(# A SAM study. Paths start at this file's folder. 'shoal check' validates it and shows every setting in force.
format = 1
model = "sam"
title = "My stock"
# units = { numbers = "thousands", biomass = "t" }  # for the report's axes

[data]
# folder = "."  # Lowestoft files by their usual names: cn.dat, sw.dat, survey.dat and so on
catch = "catch.csv"  # numbers at age: a Lowestoft file, or CSV with a year column and then ages
stock_weight = "stock_weight.csv"  # a file, a list by age, or one number
catch_weight = "catch_weight.csv"
maturity = "maturity.csv"
natural_mortality = 0.2  # or { blocks = { "1980-1999" = 0.2, "2000+" = 0.4 } }, or { model = "lorenzen", weight_unit = "kg" }
# years = [1990, 2020]  # use only these
# ages = [1, 8]  # use only these; older fish join the last as a plus group

# Ages that share a parameter are a group: ["1", "2", "3-5", "6+"]. Or write "each", "all" or "none".
[sam]
# f_states = "each"  # ages with their own F; by default the last two share
f_sd = "all"  # sd of the yearly steps in log F
f_correlation = "ar"  # of those steps between ages: "independent", "constant", "ar", "separable" or "parallel"
# n_sd = ["1", "2+"]  # process sd of log N
recruitment = "random-walk"  # or "ricker", "beverton-holt", "constant", "ar", "hockey-stick" and others
# recruitment_breaks = [1990]  # with "constant": the last year of each period but the last
# fbar = [3, 6]  # first and last age of mean F
# f_t3_fraction = 0  # share of heavy-tailed steps in log F
# n_t3_fraction = 0  # the same for log N, by age
# maturity_process = true  # smooth the table; likewise stock_weight, catch_weight and natural_mortality

[fleets.catch]
sd = "all"  # observation sd, of logs
# plus_group = true  # whether the last age includes all older fish
# scaling = [{ years = "1993-2005", by_year = true }]  # estimate multipliers of the reported catch

[fleets.survey]
file = "survey.csv"
timing = 0.5  # share of the year gone at the survey
# catchability = ["1", "2", "3+"]  # "3+ as old" would share it with any other group named "old"
correlation = "independent"  # between ages: "independent", "ar" or "unstructured"
# correlation_groups = "all"  # with "ar": ages that share their distance to the next
likelihood = "lognormal"  # or "logistic-normal"
# t3_fraction = 0  # share of heavy-tailed errors
# power = "none"  # ages whose index is a power of abundance
# variance_link = "none"  # ages whose variance depends on the prediction
# index = "ssb"  # what a series without ages measures

# [fleets.tags]
# kind = "tags"  # or "catch", "sum" or "component"
# file = "tag.dat"

# [fixed]  # likewise [start], [lower] and [upper]
# logSdLogN_1 = -2.3

# For 'shoal compare':
# [[scenario]]
# name = "Ricker"
# sam.recruitment = "ricker"
#
# [grid]
# data.natural_mortality = [0.15, 0.2, 0.25]
)toml";
}

}  // namespace shoal::models::sam
