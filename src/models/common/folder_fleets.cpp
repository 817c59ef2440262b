#include "models/common/folder_fleets.hpp"

#include <algorithm>
#include <cmath>

#include "io/text.hpp"
#include "models/common/catch_parts.hpp"
#include "models/common/data_files.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models {
namespace {

using LabelledFiles = std::vector<std::pair<std::string, std::filesystem::path>>;

/// The files whose names are `stem` and a label, in the byte order of their whole names, as SAM's users list them.
LabelledFiles labelled_files(const DataFolder& folder, const std::string& stem, const io::Inputs& inputs) {
  LabelledFiles files;
  for (const std::filesystem::path& path : inputs.files_in(folder.path)) {
    const std::string name = path.stem().string();
    const std::string start = folder.prefix + stem;
    if (is_data_file(path) && name.size() > start.size() && io::same_word(name.substr(0, start.size()), start))
      files.emplace_back(name.substr(start.size()), path);
  }
  return files;
}

io::Value& add_fleet(io::Value& fleets, const std::string& name, const char* kind, const std::filesystem::path& path,
                     const io::Inputs& inputs) {
  if (fleets[name]) {
    io::refuse({inputs.source_of(path)}, "this file and '{}' both give the fleet '{}'. Rename or remove one.",
               fleets[name]["file"].text(), io::excerpt(name));
  }
  io::Value& fleet = fleets.set(name, io::Value::table());
  fleet.set("kind", kind);
  fleet.set("file", path.string());
  return fleet;
}

/// Whether the files add up to far more than the total in the years that all have, as two old copies of it would.
/// They are read through a copy of `inputs`, so that the account does not count them as used.
bool exceed_total(const LabelledFiles& files, const io::Value& found, io::Inputs inputs) {
  constexpr double kMostOverTotal = 1.5;
  const io::AgeTable whole = read_total_catch(found, inputs);
  io::Span years = whole.years();
  std::vector<io::AgeTable> parts;
  for (const auto& file : files) {
    io::Value entry;
    parts.push_back(read_table(entry.set("file", file.second.string()), {}, {}, inputs));
    years = years.overlap(parts.back().years());
  }
  const auto sum_of = [&](const io::AgeTable& table) {
    double sum = 0.0;
    for (const int year : years) {
      for (const int age : table.ages()) sum += std::fmax(table(year, age), 0.0);
    }
    return sum;
  };
  double caught = 0.0;
  for (const io::AgeTable& part : parts) caught += sum_of(part);
  return caught > kMostOverTotal * sum_of(whole);
}

void add_catches(io::Value& fleets, const DataFolder& folder, const io::Value& found, const FurtherFleets& further,
                 io::Inputs& inputs) {
  const auto files = labelled_files(folder, "cn_", inputs);
  const auto is_sum = [](const auto& file) { return io::fold(file.first).starts_with("sum"); };
  const auto count = std::ssize(files) - std::ranges::count_if(files, is_sum);
  // Beside a total, a lone cn_old.dat is no fleet, and nor are several that the configuration has no rows for.
  const bool has_total = found["catch"] || found["landings"];
  if (count == 0 || (has_total && (count == 1 || further.configured_catches == 1))) return;
  const bool may_be_copies = has_total && further.configured_catches == 0 && std::ranges::none_of(files, is_sum);
  if (may_be_copies && exceed_total(files, found, inputs)) return;
  for (const auto& file : files) {
    const auto& [label, path] = file;
    if (io::same_word(label, "all"))
      io::refuse({inputs.source_of(path)},
                 "by custom this is the total catch, and no fleet. Name it cn.dat, or remove it.");
    io::Value& fleet = add_fleet(fleets, label, is_sum(file) ? "sum" : "catch", path, inputs);
    if (is_sum(file)) continue;
    for (const auto& [stem, key] : {std::pair("cw_", "catch_weight"),
                                    {"lw_", "landing_weight"},
                                    {"lf_", "landed_fraction"},
                                    {"pf_", "f_before_spawning"}}) {
      if (const auto table = folder.find(stem + label, inputs)) fleet.set(key, table->string());
    }
  }
}

}  // namespace

io::Value folder_fleets(const io::Value& data, const io::Value& found, const FurtherFleets& further,
                        io::Inputs& inputs) {
  io::Value fleets = io::Value::table();
  if (!data["folder"]) return fleets;
  const DataFolder folder = find_data_folder(data, inputs);
  if (!data["catch"] && !data["landings"]) add_catches(fleets, folder, found, further, inputs);
  for (const auto& [label, path] : labelled_files(folder, "lai_", inputs)) {
    if (further.has_components) add_fleet(fleets, label, "component", path, inputs);
  }
  fleets.locate(data["folder"].where());
  return fleets;
}

io::Value folder_tags(const io::Value& data, io::Inputs& inputs) {
  io::Value fleets = io::Value::table();
  if (const auto path = data["folder"] ? find_data_folder(data, inputs).find("tag", inputs) : std::nullopt) {
    add_fleet(fleets, "tags", "tags", *path, inputs);
    fleets.locate(data["folder"].where());
  }
  return fleets;
}

std::vector<std::string> folder_members(const io::Value& data, const std::vector<Fleet>& fleets, int sum,
                                        io::Inputs& inputs) {
  if (!data["folder"]) return {};
  const auto path = find_data_folder(data, inputs).find(fmt::format("sumof_{}", sum + 1), inputs);
  if (!path) return {};
  const io::TextFile file = inputs.read(*path, {});
  const auto catches = std::ranges::count(fleets, FleetKind::kCatch, &Fleet::kind);
  std::vector<std::string> names;
  for (std::size_t line = 0; line < file.lines.size(); ++line) {
    for (const std::string& word : io::split(file.lines[line].substr(0, file.lines[line].find('#')), " \t,;\"")) {
      const int number = io::parse_whole(word).value_or(0);
      if (number < 1 || number > catches)
        refuse(file.at(line), "'{}' is not a catch fleet. Give numbers from 1 to {}.", io::excerpt(word), catches);
      names.push_back(fleets[number - 1].name);
    }
  }
  if (names.empty())
    io::refuse({file.name}, "this file names no fleet. Give the numbers of those that the sum covers.");
  inputs.account().add({file.name, "", true, fmt::format("the members of '{}'", fleets[sum].name)});
  return names;
}

}  // namespace shoal::models
