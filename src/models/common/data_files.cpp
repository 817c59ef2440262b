#include "models/common/data_files.hpp"

#include <algorithm>

#include "io/text.hpp"

namespace shoal::models {
namespace {

namespace fs = std::filesystem;

struct UsualFile {
  std::string key;
  std::vector<std::string> stems;
  int lowestoft_code;  ///< the second number on line 2, by which an index file's members are known
};

const std::vector<UsualFile>& usual_files() {
  static const std::vector<UsualFile> files{{"catch", {"cn", "canum"}, 2},
                                            {"catch_weight", {"cw", "weca"}, 3},
                                            {"stock_weight", {"sw", "west"}, 4},
                                            {"natural_mortality", {"nm", "natmor"}, 5},
                                            {"maturity", {"mo", "matprop"}, 6},
                                            {"f_before_spawning", {"pf", "fprop"}, 7},
                                            {"m_before_spawning", {"pm", "mprop"}, 8},
                                            {"landing_weight", {"lw"}, 0},
                                            {"landed_fraction", {"lf"}, 0},
                                            {"surveys", {"survey", "fleet", "tun"}, 0}};
  return files;
}

std::optional<fs::path> find_stem(const fs::path& folder, const std::string& stem, const io::Inputs& inputs) {
  const std::optional<fs::path> dat = inputs.find(folder, stem + ".dat");
  return dat ? dat : inputs.find(folder, stem + ".txt");
}

void set_file(io::Value& data, const std::string& key, const fs::path& path, const io::Location& where) {
  if (!data[key]) data.set(key, path.lexically_normal().string()).locate(where);
}

/// After two title lines, an index file lists one file a line.
void add_indexed_files(io::Value& data, const fs::path& path, const io::Location& named_at, io::Inputs& inputs) {
  const io::TextFile index = inputs.read(path, named_at);
  for (std::size_t i = 2; i < index.lines.size(); ++i) {
    const std::string name(io::trim(index.lines[i]));
    if (name.empty() || name.starts_with('*')) continue;
    const fs::path member = inputs.find(path.parent_path(), name).value_or(path.parent_path() / name);
    const io::TextFile file = inputs.read(member, index.at(i));
    const std::vector<std::string> codes = io::split(file.lines.size() > 1 ? file.lines[1] : "", " \t,;");
    const int code =
        io::parse_whole(codes.empty() ? "" : codes[std::min<std::size_t>(1, codes.size() - 1)]).value_or(0);
    const auto& usual = usual_files();
    const auto kind = std::find_if(usual.begin(), usual.end(), [&](const UsualFile& one) {
      return code > 100 ? one.key == "surveys" : code > 0 && one.lowestoft_code == code;
    });
    if (kind == usual.end()) {
      inputs.warn(index.at(i), fmt::format("'{}' is of a kind that the model does not use.", name));
    } else if (data[kind->key].where().file == index.name) {
      refuse(file.at(1), "this line gives the same kind of data as '{}'. Correct its code.", data[kind->key].text());
    } else {
      set_file(data, kind->key, member, index.at(i));
    }
  }
}

}  // namespace

io::Value with_folder_files(const io::Value& data, io::Inputs& inputs) {
  io::Value complete = data;
  if (data["index"]) add_indexed_files(complete, data["index"].text(), data["index"].where(), inputs);
  const io::Value& folder = data["folder"];
  if (!folder) return complete;
  if (!inputs.has_folder(folder.text())) folder.expected("a folder, with its path starting at the study's");
  for (const UsualFile& usual : usual_files()) {
    for (const std::string& stem : usual.stems) {
      if (const auto path = find_stem(folder.text(), stem, inputs))
        set_file(complete, usual.key, *path, folder.where());
    }
  }
  if (const auto index = find_stem(folder.text(), "index", inputs); index && !complete["catch"]) {
    add_indexed_files(complete, *index, folder.where(), inputs);
  }
  return complete;
}

const io::Value& require_data(const io::Value& data, const std::string& key) {
  if (data[key]) return data[key];
  const auto& usual = usual_files();
  const auto kind = std::find_if(usual.begin(), usual.end(), [&](const UsualFile& one) { return one.key == key; });
  refuse(data.where(), "found no data for '{}'. Put {}.dat in the data folder, or give {} in the study's [data] table.",
         key, kind->stems[0], key);
}

}  // namespace shoal::models
