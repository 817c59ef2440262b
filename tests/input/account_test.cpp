// The account is true: changing one cell or one setting of a shipped study changes the result, or the account says why
// not.
#include <algorithm>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "io/text.hpp"
#include "tests/input/reading.hpp"
#include "tests/input/sensitivity.hpp"

namespace shoal::testing {
namespace {

std::vector<std::string> shipped_studies() {
  std::vector<std::string> names;
  for (const auto& file : fs::recursive_directory_iterator(project_path("data"))) {
    if (file.path().extension() == ".toml")
      names.push_back(file.path().lexically_relative(project_path("data")).string());
  }
  std::ranges::sort(names);
  return names;
}

struct NumberInFile {
  io::Place place;
  std::size_t start = 0;
  std::size_t length = 0;
  double value = 0.0;
};

/// Of a plain CSV file, apart from its years, ages and lengths. This shares no code with the readers.
std::vector<NumberInFile> numbers_in_file(const std::string& text) {
  std::vector<NumberInFile> numbers;
  std::vector<std::string> header;
  io::Place place{1, 1};
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find_first_of(",\n", start), text.size());
    const std::string cell = text.substr(start, end - start);
    if (place.line == 1) header.push_back(cell);
    const std::optional<double> value = place.line > 1 ? io::parse_number(cell) : std::nullopt;
    if (value && !io::is_among(header.at(place.column - 1), "year age length length_lower"))
      numbers.push_back({place, start, end - start, *value});
    place =
        end < text.size() && text[end] == ',' ? io::Place{place.line, place.column + 1} : io::Place{place.line + 1, 1};
    start = end + 1;
  }
  return numbers;
}

/// Values that differ from a setting's. No rule can find another valid text, so one that is read must be refused.
std::vector<io::Value> others_than(const io::Value& value) {
  if (value.is_text()) return {"something else"};
  if (value.kind() == io::Value::Kind::kFlag) return {!value.flag()};
  if (value.kind() == io::Value::Kind::kWhole) return {value.big_whole() + 1, value.big_whole() - 1};
  if (value.is_numeric()) return {0.9 * value.number() + 0.001};
  std::vector<io::Value> all;
  for (const io::Value& entry : value.is_table() ? value.entries() : std::vector<io::Value>()) {
    for (const io::Value& other : others_than(entry)) all.emplace_back(value).set(entry.key(), other);
  }
  if (value.is_table() || value.items().empty() || value.items()[0].is_table()) return all;
  for (const io::Value& other : others_than(value.items().back())) {
    std::vector<io::Value> items = value.items();
    items.back() = other;
    all.emplace_back(items);
  }
  return all;
}

class ShippedStudy : public ::testing::TestWithParam<std::string> {
 protected:
  ShippedStudy() { fs::copy(project_path("data/" + GetParam()).parent_path(), folder.path()); }

  /// Nothing if the study is refused.
  [[nodiscard]] std::optional<bool> changes(const Sensitivity& base,
                                            const std::vector<std::string>& settings = {}) const {
    try {
      return base.differs(Study::load(path, settings));
    } catch (const InputError&) {
      return std::nullopt;
    }
  }

  Scratch folder;
  fs::path path = folder / fs::path(GetParam()).filename().string();
};

TEST_P(ShippedStudy, ACellChangesTheResultJustWhenTheAccountSaysThatItIsUsed) {
  constexpr int kCellsOfAFile = 8;
  const Study study = Study::load(path);
  const Sensitivity base(study);
  io::Inputs inputs = *study.loaded().inputs;
  std::seed_seq seed(GetParam().begin(), GetParam().end());
  std::mt19937 random(seed);
  int changed = 0;
  for (const auto& [name, hash] : inputs.hashes()) {
    if (name.ends_with(".model")) continue;  // Equations are no table.
    const std::string text = read_file(folder / name);
    const std::vector<NumberInFile> numbers = numbers_in_file(text);
    for (int trial = 0; trial < kCellsOfAFile; ++trial) {
      const NumberInFile& cell = numbers.at(random() % numbers.size());
      folder.write(name, std::string(text).replace(cell.start, cell.length,
                                                   fmt::format("{}", cell.value == 0.0 ? 0.1 : 0.9 * cell.value)));
      const std::optional<bool> differs = changes(base);
      const std::optional<std::string> reason = inputs.account().why_ignored(inputs.source_of(name), cell.place);
      SCOPED_TRACE(
          fmt::format("{}:{}, column {}: {}", name, cell.place.line, cell.place.column, reason.value_or("used")));
      // A value that is ignored for being zero, or for its sample being small, may count once it is changed.
      const bool is_near_use = reason && (cell.value == 0.0 || reason->find("sample") != std::string::npos);
      EXPECT_TRUE(!differs || is_near_use || *differs != reason.has_value());
      changed += differs == true ? 1 : 0;
    }
    folder.write(name, text);
  }
  EXPECT_GT(changed, 0);
}

TEST_P(ShippedStudy, ASettingChangesTheResultOrTheAccountSaysWhyNot) {
  const Study study = Study::load(path);
  const Sensitivity base(study);
  const std::vector<std::string> account = account_of(study);
  for (const Leaf& leaf : leaves_of(study.loaded().text.settings)) {
    if (leaf.value.where().file != path.string()) continue;  // It is tried with the study that it comes from.
    std::optional<bool> differs;
    for (const io::Value& other : others_than(leaf.value))
      differs = differs == true ? differs : changes(base, {leaf.key + "=" + other.to_toml()});
    if (differs != false) continue;
    const std::string part = " | " + leaf.key + " | ";
    EXPECT_THAT(account, Contains(::testing::AnyOf(HasSubstr(part + "ignored"), HasSubstr(part + "used | only"))))
        << leaf.key;
  }
}

INSTANTIATE_TEST_SUITE_P(Account, ShippedStudy, ::testing::ValuesIn(shipped_studies()), [](const auto& named) {
  return io::join(io::split(named.param.substr(0, named.param.rfind('.')), "/-"), "_");
});

}  // namespace
}  // namespace shoal::testing
