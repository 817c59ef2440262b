// What the command line adds to a run that can be stopped and taken up again.
#pragma once

#include <string>

#include "cli/invocation.hpp"

namespace shoal::cli {

/// Joins the shards, and gives the invocation that makes the results from them. Moves to that invocation's folder.
Invocation after_merging(const Invocation& merge);

int run_submit(const Invocation& invocation);

/// This process becomes the server.
int run_serve(const Invocation& invocation);

/// For Checkpoint::command.
std::string recorded_command(const Invocation& invocation);

}  // namespace shoal::cli
