#pragma once

namespace shoal::platform {

/// The first thing that the program does. On Windows the console then takes UTF-8 and escape codes, until the exit.
void prepare_program();

bool errors_go_to_terminal();

/// From now on Ctrl-C, and a request to terminate, only set stop_signal(). A second one ends the process.
void catch_stop_signals();
/// 0 until one comes.
int stop_signal();
/// Ends the process as that signal would have, so that a script that runs shoal stops too.
void end_by_stop_signal();

}  // namespace shoal::platform
