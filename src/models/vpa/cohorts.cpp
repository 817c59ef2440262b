// Each cohort is followed back from its survivors through its catches, which are taken as exact.
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "models/common/catch_equation.hpp"
#include "models/common/parameter_block.hpp"
#include "models/common/rough_cohorts.hpp"
#include "models/future_context.hpp"
#include "models/vpa/setup.hpp"

namespace shoal::models::vpa {
namespace {

constexpr double kMostPlusGroupF = 3.0;
constexpr double kLeastShareOfPriorM = 1e-3;

class Cohorts {
 public:
  Cohorts(const Setup& setup, Problem& problem)
      : setup_(setup),
        stock_(setup.stock),
        problem_(problem),
        population_(stock_),
        catches_(setup.fished_years(), stock_.ages),
        oldest_(stock_.ages.last - 1),
        plus_(stock_.ages.last) {}

  Population declare() && {
    for (const int year : setup_.fished_years()) {
      for (const int age : stock_.ages)
        catches_(year, age) =
            problem_.add_datum(usable_catch(setup_, age, stock_.catches().values(year, age)).number());
    }
    declare_survivors();
    declare_mortality();
    for (int year = setup_.fished_years().last; year >= stock_.years.first; --year) go_back_to(year);
    if (setup_.plus_group == PlusGroup::kFirst) run_plus_group_forward();

    // No data bear on the last year's recruits. Their mean stands in for them, should any be mature.
    std::vector<Expr> recent;
    for (const int year : setup_.fished_years().overlap({stock_.years.last - 5, stock_.years.last}))
      recent.push_back(exp(population_.log_n(year, stock_.ages.first)));
    population_.log_n(stock_.years.last, stock_.ages.first) = log(mean_of(recent));
    return std::move(population_);
  }

 private:
  void declare_survivors() {
    const Span ages{stock_.ages.first + 1, setup_.plus_group == PlusGroup::kRatio ? plus_ : oldest_};
    const RoughCohorts rough = rough_cohorts(stock_);
    ParameterBlock survivors(problem_, {"log_survivors", "numbers on 1 January", Scale::kLog, std::log(1000.0)},
                             std::vector(ages.count(), stock_.catches().values.where));
    for (const int age : ages) {
      population_.log_n(stock_.years.last, age) = survivors.use(age - ages.first, {}, age, stock_.years.last);
      survivors[age - ages.first].start = rough.log_n(stock_.years.last - 1, age);
      survivors[age - ages.first].information = 5.0;
    }
    survivors.write_labels();
  }

  /// The steps of a walk are in units of their sd, so that they are all alike to an optimiser and to a jitter.
  void declare_mortality() {
    const std::vector<io::Location> origins = origins_of({&setup_.m_groups});
    const Span walked{stock_.years.first + 1, setup_.fished_years().last};
    const auto walks =
        std::count_if(setup_.walk_sds.begin(), setup_.walk_sds.end(), [](double sd) { return sd > 0.0; });
    ParameterBlock first(problem_, {"log_m_first", "natural mortality"}, origins);
    ParameterBlock steps(problem_, {"m_step", "step of log M, in sds", Scale::kIdentity},
                         std::vector(walks * walked.count(), setup_.m_groups.where));
    int first_step = 0;
    for (int group = 0; group < first.size(); ++group) {
      const double sd = setup_.walk_sds[group];
      double prior_mean = 0.0;
      for (const int age : stock_.ages) {
        if (setup_.m_groups(age) != group) continue;
        prior_mean = stock_.natural_mortality(stock_.years.first, age);
        Expr log_m = first.use(group, {}, age, sd > 0.0 ? stock_.years.first : kNone);
        for (const int year : stock_.years) {
          if (sd > 0.0 && walked.contains(year))
            log_m += sd * steps.use(first_step + year - walked.first, {}, age, year);
          population_.m(year, age) = exp(log_m);
        }
      }
      first[group].start = first[group].second_start = std::log(prior_mean);
      first[group].information = 100.0;
      // The prior is on M itself, and so is flat in log M far below its mean. A chain could drift down there for ever.
      first[group].bounds.lower = std::log(kLeastShareOfPriorM * prior_mean);
      problem_.penalties.push_back(0.5 * square((exp(first.use(group)) - prior_mean) / setup_.m_prior_sd));
      if (sd > 0.0) problem_.weightings.push_back(sd);
      first_step += sd > 0.0 ? walked.count() : 0;
    }
    for (int i = 0; i < steps.size(); ++i) problem_.penalties.push_back(0.5 * square(steps.use(i)));
    first.write_labels();
    steps.write_labels();
  }

  /// The numbers that give the catch at this F.
  void fish_at(int year, int age, Expr f) {
    population_.fisheries[0].plain_f(year, age) = f;
    population_.log_n(year, age) = log(catches_(year, age) / fraction_caught(f, population_.z(year, age)));
  }

  void go_back_to(int year) {
    for (const int age : Span{stock_.ages.first, oldest_ - 1}) {
      const Expr log_survivors = population_.log_n(year + 1, age + 1);
      population_.fisheries[0].plain_f(year, age) =
          f_from_survivors(catches_(year, age) * exp(-log_survivors), population_.m(year, age));
      population_.log_n(year, age) = log_survivors + population_.z(year, age);
    }
    if (setup_.plus_group == PlusGroup::kRatio) {
      const Expr f =
          f_from_survivors((catches_(year, oldest_) + catches_(year, plus_)) * exp(-population_.log_n(year + 1, plus_)),
                           population_.m(year, plus_));
      fish_at(year, oldest_, f);
      fish_at(year, plus_, f);
      return;
    }
    const auto period = std::prev(setup_.oldest_f.upper_bound(year));
    std::vector<Expr> younger;
    for (const int age : period->second) younger.push_back(population_.f(year, age));
    fish_at(year, oldest_, mean_of(younger));
    if (!setup_.published || year == setup_.fished_years().last) return;
    // Inferred from the paper's Table 4. Neither is the catch equation.
    const Expr z = population_.z(year, oldest_);
    population_.log_n(year, oldest_) = log(catches_(year, oldest_) / mean_of(younger) * fraction_dying(z) *
                                           (period == setup_.oldest_f.begin() ? exp(z) : z));
  }

  void run_plus_group_forward() {
    fish_at(stock_.years.first, plus_, population_.f(stock_.years.first, oldest_));
    for (const int year : Span{stock_.years.first + 1, stock_.years.last}) {
      population_.log_n(year, plus_) = population_.log_expected(year, plus_);
      if (year == stock_.years.last) break;
      const FishedGroup group{exp(population_.log_n(year, plus_)), 1.0, population_.m(year, plus_)};
      const Expr f = effort_for_catch({&group, 1}, catches_(year, plus_), kMostPlusGroupF);
      population_.fisheries[0].plain_f(year, plus_) = f;
      problem_.cautions.push_back(
          {f - 0.999999 * kMostPlusGroupF,
           fmt::format("in {} the plus group is too small for its catch, so its F is held at {}.", year,
                       kMostPlusGroupF)});
    }
  }

  const Setup& setup_;
  const Stock& stock_;
  Problem& problem_;
  Population population_;
  io::Grid<Expr> catches_;
  int oldest_;  ///< true age
  int plus_;
};

}  // namespace

Expr usable_catch(const Setup& setup, int age, Expr reported) {
  return max(reported, 0.0) + (age >= setup.stock.ages.last - 1 ? setup.zero_catch * step(-reported) : 0.0);
}

Population declare_cohorts(const Setup& setup, Problem& problem) { return Cohorts(setup, problem).declare(); }

}  // namespace shoal::models::vpa
