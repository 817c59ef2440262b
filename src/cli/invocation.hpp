#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "runs/slurm.hpp"
#include "shoal/shoal.hpp"

namespace shoal::cli {

enum ExitStatus : std::uint8_t { kDone = 0, kFailed = 1, kBadInput = 2, kNotConverged = 3 };

/// What the command line asks for.
struct Invocation {
  std::vector<std::string> arguments;  ///< as typed, without the program
  std::string command;
  std::vector<std::string> studies;
  std::vector<std::string> settings;
  std::string config;
  std::string out;
  bool force = false;
  bool quiet = false;
  bool resume = false;
  bool dry_run = false;
  std::int64_t most_replicates = 0;
  std::string progress_file;
  RunOptions run;
  std::string language;  ///< of the report; empty if it is not given
  bool no_report = false;

  bool sample = false;
  SelfTestOptions selftest;
  std::string estimator;
  SimulateOptions simulate;
  RetroOptions retro;
  DiagnoseOptions diagnose;
  AdviceOptions advice;
  std::string advice_table;  ///< the study's table for the command, if it gives advice
  std::string model;
  std::string from;

  std::vector<std::string> folders;
  std::vector<std::string> submitted;
  int shards = 0;
  runs::Resources resources;
  std::vector<int> redone;
  io::Value service;  ///< by flag
};

/// Fills in the invocation from its arguments, or prints help or an error and gives the exit status.
std::optional<int> parse_arguments(Invocation& invocation);

}  // namespace shoal::cli
