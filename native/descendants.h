// Ends all that descends from a subreaper. It is C, since the heart and the addon share it.
#pragma once

#include <dirent.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

// The next child in a listing of /proc, zombies included, or 0. The kernel is asked about each number, since not every
// one keeps lists of children, and since /proc may be that of another pid namespace.
static inline pid_t NextChild(DIR* proc) {
  for (struct dirent* entry; proc && (entry = readdir(proc));) {
    pid_t pid = atoi(entry->d_name);
    siginfo_t info;
    if (pid > 0 && waitid(P_PID, pid, &info, WEXITED | WNOHANG | WNOWAIT) == 0) return pid;
  }
  return 0;
}

// Kills and reaps every child but the spared, and then those that this hands over, until none is left. A child's pid
// cannot go to a stranger before it is reaped. Gives how many would not die: stuck in the kernel, or another user's.
static inline int KillDescendants(bool (*is_spared)(pid_t)) {
  const time_t patience = 5;
  struct timespec start, now, pause = {0, 1000000};
  clock_gettime(CLOCK_MONOTONIC, &start);
  for (;;) {
    int found = 0;
    DIR* proc = opendir("/proc");
    for (pid_t pid; (pid = NextChild(proc));) {
      if (is_spared && is_spared(pid)) continue;
      found++;
      // A signal to a group cannot be outrun by forking.
      if (getpgid(pid) == pid) kill(-pid, SIGKILL);
      kill(pid, SIGKILL);
      waitpid(pid, NULL, WNOHANG);
    }
    if (proc) closedir(proc);
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (found == 0 || now.tv_sec - start.tv_sec > patience) return found;
    nanosleep(&pause, NULL);
  }
}
