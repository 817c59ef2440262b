#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "shoal/shoal.hpp"

namespace shoal::cli {

enum ExitStatus : std::uint8_t { kDone = 0, kFailed = 1, kBadInput = 2, kNotConverged = 3 };

/// What the command line asks for.
struct Invocation {
  std::string command;
  std::vector<std::string> studies;
  std::vector<std::string> settings;
  std::string out;
  bool force = false;
  bool quiet = false;
  RunOptions run;

  bool sample = false;
  SelfTestOptions selftest;
  std::string estimator;
  SimulateOptions simulate;
  RetroOptions retro;
  DiagnoseOptions diagnose;
  AdviceOptions advice;
  std::string model;
  std::string from;
};

/// Fills in the invocation, or prints help or an error and gives the exit status.
std::optional<int> parse_arguments(int argc, char** argv, Invocation& invocation);

}  // namespace shoal::cli
