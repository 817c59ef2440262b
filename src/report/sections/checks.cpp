#include "report/sections/checks.hpp"

#include <algorithm>
#include <cmath>

#include "inference/fitting.hpp"
#include "inference/statistics.hpp"
#include "report/sections/panels.hpp"
#include "report/sections/residuals.hpp"

namespace shoal::report {
namespace {

// A threshold that no publication sets is marked as our own.
Text own_rule() { return verbatim("shoal"); }
Text cookbook() { return verbatim("Carvalho et al. 2021"); }

/// A value of NaN meets no condition, and so fails.
Tone graded(bool passes, bool nearly_passes = false) {
  return passes ? Tone::kGood : nearly_passes ? Tone::kMixed : Tone::kBad;
}

void add_convergence(const Results& results, std::vector<Check>& checks) {
  const io::Value& summary = results.summary;
  if (summary["max_gradient"] && summary["model"].text() != "imported") {
    const double gradient = results.number("max_gradient");
    checks.push_back({"Largest gradient", number(gradient), say("Below {}", number(inference::kMainFitGradient)),
                      graded(gradient < inference::kMainFitGradient), own_rule()});
  }
  if (summary["optima"]) {
    const auto optima = static_cast<double>(summary["optima"].items().size());
    checks.push_back({say("Optima found from {} starts", number(results.number("starts"))), number(optima), number(1.0),
                      graded(optima == 1.0, optima > 1.0), own_rule()});
  }
  if (summary["max_rhat"]) {
    const Text source = verbatim("Vehtari et al. 2021");
    const double rhat = results.number("max_rhat");
    const double ess = results.number("min_ess_bulk");
    const double divergences = results.number("divergences");
    checks.insert(
        checks.end(),
        {{"Largest R-hat", decimals(rhat, 3), say("Below {}", number(1.01)), graded(rhat < 1.01, rhat < 1.1), source},
         {"Lowest effective sample size", decimals(ess, 0), say("Above {}", number(400.0)),
          graded(ess > 400.0, ess > 100.0), source},
         {"Divergent transitions", number(divergences), number(0.0), graded(divergences == 0.0, true), own_rule()}});
  }
}

/// A few of many replicates may fail, but each peel and each run is wanted.
void add_counts(const Results& results, std::vector<Check>& checks) {
  const auto add = [&](const Text& words, double converged, double all, bool needs_all) {
    if (std::isnan(converged) || all == 0.0) return;
    checks.push_back({words, say("{} of {}", number(converged), number(all)),
                      needs_all ? Text("All") : say("At least {}", percent(0.95)),
                      graded(converged >= (needs_all ? 1.0 : 0.95) * all, converged >= 0.5 * all), own_rule()});
  };
  for (const auto& [things, words] : {std::pair<std::string, const char*>("replicates", "Replicates that converged"),
                                      {"peels", "Peels that converged"},
                                      {"jitters", "Jittered fits that converged"},
                                      {"runs", "Runs that converged"},
                                      {"refits", "Refits that converged"}})
    add(words, results.number(things + "_converged"), results.number(things), things == "peels" || things == "runs");
  const Rows left_out = results.rows("leave_out_runs");
  add("Fits without a survey that converged", static_cast<double>(left_out.where("status", "converged").size()),
      static_cast<double>(left_out.size()), true);
}

void add_retrospective(const Results& results, std::vector<Check>& checks) {
  const Roles roles(results);
  for (const std::string& quantity : {roles.stock, roles.fishing}) {
    if (!results.summary["mohn_rho"][quantity]) continue;
    const double rho = Results::number_in(results.summary["mohn_rho"][quantity]);
    checks.push_back({say("Mohn's rho, {}", quantity_words(results, quantity).brief), change(rho, 2),
                      say("From {} to {}; for a short-lived species, {} to {}", change(-0.15, 2), change(0.2, 2),
                          change(-0.22, 2), change(0.3, 2)),
                      graded(rho >= -0.15 && rho <= 0.2, rho >= -0.22 && rho <= 0.3),
                      verbatim("Hurtado-Ferro et al. 2015")});
  }
}

void add_index_fit(const Results& results, std::vector<Check>& checks) {
  if (const double rmse = results.number("rmse"); !std::isnan(rmse)) {
    checks.push_back({"RMSE of the log indices", percent(rmse / 100.0), say("Below {}", percent(0.3)),
                      graded(rmse < 30.0, true), verbatim("Winker et al. 2018")});
  }
  for (const Rows& index : results.rows("index_checks").each()) {
    const double p = index.number("runs_test_p");
    if (std::isnan(p)) continue;
    checks.push_back({say("Runs test, {}", name(index.text("fleet"))), say("p = {}", decimals(p, 3)),
                      say("At least {}", number(0.05)), graded(p >= 0.05), cookbook()});
  }
  for (const io::Value& fleet : results.summary["mase"].entries()) {
    const double mase = Results::number_in(fleet);
    // The joint value of a single index is that index's own.
    if (std::isnan(mase) || (fleet.key() == "joint" && results.summary["mase"].entries().size() == 2)) continue;
    checks.push_back({say("Hindcast MASE, {}", name(fleet.key())), decimals(mase, 2), say("Below {}", number(1.0)),
                      graded(mase < 1.0), cookbook()});
  }
}

/// Each test is shown for the fleet that does worst. Its threshold is divided by the number of fleets, as in
/// Bonferroni's correction, so that a stock with many does not fail by chance.
void add_residuals(const Results& results, std::vector<Check>& checks) {
  const std::vector<ResidualTests> fleets = test_residuals(results.rows("residuals"));
  if (fleets.empty()) return;
  const double level = 0.05 / static_cast<double>(fleets.size());
  for (const auto& [test, words] : {std::pair(&ResidualTests::bias, "Mean of the residuals, {}"),
                                    {&ResidualTests::spread, "Sd of the residuals, {}"},
                                    {&ResidualTests::memory, "Autocorrelation of the residuals, {}"}}) {
    const ResidualTests& worst = *std::ranges::min_element(
        fleets, {}, [member = test](const ResidualTests& one) { return std::fmin((one.*member).p, 1.0); });
    const auto [statistic, p] = worst.*test;
    if (std::isnan(p)) continue;
    checks.push_back({say(words, name(worst.fleet)), say("{} (p = {})", decimals(statistic, 2), decimals(p, 3)),
                      say("p of at least {}", number(level)), graded(p >= level), verbatim("Thygesen et al. 2017")});
  }
}

void add_jitter(const Results& results, std::vector<Check>& checks) {
  const std::vector<double> changes = results.rows("jitter").where("status", "converged").numbers("nll_difference");
  if (changes.empty()) return;
  const auto better = static_cast<double>(std::ranges::count_if(changes, [](double nll) { return nll < -0.01; }));
  checks.push_back(
      {"Jittered fits that beat the main fit", number(better), number(0.0), graded(better == 0.0), cookbook()});
}

void add_selftest(const Results& results, std::vector<Check>& checks) {
  const Roles roles(results);
  for (const std::string& quantity : {roles.stock, roles.fishing}) {
    const Rows errors = results.rows("errors").where("quantity", quantity);
    if (errors.empty()) continue;
    const Text brief = quantity_words(results, quantity).brief;
    const double bias = errors.last().number("mre");
    checks.push_back({say("Median error in the last year, {}", brief), percent(bias), say("Within {}", percent(0.1)),
                      graded(std::abs(bias) <= 0.1, std::abs(bias) <= 0.2), own_rule()});
    if (const double coverage = inference::mean(errors.numbers("coverage")); !std::isnan(coverage)) {
      checks.push_back({say("Coverage of the 95% intervals, {}", brief), percent(coverage),
                        say("At least {}", percent(0.9)), graded(coverage >= 0.9, coverage >= 0.8), own_rule()});
    }
  }
}

}  // namespace

std::vector<Check> checks_of(const Results& results) {
  std::vector<Check> checks;
  for (const auto add :
       {add_convergence, add_counts, add_retrospective, add_index_fit, add_residuals, add_jitter, add_selftest})
    add(results, checks);
  return checks;
}

Listing check_listing(const std::vector<Check>& checks) {
  Listing listing{"checks", "Checks", {}, {"Diagnostic", "Verdict", "Value", "Usual threshold", "Source"}};
  listing.toned_column = 1;
  for (const Check& check : checks) {
    const Text verdict = check.tone == Tone::kGood ? "Passes" : check.tone == Tone::kMixed ? "Doubtful" : "Fails";
    // As phrases, numbers line up with the words beside them.
    listing.rows.push_back(
        {check.diagnostic, verdict, say("{}", check.value), say("{}", check.threshold), check.source});
    listing.tones.push_back(check.tone);
  }
  return listing;
}

Verdict verdict_on(const Results& results, const std::vector<Check>& checks) {
  const io::Value& summary = results.summary;
  if (!summary["converged"].flag_or(true)) {
    return {Tone::kBad,
            "The fit did not converge. Do not use these estimates.",
            {message(summary["failure"] ? summary["failure"].text() : "")}};
  }
  Verdict verdict;
  for (const Check& check : checks) verdict.tone = std::max(verdict.tone, check.tone);
  if (verdict.tone != Tone::kGood) {
    const auto count = static_cast<double>(std::ranges::count(checks, verdict.tone, &Check::tone));
    verdict.headline =
        say(verdict.tone == Tone::kBad ? "Checks that fail: {} of {}." : "Checks that are doubtful: {} of {}.",
            number(count), number(static_cast<double>(checks.size())));
    for (const Check& check : checks) {
      if (check.tone == verdict.tone) verdict.details.push_back(say("{}: {}.", check.diagnostic, check.value));
    }
  } else if (summary["model"].text() == "imported" && summary["converged"]) {
    verdict.headline = "The stock was imported.";
    verdict.details = {"Its numbers and F are another program's, and were not checked by a fit."};
  } else if (checks.empty()) {
    verdict.headline = "The study is valid. Nothing was fitted.";
  } else {
    verdict.headline =
        summary["converged"] ? "The fit converged, and every check below passes." : "Every check below passes.";
  }
  if (const auto warnings = static_cast<double>(summary["warnings"].items().size()); warnings > 0.0)
    verdict.details.push_back(say("Warnings to read: {}.", number(warnings)));
  return verdict;
}

}  // namespace shoal::report
