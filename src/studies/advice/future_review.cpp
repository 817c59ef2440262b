#include "studies/advice/future_review.hpp"

#include <algorithm>

#include "io/table.hpp"
#include "io/text.hpp"

namespace shoal::studies {

void FutureReviews::add(const std::string& scenario, const models::FutureReview& review, double lowest,
                        double highest) {
  // A stock that has just passed its highest level is no surprise, and steady recruits then err on the safe side.
  constexpr double kFarAbove = 2.0;
  const auto note = [&](Findings& findings, const std::string& text) {
    const auto found = std::ranges::find(findings, text, &Findings::value_type::first);
    (found == findings.end() ? findings.emplace_back(text, std::vector<std::string>()) : *found)
        .second.push_back(scenario);
  };
  by_scenario_.set(scenario, review.recruitment);
  note(recruitments_, review.recruitment);
  for (const std::string& warning : review.warnings) note(warnings_, warning);
  const auto outside = [&](const char* side) {
    note(warnings_,
         fmt::format(
             "recruits are {} whatever the stock, but the median SSB goes {} the SSB that produced them, {} to {}. "
             "Use a curve, such as recruitment = \"hockey-stick\".",
             review.recruitment.substr(0, review.recruitment.find(',')), side, io::readable(review.lowest_stock),
             io::readable(review.highest_stock)));
  };
  if (lowest < review.lowest_stock) outside("below");
  if (highest > kFarAbove * review.highest_stock) outside("far above");
}

std::string FutureReviews::scope_of(const std::vector<std::string>& scenarios) const {
  return scenarios.size() == by_scenario_.entries().size() ? "" : "in " + io::quoted_list(scenarios) + ", ";
}

void FutureReviews::record(Outcome& outcome) const {
  outcome.summary.set("recruitment", by_scenario_);
  for (const auto& [text, scenarios] : recruitments_)
    outcome.text += fmt::format("Recruitment: {}{}\n", scope_of(scenarios), text);
  std::vector<std::string> warnings;
  for (const auto& [text, scenarios] : warnings_) warnings.push_back(scope_of(scenarios) + text);
  outcome.warnings.insert(outcome.warnings.begin(), warnings.begin(), warnings.end());
}

void record_advice_inputs(const io::Inputs& inputs, Outcome& outcome) {
  io::Value& hashes = outcome.summary.set("advice_inputs", io::Value::table());
  for (const auto& [file, hash] : inputs.hashes()) hashes.set(file, hash);
}

}  // namespace shoal::studies
