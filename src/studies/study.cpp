#include "studies/study.hpp"

#include <system_error>
#include <utility>

#include "io/limits.hpp"
#include "io/toml.hpp"
#include "studies/bayes/sampler_settings.hpp"

namespace shoal::studies {
namespace {

namespace fs = std::filesystem;

io::Value folder_study(const fs::path& folder, const io::Inputs& inputs) {
  io::Value settings;
  settings.set("model", "sam");
  settings.set("data", {}).set("folder", ".");
  if (const auto config = inputs.find("", "model.cfg")) settings.set("sam", {}).set("config", config->string());
  settings.locate({folder.string()});
  return settings;
}

/// A study laid over the one that it names as its `base`, if any.
io::Value read_with_bases(const fs::path& name, const io::Location& named_at, io::Inputs& inputs, int depth) {
  io::Value own = io::parse_toml(inputs.read(name, named_at));
  const io::Value base = own["base"];
  if (!base) return own;
  if (fs::path(base.text()).has_parent_path())
    base.expected("a study in the same folder, so that its paths hold here too");
  if (depth == io::kMaxNesting) refuse(base.where(), "studies name each other as their base in a circle. Break it.");
  io::Value settings = read_with_bases(base.text(), base.where(), inputs, depth + 1);
  own.erase("base");
  settings.merge(own);
  return settings;
}

std::string default_title(const fs::path& path) {
  const fs::path full = fs::absolute(path).lexically_normal();
  return (full.has_filename() ? full : full.parent_path()).stem().string();
}

}  // namespace

const std::vector<std::string>& study_keys() {
  static const std::vector<std::string> keys{
      "format",           "title",      "note", "model",   "units", "fit", "sampling", "scenario", "grid", "analyses",
      "reference_points", "projection", "mse",  "confined"};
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
  text.settings = is_folder ? folder_study(path, inputs) : read_with_bases(path.filename(), {}, inputs, 0);
  text.hashes = inputs.hashes();
  for (const std::string& assignment : assignments) {
    text.settings.merge(io::parse_assignment(assignment, {"--set " + assignment}));
  }
  text.confined = text.settings["confined"].flag_or(false);
  return text;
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

  io::Value own = settings;
  for (const std::string& key : study_keys()) own.erase(key);
  io::Inputs inputs = inputs_of(text);
  study.model = models::make_model(settings["model"], own, inputs);
  if (study.starts > 0 && study.model->is_bayesian())
    settings["fit"]["starts"].expected("left out for a Bayesian model");
  if (settings["analyses"] && study.model->stock() == nullptr)
    settings["analyses"].expected("left out for a model without data at age");
  settings["analyses"].allow({"z_breaks", "selectivity_breaks", "curve_ages"});
  study.hashes = inputs.hashes();
  study.hashes.insert(text.hashes.begin(), text.hashes.end());
  study.warnings = inputs.warnings();
  study.text = std::move(text);
  return study;
}

}  // namespace shoal::studies
