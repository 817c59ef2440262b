#include "runs/sbatch_options.hpp"

#include <algorithm>
#include <cstdlib>
#include <optional>

#include "io/location.hpp"
#include "io/text.hpp"

namespace shoal::runs {
namespace {

/// The number after `key` and an equals sign.
std::optional<int> configured(const std::string& configuration, const std::string& key) {
  const std::vector<std::string> words = io::split(configuration, " =,\n");
  const auto found = std::ranges::find(words, key);
  return words.end() - found < 2 ? std::nullopt : io::parse_whole(found[1]);
}

}  // namespace

std::vector<std::string> without_gpu_options(const std::vector<std::string>& options) {
  std::vector<std::string> kept;
  for (std::size_t i = 0; i < options.size(); ++i) {
    const std::string& word = options[i];
    const std::string name = word.substr(0, word.find('='));
    const bool is_of_gpus = word.starts_with("-G") || name.starts_with("--gpu") || name.starts_with("--gres") ||
                            (name.starts_with("--") && name.ends_with("-per-gpu")) ||
                            (name.starts_with("--tres-") && word.find("gres") != std::string::npos);
    if (!is_of_gpus) kept.push_back(word);
    if (is_of_gpus && (word == "-G" || (word == name && word.starts_with("--")))) ++i;  // Its value is the next word.
  }
  return kept;
}

std::vector<std::string> sbatch_without_gpu_variables() {
  std::vector<std::string> words;
  for (const char* name :
       {"SBATCH_GPUS", "SBATCH_GPUS_PER_NODE", "SBATCH_GPUS_PER_SOCKET", "SBATCH_GPUS_PER_TASK", "SBATCH_GPU_BIND",
        "SBATCH_GPU_FREQ", "SBATCH_GRES", "SBATCH_GRES_FLAGS", "SBATCH_CPUS_PER_GPU", "SBATCH_MEM_PER_GPU"}) {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): none is set after the start.
    if (std::getenv(name) != nullptr) words.insert(words.end(), {"-u", name});
  }
  if (!words.empty()) words.insert(words.begin(), "env");
  words.emplace_back("sbatch");
  return words;
}

std::vector<ShardArray> arrays_for(const std::vector<int>& shards, const std::string& configuration) {
  constexpr int kUsualSize = 1001;
  const int highest = configured(configuration, "MaxArraySize").value_or(kUsualSize) - 1;
  const int most = configured(configuration, "max_array_tasks").value_or(highest);
  if (highest < 1 || most < 1)
    io::refuse({}, "this Slurm allows no job arrays (see its MaxArraySize). Send each --shard as a job of its own.");
  std::vector<ShardArray> arrays;
  for (const int shard : shards) {
    const int offset = (shard - 1) / highest * highest;
    if (arrays.empty() || arrays.back().offset != offset || std::ssize(arrays.back().tasks) == most)
      arrays.push_back({offset});
    arrays.back().tasks.push_back(shard - offset);
  }
  return arrays;
}

}  // namespace shoal::runs
