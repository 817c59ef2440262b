#include "studies/study.hpp"

#include <system_error>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "io/toml.hpp"
#include "models/common/data_files.hpp"
#include "studies/bayes/sampler_settings.hpp"
#include "studies/layers.hpp"

namespace shoal::studies {
namespace {

namespace fs = std::filesystem;

io::Value folder_study(const fs::path& folder, const io::Inputs& inputs) {
  io::Value settings;
  settings.set("model", "sam");
  settings.set("data", {}).set("folder", ".");
  // Any other configuration is found when the model is read.
  const auto config = inputs.find("", "model.cfg");
  const bool is_beside_data = inputs.find("", "cn.dat") || !inputs.has_folder("data");
  if (config && is_beside_data) settings.set("sam", {}).set("config", config->string());
  settings.locate({folder.string()});
  return settings;
}

/// Lays a study over the one that it names as its `base`, if any.
void read_with_bases(StudyText& text, const fs::path& name, const io::Location& named_at, io::Inputs& inputs,
                     int depth) {
  io::Value own = io::parse_toml(inputs.read(name, named_at));
  if (const io::Value base = own["base"]) {
    if (fs::path(base.text()).has_parent_path())
      base.expected("a study in the same folder, so that its paths hold here too");
    if (depth == io::kMaxNesting) refuse(base.where(), "studies name each other as their base in a circle. Break it.");
    read_with_bases(text, base.text(), base.where(), inputs, depth + 1);
    own.erase("base");
  }
  lay_over(text.settings, std::move(own), kStudyRank - depth, text.replaced);
}

std::string default_title(const fs::path& path) {
  const fs::path full = fs::absolute(path).lexically_normal();
  return (full.has_filename() ? full : full.parent_path()).stem().string();
}

}  // namespace

const std::vector<std::string>& study_keys() {
  static const std::vector<std::string> keys{
      "format",           "title",      "note", "model", "units",   "fit", "sampling", "scenario", "grid", "analyses",
      "reference_points", "projection", "mse",  "retro", "confined"};
  return keys;
}

StudyText read_study(const fs::path& path, const std::vector<std::string>& assignments) {
  std::error_code error;
  if (!fs::exists(path, error)) {
    io::refuse({path.string()}, "there is no such study. Give a TOML file, or a folder of Lowestoft files.");
  }
  const bool is_folder = fs::is_directory(path, error);
  StudyText text{path, is_folder ? path : path.parent_path(), {}, {}};
  io::Inputs inputs(text.folder);
  if (is_folder) {
    text.settings = folder_study(path, inputs);
  } else {
    read_with_bases(text, path.filename(), {}, inputs, 0);
  }
  text.hashes = inputs.hashes();
  for (const std::string& assignment : assignments) {
    const int rank = kCommandLineRank + static_cast<int>(text.overrides.size());
    lay_over(text.settings, text.overrides.emplace_back(io::parse_assignment(assignment, {"--set " + assignment})),
             rank, text.replaced);
  }
  text.confined = text.settings["confined"].flag_or(false);
  return text;
}

std::string config_assignment(const fs::path& study, const fs::path& config) {
  std::error_code error;
  const fs::path folder = fs::is_directory(study, error) ? study : study.parent_path();
  const fs::path path = fs::exists(config, error) ? fs::proximate(config, folder / ".", error) : config;
  return "sam.config=" + io::Value(path.generic_string()).to_toml();
}

LoadedStudy load_study(StudyText text) {
  const io::Value& settings = text.settings;
  if (const io::Value& format = settings["format"]; format && format.big_whole() != kStudyFormat) {
    refuse(format.where(), "this study is in format {}, but this shoal reads format {}. Use a newer shoal.",
           format.big_whole(), kStudyFormat);
  }
  LoadedStudy study;
  study.title = settings["title"] ? settings["title"].text() : default_title(text.path);
  study.note = settings["note"] ? settings["note"].text() : "";
  study.model_name = settings.require("model").text();

  settings["fit"].allow({"starts"});
  if (settings["fit"]["starts"]) study.starts = settings["fit"]["starts"].whole(1, 10'000);
  static_cast<void>(sampler_settings(settings["sampling"], {}, 0));
  settings["units"].allow({"numbers", "biomass"});
  for (const io::Value& unit : settings["units"].entries()) static_cast<void>(unit.text());

  models::settle_spellings(text.settings, text.replaced);
  if (settings["sam"]["config"] && !io::same_word(study.model_name, "sam"))
    refuse(settings["sam"]["config"].where(), "a SAM configuration does not apply to the model '{}'. Leave it out.",
           study.model_name);
  io::Value own = settings;
  for (const std::string& key : study_keys()) own.erase(key);
  io::Inputs inputs = inputs_of(text);
  if (!io::same_word(study.model_name, "sam"))
    inputs.announce(fmt::format("Configuration: {}, over the model's defaults", text.path.string()));
  study.model = models::make_model(settings["model"], own, inputs);
  if (study.model->stock() != nullptr) models::pass_over_folder(settings["data"], inputs);
  if (study.starts > 0 && study.model->is_bayesian())
    settings["fit"]["starts"].expected("left out for a Bayesian model");
  if (settings["analyses"] && study.model->stock() == nullptr)
    settings["analyses"].expected("left out for a model without data at age");
  settings["analyses"].allow({"z_breaks", "selectivity_breaks", "curve_ages"});
  study.hashes = inputs.hashes();
  study.hashes.insert(text.hashes.begin(), text.hashes.end());
  study.warnings = inputs.warnings();
  study.warnings.insert(study.warnings.end(), text.warnings.begin(), text.warnings.end());
  study.inputs = std::make_shared<const io::Inputs>(std::move(inputs));
  study.text = std::move(text);
  return study;
}

}  // namespace shoal::studies
