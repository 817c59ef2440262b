#include "models/custom/index.hpp"

#include <algorithm>
#include <cmath>

#include "io/text.hpp"
#include "models/problem.hpp"

namespace shoal::models::custom {
namespace {

constexpr double kFirstText = 0x1.2345p62;
constexpr double kTextStep = 1024.0;  // The spacing of doubles there.
constexpr double kMostTexts = 0x1p24;

}  // namespace

std::optional<std::size_t> find_axis(std::span<const Axis> axes, Axis wanted) {
  const auto found = std::ranges::find(axes, wanted);
  return found == axes.end() ? std::nullopt : std::optional<std::size_t>(found - axes.begin());
}

int label_on(std::span<const Axis> axes, Axis wanted, const Index& index) {
  const std::optional<std::size_t> axis = find_axis(axes, wanted);
  return axis ? static_cast<int>(std::floor(index[*axis])) : kNone;
}

Index with_label(std::span<const Axis> axes, Axis wanted, Index index, double label) {
  if (const std::optional<std::size_t> axis = find_axis(axes, wanted)) index[*axis] = label;
  return index;
}

bool Texts::is_text(double value) { return value >= kFirstText && value < kFirstText + kTextStep * kMostTexts; }

double Texts::add(const std::string& text) {
  const auto [found, is_new] = numbers_.try_emplace(text, kFirstText + kTextStep * static_cast<double>(all_.size()));
  if (is_new) all_.push_back(text);
  return found->second;
}

std::optional<double> Texts::find(std::string_view text) const {
  const auto found = numbers_.find(text);
  return found == numbers_.end() ? std::nullopt : std::optional(found->second);
}

std::string Texts::show(double label) const {
  const std::size_t place = is_text(label) ? static_cast<std::size_t>((label - kFirstText) / kTextStep) : all_.size();
  return place < all_.size() ? all_[place] : fmt::format("{}", label);
}

std::string Texts::show(const std::string& name, const Index& index) const {
  std::vector<std::string> labels;
  for (const double label : index) labels.push_back(show(label));
  return labels.empty() ? name : fmt::format("{}[{}]", name, io::join(labels, ","));
}

std::string Texts::show_all(std::span<const double> labels) const {
  std::vector<std::string> shown;
  std::vector<int> wholes;
  for (const double label : labels) {
    shown.push_back(show(label));
    if (const std::optional<int> whole = io::parse_whole(shown.back())) wholes.push_back(*whole);
  }
  return wholes.size() == shown.size() ? io::describe_runs(wholes) : io::join(shown);
}

}  // namespace shoal::models::custom
