#include "io/inputs.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <iterator>
#include <system_error>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "io/workbook.hpp"

namespace shoal::io {
namespace {

namespace fs = std::filesystem;

/// A path as written on Windows, in the form that every system takes.
fs::path with_slashes(const fs::path& path) {
  std::string text = path.string();
  std::replace(text.begin(), text.end(), '\\', '/');
  return text;
}

std::string advice_on_path(const std::string& path) {
  if (std::any_of(path.begin(), path.end(), [](unsigned char letter) { return letter < ' '; }))
    return "Within double quotes a backslash starts an escape, such as \\n or \\t: write the path with forward "
           "slashes.";
  if (path.size() > 2 && path[1] == ':')
    return "This is a path on a Windows drive: put the file beside the study, and give just its name.";
  return "Paths in a study start at the study's folder.";
}

/// `path` is as the study gives it, and `full` is where that leads.
std::string whole_file(const fs::path& path, const fs::path& full, const Location& named_at) {
  std::error_code error;
  if (!fs::is_regular_file(full, error))
    refuse(named_at, "there is no file '{}'. {}", full.string(), advice_on_path(path.string()));
  const std::uintmax_t size = fs::file_size(full, error);
  if (size > kMaxFileBytes) {
    refuse({full.string()}, "the file is larger than {} MB, which is the limit. Check that it is the right one.",
           kMaxFileBytes >> 20U);
  }
  std::string bytes(size, '\0');
  std::ifstream stream(full, std::ios::binary);
  if (!stream || !stream.read(bytes.data(), std::ssize(bytes))) {
    refuse({full.string()}, "the file cannot be read. Check its permissions.");
  }
  return bytes;
}

/// Visits each cell of a table with the year and age that describe it, which are -1 if the table has none.
template <class Visit>
void for_each_cell(const AgeTable& table, const Visit& visit) {
  for (const int year : table.years().or_one()) {
    for (const int age : table.ages().or_one())
      visit(year, age, table.years().empty() ? -1 : year, table.ages().empty() || table.ages().last == 0 ? -1 : age);
  }
}

std::size_t chosen_sheet(Workbook& workbook, const TableFile& file, const std::string& source) {
  const std::vector<std::string>& names = workbook.sheet_names();
  for (const std::string& wanted : file.sheet.empty() ? file.likely_sheets : std::vector{file.sheet}) {
    const auto found = std::ranges::find(names, canonical_heading(wanted), canonical_heading);
    if (found != names.end()) return found - names.begin();
  }
  if (!file.sheet.empty())
    refuse(file.named_at, "{} has no sheet '{}'. {}", source, excerpt(file.sheet), suggest(file.sheet, names));
  std::vector<std::size_t> tables;
  for (std::size_t i = 0; i < names.size() && names.size() > 1 && tables.size() < 2; ++i) {
    if (find_header(workbook.read(i).rows)) tables.push_back(i);
  }
  if (tables.size() < 2) return tables.empty() ? 0 : tables[0];
  refuse(file.named_at, "{} has the sheets {}. Choose one, as {{ file = \"{}\", sheet = \"{}\" }}.", source,
         quoted_list(names), file.path.string(), excerpt(names[0]));
}

}  // namespace

bool Inputs::may_see(const fs::path& path) const {
  if (!confined_) return true;
  std::error_code error;
  const fs::path within = fs::weakly_canonical(fs::absolute((folder_ / path).lexically_normal() / "."), error)
                              .lexically_relative(fs::weakly_canonical(fs::absolute(folder_ / "."), error));
  const bool climbs = std::find(path.begin(), path.end(), "..") != path.end();
  return !error && !climbs && !path.is_absolute() && !within.empty() && *within.begin() != "..";
}

fs::path Inputs::resolve(const fs::path& path, const Location& named_at) const {
  std::error_code error;
  const bool is_as_meant = path.string().find('\\') == std::string::npos || fs::exists(folder_ / path, error);
  const fs::path meant = is_as_meant ? path : with_slashes(path);
  if (!may_see(meant)) {
    refuse(named_at,
           "'{}' is outside the study's folder, to which this study is confined. Put the file beside the study.",
           excerpt(path.string()));
  }
  return (folder_ / meant).lexically_normal();
}

std::string Inputs::source_of(const fs::path& path) const {
  return (may_see(path) ? resolve(path, {}) : folder_ / path).string();
}

std::string Inputs::read_bytes(const fs::path& path, const fs::path& full, const Location& named_at) {
  auto peeked = short_files_.extract(full.string());
  std::string bytes = peeked ? std::move(peeked.mapped()) : whole_file(path, full, named_at);
  hashes_[path.lexically_normal().generic_string()] = sha256(bytes);
  read_.insert(full.string());
  return bytes;
}

TextFile Inputs::read(const fs::path& path, const Location& named_at) {
  const fs::path full = resolve(path, named_at);
  return decode_text(full.string(), read_bytes(path, full, named_at));
}

const Csv& Inputs::read_table(const TableFile& file) {
  const fs::path full = resolve(file.path, file.named_at);
  std::string source = full.string();
  std::string bytes = read_bytes(file.path, full, file.named_at);
  std::optional<Workbook> workbook;
  std::size_t sheet = 0;
  if (is_workbook(bytes)) {
    const std::vector<std::string>& names = workbook.emplace(source, bytes).sheet_names();
    sheet = chosen_sheet(*workbook, file, source);
    for (std::size_t i = 0; i < names.size(); ++i)
      account_.add({source, fmt::format("the sheet '{}'", names[i]), i == sheet,
                    i == sheet ? "a table" : "no setting names it"});
    source = workbook->source_of(sheet);
  } else if (!file.sheet.empty()) {
    refuse(file.named_at, "{} is not an .xlsx workbook, so it has no sheets. Remove 'sheet'.", source);
  }
  if (const auto known = tables_.find(source); known != tables_.end()) return known->second;
  Sheet cells =
      workbook ? workbook->read(sheet) : split_into_cells(decode_text(source, std::move(bytes)), file.known_column);
  cells.known_column = file.known_column;
  const Csv& csv = tables_.try_emplace(source, std::move(cells), account_.table(source)).first->second;
  if (!csv.caution().empty()) warn(csv.header(), csv.caution());
  return csv;
}

const TextFile& Inputs::peek(const fs::path& path) const {
  constexpr std::uintmax_t kBytes = 8192;
  const auto [found, is_new] = peeks_.try_emplace(path.string());
  TextFile& start = found->second;
  if (!is_new || !may_see(path)) return start;
  const fs::path full = resolve(path, {});
  std::error_code error;
  if (!fs::is_regular_file(full, error)) return start;
  const std::uintmax_t size = fs::file_size(full, error);
  std::string bytes(std::min(size, kBytes), '\0');
  bytes.resize(std::ifstream(full, std::ios::binary).read(bytes.data(), std::ssize(bytes)).gcount());
  if (size > 0 && bytes.size() == size) short_files_[full.string()] = bytes;
  try {
    return start = decode_text(full.string(), std::move(bytes));
  } catch (const InputError&) {
    return start;
  }
}

const Inputs::Listing& Inputs::listing_of(const fs::path& subfolder) const {
  if (const auto known = listings_.find(subfolder.native()); known != listings_.end()) return known->second;
  Listing listing{resolve(subfolder / ".", {})};
  std::error_code error;
  const fs::directory_iterator entries(listing.folder, error);
  listing.is_readable = !error;
  for (const fs::directory_entry& entry : entries) {
    const fs::path name = entry.path().filename();
    listing.by_folded_name.emplace(fold(name.string()), name);
    if (name.string().starts_with('.')) continue;
    if (entry.is_regular_file(error)) listing.files.push_back((subfolder / name).lexically_normal());
    if (entry.is_directory(error)) listing.folders.push_back((subfolder / name).lexically_normal());
  }
  std::ranges::sort(listing.files);
  return listings_[subfolder.native()] = std::move(listing);
}

std::optional<fs::path> Inputs::find(const fs::path& subfolder, const std::string& name) const {
  const Listing& listing = listing_of(subfolder);
  // The listing comes first, since Windows and macOS find a file by any letter case, and the account needs its own.
  const auto [first, end] = listing.by_folded_name.equal_range(fold(name));
  if (first != end && std::next(first) == end) return subfolder / first->second;
  if (first == end && listing.is_readable && name.find_first_of("/\\") == std::string::npos) return std::nullopt;
  if (std::error_code error; fs::exists(listing.folder / name, error)) return subfolder / name;
  if (first != end)
    refuse({listing.folder.string()}, "two files are named '{}' apart from letter case. Remove one.", name);
  return std::nullopt;
}

bool Inputs::has_folder(const fs::path& subfolder) const {
  std::error_code error;
  return may_see(with_slashes(subfolder)) && fs::is_directory(resolve(subfolder, {}) / ".", error);
}

std::vector<fs::path> Inputs::files_in(const fs::path& subfolder, int depth) const {
  // So that pointing at a home folder by mistake does not search all of it.
  constexpr std::size_t kMostEntries = 5000;
  const auto holds_results = [this](const fs::path& folder) {
    return find(folder, "summary.json") &&
           (find(folder, "report.html") || find(folder, "observations.csv") || find(folder, "comparison.csv"));
  };
  std::vector<fs::path> files;
  std::vector<std::pair<fs::path, int>> folders{{subfolder, depth}};
  for (std::size_t i = 0; i < folders.size() && files.size() + i < kMostEntries; ++i) {
    const auto [folder, depth_left] = folders[i];
    if (!has_folder(folder) || (i > 0 && holds_results(folder))) continue;
    const Listing& listing = listing_of(folder);
    files.insert(files.end(), listing.files.begin(), listing.files.end());
    if (depth_left == 0) continue;
    for (const fs::path& below : listing.folders) folders.emplace_back(below, depth_left - 1);
  }
  if (folders.size() > 1) std::ranges::sort(files);
  return files;
}

std::string Inputs::folder_name(const fs::path& subfolder) const {
  return fs::absolute(folder_ / subfolder / ".").lexically_normal().parent_path().filename().string();
}

void Inputs::enter(const AgeTable& table, const std::string& purpose) {
  TableAccount& account = account_.table(table.where.file);
  const int fate =
      account.fate({Stage::kRead, fmt::format("the model does not take these years or ages of {}", purpose)});
  for_each_cell(table, [&](int year, int age, int shown_year, int shown_age) {
    account.mark(table.places(year, age), fate, shown_year, shown_age);
  });
}

void Inputs::use(const AgeTable& table, const std::string& purpose,
                 const std::function<std::string(int, int)>& why_not) {
  TableAccount& account = account_.table(table.where.file);
  const int used = account.fate({Stage::kUsed, purpose});
  const auto fate_of = [&](int year, int age) {
    const std::string reason = std::isnan(table(year, age)) ? "they are missing" : why_not ? why_not(year, age) : "";
    return reason.empty() ? used : account.fate({Stage::kSetAside, reason});
  };
  for_each_cell(table, [&](int year, int age, int, int) { account.mark(table.places(year, age), fate_of(year, age)); });
  for (const AgeTable::Pooled& part : table.pooled) {
    if (table.years().contains(part.year) && table.ages().contains(part.age))
      account.mark(part.place, fate_of(part.year, part.age));
  }
}

void Inputs::pass_over(const fs::path& path, const std::string& reason, const std::string& remedy) {
  account_.add({source_of(path), "", false, reason, remedy});
}

void Inputs::pass_over_rest(const fs::path& subfolder, const std::string& reason) {
  for (const fs::path& path : files_in(subfolder)) {
    if (!has_read(path)) pass_over(path, reason);
  }
}

bool Inputs::has_read(const fs::path& path) const { return read_.contains(source_of(path)); }

void Inputs::warn(const Location& where, const std::string& message) {
  const std::string warning = where.file.empty() ? message : where.text() + ": " + message;
  if (std::find(warnings_.begin(), warnings_.end(), warning) == warnings_.end()) warnings_.push_back(warning);
}

std::vector<std::string> Inputs::warnings() const {
  std::vector<std::string> all = warnings_;
  for (std::string& warning : account_.warnings()) all.push_back(std::move(warning));
  return all;
}

}  // namespace shoal::io
