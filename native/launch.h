// What a new child does between its birth and its exec.
#pragma once

#include <string>
#include <vector>

#include "bind.h"

namespace evisor {

// Places in the array of numbers that goes both ways, and the steps that can fail. Shared with src/process/launch.ts.
enum Field { kUid, kGid, kUmask, kTerminal, kTethered, kPidVariable, kInherit, kOwnPipes, kStep, kFile, kLifeline };
constexpr size_t kFields = kLifeline + 2;
enum Step { kStart, kDescriptors, kCredentials, kChdir, kExec, kShortcut };

struct Failure {
  int error, step, file;
};

// The child shares the parent's memory until it execs, so all that it needs is made beforehand.
struct Plan {
  std::vector<char*> files, argv, env;
  const char* cwd;
  std::vector<int> fds;  // fds[n] becomes descriptor n; -1 is /dev/null
  Span<int> groups;
  const int* fields;
  char pid_entry[288];
  size_t pid_name_size = 0;

  // Unless this is 0, the child is born sharing the parent's descriptors, and takes a copy of only so many.
  int copied_fds = 0;
  // For a standard stream beyond those, the path in /proc by which the child opens that pipe anew.
  std::string pipe_paths[3];
  // Whether the last of `fds` is a pipe for `failure`, which closes at the exec.
  bool reports = false;

  bool memory_is_shared = false;
  Failure failure = {};
};

// Makes only system calls, and takes no lock.
[[noreturn]] void RunChild(Plan& plan);

// Whether close_range works here.
bool CanCloseRanges();

}  // namespace evisor
