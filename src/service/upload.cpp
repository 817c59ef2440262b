#include "service/upload.hpp"

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <system_error>
#include <utility>

#include <fmt/format.h>

#include "io/result_folder.hpp"
#include "io/text.hpp"
#include "runs/shards.hpp"
#include "service/workers.hpp"

namespace shoal::service {
namespace {

bool is_printable(const std::string& text) {
  return std::none_of(text.begin(), text.end(), [](unsigned char letter) { return letter < ' ' || letter == 127; });
}

/// With no name given, the only study; or with none, the files as a Lowestoft folder.
std::string study_among(const std::set<std::string>& files, const std::string& named) {
  std::vector<std::string> studies;
  std::copy_if(files.begin(), files.end(), std::back_inserter(studies), [&](const std::string& file) {
    return named.empty() ? io::fold(file).ends_with(".toml") : file == named;
  });
  if (studies.empty() && !named.empty())
    throw Refusal(400, fmt::format("'{}' is not among the uploaded files.", io::excerpt(named)));
  if (studies.size() > 1)
    throw Refusal(400, fmt::format("Several studies were uploaded. Give one as 'study': {}.", io::join(studies)));
  return studies.empty() ? "." : "./" + studies[0];
}

std::set<std::string> file_names(const std::vector<FormPart>& form) {
  std::set<std::string> files;
  for (const FormPart& part : form) {
    if (part.filename.empty()) continue;
    const auto clashes = [&](const std::string& other) {
      return (other + "/").starts_with(part.filename + "/") || part.filename.starts_with(other + "/");
    };
    if (!is_safe_path(part.filename) || std::any_of(files.begin(), files.end(), clashes))
      throw Refusal(400,
                    fmt::format("'{}' cannot be a file's name. Give each a relative path of its own, without '..'.",
                                io::excerpt(part.filename)));
    files.insert(part.filename);
  }
  if (files.empty())
    throw Refusal(400, "No files were uploaded. Send the study and its data, each as a part named 'file'.");
  return files;
}

/// The parts that are no files. Each line of `settings`, which is the page's text area, becomes a `set`.
std::vector<FormPart> fields_of(const std::vector<FormPart>& form) {
  std::vector<FormPart> parts;
  for (const FormPart& part : form) {
    if (!part.filename.empty()) continue;
    if (part.name != "settings") {
      parts.push_back(part);
      continue;
    }
    for (const std::string& line : io::split(part.content, "\r\n"))
      parts.push_back({"set", {}, std::string(io::trim(line))});
  }
  return parts;
}

/// The study's file, or for a folder of Lowestoft files, the first of them and a count.
std::string default_name(const std::string& study, const std::set<std::string>& files) {
  if (study != ".") return study.substr(2);
  return files.size() == 1 ? *files.begin() : fmt::format("{} and {} more", *files.begin(), files.size() - 1);
}

/// A flag can name no path but an uploaded one. The worker refuses those that its command lacks.
void add_flag(const FormPart& field, const std::set<std::string>& files, std::vector<std::string>& arguments) {
  static const std::vector<std::string> valued{"seed",  "replicates", "replicate", "simulate", "start",
                                               "peels", "lag",        "only",      "jitters",  "profile",
                                               "set",   "estimator",  "config",    "language"};
  static const std::vector<std::string> switches{"sample", "coverage", "keep-missing", "same-year", "no-report"};
  const auto is_in = [&](const std::vector<std::string>& names) {
    return std::find(names.begin(), names.end(), field.name) != names.end();
  };
  if (is_in(switches)) {
    if (field.content != "true" && field.content != "false")
      throw Refusal(400, fmt::format("'{}' must be true or false.", field.name));
    if (field.content == "true") arguments.push_back("--" + field.name);
  } else if (is_in(valued)) {
    if (field.name == "config" && !files.contains(field.content))
      throw Refusal(400,
                    fmt::format("'config' must be one of the uploaded files, not '{}'.", io::excerpt(field.content)));
    arguments.push_back(fmt::format("--{}={}", field.name,
                                    field.name == "estimator" ? study_among(files, field.content) : field.content));
  } else {
    throw Refusal(400, fmt::format("There is no field '{}'. See /openapi.json.", io::excerpt(field.name)));
  }
}

void validate(const Job& job, const std::filesystem::path& folder, const Settings& settings) {
  platform::Launch launch = launch_of(job, folder, settings);
  launch.arguments.insert(launch.arguments.end(),
                          {"--dry-run", "--quiet", fmt::format("--max-replicates={}", settings.most_replicates)});
  platform::Process process(launch);
  const std::optional<platform::Ending> ending = process.wait(std::chrono::seconds(60));
  if (!ending) throw Refusal(422, "The study took more than a minute to check. Make it smaller.");
  if (!ending->ok()) throw Refusal(422, reason_in(process.output()));
}

}  // namespace

const std::vector<std::string>& job_commands() {
  static const std::vector<std::string> commands{
      "fit", "selftest", "retro", "diagnose", "compare", "reference-points", "project", "mse", "simulate", "check"};
  return commands;
}

bool is_safe_path(const std::string& path) {
  constexpr std::size_t kLongest = 200;
  const std::string framed = "/" + path + "/";
  return path.size() <= kLongest && is_printable(path) && framed.find('\\') == std::string::npos &&
         framed.find("//") == std::string::npos && framed.find("/.") == std::string::npos;
}

Job job_of(const std::vector<FormPart>& form) {
  constexpr std::size_t kLongestField = 2000;
  const std::set<std::string> files = file_names(form);
  std::map<std::string, std::string> own{{"command", ""}, {"study", ""}, {"name", ""}};
  Job job;
  for (const FormPart& part : fields_of(form)) {
    // A browser sends the boxes that were left empty.
    if (part.content.empty()) continue;
    if (part.content.size() > kLongestField || !is_printable(part.content))
      throw Refusal(400,
                    fmt::format("'{}' must be one line of up to {} bytes.", io::excerpt(part.name), kLongestField));
    if (!own.contains(part.name)) {
      add_flag(part, files, job.arguments);
    } else if (!std::exchange(own[part.name], part.content).empty()) {
      throw Refusal(400, fmt::format("'{}' was given twice.", part.name));
    }
  }
  const std::string& command = own["command"];
  if (std::find(job_commands().begin(), job_commands().end(), command) == job_commands().end())
    throw Refusal(400, fmt::format("'command' must be one of {}.", io::join(job_commands())));
  const std::string study = study_among(files, own["study"]);
  job.arguments.insert(job.arguments.begin(), {command, study});
  if (runs::is_durable(command)) job.arguments.emplace_back("--resume");
  job.name = own["name"].empty() ? default_name(study, files) : own["name"];
  return job;
}

Job accept(const std::vector<FormPart>& form, const std::string& key, JobQueue& queue, const Settings& settings) {
  const Job job = job_of(form);
  const std::filesystem::path incoming = queue.make_incoming();
  const auto discard = [](const std::filesystem::path* folder) {
    std::error_code left_for_next_start;
    std::filesystem::remove_all(*folder, left_for_next_start);
  };
  const std::unique_ptr<const std::filesystem::path, decltype(discard)> unless_taken(&incoming);
  for (const FormPart& part : form) {
    if (!part.filename.empty()) io::write_whole_file(incoming / "input" / part.filename, part.content);
  }
  validate(job, incoming, settings);
  return queue.add(job, key, incoming);
}

}  // namespace shoal::service
