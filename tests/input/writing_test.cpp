// Tables as CSV, and folders of results.
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/result_folder.hpp"
#include "io/table.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

/// More than are kept open at once. Each holds its own name.
std::vector<io::ResultFile> many_files(const std::string& suffix) {
  std::vector<io::ResultFile> files;
  for (int i = 0; i < 100; ++i) {
    const std::string name = fmt::format("{}{}.txt", i % 3 == 0 ? "figures/" : "", i);
    files.push_back({name, [text = name + suffix](std::ostream& stream) { (stream << text).put('\n'); }});
  }
  return files;
}

TEST(ResultFolder, TakesManyFilesOrNone) {
  const Scratch folder;
  const auto expect_first_files = [&] {
    for (const io::ResultFile& file : many_files("")) EXPECT_EQ(read_file(folder / file.name), file.name + "\n");
  };
  io::write_result_folder(folder.path(), false, many_files(""), io::Value::table());
  expect_first_files();

  fs::create_directory(folder / ".70.txt.part");  // So that this file cannot be opened.
  EXPECT_THAT([&] { io::write_result_folder(folder.path(), true, many_files(" again"), io::Value::table()); },
              ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("70.txt: Is a directory")));
  expect_first_files();
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder.path()))
    EXPECT_NE(entry.path().extension(), ".part");
}

TEST(CsvWriter, HasRoomForCellsOfAnyLength) {
  Table table = io::make_table("t", {"text", "number"});
  for (int row = 0; row < 2500; ++row) {
    const double number = -std::pow(1.1, row % 400 - 200);
    io::add_row(table, {"=" + std::string(row % 7 == 0 ? row : 0, '"'), number});
  }
  for (const int threads : {1, 2}) {
    std::stringstream text;
    io::write_csv(table, text, threads);
    const Table again = io::read_csv("t", text);
    EXPECT_EQ(again.column("text").text, table.column("text").text);
    EXPECT_EQ(again.column("number").numbers, table.column("number").numbers);
  }
}

}  // namespace
}  // namespace shoal::testing
