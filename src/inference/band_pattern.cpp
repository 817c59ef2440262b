#include "inference/band_pattern.hpp"

#include <algorithm>
#include <cstdlib>

namespace shoal::inference {

BandPattern::BandPattern(int order) : columns_(order) {
  constexpr int kUsualEntries = 16;
  for (int column = 0; column < order; ++column) {
    columns_[column].reserve(kUsualEntries);
    entry(column, column);
  }
}

int BandPattern::entry(int row, int column) {
  auto& entries = columns_[std::min(row, column)];
  const int distance = std::abs(row - column);
  for (const auto& [below, number] : entries) {
    if (below == distance) return number;
  }
  width_ = std::max(width_, distance);
  entries.emplace_back(distance, size_);
  return size_++;
}

std::vector<int> BandPattern::put_in_order() {
  std::vector<int> new_numbers(size_);
  int next = 0;
  for (auto& entries : columns_) {
    std::ranges::sort(entries);
    for (auto& [below, number] : entries) {
      new_numbers[number] = next;
      number = next++;
    }
  }
  return new_numbers;
}

int BandPattern::append_entries(kernels::Cell first, kernels::Cell zero, int width,
                                std::vector<std::int32_t>& indices) const {
  const auto start = static_cast<int>(indices.size());
  for (const auto& entries : columns_) {
    const std::size_t diagonal = indices.size();
    indices.resize(diagonal + width + 1, zero);
    for (const auto& [below, number] : entries) indices[diagonal + below] = first + number;
  }
  return start;
}

int BandPattern::append_envelope(const BandPattern& also, std::vector<std::int32_t>& indices) const {
  const auto start = static_cast<int>(indices.size());
  indices.resize(start + 2 * columns_.size());
  int last_row = -1;
  for (int column = 0; column < std::ssize(columns_); ++column) {
    int reached = last_row;
    for (const BandPattern* pattern : {this, &also}) {
      for (const auto& [below, number] : pattern->columns_[column]) reached = std::max(reached, column + below);
    }
    while (last_row < reached) {
      ++last_row;
      indices[start + 2 * last_row + 1] = last_row - column;
    }
    indices[start + 2 * column] = last_row - column;
  }
  return start;
}

kernels::Range BandPattern::append_exports(kernels::Cell first, std::vector<std::int32_t>& indices) const {
  const kernels::Range bounds{static_cast<int>(indices.size()), static_cast<int>(columns_.size()) + 1};
  indices.resize(indices.size() + bounds.count);
  int bound = bounds.first;
  for (const auto& entries : columns_) {
    indices[bound++] = static_cast<int>(indices.size());
    for (const auto& [below, number] : entries) {
      indices.push_back(below);
      indices.push_back(first + number);
    }
  }
  indices[bound] = static_cast<int>(indices.size());
  return bounds;
}

}  // namespace shoal::inference
