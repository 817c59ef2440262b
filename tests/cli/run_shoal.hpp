#pragma once

#include <sys/wait.h>

#include <cstdlib>

#include "tests/helpers.hpp"

namespace shoal::testing {

struct Finished {
  int status = 0;
  std::string out;
  std::string err;
};

/// Runs the executable as a user would, in a folder that has the project's data/.
class Command : public ::testing::Test {
 protected:
  Command() { fs::create_directory_symlink(project_path("data"), folder / "data"); }

  [[nodiscard]] Finished shell(const std::string& line) const {
    const Scratch streams;
    const std::string script = fmt::format("cd '{}' && PATH='{}':$PATH && ({}) >'{}' 2>'{}'", folder.path().string(),
                                           fs::path(SHOAL_EXECUTABLE).parent_path().string(), line,
                                           (streams / "out").string(), (streams / "err").string());
    const int status = std::system(script.c_str());  // NOLINT(concurrency-mt-unsafe): tests run on one thread.
    return {WEXITSTATUS(status), read_file(streams / "out"), read_file(streams / "err")};
  }

  [[nodiscard]] std::string first_line(const std::string& name) const {
    const std::string text = read_file(folder / name);
    return text.substr(0, text.find('\n'));
  }

  [[nodiscard]] io::Value json(const std::string& name) const {
    return io::parse_json(read_file(folder / name)).value_or(io::Value());
  }

  Scratch folder;
};

}  // namespace shoal::testing
