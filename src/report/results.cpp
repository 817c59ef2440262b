#include "report/results.hpp"

#include <algorithm>
#include <fstream>
#include <map>
#include <memory>

#include "io/result_folder.hpp"

namespace shoal::report {
namespace {

io::Value saved_summary(const std::filesystem::path& folder) {
  const std::optional<io::Value> summary = io::read_summary(folder);
  if (!summary || !(*summary)["format"].is_numeric() || !(*summary)["files"].is_list()) {
    io::refuse({folder.string()},
               "there is no summary.json of shoal's here. Name a folder that a command's --out has filled.");
  }
  if ((*summary)["format"].big_whole() > studies::kResultFormat)
    io::refuse({folder.string()}, "these results are in a later format. Draw their report with a newer shoal.");
  return *summary;
}

Table saved_table(const std::filesystem::path& folder, const std::string& table) {
  // These hold names, which users may make of digits alone.
  std::vector<std::string> names{"fleet", "scenario",  "procedure", "period", "ages",  "name",    "label",
                                 "part",  "reference", "component", "source", "point", "process", "stated"};
  if (table != "jitter") names.emplace_back("run");
  if (table == "draws") names.clear();
  const std::filesystem::path path = folder / (table + ".csv");
  std::ifstream stream(path, std::ios::binary);
  Table found = io::read_csv(table, stream, names);
  if (found.columns.empty())
    io::refuse({path.string()}, "this part of the saved results is missing or damaged. Run the command again.");
  return found;
}

}  // namespace

Results::Results(const studies::Outcome& outcome)
    : summary(outcome.full_summary()), find_([&outcome](std::string_view table) { return outcome.find(table); }) {}

Results::Results(const std::filesystem::path& folder) : summary(saved_summary(folder)) {
  find_ = [folder, files = summary["files"],
           read = std::make_shared<std::map<std::string, Table>>()](std::string_view wanted) -> const Table* {
    const std::string table(wanted);
    if (std::ranges::count(files.items(), table + ".csv", &io::Value::text) == 0) return nullptr;
    if (!read->contains(table)) read->emplace(table, saved_table(folder, table));
    return &read->at(table);
  };
}

}  // namespace shoal::report
