#include "models/common/data_files.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <vector>

#include "io/text.hpp"

namespace shoal::models {
namespace {

namespace fs = std::filesystem;

struct UsualFile {
  std::string key;
  std::vector<std::string> stems;
  int lowestoft_code;  ///< the second number on line 2, by which an index file's members are known
};

constexpr int kTotalCatchCode = 25;
constexpr int kSurveysCode = 101;  // Or more: it is 100 plus the number of surveys.

const std::vector<UsualFile>& usual_files() {
  static const std::vector<UsualFile> files{{"catch", {"cn", "canum"}, kTotalCatchCode},
                                            {"catch_weight", {"cw", "weca"}, 26},
                                            {"stock_weight", {"sw", "west"}, 4},
                                            {"natural_mortality", {"nm", "natmor"}, 5},
                                            {"maturity", {"mo", "matprop"}, 6},
                                            {"f_before_spawning", {"pf", "fprop"}, 7},
                                            {"m_before_spawning", {"pm", "mprop"}, 8},
                                            {"landings", {}, 2},
                                            {"landing_weight", {"lw"}, 3},
                                            {"landed_fraction", {"lf"}, -1},
                                            {"discards", {}, 22},
                                            {"discard_weight", {}, 23},
                                            {"surveys", {"survey", "fleet", "tun"}, kSurveysCode}};
  return files;
}

constexpr std::string_view kDataExtensions = ".dat .txt .csv";

/// For each prefix, the kinds of data that the folder has under it.
std::map<std::string, std::set<std::string>> kinds_by_prefix(const fs::path& folder, const io::Inputs& inputs) {
  std::map<std::string, std::set<std::string>> kinds;
  for (const fs::path& path : inputs.files_in(folder)) {
    if (!is_data_file(path)) continue;
    const std::string name = path.stem().string();
    const std::string folded = io::fold(name);
    if (folded.starts_with("cn_")) kinds[""].insert("catch");
    for (const UsualFile& usual : usual_files()) {
      for (const std::string& stem : usual.stems) {
        if (folded.ends_with(stem)) kinds[name.substr(0, name.size() - stem.size())].insert(usual.key);
      }
    }
  }
  return kinds;
}

std::optional<fs::path> find_index_file(const DataFolder& folder, const io::Inputs& inputs) {
  const std::optional<fs::path> path = folder.find("index", inputs);
  return path && io::fold(path->extension().string()) != ".csv" ? path : std::nullopt;
}

void set_file(io::Value& data, const std::string& key, const fs::path& path, const io::Location& where) {
  if (!data[key]) data.set(key, path.lexically_normal().string()).locate(where);
}

struct IndexedFile {
  fs::path path;
  io::Location named_at;
  int code = 0;
};

/// After two title lines, an index file lists one file a line.
std::vector<IndexedFile> list_index(const io::TextFile& index, const fs::path& folder, const io::Inputs& inputs) {
  constexpr std::size_t kMostMembers = 100;
  std::vector<IndexedFile> members;
  for (std::size_t i = 2; i < index.lines.size() && members.size() < kMostMembers; ++i) {
    const std::string name(io::trim(index.lines[i]));
    if (name.empty() || name.starts_with('*') || name.starts_with('#')) continue;
    const fs::path path = inputs.find(folder, name).value_or(folder / name);
    const io::TextFile& file = inputs.peek(path);
    const std::vector<std::string> codes = io::split(file.lines.size() > 1 ? file.lines[1] : "", " \t,;");
    const int code =
        io::parse_whole(codes.empty() ? "" : codes[std::min<std::size_t>(1, codes.size() - 1)]).value_or(0);
    members.push_back({path, index.at(i), std::min(code, kSurveysCode)});
  }
  return members;
}

void add_indexed_files(io::Value& data, const fs::path& path, const io::Location& named_at, io::Inputs& inputs) {
  const io::TextFile index = inputs.read(path, named_at);
  inputs.account().add({index.name, "", true, "the list of data files"});
  std::map<std::string, IndexedFile> by_key;
  for (const IndexedFile& member : list_index(index, path.parent_path(), inputs)) {
    const io::TextFile file = inputs.read(member.path, member.named_at);
    const auto kind = std::ranges::find(usual_files(), member.code, &UsualFile::lowestoft_code);
    if (kind == usual_files().end()) {
      // Catch in tonnes and starting values of F, which only older methods need, and the tonnes of discards and catch.
      const bool is_harmless = io::is_among(std::to_string(member.code), "1 9 12 21 24");
      inputs.pass_over(member.path, fmt::format("its code, {}, is of a kind that the model does not use", member.code),
                       is_harmless ? "" : "If it holds data for the model, correct the code on its second line.");
    } else if (const auto [earlier, is_new] = by_key.try_emplace(kind->key, member); !is_new) {
      refuse(file.at(1), "this line gives the same kind of data as '{}'. Correct its code.",
             earlier->second.path.string());
    }
  }
  // Where nothing else is known of the catch, it is all landed.
  const bool has_total = by_key.contains("catch") || by_key.contains("discards");
  if (has_total) inputs.note_correction("the catch is the total of an index file, with discards");
  for (const auto& [listed, member] : by_key) {
    std::string key = listed;
    if (!has_total && key == "landings") key = "catch";
    if (key == "landing_weight" && !by_key.contains("catch_weight") && !by_key.contains("discard_weight")) {
      key = "catch_weight";
      if (has_total && !data[key])
        inputs.warn(member.named_at, "no file has the code 26, so the catch is given the weights of the landings.");
    }
    if (data[key]) inputs.pass_over(member.path, fmt::format("another file gives '{}'", key));
    set_file(data, key, member.path, member.named_at);
  }
}

/// Why a file with a name that SAM's users give to further data is left out; empty for any other.
std::string missing_feature(const std::string& stem) {
  if (stem.starts_with("cn_"))
    return "the model or its configuration takes one catch fleet, or the cn_ files are no parts of the total catch";
  if (io::is_among(stem.substr(0, 3), "cw_ lw_ lf_ pf_") || stem.starts_with("sumof_"))
    return "the study has no such fleet, or gives this itself";
  if (stem.starts_with("cor_") || stem.starts_with("cov_") || stem.starts_with("cov-weight_"))
    return "the model has no such fleet, or takes no matrices from the folder";
  if (stem.starts_with("lai_")) return "the model or its configuration has no stock components";
  if (stem == "tag") return "the model or its configuration has no tags";
  if (stem == "recap") return "SAM takes tags from tag.dat";
  if (stem.starts_with("weight_")) return "the study has no such fleet, or gives its weights itself";
  return {};
}

}  // namespace

bool is_data_file(const fs::path& path) { return io::is_among(io::fold(path.extension().string()), kDataExtensions); }

std::optional<fs::path> DataFolder::find(const std::string& stem, const io::Inputs& inputs) const {
  static const std::vector<std::string> extensions = io::split(kDataExtensions);
  for (const std::string& start : {prefix, std::string()}) {
    for (const std::string& extension : extensions) {
      if (auto found = inputs.find(path, fmt::format("{}{}{}", start, stem, extension))) return found;
    }
    if (start.empty()) break;
  }
  return std::nullopt;
}

DataFolder find_data_folder(const io::Value& data, const io::Inputs& inputs) {
  constexpr std::size_t kFewestKinds = 3;  // Fewer names could end alike by chance.
  const io::Value& folder = data["folder"];
  if (!inputs.has_folder(folder.text())) folder.expected("a folder, with its path starting at the study's");
  std::vector<fs::path> places{folder.text()};
  if (const auto below = inputs.find(folder.text(), "data"); below && inputs.has_folder(*below))
    places.push_back(*below);
  for (const fs::path& place : places) {
    auto kinds = kinds_by_prefix(place, inputs);
    if (const io::Value& prefix = data["prefix"]) {
      if (kinds.contains(prefix.text())) return {place, prefix.text()};
      continue;
    }
    if (kinds[""].contains("catch") || (data["catch"] && !kinds[""].empty()) || find_index_file({place}, inputs))
      return {place};
    std::vector<std::string> prefixes;
    for (const auto& [prefix, found] : kinds) {
      if (found.size() >= kFewestKinds && (!prefix.empty() || data["catch"])) prefixes.push_back(prefix);
    }
    if (prefixes.size() == 1) return {place, prefixes[0]};
    if (prefixes.empty()) continue;
    refuse(folder.where(),
           "the folder has several sets of files, which start with {}. Choose one, as --set data.prefix={}.",
           io::quoted_list(prefixes), io::excerpt(prefixes[0]));
  }
  if (data["prefix"]) data["prefix"].expected("the start of the files' names, such as \"herring_\" for herring_cn.dat");
  return {places[0]};
}

io::Value with_folder_files(const io::Value& data, io::Inputs& inputs) {
  io::Value complete = data;
  if (data["index"]) add_indexed_files(complete, data["index"].text(), data["index"].where(), inputs);
  if (data["prefix"]) static_cast<void>(data.require("folder"));
  if (!data["folder"]) return complete;
  const io::Location& where = data["folder"].where();
  const DataFolder folder = find_data_folder(data, inputs);
  std::optional<fs::path> index = data["index"] ? std::nullopt : find_index_file(folder, inputs);
  // Beside a total catch or discards, a file of a usual name such as canum.txt holds only the landings.
  if (index && !data["catch"] && !folder.find("cn", inputs)) {
    const auto is_beyond_landings = [](const IndexedFile& one) {
      return one.code == kTotalCatchCode || one.code == 22;
    };
    if (std::ranges::any_of(list_index(inputs.peek(*index), folder.path, inputs), is_beyond_landings))
      add_indexed_files(complete, *std::exchange(index, std::nullopt), where, inputs);
  }
  for (const UsualFile& usual : usual_files()) {
    const bool is_in_parts =
        complete["discards"] && (usual.key == "catch" || (usual.key == "catch_weight" && complete["discard_weight"]));
    for (const std::string& stem : is_in_parts ? std::vector<std::string>() : usual.stems) {
      const std::optional<fs::path> path = folder.find(stem, inputs);
      if (path && data[usual.key]) inputs.pass_over(*path, fmt::format("the study gives '{}' itself", usual.key));
      if (path) set_file(complete, usual.key, *path, where);
    }
  }
  if (index && !complete["catch"]) add_indexed_files(complete, *index, where, inputs);
  return complete;
}

void pass_over_folder(const io::Value& data, io::Inputs& inputs) {
  if (!data["folder"]) return;
  const DataFolder folder = find_data_folder(data, inputs);
  for (const fs::path& path : inputs.files_in(folder.path)) {
    const std::string name = path.stem().string();
    if (!is_data_file(path) || inputs.has_read(path) || !name.starts_with(folder.prefix)) continue;
    const std::string stem = io::fold(name.substr(folder.prefix.size()));
    const auto kind = std::ranges::find_if(
        usual_files(), [&](const UsualFile& one) { return std::ranges::count(one.stems, stem) > 0; });
    if (const std::string reason = missing_feature(stem); !reason.empty()) {
      inputs.pass_over(path, reason, "If it belongs to the assessment, the results will differ from SAM's.");
    } else if (kind != usual_files().end()) {
      inputs.pass_over(path, fmt::format("another file gives '{}'", kind->key),
                       fmt::format("If this is the right one, name it as data.{}.", kind->key));
    } else if (stem == "dw" || stem.starts_with("dw_")) {
      inputs.pass_over(path, "the weight of discards follows from those of the catch and the landings");
    } else if (!data["surveys"] &&
               (stem.find("survey") != std::string::npos || stem.starts_with("fleet") || stem.starts_with("tun"))) {
      inputs.pass_over(path, "surveys are taken from survey.dat, fleet.dat or tun.dat",
                       "If it holds the surveys, name it as data.surveys.");
    }
  }
  inputs.pass_over_rest(folder.path, "it has none of the usual names, and no setting names it");
}

const io::Value& require_data(const io::Value& data, const std::string& key) {
  if (data[key]) return data[key];
  const auto& usual = usual_files();
  const auto kind = std::find_if(usual.begin(), usual.end(), [&](const UsualFile& one) { return one.key == key; });
  refuse(data.where(), "found no data for '{}'. Put {}.dat in the data folder, or give {} in the study's [data] table.",
         key, kind->stems[0], key);
}

}  // namespace shoal::models
