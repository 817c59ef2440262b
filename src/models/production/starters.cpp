#include "models/production/production.hpp"

namespace shoal::models::production {
namespace {

std::string starter(std::string_view model, bool has_index, std::string_view rest) {
  return fmt::format(
      R"toml(# Paths start at this file's folder. 'shoal check' validates the study and shows every setting in force.
format = 1
model = "{}"
title = "My stock"

[data]  # each file has the year, and then a column for each series
catch = "catch.csv"
{}# years = [1990, 2022]

{})toml",
      model, has_index ? "index = \"index.csv\"\n" : "", rest);
}

constexpr std::string_view kRanges = R"toml([priors]
r = "medium"  # resilience: "high", "medium", "low" or "very low"; or { range = [0.2, 0.8] }
first = [0.4, 0.8]  # ranges of B/K in the first year, an intermediate one and the last; or "low" or "high"
intermediate = [0.2, 0.6]
last = [0.1, 0.5]
# intermediate_year = 2005
)toml";

}  // namespace

std::string jabba_starter() {
  return starter("surplus-production", true, R"toml([production]
shape = "schaefer"  # or "fox", or "pella" with bmsy_k = 0.4
catch_cv = 0.1
fixed_observation_sd = 0.1

[priors]
r = { median = 0.2, log_sd = 0.5 }
# K = { range = [35000, 210000] }  # or { median = 80000, cv = 1 }
psi = { median = 0.9, cv = 0.25 }  # B/K expected in the first year; or { beta_mean = 0.2, cv = 0.25 }
process_precision = { shape = 4, rate = 0.01 }
)toml");
}

std::string bsm_starter() { return starter("bsm", true, kRanges); }
std::string cmsy_starter() { return starter("cmsy", false, kRanges); }

std::string spict_starter() {
  return starter("spict", true, R"toml([spict]
index_timing = 0.5  # share of the year gone when an index is taken

# [priors]
# r = { median = 0.5, log_sd = 0.5 }

# [fixed]
# logn = 0.693147  # Schaefer
)toml");
}

}  // namespace shoal::models::production
