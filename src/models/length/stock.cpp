// The parameters, their priors, and the history of the stock that follows from them and the catch.
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "models/length/declaration.hpp"

namespace shoal::models::length {
namespace {

/// A fleet's harvest rate bends away from 1 once it would leave less than this share of its fish.
constexpr double kLeastLeft = 0.05;
constexpr double kCatchPenalty = 1000.0;

class StockDeclaration {
 public:
  StockDeclaration(const Setup& setup, Problem& problem) : setup_(setup), problem_(problem) {}

  Fitted declare() && {
    declare_recruitment();
    declare_mortality();
    declare_selectivities();
    run_years();
    declare_series();
    declare_single_values();
    for (const auto& [name, term] : priors_) {
      problem_.penalties.push_back(term);
      fitted_.statistics.emplace_back(name, term);
    }
    return std::move(fitted_);
  }

 private:
  /// One with a standard normal prior.
  Expr deviation(const std::string& kind, const std::string& label, const std::string& prior) {
    const Expr value = problem_.add_numbered(kind, {.label = label, .scale = Scale::kIdentity, .information = 10.0});
    priors_[prior] += 0.5 * square(value);
    return value;
  }

  Expr with_normal_prior(const std::string& kind, const std::string& label, double mean, double sd,
                         const std::string& prior) {
    const Expr value = problem_.add_numbered(
        kind, {.label = label, .start = mean, .second_start = mean, .information = 1.0 / (sd * sd) + 1000.0});
    priors_[prior] += 0.5 * square((value - mean) / sd);
    return value;
  }

  void declare_recruitment() {
    double total = 0.0;
    for (const Fleet& fleet : setup_.fleets) {
      for (const auto& [year, caught] : fleet.catches) total += caught;
    }
    // Of the right size for a stock that has been fished down, and large enough not to be emptied.
    const double log_b0 = std::log(std::max(total / 4.0, 10.0 * total / setup_.years.count()));
    const Expr b0 = problem_.add_numbered("log_b0", {.label = "unfished female SSB",
                                                     .start = log_b0,
                                                     .second_start = log_b0 + 1.5,
                                                     .information = 100.0,
                                                     .prior_slope = setup_.b0_weight});
    priors_["prior: B0"] = setup_.b0_weight * b0;

    const double a = setup_.steepness_beta[0];
    const double b = setup_.steepness_beta[1];
    const double share = std::clamp((a / (a + b) - 0.2) / 0.8, 0.05, 0.95);
    const double logit = std::log(share / (1.0 - share));
    const Expr y = problem_.add_numbered("logit_steepness", {.label = "steepness, between 0.2 and 1",
                                                             .scale = Scale::kIdentity,
                                                             .start = logit,
                                                             .second_start = logit,
                                                             .information = 5.0});
    fitted_.curve = {exp(b0), {}, 0.2 + 0.8 / (1.0 + exp(-y))};
    priors_["prior: steepness"] =
        (1.0 - a) * log(fitted_.curve.steepness) + (1.0 - b) * log1p(-fitted_.curve.steepness);

    // Those before the first estimated one are fixed at 0, and are there for a simulation to redraw.
    std::vector<Expr> estimated;
    for (const int year : Span{setup_.years.first + 1, setup_.deviation_years.last}) {
      const bool early = year < setup_.deviation_years.first;
      deviations_[year] = deviation(early ? "early_omega" : "omega",
                                    fmt::format("recruitment deviation, in sds: {}", year), "prior: recruitment");
      if (!early) estimated.push_back(deviations_[year]);
      if (early)
        std::tie(problem_.parameters.back().bounds, problem_.parameters.back().redraw_sd) =
            std::pair(inference::Bounds{0.0, 0.0}, 1.0);
    }
    if (!estimated.empty()) fitted_.statistics.emplace_back("mean omega", mean_of(estimated));
  }

  void declare_mortality() {
    std::array<Expr, 2> log_m;
    for (const int sex : kSexes) {
      log_m[sex] =
          with_normal_prior("log_m", fmt::format("natural mortality: {}, {}", kSexNames[sex], setup_.years.first),
                            std::log(setup_.m_medians[sex]), setup_.m_log_sd, "prior: M");
    }
    Expr walk;
    for (const int year : setup_.years) {
      if (year > setup_.years.first && setup_.m_walk_sd > 0.0)
        walk +=
            setup_.m_walk_sd * deviation("m_step", fmt::format("step of log M, in sds: {}", year), "prior: M steps");
      for (const int sex : kSexes) m_[sex].push_back(exp(log_m[sex] + walk));
    }
    for (const int sex : kSexes)
      fitted_.equilibrium_m[sex] = setup_.equilibrium_at_mean_m ? mean_of(m_[sex]) : m_[sex][0];
  }

  /// Each curve that a fleet has in some year is a column of one product with the lengths at age.
  void declare_selectivities() {
    const std::array names{"L50", "L95 - L50", "descending L95 - L95", "descending L50 - L95"};
    const Biology& biology = setup_.biology;
    std::vector<std::vector<Expr>> columns;
    for (const Fleet& fleet : setup_.fleets) {
      std::vector<Expr> logs;
      for (std::size_t i = 0; i < fleet.selectivity.size(); ++i) {
        const double mean = std::log(fleet.selectivity[i] - (i > 0 ? fleet.selectivity[i - 1] : 0.0));
        logs.push_back(with_normal_prior("log_selectivity[" + fleet.name + "]",
                                         fmt::format("selectivity: {}, {}", fleet.name, names[i]), mean,
                                         fleet.selectivity_sd, "prior: selectivity"));
      }
      std::vector<Expr>& lengths = fitted_.selectivity_lengths.emplace_back();
      std::map<int, int>& own = column_from_.emplace_back();
      for (const int year : logs.empty() ? Span{} : setup_.years) {
        const bool steps =
            fleet.selectivity_walk_sd > 0.0 && fleet.samples.contains(year) && year > fleet.samples.begin()->first;
        if (!steps && year > setup_.years.first) continue;
        if (steps)
          logs[0] +=
              fleet.selectivity_walk_sd * deviation("selectivity_step[" + fleet.name + "]",
                                                    fmt::format("step of log L50, in sds: {}, {}", fleet.name, year),
                                                    "prior: selectivity steps");
        lengths.clear();
        for (const Expr& step : logs) lengths.push_back(exp(step) + (lengths.empty() ? 0.0 : lengths.back()));
        own[year] = static_cast<int>(columns.size());
        columns.emplace_back();
        for (const double midpoint : biology.midpoints) columns.back().push_back(selectivity_at(midpoint, lengths));
      }
    }
    std::vector<double> matrix;
    for (const int sex : kSexes) {
      for (int age = 0; age < biology.ages; ++age) {
        for (std::size_t bin = 0; bin < biology.midpoints.size(); ++bin)
          matrix.push_back(biology.length_given_age[sex][bin * biology.ages + age]);
      }
    }
    for (const std::vector<Expr>& column : problem_.multiply(std::move(matrix), columns)) {
      at_age_.push_back({std::vector(column.begin(), column.begin() + biology.ages),
                         std::vector(column.begin() + biology.ages, column.end())});
    }
  }

  void run_years() {
    BySexAndAge<Expr> numbers;
    std::tie(fitted_.curve.r0, numbers) = unfished(setup_.biology, fitted_.equilibrium_m, fitted_.curve.b0);
    Expr penalty;
    for (const int year : setup_.years) {
      fitted_.selectivities.clear();
      for (const std::map<int, int>& own : column_from_)
        fitted_.selectivities.push_back(own.empty() ? BySexAndAge<Expr>()
                                                    : at_age_[std::prev(own.upper_bound(year))->second]);
      const auto harvest_rate = [&](int g, Expr biomass) -> Expr {
        const std::map<int, double>& catches = setup_.fleets[g].catches;
        if (!catches.contains(year)) return 0.0;
        const Expr asked = problem_.add_datum(catches.at(year)) / biomass;
        const Expr excess = max(asked - (1.0 - kLeastLeft), 0.0);
        penalty += kCatchPenalty * square(excess);
        return min(asked, 1.0 - kLeastLeft) + kLeastLeft * excess / (kLeastLeft + excess);
      };
      const int t = year - setup_.years.first;
      opening_.push_back(numbers);
      const Year<Expr>& passed = fitted_.years.emplace_back(pass_year<Expr>(
          setup_, numbers, {m_[kMale][t], m_[kFemale][t]}, fitted_.selectivities, allocation_of(setup_), harvest_rate));
      numbers = aged(passed.survivors,
                     fitted_.curve.recruits(passed.ssb) * exp(setup_.recruitment_sd * deviations_[year + 1]));
    }
    priors_["catch penalty"] = penalty;
    problem_.cautions.push_back({penalty,
                                 "in some years the stock is too small for the catch, so the fit has a penalty and "
                                 "takes less than was reported. Compare the series 'catch' with the data."});
  }

  void declare_series() {
    const auto add = [&](const std::string& name, bool needs_catch,
                         const std::function<Expr(int, const Year<Expr>&)>& value) {
      for (const int year : setup_.years) {
        const auto fishes = [&](const Fleet& fleet) {
          return fleet.catches.contains(year) && fleet.catches.at(year) > 0.0;
        };
        const int t = year - setup_.years.first;
        if (!needs_catch || std::any_of(setup_.fleets.begin(), setup_.fleets.end(), fishes))
          problem_.add_quantity(name, year, log(value(t, fitted_.years[t])));
      }
    };
    using Passed = const Year<Expr>&;
    add("ssb", false, [](int, Passed year) { return year.ssb; });
    add("fbar", true, [](int, Passed year) { return -log1p(-min(year.caught / year.exploitable, 0.999)); });
    add("recruitment", false, [&](int t, Passed) { return 2.0 * opening_[t][kFemale][0]; });
    add("exploitable_biomass", false, [](int, Passed year) { return year.exploitable; });
    add("harvest_rate", true, [](int, Passed year) { return year.caught / year.exploitable; });
    add("catch", true, [](int, Passed year) { return year.caught; });
    add("depletion", false, [&](int, Passed year) { return year.ssb / fitted_.curve.b0; });
    for (const int sex : kSexes)
      add(std::string("m_") + kSexNames[sex], false, [&](int t, Passed) { return m_[sex][t]; });
    for (std::size_t g = 0; g < setup_.fleets.size(); ++g)
      add("biomass_" + setup_.fleets[g].name, false, [&](int, Passed year) { return year.fleets[g].biomass; });
    for (std::size_t g = 0; g < setup_.fleets.size(); ++g) {
      for (const auto& [year, caught] : setup_.fleets[g].catches) {
        if (!setup_.years.contains(year)) continue;
        problem_.details.push_back({"fleet_harvest_rate", setup_.fleets[g].name, year, kNone,
                                    fitted_.years[year - setup_.years.first].fleets[g].harvest_rate});
      }
    }
  }

  void declare_single_values() {
    const auto add = [&](const std::string& name, Expr value) { problem_.add_quantity(name, kNone, log(value)); };
    add("B0", fitted_.curve.b0);
    add("R0", fitted_.curve.r0);
    add("h", fitted_.curve.steepness);
    for (const int sex : kSexes) {
      add(std::string("M_") + kSexNames[sex], m_[sex][0]);
      add(std::string("M0_") + kSexNames[sex], mean_of(m_[sex]));
    }
    const std::array names{"L50A_", "L95A_", "L95D_", "L50D_"};
    for (std::size_t g = 0; g < setup_.fleets.size(); ++g) {
      for (std::size_t i = 0; i < fitted_.selectivity_lengths[g].size(); ++i)
        add(names[i] + setup_.fleets[g].name, fitted_.selectivity_lengths[g][i]);
    }
  }

  const Setup& setup_;
  Problem& problem_;
  Fitted fitted_;
  std::map<std::string, Expr> priors_;
  std::map<int, Expr> deviations_;
  std::array<std::vector<Expr>, 2> m_;
  std::vector<BySexAndAge<Expr>> at_age_;
  std::vector<std::map<int, int>> column_from_;  // By fleet, the column of at_age_ that holds from each year.
  std::vector<BySexAndAge<Expr>> opening_;
};

}  // namespace

Fitted declare_stock(const Setup& setup, Problem& problem) { return StockDeclaration(setup, problem).declare(); }

}  // namespace shoal::models::length
