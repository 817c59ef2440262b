// What the command line adds to a run that can be stopped and taken up again.
#pragma once

#include <string>

#include "cli/invocation.hpp"

namespace shoal::cli {

/// From now on, SIGINT and SIGTERM only set stop_signal(). A second one ends the process.
void catch_stop_signals();
/// 0 until one comes.
int stop_signal();

/// Joins the shards, and gives the invocation that makes the results from them. Moves to that invocation's folder.
Invocation after_merging(const Invocation& merge);

int run_submit(const Invocation& invocation);

/// This process becomes the server.
int run_serve(const Invocation& invocation);

/// For Checkpoint::command.
std::string recorded_command(const Invocation& invocation);

}  // namespace shoal::cli
