#include "models/sam/config_file.hpp"

#include <algorithm>
#include <vector>

#include "io/text.hpp"
#include "models/common/data_files.hpp"
#include "models/sam/settings.hpp"

namespace shoal::models::sam {
namespace {

namespace fs = std::filesystem;

/// A file that ends in .cfg counts even if it is damaged, so that its fault is reported. Any other counts if its first
/// line that is not a comment is one of SAM's keys.
bool is_config(const fs::path& path, const io::Inputs& inputs) {
  const std::string extension = io::fold(path.extension().string());
  if (io::is_among(extension, ".csv .html .r .toml .json .png .pdf .rdata .rds .xlsx .bak .orig") ||
      extension.ends_with('~'))
    return false;
  const io::TextFile& file = inputs.peek(path);
  for (const std::string& line : file.lines) {
    const std::vector<std::string> words = io::split(line, " \t|");
    if (words.empty() || words[0].starts_with('#')) continue;
    const auto is_key = [&](const std::string& key) { return io::same_word("$" + key, words[0]); };
    if (words[0].starts_with('$') && std::ranges::any_of(config_keys(), is_key)) return true;
    if (extension != ".cfg") break;
  }
  return io::same_word(path.filename().string(), "model.cfg");
}

std::vector<fs::path> configs_near(const fs::path& folder, int depth, const io::Inputs& inputs) {
  std::vector<fs::path> files = inputs.files_in(folder, depth);
  const fs::path conf =
      (folder / (io::same_word(inputs.folder_name(folder), "data") ? "../conf" : "conf")).lexically_normal();
  for (const fs::path& path : inputs.files_in(conf)) {
    if (std::ranges::count(files, path) == 0) files.push_back(path);
  }
  std::erase_if(files, [&](const fs::path& path) { return !is_config(path, inputs); });
  return files;
}

/// Such a study is a translation of a model.cfg, as 'shoal init --from' writes. What it lacks, it has had removed.
bool states_whole_model(const io::Value& study) {
  const auto has_all = [](const io::Value& table, std::string_view keys) {
    return std::ranges::all_of(io::split(keys), [&](const std::string& key) { return static_cast<bool>(table[key]); });
  };
  return has_all(study["sam"], "f_states f_sd f_correlation n_sd recruitment fbar") &&
         has_all(fleet_settings(study, kCatchFleet), "sd correlation likelihood plus_group") &&
         study["fleets"].entries().size() > 1;
}

}  // namespace

std::optional<fs::path> find_config(const io::Value& study, io::Inputs& inputs) {
  constexpr int kDepth = 3;
  const io::Value& folder = study.require("data")["folder"];
  const io::Value& named = study["sam"]["config"];
  const fs::path data = folder ? find_data_folder(study["data"], inputs).path : "";
  std::vector<fs::path> found = folder ? configs_near(folder.text(), kDepth, inputs) : configs_near("", 0, inputs);
  if (named.is_text())
    std::erase_if(found,
                  [&](const fs::path& path) { return inputs.source_of(path) == inputs.source_of(named.text()); });
  const auto pass_over_all = [&](const std::string& reason, const std::string& remedy = {}) {
    for (const fs::path& path : found) inputs.pass_over(path, reason, remedy);
    return std::nullopt;
  };
  if (named) return pass_over_all(named.is_text() ? "another configuration is named" : "the study has config = false");
  if (states_whole_model(study)) return pass_over_all("the study states the whole model itself");
  if (!folder)
    return pass_over_all("the study has no data folder, and names no configuration",
                         "Use it with --config, or set sam.config = false.");
  if (found.empty()) return std::nullopt;

  std::optional<fs::path> chosen = found.size() == 1 ? found[0] : inputs.find(data, "model.cfg");
  if (!chosen) {
    std::vector<std::string> names;
    for (const fs::path& path : found) names.push_back(inputs.source_of(path));
    refuse(folder.where(), "several SAM configurations could be meant: {}. Choose one with --config FILE.",
           io::join(names));
  }
  chosen = chosen->lexically_normal();
  std::erase(found, *chosen);
  pass_over_all("model.cfg beside the data comes first");
  return chosen;
}

}  // namespace shoal::models::sam
