#include "models/sam/sam.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "io/text.hpp"
#include "models/common/data_files.hpp"
#include "models/common/longer_stock.hpp"
#include "models/common/mean_f.hpp"
#include "models/common/table_source.hpp"
#include "models/sam/biology.hpp"
#include "models/sam/components.hpp"
#include "models/sam/config_file.hpp"
#include "models/sam/declaration.hpp"
#include "models/sam/spellings.hpp"
#include "models/sam/supplied.hpp"
#include "models/sam/unbuilt.hpp"

namespace shoal::models::sam {
namespace {

using io::Value;

constexpr int kMainStarts = 4;  // Starts taken from the data, SAM's own, and one scattered round each.

std::vector<io::ConfigEntry> read_config(const std::filesystem::path& path, const io::Location& named_at,
                                         io::Inputs& inputs) {
  std::vector<io::ConfigEntry> entries = read_sam_config(inputs.read(path, named_at));
  if (entries.empty())
    io::refuse({inputs.source_of(path)},
               "there are no settings in this file. Restore it, or remove it to use the defaults.");
  return entries;
}

/// A model.cfg's entries, and then any of SAM's keys that the study gives at its top level.
std::vector<io::ConfigEntry> with_study_keys(std::vector<io::ConfigEntry> entries, const Value& study) {
  for (const std::string& key : config_keys()) {
    if (const Value& setting = study[key])
      entries.push_back(io::make_config_entry(key, setting.as_text(), setting.where()));
  }
  return entries;
}

/// weight_1.dat for the first fleet, weight_2.dat for the second, and so on. Likewise for supplied matrices.
void read_numbered_files(Settings& settings, const Value& data, io::Inputs& inputs) {
  if (!data["folder"]) return;
  const DataFolder folder = find_data_folder(data, inputs);
  for (std::size_t i = 0; i < settings.fleets.size(); ++i) {
    if (const auto path = folder.find(fmt::format("weight_{}", i + 1), inputs)) {
      Value file;
      settings.fleets[i].weights = read_table(file.set("weights", path->string()), {}, {}, inputs);
    }
    FleetSettings& own = settings.fleets[i];
    for (std::size_t kind = 0; kind < kSuppliedKinds.size(); ++kind) {
      const auto path = folder.find(fmt::format("{}_{}", kSuppliedKinds[kind].stem, i + 1), inputs);
      if (!path) continue;
      if (own.supplied_file)
        io::refuse({inputs.source_of(*path)}, "{} has matrices for the same fleet. Keep one.",
                   own.supplied_file.text());
      own.supplied_file = path->string();
      own.supplied_file.locate({inputs.source_of(*path)});
      own.supplied = static_cast<Supplied>(kind);
    }
  }
}

void declare_quantities(const Declaration& model, int catch_component) {
  const Stock& stock = model.stock;
  const Population& population = model.population;
  const auto add = [&](const std::string& name, int year, Expr value, int needs = kNone) {
    // A plain number here is a zero, from weights or maturities that are all zero, and has no log.
    if (!value.is_number()) model.problem.add_quantity(name, year, log(value), needs);
  };
  for (const int year : stock.years) add("ssb", year, population.ssb(year));
  for (const int year : stock.years) add("fbar", year, population.mean_f(year, model.settings.fbar));
  for (const int year : stock.years) add("recruitment", year, exp(population.log_n(year, stock.ages.first)));
  for (const int year : stock.years) add("biomass", year, population.biomass(year));
  std::vector<int> weighed;
  for (const int year : stock.catches().years()) {
    if (is_weighed(model.settings, stock, year)) weighed.push_back(year);
  }
  for (const int year : weighed) add("catch", year, population.yield(year), catch_component);
  const Span fleets{0, stock.catch_fleet_count() > 1 ? stock.catch_fleet_count() - 1 : kNone};
  for (const int fleet : fleets) {
    for (const int year : weighed)
      add("catch_" + stock.fleets[fleet].name, year, population.yield(year, fleet), catch_component);
  }
  for (const int fleet : fleets) {
    for (const int year : stock.years)
      add("fbar_" + stock.fleets[fleet].name, year, population.mean_f(year, model.settings.fbar, fleet));
  }

  add_component_shares(model);

  declare_mean_fs(population, {model.settings.fbar}, stock.years, model.problem);
  population.add_details(model.problem, stock.years);
  for (std::size_t i = 1; i < stock.fleets.size(); ++i) {
    const Fleet& fleet = stock.fleets[i];
    for (const int age : fleet.ages()) {
      const int key = model.settings.fleets[i].catchability(age);
      if (key == kNone || !fleet.has_ages()) continue;
      model.problem.details.push_back(
          {"catchability", fleet.name, kNone, age, exp(model.parameters.catchability.use(key, fleet.name, age))});
    }
  }
}

/// Years to come have the mean weight of the fleet's last three, or none if those have none.
AgeTable longer_weights(const AgeTable& weights, int last_observed, int last_year) {
  const Span recent = weights.years().overlap({last_observed - 2, last_observed});
  if (recent.empty()) return longer_table(weights, last_year, [](int, int) { return io::kMissing; });
  const AgeTable last = restrict_table(weights, recent, weights.ages(), {});
  return longer_table(restrict_table(weights, {weights.years().first, recent.last}, weights.ages(), {}), last_year,
                      [&](int, int age) {
                        const double mean = mean_over(last, recent, age, true);
                        return mean > 0.0 ? mean : io::kMissing;
                      });
}

/// The study's tables of those names.
struct ParameterLimits {
  Value shared, lower, upper, fixed;
};

class Sam final : public Model {
 public:
  Sam(const Value& study, const std::vector<io::ConfigEntry>& from_file, io::Inputs& inputs)
      : starts_(study["start"]), limits_{study["shared"], study["lower"], study["upper"], study["fixed"]} {
    const std::vector<io::ConfigEntry> entries = with_study_keys(from_file, study);
    refuse_unbuilt_keys(entries);
    StockNeeds needs = needs_of(entries);
    needs.noisy_tables = noisy_tables(entries, study);
    stock_ = read_stock(study, inputs, needs);
    settings_ = default_settings(stock_, {study.where().file});
    settings_.has_quirks = !from_file.empty();
    apply_config(settings_, entries, stock_, inputs);
    read_numbered_files(settings_, study["data"], inputs);
    const Value without_study_keys = to_study_keys(settings_, stock_);
    apply_study_keys(settings_, study, stock_, inputs);
    account_for_keys(from_file, study, without_study_keys, to_study_keys(settings_, stock_), inputs);
    read_supplied(settings_, stock_, inputs);
    reconcile(settings_, stock_, inputs);
    place_supplied(settings_, stock_, inputs);
  }

  Sam(const Sam& real, const FutureData& data) : settings_(real.settings_), limits_(real.limits_) {
    std::vector<int> copied;
    stock_ = longer_stock(real.stock_, data, copied);
    for (const int like : copied) {
      FleetSettings own = settings_.fleets[like];
      for (const auto member : {&FleetSettings::catchability, &FleetSettings::power, &FleetSettings::sd,
                                &FleetSettings::distance, &FleetSettings::variance_link}) {
        own.*member = with_new_keys(own.*member, settings_.rows(member));
      }
      own.weights.reset();
      own.correlations.clear();
      settings_.fleets.push_back(std::move(own));
    }
    for (std::size_t i = 0; i < real.settings_.fleets.size(); ++i) {
      std::optional<AgeTable>& weights = settings_.fleets[i].weights;
      // The last year's supplied correlation, if it has one, holds from then on.
      std::map<int, AgeTable>& correlations = settings_.fleets[i].correlations;
      const int last = real.stock_.fleets[i].years().last;
      for (int year = last + 1; correlations.contains(last) && year <= stock_.years.last; ++year)
        correlations[year] = correlations[last];
      if (weights && !weights->years().empty()) weights = longer_weights(*weights, last, stock_.years.last);
    }
  }

  [[nodiscard]] Problem declare(Gaps gaps) const override { return declare(gaps, {}); }

  [[nodiscard]] std::optional<Problem> declare_peel(const std::map<std::string, int>& last_years) const override {
    const bool depends_on_end = (settings_.has_quirks && settings_.component_sd.any()) ||
                                std::ranges::any_of(settings_.biology, &BiologyProcess::field_count);
    return depends_on_end ? std::optional(declare(Gaps::kKeep, last_years)) : std::nullopt;
  }

  [[nodiscard]] Problem declare(Gaps gaps, const std::map<std::string, int>& peel) const {
    Problem problem;
    ParameterBlocks blocks(problem, limits_.shared);
    Parameters parameters(blocks, settings_, stock_);
    Population population(stock_);
    const Declaration model{stock_, settings_, problem, parameters, population, peel};
    std::vector<BiologyField> fields = declare_biology(model);
    const auto [f_steps, n_errors] = declare_population(model);
    const AgeNoise component_steps = declare_components(model);
    population.free_future(problem);
    declare_quantities(model, declare_observations(model, gaps));
    finish_biology(model, fields);
    declare_measurements(model);
    blocks.finish();
    choose_starts(model);
    apply_bounds(problem, limits_.lower, limits_.upper);
    apply_starts(problem, starts_, limits_.fixed);
    require_informed(problem);
    problem.main_starts = kMainStarts;

    AgeStructure structure{population, stock_.years, settings_.fbar, false,           true,
                           true,       f_steps,      n_errors,       component_steps, std::move(fields)};
    structure.observe = [this, &graph = *problem.graph](const FutureData& data, const Population& truth,
                                                        FutureContext& context) {
      Sam operating(*this, in_all_years(data, truth.stock().first_free_year));
      operating.stock_.first_free_year = truth.stock().first_free_year;
      return observe_declared(operating.declare(Gaps::kFill), graph, data, truth, context);
    };
    problem.advice = std::make_shared<AgeAdvice>(std::move(structure), problem);
    return problem;
  }

  [[nodiscard]] std::unique_ptr<Model> extended(const FutureData& data) const override {
    return std::make_unique<Sam>(*this, data);
  }
  [[nodiscard]] const Stock* stock() const override { return &stock_; }

  [[nodiscard]] Value settings() const override { return to_study_keys(settings_, stock_); }

  [[nodiscard]] std::string describe_data() const override { return describe_stock(stock_); }

 private:
  Stock stock_;
  Settings settings_;
  Value starts_;
  ParameterLimits limits_;
};

std::string after_config(const Value& study) {
  const auto is_given = [&](const std::string& key) { return static_cast<bool>(study[key]); };
  const bool has_own = std::ssize(study["sam"].entries()) > (study["sam"]["config"] ? 1 : 0) || study["fleets"] ||
                       std::ranges::any_of(config_keys(), is_given);
  return has_own ? ", and then the study's settings" : "";
}

bool reshapes_data(const Value& study) {
  const auto is_reshaped = [](const Value& fleet) { return fleet["file"] || fleet["ages"] || fleet["years"]; };
  return study["data"]["ages"] || study["data"]["surveys"] ||
         std::ranges::any_of(study["fleets"].entries(), is_reshaped);
}

std::unique_ptr<Model> with_config(const Value& study, const std::filesystem::path& path, const io::Location& named_at,
                                   io::Inputs& inputs) {
  inputs.announce("Configuration: " + inputs.source_of(path) + after_config(study));
  inputs.set_configuration(path);
  return std::make_unique<Sam>(study, read_config(path, named_at, inputs), inputs);
}

}  // namespace

std::unique_ptr<Model> make_model(const Value& study, io::Inputs& inputs) {
  std::vector<std::string> keys{"data", "sam", "fleets", "series", "start", "fixed", "shared", "lower", "upper"};
  for (const std::string& key : config_keys()) {
    if (study[key]) keys.push_back(key);
  }
  study.allow(keys);
  study["series"].allow({"mean_f", "weighted_f"});
  refuse_several_stocks(study["data"], inputs);
  const Value& named = study["sam"]["config"];
  if (named && !named.is_text() && (named.kind() != Value::Kind::kFlag || named.flag()))
    named.expected("the name of a file, or false for none");
  const std::optional<std::filesystem::path> found = find_config(study, inputs);
  if (named.is_text()) return with_config(study, named.text(), named.where(), inputs);
  if (found && !reshapes_data(study)) return with_config(study, *found, {}, inputs);
  if (found) {
    // The configuration was written for the folder's own ages and fleets, so it need not fit the study's.
    try {
      io::Inputs trial = inputs;
      std::unique_ptr<Model> model = with_config(study, *found, {}, trial);
      inputs = std::move(trial);
      return model;
    } catch (const InputError& error) {
      inputs.pass_over(*found, fmt::format("it does not fit the study's ages or fleets ({})", error.what()),
                       "Adapt it, or set sam.config = false.");
    }
  }
  inputs.announce("Configuration: no file, so SAM's defaults" + after_config(study));
  return std::make_unique<Sam>(study, std::vector<io::ConfigEntry>(), inputs);
}

}  // namespace shoal::models::sam
