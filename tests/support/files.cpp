#include "tests/support/files.hpp"

#include <cstdlib>
#include <fstream>
#include <stdexcept>
#include <string_view>
#include <system_error>

#include "io/json.hpp"
#include "io/result_folder.hpp"

namespace shoal::testing {

fs::path project_path(const std::string& relative) { return fs::path(SHOAL_SOURCE_DIR) / relative; }

fs::path reference_path(const std::string& relative) { return fs::path(SHOAL_REFERENCE_DIR) / relative; }

bool has_reference() { return !std::string_view(SHOAL_REFERENCE_DIR).empty() && fs::exists(reference_path("sam")); }

std::string read_file(const fs::path& path) {
  if (!fs::is_regular_file(path)) throw std::runtime_error("cannot read " + path.string());
  return io::read_whole_file(path);
}

void write_file(const fs::path& path, const std::string& content) {
  fs::create_directories(path.parent_path());
  fs::remove(path);  // It may be a link to a file that must stay as it is.
  std::ofstream(path, std::ios::binary) << content;
}

Scratch::Scratch() {
  std::string name = (fs::temp_directory_path() / "shoal-test-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make a scratch folder");
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

fs::path Scratch::write(const std::string& name, const std::string& content) const {
  write_file(path_ / name, content);
  return path_ / name;
}

void Scratch::edit(const std::string& name, const std::string& from, const std::string& to) const {
  std::string content = read_file(path_ / name);
  const std::size_t position = content.find(from);
  if (position == std::string::npos) throw std::runtime_error(name + " does not hold '" + from + "'");
  write(name, content.replace(position, from.size(), to));
}

void link_sam_case(const std::string& name, const fs::path& folder) {
  const fs::path source = reference_path("sam/" + name);
  for (const fs::directory_entry& entry : fs::directory_iterator(source)) {
    const fs::path link = folder / entry.path().filename();
    if (!fs::exists(link)) fs::create_symlink(fs::absolute(entry.path()), link);
  }
  const io::Value expected = io::parse_json(read_file(source / "expected.json")).value_or(io::Value());
  if (expected["inputs"]) link_sam_case((fs::path(name).parent_path() / expected["inputs"].text()).string(), folder);
}

}  // namespace shoal::testing
