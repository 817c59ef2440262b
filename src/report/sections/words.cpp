#include "report/sections/words.hpp"

#include <cmath>
#include <map>
#include <optional>
#include <vector>

#include "io/text.hpp"

namespace shoal::report {
namespace {

using Phrases = std::map<std::string, const char*>;

Text phrase_or(const Phrases& phrases, const std::string& code, const Text& otherwise) {
  const auto found = phrases.find(code);
  return found == phrases.end() ? otherwise : Text(found->second);
}

/// `kind` is a key of the study's [units].
Text unit_of(const Results& results, const char* kind) {
  const io::Value& stated = results.summary["units"][kind];
  return stated ? name(stated.text()) : Text("data units");
}

Text mean_title(Text words, const std::string& ages, bool is_weighted) {
  words = say("{}, ages {}", std::move(words), verbatim(ages));
  return is_weighted ? say("{}, weighted by numbers", words) : words;
}

/// Equations say which series is the stock, but not whether it is in weight or in numbers.
QuantityWords own_words(const Results& results, const std::string& quantity) {
  const Roles roles(results);
  const io::Value& units = results.summary["units"];
  const Text own = verbatim(quantity);
  const Text unit = units["biomass"]   ? unit_of(results, "biomass")
                    : units["numbers"] ? unit_of(results, "numbers")
                                       : Text();
  if (quantity == roles.stock) return {say("Stock, {}", own), own, unit};
  if (quantity == roles.yield)
    return {quantity == "catch" ? Text("Catch") : say("Catch, {}", own), name(quantity), unit};
  if (quantity != roles.fishing) return {name(quantity), name(quantity)};
  if (roles.fishing_is_harvest_rate) return {say("Harvest rate, {}", own), own};
  return {say("Fishing mortality, {}", own), own, "per year"};
}

/// Of series whose names hold ages, a sex or a fleet.
std::optional<QuantityWords> compound_words(const Results& results, const std::string& quantity) {
  const std::vector<std::string> parts = io::split(quantity, "_");
  if (parts.size() < 2) return std::nullopt;
  const std::string ages = parts.end()[-2] + "-" + parts.back();
  if (parts.size() == 4 && parts[1] == "f" && io::is_among(parts[0], "mean weighted"))
    return QuantityWords{mean_title("Mean F", ages, parts[0] == "weighted"), say("F {}", verbatim(ages)), "per year"};
  if (parts[0] == "m") {
    return QuantityWords{
        parts.size() == 3 ? mean_title("Natural mortality", ages, false) : say("Natural mortality, {}", name(parts[1])),
        verbatim("M"), "per year"};
  }
  const Text fleet = name(quantity.substr(parts[0].size() + 1));
  const Text weight = unit_of(results, "biomass");
  if (parts[0] == "biomass") return QuantityWords{say("Biomass selected by {}", fleet), "Biomass", weight};
  if (parts[0] == "catch") return QuantityWords{say("Catch of {}", fleet), "Catch", weight};
  if (parts[0] == "fbar") return QuantityWords{say("Mean F of {}", fleet), "Mean F", "per year"};
  if (parts[0] == "share") return QuantityWords{say("Share of SSB in {}", fleet), "Share"};
  return std::nullopt;
}

/// "Fmsy" and "ricker" for "Fmsy_ricker".
std::pair<std::string, std::string> without_curve(const std::string& point) {
  for (const std::string curve : {"ricker", "beverton_holt", "hockey_stick"}) {
    if (point.ends_with("_" + curve)) return {point.substr(0, point.size() - curve.size() - 1), curve};
  }
  return {point, {}};
}

/// The 40 of F40.
std::optional<double> spr_of(const std::string& point) {
  return point.starts_with('F') && point != "F01" ? io::parse_number(point.substr(1)) : std::nullopt;
}

}  // namespace

Roles::Roles(const Results& results) {
  if (const io::Value& stated = results.summary["roles"]) {
    stock = stated["stock"].text();
    fishing = stated["fishing"].text();
    yield = stated["catch"].text();
    fishing_is_harvest_rate = stated["fishing_is_harvest_rate"].flag();
  } else if (io::is_among(results.summary["model"].text(), "surplus-production bsm cmsy spict")) {
    stock = "biomass";
  }
}

QuantityWords quantity_words(const Results& results, const std::string& quantity) {
  if (results.summary["equations"] && !io::is_among(quantity, "ssb tac")) return own_words(results, quantity);
  const io::Value& roles = results.summary["roles"];
  const auto with_ages = [&](const Text& title) {
    return roles["mean_ages"] ? mean_title(title, roles["mean_ages"].span().text(), roles["mean_is_weighted"].flag())
                              : title;
  };
  const Text weight = unit_of(results, "biomass");
  if (quantity == "fbar" && roles["fishing_is_harvest_rate"].flag_or(false))
    return {"Fishing mortality, as catch / biomass", verbatim("F"), "per year"};
  if (quantity == "fbar" && roles && !roles["mean_ages"]) return {"Fishing mortality", verbatim("F"), "per year"};
  if (quantity == "fbar") return {with_ages("Mean F"), "Mean F", "per year"};
  if (quantity == "mean_z") return {with_ages("Mean Z"), "Mean Z", "per year"};
  // Without a catch, a survey gives the stock only in units of its own.
  const bool is_relative = results.summary["model"].text() == "surba";
  if (quantity == "recruitment") {
    const double age = Results::number_in(roles["recruitment_age"]);
    return {std::isnan(age) ? Text("Recruitment") : say("Recruitment at age {}", whole(age)), "Recruits",
            is_relative ? Text("relative") : unit_of(results, "numbers")};
  }
  const std::map<std::string, QuantityWords> plain{
      {"ssb", {"Spawning stock biomass", "SSB", is_relative ? Text("relative") : weight}},
      {"biomass", {"Total biomass", "Biomass", is_relative ? Text("relative") : weight}},
      {"ssb_relative", {"SSB relative to the reference year", "Ratio"}},
      {"b_bmsy", {"Biomass relative to Bmsy", "B / Bmsy"}},
      {"f_fmsy", {"Fishing relative to Fmsy", "F / Fmsy"}},
      {"process_multiplier", {"Process deviations", "Multiplier of biomass"}},
      {"exploitable_biomass", {"Exploitable biomass", "Biomass", weight}},
      {"harvest_rate", {"Harvest rate", "Catch / exploitable biomass"}},
      {"depletion", {"Depletion", "SSB / B0"}},
      {"catch", {"Catch", "Catch", weight}},
      {"landings", {"Landings", "Landings", weight}},
      {"discards", {"Discards", "Discards", weight}},
      {"tac", {"Total allowable catch", "TAC", weight}}};
  if (const auto found = plain.find(quantity); found != plain.end()) return found->second;
  return compound_words(results, quantity).value_or(QuantityWords{point_name(quantity), point_name(quantity)});
}

Text point_name(std::string point) {
  const auto [own, curve] = without_curve(point);
  if (!curve.empty()) return say("{}, {}", name(own), curve_name(curve));
  if (point == "F01") return "F0.1";
  if (point == "Sb50_90") return verbatim("Sb50/90");
  if (point == "B_Bmsy_final") return "Last B / Bmsy";
  if (point == "F_Fmsy_final") return "Last F / Fmsy";
  if (const std::optional<double> spr = spr_of(point)) return say("F{}%", whole(*spr));
  return name(std::move(point));
}

Text point_meaning(const std::string& point) {
  static const Phrases meanings{
      {"F01", "F where the slope of yield per recruit is a tenth of that at F = 0"},
      {"Fmax", "F that gives the most yield per recruit"},
      {"SPR0", "SSB per recruit without fishing"},
      {"Fmsy", "F that gives the maximum sustainable yield"},
      {"Umsy", "Harvest rate that gives the maximum sustainable yield"},
      {"Bmsy", "Stock in equilibrium at Fmsy"},
      {"Bexp_msy", "Exploitable biomass in equilibrium at Fmsy"},
      {"MSY", "Maximum sustainable yield"},
      {"Fcrash", "Lowest F at which the stock cannot replace itself"},
      {"B0", "Stock in equilibrium without fishing"},
      {"K", "Carrying capacity"},
      {"r", "Intrinsic rate of growth"},
      {"R0", "Recruitment without fishing"},
      {"h", "Steepness of the stock-recruit curve"},
      {"alpha", "Recruits for each unit of SSB in a very small stock"},
      {"beta", "Strength of density dependence"},
      {"break", "SSB above which recruitment is level"},
      {"Sb50_90", "SSB that gives median recruitment at the 90th percentile of recruits per SSB"},
      {"BH50", "SSB at which the Beverton-Holt curve gives half its most recruits"},
      {"RK50", "SSB at which the Ricker curve gives half its most recruits"},
      {"NP50", "SSB at which a running median of recruits is half its most"},
      {"Brecover", "Lowest SSB from which the stock has recovered"},
      {"Csq", "Mean of the last three catches"}};
  if (const std::optional<double> spr = spr_of(point))
    return say("F that leaves {}% of the unfished SSB per recruit", whole(*spr));
  return phrase_or(meanings, without_curve(point).first, {});
}

std::string point_quantity(const Results& results, const std::string& point) {
  const Roles roles(results);
  const std::string own = without_curve(point).first;
  if (const Rows level = results.rows("reference_levels").where("name", point); !level.empty())
    return level.text("quantity");
  if (io::is_among(own, "Bmsy Bexp_msy B0 K break Sb50_90 BH50 RK50 NP50 Brecover")) return roles.stock;
  if (io::is_among(own, "MSY Csq")) return roles.yield;
  if (own == "R0") return "recruitment";
  return spr_of(own) || io::is_among(own, "F01 Fmax Fmsy Fcrash") ? roles.fishing : "";
}

bool is_of_curve(const std::string& point) { return !without_curve(point).second.empty(); }

Text curve_name(const std::string& curve) {
  return curve == "ricker"          ? verbatim("Ricker")
         : curve == "beverton_holt" ? verbatim("Beverton-Holt")
                                    : Text("Hockey stick");
}

std::vector<std::pair<std::string, Text>> biology_tables() {
  return {{"stock_weight", "Stock weight"},
          {"catch_weight", "Catch weight"},
          {"maturity", "Maturity"},
          {"natural_mortality", "Natural mortality"}};
}

Text metric_words(const Results& results, const std::string& metric) {
  static const Phrases phrases{{"pLRP", "Chance of being below the limit"},
                               {"pBtGtBmsy", "Chance of being above Bmsy"},
                               {"pBtGtBmsyEnd", "Chance of being above Bmsy, last ten years"},
                               {"pOverfish", "Chance of F above Fmsy"},
                               {"mUoverfish", "Mean harvest rate when F is above Fmsy"},
                               {"avgCatch", "Mean catch"},
                               {"avgCatch10", "Mean catch, first ten years"},
                               {"catchAAV", "Yearly change in catch"},
                               {"catchAAV10", "Yearly change in catch, first ten years"},
                               {"finalStock", "Stock in the last year"},
                               {"risk1", "Mean yearly risk"},
                               {"risk3", "Highest yearly risk"},
                               {"pShortfall", "Chance that the catch cannot be taken"},
                               {"pRefitFailed", "Share of refits that failed"},
                               {"medianCatch", "Median catch"},
                               {"medianStock", "Median stock"},
                               {"medianF", "Median F"},
                               {"medianCatchChange", "Median yearly change in catch"}};
  const Text words = phrase_or(phrases, metric, verbatim(metric));
  if (io::is_among(metric, "avgCatch avgCatch10 medianCatch"))
    return quantity_words(results, Roles(results).yield).with_unit(words);
  return io::is_among(metric, "finalStock medianStock") ? quantity_words(results, Roles(results).stock).with_unit(words)
                                                        : words;
}

Text metric_value(const std::string& metric, double value) {
  return io::is_among(metric,
                      "pLRP pBtGtBmsy pBtGtBmsyEnd pOverfish mUoverfish catchAAV catchAAV10 risk1 risk3 pShortfall "
                      "pRefitFailed medianCatchChange")
             ? percent(value)
             : number(value);
}

Text command_words(const std::string& command) {
  static const Phrases phrases{{"fit", "Assessment"},      {"check", "Check of the input"},
                               {"selftest", "Self-test"},  {"simulate", "Simulation"},
                               {"retro", "Retrospective"}, {"diagnose", "Diagnostics"},
                               {"compare", "Comparison"},  {"reference-points", "Reference points"},
                               {"project", "Projections"}, {"mse", "Closed loop"}};
  return phrase_or(phrases, command, verbatim(command));
}

Text model_words(const std::string& model) {
  static const Phrases phrases{{"sam", "SAM"},
                               {"vpa", "VPA"},
                               {"surba", "SURBA"},
                               {"spict", "SPiCT"},
                               {"bsm", "BSM"},
                               {"cmsy", "CMSY++"},
                               {"censored-catch", "Censored catch"},
                               {"catch-at-length", "Catch at length"},
                               {"surplus-production", "Surplus production"},
                               {"imported", "Imported"},
                               {"custom", "Own equations"}};
  return phrase_or(phrases, model, verbatim(model));
}

Text yes_or_no(double flag) { return std::isnan(flag) ? Text() : Text(flag != 0.0 ? "Yes" : "No"); }

}  // namespace shoal::report
